//! The loss of a batch, as a function of the network's outputs.

/// The data of one gradient step. For each row of `inputs`, it has an action, the target for that action's
/// q-value, and the weight of its loss.
#[derive(Clone)]
pub(crate) struct Minibatch {
    pub(crate) inputs: Vec<f32>,
    pub(crate) actions: Vec<usize>,
    pub(crate) targets: Vec<f32>,
    pub(crate) weights: Vec<f32>,
    /// The threshold of the Huber loss, or `None` for the squared error.
    pub(crate) huber: Option<f32>,
}

/// How well the network fitted a batch before the step.
pub(crate) struct Fit {
    pub(crate) loss: f32,
    /// Each row's target minus its q-value.
    pub(crate) errors: Vec<f32>,
}

impl Minibatch {
    /// The fit of the q-values `q`, and the loss's derivative in each of them. `q` has a row of this many
    /// `actions` for each row of the batch, and may have more.
    pub(super) fn fit(&self, q: &[f32], actions: usize) -> (Fit, Vec<f32>) {
        let rows = self.actions.len() as f32;
        let (mut total, mut errors, mut slopes) = (0.0, Vec::new(), vec![0.0; q.len()]);
        for (row, (&target, &weight)) in self.targets.iter().zip(&self.weights).enumerate() {
            let entry = row * actions + self.actions[row];
            let excess = q[entry] - target;
            let (loss, slope) = match self.huber {
                None => (excess * excess, 2.0 * excess),
                Some(threshold) => {
                    let slope = excess.clamp(-threshold, threshold);
                    (slope * (excess - 0.5 * slope), slope)
                }
            };
            (total, slopes[entry]) = (total + weight * loss, weight * slope * rows.recip());
            errors.push(-excess);
        }
        (Fit { loss: total / rows, errors }, slopes)
    }
}
