//! From a plain description of a problem to an operator, or to a learner's plug-ins.
//!
//! **This module is outside the compatibility promise.** It serves the project's own front ends,
//! the `r2mdp` command and the Python package, and may change in any release.
//!
//! A description is a struct whose name ends in `Spec`. Its fields are named as the command's flags
//! are, and `None` stands for a flag that was left out. The defaults and the checks of planning and
//! learning are here, so a front end only fills in the structs and shows the results. Nothing here prints: a function that
//! can warn takes a callback, so that a warning arrives before a long run or a later error.
//!
//! ```
//! use r2mdp::prelude::*;
//! use r2mdp::problem::*;
//!
//! struct Solve<'a>(&'a SolverSpec);
//!
//! impl OperatorVisitor for Solve<'_> {
//!     type Output = r2mdp::Result<Solution>;
//!
//!     fn visit(self, operator: &impl BellmanOperator, _: Option<WorstCaseModel>) -> Self::Output {
//!         self.0.planner().solve(operator)
//!     }
//! }
//!
//! let mut spec = ProblemSpec::default();
//! spec.uncertainty.set = Some("l1".parse()?);
//! spec.uncertainty.transition_radius = Some(0.2);
//! let (reading, solver) = (ReadSpec::default(), SolverSpec::default());
//! let warn = &mut |warning: Warning| eprintln!("{warning}");
//!
//! spec.check_usage(false, warn)?;
//! let file = load_model("maze".as_ref(), &reading, warn)?;
//! let problem = Problem::new(&spec, &file, 0.9, false, &reading, warn)?;
//! let solution = problem.with_operator(Solve(&solver))??;
//! solver.check_stop(&solution, warn)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A new setting is a field of [`ProblemSpec`] or [`UncertaintySpec`] with its default in `spec.rs`,
//! its rules in `validate.rs`, and its effect in `uncertainty.rs` or `plug_ins.rs`. The command takes it in
//! `args/problem.rs`, and lists it in `NOT_FROM_SAMPLES`. Python takes it in `specs.rs` and `_options.py`.
//!
//! The functions that instantiate solvers or plug-ins are generic or `#[inline]`, so a program that
//! does not call them does not compile them.

mod accept;
mod choice;
#[cfg(feature = "deep")]
mod deep;
mod error;
mod goal;
mod logged;
mod operator;
mod own;
mod plan_spec;
mod plug_ins;
mod policy_check;
mod q_learning;
mod reading;
mod set_name;
mod solver;
mod source;
mod spec;
mod uncertainty;
mod validate;
mod warning;
mod writing;

pub use accept::{warn_if_unproved, warn_if_unsafe};
pub use choice::Choice;
#[cfg(feature = "deep")]
pub use deep::{
    ControlEnvironment, ControlTask, DeviceName, EnvironmentVisitor, Preset, RunConfig, TrainSpec,
};
pub use error::{ProblemError, StopCause, UsageError};
pub use goal::GoalSpec;
pub use logged::{FromLog, LoggedSpec, states_without_guarantee};
pub use operator::{OperatorVisitor, Problem, WorstCaseModel};
pub use own::{Own, OwnRegularizer, OwnSet};
pub use plan_spec::PlanSpec;
pub use plug_ins::{PlugIns, StepSource};
pub use policy_check::PolicyCheck;
pub use q_learning::QLearningSpec;
pub use reading::{AxesName, ReadSpec, ZeroRowsName};
pub use set_name::SetName;
pub use solver::{MethodName, SolverSpec};
pub use source::{GridNames, load_model};
pub use spec::{
    ConstraintName, PerturbName, ProblemSpec, RectangularityName, RegularizerName, SupportName,
    UncertaintySpec,
};
pub use warning::{IncompleteCheck, RemainingError, Warning, format_bound, format_return};
pub use writing::{check_model_name, warn_of_losses};
