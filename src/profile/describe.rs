//! What a request and its reply mean, in the profile's words.

use jiff::civil::DateTime;

use super::command::{Action, Word};
use super::point::ascii;
use super::{Command, Image, PointId, Profile, Span};
use crate::clock::Moment;
use crate::modbus::{Reply, Request};
use crate::quantity::Value;
use crate::text::list;

impl Profile {
    pub fn points_within(&self, span: Span) -> impl Iterator<Item = PointId> + '_ {
        let blocks = self.blocks.iter().filter(move |block| block.span.overlaps(span));
        blocks.flat_map(|block| block.points.iter().copied()).filter(move |&id| span.contains(self.point(id).span))
    }

    /// The points that a write carries, or that the reply to a read does.
    pub fn carried(&self, request: &Request, reply: Option<&Reply>) -> Vec<(PointId, Value)> {
        let (table, start, words) = match (request, reply) {
            (Request::Read { table, start, .. }, Some(Reply::Cells(words))) => (*table, *start, words.clone()),
            _ => match request.written() {
                Some(written) => written,
                None => return Vec::new(),
            },
        };
        let mut image = Image::default();
        image.store(table, start, &words, Moment::ORIGIN);
        let span = Span { table, start, count: words.len() as u16 };
        self.points_within(span).filter_map(|id| Some((id, self.value(id, &image)?))).collect()
    }

    /// The command that a request is, and its slot.
    fn recognise(&self, request: &Request) -> Option<(&Command, u16)> {
        let mut image = Image::default();
        let written = request.written();
        if let Some((table, start, words)) = &written {
            image.store(*table, *start, words, Moment::ORIGIN);
        }
        let slots = self.tester.as_ref().map_or(1, |tester| tester.channels());
        let is_it = |&(command, slot): &(&Command, u16)| {
            let built = self.request(command, slot, &image, DateTime::ZERO);
            match &command.action {
                Action::Write { words, .. } if words.iter().any(|word| matches!(word, Word::Clock(_))) => {
                    built.shape() == request.shape()
                }
                _ => built.pdu() == request.pdu(),
            }
        };
        self.commands.iter().flat_map(|command| (1..=slots).map(move |slot| (command, slot))).find(is_it)
    }

    /// A request as it was sent, with the reply length that its bytes do not tell.
    pub fn parse_request(&self, pdu: &[u8]) -> Option<Request> {
        let request = Request::parse(pdu)?;
        Some(match (&request, self.recognise(&request)) {
            (Request::Vendor { .. }, Some((command, _))) => self.request(command, 1, &Image::default(), DateTime::ZERO),
            _ => request,
        })
    }

    fn assignments(&self, values: impl IntoIterator<Item = (PointId, Value)>) -> String {
        let values = values.into_iter().filter(|(_, value)| *value != Value::NoReading);
        list(values.map(|(id, value)| format!("{} = {}", self.point(id).name, self.point(id).show(&value))))
    }

    /// One line, in the current language.
    pub fn describe_request(&self, request: &Request) -> String {
        if let Request::Read { table, start, count } = *request {
            let names: Vec<_> =
                self.points_within(Span { table, start, count }).map(|id| &self.point(id).name).collect();
            let what = match names[..] {
                [] => format!("{} {start} × {count}", table.name()),
                [only] => only.clone(),
                [first, .., last] => format!("{first} … {last}"),
            };
            return tr!("frame.read", what = what);
        }
        let carried = self.carried(request, None).into_iter();
        match self.recognise(request) {
            Some((command, slot)) => {
                let is_field = |id| command.fields.iter().any(|field| field.at(slot) == id);
                let fields = self.assignments(carried.filter(|(id, _)| is_field(*id)));
                if fields.is_empty() { command.label.to_string() } else { format!("{}: {fields}", command.label) }
            }
            None => match (self.assignments(carried), request.written()) {
                (what, Some((table, start, words))) if what.is_empty() => {
                    tr!("frame.write", what = format!("{} {start} × {}", table.name(), words.len()))
                }
                (what, Some(_)) => tr!("frame.write", what = what),
                (_, None) => tr!("frame.function", code = format!("{:02X}", request.function())),
            },
        }
    }

    /// One line, in the current language.
    pub fn describe_reply(&self, request: &Request, reply: &Reply) -> String {
        match reply {
            Reply::Exception(code) => self.line.exception(*code).to_string(),
            Reply::Cells(_) => self.assignments(self.carried(request, Some(reply))),
            Reply::Data(data) if data.is_empty() => tr!("frame.acknowledged"),
            Reply::Data(data) if data.iter().all(|&byte| byte == 0 || (0x20..0x7F).contains(&byte)) => ascii(data),
            Reply::Data(data) => crate::text::hex(data),
        }
    }
}
