//! The public laws: every built-in obeys them, and they catch plug-ins that do not.

mod built_ins;
mod faulty_operators;
mod faulty_regularizers;
mod faulty_sets;
mod reports;
mod textbook;

use r2mdp::laws::Check;
use r2mdp::prelude::*;

/// The bug breaks `law`, with a tiny counterexample that its seed replays.
#[track_caller]
fn assert_caught(check: Check, law: Law, cause: &str) {
    let report = check.run();
    println!("{report}\n");
    let found =
        report.counterexample(law).unwrap_or_else(|| panic!("{law} is not broken: {report}"));
    let model = found.model().unwrap();
    assert!(model.states() <= 3 && model.transitions() <= 5, "{model:?}: {report}");
    assert!(found.to_string().contains(cause), "{report}");
    let replay = check.seed(found.seed()).cases(1).run();
    assert_eq!(replay.counterexample(law).unwrap().to_string(), found.to_string());
}
