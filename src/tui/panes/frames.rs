//! The frames on the line, the selected one field by field, and each instrument's faults.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::modbus::{Direction, Frame, Framing};
use crate::profile::Instrument;
use crate::quantity::fold;
use crate::record::Stamp;
use crate::station::Device;
use crate::text::{hex, list};
use crate::tui::keys::Action;
use crate::tui::log::{FrameLog, Row};
use crate::tui::paint::{
    Spans, bottom, boxed, flow, inset, placard, plain, put, put_lines, span, table, theme, top, wrap,
};
use crate::tui::world::World;

#[derive(Debug, Clone, Default)]
pub struct State {
    /// The number of the row that it is paused on; with none, it follows the line.
    pub paused: Option<u64>,
    hides_polls: bool,
    only_faults: bool,
    instrument: Option<usize>,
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
                self.instrument = Some(self.instrument.map_or(0, |at| at + 1)).filter(|&at| at < log.instruments.len())
            }
            Action::Back => self.search.clear(),
            _ => {}
        }
    }

    fn summary(&self, log: &FrameLog) -> String {
        let filters = [
            Some(if self.paused.is_some() { tr!("frames.paused") } else { tr!("frames.following") }),
            self.hides_polls.then(|| tr!("frames.no_polls")),
            self.only_faults.then(|| tr!("frames.only_faults")),
            self.instrument.and_then(|at| log.instruments.get(at)).map(|instrument| instrument.title().to_owned()),
            (!self.search.is_empty()).then(|| tr!("pane.searching", text = self.search)),
        ];
        filters.into_iter().flatten().collect::<Vec<_>>().join(" · ")
    }
}

fn reply_time(frame: &Frame) -> String {
    frame.reply_time.map(|time| format!("{:.0} ms", time.as_secs_f64() * 1000.0)).unwrap_or_default()
}

fn row(row: &Row, log: &FrameLog, hex_room: usize) -> Spans {
    let time = span(Stamp::local(row.time).civil().strftime("%H:%M:%S%.3f"), theme::DIM);
    let Some(frame) = row.frame() else {
        return vec![time, span("•", theme::ACCENT), plain(""), plain(""), span(log.meaning(row), theme::ACCENT)];
    };
    let arrow = if frame.direction == Direction::Sent { "→" } else { "←" };
    let meaning = match (frame.fault, log.meaning(row)) {
        (Some(fault), meaning) if meaning != fault.to_string() => format!("{fault}: {meaning}"),
        (_, meaning) => meaning.to_owned(),
    };
    let (meaning, style) = match row.fault() {
        Some(_) => (format!("! {meaning}"), theme::BAD),
        None => (meaning, if frame.routine { Style::new() } else { theme::STRONG }),
    };
    let bytes = crate::text::pad(&hex(&frame.bytes), hex_room);
    vec![time, span(arrow, style), span(bytes, style), span(reply_time(frame), theme::DIM), span(meaning, style)]
}

/// Each field's name and bytes, and whether the CRC is right.
fn fields(bytes: &[u8], framing: Framing) -> Vec<Spans> {
    let field = |name: String, bytes: &[u8]| vec![span(format!("{name} "), theme::DIM), plain(hex(bytes))];
    let split = bytes
        .split_last_chunk::<2>()
        .and_then(|(body, crc)| Some((body, body.split_at_checked(framing.header_len())?, crc)));
    let Some((body, (header, [function, data @ ..]), crc)) = split else { return vec![vec![plain(hex(bytes))]] };
    let mut fields = vec![
        field(if framing == Framing::Rtu { tr!("report.address") } else { tr!("frames.header") }, header),
        field(tr!("frames.function"), &[*function]),
    ];
    let mut words = data.chunks(8);
    fields.extend(words.next().map(|first| field(tr!("frames.data"), first)));
    fields.extend(words.map(|more| vec![plain(hex(more))]));
    let check = match framing.crc(body) {
        right if right == *crc => span(format!(" {}", tr!("frames.crc_right")), theme::GOOD),
        right => span(format!(" {}", tr!("frames.crc_wrong", crc = hex(&right))), theme::BAD),
    };
    // It comes before the data, so that a long frame never pushes it out of sight.
    fields.insert(2, [field("CRC".into(), crc), vec![check]].concat());
    fields
}

fn points(row: &Row, log: &FrameLog, instrument: &Instrument) -> Vec<Spans> {
    let profile = &instrument.profile;
    let carried = log.decode(row).map(|(request, reply)| profile.carried(&request, reply.as_ref())).unwrap_or_default();
    let point = |(id, value)| {
        vec![
            span(format!("{} ", profile.point(id).name), theme::DIM),
            span(profile.point(id).show(&value), theme::STRONG),
        ]
    };
    carried.into_iter().take(400).map(point).collect()
}

fn detail(buf: &mut Buffer, area: Rect, row: &Row, log: &FrameLog) {
    let Some((frame, instrument)) = row.frame().zip(log.instrument(row)) else {
        let mut inside = boxed(buf, area, tr!("frames.event"), theme::DIM);
        let lines = wrap(log.meaning(row), inside.width, Style::new());
        return put_lines(buf, &mut inside, lines);
    };
    let (name, count) = (instrument.title(), frame.bytes.len());
    let title = if frame.direction == Direction::Sent {
        tr!("frames.to", name = name, count = count)
    } else {
        tr!("frames.from", name = name, count = count)
    };
    let mut inside = boxed(buf, area, title, theme::DIM);
    let mut lines = flow(fields(&frame.bytes, instrument.profile.line.framing), inside.width);
    lines.truncate(if frame.bytes.is_empty() { 0 } else { usize::from(inside.height / 2).max(1) });
    if let Some(fault) = frame.fault {
        lines.extend(wrap(format!("{fault}: {}", tr!(&format!("cause.{}", fault.name()))), inside.width, theme::BAD));
    }
    match points(row, log, instrument) {
        points if points.is_empty() && frame.fault.is_none_or(|fault| fault.to_string() != log.meaning(row)) => {
            lines.extend(wrap(log.meaning(row), inside.width, Style::new()))
        }
        points => lines.extend(flow(points, inside.width)),
    }
    put_lines(buf, &mut inside, lines);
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
    let columns = [
        table::text(tr!("pane.time"), 12),
        table::text(String::new(), 1),
        table::text(tr!("frames.bytes"), hex_room),
        table::number(tr!("frames.reply"), 6),
        table::flexible(tr!("frames.meaning"), usize::from(area.width) / 3),
    ];
    table::draw(buf, area, &columns, (rows.len(), Some(selected)), |at| row(rows[at], log, hex_room));
    detail(buf, lower, chosen, log);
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
    put(buf, inset(top(&mut area, 1)), vec![span(state.summary(&world.log), theme::ACCENT)]);
    let devices =
        world.snapshot.devices.iter().enumerate().filter(|(at, _)| state.instrument.is_none_or(|only| only == *at));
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
