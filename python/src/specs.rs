//! From keywords to the library's descriptions.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::pybacked::PyBackedBytes;
use r2mdp::prelude::*;
use r2mdp::problem::*;

use crate::call::Call;
use crate::failure::{Failure, Result};
use crate::model::policy_of;
use crate::plug_ins;

impl Call<'_> {
    /// The keywords that also apply to the tables beside a model.
    pub fn tables(&self) -> Result<ReadSpec> {
        let tables: BTreeMap<PathBuf, PyBackedBytes> = self.or_default("tables")?;
        let in_memory =
            tables.into_iter().map(|(name, bytes)| (name, Arc::from(&*bytes))).collect();
        let column = |(role, name): (String, String)| Ok((role.parse()?, name));
        let columns: BTreeMap<String, String> = self.or_default("column")?;
        Ok(ReadSpec {
            in_memory,
            column: columns.into_iter().map(column).collect::<Result<_>>()?,
            encoding: self.get("encoding")?,
            normalize: self.or_default("normalize")?,
            ..ReadSpec::default()
        })
    }

    pub fn reading(&self) -> Result<ReadSpec> {
        Ok(ReadSpec {
            axes: self.choice("axes")?,
            terminal: self.or_default("terminal")?,
            reward_file: self.get("reward_file")?,
            rewards: self.get("rewards")?,
            minimize: self.or_default("minimize")?,
            ignores_rewards: self.or_default("ignores_rewards")?,
            start: self.get("start")?,
            zero_rows: self.choice("zero_rows")?,
            ..self.tables()?
        })
    }

    pub fn problem(&self, model: Option<&Mdp>) -> Result<ProblemSpec> {
        let needs_model =
            |what| model.ok_or_else(|| Failure::usage(format!("{what} needs a model")));
        let mut own_regularizer = plug_ins::regularizer(self)?;
        if let Some((temperature, reference)) = self.get::<(f64, Vec<f64>)>("kl_reference")? {
            let reference = policy_of(needs_model("a reference policy")?, &reference)?;
            own_regularizer = Some(Arc::new(Kl::new(temperature)?.with_reference(reference)));
        }
        let mut own_set = plug_ins::set(self)?;
        if let Some((radius, near)) = self.get::<(f64, Vec<Vec<(usize, f64)>>)>("wasserstein")? {
            let near = |state: usize| near.get(state).into_iter().flatten().copied();
            let ball = Wasserstein::new(needs_model("a Wasserstein ball")?, radius, near)?;
            own_set = Some(Arc::new(match self.choice("rect")? {
                Some(RectangularityName::State) => ball.with_rectangularity(Rectangularity::State),
                _ => ball,
            }));
        }
        let uncertainty = UncertaintySpec {
            set: if own_set.is_some() { Some(SetName::Own) } else { self.choice("set")? },
            own_set: own_set.map(Own),
            constraint: self.choice("constraint")?,
            rect: self.choice("rect")?,
            support: self.choice("support")?,
            transition_radius: self.get("transition_radius")?,
            reward_radius: self.get("reward_radius")?,
            reward_set: self.choice("reward_set")?,
            radii: self.get("radii")?,
            weights: self.get("weights")?,
            conic: self.or_default("conic")?,
            perturb: self.choice("perturb")?,
        };
        Ok(ProblemSpec {
            regularizer: self.choice("regularizer")?,
            temperature: self.get("temperature")?,
            own_regularizer: own_regularizer.map(Own),
            uncertainty,
        })
    }

    pub fn plan(&self, model: &Mdp) -> Result<PlanSpec> {
        let usual = SolverSpec::default();
        Ok(PlanSpec {
            problem: self.problem(Some(model))?,
            goal: GoalSpec {
                reach: self.get("reach")?,
                avoid: self.get("avoid")?,
                until: self.get("until")?,
                average: self.or_default("average")?,
                allow_infinite: self.or_default("allow_infinite")?,
                optimistic: self.or_default("optimistic")?,
            },
            discount: self.get("discount")?,
            horizon: self.get("horizon")?,
            solver: SolverSpec {
                method: self.choice("method")?.unwrap_or(usual.method),
                evaluation_steps: self.get("evaluation_steps")?,
                relative: self.or_default("relative")?,
                max_iterations: self.get("max_iterations")?.unwrap_or(usual.max_iterations),
                ..self.accuracy()?
            },
            q_values: self.or_default("q_values")?,
            occupancy: self.or_default("occupancy")?,
            worst_case: self.or_default("worst_case")?,
        })
    }

    /// The solver's keywords that also apply to a log.
    pub fn accuracy(&self) -> Result<SolverSpec> {
        let (tolerance, threads) = (self.get("tolerance")?, self.get("threads")?);
        Ok(SolverSpec { tolerance, threads, ..SolverSpec::default() })
    }

    pub fn logged(&self) -> Result<LoggedSpec> {
        Ok(LoggedSpec {
            confidence: self.get("confidence")?,
            states: self.get("states")?,
            actions: self.get("actions")?,
            reward_range: self.get::<[f64; 2]>("reward_range")?.map(Into::into),
            hedge: self.get("hedge")?,
            successors: self.get("successors")?,
        })
    }

    pub fn q_learning(&self) -> Result<QLearningSpec> {
        Ok(QLearningSpec {
            steps: self.required("steps")?,
            seed: self.or_default("seed")?,
            double: self.or_default("double")?,
            step_size: self.schedule("step_size")?,
            exploration: self.schedule("exploration")?,
            time_limit: self.get("time_limit")?,
        })
    }

    /// The `base` settings, with the changes that the keywords make.
    pub fn dqn(&self, mut base: DqnSettings) -> Result<DqnSettings> {
        macro_rules! overwrite {
            ($read:ident: $($field:ident),+) => {$(
                if let Some(value) = self.$read(stringify!($field))? {
                    base.$field = value;
                }
            )+};
        }
        overwrite!(get: steps, seed, discount, hidden, rescale, exploration_hold, warm_up, update_every);
        overwrite!(get: batch_size, capacity, target_every, target_share, uncertain_ends, time_limit);
        overwrite!(get: validate_every, validation_episodes, draws, n_steps, huber, max_gradient_norm);
        overwrite!(schedule: learning_rate, exploration);
        match base.steps {
            0 => Err(UsageError::Needs("--steps", "a number of at least 1").into()),
            _ => Ok(base),
        }
    }
}
