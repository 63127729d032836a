//! The steps of [`Method::Auto`](super::Method::Auto).
//!
//! Every choice here follows from residuals and counts, never from a clock, so that a solve gives
//! the same bits on any number of threads.

use super::iterate::{Goal, Run};
use super::newton::Newton;
use crate::math::kernel::vector;
use crate::math::scratch::with_scratch;
use crate::operator::BellmanOperator;
use crate::operator::sweep::Change;
use crate::real::Real;

/// The states that are looked at to estimate a mean over all of them.
const SAMPLE: usize = 256;
/// The least 1 − γ at which `f32` still solves a Newton system to a few digits.
const SINGLE_PRECISION_SLACK: f64 = 5e-5;

pub(super) struct Accelerator {
    goal: Goal,
    /// The residual's length before each extrapolation so far.
    lengths: Vec<f64>,
    newton: Option<Precision>,
}

enum Precision {
    Single(Newton<f32>),
    Double(Newton<f64>),
}

impl Accelerator {
    pub(super) fn new(goal: Goal) -> Self {
        Self { goal, lengths: Vec::new(), newton: None }
    }

    /// Tells it that the values are not where its last step left them.
    pub(super) fn forget(&mut self) {
        match &mut self.newton {
            Some(Precision::Single(newton)) => newton.forget(),
            Some(Precision::Double(newton)) => newton.forget(),
            None => {}
        }
    }

    /// Moves the run's values on from a sweep, toward a residual of `aim`.
    pub(super) fn step<T: Real, O: BellmanOperator<T> + ?Sized>(
        &mut self,
        run: &mut Run<T, O>,
        change: &Change,
        aim: f64,
    ) {
        if std::env::var_os("TRACE").is_some() { eprintln!("res {:.2e} len {:.2e} t {:?}", change.residual, change.length, std::time::SystemTime::now().duration_since(std::time::UNIX_EPOCH).unwrap().as_micros() % 1000000); }
        if self.newton.is_none() && self.extrapolation_suffices(run, change, aim) {
            self.lengths.push(change.length);
            return extrapolate(run, change);
        }
        let slack = 1.0 - run.sweeper.discount.as_f64();
        let newton = self.newton.get_or_insert_with(|| match slack >= SINGLE_PRECISION_SLACK {
            true => Precision::Single(Newton::new(self.goal)),
            false => Precision::Double(Newton::new(self.goal)),
        });
        match newton {
            Precision::Single(newton) => newton.step(run, change, aim),
            Precision::Double(newton) => newton.step(run, change, aim),
        }
    }

    /// Whether sweeps, at the rate observed, will finish before Newton steps would pay.
    fn extrapolation_suffices<T: Real, O: BellmanOperator<T> + ?Sized>(
        &self,
        run: &Run<T, O>,
        change: &Change,
        aim: f64,
    ) -> bool {
        let Some(last) = self.lengths.last() else { return true };
        let rate = change.length / last;
        let sweeps_left = (aim / change.residual).ln() / rate.ln();
        // A Jacobian is as large as the part of the model that the policy uses.
        let layout = run.sweeper.model.layout();
        let pairs = || sample(layout.states()).flat_map(|state| &run.policy[layout.pairs(state)]);
        let used = pairs().filter(|p| p.as_f64() > 1e-4).count() as f64 / pairs().count().max(1) as f64;
        rate < 1.0 && sweeps_left <= 6.0 + 24.0 * used
    }
}

/// v ← Tv + c·1, with the c that cancels the mean of the next residual.
///
/// On a model that mixes fast, the constant is the only part of the error that sweeps are slow to
/// remove. N(v) moves with it, which the choice of c allows for.
fn extrapolate<T: Real, O: BellmanOperator<T> + ?Sized>(run: &mut Run<T, O>, change: &Change) {
    let (sweeper, states) = (&run.sweeper, run.values.len());
    let predictable = run.promises.is_shift_invariant() || sweeper.value_norm.is_some();
    if predictable && sweeper.model.extent().terminal_states == 0 {
        let discount = sweeper.discount.as_f64();
        let (mut next_mean, mut slack) = (discount * change.sum / states as f64, 1.0 - discount);
        if let Some(norm) = sweeper.value_norm {
            let (before, after) = (sweeper.input(&run.values), sweeper.input(&run.next));
            let slopes = sample(states).map(|state| sweeper.value_norm_slope(&after, &run.policy, state));
            let slope = slopes.sum::<T>().as_f64() / sample(states).count() as f64;
            next_mean -= slope * (after.value_norm - before.value_norm).as_f64();
            slack += slope * with_scratch(states, |gradient: &mut [T]| {
                norm.gradient(&run.next, gradient);
                vector::sum_by(gradient, |u| u).as_f64()
            });
        }
        let shift = T::of(next_mean / slack);
        if slack > 0.0 && shift.is_finite() {
            run.next.iter_mut().for_each(|value| *value += shift);
        }
    }
    run.advance();
}

/// States spread over the model, at a step that no regular pattern is likely to share.
pub(super) fn sample(states: usize) -> impl Iterator<Item = usize> {
    let step = states.div_ceil(SAMPLE);
    (0..states / step).map(move |i| i * step + i * i * 7 % step)
}
