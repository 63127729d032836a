//! Plots, as SVG files.

mod bars;
mod grid;
mod heat_map;
mod legend;
mod lines;
mod stressed;

pub use heat_map::HeatMap;
pub use lines::LinePlot;

use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::atomic::write_whole;
use crate::error::{Error, Result, brief, finite, require};
use crate::model::{Mdp, Policy};
use crate::real::Real;

const SIZE: (u32, u32) = (760, 480);
const FONT: &str = "sans-serif";

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Draws a policy and its values as SVG.
///
/// If the states are numbered row by row in a grid, and mostly move to their neighbours, it is a heat
/// map with arrows. Otherwise each state is a bar, in the colour of its likeliest action.
///
/// ```
/// # use r2mdp::prelude::*;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("maze.svg");
/// let model: Mdp = env::maze();
/// let solution = solve(&Nominal::new(&model, 0.9)?)?;
/// r2mdp::experiment::plot_policy(path, &model, solution.policy(), solution.values())?;
/// # Ok::<(), r2mdp::Error>(())
/// ```
pub fn plot_policy<T: Real>(
    path: impl AsRef<Path>,
    model: &Mdp<T>,
    policy: &Policy<T>,
    values: &[T],
) -> Result<()> {
    policy.layout().check_fits(model.layout(), "policy")?;
    model.check_one_each("value", values, finite)?;
    let values: Vec<f64> = values.iter().map(|value| value.as_f64()).collect();
    match grid::Grid::of(model) {
        Some(grid) => grid.map(policy, &values).write(path),
        None => bars::write(path.as_ref(), model, policy, &values),
    }
}

/// Draws below the title, and writes the file whole.
fn write_svg(path: &Path, title: &str, draw: impl FnOnce(&Canvas) -> Drawn) -> Result<()> {
    if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
        return Err(Error::unsupported("plots are SVG, so the name must end in .svg").in_file(path));
    }
    let mut text = String::new();
    let drawn = {
        let canvas = SVGBackend::with_string(&mut text, SIZE).into_drawing_area();
        (canvas.fill(&WHITE))
            .and_then(|()| canvas.margin(10, 6, 6, 6).titled(title, (FONT, 20)))
            .and_then(|below| draw(&below))
            .and_then(|()| canvas.present())
    };
    drawn.map_err(|cause| Error::from(std::io::Error::other(cause)).in_file(path))?;
    write_whole(path, |out| out.write_all(text.as_bytes()))
}

/// An axis that holds the `numbers`, with this `margin` as a share of its length. It is never empty,
/// because plotters would search for its ticks forever.
fn span(numbers: impl IntoIterator<Item = f64>, margin: f64) -> Result<Range<f64>> {
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    for number in numbers {
        require(number.abs() <= 1e100, "number to plot", number, "within ±1e100")?;
        (low, high) = (low.min(number), high.max(number));
    }
    if low > high {
        return Ok(0.0..1.0);
    }
    let size = low.abs().max(high.abs());
    let margin = match high - low {
        _ if size < 1e-100 => 1.0,
        length if length <= 1e-6 * size => 0.05 * size,
        length => margin * length,
    };
    Ok(low - margin..high + margin)
}

/// Ticks are sums of steps, so the one for 0 may be off by a rounding.
fn tick(axis: &Range<f64>, place: f64) -> String {
    brief(if place.abs() < 1e-9 * (axis.end - axis.start) { 0.0 } else { place })
}
