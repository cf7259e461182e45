//! Every point of an instrument, with the selected one's notes and trend.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::id::InstrumentId;
use crate::profile::{Access, Decoder, PointId};
use crate::quantity::{Limits, fold};
use crate::station::Device;
use crate::text::list;
use crate::tui::dialogs::{Dialog, Edit, commands};
use crate::tui::keys::{Action, moved};
use crate::tui::paint::chart::Chart;
use crate::tui::paint::{
    Spans, age, bottom, boxed, inset, placard, plain, put, put_lines, span, table, theme, top, wrap,
};
use crate::tui::view::{Effect, View};
use crate::tui::world::World;

#[derive(Debug, Clone, Default)]
pub struct State {
    at: usize,
    pub search: String,
}

impl State {
    pub fn set_search(&mut self, text: &str) {
        *self = Self { at: 0, search: text.to_owned() };
    }

    /// The points whose name, label or address holds the search.
    fn points(&self, device: &Device) -> Vec<PointId> {
        let (profile, wanted) = (device.profile(), fold(&self.search));
        let matches = |&id: &PointId| {
            let point = profile.point(id);
            wanted.is_empty()
                || fold(&format!("{} {} {} {}", point.name, point.label(), address(device, id), point.span.start))
                    .contains(&wanted)
        };
        profile.ordered().filter(matches).collect()
    }

    pub fn selected(&self, device: &Device) -> Option<PointId> {
        let points = self.points(device);
        points.get(moved(self.at, 0, points.len())).copied()
    }
}

pub fn act(view: &mut View, action: Action, index: InstrumentId, world: &World) -> Option<Effect> {
    let (device, state) = (world.device(index), &mut view.registers);
    match action {
        Action::Move(by) => state.at = moved(state.at, by, state.points(device).len()),
        Action::Back => state.set_search(""),
        Action::Open => return Edit::point(index, state.selected(device)?, view, world),
        Action::Commands if commands(device).next().is_none() => {
            return Some(Effect::Say(Err(tr!("pane.no_commands"))));
        }
        Action::Commands => view.dialog = Some(Dialog::Commands { device: index, at: 0 }),
        _ => {}
    }
    None
}

/// `H 4010`: the table's initial, and the address as it is on the wire.
fn address(device: &Device, id: PointId) -> String {
    let span = device.profile().point(id).span;
    format!("{} {:04X}", span.table.name()[..1].to_uppercase(), span.start)
}

fn row(device: &Device, id: PointId, world: &World) -> Spans {
    let (point, now) = (device.profile().point(id), world.snapshot.now);
    let style = if device.stale_age(id, now).is_some() { theme::DIM } else { Style::new() };
    let words = point.words(&device.image).unwrap_or_default();
    let raw: Vec<_> = words
        .iter()
        .map(|word| if point.span.table.holds_bits() { word.to_string() } else { format!("{word:04X}") })
        .collect();
    let is_assumed = device.profile().notes("point", point.key()).next().is_some();
    let marks =
        [(point.access != Access::ReadOnly, "w"), (is_assumed, "?")].map(|(has, mark)| if has { mark } else { " " });
    vec![
        plain(point.label()),
        span(address(device, id), theme::DIM),
        span(raw.join(" "), theme::DIM),
        span(super::shown(device, id), style),
        span(device.age(id, now).map(age).unwrap_or_default(), theme::DIM),
        span(marks.concat(), theme::ACCENT),
    ]
}

fn detail(buf: &mut Buffer, area: Rect, (index, id): (InstrumentId, PointId), world: &World) {
    let device = world.device(index);
    let (profile, point) = (device.profile(), device.profile().point(id));
    let mut inside = boxed(buf, area, &point.name, theme::DIM);
    let range = Decoder::new(profile, &device.image).range(id);
    let access = if point.access == Access::ReadOnly { tr!("pane.read_only") } else { tr!("pane.writable") };
    let facts = [
        format!("{} {}", point.span.table.name(), point.span.start),
        access,
        range.to_string(),
        point.choices().join(" / "),
    ];
    put(buf, top(&mut inside, 1), vec![span(list(facts.iter().filter(|fact| !fact.is_empty())), theme::DIM)]);
    let notes: Vec<_> = profile
        .notes("point", point.key())
        .flat_map(|note| wrap(tr!("pane.assumed", note = note), inside.width, theme::ACCENT))
        .collect();
    put_lines(buf, &mut inside, notes);
    let samples = if world.trend.of == Some((index, id)) { &world.trend.samples[..] } else { &[] };
    if let [(first, _), .., (last, _)] = *samples {
        let x_labels = [format!("-{} s", (last - first).ceil()), tr!("pane.now")];
        let unit = Decoder::new(profile, &device.image).unit(id);
        Chart { points: samples, unit, is_log: false, limits: Limits::default(), x_range: [first, last], x_labels }
            .draw(buf, inside);
    }
}

pub fn draw(buf: &mut Buffer, mut area: Rect, index: InstrumentId, view: &View, world: &World) {
    let (device, state) = (world.device(index), &view.registers);
    let points = state.points(device);
    if !state.search.is_empty() {
        put(buf, inset(top(&mut area, 1)), vec![span(tr!("pane.searching", text = state.search), theme::ACCENT)]);
    }
    if points.is_empty() {
        return placard(buf, area, tr!("pane.no_match"));
    }
    let at = moved(state.at, 0, points.len());
    let rows = (area.height / 3).clamp(7, 16).min(area.height / 2);
    detail(buf, bottom(&mut area, rows), (index, points[at]), world);
    let columns = [
        table::flexible(tr!("pane.point"), 14),
        table::text(tr!("report.address"), 6),
        table::flexible(tr!("pane.raw"), 5),
        table::number(tr!("pane.value"), 12),
        table::number(tr!("pane.age"), 6),
        table::text(String::new(), 2),
    ];
    table::draw(buf, area, &columns, (points.len(), Some(at)), |at| row(device, points[at], world));
}
