//! The files of one run.

use std::fs::{self, File, TryLockError};
use std::path::PathBuf;

use serde_json::Value;

use super::recipe::{Recipe, VERSION};
use crate::failure::Failure;
use crate::whole::write_whole;

pub const SETTINGS: &str = "settings.json";
pub const CHECKPOINT: &str = "checkpoint.safetensors";
pub const AGENT: &str = "agent.safetensors";
pub const LOG: &str = "log.csv";
pub const CURVE: &str = "curve.svg";
const SEED_PREFIX: &str = "seed-";

#[derive(Clone)]
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn file(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn of_seed(&self, seed: u64) -> Self {
        Self(self.file(&format!("{SEED_PREFIX}{seed}")))
    }

    /// The seeds that have a run in a folder of their own in here, in order.
    pub fn seeds(&self) -> Vec<u64> {
        let names =
            fs::read_dir(&self.0).into_iter().flatten().flatten().map(|entry| entry.file_name());
        let mut seeds: Vec<u64> = names
            .filter_map(|name| name.to_str()?.strip_prefix(SEED_PREFIX)?.parse().ok())
            .collect();
        seeds.retain(|&seed| self.of_seed(seed).trace_of_a_run().is_some());
        seeds.sort_unstable();
        seeds
    }

    /// One of the files that a run writes, if there is any.
    pub fn trace_of_a_run(&self) -> Option<&'static str> {
        [CHECKPOINT, AGENT, LOG, CURVE, SETTINGS].into_iter().find(|name| self.file(name).exists())
    }

    pub fn refuse(&self, reason: impl std::fmt::Display) -> Failure {
        Failure::in_file(&self.0, reason)
    }

    /// Makes the folder, and keeps other processes out until the file is dropped or this one dies.
    pub fn lock(&self) -> Result<File, Failure> {
        let file = fs::create_dir_all(&self.0)
            .and_then(|()| File::options().create(true).append(true).open(self.file(".lock")));
        let file = file.map_err(|cause| self.refuse(cause))?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => Err(self.refuse("another run is training here now")),
            // Some network file systems have no locks, which is no reason not to train.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(file),
        }
    }

    pub fn read_recipe(&self) -> Result<Recipe, Failure> {
        let path = self.file(SETTINGS);
        let damaged = |cause| Failure::in_file(&path, format!("the file is damaged: {cause}"));
        let bytes = fs::read(&path).map_err(|cause| Failure::in_file(&path, cause))?;
        // An editor may have added a byte-order mark.
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        match serde_json::from_slice::<Value>(bytes).map_err(damaged)?["version"].as_u64() {
            Some(version) if version != VERSION => Err(Failure::in_file(
                &path,
                format!(
                    "its format is version {version}, and this r2mdp reads version {VERSION}: update r2mdp"
                ),
            )),
            _ => serde_json::from_slice(bytes).map_err(damaged),
        }
    }

    pub fn write_recipe(&self, recipe: &Recipe) -> Result<(), Failure> {
        let text = serde_json::to_string_pretty(recipe).map_err(|cause| self.refuse(cause))?;
        write_whole(&self.file(SETTINGS), (text + "\n").as_bytes())
    }
}
