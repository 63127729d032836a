//! Curves on shared axes.

use std::path::Path;

use plotters::prelude::*;

use super::{Canvas, Drawn, FONT, span, tick, write_svg};
use crate::error::Result;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const GREY: RGBColor = RGBColor(90, 90, 90);
const LEGEND_HEIGHT: u32 = 24;

/// Curves with labelled axes and a legend.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("curve.svg");
/// let plot = r2mdp::experiment::LinePlot::new("Learning", "steps", "return");
/// plot.line("R²", [(0.0, 20.0), (1e4, 310.0), (2e4, 500.0)]).write(path)?;
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct LinePlot {
    title: String,
    axes: [String; 2],
    lines: Vec<(String, Vec<(f64, f64)>)>,
    marks: Vec<(String, f64)>,
}

impl LinePlot {
    /// An empty plot, with the names of its axes.
    pub fn new(title: &str, x: &str, y: &str) -> Self {
        let axes = [x, y].map(str::to_owned);
        Self { title: title.to_owned(), axes, lines: Vec::new(), marks: Vec::new() }
    }

    /// Adds a curve. Points with a NaN are left out, and so is a curve that has no others.
    pub fn line(mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points: Vec<_> =
            points.into_iter().filter(|(x, y)| !x.is_nan() && !y.is_nan()).collect();
        self.lines.extend((!points.is_empty()).then(|| (name.to_owned(), points)));
        self
    }

    /// Adds an upright line at `x`.
    pub fn mark(mut self, name: &str, x: f64) -> Self {
        self.marks.push((name.to_owned(), x));
        self
    }

    /// Writes it as SVG. If writing fails, an earlier file is left as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let points = || self.lines.iter().flat_map(|line| &line.1);
        let xs = span(points().map(|it| it.0).chain(self.marks.iter().map(|mark| mark.1)), 0.02)?;
        let ys = span(points().map(|it| it.1), 0.05)?;
        write_svg(path.as_ref(), &self.title, |canvas| {
            let (legend, canvas) = canvas.split_vertically(LEGEND_HEIGHT);
            let mut chart = (ChartBuilder::on(&canvas).margin(6).margin_right(24))
                .x_label_area_size(44)
                .y_label_area_size(70)
                .build_cartesian_2d(xs, ys.clone())?;
            (chart.configure_mesh().max_light_lines(0).bold_line_style(BLACK.mix(0.1)))
                .x_labels(8)
                .x_label_formatter(&tick)
                .y_label_formatter(&tick)
                .label_style((FONT, 15))
                .x_desc(&self.axes[0])
                .y_desc(&self.axes[1])
                .draw()?;
            for &(_, x) in &self.marks {
                chart.draw_series(DashedLineSeries::new(
                    [(x, ys.start), (x, ys.end)],
                    5,
                    4,
                    GREY.into(),
                ))?;
            }
            for ((_, points), colour) in self.lines.iter().zip(COLOURS.iter().cycle()) {
                chart
                    .draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(2)))?;
                let dots = points.iter().filter(|_| points.len() <= 40);
                chart.draw_series(dots.map(|&point| Circle::new(point, 3, colour.filled())))?;
            }
            self.draw_legend(&legend)
        })
    }

    /// In a row above the axes, where it hides no curve.
    fn draw_legend(&self, canvas: &Canvas) -> Drawn {
        let lines = self.lines.iter().zip(COLOURS.iter().cycle());
        let lines = lines.map(|(line, colour)| (&line.0, colour.stroke_width(3)));
        let mut left = 76;
        for (name, style) in lines.chain(self.marks.iter().map(|mark| (&mark.0, GREY.into()))) {
            // A mark is thin, and dashed.
            let dash = if style.stroke_width == 1 { 4 } else { 7 };
            for start in [left, left + 7, left + 14] {
                canvas.draw(&PathElement::new([(start, 15), (start + dash, 15)], style))?;
            }
            canvas.draw(&Text::new(name.as_str(), (left + 26, 10), (FONT, 15)))?;
            left += 46 + 7 * name.chars().count() as i32;
        }
        Ok(())
    }
}
