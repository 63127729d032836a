//! Running the laws: draw cases, judge them, and shrink what fails.

use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestCaseError, TestError, TestRng, TestRunner};

use super::cases::{Case, Draft, Shrinker};
use super::judges::{Finding, Verdict};
use super::subject::{FOREIGN, Subject};
use super::{Counterexample, Law, Report, Shape, Status};
use crate::model::Mdp;
use crate::real::Real;

/// Shrinking may end in a local minimum, so it starts from several failures.
const SHRUNK_FAILURES: usize = 4;
const MAX_SHRINK_STEPS: u32 = 2000;

/// A plug-in and the settings of its check. End with [`assert`](Self::assert) or [`run`](Self::run).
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
    subject: Subject<'a, T>,
    seed: u64,
    cases: usize,
    shape: Shape,
    actions: Option<usize>,
    model: Option<Mdp<T>>,
    discount: Option<T>,
    skipped: Vec<Law>,
    required: Vec<Law>,
}

impl<'a, T: Real> Check<'a, T> {
    pub(super) fn new(name: &str, subject: Subject<'a, T>) -> Self {
        Self {
            name: without_paths(name),
            subject,
            seed: 0,
            cases: 200,
            shape: Shape::Any,
            actions: None,
            model: None,
            discount: None,
            skipped: Vec::new(),
            required: Vec::new(),
        }
    }

    /// Sets the first case's seed. Each later case has the next. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the number of cases. The default is 200.
    pub fn cases(self, cases: usize) -> Self {
        Self { cases, ..self }
    }

    /// Draws only models of this shape.
    pub fn shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Gives half of the models up to this many actions, from 1 to 1,000. By default they have up to
    /// 8, and for [`Law::Convexity`] up to 32.
    pub fn actions(self, actions: usize) -> Self {
        Self { actions: Some(actions.clamp(1, 1000)), ..self }
    }

    /// Draws only values and policies, for a plug-in that fits this one model.
    pub fn on(self, model: &Mdp<T>) -> Self {
        Self { model: Some(model.clone()), ..self }
    }

    /// Uses this discount in every case. By default it is from 0 to 0.99.
    pub fn discount(self, discount: T) -> Self {
        Self { discount: Some(discount), ..self }
    }

    /// Leaves out a law that the plug-in is not meant to obey. It is reported as not tested.
    pub fn skip(mut self, law: Law) -> Self {
        self.skipped.push(law);
        self
    }

    /// Tests a law also where it is not promised, to find out whether it could be.
    ///
    /// With no promised modulus, [`Law::Contraction`] then takes the discount, and nothing is exempt
    /// from [`Law::StateRelabelling`].
    pub fn require(mut self, law: Law) -> Self {
        self.required.push(law);
        self
    }

    /// Runs the check and prints its report.
    ///
    /// # Panics
    ///
    /// With the report, unless it [`passed`](Report::passed).
    #[track_caller]
    pub fn assert(&self) {
        let report = self.run();
        assert!(report.passed(), "{report}");
        println!("{report}");
    }

    /// Runs the check.
    pub fn run(&self) -> Report {
        let mut statuses: Vec<(Law, Status)> = Vec::new();
        for &law in self.subject.laws() {
            let broken = |relevant: fn(Law) -> bool| {
                let mut broken = statuses.iter().filter(|(_, it)| matches!(it, Status::Broken(_)));
                broken.find(|entry| relevant(entry.0)).map(|entry| entry.0)
            };
            let status = match broken(Law::is_repeated_by_stability) {
                Some(earlier) if law == Law::Stability => {
                    Status::NotTested(format!("{earlier} is broken"))
                }
                _ => self.test(law, broken(Law::is_basic)),
            };
            statuses.push((law, status));
        }
        for &law in &self.required {
            if statuses.iter().all(|entry| entry.0 != law) {
                statuses.push((law, Status::NotTested(FOREIGN.to_owned())));
            }
        }
        let (name, width) = (&self.name, std::any::type_name::<T>());
        let remark = self.seeds().find_map(|seed| {
            let draft = self.draw(Law::Finite, seed);
            self.subject.remark(&Case::new(&draft, self.model.as_ref(), self.discount, false))
        });
        Report { heading: format!("{name}, in {width} from seed {}", self.seed), statuses, remark }
    }

    fn seeds(&self) -> impl Iterator<Item = u64> {
        (0..self.cases as u64).map(|case| self.seed.wrapping_add(case))
    }

    /// A failure that an `earlier` broken law explains is not reported again.
    fn test(&self, law: Law, earlier: Option<Law>) -> Status {
        if self.skipped.contains(&law) {
            return Status::NotTested("it was skipped".to_owned());
        }
        let judge = |draft: &Draft| self.judge(law, draft, earlier);
        let (mut held, mut failures, mut reasons) = (0, Vec::new(), Vec::<(String, usize)>::new());
        for seed in self.seeds() {
            let draft = self.draw(law, seed);
            match judge(&draft) {
                Ok(()) => held += 1,
                Err(Finding::Exempt(reason)) => return Status::NotTested(reason.to_owned()),
                Err(Finding::NotTested(reason)) => match reasons.iter_mut().find(|r| r.0 == reason)
                {
                    Some(known) => known.1 += 1,
                    None => reasons.push((reason, 1)),
                },
                Err(_) => failures.push((draft.size(), seed)),
            }
        }
        failures.sort_unstable();
        let shrunk =
            failures.iter().take(SHRUNK_FAILURES).map(|&(_, seed)| self.shrink(law, seed, &judge));
        match shrunk.min_by_key(|found| found.0) {
            Some((_, found)) => Status::Broken(found),
            None if held > 0 => Status::Held(held),
            None => Status::NotTested(match reasons.into_iter().max_by_key(|reason| reason.1) {
                Some((commonest, _)) => commonest,
                None => "there were no cases".to_owned(),
            }),
        }
    }

    fn judge(&self, law: Law, draft: &Draft, earlier: Option<Law>) -> Verdict {
        let required = self.required.contains(&law);
        let case = Case::new(draft, self.model.as_ref(), self.discount, required);
        let verdict = self.subject.judge(law, &case);
        let Some(earlier) = earlier else { return verdict };
        let explained = match &verdict {
            Err(Finding::Broken(_)) => {
                self.subject.judge(earlier, &case).err().and_then(Finding::into_breach).is_some()
            }
            verdict => matches!(verdict, Err(Finding::Unusable(_))),
        };
        if explained { Err(Finding::NotTested(format!("{earlier} is broken"))) } else { verdict }
    }

    fn draw(&self, law: Law, seed: u64) -> Draft {
        // That law needs no greedy step, and a penalty may lose its convexity as actions are added.
        let actions = self.actions.or((law == Law::Convexity).then_some(32));
        match &self.model {
            Some(model) => Draft::draw_on(&mut runner(seed), model),
            None => Draft::draw(&mut runner(seed), self.shape, actions),
        }
    }

    /// The counterexample that the failing case of `seed` shrinks to, and its size.
    fn shrink(
        &self,
        law: Law,
        seed: u64,
        judge: &dyn Fn(&Draft) -> Verdict,
    ) -> (usize, Counterexample) {
        let breach = |draft: &Draft| judge(draft).err().and_then(Finding::into_breach);
        let tree = Shrinker::new(self.draw(law, seed), self.shape);
        let first = tree.current();
        let test = |draft| breach(&draft).map_or(Ok(()), |_| Err(TestCaseError::fail("broken")));
        let draft = match runner(seed).run_one(tree, test) {
            Err(TestError::Fail(_, smallest)) => smallest,
            _ => first,
        };
        let (numbers, cause) = breach(&draft).unwrap_or((
            "the same case failed once, and held when it was tried again".to_owned(),
            "the plug-in is random, or keeps something from one call to the next",
        ));
        let model = self.model.is_none().then(|| draft.model());
        (draft.size(), Counterexample { model, numbers, cause, seed })
    }
}

/// Compiles the `f64` laws here, so that debug builds of tests and examples share one copy.
#[cfg(all(debug_assertions, not(test)))]
#[used]
static SHARED: fn(&Check) -> Report = |check| check.run();

impl<T: Real> std::fmt::Debug for Check<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Check").field("name", &self.name).finish_non_exhaustive()
    }
}

/// A runner that proptest's environment variables do not change, so that a seed always replays.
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

/// `a::B<c::D>` as `B<D>`.
fn without_paths(name: &str) -> String {
    let ends_path = |c: char| !(c.is_alphanumeric() || "_:{}".contains(c));
    name.split_inclusive(ends_path).filter_map(|path| path.rsplit("::").next()).collect()
}
