//! The paper's dual linear program, in occupancy measures.

use std::ops::Index;

use crate::error::{ErrorKind, Result, check_discount};
use crate::math::Norm;
use crate::math::program::{Affine, Program};
use crate::math::simplex::{inner, normalize};
use crate::model::{Mdp, Policy};
use crate::real::Real;

/// Each pair's discounted visits μ(s,a), from the model's initial distribution μ₀.
/// `measure[state]` has those of the state's actions.
///
/// It solves the dual program with Clarabel, to about 10⁻⁸: maximize ⟨r, μ⟩ over μ ≥ 0 with
/// Σₐ μ(s,a) = μ₀(s) + γ·Σ P(s | s′,a′)·μ(s′,a′). [`Method::LinearProgram`](crate::plan::Method) is the primal.
///
/// ```
/// # use r2mdp::prelude::*;
/// use r2mdp::plan::OccupancyMeasure;
///
/// let model: Mdp = env::maze();
/// let dual = OccupancyMeasure::optimal(&model, 0.9)?;
/// let primal = solve(&Nominal::new(&model, 0.9)?)?;
/// assert!((dual.expected_return() - primal.expected_return()).abs() < 1e-5);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct OccupancyMeasure<T: Real = f64> {
    model: Mdp<T>,
    visits: Vec<T>,
}

impl<T: Real> OccupancyMeasure<T> {
    /// The measure with the greatest return. Fails on a discount outside [0, 1), or if the solver does.
    pub fn optimal(model: &Mdp<T>, discount: T) -> Result<Self> {
        let mut program = Program::default();
        let visits = program.variables(model.pairs());
        for visits in &visits {
            program.non_negative(visits.clone());
        }
        Self::solve(model, discount, program, &visits)
    }

    /// The measure of `policy`. Fails also if the policy does not fit the model.
    pub fn of_policy(model: &Mdp<T>, discount: T, policy: &Policy<T>) -> Result<Self> {
        policy.layout().check_fits(model.layout(), "policy")?;
        let (mut program, mut visits) = (Program::default(), Vec::new());
        for policy in policy.iter().filter(|policy| !policy.is_empty()) {
            let of_state = program.variable();
            visits.extend(policy.iter().map(|share| of_state.clone() * share.as_f64()));
            program.non_negative(of_state);
        }
        Self::solve(model, discount, program, &visits)
    }

    /// ⟨r, μ⟩.
    pub fn expected_return(&self) -> T {
        inner(&self.visits, self.model.rewards())
    }

    /// The policy with this measure, π(a | s) ∝ μ(s,a). It is arbitrary where μ never visits.
    pub fn policy(&self) -> Policy<T> {
        let mut shares: Vec<T> =
            self.visits.iter().map(|&v| v + T::min_positive_value().sqrt()).collect();
        for state in 0..self.model.states() {
            normalize(&mut shares[self.model.layout().pairs(state)]);
        }
        Policy::trusted(&self.model, shares)
    }

    fn solve(model: &Mdp<T>, discount: T, mut program: Program, visits: &[Affine]) -> Result<Self> {
        let discount = check_discount(discount)?.as_f64();
        // In units that make a state's visits about 1.
        let unit = 1.0 / ((1.0 - discount) * model.states() as f64);
        let mut balance: Vec<Affine> = (0..model.states())
            .map(|state| (model.initial(state).as_f64() / unit).into())
            .collect();
        for ((state, action), visits) in model.each_pair().zip(visits) {
            balance[state] += visits.clone() * -1.0;
            for step in model.successors(state, action) {
                balance[step.next_state] += visits.clone() * (discount * step.probability.as_f64());
            }
        }
        for (_, balance) in
            balance.into_iter().enumerate().filter(|(state, _)| !model.is_terminal(*state))
        {
            program.zero(balance);
        }
        let size = Norm::LINF.of(model.rewards()).as_f64().max(f64::MIN_POSITIVE);
        let losses =
            visits.iter().zip(model.rewards()).map(|(v, r)| v.clone() * (-r.as_f64() / size));
        let optimum = program.minimize(&losses.sum());
        let optimum =
            optimum.map_err(|failure| ErrorKind::Solver(failure.of("the dual program")))?;
        let visits = visits.iter().map(|visits| T::of(unit * optimum.value_of(visits).max(0.0)));
        Ok(Self { model: model.clone(), visits: visits.collect() })
    }
}

impl<T: Real> Index<usize> for OccupancyMeasure<T> {
    type Output = [T];

    fn index(&self, state: usize) -> &[T] {
        &self.visits[self.model.layout().pairs(state)]
    }
}

#[cfg(feature = "serde")]
crate::serialization::store_fields! {
    OccupancyMeasure<T> { visits: Vec<T>, model: Mdp<T> }
    where |it| it.visits.len() == it.model.pairs()
}
