//! Bars: how far something has come, and a histogram's counts.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::symbols::{bar, shade};
use ratatui::widgets::{Bar, BarChart, Widget};

use super::theme;

/// A bar's top cell is filled in eighths.
const STEPS_A_ROW: usize = 8;

/// Fills an area's first row from the left, by the share that `done` is of `total`.
pub fn progress(buf: &mut Buffer, area: Rect, done: u64, total: u64, style: Style) {
    BarChart::horizontal([unlabelled(done)])
        .max(total)
        .bar_set(bar::Set { empty: shade::LIGHT, ..bar::NINE_LEVELS })
        .bar_style(style)
        .render(area, buf);
}

/// One upright bar for each count, the highest of them as high as the area.
pub fn histogram(buf: &mut Buffer, area: Rect, counts: &[usize], bar_width: u16) {
    let highest = counts.iter().copied().max().unwrap_or(0).max(1);
    let steps = usize::from(area.height) * STEPS_A_ROW;
    // The widget rounds down, which would hide one stray reading beside thousands. So heights are rounded up here.
    let bars: Vec<Bar> = counts.iter().map(|count| unlabelled((count * steps).div_ceil(highest) as u64)).collect();
    BarChart::vertical(bars)
        .max(steps as u64)
        .bar_width(bar_width)
        .bar_gap(0)
        .bar_style(theme::ACCENT)
        .render(area, buf);
}

fn unlabelled(value: u64) -> Bar<'static> {
    Bar::new(value).text_value("")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_reading_beside_thousands_still_has_a_bar() {
        let area = Rect::new(0, 0, 3, 2);
        let mut buf = Buffer::empty(area);
        histogram(&mut buf, area, &[5000, 0, 1], 1);
        let cells: String = buf.content.iter().map(|cell| cell.symbol()).collect();
        assert_eq!(cells, "█  █ ▁");
    }
}
