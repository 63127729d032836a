//! The greedy step for a penalty that is a sum over actions plus norms of the policy, by Lagrangian
//! duality.
//!
//! Give the constraint Σ π = 1 a multiplier λ. The problem then separates: each action's
//! probability is the one at which the objective's derivative falls to λ. A root search finds the λ
//! at which the probabilities sum to 1. An ℓ∞ norm acts as one cap on all the probabilities. Any
//! other norm's derivative separates once the norm's value is known, and an outer root search finds
//! that value.

use super::concave_bound::{concave_upper_bound, min_probability};
use crate::math::Norm;
use crate::math::root::find_root;
use crate::math::scratch::with_scratch;
use crate::math::simplex::{argmax, max, normalize};
use crate::real::{Real, count};
use crate::regularizer::backup::Backup;

/// Each norm nests one more root search, so beyond this many the general method is faster.
pub(in crate::regularizer) const MAX_NORMS: usize = 3;

/// Maximizes ⟨π, advantages⟩ − Σₐ term(a, π(a)) − Σ weight·‖π‖. It shifts the `advantages` in
/// place, so that the largest is 0.
pub(in crate::regularizer) fn maximize<T: Real>(
    term: &dyn Fn(usize, T) -> T,
    advantages: &mut [T],
    norms: &[(T, Norm)],
    policy: &mut [T],
) -> Backup<T> {
    let half = T::of(0.5);
    let mut magnitude = T::zero();
    for (action, advantage) in advantages.iter_mut().enumerate() {
        let size = term(action, half).abs() + term(action, half * half).abs();
        match size {
            // The term forbids the action, as a reference policy's zero does.
            _ if size.is_infinite() => *advantage = T::neg_infinity(),
            _ if size.is_nan() => return Backup::exact(T::nan()),
            _ => magnitude = magnitude.max(size),
        }
    }
    let best = max(advantages);
    advantages.iter_mut().for_each(|advantage| *advantage -= best);
    let (mut value, mut upper_bound) = (T::neg_infinity(), T::infinity());
    // A wide difference quotient is exact on a smooth term, and a narrow one finds a kink.
    for step in [T::epsilon().cbrt(), T::of(0.25) * T::epsilon().sqrt()] {
        let mut problem = SeparableDual {
            term,
            advantages,
            norms,
            norm_values: [T::one(); MAX_NORMS],
            step,
            magnitude,
        };
        with_scratch(advantages.len(), |candidate| {
            let multiplier = problem.solve_with_norms(0, candidate);
            upper_bound = upper_bound.min(problem.upper_bound(multiplier, candidate));
            let candidate_value = problem.value(candidate);
            if candidate_value > value || value == T::neg_infinity() {
                value = candidate_value;
                policy.copy_from_slice(candidate);
            }
        });
        let scale = magnitude + norms.iter().map(|term| term.0).sum();
        if upper_bound - value <= step * step * scale {
            break;
        }
    }
    Backup::within(best + value, upper_bound - value)
}

/// The value of a `policy` that another search has found, and the upper bound at its `multiplier`.
pub(super) fn bracket<T: Real>(
    term: &dyn Fn(usize, T) -> T,
    advantages: &[f64],
    multiplier: f64,
    policy: &[f64],
) -> (f64, f64) {
    let size = |action| term(action, T::of(0.5)).abs() + term(action, T::of(0.25)).abs();
    let magnitude = (0..policy.len()).map(size).fold(T::zero(), T::max);
    with_scratch(2 * policy.len(), |buffer: &mut [T]| {
        buffer.iter_mut().zip(advantages.iter().chain(policy)).for_each(|(to, &x)| *to = T::of(x));
        let (advantages, policy) = buffer.split_at(policy.len());
        let (norm_values, step) = ([T::one(); MAX_NORMS], T::epsilon().cbrt());
        let problem = SeparableDual { term, advantages, norms: &[], norm_values, step, magnitude };
        (problem.value(policy).as_f64(), problem.upper_bound(T::of(multiplier), policy).as_f64())
    })
}

struct SeparableDual<'a, T> {
    term: &'a dyn Fn(usize, T) -> T,
    /// At most 0, and −∞ for a forbidden action.
    advantages: &'a [T],
    norms: &'a [(T, Norm)],
    /// The value that is assumed for each norm of the policy.
    norm_values: [T; MAX_NORMS],
    /// The relative width of a difference quotient.
    step: T,
    /// The size of the terms, to which their rounding is relative.
    magnitude: T,
}

impl<T: Real> SeparableDual<'_, T> {
    /// Like [`solve`](Self::solve), but also searches for the values of the norms from `index` on,
    /// until each equals that norm of the policy.
    fn solve_with_norms(&mut self, index: usize, policy: &mut [T]) -> T {
        let Some(&(_, norm)) = self.norms.get(index) else { return self.solve(policy) };
        if norm == Norm::LINF {
            return self.solve_with_norms(index + 1, policy);
        }
        let smallest = T::of(norm.of_ones(policy.len()) / policy.len() as f64);
        let accuracy = self.accuracy();
        let mut multiplier = T::nan();
        let mut residual = |problem: &mut Self, norm_value: T| {
            problem.norm_values[index] = norm_value;
            multiplier = problem.solve_with_norms(index + 1, policy);
            norm_value - norm.of(policy)
        };
        let (low, high) =
            ((smallest, residual(self, smallest)), (T::one(), residual(self, T::one())));
        let norm_value =
            find_root(low, high, accuracy, accuracy, |norm_value| residual(self, norm_value));
        if norm_value != self.norm_values[index] {
            residual(self, norm_value);
        }
        multiplier
    }

    /// Writes the best policy at the assumed values of the norms, and returns its multiplier.
    fn solve(&self, policy: &mut [T]) -> T {
        let allowed =
            || (0..self.advantages.len()).filter(|&a| self.advantages[a] > T::neg_infinity());
        let uniform = count::<T>(allowed().count()).recip();
        let (_, high_multiplier) = argmax(allowed().map(|a| self.derivative(a, uniform).0));
        let min_slope_at_uniform = -argmax(allowed().map(|a| -self.derivative(a, uniform).0)).1;
        let (_, max_slope_at_one) = argmax(allowed().map(|a| self.derivative(a, T::one()).0));
        let rounding = self.accuracy() * (self.magnitude + high_multiplier.abs());
        let low_multiplier =
            min_slope_at_uniform.max(max_slope_at_one) - self.cap_weight() - rounding;
        with_scratch(2 * policy.len(), |buffer: &mut [T]| {
            // The probabilities at the two ends of the bracket bound those at any multiplier in
            // between.
            let (lower, upper) = buffer.split_at_mut(policy.len());
            allowed().for_each(|action| upper[action] = T::one());
            let deficit = |policy: &[T]| T::one() - policy.iter().copied().sum();
            let mut deficit_at = |multiplier: T| {
                self.maximize_lagrangian(multiplier, lower, upper, policy);
                let deficit = deficit(policy);
                if deficit < T::zero() { &mut *upper } else { &mut *lower }.copy_from_slice(policy);
                deficit
            };
            let high_multiplier = high_multiplier + rounding;
            let (low, high) = (
                (low_multiplier, deficit_at(low_multiplier)),
                (high_multiplier, deficit_at(high_multiplier)),
            );
            let multiplier = find_root(low, high, rounding, T::of(4.0) * T::epsilon(), deficit_at);
            // Where a term is linear, its probability jumps at the root. Every mixture of the two
            // ends is then equally good, so the one that sums to 1 is taken.
            let (below_one, above_one) = (deficit(lower), -deficit(upper));
            let fraction = if below_one > T::zero() {
                (below_one / (below_one + above_one)).min(T::one())
            } else {
                T::zero()
            };
            (0..policy.len()).for_each(|a| policy[a] = lower[a] + fraction * (upper[a] - lower[a]));
            normalize(policy);
            multiplier
        })
    }

    /// Writes each action's best probability at `multiplier`, given that it lies between `lower`
    /// and `upper`.
    fn maximize_lagrangian(&self, multiplier: T, lower: &[T], upper: &[T], policy: &mut [T]) {
        let mut cap = T::one();
        if self.cap_weight() > T::zero() {
            let total =
                |cap| (0..upper.len()).map(|a| self.cap_multiplier(a, cap, multiplier)).sum::<T>();
            cap =
                self.root_from_above(max(lower), max(upper), |cap| self.cap_weight() - total(cap));
        }
        for (action, p) in policy.iter_mut().enumerate() {
            *p = self.root_from_above(lower[action], upper[action].min(cap), |p| {
                let (derivative, rounding) = self.derivative(action, p);
                if (multiplier - derivative).abs() <= rounding {
                    T::zero()
                } else {
                    multiplier - derivative
                }
            });
        }
    }

    /// The root of the non-decreasing `residual` from `low` to `high`, or the end nearest to the
    /// root.
    ///
    /// Difference quotients get noisy near 0, so the root is approached from above.
    fn root_from_above(&self, low: T, high: T, residual: impl Fn(T) -> T) -> T {
        let start = low.max(min_probability());
        if high <= start {
            return if high <= min_probability() { low } else { high };
        }
        let mut top = (high, residual(high));
        if top.1 <= T::zero() {
            return high;
        }
        let bottom = (start, residual(start));
        if bottom.1 > T::zero() {
            return low;
        }
        // From 1, sixteen such steps pass the least probability.
        for _ in 0..16 {
            let p = top.0 / T::of(16.0);
            let next = if p > start { (p, residual(p)) } else { bottom };
            if next.1 <= T::zero() {
                return find_root(
                    next,
                    top,
                    T::of(2.0) * T::epsilon() * top.0,
                    T::zero(),
                    residual,
                );
            }
            top = next;
        }
        low
    }

    /// The objective's derivative in the probability of `action`, and the rounding in that
    /// derivative.
    fn derivative(&self, action: usize, p: T) -> (T, T) {
        let half_width = (self.step * p).max(self.step * self.step).min(T::of(0.5) * p);
        // Near 1 the quotient is one-sided, and a wide one would be biased.
        let half_width = half_width.min((T::one() - p).max(T::epsilon().sqrt()));
        let right = (p + half_width).min(T::one() - T::epsilon());
        let left = right - half_width - half_width;
        let (low, high) = ((self.term)(action, left), (self.term)(action, right));
        let slope = (high - low) / (right - left);
        let norms: T = (0..self.norms.len()).map(|index| self.norm_slope(index, p)).sum();
        let rounding = T::epsilon() * (low.abs() + high.abs()) / (right - left);
        (self.advantages[action] - slope - norms, rounding)
    }

    /// The derivative of a weighted norm other than ℓ∞ in one probability, at its assumed value.
    fn norm_slope(&self, index: usize, p: T) -> T {
        let ((weight, norm), ratio) = (self.norms[index], p / self.norm_values[index]);
        match norm {
            _ if norm == Norm::LINF => T::zero(),
            _ if norm == Norm::L2 => weight * ratio,
            _ => weight * ratio.powf(T::of(norm.exponent() - 1.0)),
        }
    }

    /// The multiplier of the constraint π(`action`) ≤ `cap`. At the best cap, these sum to the
    /// weight of the ℓ∞ norm.
    fn cap_multiplier(&self, action: usize, cap: T, multiplier: T) -> T {
        (self.derivative(action, cap).0 - multiplier).max(T::zero())
    }

    /// The weight of the ℓ∞ norm, or 0 if there is none.
    fn cap_weight(&self) -> T {
        self.norms.iter().find(|term| term.1 == Norm::LINF).map_or(T::zero(), |term| term.0)
    }

    /// The relative accuracy of a [`derivative`](Self::derivative).
    fn accuracy(&self) -> T {
        if self.magnitude > T::zero() {
            T::epsilon() / self.step
        } else {
            T::of(4.0) * T::epsilon()
        }
    }

    /// An action's term. A probability of 0 is raised a little, since a plug-in may give NaN for
    /// 0·ln 0.
    fn term_at(&self, action: usize, p: T) -> T {
        let forbidden = self.advantages[action] == T::neg_infinity();
        (self.term)(action, if forbidden { p } else { p.max(T::min_positive_value()) })
    }

    fn value(&self, policy: &[T]) -> T {
        let action_value = |(action, &p): (usize, &T)| {
            p * self.advantages[action].max(T::min_value()) - self.term_at(action, p)
        };
        let norms: T = self.norms.iter().map(|&(weight, norm)| weight * norm.of(policy)).sum();
        policy.iter().enumerate().map(action_value).sum::<T>() - norms
    }

    /// The dual function, which bounds the maximum by weak duality. The bound holds for any
    /// multiplier, and for any loss within each norm's dual ball.
    fn upper_bound(&self, multiplier: T, policy: &[T]) -> T {
        with_scratch(2 * policy.len(), |buffer: &mut [T]| {
            let (total_loss, loss) = buffer.split_at_mut(policy.len());
            let cap = max(policy);
            for (index, &(weight, norm)) in self.norms.iter().enumerate() {
                for (action, loss) in loss.iter_mut().enumerate() {
                    *loss = match norm == Norm::LINF {
                        true => self.cap_multiplier(action, cap, multiplier),
                        false => self.norm_slope(index, policy[action].max(min_probability())),
                    };
                }
                let scale = weight / norm.dual().of(loss).max(weight);
                total_loss.iter_mut().zip(&*loss).for_each(|(total, &loss)| *total += scale * loss);
            }
            let action_bound = |(action, &p): (usize, &T)| {
                let rate = self.advantages[action] - total_loss[action] - multiplier;
                if rate == T::neg_infinity() {
                    return -self.term_at(action, T::zero());
                }
                let near = p.max(min_probability());
                let size = self.magnitude + (rate * near).abs() + self.term_at(action, near).abs();
                let step = self.step.min(T::of(4.0) * T::epsilon().sqrt()) * p;
                let lagrangian = |x: T| rate * x - (self.term)(action, x);
                concave_upper_bound(lagrangian, p, step, T::of(2.0) * T::epsilon() * size)
            };
            multiplier + policy.iter().enumerate().map(action_bound).sum()
        })
    }
}
