//! What a request and its reply mean, in the profile's words.

use jiff::civil::DateTime;

use super::command::Command;
use super::decode::{Decoder, unpadded};
use super::image::Image;
use super::point::PointId;
use super::span::Span;
use super::{Profile, encode};
use crate::clock::Moment;
use crate::modbus::{Reply, Request};
use crate::quantity::Value;
use crate::text::{hex, list};

const LEAST_SURE_TEXT: usize = 3;

/// One line, in the current language.
pub fn request(profile: &Profile, request: &Request) -> String {
    if let Request::Read { table, start, count } = *request {
        return tr!("frame.read", what = first_and_last(profile, profile.span_of(table, start, count.into())));
    }
    let mut values = carried(profile, request, None);
    if let Some(Recognised { command, slot }) = recognise(profile, request) {
        values.retain(|(id, _)| command.fields.iter().any(|field| field.at(slot) == *id));
        let fields = assignments(profile, &values);
        return if fields.is_empty() { command.label.to_string() } else { format!("{}: {fields}", command.label) };
    }
    let Some(span) = Span::written_by(profile, request) else {
        return tr!("frame.function", code = format!("{:02X}", request.function()));
    };
    let mut parts = vec![assignments(profile, &values)];
    // Without the mode that gives it its unit, a point has only its name.
    for id in profile.points_within(span) {
        if profile.point(id).selector.is_some() && values.iter().all(|(known, _)| *known != id) {
            parts.push(profile.point(id).name.clone());
        }
    }
    parts.retain(|part| !part.is_empty());
    let what = if parts.is_empty() { cells(span) } else { list(parts) };
    tr!("frame.write", what = what)
}

/// One line, in the current language.
pub fn reply(profile: &Profile, request: &Request, reply: &Reply) -> String {
    match reply {
        Reply::Exception(code) => profile.line.exception(*code).to_string(),
        Reply::Cells(_) => assignments(profile, &carried(profile, request, Some(reply))),
        Reply::Data(data) if data.is_empty() => tr!("frame.acknowledged"),
        Reply::Data(data) if is_text(data) => String::from_utf8_lossy(unpadded(data)).into_owned(),
        Reply::Data(data) => hex(data),
    }
}

/// The points that a write carries, or that the reply to a read does.
pub fn carried(profile: &Profile, request: &Request, reply: Option<&Reply>) -> Vec<(PointId, Value)> {
    if let Request::Read { table, start, .. } = *request
        && let Some(Reply::Cells(words)) = reply
    {
        let span = profile.span_of(table, start, words.len());
        let mut image = Image::default();
        image.fill(span, words, Moment::ORIGIN);
        return values_within(profile, span, &image);
    }
    match Span::written_by(profile, request) {
        Some(span) => values_within(profile, span, &Image::written_by(profile, request)),
        None => Vec::new(),
    }
}

/// Reads a request from its bytes. Those of a vendor function do not tell how long its reply is, but the profile does.
pub fn parse_request(profile: &Profile, pdu: &[u8]) -> Option<Request> {
    let request = Request::parse(pdu)?;
    if matches!(request, Request::Vendor { .. })
        && let Some(Recognised { command, .. }) = recognise(profile, &request)
    {
        return Some(encode::request(profile, command, 1, &Image::default(), DateTime::ZERO));
    }
    Some(request)
}

struct Recognised<'a> {
    command: &'a Command,
    slot: u16,
}

/// Finds the command that a request is, by building each with the values that the request carries.
fn recognise<'a>(profile: &'a Profile, request: &Request) -> Option<Recognised<'a>> {
    let carried = Image::written_by(profile, request);
    for command in &profile.commands {
        for slot in 1..=profile.channels() {
            let built = encode::request(profile, command, slot, &carried, DateTime::ZERO);
            let is_same =
                if command.carries_time() { built.shape() == request.shape() } else { built.pdu() == request.pdu() };
            if is_same {
                return Some(Recognised { command, slot });
            }
        }
    }
    None
}

fn values_within(profile: &Profile, span: Span, image: &Image) -> Vec<(PointId, Value)> {
    let decoder = Decoder::new(profile, image);
    let mut values = Vec::new();
    for id in profile.points_within(span) {
        if let Some(value) = decoder.value(id) {
            values.push((id, value));
        }
    }
    values
}

/// `status … result.current`
fn first_and_last(profile: &Profile, span: Span) -> String {
    let names: Vec<&String> = profile.points_within(span).map(|id| &profile.point(id).name).collect();
    match names[..] {
        [] => cells(span),
        [only] => only.clone(),
        [first, .., last] => format!("{first} … {last}"),
    }
}

/// `holding 16 × 2`
fn cells(span: Span) -> String {
    format!("{} {} × {}", span.table.name(), span.start, span.count)
}

/// `voltage = 1500 V, time = 2 s`, without the points that have no reading.
fn assignments(profile: &Profile, values: &[(PointId, Value)]) -> String {
    let mut assignments = Vec::new();
    for (id, value) in values {
        if *value != Value::NoReading {
            let point = profile.point(*id);
            assignments.push(format!("{} = {}", point.name, point.show(value)));
        }
    }
    list(assignments)
}

/// Binary data can begin with a letter or two by chance, so such a short text counts only if it hides nothing.
fn is_text(data: &[u8]) -> bool {
    let text = unpadded(data);
    let hides_nothing = data.iter().filter(|byte| !matches!(byte, 0 | b' ')).count() <= text.len();
    text.iter().all(|byte| matches!(byte, b' '..=b'~')) && (text.len() >= LEAST_SURE_TEXT || hides_nothing)
}
