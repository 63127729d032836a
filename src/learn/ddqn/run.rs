//! The loop of Double DQN: act, remember, update and validate.

use super::actor::Actor;
use super::history::{Mean, Tally};
use super::network::{Layers, Lesson, Networks, Parameters};
use super::objective::Objective;
use super::replay::{Move, Replay};
use super::senses::Scaling;
use super::{Agent, DoubleDqn, DqnSettings, Stream, Validation};
use crate::env::{Observable, play_within};
use crate::error::{Error, ErrorKind, Result, brief};
use crate::learn::blow_up::MARGIN;
use crate::real::Real;

const DEFAULT_TIME_LIMIT: u64 = 1_000;

pub(super) struct Run<'a, E: Observable<T> + ?Sized, T: Real> {
    pub(super) environment: &'a E,
    pub(super) settings: DqnSettings,
    pub(super) objective: Objective<'a, T>,
    pub(super) layers: Layers,
    pub(super) scaling: Scaling,
    pub(super) networks: Box<dyn Networks + Send>,
    pub(super) replay: Replay,
    pub(super) actor: Actor<E::State>,
    pub(super) tally: Tally,
    pub(super) history: Vec<Validation>,
    /// The weights at the [`best_step`](Self::best_step).
    pub(super) best: Option<Vec<f32>>,
}

impl<'a, E: Observable<T> + ?Sized, T: Real> Run<'a, E, T> {
    pub(super) fn new(learner: DoubleDqn<'a, T>, environment: &'a E) -> Result<Self> {
        let DoubleDqn { settings, plug_ins, device } = learner;
        settings.check()?;
        let (features, actions) = (environment.features(), environment.actions());
        let layers = Layers::new(features, &settings.hidden, actions, settings.batch_size)?;
        let start = Actor::start(environment, 0, 0)?.sight;
        let weights = layers.draw(&mut Stream::Weights.at(settings.seed, 0));
        Ok(Self {
            environment,
            objective: Objective::new(plug_ins, &settings, environment, start.seen())?,
            scaling: Scaling::of(environment, settings.rescale)?,
            networks: device.load(&layers, Parameters::untrained(weights))?,
            replay: Replay::default(),
            actor: Actor::start(environment, settings.seed, 0)?,
            tally: Tally::default(),
            history: Vec::new(),
            best: None,
            layers,
            settings,
        })
    }

    pub(super) fn step(&mut self) -> Result<()> {
        self.act()?;
        let (steps, settings) = (self.tally.steps, &self.settings);
        if steps > settings.warm_up && steps.is_multiple_of(settings.update_every) {
            self.update()?;
        }
        if steps.is_multiple_of(self.settings.validate_every) {
            self.validate()?;
        }
        Ok(())
    }

    pub(super) fn time_limit(&self) -> u64 {
        self.settings.time_limit.or(self.environment.time_limit()).unwrap_or(DEFAULT_TIME_LIMIT)
    }

    /// The networks and the optimizer, unless they have overflowed.
    pub(super) fn parameters(&self) -> Result<Parameters> {
        let all = self.networks.parameters()?;
        for numbers in [&all.online, &all.target, &all.moments[0], &all.moments[1]] {
            self.check_finite("a weight or its gradient", numbers)?;
        }
        Ok(all)
    }

    pub(super) fn agent(&self, weights: Vec<f32>) -> Agent {
        Agent { layers: self.layers.clone(), scaling: self.scaling.clone(), weights }
    }

    fn act(&mut self) -> Result<()> {
        let (steps, seed, state) = (self.tally.steps, self.settings.seed, self.actor.sight.seen());
        let (input, hold) = (self.scaling.inputs([state.features]), self.settings.exploration_hold);
        let (random, began) =
            (&mut Stream::Exploration.at(seed, steps / hold), steps - steps % hold);
        let explores = random.chance(self.settings.exploration.at(began, began));
        let action = if explores || steps < self.settings.warm_up {
            state.actions().nth(random.below(state.actions().count())).unwrap_or_default()
        } else {
            let q = self.networks.online(&input)?;
            self.check_finite("a q-value", &q)?;
            self.objective.choose(state, &q, &mut Stream::Action.at(seed, steps))?
        };
        let outcome = self.actor.take(self.environment, action)?;
        let step = self.actor.last_move(&outcome);
        self.replay.put((steps % self.settings.capacity as u64) as usize, step);
        let signals = input.iter().map(|&x| f64::from(x)).chain([step.reward]);
        self.tally.largest_signal = signals.map(f64::abs).fold(self.tally.largest_signal, f64::max);
        self.tally.steps += 1;
        if outcome.ends || self.actor.actions.len() as u64 >= self.time_limit() {
            self.tally.returns.add(self.actor.total_reward);
            self.tally.episodes += 1;
            self.actor = Actor::start(self.environment, seed, self.tally.episodes)?;
        }
        Ok(())
    }

    fn update(&mut self) -> Result<()> {
        let random = &mut Stream::Batch.at(self.settings.seed, self.tally.updates);
        let draw = |_| self.replay.get(random.below(self.replay.len()), &self.layers);
        let batch: Vec<Move> = (0..self.settings.batch_size).map(draw).collect();

        let next_inputs = self.scaling.inputs(batch.iter().map(|step| step.to.features));
        let next_q = self.networks.both(&next_inputs)?;
        next_q.iter().try_for_each(|q| self.check_finite("a q-value", q))?;
        let targets = self.objective.targets(&batch, &next_q)?;
        self.check_size(&batch, &targets)?;

        let loss = self.networks.fit(&Lesson {
            inputs: &self.scaling.inputs(batch.iter().map(|step| step.from.features)),
            actions: &batch.iter().map(|step| step.action).collect::<Vec<_>>(),
            targets: &targets.iter().map(|target| target.as_f64() as f32).collect::<Vec<_>>(),
            learning_rate: self.learning_rate(),
            count: self.tally.updates + 1,
        })?;
        self.check_finite("the loss", &[loss])?;
        self.tally.losses.add(loss.into());
        self.tally.updates += 1;
        if self.tally.updates.is_multiple_of(self.settings.target_every) {
            self.networks.follow(self.settings.target_share as f32)?;
        }
        Ok(())
    }

    fn validate(&mut self) -> Result<()> {
        let (agent, environment) = (self.agent(self.parameters()?.online), self.environment);
        let seed = Stream::Validation.at(self.settings.seed, 0).bits();
        let (episodes, limit) = (self.settings.validation_episodes, Some(self.time_limit()));
        let totals = play_within(environment, episodes, seed, limit, |state, _| {
            agent.act(environment, state)
        })?;
        let mut mean = Mean::default();
        totals.into_iter().for_each(|total| mean.add(total.as_f64()));
        let validation_return = mean.take();
        let Tally { steps, updates, episodes, .. } = self.tally;
        self.history.push(Validation {
            steps,
            updates,
            episodes,
            training_return: self.tally.returns.take(),
            validation_return,
            loss: self.tally.losses.take(),
            value_norm: self.objective.value_norm.map(T::as_f64),
        });
        if self.best_step() == Some(steps) {
            self.best = Some(agent.weights);
        }
        Ok(())
    }

    /// The step of the best validation, or of the latest among equals. An untrained network cannot win.
    pub(super) fn best_step(&self) -> Option<u64> {
        let trained = self.history.iter().filter(|point| point.updates > 0);
        let returns = trained.filter_map(|point| Some((point.validation_return?, point.steps)));
        returns.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    fn learning_rate(&self) -> f64 {
        self.settings.learning_rate.at(self.tally.updates, self.tally.updates)
    }

    /// Adam's steps are bounded, so values that diverge may never overflow. They are measured against
    /// the most that rewards and fixed penalties could add up to, or an untrained network could give.
    fn check_size(&self, batch: &[Move], targets: &[T]) -> Result<()> {
        let largest = targets.iter().map(|target| target.as_f64().abs()).fold(0.0, f64::max);
        let per_step = largest * (1.0 - self.settings.discount) / MARGIN;
        let unexplained = per_step - self.tally.largest_signal.max(1.0);
        if unexplained <= 0.0 || unexplained <= self.objective.fixed_size(batch)? {
            return Ok(());
        }
        let size = brief(largest);
        Err(self
            .divergence(format!("a value has grown to {size}, far more than the rewards explain")))
    }

    fn check_finite(&self, what: &str, numbers: &[f32]) -> Result<()> {
        match numbers.iter().find(|number| !number.is_finite()) {
            Some(number) => Err(self.divergence(format!("{what} is {number}"))),
            None => Ok(()),
        }
    }

    fn divergence(&self, symptom: String) -> Error {
        let (step, learning_rate, radius) =
            (self.tally.steps, self.learning_rate(), self.objective.radius);
        ErrorKind::TrainingDiverged { step, symptom, learning_rate, radius }.into()
    }
}
