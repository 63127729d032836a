//! Q-learning on Mars Rover: the tables, the figures and the claims.

use super::{AUTHORS, PAPERS, RADII, SWEPT, norm, slips};
use crate::failure::Failure;
use crate::reproduce::Scale;
use crate::reproduce::claim::{Claim, Holds, costs};
use crate::reproduce::page::{Page, curve};
use crate::reproduce::results::{Results, Runs};
use crate::reproduce::statistics::Sample;
use crate::reproduce::table::{Table, row};
use crate::reproduce::variant::{Variant, describe_gains};

const PAPERS_UPDATES: [f64; 3] = [1.24e-6, 7.7e-6, 3e-2];
/// The index of a slip, and what vanilla, R² and robust earn there in the authors' saved results.
const PAPERS_RETURNS: [(usize, [f64; 3]); 6] = [
    (0, [0.90, 0.32, 0.90]),
    (8, [0.35, 0.06, 0.31]),
    (16, [-0.17, -0.20, -0.18]),
    (24, [-0.70, -0.46, -0.44]),
    (32, [-1.18, -0.66, -0.70]),
    (39, [-1.36, -0.84, -0.86]),
];

fn runs(results: &Results, variant: Variant) -> &Runs {
    results.of(&variant.experiment("rover"))
}

pub(super) fn report(results: &Results, _: Scale, page: &mut Page) -> Result<(), Failure> {
    page.text("## Mars Rover");
    page.text(
        "Q-learning without slip, with both radii at 0.01. Robust calls a solver on the zero-sum ball. \
         The authors' code drops the transition penalty on an episode's last step, and its formulas do not.",
    );
    let mut claims = convergence(results, page)?;
    page.text("Seconds for one update from a log:");
    let ours = [0, 1, 2].map(|method| results.of("rover-update").at("seconds", method));
    let mut table = Table::new(["method", "paper", "ours"]);
    table.rows.extend(
        (0..3).map(|it| row![PAPERS[it].title(), PAPERS_UPDATES[it], ours[it].geometric()]),
    );
    page.table("rover-update", &table)?;
    claims.extend(costs("Rover, an update", PAPERS_UPDATES, &ours));
    claims.extend(slip_sweep(results, page)?);
    claims.extend(norm::report(results.of("rover-norm"), page)?);
    page.claims(claims);
    radius_sweep(results, page)
}

fn convergence(results: &Results, page: &mut Page) -> Result<Vec<Claim>, Failure> {
    let returns = |variant| runs(results, variant).curve("episode");
    let by_episode = PAPERS.map(|it| curve(it.title(), (1..).map(f64::from), &returns(it)));
    let labels = |x| ["Mars Rover: learning", x, "return"];
    page.curves("rover-by-episode", labels("episode"), &by_episode, |plot| plot)?;
    let by_time = PAPERS.map(|it| {
        curve(it.title(), runs(results, it).curve("seconds").iter().map(Sample::mean), &returns(it))
    });
    page.curves("rover-by-time", labels("seconds"), &by_time, |plot| plot.log_x())?;
    page.curves("rover-by-time-zoom", labels("seconds"), &by_time[..2], |plot| plot)?;

    let fulfils = |variant: Variant| {
        let text = format!("Rover: {} fulfils the task within 100 episodes", variant.title());
        let ours = runs(results, variant).mean("episode", 100..120).interval();
        Claim::new(text, "return of episodes 101 to 120", ours, Holds::above(0.8))
    };
    let [_, r2, robust] = PAPERS.map(|it| runs(results, it).at("seconds", 99));
    let (text, measure) =
        ("Rover: robust takes far longer to learn", "time to episode 100, robust ÷ R²");
    let slower = Claim::new(text, measure, robust.over(&r2), Holds::above(10.0)).paper(30.0);
    let similar = |variant: Variant| {
        let [own, vanilla] =
            [variant, PAPERS[0]].map(|it| runs(results, it).mean("episode", ..100));
        let text = format!("Rover: {} needs as many episodes as vanilla", variant.title());
        let measure = "mean return of the first 100, less vanilla's";
        Claim::new(text, measure, own.minus(&vanilla), Holds::within(0.1))
    };
    let others = [similar(PAPERS[1]), similar(PAPERS[2]), slower];
    Ok(PAPERS.map(fulfils).into_iter().chain(others).collect())
}

fn slip_sweep(results: &Results, page: &mut Page) -> Result<Vec<Claim>, Failure> {
    page.text("The exact expected return of each learned policy, where the rover slips:");
    let shown = PAPERS.into_iter().chain([AUTHORS]);
    let curves: Vec<_> =
        shown.map(|it| curve(it.title(), slips(), &runs(results, it).curve("slip"))).collect();
    page.curves(
        "rover-slip",
        ["Mars Rover: trained without slip", "slip", "return"],
        &curves,
        |it| it,
    )?;
    let mut table = Table::new([
        "slip",
        "vanilla, paper",
        "vanilla",
        "R², paper",
        "R²",
        AUTHORS.title(),
        "robust, paper",
        "robust",
    ]);
    for (index, paper) in PAPERS_RETURNS {
        let [a, b, c] = PAPERS.map(|it| runs(results, it).at("slip", index).interval());
        let authors = runs(results, AUTHORS).at("slip", index).interval();
        table.rows.push(row![slips()[index], paper[0], a, paper[1], b, authors, paper[2], c]);
    }
    page.table("rover-slip-table", &table)?;
    let arrivals = PAPERS.into_iter().chain([AUTHORS]).map(|variant| {
        let returns = runs(results, variant).at("slip", 0).0;
        let count = returns.iter().filter(|&&it| it > 0.0).count();
        format!("{} {count} of {}", variant.title(), returns.len())
    });
    let arrivals = arrivals.collect::<Vec<_>>().join("; ");
    page.text(&format!("Seeds that reach the goal without slip: {arrivals}."));

    let ours = PAPERS.map(|it| runs(results, it).mean("slip", PAPERS_RETURNS[3].0..));
    let compare = |text: &str, one: usize, other: usize, holds: Holds| {
        let names = [one, other].map(|it| PAPERS[it].title());
        let measure = format!("return at slips from 0.6, {}", names.join(" − "));
        let paper = PAPERS_RETURNS[3..].iter().map(|(_, it)| (it[one] - it[other]) / 3.0).sum();
        Claim::new(format!("Rover: {text}"), measure, ours[one].minus(&ours[other]), holds)
            .paper(paper)
    };
    Ok(vec![
        compare("R² is less sensitive than vanilla", 1, 0, Holds::above(0.0)),
        compare("robust is less sensitive than vanilla", 2, 0, Holds::above(0.0)),
        compare("R² does as well as robust", 1, 2, Holds::within(0.1)),
    ])
}

fn radius_sweep(results: &Results, page: &mut Page) -> Result<(), Failure> {
    page.text("### Beyond the paper: where robustness pays");
    page.text(
        "Each cell is the gain in return over vanilla. The last family does not learn: it plans with the \
         map, against nature moving the rover to its worst neighbour, with the radius as the chance.",
    );
    let places = [("nominally", 0..1), ("at slips to 0.5", 1..21), ("at larger slips", 21..40)];
    let gains = |variant: Variant| {
        places.clone().map(|(place, slips)| {
            let [own, vanilla] =
                [variant, Variant::VANILLA].map(|it| runs(results, it).mean("slip", slips.clone()));
            (place, own.minus(&vanilla))
        })
    };
    let names = places.iter().map(|place| place.0);
    let mut table = Table::new(["family", "radius"].into_iter().chain(names).chain(["finding"]));
    for variant in SWEPT.into_iter().flat_map(|family| RADII.map(|it| Variant(family, it))) {
        let gains = gains(variant);
        let finding =
            describe_gains(&gains, [variant, Variant::VANILLA].map(|it| runs(results, it)));
        table.rows.push(row![
            variant.title(),
            variant.1,
            gains[0].1,
            gains[1].1,
            gains[2].1,
            finding
        ]);
    }
    page.table("rover-radius", &table)?;
    for (index, name) in ["nominal", "small-slips", "large-slips"].into_iter().enumerate() {
        let curves = SWEPT.map(|family| {
            let points = RADII.map(|radius| (radius, gains(Variant(family, radius))[index].1));
            (family.title().to_owned(), points.to_vec())
        });
        let labels = [
            &format!("Mars Rover: the gain {}", places[index].0),
            "radius",
            "return less vanilla's",
        ];
        page.curves(&format!("rover-radius-{name}"), labels, &curves, |plot| plot.log_x())?;
    }
    Ok(())
}
