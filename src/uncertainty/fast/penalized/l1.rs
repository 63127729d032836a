//! The saddle point of a shared ℓ1 budget, against an agent that pays a penalty.
//!
//! Nature minimizes the agent's greedy value over the mass that it moves in each row. This is a proximal
//! Newton method: each round takes the greedy policy to be linear in the q-values, and solves that exactly.

use super::knapsack::Knapsack;
use crate::math::root::{find_root, newton_root};
use crate::math::scratch::with_scratch;
use crate::math::simplex::{argmax, inner, normalize};
use crate::real::{Real, larger};
use crate::regularizer::Backup;
use crate::uncertainty::rows::Rows;
use crate::uncertainty::saddle_point::Agent;

const MAX_ROUNDS: usize = 24;

/// Like [`smooth::saddle_point`](super::smooth::saddle_point).
pub(in crate::uncertainty) fn saddle_point<T: Real>(
    radius: T,
    rows: &Rows<T>,
    agent: &Agent<T>,
    policy: &mut [T],
    worst: &mut [T],
    means: &mut [T],
) -> Option<Backup<T>> {
    let knapsack = Knapsack::new(rows, T::of(0.5) * radius);
    let size = rows.iter().map(|row| row.max_abs_value()).fold(T::zero(), larger);
    let size = if size > T::min_positive_value().sqrt() { size } else { T::one() };
    let rounding = rows.iter().map(|row| row.rounding()).fold(T::zero(), larger);
    with_scratch(7 * policy.len(), |buffer: &mut [T]| {
        let mut vectors = buffer.chunks_exact_mut(policy.len());
        let [masses, q, response, sensitivities, next_masses, trial_q, trial] =
            std::array::from_fn(|_| vectors.next().unwrap_or_default());
        let mut search = Search {
            knapsack: &knapsack,
            agent,
            size,
            masses,
            q,
            response,
            sensitivities,
            next_masses,
            trial_q,
            trial,
        };
        let backup = search.run(rounding, policy)?;
        knapsack.write_choice(rows, search.masses, worst, means);
        Some(backup)
    })
}

struct Search<'a, T> {
    knapsack: &'a Knapsack<T>,
    agent: &'a Agent<'a, T>,
    /// The largest value of any entry.
    size: T,
    /// Nature's choice, the q-values that it leaves, and the greedy policy at those.
    masses: &'a mut [T],
    q: &'a mut [T],
    response: &'a mut [T],
    /// If the q-values rise by δ, the greedy policy rises by about sensitivity·(δ − shift), where the
    /// shift keeps its sum at 1.
    sensitivities: &'a mut [T],
    next_masses: &'a mut [T],
    trial_q: &'a mut [T],
    trial: &'a mut [T],
}

impl<T: Real> Search<'_, T> {
    fn run(&mut self, rounding: T, policy: &mut [T]) -> Option<Backup<T>> {
        let (knapsack, agent) = (self.knapsack, self.agent);
        // Any other penalty starts from the saddle point under a slight one of this kind.
        let weight = agent.max_norm_weight.unwrap_or(T::of(1e-3) * self.size);
        let mut price = knapsack.level_with_max_norm(weight, [self.masses, policy, self.trial]);
        price /= normalize(policy);
        knapsack.make_feasible(self.masses);
        knapsack.write_q(self.masses, self.q);
        let mut upper_bound = (agent.greedy)(self.q, self.response);
        for _ in 0..MAX_ROUNDS {
            let penalty = (agent.penalty)(policy);
            let gap = upper_bound.value() - (knapsack.guarantee(policy, price) - penalty);
            let noise = rounding + T::of(4.0) * T::epsilon() * penalty.abs();
            if gap <= agent.tolerance + T::of(8.0) * (noise + upper_bound.gap()) {
                return Some(upper_bound.widened(gap.abs() + noise));
            } else if agent.max_norm_weight.is_some() || !upper_bound.value().is_finite() {
                return None;
            }
            self.measure_sensitivities(upper_bound.gap());
            price = self.solve_linear_agent(price, policy);
            upper_bound = self.move_masses(upper_bound, noise);
        }
        None
    }

    /// Finds them from two greedy steps. The derivative of a separable penalty's policy a in the q-value b
    /// is −kₐ·k_b/Σ k, so each step gives all but one of the sensitivities k up to a factor.
    fn measure_sensitivities(&mut self, greedy_gap: T) {
        let step =
            self.size * larger(T::of(64.0) * T::epsilon().sqrt(), (greedy_gap / self.size).sqrt());
        let mut rises_without = |action: usize, rises: &mut [T]| {
            self.trial_q.copy_from_slice(self.q);
            self.trial_q[action] -= step;
            (self.agent.greedy)(self.trial_q, rises);
            let changes = rises.iter_mut().zip(&*self.response);
            changes.for_each(|(rise, &p)| *rise = larger((*rise - p) / step, T::zero()));
        };
        let first = argmax(self.response.iter().copied()).0;
        rises_without(first, self.sensitivities);
        let (second, mutual) = argmax(self.sensitivities.iter().copied());
        let others = |rises: &[T]| rises.iter().copied().sum::<T>() - rises[first] - rises[second];
        let mut ratio = self.response[second] / self.response[first];
        let from_first = others(self.sensitivities);
        if from_first > T::of(1e-4) * mutual {
            rises_without(second, self.trial);
            ratio = others(self.trial) / from_first;
        }
        // That is the second action's sensitivity over the first's.
        let ratio = ratio.max(T::epsilon()).min(T::of(1e3));
        let factor = T::one()
            + ratio
            + if mutual > T::zero() { ratio * from_first / mutual } else { T::zero() };
        self.sensitivities[first] = mutual / ratio;
        for (sensitivity, &p) in self.sensitivities.iter_mut().zip(&*self.response) {
            *sensitivity = larger(*sensitivity * factor, T::of(0.01) * p / self.size);
        }
    }

    /// Writes the saddle point against the linear agent to `next_masses` and `policy`, and returns the
    /// price of the capacity. For each shift, an inner search finds the price that uses up the capacity.
    fn solve_linear_agent(&mut self, mut price: T, policy: &mut [T]) -> T {
        let (capacity, size, accuracy) =
            (self.knapsack.capacity, self.size, T::of(256.0) * T::epsilon());
        let (mut last_shift, mut price_slope) = (T::zero(), T::zero());
        newton_root(T::zero(), [-size - size, size + size], accuracy, |shift| {
            let (guess, mut slopes) =
                (price + price_slope * (shift - last_shift), Slopes::default());
            price = newton_root(guess, [T::zero(), size], accuracy * capacity, |price| {
                slopes = self.balance_rows(shift, price, policy);
                (capacity - self.next_masses.iter().copied().sum(), slopes.mass_in_price)
            });
            let is_priced = price > T::zero() && slopes.mass_in_price > T::zero();
            price_slope = if is_priced { -slopes.mixed / slopes.mass_in_price } else { T::zero() };
            last_shift = shift;
            (
                T::one() - policy.iter().copied().sum(),
                slopes.policy_in_shift - slopes.mixed * price_slope,
            )
        });
        self.knapsack.make_feasible(self.next_masses);
        price / normalize(policy)
    }

    /// Moves mass in each row for as long as its probability times the value gained exceeds the price.
    fn balance_rows(&mut self, shift: T, price: T, policy: &mut [T]) -> Slopes<T> {
        let mut slopes = Slopes::default();
        for (index, (nominal, items)) in self.knapsack.rows().enumerate() {
            let sensitivity = self.sensitivities[index];
            let mut p = self.response[index] + sensitivity * (nominal - self.q[index] - shift);
            let (mut moved, mut is_within_item) = (T::zero(), false);
            for item in items {
                let surplus = p * item.value - price;
                if surplus <= T::zero() {
                    break;
                }
                let rate = sensitivity * item.value * item.value;
                is_within_item = surplus < rate * item.mass;
                if is_within_item {
                    let (inverse_rate, inverse) = (rate.recip(), item.value.recip());
                    (moved, p) = (moved + surplus * inverse_rate, price * inverse);
                    slopes.mass_in_price += inverse_rate;
                    slopes.mixed += inverse;
                    break;
                }
                (moved, p) = (moved + item.mass, p - sensitivity * item.value * item.mass);
            }
            if !is_within_item && p > T::zero() {
                slopes.policy_in_shift += sensitivity;
            }
            (self.next_masses[index], policy[index]) = (moved, larger(p, T::zero()));
        }
        slopes
    }

    /// Moves to the next masses, or toward them if they leave the agent more than `before`.
    fn move_masses(&mut self, before: Backup<T>, noise: T) -> Backup<T> {
        self.knapsack.write_q(self.next_masses, self.trial_q);
        let after = (self.agent.greedy)(self.trial_q, self.trial);
        if after.value() <= before.value() + noise + before.gap() {
            std::mem::swap(&mut self.masses, &mut self.next_masses);
            std::mem::swap(&mut self.q, &mut self.trial_q);
            std::mem::swap(&mut self.response, &mut self.trial);
            return after;
        }
        // The value's slope along the way is the greedy policy's mean of the change in the q-values.
        let change = &mut *self.sensitivities;
        change
            .iter_mut()
            .zip(self.trial_q.iter().zip(&*self.q))
            .for_each(|(c, (&to, &q))| *c = to - q);
        let slope = |policy: &[T]| inner(policy, change);
        let ends = [(T::zero(), slope(self.response)), (T::one(), slope(self.trial))];
        let length = find_root(ends[0], ends[1], T::of(1e-6), T::of(-0.1) * ends[0].1, |length| {
            let along = self.q.iter().zip(&*change).map(|(&q, &c)| q + length * c);
            self.trial_q.iter_mut().zip(along).for_each(|(to, q)| *to = q);
            (self.agent.greedy)(self.trial_q, self.trial);
            slope(self.trial)
        });
        self.masses
            .iter_mut()
            .zip(&*self.next_masses)
            .for_each(|(m, &next)| *m += length * (next - *m));
        self.knapsack.write_q(self.masses, self.q);
        (self.agent.greedy)(self.q, self.response)
    }
}

/// How fast the total mass falls with the price, and the policy's sum with the shift. The `mixed` slope is
/// both that of the mass in the shift, negated, and that of the policy's sum in the price.
#[derive(Default)]
struct Slopes<T> {
    mass_in_price: T,
    policy_in_shift: T,
    mixed: T,
}
