//! A point's latest value, as panes show it.

use ratatui::style::Style;
use ratatui::text::Span;

use crate::profile::PointId;
use crate::station::Device;
use crate::tui::paint::{NO_VALUE, NOT_READ, age, span, theme};
use crate::tui::warnings;
use crate::tui::world::World;

pub fn is_stale(device: &Device, id: PointId, world: &World) -> bool {
    device.stale_age(id, world.snapshot.now).is_some()
}

/// A point's value, or why there is none.
pub fn value_text(device: &Device, id: PointId) -> String {
    let point = device.profile().point(id);
    match device.value(id) {
        Some(value) => point.show(&value),
        None if device.holes.lacks(point.span) => tr!("pane.absent"),
        None if warnings::is_lost(device) => NO_VALUE.into(),
        None => NOT_READ.into(),
    }
}

/// A fresh value in this style, or a stale one dimmed and with its age.
pub fn value_with_age(device: &Device, id: PointId, world: &World, style: Style) -> Span<'static> {
    with_age(value_text(device, id), device, id, world, style)
}

/// The same for any words about a point.
pub fn with_age(text: String, device: &Device, id: PointId, world: &World, style: Style) -> Span<'static> {
    match device.stale_age(id, world.snapshot.now) {
        Some(old) => span(tr!("pane.stale", value = text, age = age(old)), theme::DIM),
        None => span(text, style),
    }
}
