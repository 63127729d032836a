//! Plots, as SVG files.

mod heat_map;
mod lines;
mod stressed;

pub use lines::LinePlot;

use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::atomic::write_whole;
use crate::error::{Error, Result, brief, require};

const SIZE: (u32, u32) = (760, 480);
const FONT: &str = "sans-serif";

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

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

/// Adding 0 drops the sign of −0.
fn tick(number: &f64) -> String {
    brief(number + 0.0)
}
