//! The gradient of the regularized return, from episodes of the nominal model.

use super::exact::{advantages, weighted};
use crate::error::{Error, ErrorKind, Result, check_discount, require};
use crate::math::Random;
use crate::model::{Mdp, Policy};
use crate::operator::{BellmanOperator, Regularized};
use crate::real::Real;
use crate::regularizer::{Context, Regularizer};

const MAX_STEPS: usize = 10_000_000;

/// An unbiased estimate of [`policy_gradient`](super::policy_gradient), from this many episodes.
///
/// It is REINFORCE on the rewards less the penalties, plus the penalty's own gradient in each state
/// visited. An episode ends with probability 1 − γ at each step, in place of discounting. The
/// baseline is the state's mean return in earlier episodes.
///
/// Fails if the penalty has a value term, whose gradient needs every state's value, or if an
/// episode passes 10,000,000 steps.
///
/// ```
/// # use r2mdp::prelude::*;
/// use r2mdp::plan::{policy_gradient, sampled_policy_gradient};
///
/// let model = env::Garnet::new(5, 2).sample(0)?;
/// let ball = R2::builder(Norm::L2).rectangularity(Rectangularity::State).reward_radius(0.3);
/// let (operator, policy) = (Regularized::new(&model, 0.8, ball.build()?)?, Policy::uniform(&model));
/// let sampled = sampled_policy_gradient(&operator, &policy, 10_000, 0)?;
/// let error: f64 = sampled.logits()[0][0] - policy_gradient(&operator, &policy)?.logits()[0][0];
/// assert!(error.abs() < 4.0 * sampled.standard_errors()[0][0]);
/// # Ok::<(), r2mdp::Error>(())
/// ```
pub fn sampled_policy_gradient<T: Real>(
    operator: &Regularized<impl Regularizer<T>, T>,
    policy: &Policy<T>,
    episodes: usize,
    seed: u64,
) -> Result<SampledGradient<T>> {
    check_discount(operator.discount())?;
    require(episodes >= 2, "number of episodes", episodes as f64, "at least 2")?;
    policy.layout().check_fits(operator.model().layout(), "policy")?;
    if operator.value_norm().is_some() {
        return Err(Error::unsupported(
            "episodes do not give the gradient under transition uncertainty, which needs every \
             state's value: use the exact gradient",
        ));
    }
    let sampler =
        Sampler::new(operator.model(), operator.discount(), operator.regularizer(), policy)?;
    sampler.estimate(episodes, &mut Random::new(seed))
}

/// The estimates of [`sampled_policy_gradient`]. Tables are by state, then action.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SampledGradient<T = f64> {
    expected_return: T,
    logits: Vec<Vec<T>>,
    standard_errors: Vec<Vec<T>>,
}

impl<T: Real> SampledGradient<T> {
    /// The episodes' mean return.
    pub fn expected_return(&self) -> T {
        self.expected_return
    }

    /// The gradient in the logits of [`Policy::softmax`].
    pub fn logits(&self) -> &[Vec<T>] {
        &self.logits
    }

    /// The standard error of each of [`logits`](Self::logits). It is 0 in a state never visited.
    pub fn standard_errors(&self) -> &[Vec<T>] {
        &self.standard_errors
    }
}

struct Sampler<'a, T: Real> {
    model: &'a Mdp<T>,
    discount: f64,
    policy: &'a Policy<T>,
    /// For each state: the chance of starting at or before it, and its penalty.
    starts: Vec<f64>,
    penalties: Vec<f64>,
    /// For each pair, the gradient of −Ω in its logit.
    penalty_gradients: Vec<f64>,
}

impl<'a, T: Real> Sampler<'a, T> {
    fn new(
        model: &'a Mdp<T>,
        discount: T,
        regularizer: &dyn Regularizer<T>,
        policy: &'a Policy<T>,
    ) -> Result<Self> {
        let (mut starts, mut penalties, mut penalty_gradients) =
            (Vec::new(), Vec::new(), Vec::new());
        for (state, policy) in policy.iter().enumerate() {
            let at = Context::new(policy.len(), discount).in_model(model, state);
            let penalty =
                if policy.is_empty() { 0.0 } else { regularizer.penalty(policy, &at).as_f64() };
            if !penalty.is_finite() {
                return Err(
                    model.blame_state(ErrorKind::NotFinite { value: -penalty }.into(), state)
                );
            }
            let gains = advantages(model, regularizer, policy, &at, vec![T::zero(); policy.len()])?;
            penalty_gradients
                .extend(policy.iter().zip(gains).map(|(&p, gain)| weighted(p, gain).as_f64()));
            penalties.push(penalty);
            starts.push(starts.last().unwrap_or(&0.0) + model.initial(state).as_f64());
        }
        Ok(Self {
            model,
            discount: discount.as_f64(),
            policy,
            starts,
            penalties,
            penalty_gradients,
        })
    }

    fn estimate(&self, episodes: usize, random: &mut Random) -> Result<SampledGradient<T>> {
        let (layout, pairs) = (self.model.layout(), self.model.pairs());
        let (mut episode_gradient, mut moments) = (vec![0.0; pairs], vec![[0.0; 2]; pairs]);
        let (mut baselines, mut total) = (vec![(0.0, 0.0); self.model.states()], 0.0);
        for _ in 0..episodes {
            let steps = self.episode(random)?;
            total += steps.first().map_or(0.0, |step| step.2);
            for &(state, action, return_to_go) in &steps {
                let advantage = return_to_go - baselines[state].0;
                for (other, pair) in layout.pairs(state).enumerate() {
                    let score = f64::from(other == action) - self.policy[state][other].as_f64();
                    episode_gradient[pair] += score * advantage + self.penalty_gradients[pair];
                }
            }
            for &(state, _, return_to_go) in &steps {
                let (mean, visits) = &mut baselines[state];
                *visits += 1.0;
                *mean += (return_to_go - *mean) / *visits;
                for pair in layout.pairs(state) {
                    let sample = std::mem::take(&mut episode_gradient[pair]);
                    moments[pair] = [moments[pair][0] + sample, moments[pair][1] + sample * sample];
                }
            }
        }
        let n = episodes as f64;
        let table = |of: &dyn Fn([f64; 2]) -> f64| {
            let row = |state| layout.pairs(state).map(|pair| T::of(of(moments[pair]))).collect();
            (0..self.model.states()).map(row).collect()
        };
        Ok(SampledGradient {
            expected_return: T::of(total / n),
            logits: table(&|[sum, _]| sum / n),
            standard_errors: table(&|[sum, squares]| {
                ((squares - sum * sum / n).max(0.0) / (n * (n - 1.0))).sqrt()
            }),
        })
    }

    /// Each step's state, action, and return from there on.
    fn episode(&self, random: &mut Random) -> Result<Vec<(usize, usize, f64)>> {
        let draw = random.uniform() * self.starts[self.starts.len() - 1];
        let (mut state, mut steps) = (self.starts.partition_point(|&sum| sum <= draw), Vec::new());
        loop {
            if steps.len() == MAX_STEPS {
                return Err(Error::unsupported(format!(
                    "an episode has passed {MAX_STEPS} steps: the discount is too near 1"
                )));
            }
            if self.model.is_terminal(state) {
                break;
            }
            let action = random.pick(&self.policy[state]);
            let entry = random.pick(self.model.rows().row(self.model.pair(state, action)).1);
            let Some(step) = self.model.successors(state, action).nth(entry) else { break };
            steps.push((state, action, step.reward.as_f64() - self.penalties[state]));
            state = step.next_state;
            if !random.chance(self.discount) {
                break;
            }
        }
        (1..steps.len()).rev().for_each(|later| steps[later - 1].2 += steps[later].2);
        Ok(steps)
    }
}
