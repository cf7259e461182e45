//! For a pane that shows one instrument at a time: which one, and the heading that names it.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::points;
use crate::id::{Channel, InstrumentId};
use crate::profile::{Phase, Tester};
use crate::station::Device;
use crate::tui::paint::{NOT_READ, Spans, age, inset, plain, put, put_right, span, split_top, theme};
use crate::tui::world::World;

/// The heading names no more instruments than this before the shown one, so that the shown one stays in view.
const MOST_NAMES_BEFORE: usize = 3;

#[derive(Clone)]
pub struct Picker {
    /// Whether the pane can show an instrument.
    suits: fn(&Device) -> bool,
    /// A place among the instruments that suit. It goes round: after the last comes the first.
    place: usize,
}

impl Picker {
    pub fn new(suits: fn(&Device) -> bool) -> Self {
        Self { suits, place: 0 }
    }

    fn suitable(&self, world: &World) -> Vec<InstrumentId> {
        InstrumentId::all(world.snapshot.devices.len()).filter(|&id| (self.suits)(world.device(id))).collect()
    }

    /// `None` if no instrument suits.
    pub fn shown(&self, world: &World) -> Option<InstrumentId> {
        let suitable = self.suitable(world);
        if suitable.is_empty() { None } else { Some(suitable[self.place % suitable.len()]) }
    }

    pub fn has_several(&self, world: &World) -> bool {
        self.suitable(world).len() > 1
    }

    pub fn turn_to_next(&mut self) {
        self.place += 1;
    }

    /// Says whether the instrument suits. If it does not, nothing changes.
    pub fn turn_to(&mut self, instrument: InstrumentId, world: &World) -> bool {
        let Some(place) = self.suitable(world).iter().position(|&id| id == instrument) else { return false };
        self.place = place;
        true
    }

    /// Draws the suitable instruments' names and the shown one's state on an area's first row. Returns the rest.
    pub fn draw_heading(&self, buf: &mut Buffer, area: Rect, world: &World) -> Rect {
        let Some(shown) = self.shown(world) else { return area };
        let [row, rest] = split_top(area, 1);
        let free = put_right(buf, inset(row), state(world.device(shown), world));
        put(buf, free, self.names(shown, world));
        rest
    }

    fn names(&self, shown: InstrumentId, world: &World) -> Spans {
        let suitable = self.suitable(world);
        if suitable.len() == 1 {
            let device = world.device(shown);
            let title = span(format!("{}  ", device.instrument.title()), theme::KEY);
            return vec![title, span(&device.profile().label, theme::DIM)];
        }
        let first = (self.place % suitable.len()).saturating_sub(MOST_NAMES_BEFORE);
        let mut names = Vec::new();
        for &id in &suitable[first..] {
            let title = world.device(id).instrument.title();
            if id == shown {
                names.push(span(format!("[{title}] "), theme::KEY));
            } else {
                names.push(span(format!(" {title}  "), theme::DIM));
            }
        }
        names
    }
}

/// An instrument's address, and for a tester, its status.
fn state(device: &Device, world: &World) -> Spans {
    let mut spans = vec![span(format!(" {}", tr!("pane.at_address", address = device.instrument.address)), theme::DIM)];
    let Some(tester) = device.tester() else { return spans };
    if !tester.has_channels() {
        spans.push(plain("  "));
        spans.push(status(device, tester, world));
        return spans;
    }
    // Each channel's status is in its own row, which has no room to say how old it is.
    let oldest = tester.status_points().into_iter().filter_map(|id| device.stale_age(id, world.snapshot.now)).max();
    if let Some(oldest) = oldest {
        spans.push(span(format!("  {}", tr!("pane.read_ago", age = age(oldest))), theme::DIM));
    }
    spans
}

/// A status that is a counter says nothing by its value, so what its moving means is shown instead.
fn status(device: &Device, tester: &Tester, world: &World) -> Span<'static> {
    let id = tester.status.at(1);
    if !tester.signs.status_moves || device.value(id).is_none() {
        return points::value_with_age(device, id, world, theme::STRONG);
    }
    let text = match device.phase(Channel::FIRST) {
        Some(Phase::Running) => tr!("pane.running"),
        Some(_) => tr!("pane.at_rest"),
        None => NOT_READ.into(),
    };
    points::with_age(text, device, id, world, theme::STRONG)
}
