//! Saving a trainer to a checkpoint, and restoring it.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::archive::{Archive, damaged};
use super::data::collector::Collector;
use super::dqn::settings::DqnSettings;
use super::fingerprint::{Fingerprint, environment_fingerprint};
use super::history::{Counters, Validation};
use super::nn::device::Device;
use super::nn::networks::Parameters;
use super::plug_ins::UpdateRule;
use super::trainer::Trainer;
use crate::env::Observable;
use crate::error::{Error, Result};
use crate::real::Real;

const KIND: &str = "checkpoint";
/// The plug-ins that may have a memory, each with its name and its tensor.
const ESTIMATOR: (&str, &str) = ("norm estimator", "estimator");
const TARGET: (&str, &str) = ("target", "plug_in.target");
const SAMPLER: (&str, &str) = ("sampler", "plug_in.sampler");

#[derive(Serialize, Deserialize)]
struct Header {
    settings: DqnSettings,
    /// The environment's sizes, time limit and parameters.
    environment: Value,
    #[serde(rename = "tally")]
    counters: Counters,
    value_norm: Option<f64>,
    has_best: bool,
}

impl<E: Observable<T> + ?Sized, T: Real> Trainer<'_, E, T> {
    pub(super) fn save(&self, path: &Path) -> Result<()> {
        let (mut archive, layers) = (Archive::default(), &self.layers);
        let Parameters { online, target, moments: [means, squares] } = &self.parameters()?;
        let networks = [
            ("online", online),
            ("target", target),
            ("adam.mean", means),
            ("adam.square", squares),
        ];
        for (name, weights) in
            networks.into_iter().chain(self.best_weights.iter().map(|best| ("best", best)))
        {
            layers.save_weights(&mut archive, name, weights);
        }
        self.replay_buffer.save(&mut archive);
        self.draws.iter().for_each(|draws| draws.save(&mut archive));
        Validation::save(&self.history, &mut archive);
        archive.put("episode.actions", &[self.collector.actions.len()], &self.collector.actions);
        let UpdateRule { target, sampler, is_own } = &self.rule;
        let memories = [
            (ESTIMATOR, self.operator.value_norm.map(|_| self.operator.estimator.save())),
            (TARGET, is_own[0].then(|| target.save())),
            (SAMPLER, is_own[1].then(|| sampler.save())),
        ];
        for ((name, key), saved) in memories.into_iter().filter_map(|it| Some((it.0, it.1?))) {
            let reason = || format!("the {name} cannot be saved: give it `save` and `restore`");
            let saved = saved.ok_or_else(|| Error::unsupported(reason()))?;
            archive.put(key, &[saved.len()], &saved);
        }
        for (name, numbers) in self.fingerprints()? {
            archive.put(&fingerprint_key(name), &[numbers.len()], &numbers);
        }
        let header = Header {
            settings: self.settings.clone(),
            environment: self.describe_environment(),
            counters: self.counters,
            value_norm: self.operator.value_norm.map(T::as_f64),
            has_best: self.best_weights.is_some(),
        };
        // A run that release 0.1 could continue stays readable there.
        let is_new = self.settings.has_newer_fields() || is_own.contains(&true);
        archive.write(path, (KIND, if is_new { 2 } else { 1 }), header)
    }

    /// Brings a new trainer to the state that the checkpoint holds.
    pub(super) fn restore(&mut self, path: &Path, device: Device) -> Result<()> {
        let (archive, header) = Archive::read::<Header>(path, KIND)?;
        self.check_same_run(&archive, &header)?;
        let (layers, counters) = (&self.layers, header.counters);
        if counters.updates.max(counters.episodes) > counters.steps {
            return Err(damaged("it has more updates or episodes than steps"));
        }
        let network = |name: &str| layers.restore_weights(&archive, name);
        let moments = [network("adam.mean")?, network("adam.square")?];
        let parameters =
            Parameters { online: network("online")?, target: network("target")?, moments };
        self.networks = device.load(layers, parameters)?;
        self.best_weights = header.has_best.then(|| network("best")).transpose()?;
        self.replay_buffer.restore(&archive, counters.steps, |it| self.operator.is_possible(it))?;
        if self.settings.n_steps > 1 {
            self.replay_buffer.restore_continues(&archive)?;
        }
        if let Some(draws) = &mut self.draws {
            draws.restore(&archive, counters.steps, |it| self.operator.is_possible(it))?;
        }
        self.history = Validation::restore(&archive)?;
        self.collector = Collector::start(self.environment, self.settings.seed, counters.episodes)?;
        self.collector.repeat_actions(self.environment, &archive.list("episode.actions")?)?;
        if let Some(value_norm) = &mut self.operator.value_norm {
            *value_norm = T::of(header.value_norm.ok_or_else(|| damaged("it has no value norm"))?);
            restore_memory(&archive, ESTIMATOR, true, |saved| {
                self.operator.estimator.restore(saved)
            })?;
        }
        let UpdateRule { target, sampler, is_own } = &mut self.rule;
        restore_memory(&archive, TARGET, is_own[0], |saved| {
            target.restore(saved) && has_same_bits(target.save(), saved)
        })?;
        restore_memory(&archive, SAMPLER, is_own[1], |saved| {
            sampler.restore(saved) && has_same_bits(sampler.save(), saved)
        })?;
        self.counters = counters;
        Ok(())
    }

    /// Fails if the checkpoint comes from other settings, another environment or other plug-ins.
    fn check_same_run(&self, archive: &Archive, header: &Header) -> Result<()> {
        let saved = DqnSettings { steps: self.settings.steps, ..header.settings.clone() };
        check_same_fields(&saved.newer_fields(), &self.settings.newer_fields())?;
        check_same_fields(&serde_json::json!(saved), &serde_json::json!(self.settings))?;
        check_same_fields(&header.environment, &self.describe_environment())?;
        for (name, numbers) in self.fingerprints()? {
            // Another machine's sine or logarithm may differ in the last bit.
            let epsilon =
                if name == "environment" { f32::EPSILON.into() } else { T::epsilon().as_f64() };
            let same = |(a, b): (&f64, &f64)| {
                a == b
                    || (a.is_nan() && b.is_nan())
                    || (a - b).abs() <= (8.0 * epsilon).max(1e-9) * b.abs()
            };
            let saved: Vec<f64> = archive.list(&fingerprint_key(name))?;
            if saved.len() != numbers.len() || !saved.iter().zip(&numbers).all(same) {
                return Err(Error::mismatch(format!(
                    "the checkpoint is of a run with another {name}"
                )));
            }
        }
        match header.counters.steps <= self.settings.steps {
            true => Ok(()),
            false => Err(Error::mismatch(format!(
                "the checkpoint is at step {}, past the {} steps that are asked for",
                header.counters.steps, self.settings.steps
            ))),
        }
    }

    fn describe_environment(&self) -> Value {
        let mut description = serde_json::json!({
            "features": self.layers.features(),
            "actions": self.layers.actions(),
            "time_limit": self.time_limit(),
        });
        for (name, value) in self.environment.parameters() {
            description[format!("parameter {name}")] = value.as_f64().into();
        }
        description
    }

    fn fingerprints(&self) -> Result<Vec<Fingerprint>> {
        let environment = environment_fingerprint(self.environment, &self.scaling)?;
        Ok([vec![environment], self.plug_in_fingerprints.clone()].concat())
    }
}

/// Gives a plug-in what it saved. The checkpoint must have that if and only if the plug-in `is_given`.
fn restore_memory(
    archive: &Archive,
    (name, key): (&str, &str),
    is_given: bool,
    restore: impl FnOnce(&[f64]) -> bool,
) -> Result<()> {
    if archive.contains(key) != is_given {
        return Err(Error::mismatch(format!("the checkpoint is of a run with another {name}")));
    } else if is_given && !restore(&archive.list(key)?) {
        return Err(Error::mismatch(format!(
            "the {name} cannot restore what it holds: either its settings differ from the saved ones, or its \
             `restore` does not take back all that `save` gave"
        )));
    }
    Ok(())
}

fn has_same_bits(numbers: Option<Vec<f64>>, saved: &[f64]) -> bool {
    numbers.is_some_and(|it| it.iter().map(|x| x.to_bits()).eq(saved.iter().map(|x| x.to_bits())))
}

fn fingerprint_key(name: &str) -> String {
    format!("fingerprint.{}", name.replace(' ', "_"))
}

/// Only the saved fields are compared, so that an environment may gain a parameter.
fn check_same_fields(saved: &Value, given: &Value) -> Result<()> {
    match saved.as_object().into_iter().flatten().find(|&(name, saved)| *saved != given[name]) {
        Some((name, saved)) => Err(Error::mismatch(format!(
            "the checkpoint is of a run with {name} {saved}, not {}",
            given[name]
        ))),
        None => Ok(()),
    }
}
