//! A profile's commands, and the switches that say which writes turn output on.

use std::time::Duration;

use jiff::civil::DateTime;
use strum::{EnumString, VariantNames};

use super::number::Bits;
use super::point::Slots;
use super::span::Span;
use crate::modbus::Table;
use crate::text::Text;

/// What a request does to an instrument, in rising order of what it needs before it may be sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    Reads,
    Stops,
    Writes,
    /// A write that the user must confirm.
    Confirm,
    Energizes,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CommandId(pub(super) usize);

#[derive(Debug)]
pub struct Command {
    pub name: String,
    pub label: Text,
    pub effect: Effect,
    /// It goes to every instrument, and the line must then be quiet for so long.
    pub broadcast: Option<Duration>,
    /// Points that lie within the registers that it writes. It carries their values.
    pub fields: Vec<Slots>,
    pub(super) action: Action,
}

#[derive(Debug)]
pub enum Action {
    /// A function code of the maker's own.
    Vendor { function: u8, data: Vec<u8>, reply_len: usize },
    /// `address` is for the first slot, and each further slot lies `stride` later.
    Write { table: Table, address: u16, stride: u16, words: Vec<Word> },
    /// Function 05 with this very word.
    CoilWord { address: u16, stride: u16, word: u16 },
}

impl Command {
    /// Whether it carries the time of day, so that its bytes differ each time.
    pub fn carries_time(&self) -> bool {
        match &self.action {
            Action::Write { words, .. } => words.iter().any(|word| matches!(word, Word::Clock(_))),
            Action::Vendor { .. } | Action::CoilWord { .. } => false,
        }
    }
}

#[derive(Debug)]
pub enum Word {
    Fixed(u16),
    /// One part of the local time, or two as the high and low byte.
    Clock(Vec<ClockPart>),
}

impl Word {
    pub fn at(&self, time: DateTime) -> u16 {
        match self {
            Self::Fixed(word) => *word,
            Self::Clock(parts) => parts.iter().fold(0, |word, part| word << u8::BITS | part.of(time)),
        }
    }
}

#[derive(Debug, Clone, Copy, EnumString, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum ClockPart {
    Year,
    ShortYear,
    Month,
    Day,
    Hour,
    Minute,
    Second,
    Millisecond,
}

impl ClockPart {
    fn of(self, time: DateTime) -> u16 {
        match self {
            Self::Year => time.year() as u16,
            Self::ShortYear => time.year() as u16 % 100,
            Self::Month => time.month() as u16,
            Self::Day => time.day() as u16,
            Self::Hour => time.hour() as u16,
            Self::Minute => time.minute() as u16,
            Self::Second => time.second() as u16,
            Self::Millisecond => time.millisecond() as u16,
        }
    }
}

/// Bits that turn output on unless they are written with an `off` code.
#[derive(Debug)]
pub struct Switch {
    pub table: Table,
    pub addresses: Vec<u16>,
    pub bits: Bits,
    pub off: Vec<u64>,
}

impl Switch {
    /// `words` are shared equally by the cells of the span. An item is on if any of its words is.
    pub fn is_turned_on_by(&self, written: Span, words: &[u16]) -> bool {
        if written.table != self.table || words.is_empty() {
            return false;
        }
        for (address, cell) in written.addresses().zip(words.chunks(words.len() / usize::from(written.count))) {
            let is_on = cell.iter().any(|&word| !self.off.contains(&self.bits.get(word.into())));
            if self.addresses.contains(&address) && is_on {
                return true;
            }
        }
        false
    }
}
