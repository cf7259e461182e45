//! The rows that say whether output is on. They show on every screen, and no dialog covers them.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::paint::{inset, minutes, plain, put, put_centred, put_right, span, theme, top, wrap};
use super::world::World;
use crate::station::{Live, Output};
use crate::text::{list, width};

fn row(buf: &mut Buffer, area: &mut Rect, style: Style) -> Rect {
    let row = top(area, 1);
    buf.set_style(row, style);
    inset(row)
}

/// The row is kept free, so that nothing moves when a test starts.
fn skip(area: &mut Rect) {
    top(area, 1);
}

fn names(outputs: impl Iterator<Item = Output>, world: &World) -> String {
    list(outputs.map(|output| world.device(output.device).output_name(output.channel)))
}

fn with_stop_key(buf: &mut Buffer, area: &mut Rect, style: Style) -> Rect {
    let row = row(buf, area, style);
    put_right(buf, row, vec![plain(format!("  {}", tr!("banner.space_stops")))])
}

fn progress(buf: &mut Buffer, area: &mut Rect, live: &Live, world: &World) {
    let rest = with_stop_key(buf, area, theme::DANGER);
    let (elapsed, due) = (world.snapshot.now.since(live.started), live.cycle.duration());
    let left = due.map(|due| minutes(due.saturating_sub(elapsed) + crate::clock::millis(999)));
    let time = left.map_or_else(|| minutes(elapsed), |left| tr!("banner.left", time = left));
    let rest = put_right(buf, rest, vec![plain(format!(" {time}"))]);
    let output = live.step().output.map(|output| format!("{output}  ")).unwrap_or_default();
    let what = format!("{}  {}  {output}", tr!("banner.high_voltage"), names([live.output()].into_iter(), world));
    let room = usize::from(rest.width).saturating_sub(width(&what));
    let bar = due.map(|due| {
        let done = ((elapsed.as_secs_f64() / due.as_secs_f64() * room as f64) as usize).min(room);
        "█".repeat(done) + &"░".repeat(room - done)
    });
    put(buf, rest, vec![plain(what), plain(bar.unwrap_or_default())]);
}

/// Takes one row from the top of the area, or more while a stop is unconfirmed.
pub fn draw(buf: &mut Buffer, area: &mut Rect, world: &World) {
    let snapshot = &world.snapshot;
    let unwatched = names(snapshot.unwatched(), world);
    let (text, style) = match (&snapshot.live, snapshot.start_request()) {
        _ if world.is_replay || !world.is_connected => return skip(area),
        _ if !snapshot.stopping.is_empty() => {
            let mut lines = vec![vec![span(tr!("banner.may_be_on"), theme::DANGER)]];
            lines.extend(wrap(
                tr!("banner.unconfirmed", name = names(snapshot.stopping.iter().copied(), world)),
                area.width.saturating_sub(2),
                theme::DANGER,
            ));
            lines.extend(world.is_quitting.then(|| vec![span(tr!("banner.quit_again"), theme::DANGER)]));
            for line in lines {
                let row = row(buf, area, theme::DANGER);
                put_centred(buf, row, line);
            }
            return;
        }
        (Some(live), _) => return progress(buf, area, live, world),
        (None, Some(_)) => (tr!("banner.request", name = unwatched), theme::WARNING),
        _ if !unwatched.is_empty() => (format!("{}  {unwatched}", tr!("banner.high_voltage")), theme::DANGER),
        _ if snapshot.is_running() => (tr!("banner.between"), theme::WARNING),
        _ => return skip(area),
    };
    let rest = with_stop_key(buf, area, style);
    put(buf, rest, vec![plain(text)]);
}
