//! A number for each cell of a grid, as a colour.

use std::path::Path;

use plotters::prelude::*;

use super::{FONT, SIZE, span, tick, write_svg};
use crate::error::Result;

const SHADES: u32 = 64;

pub(super) struct HeatMap<'a> {
    pub(super) title: &'a str,
    /// Of the two axes, and of the colour.
    pub(super) names: [&'a str; 3],
    /// The same three numbers for each cell.
    pub(super) cells: Vec<[f64; 3]>,
    /// A point to ring, if it is on the map.
    pub(super) ring: Option<(f64, f64)>,
}

impl HeatMap<'_> {
    pub(super) fn write(&self, path: &Path) -> Result<()> {
        let [columns, rows] = [self.borders(0)?, self.borders(1)?];
        let [xs, ys] = [&columns, &rows].map(|borders| borders[0]..borders[borders.len() - 1]);
        let heats = span(self.cells.iter().map(|cell| cell[2]), 0.0)?;
        let ring = self.ring.filter(|(x, y)| xs.contains(x) && ys.contains(y));
        write_svg(path, self.title, |canvas| {
            let (map, key) = canvas.split_horizontally(SIZE.0 - 120);
            let mut chart = (ChartBuilder::on(&map).margin(10).margin_right(20))
                .x_label_area_size(44)
                .y_label_area_size(70)
                .build_cartesian_2d(xs, ys)?;
            (chart.configure_mesh().disable_mesh().x_labels(8))
                .x_label_formatter(&tick)
                .y_label_formatter(&tick)
                .label_style((FONT, 15))
                .x_desc(self.names[0])
                .y_desc(self.names[1])
                .draw()?;
            chart.draw_series(self.cells.iter().map(|&[x, y, heat]| {
                let ([left, right], [bottom, top]) = (around(&columns, x), around(&rows, y));
                let share = (heat - heats.start) / (heats.end - heats.start);
                Rectangle::new([(left, bottom), (right, top)], colour(share).filled())
            }))?;
            for style in [BLACK.stroke_width(5), WHITE.stroke_width(2)] {
                chart.draw_series(ring.map(|point| Circle::new(point, 7, style)))?;
            }

            let mut key = (ChartBuilder::on(&key).margin(10).margin_bottom(54).margin_left(0))
                .right_y_label_area_size(76)
                .build_cartesian_2d(0.0..1.0, heats.clone())?;
            (key.configure_mesh().disable_mesh().y_label_formatter(&tick))
                .label_style((FONT, 15))
                .y_desc(self.names[2])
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
        let mut middles: Vec<f64> = self.cells.iter().map(|cell| cell[axis]).collect();
        middles.sort_by(f64::total_cmp);
        middles.dedup();
        let whole = span(middles.iter().copied(), 0.5 / (middles.len().max(2) - 1) as f64)?;
        let inner = middles.windows(2).map(|two| two[0].midpoint(two[1]));
        Ok([whole.start].into_iter().chain(inner).chain([whole.end]).collect())
    }
}

fn around(borders: &[f64], middle: f64) -> [f64; 2] {
    let after = borders.partition_point(|&border| border <= middle).clamp(1, borders.len() - 1);
    [borders[after - 1], borders[after]]
}

/// Viridis rises evenly in lightness, so it reads without colour too.
fn colour(share: f64) -> RGBColor {
    ViridisRGB::get_color(share.clamp(0.0, 1.0))
}
