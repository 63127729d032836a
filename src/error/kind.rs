//! The causes of errors, and their messages.

use super::number_format::brief;

/// The cause of an [`Error`](crate::Error).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A number is outside its range, or is NaN.
    #[error("the {name} is {}, but it must be {expected}", brief(*.value))]
    #[non_exhaustive]
    InvalidNumber {
        /// The name of the number, such as `"discount"`.
        name: &'static str,
        /// The number given.
        value: f64,
        /// The range that it must lie in.
        expected: &'static str,
    },
    /// Probabilities do not sum to 1.
    #[error("the {name} probabilities sum to {}, not 1", brief(*.sum))]
    #[non_exhaustive]
    NotADistribution {
        /// The kind of probabilities, such as `"transition"`.
        name: &'static str,
        /// Their sum.
        sum: f64,
    },
    /// Inputs do not fit together, such as a policy and another model's states.
    #[error("{0}")]
    Mismatch(String),
    /// A file's content cannot be understood.
    #[error("{0}")]
    Format(String),
    /// The request is valid, but the crate does not support it.
    #[error("{0}")]
    Unsupported(String),
    /// A file cannot be read or written.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A backup gave NaN or infinity.
    #[error(
        "the backup is {value}: the values overflow, or the penalty is not finite here (as with \
         0 ln 0, an action that a reference policy forbids, or an undeclared value norm)"
    )]
    #[non_exhaustive]
    NotFinite {
        /// The backup's value.
        value: f64,
    },
    /// A greedy step could not bound its own error, as happens if the penalty is not convex.
    #[error(
        "the greedy step has no bound on its error: the penalty is not convex (check its sign, or \
         get a counterexample from `laws::regularizer`)"
    )]
    NotConvex,
    /// An uncertainty set contains no distribution.
    #[error("the set is empty: {0}")]
    EmptySet(String),
    /// A solver failed, or its answer was not accurate enough to use.
    #[error("{0}")]
    Solver(String),
    /// The operator is not known to contract, and iterating it did not converge.
    #[error("the values diverge (given up after {iterations} iterations): {}", describe_divergence(*.radius, *.safe_radius))]
    #[non_exhaustive]
    Diverged {
        /// The number of iterations that were run.
        iterations: usize,
        /// The largest transition radius, if the operator has one.
        radius: Option<f64>,
        /// The radius below which the operator contracts.
        safe_radius: Option<f64>,
    },
    /// At discount 1, the state is on a cycle whose total reward is infinite or undefined.
    #[error("at discount 1 {}; use a lower discount, or a horizon", describe_loop(*.gain))]
    #[non_exhaustive]
    Unbounded {
        /// An estimate of the cycle's average reward per step, penalties included. It is 0 if the
        /// rewards cancel out.
        gain: f64,
    },
    /// At discount 1, the policy stays on a cycle through the state for so long that the state's
    /// value is unbounded, or cannot be computed within floating-point precision.
    #[error(
        "at discount 1 the value is unbounded, or too nearly so to compute: the policy stays on this \
         state's loop for {steps:.0e} steps; use a lower discount, or a horizon"
    )]
    #[non_exhaustive]
    Lingers {
        /// The expected number of steps on the cycle.
        steps: f64,
    },
    /// A network's loss or weights are not finite, or its q-values exceed any possible return.
    #[error(
        "training diverged at step {step}: {symptom}. The learning rate is {}{}",
        brief(*.learning_rate),
        .radius.map_or(String::new(), |it| format!(", and the transition radius is {}", brief(it)))
    )]
    #[non_exhaustive]
    TrainingDiverged {
        /// The steps taken in the environment.
        step: u64,
        /// A description of what showed the divergence.
        symptom: String,
        /// The learning rate at that step.
        learning_rate: f64,
        /// The largest transition radius, if there is one.
        radius: Option<f64>,
    },
    /// The device that holds a deep learner's networks has failed.
    #[error("{fault} ({report})")]
    #[non_exhaustive]
    Device {
        /// What is wrong.
        fault: DeviceFault,
        /// The driver's own words.
        report: String,
    },
}

/// What is wrong with a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DeviceFault {
    /// The driver finds no GPU.
    #[error("no NVIDIA GPU was found; check `nvidia-smi`, or train on the processor")]
    NotFound,
    /// An allocation failed.
    #[error("the device has too little memory; free some, or use a smaller network or batch")]
    OutOfMemory,
    /// The driver is older than the toolkit that built the program, or has no memory pools.
    #[error(
        "the GPU's driver is too old; it needs memory pools, and the toolkit's version of CUDA"
    )]
    OldDriver,
    /// The program's kernels do not run on this GPU.
    #[error(
        "this build is for another kind of GPU; run `cargo clean`, and build it on this machine"
    )]
    BuiltForAnother,
    /// Anything else.
    #[error("the device failed")]
    Other,
}

fn describe_divergence(radius: Option<f64>, safe_radius: Option<f64>) -> String {
    match radius.zip(safe_radius) {
        Some((radius, safe)) => format!(
            "the transition radius is {}, and convergence is assured only below {}",
            brief(radius),
            brief(safe)
        ),
        None => "the operator does not promise to contract".to_owned(),
    }
}

fn describe_loop(gain: f64) -> String {
    let size = brief(format!("{:.2e}", gain.abs()).parse().unwrap_or(gain));
    if gain > 0.0 {
        format!("the value is unbounded: this state is on a loop that earns {size} a step, forever")
    } else if gain < 0.0 {
        format!(
            "the value is unbounded: this state is on a loop that costs {size} a step, and never ends"
        )
    } else {
        "the value is undefined: this state is on an endless loop whose rewards swing up and down"
            .to_owned()
    }
}
