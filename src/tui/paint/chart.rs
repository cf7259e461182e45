//! A curve against time, with its limits.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::symbols::Marker;
use ratatui::widgets::Widget;
use ratatui::widgets::canvas::{Canvas, Context, Line};

use super::{put, put_right, span, split_bottom, split_left, theme};
use crate::quantity::{Limits, Quantity, Unit};

const LEAST_WIDTH: u16 = 20;
const LEAST_HEIGHT: u16 = 2;
/// A lower chart has no row to spare for the labels of its time axis.
const LEAST_HEIGHT_FOR_LABELS: u16 = 4;
const VALUE_LABEL_WIDTH: u16 = 10;
/// A Braille character has this many rows of dots.
const DOTS_A_ROW: u16 = 4;

#[derive(Clone, Copy)]
pub enum Spacing {
    Linear,
    Logarithmic,
}

impl Spacing {
    /// How high up the chart a value is. Zero has no place on a logarithmic one.
    fn height_of(self, value: f64) -> Option<f64> {
        let height = match self {
            Self::Linear => value,
            Self::Logarithmic => value.log10(),
        };
        if height.is_finite() { Some(height) } else { None }
    }

    fn value_at(self, height: f64) -> f64 {
        match self {
            Self::Linear => height,
            Self::Logarithmic => 10_f64.powf(height),
        }
    }
}

/// The heights at the bottom and the top of a chart.
struct ValueAxis {
    spacing: Spacing,
    low: f64,
    high: f64,
}

impl ValueAxis {
    /// An axis that holds all these heights, with some room about them. With no heights there is none.
    fn around(heights: &[f64], spacing: Spacing) -> Option<Self> {
        let lowest = heights.iter().copied().reduce(f64::min)?;
        let highest = heights.iter().copied().reduce(f64::max)?;
        match spacing {
            Spacing::Logarithmic => Some(Self { spacing, low: lowest.floor(), high: highest.floor() + 1.0 }),
            Spacing::Linear => {
                // A tenth of the range; but a flat curve, even one at zero, needs some margin too.
                let margin = ((highest - lowest) * 0.1).max(highest.abs() * 0.001).max(1e-12);
                Some(Self { spacing, low: lowest - margin, high: highest + margin })
            }
        }
    }

    /// The heights that get a label. The two ends come last, so that they win where labels share a row.
    fn marks(&self) -> Vec<f64> {
        let mut marks = match self.spacing {
            Spacing::Logarithmic => (self.low as i32 + 1..self.high as i32).map(f64::from).collect(),
            Spacing::Linear => vec![(self.low + self.high) / 2.0],
        };
        marks.extend([self.low, self.high]);
        marks
    }

    /// The row of the plot in which a curve at this height is drawn.
    fn row_of(&self, height: f64, plot: Rect) -> Rect {
        let share_from_top = (self.high - height) / (self.high - self.low);
        let dot = (share_from_top * f64::from(plot.height * DOTS_A_ROW - 1)) as u16;
        Rect { y: plot.y + (dot / DOTS_A_ROW).min(plot.height - 1), height: 1, ..plot }
    }
}

pub struct Chart<'a> {
    /// Each is a place along `x_range`, and a value in the base unit.
    pub points: &'a [(f64, f64)],
    pub unit: Unit,
    pub spacing: Spacing,
    pub limits: Limits,
    pub x_range: [f64; 2],
    pub x_labels: [String; 2],
}

impl<'a> Chart<'a> {
    /// Resistance on a logarithmic axis, over a test of at least `seconds`.
    pub fn resistance(points: &'a [(f64, f64)], limits: Limits, seconds: f64) -> Self {
        let last = points.last().map_or(0.0, |(at, _)| *at);
        let end = last.max(seconds).max(1.0);
        Self {
            points,
            unit: Unit::Ohm,
            spacing: Spacing::Logarithmic,
            limits,
            x_range: [0.0, end],
            x_labels: ["0 s".into(), format!("{end:.0} s")],
        }
    }

    pub fn draw(&self, buf: &mut Buffer, area: Rect) {
        if area.width < LEAST_WIDTH || area.height < LEAST_HEIGHT {
            return;
        }
        let curve = self.curve();
        let limits = self.limits_with_heights();
        let mut heights: Vec<f64> = curve.iter().map(|(_, height)| *height).collect();
        heights.extend(limits.iter().map(|(_, height)| *height));
        let Some(axis) = ValueAxis::around(&heights, self.spacing) else { return };

        let label_rows = if area.height >= LEAST_HEIGHT_FOR_LABELS { 1 } else { 0 };
        let [value_labels, right] = split_left(area, VALUE_LABEL_WIDTH + 1);
        let [plot, time_labels] = split_bottom(right, label_rows);
        self.label_times(buf, time_labels);
        self.label_values(buf, Rect { width: VALUE_LABEL_WIDTH, height: plot.height, ..value_labels }, &axis);

        // The curve is drawn over a limit's line, and the limit's label over the curve.
        for &(_, height) in &limits {
            let line = span("┄".repeat(plot.width.into()), theme::BAD.patch(theme::DIM));
            put(buf, axis.row_of(height, plot), vec![line]);
        }
        Canvas::default()
            .marker(Marker::Braille)
            .x_bounds(self.x_range)
            .y_bounds([axis.low, axis.high])
            .paint(|canvas| join_points(canvas, &curve))
            .render(plot, buf);
        for (limit, height) in limits {
            let label = format!(" {}", tr!("pane.limit", value = limit));
            put_right(buf, axis.row_of(height, plot), vec![span(label, theme::BAD.remove_modifier(Modifier::DIM))]);
        }
    }

    /// The points, with heights in place of their values.
    fn curve(&self) -> Vec<(f64, f64)> {
        self.points.iter().filter_map(|&(x, value)| Some((x, self.spacing.height_of(value)?))).collect()
    }

    fn limits_with_heights(&self) -> Vec<(Quantity, f64)> {
        let limits = [self.limits.min, self.limits.max].into_iter().flatten();
        limits.filter_map(|limit| Some((limit, self.spacing.height_of(limit.to_f64())?))).collect()
    }

    fn label_times(&self, buf: &mut Buffer, row: Rect) {
        let [first, last] = &self.x_labels;
        let free = put_right(buf, row, vec![span(last, theme::DIM)]);
        put(buf, free, vec![span(first, theme::DIM)]);
    }

    fn label_values(&self, buf: &mut Buffer, area: Rect, axis: &ValueAxis) {
        for mark in axis.marks() {
            let row = axis.row_of(mark, area);
            // A longer label may be on this row already.
            put(buf, row, vec![span(" ".repeat(row.width.into()), theme::DIM)]);
            if let Some(value) = Quantity::approximate(self.spacing.value_at(mark), self.unit) {
                put_right(buf, row, vec![span(value, theme::DIM)]);
            }
        }
    }
}

fn join_points(canvas: &mut Context, points: &[(f64, f64)]) {
    let color = theme::ACCENT.fg.unwrap_or_default();
    if let [(x, y)] = *points {
        canvas.draw(&Line { x1: x, y1: y, x2: x, y2: y, color });
    }
    for &[(x1, y1), (x2, y2)] in points.array_windows() {
        canvas.draw(&Line { x1, y1, x2, y2, color });
    }
}
