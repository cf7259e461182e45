//! One frame, field by field, with its CRC check and the points that it carries.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::modbus::{Direction, Fault, Frame, Framing};
use crate::profile::{Profile, describe};
use crate::text::hex;
use crate::tui::log::{Decoded, FrameLog, LogRow};
use crate::tui::paint::{Spans, boxed, flow, plain, put_lines, span, theme, wrap};

/// Data is shown in groups of so many bytes, between which a line can break.
const BYTES_A_GROUP: usize = 8;
const MOST_POINTS: usize = 400;

/// A part of a frame that follows its function code.
struct FrameField {
    /// Its name's entry in the catalogue.
    name: &'static str,
    length: usize,
}

const EXCEPTION: FrameField = FrameField { name: "frames.exception", length: 1 };
const START: FrameField = FrameField { name: "frames.start", length: 2 };
const COUNT: FrameField = FrameField { name: "frames.count", length: 2 };
const LENGTH: FrameField = FrameField { name: "frames.length", length: 1 };
const VALUE: FrameField = FrameField { name: "pane.value", length: 2 };

/// The fields of the standard functions. Whatever follows them is data.
fn fields_of(function: u8, frame: &Frame) -> &'static [FrameField] {
    // An echo is our own request, come back.
    let is_request = frame.direction == Direction::Sent || frame.fault == Some(Fault::Echo);
    match function {
        // The four reads.
        0x01..=0x04 if is_request => &[START, COUNT],
        0x01..=0x04 => &[LENGTH],
        // Writing one coil or register.
        0x05 | 0x06 => &[START, VALUE],
        // Writing several.
        0x0F | 0x10 if is_request => &[START, COUNT, LENGTH],
        0x0F | 0x10 => &[START, COUNT],
        0x80.. => &[EXCEPTION],
        _ => &[],
    }
}

pub fn draw(buf: &mut Buffer, area: Rect, row: &LogRow, log: &FrameLog) {
    let meaning = log.meaning(row);
    let Some((frame, instrument)) = row.frame().zip(log.instrument(row)) else {
        let inside = boxed(buf, area, tr!("frames.event"), theme::DIM);
        put_lines(buf, inside, wrap(meaning, inside.width, Style::new()));
        return;
    };
    let title = match frame.direction {
        Direction::Sent => tr!("frames.to", name = instrument.title(), count = frame.bytes.len()),
        Direction::Received => tr!("frames.from", name = instrument.title(), count = frame.bytes.len()),
    };
    let inside = boxed(buf, area, title, theme::DIM);

    let mut lines = Vec::new();
    if !frame.bytes.is_empty() {
        lines = flow(dissect(frame, instrument.profile.line.framing), inside.width);
        lines.truncate(usize::from(inside.height / 2).max(1));
    }
    if let Some(fault) = frame.fault {
        let cause = tr!(&format!("cause.{}", fault.name()));
        lines.extend(wrap(format!("{fault}: {cause}"), inside.width, theme::BAD));
    }
    let points = carried_points(row, log, &instrument.profile);
    let is_meaning_shown = frame.fault.is_some_and(|fault| fault.to_string() == meaning);
    if !points.is_empty() {
        lines.extend(flow(points, inside.width));
    } else if !is_meaning_shown {
        lines.extend(wrap(meaning, inside.width, Style::new()));
    }
    put_lines(buf, inside, lines);
}

/// A frame's parts, each with its name. One that is too short to have parts is shown as its bytes.
fn dissect(frame: &Frame, framing: Framing) -> Vec<Spans> {
    let undissected = vec![vec![plain(hex(&frame.bytes))]];
    let Some((body, crc)) = frame.bytes.split_last_chunk::<2>() else { return undissected };
    let Some((header, pdu)) = body.split_at_checked(framing.header_len()) else { return undissected };
    let Some((&function, mut data)) = pdu.split_first() else { return undissected };

    let header_name = if framing == Framing::Rtu { tr!("report.address") } else { tr!("frames.header") };
    let mut parts = vec![named(&header_name, header), named(&tr!("frames.function"), &[function])];
    for field in fields_of(function, frame) {
        if let Some(bytes) = data.split_off(..field.length) {
            parts.push(named(&tr!(field.name), bytes));
        }
    }
    // The CRC comes before the data, so that a long frame never pushes it out of sight.
    parts.push(checked_crc(*crc, framing.crc(body)));
    let mut groups = data.chunks(BYTES_A_GROUP);
    if let Some(first) = groups.next() {
        parts.push(named(&tr!("frames.data"), first));
    }
    parts.extend(groups.map(|group| vec![plain(hex(group))]));
    parts
}

fn named(name: &str, bytes: &[u8]) -> Spans {
    vec![span(format!("{name} "), theme::DIM), plain(hex(bytes))]
}

fn checked_crc(found: [u8; 2], right: [u8; 2]) -> Spans {
    let mut spans = named("CRC", &found);
    if found == right {
        spans.push(span(format!(" {}", tr!("frames.crc_right")), theme::GOOD));
    } else {
        spans.push(span(format!(" {}", tr!("frames.crc_wrong", crc = hex(&right))), theme::BAD));
    }
    spans
}

fn carried_points(row: &LogRow, log: &FrameLog, profile: &Profile) -> Vec<Spans> {
    let Some(Decoded { request, reply }) = log.decode(row) else { return Vec::new() };
    let mut points = Vec::new();
    for (id, value) in describe::carried(profile, &request, reply.as_ref()).into_iter().take(MOST_POINTS) {
        let point = profile.point(id);
        points.push(vec![span(format!("{} ", point.name), theme::DIM), span(point.show(&value), theme::STRONG)]);
    }
    points
}
