//! Richardson's iteration, which is value iteration on the linear system.

use super::solver::Residual;
use super::{Solver, System};
use crate::math::kernel::vector::{add_scaled, dot};
use crate::real::Real;

impl<W: Real> Solver<W> {
    /// x ← x + r, each time followed by the constant shift that leaves the least residual.
    pub(super) fn richardson(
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
}
