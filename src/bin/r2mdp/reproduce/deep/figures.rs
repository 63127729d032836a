//! One control task's panels.

use r2mdp::experiment::HeatMap;

use super::{PAPERS, SHOCK_AT, axes, key};
use crate::deep::mean;
use crate::deep::task::{Control, Task, WithEnvironment};
use crate::failure::Failure;
use crate::reproduce::Scale;
use crate::reproduce::page::{Page, curve};
use crate::reproduce::results::{Results, Runs};
use crate::reproduce::statistics::Sample;
use crate::reproduce::table::{Table, row};
use crate::reproduce::variant::Variant;

#[derive(Clone, Copy)]
pub(super) struct Measured<'a> {
    pub(super) task: Task,
    pub(super) scale: Scale,
    pub(super) results: &'a Results,
}

impl Measured<'_> {
    pub(super) fn runs(&self, variant: Variant) -> &Runs {
        self.results.of(&variant.experiment(&key(self.task, self.scale)))
    }

    pub(super) fn file(&self, panel: &str) -> String {
        format!("{}-{panel}", self.task.title().to_lowercase())
    }

    pub(super) fn draw(&self, page: &mut Page) -> Result<(), Failure> {
        let title = self.task.title();
        let curves = PAPERS.map(|variant| {
            let runs = self.runs(variant);
            curve(
                variant.title(),
                runs.curve("steps").iter().map(Sample::mean),
                &runs.curve("curve"),
            )
        });
        let labels = [&format!("{title}: learning"), "steps", "return"];
        page.curves(&self.file("learning"), labels, &curves, |plot| plot)?;
        for (name, values) in axes(self.task, false, self.scale) {
            let curves =
                PAPERS.map(|it| curve(it.title(), values.clone(), &self.runs(it).curve(name)));
            let labels = [&format!("{title}: other physics"), name, "return"];
            let file = self.file(&format!("sweep-{name}"));
            page.curves(&file, labels, &curves, |plot| plot.mark("nominal", self.nominal(name)))?;
        }
        self.draw_shocks(page)
    }

    fn draw_shocks(&self, page: &mut Page) -> Result<(), Failure> {
        let [(x, xs), (y, ys)] = axes(self.task, true, self.scale);
        let maps = PAPERS.map(|variant| self.runs(variant).curve("shock"));
        for (variant, cells) in PAPERS.into_iter().zip(&maps) {
            let (task, method) = (self.task.title(), variant.title());
            let title = format!("{task}, {method}: a shock at step {SHOCK_AT} (ring: nominal)");
            let mut map = HeatMap::new(&title, x, y, "return, ± its deviation over seeds")
                .cover(maps.iter().flatten().map(Sample::mean))
                .mark(self.nominal(x), self.nominal(y));
            let mut table = Table::new([x, y, "return", "deviation"]);
            let places = xs.iter().flat_map(|&x| ys.iter().map(move |&y| (x, y)));
            for ((x, y), cell) in places.zip(cells) {
                map = map.cell(x, y, cell.mean(), &format!("±{:.0}", cell.deviation()));
                table.rows.push(row![x, y, cell.interval(), cell.deviation()]);
            }
            let file = self.file(&format!("shock-{}", variant.key()));
            page.figure(&file, &table, |path| map.write(path))?;
        }
        Ok(())
    }

    /// Each seed's mean return in the half of the shock map that is furthest from the nominal physics.
    pub(super) fn far_shocks(&self, variant: Variant) -> Sample {
        let [xs, ys] = axes(self.task, true, self.scale).map(|(name, values)| {
            let (nominal, length) = (self.nominal(name), values[values.len() - 1] - values[0]);
            values.iter().map(|value| (value - nominal) / length).collect::<Vec<_>>()
        });
        let distances = xs.iter().flat_map(|x| ys.iter().map(|&y| x.hypot(y)));
        let mut cells: Vec<(usize, f64)> = distances.enumerate().collect();
        cells.sort_by(|a, b| b.1.total_cmp(&a.1));
        let far = &cells[..cells.len() / 2];
        self.runs(variant).each("shock", |returns| {
            mean(far.iter().map(|cell| returns.get(cell.0).copied().unwrap_or(f64::NAN)))
        })
    }

    fn nominal(&self, parameter: &str) -> f64 {
        self.task.run(self.scale.preset, Nominal(parameter))
    }
}

struct Nominal<'a>(&'a str);

impl WithEnvironment for Nominal<'_> {
    type Output = f64;

    fn with(self, environment: impl Control) -> f64 {
        environment.parameters().iter().find(|it| it.0 == self.0).map_or(f64::NAN, |it| it.1)
    }
}
