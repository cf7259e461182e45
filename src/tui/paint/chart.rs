//! A curve against time, with its limits.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::symbols::Marker;
use ratatui::widgets::Widget;
use ratatui::widgets::canvas::{Canvas, Line};

use super::{bottom, left, put, put_right, span, theme};
use crate::quantity::{Limits, Quantity, Unit};

pub struct Chart<'a> {
    /// Values in the base unit.
    pub points: &'a [(f64, f64)],
    pub unit: Unit,
    pub is_log: bool,
    pub limits: Limits,
    pub x_range: [f64; 2],
    pub x_labels: [String; 2],
}

impl<'a> Chart<'a> {
    /// Resistance on a log scale, over a test of at least `seconds`.
    pub fn resistance(points: &'a [(f64, f64)], limits: Limits, seconds: f64) -> Self {
        let end = points.last().map_or(0.0, |(at, _)| *at).max(seconds).max(1.0);
        Self {
            points,
            unit: Unit::Ohm,
            is_log: true,
            limits,
            x_range: [0.0, end],
            x_labels: ["0 s".into(), format!("{end:.0} s")],
        }
    }

    fn height_of(&self, value: f64) -> Option<f64> {
        Some(if self.is_log { value.log10() } else { value }).filter(|height| height.is_finite())
    }

    pub fn draw(&self, buf: &mut Buffer, mut area: Rect) {
        let limits = [self.limits.min, self.limits.max].into_iter().flatten();
        let limits: Vec<(Quantity, f64)> =
            limits.filter_map(|limit| Some((limit, self.height_of(limit.to_f64())?))).collect();
        let points: Vec<(f64, f64)> = self.points.iter().filter_map(|&(x, y)| Some((x, self.height_of(y)?))).collect();
        let heights = || points.iter().map(|(_, y)| *y).chain(limits.iter().map(|(_, y)| *y));
        let (Some(low), Some(high), 2.., 20..) =
            (heights().reduce(f64::min), heights().reduce(f64::max), area.height, area.width)
        else {
            return;
        };
        let spread = ((high - low) * 0.1).max(high.abs() * 0.001).max(1e-12);
        let (low, high) = if self.is_log { (low.floor(), high.floor() + 1.0) } else { (low - spread, high + spread) };
        let mut axis = left(&mut area, 11);
        if area.height > 3 {
            let row = bottom(&mut area, 1);
            let rest = put_right(buf, row, vec![span(&self.x_labels[1], theme::DIM)]);
            put(buf, rest, vec![span(&self.x_labels[0], theme::DIM)]);
        }
        axis.width -= 1;
        let row_of = |height: f64, area: Rect, rows: u16| {
            let dots = (high - height) / (high - low) * f64::from(rows * 4 - 1);
            Rect { y: area.y + (dots as u16 / 4).min(rows - 1), height: 1, ..area }
        };
        let marks: Vec<f64> = match self.is_log {
            true => (low as i32 + 1..high as i32).map(f64::from).chain([low, high]).collect(),
            false => vec![(low + high) / 2.0, low, high],
        };
        for mark in marks {
            let value = Quantity::approximate(if self.is_log { 10_f64.powf(mark) } else { mark }, self.unit);
            let row = row_of(mark, axis, area.height);
            put(buf, row, vec![span(" ".repeat(row.width.into()), theme::DIM)]);
            put_right(buf, row, value.iter().map(|value| span(value, theme::DIM)).collect());
        }
        for &(_, height) in &limits {
            put(
                buf,
                row_of(height, area, area.height),
                vec![span("┄".repeat(area.width.into()), theme::BAD.patch(theme::DIM))],
            );
        }
        let colour = theme::ACCENT.fg.unwrap_or_default();
        let curve = |context: &mut ratatui::widgets::canvas::Context| {
            for (&(x1, y1), &(x2, y2)) in points.iter().zip(points.iter().skip(usize::from(points.len() > 1))) {
                context.draw(&Line { x1, y1, x2, y2, color: colour });
            }
        };
        Canvas::default()
            .marker(Marker::Braille)
            .x_bounds(self.x_range)
            .y_bounds([low, high])
            .paint(curve)
            .render(area, buf);
        for (limit, height) in limits {
            let label =
                span(format!(" {}", tr!("pane.limit", value = limit)), theme::BAD.remove_modifier(Modifier::DIM));
            put_right(buf, row_of(height, area, area.height), vec![label]);
        }
    }
}
