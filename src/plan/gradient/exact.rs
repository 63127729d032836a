//! The exact gradient of the regularized return.

use crate::error::{Error, ErrorKind, Result, check_discount};
use crate::math::simplex::inner;
use crate::model::{Mdp, Policy};
use crate::operator::{BellmanOperator, Regularized};
use crate::plan::options::Stop;
use crate::plan::planner::Planner;
use crate::plan::solution::{Solution, occupancy};
use crate::real::Real;
use crate::regularizer::{Context, Regularizer};

/// The gradient of a policy's return J = ⟨μ₀, v⟩, for the model's initial distribution μ₀.
///
/// It is ∂J/∂π(s,·) = d(s)·(Q(s,·) − ∇Ω(π)). Without a value term, d is the policy's nominal
/// occupancy, and this is the paper's reward-robust gradient. With one, d also carries what a change
/// in one state does to N(v), and so to every state's penalty.
///
/// ```
/// # use r2mdp::prelude::*;
/// let model = env::maze();
/// let r2 = R2::builder(Norm::L2).transition_radius(1e-3).build()?;
/// let operator = Regularized::new(&model, 0.9, r2)?;
/// let start = r2mdp::plan::policy_gradient(&operator, &Policy::uniform(&model))?;
///
/// let stepped = Policy::softmax(&model, |state, action| start.logits()[state][action])?;
/// assert!(evaluate(&operator, &stepped)?.expected_return() > start.expected_return());
/// # Ok::<(), r2mdp::Error>(())
/// ```
pub fn policy_gradient<T: Real>(
    operator: &Regularized<impl Regularizer<T>, T>,
    policy: &Policy<T>,
) -> Result<PolicyGradient<T>> {
    let initial = |state| operator.model().initial(state);
    let GradientFactors { solution, visits, advantages } =
        GradientFactors::new(operator, operator.regularizer(), policy, &initial, None)?;
    let scaled = |(row, &visits): (Vec<T>, &f64)| {
        row.into_iter().map(|advantage| weighted(T::of(visits), advantage)).collect()
    };
    let probabilities: Vec<Vec<T>> = advantages.into_iter().zip(&visits).map(scaled).collect();
    let by_logit = |(slopes, policy): (&Vec<T>, &[T])| {
        policy.iter().zip(slopes).map(|(&p, &slope)| weighted(p, slope)).collect()
    };
    let logits = probabilities.iter().zip(policy.iter()).map(by_logit).collect();
    Ok(PolicyGradient { expected_return: solution.expected_return(), probabilities, logits })
}

/// A policy's return and its gradient, from [`policy_gradient`]. Tables are by state, then action.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct PolicyGradient<T = f64> {
    expected_return: T,
    probabilities: Vec<Vec<T>>,
    logits: Vec<Vec<T>>,
}

impl<T: Real> PolicyGradient<T> {
    /// The return J.
    pub fn expected_return(&self) -> T {
        self.expected_return
    }

    /// The gradient in the probabilities, less its mean under the policy. Each entry is J's slope as
    /// the state's policy moves toward that action. It may be infinite where the probability is 0.
    /// At a kink of the penalty, a subgradient stands in.
    pub fn probabilities(&self) -> &[Vec<T>] {
        &self.probabilities
    }

    /// The gradient in the logits of [`Policy::softmax`].
    pub fn logits(&self) -> &[Vec<T>] {
        &self.logits
    }
}

/// A policy's values, and the two factors of its gradient.
pub(super) struct GradientFactors<T> {
    pub(super) solution: Solution<T>,
    /// d, which may be negative if the operator is not monotone.
    pub(super) visits: Vec<f64>,
    /// Q − ∇Ω, less its mean under the policy.
    pub(super) advantages: Vec<Vec<T>>,
}

impl<T: Real> GradientFactors<T> {
    /// The evaluation starts from `warm_start`, if there is one.
    pub(super) fn new(
        operator: &dyn BellmanOperator<T>,
        regularizer: &dyn Regularizer<T>,
        policy: &Policy<T>,
        initial: &dyn Fn(usize) -> T,
        warm_start: Option<&[T]>,
    ) -> Result<Self> {
        let (model, discount) = (operator.model(), check_discount(operator.discount())?);
        let planner = Planner::new().tolerance(T::min_positive_value());
        let mut planner = warm_start.into_iter().fold(planner, Planner::warm_start);
        let solution = planner.evaluate(operator, policy)?;
        if matches!(solution.stop(), Stop::IterationCap | Stop::Stalled) {
            return Err(ErrorKind::Solver("the policy's values do not settle".to_owned()).into());
        }
        let norm = operator.value_norm().map_or(T::nan(), |norm| norm.of(solution.values()));
        let at = |state| {
            Context::new(model.actions(state), discount)
                .in_model(model, state)
                .with_value_norm(norm)
        };
        let advantages = solution
            .nominal_q()
            .into_iter()
            .enumerate()
            .map(|(state, q)| advantages(model, regularizer, &policy[state], &at(state), q));
        let advantages = advantages.collect::<Result<_>>()?;
        let mut visits = occupancy(model, discount.as_f64(), policy, initial)?;
        if let Some(value_norm) = operator.value_norm() {
            // The value term adds a matrix of rank one, so Sherman and Morrison's formula applies.
            let mut norm_gradient = vec![T::zero(); model.states()];
            value_norm.gradient(solution.values(), &mut norm_gradient);
            let norm_visits =
                occupancy(model, discount.as_f64(), policy, &|state| norm_gradient[state])?;
            let slope = |state| value_norm_slope(regularizer, &policy[state], at(state));
            let slopes: Vec<f64> = (0..model.states()).map(slope).collect();
            let share = inner(&slopes, &visits) / (1.0 + inner(&slopes, &norm_visits));
            if !share.is_finite() {
                return Err(ErrorKind::NotFinite { value: share }.into());
            }
            visits
                .iter_mut()
                .zip(norm_visits)
                .for_each(|(visits, norm_visits)| *visits -= share * norm_visits);
        }
        Ok(Self { solution, visits, advantages })
    }
}

/// `q` − ∇Ω, less its mean under `policy`.
pub(super) fn advantages<T: Real>(
    model: &Mdp<T>,
    regularizer: &dyn Regularizer<T>,
    policy: &[T],
    at: &Context<T>,
    mut q: Vec<T>,
) -> Result<Vec<T>> {
    if policy.is_empty() {
        return Ok(q);
    }
    let mut slopes = q.clone();
    regularizer.penalty_gradient(policy, at, &mut slopes);
    q.iter_mut().zip(slopes).for_each(|(q, slope)| *q -= slope);
    let mean: T = policy.iter().zip(&q).map(|(&p, &advantage)| weighted(p, advantage)).sum();
    if !mean.is_finite() {
        let error = Error::number("penalty's slope", -mean, "finite for an action that is played");
        return Err(model.blame_state(error, at.state().unwrap_or(0)));
    }
    Ok(q.into_iter().map(|advantage| advantage - mean).collect())
}

/// ∂Ω/∂N, by a central difference where N is not near 0.
fn value_norm_slope<T: Real>(
    regularizer: &dyn Regularizer<T>,
    policy: &[T],
    at: Context<T>,
) -> f64 {
    if policy.is_empty() {
        return 0.0;
    }
    let step = T::epsilon().cbrt() * (at.value_norm() + T::one());
    let (low, high) = ((at.value_norm() - step).max(T::zero()), at.value_norm() + step);
    let penalty = |norm| regularizer.penalty(policy, &at.with_value_norm(norm));
    ((penalty(high) - penalty(low)) / (high - low)).as_f64()
}

/// A product in which a weight of 0 cancels even an infinite slope.
pub(super) fn weighted<T: Real>(weight: T, slope: T) -> T {
    if weight == T::zero() { T::zero() } else { weight * slope }
}
