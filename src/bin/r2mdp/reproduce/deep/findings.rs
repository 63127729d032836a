//! Double DQN on the three control tasks: the tables and the claims.

use super::figures::Measured;
use super::{PAPERS, SWEPT, TASKS, key, swept};
use crate::deep::task::{Preset, Task};
use crate::failure::Failure;
use crate::reproduce::Scale;
use crate::reproduce::claim::{Claim, Holds, costs};
use crate::reproduce::page::Page;
use crate::reproduce::results::Results;
use crate::reproduce::statistics::Interval;
use crate::reproduce::table::{Table, row};
use crate::reproduce::variant::{Variant, describe_gains};

const FAR_SHOCKS: &str = "far shocks";
const VANILLA: usize = 0;
const R2: usize = 1;
const ROBUST: usize = 2;
/// Returns are similar if they differ by less than this share of the paper's vanilla one.
const SIMILAR: f64 = 0.05;

/// The final returns of vanilla, R² and robust, and their seconds for an update.
fn published(task: Task) -> [[f64; 3]; 2] {
    match task {
        Task::CartPole => [[495.0, 500.0, 487.0], [2.5e-4, 8.3e-4, 76.9e-4]],
        Task::Acrobot => [[-110.0; 3], [2.3e-4, 8.1e-4, 73.0e-4]],
        Task::MountainCar => [[-122.0, -114.0, -143.0], [2.5e-4, 8.2e-4, 77.6e-4]],
    }
}

pub(super) fn report(results: &Results, scale: Scale, page: &mut Page) -> Result<(), Failure> {
    page.text("## Double DQN");
    page.text(match scale.preset {
        Preset::Paper => {
            "The paper's settings. Curves show training episodes, and agents are the last network."
        }
        Preset::Default => {
            "r2mdp's short settings, on Gymnasium's physics. Curves show greedy validation \
                            episodes, and each agent is the network that did best in them."
        }
    });
    page.text(
        "Verdicts hold for those settings. Both radii are 0.0001. As in the authors' code, R² has the free \
         ball and robust the zero-sum one. A far shock is one in the half of the map that is furthest from \
         the nominal physics. Our seconds are for a whole update on one core, with the paper's \
         settings. The paper's are from a GPU, and leave out the backward pass.",
    );
    for task in TASKS {
        let (measured, [returns, seconds]) = (Measured { task, scale, results }, published(task));
        page.text(&format!("### {}", task.title()));
        let times =
            [0, 1, 2].map(|it| results.of(&(key(task, scale) + "-update")).at("seconds", it));
        let mut table =
            Table::new(["method", "return, paper", "return", "seconds, paper", "seconds"]);
        for (index, variant) in PAPERS.into_iter().enumerate() {
            let (runs, time) = (measured.runs(variant), times[index].geometric());
            let ours = runs.at("nominal", 0).interval();
            if runs.diverged() > 0 {
                let (name, count) = (variant.title(), runs.diverged());
                page.text(&format!(
                    "**{name} diverged for {count} of the seeds, so it has no figures.**"
                ));
            }
            table.rows.push(row![variant.title(), returns[index], ours, seconds[index], time]);
        }
        page.table(&measured.file("returns-and-updates"), &table)?;
        measured.draw(page)?;
        let mut claims = comparisons(measured, returns);
        claims.extend(costs(&format!("{}, an update", task.title()), seconds, &times));
        page.claims(claims);
        radius_sweep(measured, page)?;
    }
    Ok(())
}

fn comparisons(measured: Measured, returns: [f64; 3]) -> Vec<Claim> {
    let task = measured.task;
    let similar = ("is similar to", Holds::within(SIMILAR * returns[VANILLA].abs()));
    let better = ("beats", Holds::above(0.0));
    let mut asserted = match task {
        Task::MountainCar => {
            vec![("nominal", R2, better, VANILLA), ("nominal", R2, better, ROBUST)]
        }
        _ => vec![("nominal", R2, similar, VANILLA), ("nominal", ROBUST, similar, VANILLA)],
    };
    for (name, ..) in task.ranges(false) {
        let to_vanilla = if name == "masspole" { similar } else { better };
        let to_robust = if name == "gravity" { better } else { similar };
        asserted.extend([R2, ROBUST].map(|method| (name, method, to_vanilla, VANILLA)));
        asserted.push((name, R2, to_robust, ROBUST));
    }
    asserted.extend([R2, ROBUST].map(|method| (FAR_SHOCKS, method, better, VANILLA)));
    let claim = |(list, one, (verb, holds), other): (&str, usize, (&str, Holds), usize)| {
        let [own, others] = [one, other].map(|it| match list {
            FAR_SHOCKS => measured.far_shocks(PAPERS[it]),
            _ => measured.runs(PAPERS[it]).mean(list, ..),
        });
        let [name, other_name] = [one, other].map(|it| PAPERS[it].title());
        let text = format!("{}, {list}: {name} {verb} {other_name}", task.title());
        let measure = format!("mean return, {name} − {other_name}");
        let claim = Claim::new(text, measure, own.minus(&others), holds);
        // Of Acrobot the authors' results say only that all are near −110.
        let is_published = list == "nominal" && task != Task::Acrobot;
        if is_published { claim.paper(returns[one] - returns[other]) } else { claim }
    };
    asserted.into_iter().map(claim).collect()
}

fn radius_sweep(measured: Measured, page: &mut Page) -> Result<(), Failure> {
    page.text("Beyond the paper, the gain in mean return over vanilla, at other radii and with other sets:");
    let [(first, ..), (second, ..)] = measured.task.ranges(false);
    let gains = |variant: Variant| -> [(&str, Interval); 3] {
        let gain = |lists: [&str; 2]| {
            let [own, vanilla] = [variant, Variant::VANILLA].map(|variant| {
                let [one, other] = lists.map(|list| measured.runs(variant).mean(list, ..));
                one.combine(&other, f64::midpoint)
            });
            own.minus(&vanilla)
        };
        [
            ("nominally", gain(["nominal"; 2])),
            ("in the sweeps", gain([first, second])),
            ("under shocks", gain(["shock"; 2])),
        ]
    };
    let names = gains(Variant::VANILLA).map(|gain| gain.0);
    let mut table = Table::new(["family", "radius"].into_iter().chain(names).chain(["finding"]));
    for variant in swept() {
        let gains = gains(variant);
        let finding =
            describe_gains(&gains, [variant, Variant::VANILLA].map(|it| measured.runs(it)));
        table.rows.push(row![
            variant.title(),
            variant.1,
            gains[0].1,
            gains[1].1,
            gains[2].1,
            finding
        ]);
    }
    page.table(&measured.file("radius"), &table)?;
    let curves = SWEPT.map(|(family, radii)| {
        let points = radii.map(|radius| (radius, gains(Variant(family, radius))[1].1));
        (family.title().to_owned(), points.to_vec())
    });
    let title = format!("{}: the gain in the sweeps", measured.task.title());
    let labels = [&title, "radius", "return less vanilla's"];
    page.curves(&measured.file("radius-sweeps"), labels, &curves, |plot| plot.log_x())
}
