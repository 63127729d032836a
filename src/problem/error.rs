//! Why a description gives no answer. The messages name the command's flags.

use super::warning::RemainingError;
use crate::error::Error;
use crate::io::Role;
use crate::model::Label;

/// A fault of the description, of its inputs or of the answer.
#[derive(Debug, thiserror::Error)]
pub enum ProblemError {
    #[error(transparent)]
    Usage(#[from] UsageError),
    #[error(transparent)]
    Library(#[from] Error),
    #[error(
        "there is no file `{0}`, and the built-in models are maze, episodic-maze, mars-rover and \
         garnet"
    )]
    UnknownModel(String),
    /// A file's probabilities sum to far more than 1.
    #[error("{0}; if they are counts or percentages, give --normalize")]
    NotNormalized(Error),
    /// They sum to about 1, or to less.
    #[error("{0}; correct these rows, or add those that are missing")]
    WrongSum(Error),
    #[error(
        "this set needs a model with intervals, as in a table with the columns `lower,upper`; if they have other names, give --column lower=NAME and --column upper=NAME. For the same margin on every probability, give --set linf"
    )]
    NoIntervals,
    #[error("this set needs a model file with an `idoutcome` column")]
    NoOutcomes,
    #[error("{flag} names `{name}`, which is no state of the model{}", list_labels(labels))]
    UnknownStates { flag: &'static str, name: String, labels: Vec<String> },
    /// The model was read before the goal was known.
    #[error(
        "{flag} names {state}, but the done rows that lead there were sent to an added end; read the \
         model again with --terminal"
    )]
    Bypassed { flag: &'static str, state: Label },
    /// A deep learner was given a set that needs several next states.
    #[error(
        "{0}\nGive --draws and --randomize, so that the set has next states to choose among. With one \
         draw, give --perturb actions, a ball with --constraint free or zero-sum, or --set \
         contamination with --support all."
    )]
    NotLearnable(Error),
    #[error("no convergence after {iterations} iterations: {remaining}; {cause}")]
    NoConvergence { iterations: usize, remaining: RemainingError, cause: StopCause },
}

fn list_labels(labels: &[String]) -> String {
    if labels.is_empty() {
        String::new()
    } else {
        format!("; its labels are {}", labels.join(", "))
    }
}

/// Why a planner stopped before its values were usable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StopCause {
    #[error("rounding or a numeric step keeps it from falling")]
    PrecisionLimit,
    #[error("raise --max-iterations")]
    IterationCap,
    #[error("it has stopped falling, so try --method auto")]
    Stalled,
}

/// Settings that are malformed, or that make no sense together.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum UsageError {
    /// The first setting would be ignored without the second.
    #[error("{0} needs {1}")]
    Needs(&'static str, &'static str),
    #[error("{0} cannot be used with {1}")]
    Conflict(&'static str, &'static str),
    #[error("give --discount, which may be 1, or one of the goals --reach, --until and --average")]
    NoDiscount,
    #[error(
        "--reach takes no regularizer and no reward radius: a probability has no rewards to set them against"
    )]
    PenaltyOnProbability,
    #[error("--constraint free and zero-sum are for norm balls: l1, l2, linf or lp:P")]
    ConstraintWithoutBall,
    #[error("--support needs --constraint simplex: the others reach every state")]
    SupportWithoutSimplex,
    #[error(
        "--worst-case needs --constraint simplex: the others' worst cases are not distributions"
    )]
    WorstCaseWithoutSimplex,
    #[error(
        "--set kl, chi2 and cvar have no power over the actions, because they give no probability to \
         what has none: give contamination or a norm ball"
    )]
    NoPowerOverActions,
    #[error("--rect s needs a budget to share: a norm ball, kl or chi2")]
    NoBudgetToShare,
    /// The model file gives the set, so this setting has no meaning.
    #[error("--set interval and outcomes take no {0}: the model file gives the set")]
    SetIsInModelFile(&'static str),
    #[error("--reward-radius and the --radii file both give a reward radius")]
    TwoRewardRadii,
    #[error("--radii and --weights need a model whose states have ids")]
    FilesWithoutModel,
    #[error("a rover that slips is mars-rover:SLIP, as in mars-rover:0.2")]
    MalformedRover,
    #[error("a Garnet is garnet:STATES,ACTIONS,SUCCESSORS,SEED, as in garnet:100,4,10,0")]
    MalformedGarnet,
    #[error("--column names the {0} twice; join the columns of one id with NAME+NAME")]
    RepeatedRole(Role),
    /// With the reader's message.
    #[error("{0}")]
    UnknownEncoding(String),
}
