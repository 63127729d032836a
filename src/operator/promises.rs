//! What an operator guarantees.

use crate::error::{Error, ErrorKind};
use crate::real::Real;

/// The properties that an operator declares. Planners take them on trust.
///
/// For a [`Regularized`](super::Regularized) operator this is the report on the paper's
/// Assumption 1:
///
/// ```
/// # use r2mdp::prelude::*;
/// let model: Mdp = env::maze();
/// let r2 = R2::builder(Norm::L2).transition_radius(0.01).build()?;
/// let report = Regularized::new(&model, 0.9, r2)?.promises();
/// assert!((report.modulus().unwrap() - 0.9 * (1.0 + 0.01 * 5.0)).abs() < 1e-12);
/// assert!((report.safe_radius().unwrap() - 0.1 / (0.9 * 5.0)).abs() < 1e-12);
/// assert!(report.contracts() && !report.is_monotone());
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Promises<T = f64> {
    modulus: Option<T>,
    monotone: bool,
    shift_invariant: bool,
    ignores_unplayed: bool,
    radius: Option<T>,
    safe_radius: Option<T>,
}

impl<T: Real> Promises<T> {
    /// No promises.
    pub fn new() -> Self {
        Self::default()
    }

    /// Promises ‖Tu − Tv‖∞ ≤ `modulus`·‖u − v‖∞, for the greedy backup and for every policy's.
    #[must_use]
    pub fn with_modulus(self, modulus: T) -> Self {
        Self { modulus: Some(modulus), ..self }
    }

    /// Promises, or not, that u ≤ v implies Tu ≤ Tv.
    #[must_use]
    pub fn with_monotone(self, monotone: bool) -> Self {
        Self { monotone, ..self }
    }

    /// Promises, or not, that adding c to every value adds γ·c to every backup.
    #[must_use]
    pub fn with_shift_invariant(self, shift_invariant: bool) -> Self {
        Self { shift_invariant, ..self }
    }

    /// Promises, or not, that a greedy backup stays the same if the q-value of an action that it
    /// does not play is lowered. Sweeps may then pass upper bounds for poor actions, and skip their rows.
    #[must_use]
    pub fn with_ignores_unplayed(self, ignores_unplayed: bool) -> Self {
        Self { ignores_unplayed, ..self }
    }

    /// Records the largest transition radius, and the radius below which the operator contracts,
    /// for reports and errors to name.
    #[must_use]
    pub fn with_radius(self, radius: T, safe_radius: T) -> Self {
        Self { radius: Some(radius), safe_radius: Some(safe_radius), ..self }
    }

    /// The promised modulus, which may be 1 or more. For R² it is γ·(1 + αᴾ·|S|^(1/q)).
    pub fn modulus(&self) -> Option<T> {
        self.modulus
    }

    /// Whether the modulus is below 1. Below discount 1, solutions have an error bound only then.
    pub fn contracts(&self) -> bool {
        self.modulus.is_some_and(|modulus| modulus >= T::zero() && modulus < T::one())
    }

    /// Whether monotonicity is assured. For R² the radius must not exceed any transition
    /// probability of its state, zeros included, so it never is on a sparse model.
    pub fn is_monotone(&self) -> bool {
        self.monotone
    }

    /// Whether adding c to every value adds γ·c to every backup.
    pub fn is_shift_invariant(&self) -> bool {
        self.shift_invariant
    }

    /// Whether lowering the q-value of an action that is not played leaves a greedy backup as it is.
    pub fn ignores_unplayed(&self) -> bool {
        self.ignores_unplayed
    }

    /// The largest transition radius of any state.
    pub fn radius(&self) -> Option<T> {
        self.radius
    }

    /// The radius below which the operator contracts. For R² it is (1 − γ)/(γ·|S|^(1/q)),
    /// whatever its own transition radius, as long as it has one.
    pub fn safe_radius(&self) -> Option<T> {
        self.safe_radius
    }

    /// The error for values that diverge, which names the radius if there is one.
    pub(crate) fn diverged(&self, iterations: usize) -> Error {
        let [radius, safe_radius] = [self.radius(), self.safe_radius()].map(|it| it.map(T::as_f64));
        ErrorKind::Diverged { iterations, radius, safe_radius }.into()
    }

    /// Allows for a signed ball around each row, in which a change has an ℓ1 norm of at most
    /// `radius`·`growth`.
    pub(super) fn with_signed_ball(self, discount: T, radius: T, growth: f64) -> Self {
        let excess = discount.as_f64() * radius.as_f64() * growth;
        // Rounded up, because the error bound divides by its distance from 1.
        let margin = if excess > 0.0 { T::one() + T::of(4.0) * T::epsilon() } else { T::one() };
        let modulus = self.modulus.map(|modulus| T::of(modulus.as_f64() + excess) * margin);
        let safe = (1.0 - self.modulus.unwrap_or(discount).as_f64()) / (discount.as_f64() * growth);
        Self { modulus, ..self }.with_radius(radius, T::of(safe.max(0.0)))
    }

    /// The promises of an ordinary discounted operator.
    pub(super) fn ordinary(discount: T) -> Self {
        Self::new()
            .with_modulus(discount)
            .with_monotone(true)
            .with_shift_invariant(true)
            .with_ignores_unplayed(true)
    }
}
