//! What a solver asks of a greedy step that has no closed form.

use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Debug)]
pub(crate) struct Effort {
    pub(crate) accuracy: Accuracy,
    /// Whether the search for kinks should take several times as long to prove a smaller gap.
    pub(crate) is_thorough: bool,
    /// Whether the slice for the policy holds the state's last policy, or else zeros.
    pub(crate) is_warm: bool,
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
        Self { accuracy, is_thorough: false, is_warm: false, has_estimated: AtomicBool::new(false) }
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
