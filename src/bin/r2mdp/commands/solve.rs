//! `r2mdp solve`.

use super::planning::Planning;
use crate::output::failure::Failure;

const EXAMPLES: &str = "\
Examples:
  The ordinary optimum:
    r2mdp solve maze --discount 0.9

  The best total of an episode, and the best plan for ten steps:
    r2mdp solve episodic-maze --discount 1
    r2mdp solve maze --discount 1 --horizon 10

  The chance of reaching a state if the transitions may be off, and the reward for each step:
    r2mdp solve mars-rover:0.1 --reach 92 --set l1 --transition-radius 0.2
    r2mdp solve garnet --average

  A softer policy, by an entropy bonus:
    r2mdp solve maze --discount 0.9 --regularizer shannon --temperature 0.5

  The best policy if each pair's transitions may be off by 0.2 in l1, and the model that is worst:
    r2mdp solve model.csv --discount 0.9 --set l1 --transition-radius 0.2 --worst-case worst.csv

  One KL budget for all of a state's actions:
    r2mdp solve model.csv --discount 0.9 --set kl --rect s --transition-radius 0.1

  R²: the best policy against the worst rewards and transitions in an l2 ball for each state:
    r2mdp solve model.csv --discount 0.9 --set l2 --rect s --constraint free \\
        --transition-radius 0.001 --reward-radius 0.1

  Radii that differ by pair, with the answer as JSON and the policy in a file:
    r2mdp solve model.csv --discount 0.9 --set l1 --constraint zero-sum --radii radii.csv \\
        --json --output policy.csv

  A table whose columns have names of its own, with the rewards in a second file:
    r2mdp solve moves.csv --discount 0.9 --column state=room --column next=new_room \\
        --reward-file rewards.csv --start hall

  A policy from a log of observed steps, and what it is guaranteed to earn:
    r2mdp solve log.csv --from-samples --discount 0.9 --reward-range -1:5 --output policy.csv

A model file has one row for each transition. A state with no rows is terminal:
    state,action,next_state,probability,reward
    0,0,0,0.75,1
    0,0,1,0.25,5";

/// Find the optimal values and policy
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Solve {
    #[command(flatten)]
    planning: Planning,
}

impl Solve {
    pub fn run(self) -> Result<(), Failure> {
        if self.planning.from_samples {
            return self.planning.run_from_samples(|planner, samples| Ok(planner.solve(samples)?));
        }
        let model = self.planning.load()?;
        self.planning.run(&model, None)
    }
}
