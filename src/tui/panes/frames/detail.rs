//! One frame, field by field, with its CRC check and the points that it carries.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::modbus::{Direction, Frame, Framing};
use crate::profile::{Instrument, describe};
use crate::text::hex;
use crate::tui::log::{FrameLog, Row};
use crate::tui::paint::{Spans, boxed, flow, plain, put_lines, span, theme, wrap};

/// The fields that follow a function code, each with its length. Whatever is left is data.
fn layout(function: u8, is_request: bool) -> &'static [(&'static str, usize)] {
    match (function, is_request) {
        (0x80.., _) => &[("frames.exception", 1)],
        (1..=4, true) | (0x0F | 0x10, false) => &[("frames.start", 2), ("frames.count", 2)],
        (1..=4, false) => &[("frames.length", 1)],
        (5 | 6, _) => &[("frames.start", 2), ("pane.value", 2)],
        (0x0F | 0x10, true) => &[("frames.start", 2), ("frames.count", 2), ("frames.length", 1)],
        _ => &[],
    }
}

fn fields(frame: &Frame, framing: Framing) -> Vec<Spans> {
    let field = |name: String, bytes: &[u8]| vec![span(format!("{name} "), theme::DIM), plain(hex(bytes))];
    let split = frame
        .bytes
        .split_last_chunk::<2>()
        .and_then(|(body, crc)| Some((body, body.split_at_checked(framing.header_len())?, crc)));
    let Some((body, (header, [function, data @ ..]), crc)) = split else { return vec![vec![plain(hex(&frame.bytes))]] };
    let header = field(if framing == Framing::Rtu { tr!("report.address") } else { tr!("frames.header") }, header);
    let (mut fields, mut data) = (vec![header, field(tr!("frames.function"), &[*function])], data);
    let is_request = frame.direction == Direction::Sent || frame.fault == Some(crate::modbus::Fault::Echo);
    for &(name, length) in layout(*function, is_request) {
        fields.extend(data.split_off(..length).map(|bytes| field(tr!(name), bytes)));
    }
    let check = match framing.crc(body) {
        right if right == *crc => span(format!(" {}", tr!("frames.crc_right")), theme::GOOD),
        right => span(format!(" {}", tr!("frames.crc_wrong", crc = hex(&right))), theme::BAD),
    };
    // It comes before the data, so that a long frame never pushes it out of sight.
    fields.push([field("CRC".into(), crc), vec![check]].concat());
    let mut words = data.chunks(8);
    fields.extend(words.next().map(|first| field(tr!("frames.data"), first)));
    fields.extend(words.map(|more| vec![plain(hex(more))]));
    fields
}

fn points(row: &Row, log: &FrameLog, instrument: &Instrument) -> Vec<Spans> {
    let profile = &instrument.profile;
    let carried = log
        .decode(row)
        .map(|(request, reply)| describe::carried(profile, &request, reply.as_ref()))
        .unwrap_or_default();
    let point = |(id, value)| {
        vec![
            span(format!("{} ", profile.point(id).name), theme::DIM),
            span(profile.point(id).show(&value), theme::STRONG),
        ]
    };
    carried.into_iter().take(400).map(point).collect()
}

pub fn draw(buf: &mut Buffer, area: Rect, row: &Row, log: &FrameLog) {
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
    let mut lines = flow(fields(frame, instrument.profile.line.framing), inside.width);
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
