//! Running the laws: generating cases, checking each, and shrinking those that fail.

use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestCaseError, TestError, TestRng, TestRunner};

use super::cases::{Case, RawCase, Shape, Shrinker};
use super::checks::result::{CheckError, CheckResult};
use super::law::Law;
use super::plug_in::{NOT_APPLICABLE, PlugIn};
use super::report::{Counterexample, Report, Status};
use crate::model::Mdp;
use crate::real::Real;

/// Shrinking may end in a local minimum, so it is run from several failing cases.
const MAX_SHRUNK_FAILURES: usize = 4;
const MAX_SHRINK_STEPS: u32 = 2000;

/// A plug-in, and the settings with which its laws are tested on random cases.
///
/// Nothing is tested until you call [`assert`](Self::assert) or [`run`](Self::run).
///
/// ```
/// # use r2mdp::prelude::*;
/// // R² does not promise to be monotone on a sparse model. Is it?
/// let r2 = R2::builder(Norm::L2).transition_radius(0.1).build()?;
/// let report = laws::regularizer(r2).require(Law::Monotonicity).seed(7).run();
/// assert_eq!(report.broken(), [Law::Monotonicity]);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[must_use = "nothing is checked until `assert` or `run` is called"]
pub struct Check<'a, T: Real = f64> {
    name: String,
    plug_in: PlugIn<'a, T>,
    seed: u64,
    cases: usize,
    shape: Shape,
    actions: Option<usize>,
    model: Option<Mdp<T>>,
    discount: Option<T>,
    observations: Vec<Vec<T>>,
    skipped: Vec<Law>,
    required: Vec<Law>,
}

impl<'a, T: Real> Check<'a, T> {
    pub(super) fn new(name: &str, plug_in: PlugIn<'a, T>) -> Self {
        Self {
            name: without_paths(name),
            plug_in,
            seed: 0,
            cases: 200,
            shape: Shape::Any,
            actions: None,
            model: None,
            discount: None,
            observations: Vec::new(),
            skipped: Vec::new(),
            required: Vec::new(),
        }
    }

    /// Sets the seed of the first case. Each later case uses the next integer. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the number of random cases for each law. The default is 200.
    pub fn cases(self, cases: usize) -> Self {
        Self { cases, ..self }
    }

    /// Generates only models of this shape.
    pub fn shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Gives half of the random models up to this many actions. The number is clamped to between 1
    /// and 1,000. By default models have up to 8 actions, and up to 32 for [`Law::Convexity`].
    pub fn actions(self, actions: usize) -> Self {
        Self { actions: Some(actions.clamp(1, 1000)), ..self }
    }

    /// Uses this model in every case, with random values and policies. This is for a plug-in that
    /// fits only one model.
    pub fn on(self, model: &Mdp<T>) -> Self {
        Self { model: Some(model.clone()), ..self }
    }

    /// Uses this discount in every case. By default each case draws one between 0 and 0.99.
    pub fn discount(self, discount: T) -> Self {
        Self { discount: Some(discount), ..self }
    }

    /// Shows a regularizer one of these in each case, as its
    /// [`observation`](crate::regularizer::Context::observation). By default that is empty.
    pub fn observations(self, observations: impl IntoIterator<Item = impl AsRef<[T]>>) -> Self {
        let observations = observations.into_iter().map(|it| it.as_ref().to_vec()).collect();
        Self { observations, ..self }
    }

    /// Leaves out a law that the plug-in is not meant to obey. It is reported as not tested.
    pub fn skip(mut self, law: Law) -> Self {
        self.skipped.push(law);
        self
    }

    /// Tests a law even where the plug-in does not promise it, to search for a counterexample.
    ///
    /// If no modulus is promised, a required [`Law::Contraction`] uses the discount as the modulus.
    /// A required [`Law::StateRelabelling`] exempts no plug-in.
    pub fn require(mut self, law: Law) -> Self {
        self.required.push(law);
        self
    }

    /// Runs the check and prints its report.
    ///
    /// # Panics
    ///
    /// Panics with the report as its message, unless the report [`passed`](Report::passed).
    #[track_caller]
    pub fn assert(&self) {
        let report = self.run();
        assert!(report.passed(), "{report}");
        println!("{report}");
    }

    /// Runs the check and returns its report.
    pub fn run(&self) -> Report {
        let mut statuses: Vec<(Law, Status)> = Vec::new();
        for &law in self.plug_in.laws() {
            let broken = |relevant: fn(Law) -> bool| {
                let mut broken = statuses.iter().filter(|(_, it)| matches!(it, Status::Broken(_)));
                broken.find(|entry| relevant(entry.0)).map(|entry| entry.0)
            };
            let status = match broken(Law::is_repeated_by_stability) {
                Some(earlier_broken) if law == Law::Stability => {
                    Status::NotTested(format!("{earlier_broken} is broken"))
                }
                _ => self.test(law, broken(Law::is_prerequisite)),
            };
            statuses.push((law, status));
        }
        for &law in &self.required {
            if statuses.iter().all(|entry| entry.0 != law) {
                statuses.push((law, Status::NotTested(NOT_APPLICABLE.to_owned())));
            }
        }
        let (name, float_type) = (&self.name, std::any::type_name::<T>());
        let note = self.seeds().find_map(|seed| {
            let raw = self.draw(Law::Finite, seed);
            self.plug_in.note(&self.case(&raw, false))
        });
        Report {
            heading: format!("{name}, in {float_type} from seed {}", self.seed),
            statuses,
            note,
        }
    }

    fn seeds(&self) -> impl Iterator<Item = u64> {
        (0..self.cases as u64).map(|case| self.seed.wrapping_add(case))
    }

    /// Tests `law` on every case. A failure that `earlier_broken` explains is not reported
    /// again.
    fn test(&self, law: Law, earlier_broken: Option<Law>) -> Status {
        if self.skipped.contains(&law) {
            return Status::NotTested("it was skipped".to_owned());
        }
        let check = |raw: &RawCase| self.check_case(law, raw, earlier_broken);
        let (mut held, mut failures, mut reasons) = (0, Vec::new(), Vec::<(String, usize)>::new());
        for seed in self.seeds() {
            let raw = self.draw(law, seed);
            match check(&raw) {
                Ok(()) => held += 1,
                Err(CheckError::Exempt(reason)) => return Status::NotTested(reason.to_owned()),
                Err(CheckError::NotTested(reason)) => {
                    match reasons.iter_mut().find(|r| r.0 == reason) {
                        Some(known) => known.1 += 1,
                        None => reasons.push((reason, 1)),
                    }
                }
                Err(_) => failures.push((raw.size(), seed)),
            }
        }
        failures.sort_unstable();
        let shrunk = failures
            .iter()
            .take(MAX_SHRUNK_FAILURES)
            .map(|&(_, seed)| self.shrink(law, seed, &check));
        match shrunk.min_by_key(|found| found.0) {
            Some((_, found)) => Status::Broken(found),
            None if held > 0 => Status::Held(held),
            None => Status::NotTested(match reasons.into_iter().max_by_key(|reason| reason.1) {
                Some((commonest, _)) => commonest,
                None => "there were no cases".to_owned(),
            }),
        }
    }

    fn case<'c>(&'c self, raw: &'c RawCase, required: bool) -> Case<'c, T> {
        let case = Case::new(raw, self.model.as_ref(), self.discount, required);
        let observation = self.observations.get(case.choose(self.observations.len().max(1)));
        case.with_observation(observation.map_or(&[], Vec::as_slice))
    }

    fn check_case(&self, law: Law, raw: &RawCase, earlier_broken: Option<Law>) -> CheckResult {
        let case = self.case(raw, self.required.contains(&law));
        let result = self.plug_in.check(law, &case);
        let Some(earlier_broken) = earlier_broken else { return result };
        let explained = match &result {
            Err(CheckError::Broken(_)) => self
                .plug_in
                .check(earlier_broken, &case)
                .err()
                .and_then(CheckError::into_violation)
                .is_some(),
            result => matches!(result, Err(CheckError::InvalidOutput(_))),
        };
        if explained {
            Err(CheckError::NotTested(format!("{earlier_broken} is broken")))
        } else {
            result
        }
    }

    fn draw(&self, law: Law, seed: u64) -> RawCase {
        // A penalty may be convex only for few actions. Convexity is cheap to test on many, because
        // it needs no greedy step.
        let actions = self.actions.or((law == Law::Convexity).then_some(32));
        match &self.model {
            Some(model) => RawCase::draw_on(&mut runner(seed), model),
            None => RawCase::draw(&mut runner(seed), self.shape, actions),
        }
    }

    /// The counterexample that the failing case of `seed` shrinks to, and its size.
    fn shrink(
        &self,
        law: Law,
        seed: u64,
        check: &dyn Fn(&RawCase) -> CheckResult,
    ) -> (usize, Counterexample) {
        let violation = |raw: &RawCase| check(raw).err().and_then(CheckError::into_violation);
        let tree = Shrinker::new(self.draw(law, seed), self.shape);
        let first = tree.current();
        let test = |raw| violation(&raw).map_or(Ok(()), |_| Err(TestCaseError::fail("broken")));
        let raw = match runner(seed).run_one(tree, test) {
            Err(TestError::Fail(_, smallest)) => smallest,
            _ => first,
        };
        let (numbers, cause) = violation(&raw).unwrap_or((
            "the same case failed once, and held when it was tried again".to_owned(),
            "the plug-in is random, or keeps something from one call to the next",
        ));
        let model = self.model.is_none().then(|| raw.model());
        (raw.size(), Counterexample { model, numbers, cause, seed })
    }
}

/// Compiles the `f64` laws here, so that debug builds of tests and examples share one copy.
#[cfg(all(debug_assertions, not(test)))]
#[used]
static INSTANTIATE_F64: fn(&Check) -> Report = |check| check.run();

impl<T: Real> std::fmt::Debug for Check<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Check").field("name", &self.name).finish_non_exhaustive()
    }
}

/// A runner that ignores proptest's environment variables, so that a seed always replays its case.
fn runner(seed: u64) -> TestRunner {
    let mut bytes = [0; 32];
    bytes[..8].copy_from_slice(&seed.to_le_bytes());
    let config = Config {
        failure_persistence: None,
        max_shrink_iters: MAX_SHRINK_STEPS,
        max_shrink_time: 0,
        verbose: 0,
        ..Config::default()
    };
    TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &bytes))
}

/// Shortens a type's name, such as `a::B<c::D>` to `B<D>`.
fn without_paths(name: &str) -> String {
    let ends_path = |c: char| !(c.is_alphanumeric() || "_:{}".contains(c));
    name.split_inclusive(ends_path).filter_map(|path| path.rsplit("::").next()).collect()
}
