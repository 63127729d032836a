//! The stabilized biconjugate gradient method.

use super::solver::{Residual, allocate};
use super::system::Rows;
use super::{Solver, System};
use crate::math::kernel::vector::{add_scaled, dot};
use crate::real::Real;

/// The least cosine that BiCGSTAB's ω is computed with (Sleijpen and van der Vorst).
const LEAST_COSINE: f64 = 0.7;

#[derive(Default)]
pub(super) struct Krylov<W> {
    shadow: Vec<W>,
    direction: Vec<W>,
    /// The product with the direction.
    image: Vec<W>,
    /// The preconditioned direction, and then residual.
    guess: Vec<W>,
}

impl<W: Real> Solver<W> {
    /// Van der Vorst's BiCGSTAB, preconditioned on the right, in four passes for two products.
    pub(super) fn bicgstab(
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
