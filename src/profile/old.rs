//! The methods by which the station still reaches the profile's users.

use jiff::civil::DateTime;

use super::encode::Writing;
use super::*;
use crate::id::Channel;
use crate::modbus::{Reply, Request};
use crate::quantity::Value;

impl Profile {
    pub fn value(&self, id: PointId, image: &Image) -> Option<Value> {
        Decoder::new(self, image).value(id)
    }

    pub fn phase(&self, channel: Channel, image: &Image) -> Option<Phase> {
        Decoder::new(self, image).phase(channel)
    }

    pub fn set(&self, id: PointId, text: &str, image: &mut Image) -> Result<Setting, Text> {
        Ok(encode::setting(self, id, text, image)?)
    }

    pub fn request(&self, command: &Command, slot: u16, image: &Image, time: DateTime) -> Request {
        encode::request(self, command, slot, image, time)
    }

    pub fn writes(&self, settings: &[Setting], held: &Image, always: bool) -> Vec<Request> {
        encode::writes(self, settings, held, if always { Writing::All } else { Writing::Changed })
    }

    pub fn effect(&self, request: &Request) -> Effect {
        Effect::of(self, request)
    }

    pub fn entailed(&self, given: &[Setting], held: &Image) -> Result<Vec<Setting>, Text> {
        Ok(entailed(self, given, held)?)
    }

    pub fn pieces(&self, points: &[PointId]) -> Vec<Span> {
        reads::pieces(self, points)
    }

    pub fn reads(&self, pieces: &[Span], holes: &Holes, most_bytes: usize) -> Vec<Vec<Span>> {
        reads::group(self, pieces, holes, most_bytes)
    }

    pub fn widenings<'a>(&'a self, span: Span, holes: &'a Holes) -> impl Iterator<Item = Span> + 'a {
        reads::widenings(self, span, holes)
    }

    pub fn describe_request(&self, request: &Request) -> String {
        describe::request(self, request)
    }

    pub fn describe_reply(&self, request: &Request, reply: &Reply) -> String {
        describe::reply(self, request, reply)
    }

    pub fn command_names(&self, ids: &[CommandId]) -> Vec<&str> {
        ids.iter().map(|&id| self.command(id).name.as_str()).collect()
    }
}
