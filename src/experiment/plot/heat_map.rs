//! A number for each cell of a grid, as a colour.

use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{FONT, SIZE, span, tick, write_svg};
use crate::error::Result;

const SHADES: u32 = 64;

/// Coloured cells with labelled axes and a colour bar.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("map.svg");
/// let map = r2mdp::experiment::HeatMap::new("Shock", "length", "mass", "return");
/// map.cell(0.5, 0.1, 500.0, "± 0").cell(1.0, 0.1, 310.0, "± 42").write(path)?;
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct HeatMap {
    title: String,
    /// Of the two axes, and of the colour.
    names: [String; 3],
    /// The same three numbers for each cell, and its text.
    cells: Vec<([f64; 3], String)>,
    covered: Vec<f64>,
    ring: Option<(f64, f64)>,
    /// Each has its start, and then how many cells it goes right and down.
    pub(super) arrows: Vec<[(f64, f64); 2]>,
    /// Whether x and y are a column and, negated, a row.
    pub(super) is_grid: bool,
}

impl HeatMap {
    /// An empty map, with the names of its axes and of what the colour shows.
    pub fn new(title: &str, x: &str, y: &str, colour: &str) -> Self {
        let (title, names) = (title.to_owned(), [x, y, colour].map(str::to_owned));
        let (cells, covered, arrows) = Default::default();
        Self { title, names, cells, covered, ring: None, arrows, is_grid: false }
    }

    /// Adds the cell around (x, y), with a short text in it, which may be empty.
    pub fn cell(mut self, x: f64, y: f64, value: f64, text: &str) -> Self {
        self.cells.push(([x, y, value], text.to_owned()));
        self
    }

    /// Stretches the colour bar over these values too, so that several maps can share it.
    pub fn cover(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        self.covered.extend(values);
        self
    }

    /// Rings a point, if it is on the map.
    pub fn mark(self, x: f64, y: f64) -> Self {
        Self { ring: Some((x, y)), ..self }
    }

    /// Writes it as SVG. If writing fails, an earlier file is left as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let [columns, rows] = [self.borders(0)?, self.borders(1)?];
        let [xs, ys] = [&columns, &rows].map(|borders| borders[0]..borders[borders.len() - 1]);
        let heats = span(self.cells.iter().map(|it| it.0[2]).chain(self.covered.clone()), 0.0)?;
        let share = |heat: f64| (heat - heats.start) / (heats.end - heats.start);
        let ring = self.ring.filter(|(x, y)| xs.contains(x) && ys.contains(y));
        let label = |axis, place: f64| match self.is_grid {
            true if (place - place.round()).abs() > 1e-6 => String::new(),
            true => tick(axis, place.round().abs()),
            false => tick(axis, place),
        };
        write_svg(path.as_ref(), &self.title, |canvas| {
            let (map, key) = canvas.split_horizontally(SIZE.0 - 120);
            let mut chart = (ChartBuilder::on(&map).margin(10).margin_right(20))
                .x_label_area_size(44)
                .y_label_area_size(70)
                .build_cartesian_2d(xs.clone(), ys.clone())?;
            let ticks = |borders: &[f64]| if self.is_grid { borders.len().min(12) } else { 8 };
            (chart.configure_mesh().disable_mesh())
                .x_labels(ticks(&columns))
                .y_labels(ticks(&rows))
                .x_label_formatter(&|&x| label(&xs, x))
                .y_label_formatter(&|&y| label(&ys, y))
                .label_style((FONT, 15))
                .x_desc(&self.names[0])
                .y_desc(&self.names[1])
                .draw()?;
            chart.draw_series(self.cells.iter().map(|&([x, y, heat], _)| {
                let ([left, right], [bottom, top]) = (around(&columns, x), around(&rows, y));
                Rectangle::new([(left, bottom), (right, top)], colour(share(heat)).filled())
            }))?;
            let noted = self.cells.iter().filter(|cell| !cell.1.is_empty());
            chart.draw_series(noted.map(|&([x, y, heat], ref text)| {
                let ink = if share(heat) > 0.55 { &BLACK } else { &WHITE };
                let style = TextStyle::from((FONT, 15)).color(ink);
                Text::new(text.clone(), (x, y), style.pos(Pos::new(HPos::Center, VPos::Center)))
            }))?;
            let cell = (530 / columns.len()).min(380 / rows.len()) as f64;
            let thin = if cell < 20.0 { 1 } else { 2 };
            for style in [BLACK.stroke_width(thin + 2), WHITE.stroke_width(thin)] {
                chart.draw_series(self.arrows.iter().map(|&[from, (x, y)]| {
                    EmptyElement::at(from) + PathElement::new(arrow(x * cell, y * cell), style)
                }))?;
            }
            if let Some(point) = ring {
                // Around a cell's text if it is on one, and otherwise small, so as to hide none.
                let (across, down) = chart.backend_coord(&point);
                let is_on_text = self.cells.iter().any(|([x, y, _], text)| {
                    let centre = chart.backend_coord(&(*x, *y));
                    !text.is_empty() && centre.0.abs_diff(across) + centre.1.abs_diff(down) < 10
                });
                let size = if is_on_text { 24 } else { 6 };
                let styles = [BLACK.stroke_width(5), WHITE.stroke_width(2)];
                chart.draw_series(styles.map(|style| Circle::new(point, size, style)))?;
            }

            let mut key = (ChartBuilder::on(&key).margin(10).margin_bottom(54).margin_left(0))
                .right_y_label_area_size(76)
                .build_cartesian_2d(0.0..1.0, heats.clone())?;
            (key.configure_mesh().disable_mesh().y_label_formatter(&|&heat| tick(&heats, heat)))
                .label_style((FONT, 15))
                .y_desc(&self.names[2])
                .draw()?;
            let heat = |share: f64| heats.start + share * (heats.end - heats.start);
            key.draw_series((0..SHADES).map(|shade| {
                let [low, high] = [shade, shade + 1].map(|it| f64::from(it) / f64::from(SHADES));
                Rectangle::new(
                    [(0.0, heat(low)), (1.0, heat(high))],
                    colour(low.midpoint(high)).filled(),
                )
            }))?;
            Ok(())
        })
    }

    /// Where the cells meet along an axis, halfway between their middles, and where they end.
    fn borders(&self, axis: usize) -> Result<Vec<f64>> {
        let mut middles: Vec<f64> = self.cells.iter().map(|cell| cell.0[axis]).collect();
        middles.sort_by(f64::total_cmp);
        middles.dedup();
        let whole = span(middles.iter().copied(), 0.5 / (middles.len().max(2) - 1) as f64)?;
        let inner = middles.windows(2).map(|two| two[0].midpoint(two[1]));
        Ok([whole.start].into_iter().chain(inner).chain([whole.end]).collect())
    }
}

/// The pixels of a shaft from the origin, and of its head.
fn arrow(x: f64, y: f64) -> [(i32, i32); 5] {
    let barb = |side: f64| (0.6 * x + side * y, 0.6 * y - side * x);
    [(0.0, 0.0), (x, y), barb(0.3), barb(-0.3), (x, y)]
        .map(|(x, y)| (x.round() as i32, y.round() as i32))
}

fn around(borders: &[f64], middle: f64) -> [f64; 2] {
    let after = borders.partition_point(|&border| border <= middle).clamp(1, borders.len() - 1);
    [borders[after - 1], borders[after]]
}

/// Viridis rises evenly in lightness, so it reads without colour too.
fn colour(share: f64) -> RGBColor {
    ViridisRGB::get_color(share.clamp(0.0, 1.0))
}
