//! The training loop of Double DQN: act, store the transition, update and validate.

use super::data::batch::Batch;
use super::data::collector::Collector;
use super::data::draws::Draws;
use super::data::replay_buffer::ReplayBuffer;
use super::data::sampler::checked_sample;
use super::data::scaling::Scaling;
use super::dqn::agent::Agent;
use super::dqn::backups::max_constant_term;
use super::dqn::divergence::Divergence;
use super::dqn::sampled_operator::SampledOperator;
use super::dqn::settings::DqnSettings;
use super::dqn::update::Update;
use super::fingerprint::{Fingerprint, plug_in_fingerprints};
use super::history::{Counters, Mean, Validation};
use super::nn::device::Device;
use super::nn::layers::Layers;
use super::nn::loss::Minibatch;
use super::nn::networks::{AdamStep, Network, Networks, Parameters};
use super::plug_ins::{PlugIns, UpdateRule};
use super::stream::Stream;
use crate::env::{Observable, play_within};
use crate::error::{Result, brief};
use crate::learn::common::divergence::MAX_VALUE_GROWTH;
use crate::real::Real;

const DEFAULT_TIME_LIMIT: u64 = 1_000;

/// Everything that a run is started with, other than its environment.
#[derive(Clone)]
pub(super) struct TrainerConfig<'a, T: Real> {
    pub(super) settings: DqnSettings,
    pub(super) plug_ins: PlugIns<'a, T>,
    pub(super) device: Device,
}

pub(super) struct Trainer<'a, E: Observable<T> + ?Sized, T: Real> {
    pub(super) environment: &'a E,
    pub(super) settings: DqnSettings,
    pub(super) operator: SampledOperator<'a, T>,
    pub(super) rule: UpdateRule<'a>,
    pub(super) plug_in_fingerprints: Vec<Fingerprint>,
    pub(super) layers: Layers,
    pub(super) scaling: Scaling,
    pub(super) networks: Box<dyn Networks + Send>,
    pub(super) replay_buffer: ReplayBuffer,
    /// `None` if each step has only its own next state.
    pub(super) draws: Option<Draws>,
    pub(super) collector: Collector<E::State>,
    pub(super) counters: Counters,
    pub(super) history: Vec<Validation>,
    /// The online network's weights at the [`best_step`](Self::best_step).
    pub(super) best_weights: Option<Vec<f32>>,
}

impl<'a, E: Observable<T> + ?Sized, T: Real> Trainer<'a, E, T> {
    pub(super) fn new(config: TrainerConfig<'a, T>, environment: &'a E) -> Result<Self> {
        let TrainerConfig { settings, plug_ins, device } = config;
        let rule = plug_ins.update_rule();
        settings.check()?;
        let (features, actions) = (environment.features(), environment.actions());
        let layers = Layers::new(features, &settings.hidden, actions, settings.batch_size)?;
        let fixed_start = Collector::start(environment, 0, 0)?;
        let operator = SampledOperator::new(
            plug_ins.operator,
            &settings,
            environment,
            fixed_start.observation(),
        )?;
        let draws = (settings.draws > 1).then(|| {
            Draws::new(
                settings.draws,
                operator.draws_all_actions(),
                settings.capacity,
                [features, actions],
            )
        });
        let rows = (settings.batch_size * settings.n_steps)
            .saturating_mul(draws.as_ref().map_or(1, Draws::group_size));
        // The networks evaluate all the draws of a batch at once.
        Layers::new(features, &settings.hidden, actions, rows)?;
        let plug_in_fingerprints =
            plug_in_fingerprints(&operator, fixed_start.observation(), settings.draws)?;
        let weights = layers.initial_weights(&mut Stream::Weights.at(settings.seed, 0));
        Ok(Self {
            environment,
            operator,
            rule,
            plug_in_fingerprints,
            scaling: Scaling::of(environment, settings.rescale)?,
            networks: device.load(&layers, Parameters::untrained(weights))?,
            replay_buffer: ReplayBuffer::new("replay", settings.capacity, features, actions),
            draws,
            collector: Collector::start(environment, settings.seed, 0)?,
            counters: Counters::default(),
            history: Vec::new(),
            best_weights: None,
            layers,
            settings,
        })
    }

    /// Takes one step in the environment, and then updates and validates if they are due.
    pub(super) fn step(&mut self) -> Result<()> {
        self.collect_transition()?;
        let (steps, settings) = (self.counters.steps, &self.settings);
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

    /// The networks' weights and Adam's moments. Fails if any of them has overflowed.
    pub(super) fn parameters(&self) -> Result<Parameters> {
        let all = self.networks.parameters()?;
        for numbers in [&all.online, &all.target, &all.moments[0], &all.moments[1]] {
            self.divergence().check_finite("a weight or its gradient", numbers)?;
        }
        Ok(all)
    }

    /// The agent with these weights, at which the estimate of N(v) was `value_norm`.
    pub(super) fn agent(&self, weights: Vec<f32>, value_norm: Option<f64>) -> Agent {
        let (layers, scaling) = (self.layers.clone(), self.scaling.clone());
        Agent { layers, scaling, weights, discount: Some(self.settings.discount), value_norm }
    }

    pub(super) fn current_agent(&self) -> Result<Agent> {
        Ok(self.agent(self.parameters()?.online, self.operator.value_norm.map(T::as_f64)))
    }

    fn collect_transition(&mut self) -> Result<()> {
        let input = self.scaling.inputs([self.collector.observation().features]);
        let action = self.choose_action(&input)?;
        let result = self.collector.step(self.environment, action)?;
        let transition = self.collector.last_transition(&result);
        self.rule
            .sampler
            .insert(self.replay_buffer.add(self.counters.steps, transition), &transition);
        if let Some(draws) = &mut self.draws {
            let random = &mut Stream::Draws.at(self.settings.seed, self.counters.steps);
            draws.add(self.counters.steps, (self.environment, &self.collector, &result), random)?;
        }

        let sizes = input.iter().map(|&x| f64::from(x)).chain([result.reward]).map(f64::abs);
        self.counters.max_reward_or_input = sizes.fold(self.counters.max_reward_or_input, f64::max);
        self.counters.steps += 1;
        let ends = result.done || self.collector.actions.len() as u64 >= self.time_limit();
        if self.settings.n_steps > 1 {
            self.replay_buffer.set_continues(!ends);
        }
        if ends {
            self.counters.returns.add(self.collector.total_reward);
            self.counters.episodes += 1;
            self.collector =
                Collector::start(self.environment, self.settings.seed, self.counters.episodes)?;
        }
        Ok(())
    }

    /// The ε-greedy action in the collector's state, whose scaled features are `input`.
    fn choose_action(&mut self, input: &[f32]) -> Result<usize> {
        let (steps, seed) = (self.counters.steps, self.settings.seed);
        let observation = self.collector.observation();
        // All the steps of one hold draw the same random numbers, and so explore in the same way.
        let hold = self.settings.exploration_hold;
        let (mut random, hold_start) =
            (Stream::Exploration.at(seed, steps / hold), steps - steps % hold);
        let explores = random.chance(self.settings.exploration.at(hold_start, hold_start));
        if explores || steps < self.settings.warm_up {
            let index = random.below(observation.allowed_actions().count());
            return Ok(observation.allowed_actions().nth(index).unwrap_or_default());
        }
        let q = self.networks.q_values(Network::Online, input)?;
        self.divergence().check_finite("a q-value", &q)?;
        self.operator.greedy_action(observation, &q, &mut Stream::Action.at(seed, steps))
    }

    fn update(&mut self) -> Result<()> {
        let (settings, count, divergence) =
            (&self.settings, self.counters.updates, self.divergence());
        let (stored, random) =
            (self.replay_buffer.len(), &mut Stream::Batch.at(settings.seed, count));
        let (slots, weights) =
            checked_sample(&mut *self.rule.sampler, stored, settings.batch_size, random)?;
        let batch =
            &Batch::new(&self.replay_buffer, self.draws.as_ref(), slots.clone(), settings.n_steps);
        let inputs = self.scaling.inputs(batch.sampled().map(|it| it.observation.features));
        let next_inputs =
            &self.scaling.inputs(batch.transitions.iter().map(|it| it.next_observation.features));
        self.networks.prefetch(&inputs, next_inputs)?;

        let mut update = Update {
            batch,
            networks: &mut *self.networks,
            scaling: &self.scaling,
            backups: &mut self.operator,
            divergence,
            count,
            random: Stream::Target.at(settings.seed, count),
            next_inputs,
            next_q: None,
            has_asked_set: false,
        };
        let targets = self.rule.target.targets(&mut update)?;
        let targets = update.combine(&targets)?;
        self.check_divergence(batch, &targets)?;

        let minibatch = Minibatch {
            inputs,
            actions: batch.sampled().map(|it| it.action).collect(),
            targets: targets.iter().map(|&target| target as f32).collect(),
            weights,
            huber: settings.huber.map(|threshold| threshold as f32),
        };
        let (learning_rate, max_gradient_norm) =
            (divergence.learning_rate, settings.max_gradient_norm);
        let step = AdamStep { learning_rate, count: count + 1, max_gradient_norm };
        let fit = self.networks.gradient_step(&minibatch, step)?;
        divergence.check_finite("the loss", &[fit.loss])?;
        let errors = Vec::from_iter(fit.errors.into_iter().map(f64::from));
        self.rule.target.feedback(&errors);
        for (slot, error) in slots.into_iter().zip(errors) {
            self.rule.sampler.feedback(slot, error);
        }
        self.counters.losses.add(fit.loss.into());
        self.counters.updates += 1;
        if self.counters.updates.is_multiple_of(self.settings.target_every) {
            self.networks.polyak_update(self.settings.target_share as f32)?;
        }
        Ok(())
    }

    fn validate(&mut self) -> Result<()> {
        let (agent, environment) = (self.current_agent()?, self.environment);
        let seed = Stream::Validation.at(self.settings.seed, 0).bits();
        let (episodes, limit) = (self.settings.validation_episodes, Some(self.time_limit()));
        let totals = play_within(environment, episodes, seed, limit, |state, _| {
            agent.act(environment, state)
        })?;
        let mut mean = Mean::default();
        totals.into_iter().for_each(|total| mean.add(total.as_f64()));
        let validation_return = mean.take();
        let Counters { steps, updates, episodes, .. } = self.counters;
        self.history.push(Validation {
            steps,
            updates,
            episodes,
            training_return: self.counters.returns.take(),
            validation_return,
            loss: self.counters.losses.take(),
            value_norm: self.operator.value_norm.map(T::as_f64),
        });
        if self.best_step() == Some(steps) {
            self.best_weights = Some(agent.weights);
        }
        Ok(())
    }

    /// The step of the best validation, or the latest such step if several tie. Validations before the
    /// first update do not count.
    pub(super) fn best_step(&self) -> Option<u64> {
        let trained = self.history.iter().filter(|point| point.updates > 0);
        let returns = trained.filter_map(|point| Some((point.validation_return?, point.steps)));
        returns.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// Fails if a target is far larger than the rewards and constant terms could add up to. The inputs
    /// count as rewards here, because an untrained network's q-values grow with its inputs.
    fn check_divergence(&self, batch: &Batch, targets: &[f64]) -> Result<()> {
        let largest = targets.iter().map(|target| target.abs()).fold(0.0, f64::max);
        let per_step = largest * (1.0 - self.settings.discount) / MAX_VALUE_GROWTH;
        let excess = per_step - self.counters.max_reward_or_input.max(1.0);
        let sampled = || Vec::from_iter(batch.sampled().copied());
        if excess <= 0.0 || excess <= max_constant_term(&self.operator, &sampled())? {
            return Ok(());
        }
        let size = brief(largest);
        let symptom = format!("a value has grown to {size}, far more than the rewards explain");
        Err(self.divergence().error(symptom))
    }

    fn divergence(&self) -> Divergence {
        let Counters { steps: step, updates, .. } = self.counters;
        let learning_rate = self.settings.learning_rate.at(updates, updates);
        Divergence { step, learning_rate, radius: self.operator.transition_radius }
    }
}
