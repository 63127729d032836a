//! Independent jobs, each of which leaves one file.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use super::results::{Record, Results, Runs};
use crate::failure::{Failure, tell, warn};
use crate::whole::{make_folder, write_whole};

/// One job for each seed.
pub struct Experiment {
    name: String,
    seeds: u64,
    /// Whether it measures speed, and so runs while no other job does.
    alone: bool,
    work: Box<dyn Fn(u64) -> r2mdp::Result<Record> + Sync>,
}

impl Experiment {
    pub fn new(
        name: impl Into<String>,
        seeds: u64,
        work: impl Fn(u64) -> r2mdp::Result<Record> + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), seeds, alone: false, work: Box::new(work) }
    }

    pub fn alone(self) -> Self {
        Self { alone: true, ..self }
    }
}

#[derive(Clone, Copy)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// N is the same shard as 0, so that either way of counting covers all.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        match text.split_once('/').map(|(index, count)| (index.parse::<usize>(), count.parse())) {
            Some((Ok(index), Ok(count))) if count > 0 && index <= count => {
                Ok(Self { index: index % count, count })
            }
            _ => Err("give I/N, with I at most N, as in 3/20"),
        }
    }
}

type Job<'a> = (&'a Experiment, u64);

/// The folder of finished jobs.
pub struct Store(PathBuf);

impl Store {
    pub fn open(folder: PathBuf) -> Result<Self, Failure> {
        make_folder(&folder).map(|()| Self(folder))
    }

    /// Runs those that have not finished. One that fails does not stop the others.
    pub fn run<'a>(
        &self,
        experiments: impl Iterator<Item = &'a Experiment>,
        shard: Option<Shard>,
        threads: usize,
    ) -> Result<(), Failure> {
        let Shard { index, count } = shard.unwrap_or(Shard { index: 0, count: 1 });
        let all = experiments.flat_map(|it| (0..it.seeds).map(move |seed| (it, seed)));
        let due: Vec<Job> = all.skip(index).step_by(count).filter(|&it| self.is_due(it)).collect();
        let (done, failure) = (AtomicUsize::new(0), Mutex::new(None));
        for (alone, threads) in [(false, threads), (true, 1)] {
            let jobs: Vec<&Job> = due.iter().filter(|job| job.0.alone == alone).collect();
            let next = AtomicUsize::new(0);
            let work = || {
                while let Some(&&job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
                    let (start, outcome) = (Instant::now(), self.finish(job));
                    let verb = if outcome.is_ok() { "done" } else { "failed" };
                    let (count, seconds) =
                        (done.fetch_add(1, Ordering::Relaxed) + 1, start.elapsed().as_secs_f64());
                    let place = format!("job {count}/{}", due.len());
                    tell(
                        &place,
                        format!("{}, seed {}, {verb} in {seconds:.1} s", job.0.name, job.1),
                    );
                    if let (Err(cause), Ok(mut first)) = (outcome, failure.lock()) {
                        first.get_or_insert(cause);
                    }
                }
            };
            std::thread::scope(|scope| {
                (0..threads.min(jobs.len())).for_each(|_| drop(scope.spawn(work)));
            });
        }
        failure.into_inner().ok().flatten().map_or(Ok(()), Err)
    }

    /// Fails unless all their jobs have finished.
    pub fn gather(&self, experiments: &[Experiment]) -> Result<Results, Failure> {
        let runs = |experiment: &Experiment| {
            let records = (0..experiment.seeds).map(|seed| {
                let job = (experiment, seed);
                self.read(job).map_err(|reason| Failure::in_file(&self.path(job), reason))
            });
            Ok((experiment.name.clone(), Runs(records.collect::<Result<_, Failure>>()?)))
        };
        experiments.iter().map(runs).collect::<Result<HashMap<_, _>, _>>().map(Results)
    }

    fn path(&self, (experiment, seed): Job) -> PathBuf {
        self.0.join(format!("{}-seed{seed}.json", experiment.name))
    }

    fn read(&self, job: Job) -> std::io::Result<Record> {
        Ok(serde_json::from_slice(&std::fs::read(self.path(job))?)?)
    }

    fn is_due(&self, job: Job) -> bool {
        let Err(reason) = self.read(job) else { return false };
        if self.path(job).exists() {
            warn(format!("{}: {reason}; the job is run again", self.path(job).display()));
        }
        true
    }

    fn finish(&self, job: Job) -> Result<(), Failure> {
        let path = self.path(job);
        let record = (job.0.work)(job.1).map_err(|error| Failure::in_file(&path, error))?;
        let bytes = serde_json::to_vec(&record).map_err(|error| Failure::in_file(&path, error))?;
        write_whole(&path, &bytes)
    }
}
