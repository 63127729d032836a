//! The states of a block that elimination leaves, which an iterative solver takes.

use super::elimination::Elimination;
use crate::math::Norm;
use crate::math::double_double::DoubleDouble;
use crate::math::kernel::sparse::SparseRows;
use crate::model::Layout;
use crate::plan::linear::{LinearSolver, LinearTolerance, PolicyMatrix, System};

const MAX_ROUNDS: usize = 60;
/// A solve has failed if its residual is this many times what rounding explains.
const MAX_RESIDUAL_FACTOR: f64 = 1e4;

/// For each state, total·x = income + total·Σ p·x′.
pub(super) struct Remaining {
    states: Vec<u32>,
    rows: SparseRows<f64>,
    totals: Vec<f64>,
    /// The share of each total that leaves the block.
    exits: Vec<f64>,
}

impl Remaining {
    /// It is `None` if every state has been eliminated.
    pub(super) fn of(elimination: &Elimination) -> Option<Self> {
        let Elimination { equations, remaining, .. } = elimination;
        let mut places = vec![0; *remaining.last()? as usize + 1];
        remaining.iter().zip(0..).for_each(|(&old, new)| places[old as usize] = new);
        let rows = SparseRows::empty(remaining.len());
        let mut system = Self { states: Vec::new(), rows, totals: Vec::new(), exits: Vec::new() };
        for equation in remaining.iter().map(|&place| &equations[place as usize]) {
            let mut links = equation.links.clone();
            links.sort_unstable_by_key(|link| link.next);
            let total = equation.exit + links.iter().map(|link| link.probability).sum::<f64>();
            for link in links {
                system.rows.push(places[link.next as usize], link.probability / total);
            }
            system.rows.close_row();
            system.states.push(equation.state);
            system.totals.push(total);
            system.exits.push(equation.exit / total);
        }
        Some(system)
    }

    /// Refines the `values` until the residual falls no further, and returns whether it is then small.
    /// The `incomes` count every exit as worth `reference`.
    pub(super) fn solve(
        &self,
        incomes: &[f64],
        reference: DoubleDouble,
        values: &mut [DoubleDouble],
    ) -> bool {
        let states = || self.states.iter().map(|&state| state as usize);
        let is_flat = states().all(|state| incomes[state] == 0.0);
        if is_flat || states().any(|state| !values[state].rounded().is_finite()) {
            states().for_each(|state| values[state] = reference);
        }
        let len = self.states.len();
        let (layout, policy) = (&Layout::new((0..=len as u32).collect()), &vec![1.0; len]);
        let rows = &self.rows;
        let matrix =
            PolicyMatrix { layout, rows, policy, discount: 1.0, stochastic: false, version: 0 };
        let (mut system, mut solver) = (System::<f64>::new(&matrix), LinearSolver::default());
        let mut own: Vec<DoubleDouble> = states().map(|state| values[state]).collect();
        let (mut residuals, mut step) = (vec![0.0; len], vec![0.0; len]);
        let (mut least, mut failures, mut is_small) = (f64::INFINITY, 0, false);
        for round in 0..=MAX_ROUNDS {
            let mut size = 0f64;
            for (place, state) in states().enumerate() {
                let income = incomes[state] / self.totals[place];
                let leaving = self.exits[place] * reference.minus(own[place]);
                let (mut sum, mut terms) = (income + leaving, income.abs() + leaving.abs());
                let (columns, weights) = rows.row(place);
                for (&next, p) in columns.iter().zip(weights) {
                    let term = p * own[next as usize].minus(own[place]);
                    (sum, terms) = (sum + term, terms + term.abs());
                }
                (residuals[place], size) = (sum, size.max(terms));
            }
            let (scale, length) = (Norm::LINF.of(&residuals), Norm::L2.of(&residuals));
            failures = if length < 0.9 * least { 0 } else { failures + 1 };
            least = least.min(length);
            let floor = 4.0 * f64::EPSILON * size;
            is_small = scale <= MAX_RESIDUAL_FACTOR * floor;
            if scale <= floor || !scale.is_finite() || failures == 3 || round == MAX_ROUNDS {
                break;
            }
            let effort = LinearTolerance::new((0.1 * floor / scale).clamp(1e-6, 0.1));
            solver.solve(&mut system, |place| residuals[place] / scale, effort);
            step.fill(0.0);
            solver.add_solution(&system, scale, &mut step);
            own.iter_mut().zip(&step).for_each(|(value, &step)| *value = value.plus(step));
        }
        states().zip(own).for_each(|(state, value)| values[state] = value);
        is_small
    }
}
