//! Commands, and what any request would do to an instrument.

use std::time::Duration;

use jiff::civil::DateTime;

use super::number::Bits;
use super::{Access, Image, Profile, Slots, Span};
use crate::clock::Moment;
use crate::modbus::{Request, Table};
use crate::text::Text;

/// In rising order of what a request needs before it may be sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    Reads,
    Stops,
    Writes,
    Confirm,
    Energizes,
}

#[derive(Debug)]
pub struct Command {
    pub name: String,
    pub label: Text,
    pub effect: Effect,
    /// It goes to every instrument, and the line must then be quiet for so long.
    pub broadcast: Option<Duration>,
    /// Points whose values are laid over the words.
    pub fields: Vec<Slots>,
    pub(super) action: Action,
}

#[derive(Debug)]
pub enum Action {
    Vendor { function: u8, data: Vec<u8>, reply_len: usize },
    Write { table: Table, address: u16, stride: u16, words: Vec<Word> },
}

pub type ClockPart = fn(DateTime) -> u16;

#[derive(Debug)]
pub enum Word {
    Fixed(u16),
    /// One part of the local time, or two as the high and low byte.
    Clock(Vec<ClockPart>),
}

/// Bits that turn output on unless they are written with an `off` code.
#[derive(Debug)]
pub struct Switch {
    pub table: Table,
    pub addresses: Vec<u16>,
    pub bits: Bits,
    pub off: Vec<u64>,
}

impl Profile {
    /// A field takes its value from `image` if that is one the profile allows, and else its default.
    pub fn request(&self, command: &Command, slot: u16, image: &Image, time: DateTime) -> Request {
        let (table, start, words) = match &command.action {
            Action::Vendor { function, data, reply_len } => {
                return Request::Vendor { function: *function, data: data.clone(), reply_len: *reply_len };
            }
            Action::Write { table, address, stride, words } => {
                (*table, address.wrapping_add(stride.wrapping_mul(slot.saturating_sub(1))), words)
            }
        };
        let word = |word: &Word| match word {
            Word::Fixed(word) => *word,
            Word::Clock(parts) => parts.iter().fold(0, |word, part| word << 8 | part(time)),
        };
        let mut cells = Image::default();
        cells.store(table, start, &words.iter().map(word).collect::<Vec<_>>(), Moment::ORIGIN);
        for id in command.fields.iter().map(|field| field.at(slot)) {
            let is_usable =
                |value: &_| *value != crate::quantity::Value::NoReading && self.objection(id, value, image).is_none();
            match self.held(id, image).filter(|held| is_usable(&held.value)) {
                Some(held) => self.point(id).put(&mut cells, held.code),
                // Loading has checked the default.
                None => drop(self.point(id).default().map(|default| self.set(id, default, &mut cells))),
            }
        }
        let span = Span { table, start, count: words.len() as u16 };
        self.line.write_request(table, start, &span.words(&cells))
    }

    /// Judges a request by its bytes, whoever built it.
    pub fn effect(&self, request: &Request) -> Effect {
        let Some((table, start, words)) = request.written() else {
            let Request::Vendor { function: code, data: sent, .. } = request else { return Effect::Reads };
            let is_it = |command: &&Command| matches!(&command.action, Action::Vendor { function, data, .. } if function == code && data == sent);
            let effects = || self.commands.iter().filter(is_it).map(|command| command.effect);
            return match effects().max() {
                Some(Effect::Writes) if effects().any(|effect| effect == Effect::Stops) => Effect::Stops,
                // Nobody knows what an undeclared function does.
                effect => effect.unwrap_or(Effect::Energizes),
            };
        };
        let span = Span { table, start, count: words.len() as u16 };
        if self.switches_on(request) {
            return Effect::Energizes;
        }
        let mut written = Image::default();
        written.store(table, start, &words, Moment::ORIGIN);
        let slots = self.tester.as_ref().map_or(1, |tester| tester.channels());
        let stop = self.commands.iter().filter(|command| command.effect == Effect::Stops);
        if stop
            .flat_map(|stop| (1..=slots).map(|slot| self.request(stop, slot, &written, DateTime::ZERO)))
            .any(|stop| stop == *request)
        {
            return Effect::Stops;
        }
        let is_confirmed_command = |command: &Command| match &command.action {
            Action::Write { table, address, words, .. } => {
                command.effect == Effect::Confirm
                    && span.overlaps(Span { table: *table, start: *address, count: words.len() as u16 })
            }
            Action::Vendor { .. } => false,
        };
        let needs_confirming = self.commands.iter().any(is_confirmed_command)
            || self.points.iter().any(|point| point.access == Access::Confirm && span.overlaps(point.span));
        if needs_confirming { Effect::Confirm } else { Effect::Writes }
    }

    pub(super) fn switches_on(&self, request: &Request) -> bool {
        let Some((table, start, words)) = request.written() else { return false };
        self.switches.iter().filter(|switch| switch.table == table).any(|switch| {
            let written =
                switch.addresses.iter().filter_map(|address| words.get(usize::from(address.checked_sub(start)?)));
            written.into_iter().any(|&word| !switch.off.contains(&switch.bits.get(word.into())))
        })
    }
}
