//! The choice between iterative solvers.
//!
//! Richardson's iteration is best where the chain mixes fast, and cannot fail. BiCGSTAB is best
//! where it diffuses. Where it drifts along a narrow band, BiCGSTAB needs the band's LU factors as
//! a preconditioner. The solver starts with the first, and moves on when it sees slow progress.

use super::System;
use super::bicgstab::Krylov;
use crate::math::kernel::vector::dot;
use crate::real::Real;

/// Richardson's iteration gives way once a step leaves this share of the residual.
const SLOW_RATE: f64 = 0.65;
/// Added to the right-hand side, so that decaying tails never reach the slow subnormal range.
const BACKGROUND: f64 = 1e-13;

/// How hard a solve should try.
#[derive(Clone, Copy)]
pub(in crate::plan) struct Effort {
    /// The factor by which the residual should fall.
    pub(in crate::plan) needed: f64,
    /// The factor to go on to while progress is cheap.
    pub(in crate::plan) useful: f64,
    /// The most products for any one method.
    pub(in crate::plan) products: usize,
}

impl Effort {
    pub(in crate::plan) fn to(reduction: f64) -> Self {
        Self { needed: reduction, useful: reduction, products: 4000 }
    }
}

#[derive(Default)]
pub(in crate::plan) struct Solver<W> {
    pub(super) solution: Vec<W>,
    pub(super) residual: Vec<W>,
    /// A product with the residual.
    pub(super) image: Vec<W>,
    pub(super) krylov: Krylov<W>,
    mixes_slowly: bool,
    pub(super) preconditioned: bool,
    /// The solves for which BiCGSTAB is still to be passed over, and for how many after its next failure.
    penalty: (usize, usize),
    pub(super) products: usize,
}

/// What a pass learns of the residual r: ⟨r, r⟩ and ⟨u, r⟩.
#[derive(Clone, Copy)]
pub(super) struct Residual {
    pub(super) squares: f64,
    pub(super) coupling: f64,
}

impl<W: Real> Solver<W> {
    /// Solves for the right-hand side `rhs(state)`, whose entries are at most about 1. Returns the
    /// factor by which the residual fell.
    pub(in crate::plan) fn solve(
        &mut self,
        system: &mut System<W>,
        rhs: impl Fn(usize) -> f64 + Sync,
        effort: Effort,
    ) -> f64 {
        let Effort { needed: reduction, useful, products } = effort;
        let start = self.load(system, &rhs);
        let goal = start.squares * reduction * reduction;
        // What Richardson's iteration needs at worst.
        let budget = ((reduction.ln() / system.discount.min(1.0 - f64::EPSILON).ln()) as usize + 8)
            .min(products);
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
}

/// Fresh zeroed memory is first touched by the thread that will use it.
pub(super) fn allocate<W: Real, const N: usize>(len: usize, vectors: [&mut Vec<W>; N]) {
    vectors
        .into_iter()
        .filter(|vector| vector.len() != len)
        .for_each(|vector| *vector = vec![W::zero(); len]);
}
