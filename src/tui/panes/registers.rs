//! The Registers tab: every point of an instrument, with the selected one's notes and trend.

use crossterm::event::KeyCode;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::picker::Picker;
use super::{Pane, points};
use crate::id::InstrumentId;
use crate::profile::{Access, Decoder, PointId};
use crate::quantity::{Limits, fold};
use crate::station::Device;
use crate::text::list;
use crate::tui::context::Context;
use crate::tui::cursor::Cursor;
use crate::tui::form::Question;
use crate::tui::intent::Intent;
use crate::tui::keys::{self, Binding};
use crate::tui::paint::chart::{Chart, Spacing};
use crate::tui::paint::table::{self, Column, Rows};
use crate::tui::paint::{
    Spans, age, boxed, inset, placard, plain, put, put_lines, span, split_bottom, split_top, theme, wrap,
};
use crate::tui::trend::InstrumentPoint;
use crate::tui::world::World;

const EDIT: Binding = Binding::key(KeyCode::Enter, "edit").needs_free_station();
const SEARCH: Binding = Binding::letter('/', "search");
const COMMANDS: Binding = Binding::letter('c', "commands").needs_free_station();

const LEAST_DETAIL_HEIGHT: u16 = 7;
const MOST_DETAIL_HEIGHT: u16 = 16;

#[derive(Clone)]
pub struct RegistersPane {
    picker: Picker,
    cursor: Cursor,
    search: String,
}

impl Default for RegistersPane {
    fn default() -> Self {
        Self { picker: Picker::new(|_| true), cursor: Cursor::default(), search: String::new() }
    }
}

impl Pane for RegistersPane {
    fn title(&self) -> String {
        tr!("tab.registers")
    }

    fn keys(&self) -> &'static [Binding] {
        &[EDIT, SEARCH, COMMANDS]
    }

    fn can_use(&self, key: Binding, context: Context) -> bool {
        match key {
            EDIT | COMMANDS => self.picker.shown(context.world).is_some(),
            SEARCH => true,
            keys::BACK => !self.search.is_empty(),
            keys::INSTRUMENT => self.picker.has_several(context.world),
            _ => false,
        }
    }

    fn press(&mut self, key: Binding, context: Context) -> Option<Intent> {
        match key {
            EDIT => {
                let selected = self.selected(context.world)?;
                return Some(Intent::EditPoint(selected.instrument, selected.point));
            }
            SEARCH => return Some(Intent::Ask(Question::prompt(tr!("prompt.registers"), &self.search))),
            COMMANDS => return self.picker.shown(context.world).map(Intent::OfferCommands),
            keys::BACK => self.set_search(""),
            keys::INSTRUMENT => self.picker.turn_to_next(),
            _ => {}
        }
        None
    }

    fn move_by(&mut self, rows: isize, context: Context) {
        let Some(instrument) = self.picker.shown(context.world) else { return };
        self.cursor.move_by(rows, self.found(context.world.device(instrument)).len());
    }

    fn draw(&self, buf: &mut Buffer, area: Rect, context: Context) {
        let world = context.world;
        let Some(instrument) = self.picker.shown(world) else {
            placard(buf, area, tr!("pane.no_steps"));
            return;
        };
        let mut area = self.picker.draw_heading(buf, area, world);
        if !self.search.is_empty() {
            let [row, rest] = split_top(area, 1);
            put(buf, inset(row), vec![span(tr!("pane.searching", text = self.search), theme::ACCENT)]);
            area = rest;
        }
        let device = world.device(instrument);
        let found = self.found(device);
        if found.is_empty() {
            placard(buf, area, tr!("pane.no_match"));
            return;
        }
        let selected = self.cursor.among(found.len());
        let detail_height = (area.height / 3).clamp(LEAST_DETAIL_HEIGHT, MOST_DETAIL_HEIGHT).min(area.height / 2);
        let [table_area, detail_area] = split_bottom(area, detail_height);
        let rows = Rows { count: found.len(), selected: Some(selected) };
        table::draw(buf, table_area, &columns(), rows, |at| cells(device, found[at], world));
        draw_detail(buf, detail_area, InstrumentPoint { instrument, point: found[selected] }, world);
    }

    fn answer(&mut self, question: &Question) -> Result<Option<Intent>, String> {
        self.set_search(question.text());
        Ok(None)
    }

    fn instrument(&self, world: &World) -> Option<InstrumentId> {
        self.picker.shown(world)
    }

    fn turn_to(&mut self, instrument: InstrumentId, world: &World) -> bool {
        self.picker.turn_to(instrument, world)
    }

    fn trend_point(&self, world: &World) -> Option<InstrumentPoint> {
        self.selected(world)
    }
}

impl RegistersPane {
    fn set_search(&mut self, text: &str) {
        self.search = text.to_owned();
        self.cursor = Cursor::default();
    }

    /// The points whose name, label or address holds the search.
    fn found(&self, device: &Device) -> Vec<PointId> {
        let wanted = fold(&self.search);
        let all = device.profile().ordered();
        all.filter(|&id| wanted.is_empty() || searched_text(device, id).contains(&wanted)).collect()
    }

    fn selected(&self, world: &World) -> Option<InstrumentPoint> {
        let instrument = self.picker.shown(world)?;
        let found = self.found(world.device(instrument));
        let point = *found.get(self.cursor.among(found.len()))?;
        Some(InstrumentPoint { instrument, point })
    }
}

/// The address is there twice, since some manuals give it in hexadecimal and some in decimal.
fn searched_text(device: &Device, id: PointId) -> String {
    let point = device.profile().point(id);
    fold(&format!("{} {} {} {}", point.name, point.label(), address(device, id), point.span.start))
}

/// `H 4010`: the table's initial, and the address as it is on the wire.
fn address(device: &Device, id: PointId) -> String {
    let span = device.profile().point(id).span;
    format!("{} {:04X}", span.table.name()[..1].to_uppercase(), span.start)
}

fn columns() -> [Column; 6] {
    [
        Column::flexible(tr!("pane.point"), 14),
        Column::text(tr!("report.address"), 6),
        Column::flexible(tr!("pane.raw"), 5),
        Column::number(tr!("pane.value"), 12),
        Column::number(tr!("pane.age"), 6),
        Column::text(String::new(), 2),
    ]
}

fn cells(device: &Device, id: PointId, world: &World) -> Spans {
    let point = device.profile().point(id);
    let value_style = if points::is_stale(device, id, world) { theme::DIM } else { Style::new() };
    let is_assumed = device.profile().notes("point", point.key()).next().is_some();
    let writable_mark = if point.access == Access::ReadOnly { ' ' } else { 'w' };
    let assumed_mark = if is_assumed { '?' } else { ' ' };
    vec![
        plain(point.label()),
        span(address(device, id), theme::DIM),
        span(raw(device, id), theme::DIM),
        span(points::value_text(device, id), value_style),
        span(device.age(id, world.snapshot.now).map(age).unwrap_or_default(), theme::DIM),
        span(format!("{writable_mark}{assumed_mark}"), theme::ACCENT),
    ]
}

/// A point's bits, or its words in hexadecimal.
fn raw(device: &Device, id: PointId) -> String {
    let point = device.profile().point(id);
    let mut texts = Vec::new();
    for word in point.words(&device.image).unwrap_or_default() {
        texts.push(if point.span.table.holds_bits() { word.to_string() } else { format!("{word:04X}") });
    }
    texts.join(" ")
}

fn draw_detail(buf: &mut Buffer, area: Rect, selected: InstrumentPoint, world: &World) {
    let device = world.device(selected.instrument);
    let profile = device.profile();
    let point = profile.point(selected.point);
    let inside = boxed(buf, area, &point.name, theme::DIM);
    let mut lines = vec![vec![span(facts(device, selected.point), theme::DIM)]];
    for note in profile.notes("point", point.key()) {
        lines.extend(wrap(tr!("pane.assumed", note = note), inside.width, theme::ACCENT));
    }
    let rest = put_lines(buf, inside, lines);

    let samples = world.trend.samples_of(selected);
    let [(first, _), .., (last, _)] = *samples else { return };
    let chart = Chart {
        points: samples,
        unit: Decoder::new(profile, &device.image).unit(selected.point),
        spacing: Spacing::Linear,
        limits: Limits::default(),
        x_range: [first, last],
        x_labels: [format!("-{} s", (last - first).ceil()), tr!("pane.now")],
    };
    chart.draw(buf, rest);
}

/// Where a point is, whether it can be written, and the values that it can have.
fn facts(device: &Device, id: PointId) -> String {
    let point = device.profile().point(id);
    let range = Decoder::new(device.profile(), &device.image).range(id);
    let facts = [
        format!("{} {}", point.span.table.name(), point.span.start),
        if point.access == Access::ReadOnly { tr!("pane.read_only") } else { tr!("pane.writable") },
        range.to_string(),
        point.choices().join(" / "),
    ];
    list(facts.iter().filter(|fact| !fact.is_empty()))
}
