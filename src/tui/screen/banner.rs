//! The rows that say whether output is on. They show on every screen, and no dialog covers them.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::clock::millis;
use crate::station::{Live, Output};
use crate::text::list;
use crate::tui::paint::{
    bars, inset, minutes, plain, put, put_centred, put_right, span, split_left, split_top, theme, wrap,
};
use crate::tui::world::{Feed, World};

/// Draws at the top of an area, and returns the rest. It takes one row, or more while a stop is unconfirmed.
pub fn draw(buf: &mut Buffer, area: Rect, world: &World) -> Rect {
    // The row is taken even when it is blank, so that nothing moves when a test starts.
    let [row, rest] = split_top(area, 1);
    if world.feed != Feed::Station {
        return rest;
    }
    let snapshot = &world.snapshot;
    if !snapshot.stopping.is_empty() {
        if snapshot.is_awaiting_lull() && !world.is_quitting {
            let name = names(snapshot.stopping.iter().copied(), world);
            draw_words(buf, row, tr!("tester.awaiting_lull", name = name), theme::WARNING);
            return rest;
        }
        return draw_unconfirmed_stop(buf, area, world);
    }
    let unwatched = names(snapshot.unwatched(), world);
    if let Some(live) = &snapshot.live {
        draw_live(buf, row, live, world);
    } else if snapshot.start_request().is_some() {
        draw_words(buf, row, tr!("banner.request", name = unwatched), theme::WARNING);
    } else if !unwatched.is_empty() {
        draw_words(buf, row, format!("{}  {unwatched}", tr!("banner.high_voltage")), theme::DANGER);
    } else if snapshot.is_running() || world.is_commissioning() {
        draw_words(buf, row, tr!("banner.between"), theme::WARNING);
    }
    rest
}

fn names(outputs: impl IntoIterator<Item = Output>, world: &World) -> String {
    list(outputs.into_iter().map(|output| world.device(output.device).output_name(output.channel)))
}

/// Colours a row and names the stop key at its end. Returns the part that is still free.
fn draw_stop_key(buf: &mut Buffer, row: Rect, style: Style) -> Rect {
    buf.set_style(row, style);
    put_right(buf, inset(row), vec![plain(format!("  {}", tr!("banner.space_stops")))])
}

fn draw_words(buf: &mut Buffer, row: Rect, words: String, style: Style) {
    let free = draw_stop_key(buf, row, style);
    put(buf, free, vec![plain(words)]);
}

/// Which output is on and at what level, a bar for how far the test has come, and its time.
fn draw_live(buf: &mut Buffer, row: Rect, live: &Live, world: &World) {
    let elapsed = world.snapshot.now.since(live.started);
    let whole = live.cycle.duration();
    let time = match whole {
        // Rounded up, so that it reads 0:00 only when the time is over.
        Some(whole) => tr!("banner.left", time = minutes(whole.saturating_sub(elapsed) + millis(999))),
        None => minutes(elapsed),
    };
    let free = draw_stop_key(buf, row, theme::DANGER);
    let free = put_right(buf, free, vec![plain(format!(" {time}"))]);

    let mut words = format!("{}  {}  ", tr!("banner.high_voltage"), names([live.output()], world));
    if let Some(level) = live.step().own_output() {
        words += &format!("{level}  ");
    }
    let words = plain(words);
    let [words_area, bar_area] = split_left(free, words.width() as u16);
    put(buf, words_area, vec![words]);
    if let Some(whole) = whole {
        bars::progress(buf, bar_area, elapsed.as_micros() as u64, whole.as_micros() as u64, Style::new());
    }
}

fn draw_unconfirmed_stop(buf: &mut Buffer, area: Rect, world: &World) -> Rect {
    let outputs = names(world.snapshot.stopping.iter().copied(), world);
    let mut lines = vec![vec![span(tr!("banner.may_be_on"), theme::DANGER)]];
    lines.extend(wrap(tr!("banner.unconfirmed", name = outputs), inset(area).width, theme::DANGER));
    if world.is_quitting {
        lines.push(vec![span(tr!("banner.quit_again"), theme::DANGER)]);
    }
    let [banner, rest] = split_top(area, lines.len() as u16);
    buf.set_style(banner, theme::DANGER);
    for (row, line) in banner.rows().zip(lines) {
        put_centred(buf, inset(row), line);
    }
    rest
}
