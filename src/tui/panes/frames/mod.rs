//! The frames on the line, the selected one field by field, and each instrument's faults.

mod detail;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::id::InstrumentId;
use crate::modbus::{Direction, Frame};
use crate::quantity::fold;
use crate::record::Stamp;
use crate::station::Device;
use crate::text::{fit, hex, list, pad};
use crate::tui::keys::Action;
use crate::tui::log::{FrameLog, Row};
use crate::tui::paint::{Spans, bottom, inset, placard, plain, put, span, table, theme, top, wrap};
use crate::tui::world::World;

#[derive(Debug, Clone, Default)]
pub struct State {
    /// The number of the row that it is paused on; with none, it follows the line.
    pub paused: Option<u64>,
    hides_polls: bool,
    only_faults: bool,
    instrument: Option<InstrumentId>,
    pub search: String,
}

impl State {
    pub fn at_start() -> Self {
        Self { paused: Some(0), ..Self::default() }
    }

    /// The rows that pass the filters: those up to the selected one, nearest first, and those after it.
    fn around<'a>(&'a self, log: &'a FrameLog) -> (impl Iterator<Item = &'a Row>, impl Iterator<Item = &'a Row>) {
        let wanted = fold(&self.search);
        let passes = move |row: &&Row| {
            let has_text = || {
                fold(log.meaning(row)).contains(&wanted)
                    || row.frame().is_some_and(|frame| fold(&hex(&frame.bytes)).contains(&wanted))
            };
            !(self.hides_polls && row.is_routine())
                && (!self.only_faults || row.fault().is_some())
                && self.instrument.is_none_or(|only| row.frame().is_some_and(|frame| frame.instrument == only))
                && (wanted.is_empty() || has_text())
        };
        let end = self.paused.map_or(log.rows.len(), |number| log.position(number) + 1).min(log.rows.len());
        (log.rows[..end].iter().rev().filter(passes.clone()), log.rows[end..].iter().filter(passes))
    }

    /// Pauses so many shown rows from the selected one.
    pub fn step(&mut self, by: isize, log: &FrameLog) {
        let row = match self.around(log) {
            (_, after) if by > 0 => after.take(by.unsigned_abs()).last().map(|row| row.number),
            (before, _) => before.take(by.unsigned_abs() + 1).last().map(|row| row.number),
        };
        self.paused = row.or(self.paused);
    }

    pub fn act(&mut self, action: Action, log: &FrameLog) {
        match action {
            Action::Move(by) => self.step(by, log),
            Action::Follow if self.paused.is_some() => self.paused = None,
            Action::Follow => self.paused = log.rows.last().map(|row| row.number),
            Action::Polls => self.hides_polls ^= true,
            Action::Faults => self.only_faults ^= true,
            Action::Instrument => {
                self.instrument = InstrumentId::all(log.instruments.len()).find(|&id| Some(id) > self.instrument)
            }
            Action::Back => self.search.clear(),
            _ => {}
        }
    }

    fn summary(&self, world: &World) -> String {
        let log = &world.log;
        let filters = [
            Some(match self.paused {
                _ if world.is_replay => tr!("frames.replaying"),
                Some(_) => tr!("frames.paused"),
                None => tr!("frames.following"),
            }),
            self.hides_polls.then(|| tr!("frames.no_polls")),
            self.only_faults.then(|| tr!("frames.only_faults")),
            self.instrument
                .and_then(|at| log.instruments.get(at.index()))
                .map(|instrument| instrument.title().to_owned()),
            (!self.search.is_empty()).then(|| tr!("pane.searching", text = self.search)),
        ];
        filters.into_iter().flatten().collect::<Vec<_>>().join(" · ")
    }
}

fn reply_time(frame: &Frame) -> String {
    frame.reply_time.map(|time| format!("{:.0} ms", time.as_secs_f64() * 1000.0)).unwrap_or_default()
}

fn row(row: &Row, log: &FrameLog, hex_room: usize, name_room: usize) -> Spans {
    let time = span(Stamp::local(row.time).civil().strftime("%H:%M:%S%.3f"), theme::DIM);
    let Some(frame) = row.frame() else {
        return vec![time, span("•", theme::ACCENT), plain(""), plain(""), span(log.meaning(row), theme::ACCENT)];
    };
    let name = log.instrument(row).map(|instrument| fit(instrument.title(), name_room)).unwrap_or_default();
    let arrow = format!("{} {name}", if frame.direction == Direction::Sent { "→" } else { "←" }).trim_end().to_owned();
    let meaning = match (frame.fault, log.meaning(row)) {
        (Some(fault), meaning) if meaning != fault.to_string() => format!("{fault}: {meaning}"),
        (_, meaning) => meaning.to_owned(),
    };
    let (meaning, style) = match row.fault() {
        Some(_) => (format!("! {meaning}"), theme::BAD),
        None => (meaning, if frame.routine { Style::new() } else { theme::STRONG }),
    };
    let bytes = pad(&hex(&frame.bytes), hex_room);
    vec![time, span(arrow, style), span(bytes, style), span(reply_time(frame), theme::DIM), span(meaning, style)]
}

pub fn draw(buf: &mut Buffer, mut area: Rect, state: &State, log: &FrameLog) {
    let height = (area.height / 3).clamp(6, 14).min(area.height / 2);
    let lower = bottom(&mut area, height);
    let room = usize::from(area.height.saturating_sub(1));
    let (before, after) = state.around(log);
    let mut rows: Vec<&Row> = before.take(room).collect();
    rows.reverse();
    let selected = rows.len().saturating_sub(1);
    rows.extend(after.take(room));
    let Some(chosen) = rows.get(selected) else { return placard(buf, area, tr!("frames.none")) };
    let hex_room = (usize::from(area.width.saturating_sub(24)) / 7).clamp(8, 24) * 3 - 1;
    let name_room = if area.width >= 110 && log.instruments.len() > 1 { 10 } else { 0 };
    let columns = [
        table::text(tr!("pane.time"), 12),
        table::text(String::new(), 1 + name_room),
        table::text(tr!("frames.bytes"), hex_room),
        table::number(tr!("frames.reply"), 6),
        table::flexible(tr!("frames.meaning"), usize::from(area.width) / 3),
    ];
    table::draw(buf, area, &columns, (rows.len(), Some(selected)), |at| row(rows[at], log, hex_room, name_room));
    detail::draw(buf, lower, chosen, log);
}

/// An instrument's faults by kind, and the likely cause of the commonest that does harm.
fn faults(device: &Device) -> Option<(String, bool)> {
    let (worst, _) = device.faults.iter().max_by_key(|&(fault, count)| (!fault.is_habit(), count))?;
    let counts = list(device.faults.iter().map(|(fault, count)| format!("{fault} ×{count}")));
    Some((
        format!("{}: {counts}. {}", device.instrument.title(), tr!(&format!("cause.{}", worst.name()))),
        worst.is_habit(),
    ))
}

pub fn draw_with_faults(buf: &mut Buffer, mut area: Rect, state: &State, world: &World) {
    put(buf, inset(top(&mut area, 1)), vec![span(state.summary(world), theme::ACCENT)]);
    let devices = InstrumentId::enumerate(&world.snapshot.devices)
        .filter(|(at, _)| state.instrument.is_none_or(|only| only == *at));
    let counts: Vec<_> = devices.filter_map(|(_, device)| faults(device)).collect();
    let each = (usize::from(area.height / 4) / counts.len().max(1)).max(1);
    for (text, is_harmless) in counts.into_iter().take(usize::from(area.height / 3)) {
        for line in wrap(text, area.width.saturating_sub(2), if is_harmless { theme::DIM } else { theme::BAD })
            .into_iter()
            .take(each)
        {
            put(buf, inset(top(&mut area, 1)), line);
        }
    }
    draw(buf, area, state, &world.log);
}
