//! Saving a whole run, and going on from there.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::actor::Actor;
use super::archive::{Archive, damaged};
use super::history::Tally;
use super::network::Parameters;
use super::replay::Replay;
use super::run::Run;
use super::{Device, DqnSettings, Validation};
use crate::env::Observable;
use crate::error::{Error, Result};
use crate::real::Real;

const KIND: &str = "checkpoint";

#[derive(Serialize, Deserialize)]
struct Header {
    settings: DqnSettings,
    /// What can be said of the environment by name.
    environment: Value,
    tally: Tally,
    value_norm: Option<f64>,
    has_best: bool,
}

impl<E: Observable<T> + ?Sized, T: Real> Run<'_, E, T> {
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
            networks.into_iter().chain(self.best.iter().map(|best| ("best", best)))
        {
            archive.put_network(name, layers, weights);
        }
        self.replay.save(layers, &mut archive);
        Validation::save(&self.history, &mut archive);
        archive.put("episode.actions", &[self.actor.actions.len()], &self.actor.actions);
        if self.objective.value_norm.is_some() {
            let memory = self.objective.estimator.save().ok_or_else(|| {
                Error::unsupported(
                    "the norm estimator cannot be saved: give it `save` and `restore`",
                )
            })?;
            archive.put("estimator", &[memory.len()], &memory);
        }
        for (name, numbers) in self.fingerprints()? {
            archive.put(&fingerprint_tensor(name), &[numbers.len()], &numbers);
        }
        let header = Header {
            settings: self.settings.clone(),
            environment: self.describe_environment(),
            tally: self.tally,
            value_norm: self.objective.value_norm.map(T::as_f64),
            has_best: self.best.is_some(),
        };
        archive.write(path, KIND, header)
    }

    /// Puts a new run where the checkpoint's was.
    pub(super) fn restore(&mut self, path: &Path, device: Device) -> Result<()> {
        let (archive, header) = Archive::read::<Header>(path, KIND)?;
        self.check_same_run(&archive, &header)?;
        let (layers, tally) = (&self.layers, header.tally);
        if tally.updates.max(tally.episodes) > tally.steps {
            return Err(damaged("it has more updates or episodes than steps"));
        }
        let network = |name: &str| archive.network(name, layers);
        let moments = [network("adam.mean")?, network("adam.square")?];
        let parameters =
            Parameters { online: network("online")?, target: network("target")?, moments };
        self.networks = device.load(layers, parameters)?;
        self.best = header.has_best.then(|| network("best")).transpose()?;
        let kept = tally.steps.min(self.settings.capacity as u64) as usize;
        self.replay = Replay::restore(&archive, layers, kept, |state| self.objective.fits(state))?;
        self.history = Validation::restore(&archive)?;
        self.actor = Actor::start(self.environment, self.settings.seed, tally.episodes)?;
        self.actor.retrace(self.environment, &archive.list("episode.actions")?)?;
        if let Some(value_norm) = &mut self.objective.value_norm {
            *value_norm = T::of(header.value_norm.ok_or_else(|| damaged("it has no value norm"))?);
            if !self.objective.estimator.restore(&archive.list("estimator")?) {
                return Err(Error::mismatch("the norm estimator cannot restore what it holds"));
            }
        }
        self.tally = tally;
        Ok(())
    }

    fn check_same_run(&self, archive: &Archive, header: &Header) -> Result<()> {
        let saved = DqnSettings { steps: self.settings.steps, ..header.settings.clone() };
        check_same_fields(&serde_json::json!(saved), &serde_json::json!(self.settings))?;
        check_same_fields(&header.environment, &self.describe_environment())?;
        for (name, numbers) in self.fingerprints()? {
            // Loose enough for the last bit of another machine's sine or logarithm.
            let epsilon =
                if name == "environment" { f32::EPSILON.into() } else { T::epsilon().as_f64() };
            let same = |(a, b): (&f64, &f64)| {
                a == b
                    || (a.is_nan() && b.is_nan())
                    || (a - b).abs() <= (8.0 * epsilon).max(1e-9) * b.abs()
            };
            let saved: Vec<f64> = archive.list(&fingerprint_tensor(name))?;
            if saved.len() != numbers.len() || !saved.iter().zip(&numbers).all(same) {
                return Err(Error::mismatch(format!(
                    "the checkpoint is of a run with another {name}"
                )));
            }
        }
        match header.tally.steps <= self.settings.steps {
            true => Ok(()),
            false => Err(Error::mismatch(format!(
                "the checkpoint is at step {}, past the {} steps that are asked for",
                header.tally.steps, self.settings.steps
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

    fn fingerprints(&self) -> Result<Vec<(&'static str, Vec<f64>)>> {
        let mut environment = Actor::fingerprint(self.environment)?;
        let scaling = self.scaling.centres.iter().chain(&self.scaling.scales);
        environment.extend(scaling.map(|&number| f64::from(number)));
        Ok([vec![("environment", environment)], self.objective.fingerprints.clone()].concat())
    }
}

fn fingerprint_tensor(name: &str) -> String {
    format!("fingerprint.{}", name.replace(' ', "_"))
}

/// Only the saved fields count, so that an environment may gain a parameter.
fn check_same_fields(saved: &Value, given: &Value) -> Result<()> {
    match saved.as_object().into_iter().flatten().find(|&(name, saved)| *saved != given[name]) {
        Some((name, saved)) => Err(Error::mismatch(format!(
            "the checkpoint is of a run with {name} {saved}, not {}",
            given[name]
        ))),
        None => Ok(()),
    }
}
