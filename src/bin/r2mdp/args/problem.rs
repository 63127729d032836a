//! The flags that describe a problem.

use std::path::PathBuf;

use r2mdp::problem::{
    ConstraintName, PerturbName, ProblemSpec, RectangularityName, RegularizerName, SetName,
    SupportName, UncertaintySpec,
};

use super::choice::choice;

pub const MODEL_HELP: &str = "A CSV, .npz, .umb, .drn or .tra file, - for standard input, or a built-in: maze, episodic-maze, `mars-rover[:SLIP]`, or \
                              `garnet[:STATES,ACTIONS,SUCCESSORS,SEED]`";

#[derive(clap::Args)]
#[command(next_help_heading = "The problem")]
pub struct DiscountArgs {
    /// The weight of the next step's value, from 0 to below 1
    #[arg(long, alias = "gamma", value_name = "G", allow_hyphen_values = true)]
    pub discount: f64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The problem")]
pub struct ProblemArgs {
    /// A penalty on the policy, which makes it random
    #[arg(long, value_parser = choice::<RegularizerName>())]
    regularizer: Option<RegularizerName>,

    /// The regularizer's weight [default: 1]
    #[arg(long, value_name = "T", requires = "regularizer", allow_hyphen_values = true)]
    temperature: Option<f64>,

    /// What nature may do: a ball (l1, l2, linf, lp:P), a divergence (kl, chi2),
    /// contamination, cvar, or what the model file gives (interval, outcomes)
    #[arg(long)]
    set: Option<SetName>,

    /// What nature changes within the set [default: transitions]
    #[arg(long, requires = "set", value_parser = choice::<PerturbName>())]
    perturb: Option<PerturbName>,

    /// What a ball may add to the transition probabilities [default: simplex]
    #[arg(long, requires = "set", value_parser = choice::<ConstraintName>())]
    constraint: Option<ConstraintName>,

    /// How nature's budget is shared [default: sa]
    #[arg(long, requires = "set", value_parser = choice::<RectangularityName>())]
    rect: Option<RectangularityName>,

    /// Where nature may lead, within the simplex [default: nominal]
    #[arg(long, requires = "set", value_parser = choice::<SupportName>())]
    support: Option<SupportName>,

    /// The size of the set around the transitions, or around the action [default: 0]
    #[arg(long, value_name = "RADIUS", requires = "set", allow_hyphen_values = true)]
    transition_radius: Option<f64>,

    /// The radius of the interval, or with --rect s of the ball, around the rewards [default: 0]
    #[arg(long, value_name = "RADIUS", requires = "set", allow_hyphen_values = true)]
    reward_radius: Option<f64>,

    /// The reward ball's norm, if it differs from --set. It matters only with --rect s
    #[arg(long, value_name = "SET", requires = "set", value_parser = SetName::parse_ball)]
    reward_set: Option<SetName>,

    /// Radii that vary: a CSV file of `idstate[,idaction],transition_radius[,reward_radius]`
    #[arg(long, value_name = "FILE", requires = "set", conflicts_with = "transition_radius")]
    radii: Option<PathBuf>,

    /// Weights for a ball's norm: a CSV file of `[idstatefrom,idaction,]idstateto,weight`
    #[arg(long, value_name = "FILE", requires = "set")]
    weights: Option<PathBuf>,

    /// Call a conic solver for every backup: the paper's slow baseline, as a check
    #[arg(long, requires = "set")]
    conic: bool,
}

impl ProblemArgs {
    pub fn spec(&self) -> ProblemSpec {
        let uncertainty = UncertaintySpec {
            set: self.set,
            own_set: None,
            constraint: self.constraint,
            rect: self.rect,
            support: self.support,
            transition_radius: self.transition_radius,
            reward_radius: self.reward_radius,
            reward_set: self.reward_set,
            radii: self.radii.clone(),
            weights: self.weights.clone(),
            conic: self.conic,
            perturb: self.perturb,
        };
        ProblemSpec {
            regularizer: self.regularizer,
            temperature: self.temperature,
            own_regularizer: None,
            uncertainty,
        }
    }
}
