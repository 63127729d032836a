//! Deciding when a running sum has gathered too much rounding error.

/// A running error bound. A sum's rounding error is at most a small multiple of the machine epsilon
/// times the total magnitude of its intermediate results.
#[derive(Clone, Copy, Debug)]
pub(super) struct RoundingBound {
    pub(super) total_magnitude: f64,
    /// The largest ratio of `total_magnitude` to the result that is accepted. It grows with the number
    /// of states, so that recomputing the sum takes constant amortized time for each change.
    max_ratio: f64,
}

impl RoundingBound {
    pub(super) fn new(states: usize) -> Self {
        Self { total_magnitude: 0.0, max_ratio: 4.0 * states.max(512) as f64 }
    }

    pub(super) fn after(total_magnitude: f64, states: usize) -> Self {
        Self { total_magnitude, ..Self::new(states) }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, magnitude: f64) {
        self.total_magnitude += magnitude;
    }

    /// Returns `result` if it is finite and its rounding error is still small.
    #[inline(always)]
    pub(super) fn if_accurate(&self, result: f64) -> Option<f64> {
        (self.total_magnitude <= self.max_ratio * result && result < f64::INFINITY)
            .then_some(result)
    }
}
