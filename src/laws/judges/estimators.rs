//! The laws of a norm estimator, on a short stream of batches from the case's values.

use super::relabelling::permutation;
use super::{Finding, Verdict, ensure, leeway, needs, rounding, size};
use crate::laws::Law;
use crate::laws::cases::{Case, list, plain};
use crate::learn::{Accuracy, Batch, ValueNormEstimator};
use crate::math::{Norm, ValueNorm};
use crate::real::Real;

/// The batches within which an estimate must settle.
const MAX_BATCHES: usize = 20_000;

type Make<'a, 'b, T> = &'a dyn Fn() -> Box<dyn ValueNormEstimator<T> + 'b>;
/// Each batch's states and values.
type Stream<T> = Vec<(Vec<usize>, Vec<T>)>;

pub(in crate::laws) fn judge<T: Real>(law: Law, make: Make<T>, case: &Case<T>) -> Verdict {
    let (norm, states, stream) = (norm(case), case.model.states(), stream(case));
    make().check(norm, Some(states))?;
    // An estimator that accepts observations must do without indices.
    let observed = case.choose(7) < 2 && make().check(norm, None).is_ok();
    let run = |stream: &Stream<T>| {
        let mut estimator = make();
        let estimate = |(indices, values): &(Vec<usize>, Vec<T>)| {
            let batch = Batch::new(values);
            estimator
                .estimate(norm, &if observed { batch } else { batch.with_states(indices, states) })
        };
        let estimates: Vec<T> = stream.iter().map(estimate).collect();
        if estimates.iter().all(|&estimate| estimate >= T::zero() && estimate.is_finite()) {
            return Ok(estimates);
        }
        let numbers = format!("{}\nthe estimates are {}", describe(norm, stream), list(&estimates));
        Err(Finding::Unusable((
            numbers,
            "a missing absolute value, or 0/0 on a batch of one value or of zeros",
        )))
    };
    let estimates = run(&stream)?;
    let allowed =
        rounding(case.values.concat().into_iter().chain(estimates.clone()).chain([case.shift]));
    let expect = |found: &[T], expected: &[T], cause, when: &str| {
        let holds =
            found.iter().zip(expected).all(|(&a, &b)| (a - b).abs() <= T::of(4.0) * allowed);
        ensure(holds, cause, || {
            format!(
                "{}\n{when}the estimates are {}, and should be {}",
                setting(case),
                list(found),
                list(expected)
            )
        })
    };
    let changed = |change: &dyn Fn(T) -> T| {
        run(&stream
            .iter()
            .map(|(at, values)| (at.clone(), values.iter().map(|&v| change(v)).collect()))
            .collect())
    };
    match law {
        Law::Homogeneity => {
            let doubled: Vec<T> = estimates.iter().map(|&estimate| estimate + estimate).collect();
            let cause = "a missing root or absolute value";
            expect(
                &changed(&|value| T::of(-2.0) * value)?,
                &doubled,
                cause,
                "with each value times −2, ",
            )
        }
        Law::ShiftInvariance => {
            needs(norm.is_centered(), "it takes no centered norm")?;
            let when = format!("with {} added to each value, ", plain(case.shift));
            let cause = "it does not center the values, as `ValueNorm::of` does";
            expect(&changed(&|value| value + case.shift)?, &estimates, cause, &when)
        }
        Law::StateRelabelling => {
            let places = permutation(case, states)?;
            let reversed = |(at, values): &(Vec<usize>, Vec<T>)| {
                (
                    at.iter().rev().map(|&state| places[state]).collect(),
                    values.iter().rev().copied().collect(),
                )
            };
            let when = format!("with the batches reversed and the states moved to {places:?}, ");
            let cause = "it misses the first or the last value of a batch";
            expect(&run(&stream.iter().map(reversed).collect())?, &estimates, cause, &when)
        }
        Law::Accuracy => {
            let cause = "it takes another norm than the one given, is scaled, or starts from 0. If \
                         that is meant, declare `Accuracy::Rough`";
            match make().accuracy() {
                Accuracy::Rough => needs(false, "it declares no accuracy"),
                Accuracy::Unbiased => unbiased(make, norm, case),
                Accuracy::Exact => {
                    expect(&estimates, &exact(norm, states, &stream), cause, "")?;
                    let (later, when) = (stream[1..].to_vec(), "without the first batch, ");
                    expect(&run(&later)?, &exact(norm, states, &later), cause, when)
                }
                Accuracy::Consistent => {
                    expect(
                        &estimates[..1],
                        &[norm.of(&case.values[0])],
                        cause,
                        "on the first batch, ",
                    )?;
                    // That takes many batches, so only some cases try it.
                    needs(case.choose(5) == 0, "no case tried a change of values")?;
                    settles(&mut *make(), norm, case)
                }
            }
        }
        _ => Ok(()),
    }
}

pub(in crate::laws) fn setting<T: Real>(case: &Case<T>) -> String {
    describe(norm(case), &stream(case))
}

fn norm<T: Real>(case: &Case<T>) -> ValueNorm {
    let norms = [Norm::L2, Norm::L1, Norm::LINF, Norm::lp(3.0).unwrap_or(Norm::L2)];
    let choice = case.choose(2 * norms.len());
    [ValueNorm::plain, ValueNorm::centered][choice % 2](norms[choice / 2])
}

/// Every state, then one whose value has changed, then a few with a repeat.
fn stream<T: Real>(case: &Case<T>) -> Stream<T> {
    let ([first, later], states) = (&case.values, case.model.states());
    let batch = |at: Vec<usize>, values: &[T]| {
        (at.clone(), at.iter().map(|&state| values[state]).collect())
    };
    vec![
        batch((0..states).collect(), first),
        batch(vec![case.state], later),
        batch(vec![0, states - 1, 0], later),
    ]
}

/// N of the latest values, after each batch.
fn exact<T: Real>(norm: ValueNorm, states: usize, stream: &Stream<T>) -> Vec<T> {
    let mut table = vec![T::zero(); states];
    let after = |(at, values): &(Vec<usize>, Vec<T>)| {
        at.iter().zip(values).for_each(|(&state, &value)| table[state] = value);
        norm.of(&table)
    };
    stream.iter().map(after).collect()
}

/// Over all batches of two states, or of three, each shown to a fresh estimator.
fn unbiased<T: Real>(make: Make<T>, norm: ValueNorm, case: &Case<T>) -> Verdict {
    let (values, size) = (&case.values[0], 2 + case.choose(3) as u32 / 2);
    needs(norm.norm() == Norm::L2, "it takes no ℓ2 norm")?;
    let batches = values.len().saturating_pow(size);
    needs(batches <= MAX_BATCHES, "the model has too many states to try every batch")?;
    let square = |batch: usize| {
        let states =
            Vec::from_iter((0..size).map(|draw| batch / values.len().pow(draw) % values.len()));
        let drawn = Vec::from_iter(states.iter().map(|&state| values[state]));
        let estimate =
            make().estimate(norm, &Batch::new(&drawn).with_states(&states, values.len()));
        estimate.as_f64().powi(2)
    };
    let mean = T::of((0..batches).map(square).sum::<f64>() / batches as f64);
    let truth = norm.of(values).powi(2);
    let cause = "it is not scaled by the states over the batch size, less 1 for a centered norm";
    ensure((mean - truth).abs() <= rounding([truth]), cause, || {
        let (values, [mean, truth]) = (list(values), [mean, truth].map(plain));
        format!(
            "for {}, over all batches of {size} from the values {values}\n\
             the estimate's square has the mean {mean}, and should have {truth}",
            name(norm)
        )
    })
}

fn settles<T: Real>(
    estimator: &mut dyn ValueNormEstimator<T>,
    norm: ValueNorm,
    case: &Case<T>,
) -> Verdict {
    let ([first, later], all) = (&case.values, Vec::from_iter(0..case.model.states()));
    let mut show =
        |values: &[T]| estimator.estimate(norm, &Batch::new(values).with_states(&all, all.len()));
    let (truth, mut estimate) = (norm.of(later), show(first));
    // Loose, since an average of squares nears 0 only as the root of its weight.
    let allowed = T::of(0.02) * size([truth, estimate]) + leeway();
    let mut halfway = estimate;
    let settled = (0..MAX_BATCHES).any(|batch| {
        estimate = show(later);
        halfway = if batch == MAX_BATCHES / 2 { estimate } else { halfway };
        (estimate - truth).abs() <= allowed
    });
    let nearing = (estimate - truth).abs() < T::of(0.999) * (halfway - truth).abs();
    needs(settled || !nearing, "it settles too slowly to see where")?;
    ensure(settled, "it never forgets old values, or it is not the norm given", || {
        let ([first, later], [estimate, truth]) =
            ([first, later].map(|v| list(v)), [estimate, truth].map(plain));
        format!(
            "for {}, shown {first} once and {later} {MAX_BATCHES} times\n\
             the estimate is {estimate}, and should be {truth}",
            name(norm)
        )
    })
}

fn name(norm: ValueNorm) -> String {
    format!("the {} {} norm", if norm.is_centered() { "centered" } else { "plain" }, norm.norm())
}

fn describe<T: Real>(norm: ValueNorm, stream: &Stream<T>) -> String {
    let batches = stream
        .iter()
        .map(|(at, values)| format!("\n  the values {} of the states {at:?}", list(values)));
    format!("for {}, shown in turn{}", name(norm), batches.collect::<String>())
}
