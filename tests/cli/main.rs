//! The command line, run as a user runs it.

mod behaviour;
mod checkers;
mod files;
mod goals;
mod learn;
mod logs;
mod names;
mod noise;
mod plots;
mod policy_check;
mod reference;
mod reproduce;
mod sets;
mod stored;
mod stress;
mod tables;
mod train;
#[cfg(target_os = "linux")]
mod writing;

use std::process::Command;

use serde_json::Value;

struct Outcome {
    status: i32,
    stdout: String,
    stderr: String,
}

fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_r2mdp"));
    command.args(arguments.split_whitespace());
    command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data"));
    command
}

fn finish(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome {
        status: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

fn run(arguments: &str) -> Outcome {
    finish(&mut command(arguments))
}

const MODEL: &str = "idstatefrom,idaction,idstateto,probability,reward\n5,1,5,1,1\n5,3,9,1,4\n";

/// Runs in a folder that holds `MODEL` as model.csv.
fn workspace() -> (tempfile::TempDir, impl Fn(&str) -> Outcome) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model.csv"), MODEL).unwrap();
    let path = folder.path().to_owned();
    (folder, move |arguments: &str| finish(command(arguments).current_dir(&path)))
}

/// Runs in a folder that holds these files, and those of `tests/data/tables`.
fn with_files(files: &[(&str, &str)]) -> (tempfile::TempDir, impl Fn(&str) -> Outcome + use<>) {
    let (folder, run) = workspace();
    let tables = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/tables");
    for entry in std::fs::read_dir(tables).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    (folder, run)
}

#[track_caller]
fn assert_near(found: &Value, expected: &[f64]) {
    assert!(distance(found, &expected.into()) <= 2e-6, "{found} is not {expected:?}");
}

impl Outcome {
    fn warnings(&self) -> impl Iterator<Item = &str> {
        self.stderr.lines().filter(|line| !line.starts_with("note: "))
    }

    #[track_caller]
    fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "{words}: {}", self.stderr);
        self
    }

    #[track_caller]
    fn json(&self) -> Value {
        assert_eq!(self.status, 0, "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }
}

#[track_caller]
fn assert_fails(outcome: Outcome, status: i32, words: &str) {
    assert!(
        outcome.status == status && outcome.stderr.contains(words),
        "{}: {}",
        outcome.status,
        outcome.stderr
    );
}

fn distance(a: &Value, b: &Value) -> f64 {
    let [a, b] = [a, b].map(|list| serde_json::from_value::<Vec<f64>>(list.clone()).unwrap());
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}
