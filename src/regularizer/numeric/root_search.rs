//! The greedy step for a sum over actions, plus norms of the policy.
//!
//! At a price λ for probability, each action takes the amount at which its marginal gain falls to
//! λ. A root search finds the price at which the amounts sum to 1. An ℓ∞ norm puts a common cap on
//! the amounts. Any other norm is a sum over actions once its own size is known, and one more root
//! search finds that size.

use super::MOST_NORMS;
use super::ceiling::{concave_ceiling, least_probability};
use crate::math::Norm;
use crate::math::root::find_root;
use crate::math::scratch::with_scratch;
use crate::math::simplex::{argmax, max, normalize};
use crate::real::{Real, count};
use crate::regularizer::Backup;

/// Maximizes ⟨π, gains⟩ − Σₐ term(a, π(a)) − Σ weight·‖π‖. It overwrites `gains`.
pub(super) fn maximize<T: Real>(
    term: &dyn Fn(usize, T) -> T,
    gains: &mut [T],
    norms: &[(T, Norm)],
    policy: &mut [T],
) -> Backup<T> {
    let half = T::of(0.5);
    let mut magnitude = T::zero();
    for (action, gain) in gains.iter_mut().enumerate() {
        let size = term(action, half).abs() + term(action, half * half).abs();
        match size {
            // The term forbids the action, as a reference policy's zero does.
            _ if size.is_infinite() => *gain = T::neg_infinity(),
            _ if size.is_nan() => return Backup::exact(T::nan()),
            _ => magnitude = magnitude.max(size),
        }
    }
    let best = max(gains);
    gains.iter_mut().for_each(|gain| *gain -= best);
    let (mut value, mut ceiling) = (T::neg_infinity(), T::infinity());
    // A wide difference quotient is exact on a smooth term, and a narrow one finds a kink.
    for step in [T::epsilon().cbrt(), T::of(0.25) * T::epsilon().sqrt()] {
        let mut market =
            Market { term, gains, norms, sizes: [T::one(); MOST_NORMS], step, magnitude };
        with_scratch(gains.len(), |amounts| {
            let price = market.clear_with_sizes(0, amounts);
            ceiling = ceiling.min(market.ceiling(price, amounts));
            let earned = market.value(amounts);
            if earned > value || value == T::neg_infinity() {
                value = earned;
                policy.copy_from_slice(amounts);
            }
        });
        let scale = magnitude + norms.iter().map(|term| term.0).sum();
        if ceiling - value <= step * step * scale {
            break;
        }
    }
    Backup::within(best + value, ceiling - value)
}

struct Market<'a, T> {
    term: &'a dyn Fn(usize, T) -> T,
    /// At most 0, and −∞ for a forbidden action.
    gains: &'a [T],
    norms: &'a [(T, Norm)],
    /// The size assumed for each norm.
    sizes: [T; MOST_NORMS],
    /// The relative width of a difference quotient.
    step: T,
    /// How large the terms are.
    magnitude: T,
}

impl<T: Real> Market<'_, T> {
    /// Finds the sizes of the norms from `level` on, and then [`clear`](Self::clear)s.
    fn clear_with_sizes(&mut self, level: usize, amounts: &mut [T]) -> T {
        let Some(&(_, norm)) = self.norms.get(level) else { return self.clear(amounts) };
        if norm == Norm::LINF {
            return self.clear_with_sizes(level + 1, amounts);
        }
        let smallest = T::of(norm.of_ones(amounts.len()) / amounts.len() as f64);
        let accuracy = self.accuracy();
        let mut price = T::nan();
        let mut excess = |market: &mut Self, size: T| {
            market.sizes[level] = size;
            price = market.clear_with_sizes(level + 1, amounts);
            size - norm.of(amounts)
        };
        let (low, high) = ((smallest, excess(self, smallest)), (T::one(), excess(self, T::one())));
        let size = find_root(low, high, accuracy, accuracy, |size| excess(self, size));
        if size != self.sizes[level] {
            excess(self, size);
        }
        price
    }

    /// Writes amounts that sum to 1, and returns their price.
    fn clear(&self, amounts: &mut [T]) -> T {
        let allowed = || (0..self.gains.len()).filter(|&a| self.gains[a] > T::neg_infinity());
        let even = count::<T>(allowed().count()).recip();
        let (_, high_price) = argmax(allowed().map(|a| self.marginal(a, even).0));
        let all_take_a_share = -argmax(allowed().map(|a| -self.marginal(a, even).0)).1;
        let (_, one_takes_all) = argmax(allowed().map(|a| self.marginal(a, T::one()).0));
        let noise = self.accuracy() * (self.magnitude + high_price.abs());
        let low_price = all_take_a_share.max(one_takes_all) - self.cap_weight() - noise;
        with_scratch(2 * amounts.len(), |buffer: &mut [T]| {
            // The amounts at the two ends of the bracket, which bound those at any price between.
            let (least, most) = buffer.split_at_mut(amounts.len());
            allowed().for_each(|action| most[action] = T::one());
            let shortfall = |amounts: &[T]| T::one() - amounts.iter().copied().sum();
            let mut try_price = |price: T| {
                self.demand(price, least, most, amounts);
                let shortfall = shortfall(amounts);
                if shortfall < T::zero() { &mut *most } else { &mut *least }
                    .copy_from_slice(amounts);
                shortfall
            };
            let high_price = high_price + noise;
            let (low, high) =
                ((low_price, try_price(low_price)), (high_price, try_price(high_price)));
            let price = find_root(low, high, noise, T::of(4.0) * T::epsilon(), try_price);
            // Where a term is linear, demand jumps at the price, and any mixture is as good.
            let (short, over) = (shortfall(least), -shortfall(most));
            let share =
                if short > T::zero() { (short / (short + over)).min(T::one()) } else { T::zero() };
            (0..amounts.len()).for_each(|a| amounts[a] = least[a] + share * (most[a] - least[a]));
            normalize(amounts);
            price
        })
    }

    /// Each action's amount at `price`, given that it lies between `least` and `most`.
    fn demand(&self, price: T, least: &[T], most: &[T], amounts: &mut [T]) {
        let mut cap = T::one();
        if self.cap_weight() > T::zero() {
            let pressure = |cap| (0..most.len()).map(|a| self.pressure(a, cap, price)).sum::<T>();
            cap = self.descend(max(least), max(most), |cap| self.cap_weight() - pressure(cap));
        }
        for (action, amount) in amounts.iter_mut().enumerate() {
            *amount = self.descend(least[action], most[action].min(cap), |amount| {
                let (marginal, noise) = self.marginal(action, amount);
                if (price - marginal).abs() <= noise { T::zero() } else { price - marginal }
            });
        }
    }

    /// The root of the non-decreasing `excess` in [`low`, `high`], or the end nearest to it.
    ///
    /// Difference quotients get noisy near 0, so the root is approached from above.
    fn descend(&self, low: T, high: T, excess: impl Fn(T) -> T) -> T {
        let floor = low.max(least_probability());
        if high <= floor {
            return if high <= least_probability() { low } else { high };
        }
        let mut top = (high, excess(high));
        if top.1 <= T::zero() {
            return high;
        }
        let bottom = (floor, excess(floor));
        if bottom.1 > T::zero() {
            return low;
        }
        // From 1, sixteen such steps pass the least probability.
        for _ in 0..16 {
            let amount = top.0 / T::of(16.0);
            let lower = if amount > floor { (amount, excess(amount)) } else { bottom };
            if lower.1 <= T::zero() {
                return find_root(lower, top, T::of(2.0) * T::epsilon() * top.0, T::zero(), excess);
            }
            top = lower;
        }
        low
    }

    /// What a little more of `action` gains at `amount`, and the rounding in that figure.
    fn marginal(&self, action: usize, amount: T) -> (T, T) {
        let reach = (self.step * amount).max(self.step * self.step).min(T::of(0.5) * amount);
        // Near 1 the quotient is one-sided, and a wide one would be biased.
        let reach = reach.min((T::one() - amount).max(T::epsilon().sqrt()));
        let right = (amount + reach).min(T::one() - T::epsilon());
        let left = right - reach - reach;
        let (low, high) = ((self.term)(action, left), (self.term)(action, right));
        let slope = (high - low) / (right - left);
        let norms: T = (0..self.norms.len()).map(|level| self.norm_slope(level, amount)).sum();
        let noise = T::epsilon() * (low.abs() + high.abs()) / (right - left);
        (self.gains[action] - slope - norms, noise)
    }

    /// The slope of a norm other than ℓ∞ in one probability, at its assumed size.
    fn norm_slope(&self, level: usize, amount: T) -> T {
        let ((weight, norm), ratio) = (self.norms[level], amount / self.sizes[level]);
        match norm {
            _ if norm == Norm::LINF => T::zero(),
            _ if norm == Norm::L2 => weight * ratio,
            _ => weight * ratio.powf(T::of(norm.exponent() - 1.0)),
        }
    }

    /// What `action` would pay to have the cap raised.
    fn pressure(&self, action: usize, cap: T, price: T) -> T {
        (self.marginal(action, cap).0 - price).max(T::zero())
    }

    fn cap_weight(&self) -> T {
        self.norms.iter().find(|term| term.1 == Norm::LINF).map_or(T::zero(), |term| term.0)
    }

    /// The relative accuracy of a marginal gain.
    fn accuracy(&self) -> T {
        if self.magnitude > T::zero() {
            T::epsilon() / self.step
        } else {
            T::of(4.0) * T::epsilon()
        }
    }

    /// The term, without asking a plug-in for 0 ln 0.
    fn term_at(&self, action: usize, amount: T) -> T {
        let forbidden = self.gains[action] == T::neg_infinity();
        (self.term)(action, if forbidden { amount } else { amount.max(T::min_positive_value()) })
    }

    fn value(&self, amounts: &[T]) -> T {
        let earned = |(action, &amount): (usize, &T)| {
            amount * self.gains[action].max(T::min_value()) - self.term_at(action, amount)
        };
        let norms: T = self.norms.iter().map(|&(weight, norm)| weight * norm.of(amounts)).sum();
        amounts.iter().enumerate().map(earned).sum::<T>() - norms
    }

    /// The dual bound. It holds for any price, and for any loss within each norm's dual ball.
    fn ceiling(&self, price: T, amounts: &[T]) -> T {
        with_scratch(2 * amounts.len(), |buffer: &mut [T]| {
            let (total_loss, loss) = buffer.split_at_mut(amounts.len());
            let cap = max(amounts);
            for (level, &(weight, norm)) in self.norms.iter().enumerate() {
                for (action, loss) in loss.iter_mut().enumerate() {
                    *loss = match norm == Norm::LINF {
                        true => self.pressure(action, cap, price),
                        false => self.norm_slope(level, amounts[action].max(least_probability())),
                    };
                }
                let scale = weight / norm.dual().of(loss).max(weight);
                total_loss.iter_mut().zip(&*loss).for_each(|(total, &loss)| *total += scale * loss);
            }
            let surplus = |(action, &amount): (usize, &T)| {
                let rate = self.gains[action] - total_loss[action] - price;
                if rate == T::neg_infinity() {
                    return -self.term_at(action, T::zero());
                }
                let near = amount.max(least_probability());
                let size = self.magnitude + (rate * near).abs() + self.term_at(action, near).abs();
                let step = self.step.min(T::of(4.0) * T::epsilon().sqrt()) * amount;
                let surplus = |p: T| rate * p - (self.term)(action, p);
                concave_ceiling(surplus, amount, step, T::of(2.0) * T::epsilon() * size)
            };
            price + amounts.iter().enumerate().map(surplus).sum()
        })
    }
}
