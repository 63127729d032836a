//! Iterative solvers, and the choice between them.
//!
//! Richardson's iteration is best where the chain mixes fast, and cannot fail. BiCGSTAB is best
//! where it diffuses. Where it drifts along a narrow band, BiCGSTAB needs the band's LU factors as
//! a preconditioner. The solver starts with the first, and moves on when it sees slow progress.

use super::System;
use super::system::Rows;
use crate::math::kernel::vector::{add_scaled, dot};
use crate::real::Real;

/// The most products in one solve.
const MOST_PRODUCTS: usize = 4000;
/// Richardson's iteration gives way once a step leaves this share of the residual.
const SLOW_RATE: f64 = 0.65;
/// The least cosine that BiCGSTAB's ω is computed with (Sleijpen and van der Vorst).
const LEAST_COSINE: f64 = 0.7;
/// Added to the right-hand side, so that decaying tails never reach the slow subnormal range.
const BACKGROUND: f64 = 1e-13;

#[derive(Default)]
pub(in crate::plan) struct Solver<W> {
    solution: Vec<W>,
    residual: Vec<W>,
    /// A product with the residual.
    image: Vec<W>,
    krylov: Krylov<W>,
    mixes_slowly: bool,
    preconditioned: bool,
    /// The solves for which BiCGSTAB is still to be passed over, and for how many after its next failure.
    penalty: (usize, usize),
    products: usize,
}

#[derive(Default)]
struct Krylov<W> {
    shadow: Vec<W>,
    direction: Vec<W>,
    /// The product with the direction.
    image: Vec<W>,
    /// The preconditioned direction, and then residual.
    guess: Vec<W>,
}

/// What a pass learns of the residual r: ⟨r, r⟩ and ⟨u, r⟩.
#[derive(Clone, Copy)]
struct Residual {
    squares: f64,
    coupling: f64,
}

impl<W: Real> Solver<W> {
    /// Solves for the right-hand side `rhs(state)`, whose entries are at most about 1, until the
    /// residual has fallen by the factor `reduction` or the budget is spent. While progress is
    /// cheap it goes on, as far as the factor `useful`. Returns the factor reached.
    pub(in crate::plan) fn solve(
        &mut self,
        system: &mut System<W>,
        rhs: impl Fn(usize) -> f64 + Sync,
        (reduction, useful): (f64, f64),
    ) -> f64 {
        let start = self.load(system, &rhs);
        let goal = start.squares * reduction * reduction;
        // What Richardson's iteration needs at worst.
        let budget = ((reduction.ln() / system.discount.ln()) as usize + 8).min(MOST_PRODUCTS);
        let (mut now, before) = (start, self.products);
        if !self.mixes_slowly {
            now = self.richardson(system, now, goal, budget, SLOW_RATE);
            self.mixes_slowly = now.squares > goal;
            let cheap = (system.products_per_sweep() / 2).saturating_sub(self.products - before);
            if !self.mixes_slowly && now.squares > start.squares * useful * useful {
                now =
                    self.richardson(system, now, start.squares * useful * useful, cheap, SLOW_RATE);
            }
        }
        if self.penalty.0 > 0 {
            self.penalty.0 -= 1;
        } else if now.squares > goal {
            let plain_budget = system.band_cost().filter(|&cost| cost < budget);
            if !self.preconditioned {
                now = self.bicgstab(system, now, goal, plain_budget.unwrap_or(budget / 2 + 8));
                now = self.recover(system, &rhs, now, start);
                self.preconditioned = plain_budget.is_some() && now.squares > goal;
            }
            if self.preconditioned && now.squares > goal {
                system.factor();
                now = self.bicgstab(system, now, goal, budget / 4 + 8);
                now = self.recover(system, &rhs, now, start);
            }
            let assured = start.squares * system.discount.powi(4 * (self.products - before) as i32);
            if now.squares > goal.max(assured) {
                self.penalty = (self.penalty.1, 2 * self.penalty.1 + 1);
            }
        }
        if now.squares > goal {
            now = self.richardson(system, now, goal, budget, f64::INFINITY);
        }
        (now.squares / start.squares).sqrt()
    }

    /// Adds `scale` times the last solution to `values`, with one more Richardson step for free.
    pub(in crate::plan) fn add_solution<T: Real>(
        &self,
        system: &System<W>,
        scale: f64,
        values: &mut [T],
    ) {
        system.pass(
            values,
            #[inline(always)]
            |rows, values| {
                let steps = rows.of(&self.solution).iter().zip(rows.of(&self.residual));
                for (value, (&x, &r)) in values.iter_mut().zip(steps) {
                    *value += T::of(scale * (x.as_f64() + r.as_f64()));
                }
                []
            },
        );
    }

    /// Starts from the solution 0.
    fn load(&mut self, system: &System<W>, rhs: &(impl Fn(usize) -> f64 + Sync)) -> Residual {
        allocate(system.states, [&mut self.solution, &mut self.residual, &mut self.image]);
        let [squares, coupling] = system.pass(
            [&mut self.solution[..], &mut self.residual[..]],
            #[inline(always)]
            |rows, [x, r]| {
                x.fill(W::zero());
                rows.range()
                    .zip(&mut *r)
                    .for_each(|(state, r)| *r = W::of(rhs(state) + BACKGROUND));
                [dot(r, r), rows.coupling(r)]
            },
        );
        Residual { squares, coupling }
    }

    /// Starts again if things are worse `now` than at the `start`.
    fn recover(
        &mut self,
        system: &System<W>,
        rhs: &(impl Fn(usize) -> f64 + Sync),
        now: Residual,
        start: Residual,
    ) -> Residual {
        if now.squares <= start.squares { now } else { self.load(system, rhs) }
    }

    /// x ← x + r, each time followed by the constant shift that leaves the least residual.
    fn richardson(
        &mut self,
        system: &System<W>,
        mut now: Residual,
        goal: f64,
        budget: usize,
        slow_rate: f64,
    ) -> Residual {
        let mut slow_steps = 0;
        for _ in 0..budget {
            let (before, residual) = (now, &self.residual);
            let [squares, coupling, along, scale] = system.pass(
                [&mut self.solution[..], &mut self.image[..]],
                #[inline(always)]
                |rows, [x, r]| {
                    rows.jacobian(residual, before.coupling, r);
                    add_scaled(x, W::one(), rows.of(residual));
                    let [along, scale] = rows.along_ones(r);
                    [dot(r, r), rows.coupling(r), along, scale]
                },
            );
            std::mem::swap(&mut self.residual, &mut self.image);
            self.products += 1;
            now = Residual { squares, coupling };
            if along * along > 0.01 * squares * scale {
                now = self.shift(system, W::of(along / scale));
            }
            slow_steps += usize::from(now.squares > slow_rate * slow_rate * before.squares);
            if now.squares <= goal || slow_steps >= 2 || now.squares.is_nan() {
                break;
            }
        }
        now
    }

    fn shift(&mut self, system: &System<W>, shift: W) -> Residual {
        let [squares, coupling] = system.pass(
            [&mut self.solution[..], &mut self.residual[..]],
            #[inline(always)]
            |rows, [x, r]| {
                x.iter_mut().for_each(|x| *x += shift);
                rows.add_ones_image(-shift, r);
                [dot(r, r), rows.coupling(r)]
            },
        );
        Residual { squares, coupling }
    }

    /// Van der Vorst's BiCGSTAB, preconditioned on the right, in four passes for two products.
    fn bicgstab(
        &mut self,
        system: &System<W>,
        mut now: Residual,
        goal: f64,
        budget: usize,
    ) -> Residual {
        self.krylov.prepare(system, self.preconditioned);
        let Self { solution: x, residual: r, image: t, krylov, products, .. } = self;
        let Krylov { shadow, direction: p, image: v, guess } = krylov;
        let hopeless = 1e10 * now.squares;
        let [mut rho, mut coupling] = system.pass(
            [&mut p[..], &mut guess[..]],
            #[inline(always)]
            |rows, [p, guess]| {
                p.copy_from_slice(rows.of(r));
                [dot(rows.of(shadow), p), precondition(&rows, p, guess)]
            },
        );
        for _ in 0..budget.div_ceil(2) {
            let step = if guess.is_empty() { &*p } else { &*guess };
            let [shadow_v] = system.pass(
                &mut v[..],
                #[inline(always)]
                |rows, v| {
                    rows.apply(step, coupling, v);
                    [dot(rows.of(shadow), v)]
                },
            );
            let alpha = rho / shadow_v;
            let [squares, coupling_r, shadow_r] = system.pass(
                [&mut x[..], &mut r[..], &mut guess[..]],
                #[inline(always)]
                |rows, [x, r, guess]| {
                    add_scaled(x, W::of(alpha), if guess.is_empty() { rows.of(p) } else { guess });
                    add_scaled(r, W::of(-alpha), rows.of(v));
                    [dot(r, r), rows.coupling(r), dot(rows.of(shadow), r)]
                },
            );
            *products += 1;
            now = Residual { squares, coupling: coupling_r };
            if !(goal..hopeless).contains(&squares) {
                break;
            }
            [coupling] = match guess.is_empty() {
                true => [coupling_r],
                false => system.pass(
                    &mut guess[..],
                    #[inline(always)]
                    |rows, guess| [precondition(&rows, rows.of(r), guess)],
                ),
            };
            let step = if guess.is_empty() { &*r } else { &*guess };
            let [t_r, t_t, shadow_t] = system.pass(
                &mut t[..],
                #[inline(always)]
                |rows, t| {
                    rows.apply(step, coupling, t);
                    [dot(t, rows.of(r)), dot(t, t), dot(rows.of(shadow), t)]
                },
            );
            let cosine = t_r / (t_t * squares).sqrt();
            let omega = cosine.abs().max(LEAST_COSINE).copysign(cosine) * (squares / t_t).sqrt();
            let next_rho = shadow_r - omega * shadow_t;
            let (beta, omega) = (W::of(next_rho / rho * alpha / omega), W::of(omega));
            rho = next_rho;
            [now.squares, now.coupling, coupling] = system.pass(
                [&mut x[..], &mut r[..], &mut p[..], &mut guess[..]],
                #[inline(always)]
                |rows, [x, r, p, guess]| {
                    add_scaled(x, omega, if guess.is_empty() { r } else { guess });
                    add_scaled(r, -omega, rows.of(t));
                    for ((p, &r), &v) in p.iter_mut().zip(&*r).zip(rows.of(v)) {
                        *p = r + beta * (*p - omega * v);
                    }
                    [dot(r, r), rows.coupling(r), precondition(&rows, p, guess)]
                },
            );
            *products += 1;
            if !(goal..hopeless).contains(&now.squares) {
                break;
            }
        }
        now
    }
}

impl<W: Real> Krylov<W> {
    fn prepare(&mut self, system: &System<W>, preconditioned: bool) {
        allocate(system.states, [&mut self.direction, &mut self.image]);
        allocate(if preconditioned { system.states } else { 0 }, [&mut self.guess]);
        // Not the usual choice, the residual: one that is local drifts off it, and ρ vanishes.
        let scatter = |state: usize| {
            let hash = (state as u32 + 1).wrapping_mul(0x9E37_79B1);
            W::of(
                f64::from((hash ^ hash >> 15).wrapping_mul(0x85EB_CA6B) >> 8) / f64::from(1 << 24),
            )
        };
        let known = self.shadow.len();
        self.shadow.extend((known..system.states).map(scatter));
    }
}

/// Writes the preconditioned `vector` to `guess`, unless that is empty, and returns this block's
/// share of its product with u.
#[inline(always)]
fn precondition<W: Real>(rows: &Rows<W>, vector: &[W], guess: &mut [W]) -> W {
    if guess.is_empty() {
        return rows.coupling(vector);
    }
    guess.copy_from_slice(vector);
    rows.solve_band(guess);
    rows.coupling(guess)
}

/// Fresh zeroed memory is first touched by the thread that will use it.
fn allocate<W: Real, const N: usize>(len: usize, vectors: [&mut Vec<W>; N]) {
    vectors
        .into_iter()
        .filter(|vector| vector.len() != len)
        .for_each(|vector| *vector = vec![W::zero(); len]);
}
