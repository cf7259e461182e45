//! One file a tab. A pane draws the world and changes nothing; its `act` changes only the view.

pub mod channels;
pub mod frames;
pub mod history;
pub mod plan;
pub mod registers;
mod results;
mod step_table;
pub mod steps;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;

use super::paint::{age, inset, placard, plain, put, put_right, span, theme, top};
use super::view::{Tab, View};
use super::warnings;
use super::world::World;
use crate::id::InstrumentId;
use crate::profile::PointId;
use crate::station::{Device, Link};

pub fn draw(buf: &mut Buffer, mut area: Rect, view: &View, world: &World) {
    let device = view.device(world);
    if let Some(device) = device {
        heading(buf, inset(top(&mut area, 1)), device, view, world);
    }
    match (view.tab, device) {
        (Tab::Channels, Some(device)) => channels::draw(buf, area, device, view, world),
        (Tab::Steps, Some(device)) => steps::draw(buf, area, device, view, world),
        (Tab::Registers, Some(device)) => registers::draw(buf, area, device, view, world),
        (Tab::Frames, _) => frames::draw_with_faults(buf, area, &view.frames, world),
        (Tab::History, _) => history::draw(buf, area, &view.history, world),
        (Tab::Plan, _) => plan::draw(buf, area, view, world),
        (Tab::Channels, None) => placard(buf, area, tr!("pane.no_channels")),
        (Tab::Steps | Tab::Registers, None) => placard(buf, area, tr!("pane.no_steps")),
    }
}

/// The instruments that the tab can show, and the state of the one that it does.
fn heading(buf: &mut Buffer, area: Rect, shown: InstrumentId, view: &View, world: &World) {
    let device = world.device(shown);
    let status = device.tester().filter(|tester| !tester.has_channels()).map(|tester| tester.status.at(1));
    let mut state = vec![span(format!(" {}", tr!("pane.at_address", address = device.instrument.address)), theme::DIM)];
    state.extend(status.into_iter().flat_map(|id| [plain("  "), value(device, id, world, theme::STRONG)]));
    // A channel's row has no room for its age.
    let channels = device.tester().into_iter().filter(|tester| tester.has_channels());
    let statuses = channels.flat_map(|tester| tester.status_points());
    let oldest = statuses.filter_map(|id| device.stale_age(id, world.snapshot.now)).max();
    state.extend(oldest.map(|old| span(format!("  {}", tr!("pane.read_ago", age = age(old))), theme::DIM)));
    let rest = put_right(buf, area, state);
    let all = view.tab.devices(world);
    let name = |&index: &InstrumentId| match world.device(index).instrument.title() {
        title if index != shown => span(format!(" {title}  "), theme::DIM),
        title if all.len() > 1 => span(format!("[{title}] "), theme::KEY),
        title => span(format!("{title}  "), theme::KEY),
    };
    let first = all.iter().position(|&index| index == shown).unwrap_or(0).saturating_sub(3);
    let mut names: Vec<_> = all[first..].iter().map(name).collect();
    names.extend((all.len() == 1).then(|| span(&device.profile().label, theme::DIM)));
    put(buf, rest, names);
}

/// What an idle pane says: how to start a test, if one can start.
fn invitation(device: &Device, how: String, world: &World) -> String {
    match world.is_free() {
        true if warnings::is_usable(device, world) => how,
        true => tr!("pane.waiting_for", name = device.instrument.title()),
        false => String::new(),
    }
}

/// A point's value, or why there is none.
fn shown(device: &Device, id: PointId) -> String {
    let point = device.profile().point(id);
    match device.value(id) {
        Some(value) => point.show(&value),
        None if device.holes.lacks(point.span) => tr!("pane.absent"),
        None if matches!(device.link, Link::Lost(_)) => "–".into(),
        None => "…".into(),
    }
}

/// The same, dimmed and with its age once it is no longer fresh.
fn value(device: &Device, id: PointId, world: &World, style: Style) -> Span<'static> {
    match device.stale_age(id, world.snapshot.now) {
        Some(old) => span(tr!("pane.stale", value = shown(device, id), age = age(old)), theme::DIM),
        None => span(shown(device, id), style),
    }
}
