//! What nature may do to the model: the [`UncertaintySet`] trait and its built-in members.
//!
//! [`Robust`](crate::operator::Robust) makes an operator of any set, and [`OnActions`] turns a set
//! on the agent's actions. [`SupportFunction`] and [`RewardSet`]
//! are the paper's two conversions, from sets to regularizers and back.

mod ball;
mod conic;
mod contamination;
mod cvar;
mod divergence;
mod experience;
mod fast;
mod interface;
mod intervals;
mod metric;
mod nature;
mod nearby;
mod neighbours;
mod on_actions;
mod optimistic;
mod outcomes;
mod own_rows;
mod polytope;
mod properties;
mod ranking;
mod relative_value;
mod reward_set;
mod row;
mod row_buffer;
mod rows;
mod saddle_point;
mod sampled_row;
mod settings;
mod std_impls;
mod support;
mod support_function;
mod sweep_context;
mod wasserstein;
mod weights;

pub use ball::Ball;
pub use conic::Conic;
pub use contamination::Contamination;
pub use cvar::Cvar;
pub use divergence::Divergence;
pub use experience::Experience;
pub use interface::UncertaintySet;
pub use intervals::Intervals;
pub(crate) use nature::Nature;
pub use on_actions::OnActions;
pub use optimistic::Optimistic;
pub use outcomes::Outcomes;
pub use polytope::Polytope;
pub(crate) use properties::SetProperties;
pub(crate) use ranking::Ranks;
pub use ranking::Unlisted;
pub use reward_set::RewardSet;
pub use row::Row;
pub use rows::Rows;
#[cfg(feature = "deep")]
pub(crate) use sampled_row::NO_INDEX;
pub(crate) use sampled_row::{SampledRow, Samples};
pub use support::Support;
pub use support_function::SupportFunction;
pub(crate) use sweep_context::{FirstFailure, SweepContext, Workspace};
pub use wasserstein::Wasserstein;
pub use weights::Weights;
