//! What a solver asks of a greedy step that has no closed form.

use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Debug)]
pub(crate) struct Effort {
    pub(crate) accuracy: Accuracy,
    /// Whether the search for kinks should take several times as long to prove a smaller gap.
    pub(crate) is_thorough: bool,
    /// Whether the slice for the policy holds the state's last policy, or else zeros.
    pub(crate) is_warm: bool,
    /// In a planner, the only types that may estimate, with the tolerance of a proof for the others.
    estimators: Option<(Vec<&'static str>, f64)>,
    has_estimated: AtomicBool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Accuracy {
    /// The value should be about this close, and its gap need not be proved.
    Estimate(f64),
    /// The gap is proved, and is as small as one search makes it.
    Proof,
    /// The gap is proved, and is narrowed to this size if that can be done.
    ProofWithin(f64),
}

/// For a caller that has said nothing else.
pub(super) static PROOF: Effort = Effort::new(Accuracy::Proof);
/// For a learner, which reports no bound.
pub(super) static ESTIMATE: Effort = Effort::new(Accuracy::Estimate(0.0));

impl Effort {
    pub(crate) const fn new(accuracy: Accuracy) -> Self {
        Self {
            accuracy,
            is_thorough: false,
            is_warm: false,
            estimators: None,
            has_estimated: AtomicBool::new(false),
        }
    }

    /// Lets only the regularizers of these `types` estimate. Any other is behind a user's own `greedy`, which
    /// might keep an estimate and give it again when a proof is asked for.
    pub(crate) fn limit_estimates(&mut self, types: Vec<&'static str>, proof_tolerance: f64) {
        self.estimators = Some((types, proof_tolerance));
    }

    /// The effort for a regularizer of this type, if it is not this one.
    pub(super) fn for_type(&self, name: &str) -> Option<Self> {
        let (types, tolerance) = self.estimators.as_ref()?;
        (matches!(self.accuracy, Accuracy::Estimate(_)) && !types.contains(&name))
            .then(|| Self { is_warm: self.is_warm, ..Self::new(Accuracy::ProofWithin(*tolerance)) })
    }

    /// An error that the solver does not mind.
    pub(crate) fn tolerance(&self) -> f64 {
        match self.accuracy {
            Accuracy::Estimate(tolerance) | Accuracy::ProofWithin(tolerance) => tolerance,
            Accuracy::Proof => 0.0,
        }
    }

    /// Says that a backup was only an estimate.
    pub(crate) fn record_estimate(&self) {
        // Reading first keeps the threads from taking the flag's cache line from each other.
        if !self.has_estimated.load(Ordering::Relaxed) {
            self.has_estimated.store(true, Ordering::Relaxed);
        }
    }

    /// Whether any backup has been an estimate since the last call.
    pub(crate) fn take_has_estimated(&mut self) -> bool {
        std::mem::take(self.has_estimated.get_mut())
    }
}
