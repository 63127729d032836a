//! Penalties on the policy and the value: the [`Regularizer`] trait and its built-in members.

mod backup;
mod context;
mod effort;
mod interface;
mod kl;
mod numeric;
mod r2;
mod relative_entropy;
mod robust_loss;
mod robust_terms;
mod separable;
mod shannon;
mod std_impls;
mod sum;
mod tsallis;
mod water_filling;

pub use backup::Backup;
pub use context::Context;
pub(crate) use effort::{Accuracy, Effort};
pub use interface::{Regularizer, Sum};
pub use kl::{Kl, KlFn};
pub(crate) use numeric::finite_differences::numeric_gradient;
pub(crate) use numeric::newton::estimate_greedy;
pub use r2::{Constraint, R2, R2Builder, Rectangularity};
pub(crate) use robust_loss::Costs;
pub use robust_terms::RobustTerms;
pub use separable::Separable;
pub use shannon::Shannon;
pub use tsallis::Tsallis;
pub(crate) use water_filling::water_fill;
