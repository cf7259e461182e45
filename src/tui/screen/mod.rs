//! The whole screen. From the top: header, tabs, banner, warnings, the pane, the notice, and the footer.

mod banner;
mod footer;
mod header;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;

use super::notice::Notice;
use super::paint::{
    Spans, inset, placard, plain, put, put_lines, put_right, span, split_bottom, split_top, theme, wrap,
};
use super::view::View;
use super::warnings::{self, Above};
use super::world::{Feed, World};

const LEAST_WIDTH: u16 = 60;
const LEAST_HEIGHT: u16 = 18;
const MOST_NOTICE_ROWS: u16 = 4;

/// Whether a window is too small for anything but the banner.
pub fn is_cramped(area: Rect) -> bool {
    area.width < LEAST_WIDTH || area.height < LEAST_HEIGHT
}

pub fn draw(buf: &mut Buffer, view: &View, world: &World) {
    if is_cramped(buf.area) {
        let rest = banner::draw(buf, buf.area, world);
        placard(buf, rest, tr!("console.too_small"));
        return;
    }
    let context = view.context(world);
    let [header, tabs, body, footer] = Layout::vertical([Length(1), Length(1), Fill(1), Length(1)]).areas(buf.area);
    header::draw(buf, inset(header), context);
    draw_tabs(buf, tabs, view, world);
    footer::draw(buf, inset(footer), view, world);

    let body = banner::draw(buf, body, world);
    let body = draw_warnings(buf, body, view, world);
    let body = draw_notice(buf, body, world);
    match view.set_up() {
        Some(set_up) => set_up.draw(buf, inset(body), world),
        None => view.tabs().shown().draw(buf, body, context),
    }
    if let Some(dialog) = view.dialog() {
        dialog.draw(buf, body, context);
    }
}

fn draw_tabs(buf: &mut Buffer, row: Rect, view: &View, world: &World) {
    let free = put_right(buf, row, bench_marks(world));
    if view.set_up().is_some() {
        put(buf, free, vec![span(format!(" {}", tr!("setup.title")), theme::STRONG)]);
        return;
    }
    let mut titles = Vec::new();
    for (place, pane) in view.tabs().all().enumerate() {
        let title = format!("{} {}", place + 1, pane.title());
        if place == view.tabs().shown_place() {
            titles.push(span(format!("[{title}]"), theme::KEY.patch(theme::SELECTED)));
        } else {
            titles.push(plain(format!(" {title} ")));
        }
    }
    put(buf, free, titles);
}

/// The words that say that this is no ordinary session.
fn bench_marks(world: &World) -> Spans {
    let mut marks = Vec::new();
    if world.feed == Feed::Nothing {
        return marks;
    }
    if world.bench.simulated {
        marks.push(span(format!(" {} ", tr!("word.simulated")), theme::WARNING));
    }
    if world.bench.read_only {
        marks.push(span(format!(" {} ", tr!("banner.read_only")), theme::WARNING));
    }
    marks
}

/// Draws in the top quarter of an area at most, and returns the rest.
fn draw_warnings(buf: &mut Buffer, area: Rect, view: &View, world: &World) -> Rect {
    let above = if view.set_up().is_some() { Above::SetUp } else { Above::Pane };
    let mut lines = Vec::new();
    for warning in warnings::all(world, above) {
        lines.extend(wrap(warning, inset(area).width, Style::new()));
    }
    lines.truncate(usize::from(area.height / 4));
    let [rows, rest] = split_top(area, lines.len() as u16);
    buf.set_style(rows, theme::WARNING);
    put_lines(buf, inset(rows), lines);
    rest
}

/// Draws at the bottom of an area, and returns the rest. One row is taken even with no notice.
fn draw_notice(buf: &mut Buffer, area: Rect, world: &World) -> Rect {
    let columns = inset(area).width;
    let lines = match &world.notice {
        None => Vec::new(),
        // The warnings say that already.
        Some(Notice::Info(text)) if warnings::unreachable(world).contains(text) => Vec::new(),
        Some(Notice::Info(text)) => wrap(text, columns, theme::ACCENT),
        Some(Notice::Problem(text)) => wrap(text, columns, theme::BAD),
    };
    let [rest, rows] = split_bottom(area, (lines.len() as u16).clamp(1, MOST_NOTICE_ROWS));
    put_lines(buf, inset(rows), lines);
    rest
}
