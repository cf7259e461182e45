//! The CHT9922: AC and DC withstand and insulation tests from six memory groups, with functions of its own.

use std::ops::RangeInclusive;

use super::hardware::{Hardware, Standing};
use super::injection::Kind;
use super::instruction::{BAD_ADDRESS, BAD_DATA, Instruction, Refusal, Response, Table};
use super::responder::{Firmware, Manners};
use super::switching::{Ending, Place, Starter};
use super::wire::Baud;
use group::{Group, IR_RANGE, float_words};

mod group;

const REFUSED: Refusal = Refusal(4);
const BAD_CRC: Refusal = Refusal(5);

const START_FUNCTION: u8 = 0x65;
const STOP_FUNCTION: u8 = 0x66;
const VERSION_FUNCTION: u8 = 0x67;
const VERSION_TEXT: &[u8; 12] = b"CHT9922 V50 ";
const BAUDS: [u32; 3] = [9600, 19_200, 38_400];

const STATUS: u16 = 0x3000;
const RESULTS: u16 = 0x3001;
const GROUP: u16 = 0x4000;
const ADDRESS: u16 = 0x4002;
const BAUD: u16 = 0x4003;
const RUN: u16 = 0x4004;
const VERSION: u16 = 0x4100;

const READY: u16 = 1;
const TESTING: u16 = 2;
const NEEDS_RESET: u16 = 3;
/// A status or verdict that the protocol does not list.
const UNLISTED: u16 = 9;

/// State, group, mode, voltage, value (two), verdict.
type Report = [u16; 7];
const WAITING: u16 = 1;
const FINISHED: u16 = 2;

/// The writable registers.
#[derive(Clone, Copy)]
struct Memory {
    group: u16,
    address: u16,
    baud: u16,
    run: u16,
    groups: [Group; 6],
}

pub struct Cht9922 {
    memory: Memory,
    version: [u16; 6],
    status: u16,
    results: [Report; 3],
    /// The result being measured and its group, both from 0.
    slot: usize,
    group: usize,
    /// What that result held before, and holds again if the test is abandoned.
    previous: Report,
}

impl Memory {
    fn selected(&self) -> usize {
        usize::from(self.group.clamp(1, 6)) - 1
    }

    fn setting(&mut self, address: u16) -> Option<(&mut u16, RangeInclusive<u16>)> {
        match address {
            GROUP => Some((&mut self.group, 1..=6)),
            ADDRESS => Some((&mut self.address, 1..=255)),
            BAUD => Some((&mut self.baud, 1..=3)),
            RUN => Some((&mut self.run, 0..=1)),
            _ => self.groups[self.selected()].setting(address),
        }
    }
}

impl Cht9922 {
    pub fn new(address: u8, baud: u32) -> Self {
        let baud = BAUDS.iter().position(|&rate| rate == baud).unwrap_or(0) as u16 + 1;
        let groups = std::array::from_fn(Group::factory);
        let blank = [WAITING, 1, 1, 0, 0, 0, 0];
        Self {
            memory: Memory { group: 1, address: address.into(), baud, run: 0, groups },
            version: std::array::from_fn(|at| u16::from_be_bytes([VERSION_TEXT[2 * at], VERSION_TEXT[2 * at + 1]])),
            status: READY,
            results: [blank; 3],
            slot: 0,
            group: 0,
            previous: blank,
        }
    }

    fn start(&mut self, by: Starter, hardware: &mut Hardware) {
        self.status = TESTING;
        hardware.begin_run(1, &[Kind::FalsePass, Kind::Nan, Kind::OverRange, Kind::UnknownVerdict]);
        self.test(0, self.memory.selected(), by, hardware);
    }

    fn test(&mut self, slot: usize, group: usize, by: Starter, hardware: &mut Hardware) {
        (self.slot, self.group, self.previous) = (slot, group, self.results[slot]);
        hardware.switch_on(Place::Group(group + 1), by, self.memory.groups[group].settings());
    }

    fn show(&mut self, state: u16, outcome: &Standing, verdict: u16) {
        let mode = self.memory.groups[self.group].mode;
        let [low, high] = float_words(match outcome.twist {
            Some(Kind::Nan) => f32::NAN,
            Some(Kind::OverRange) => f32::INFINITY,
            _ if mode == 3 => (outcome.judged / 1e6) as f32,
            _ => (outcome.judged * 1e3) as f32,
        });
        let volts = outcome.readings.voltage.round() as u16;
        self.results[self.slot] = [state, self.group as u16 + 1, mode, volts, low, high, verdict];
    }

    fn command(&mut self, start: bool, hardware: &mut Hardware) -> Result<Response, Refusal> {
        match start {
            true if self.status != READY || hardware.is_live() => return Err(REFUSED),
            true if hardware.obeys_start() => self.start(Starter::Host, hardware),
            false if hardware.obeys_stop() => self.stop(Ending::HostStop, hardware),
            _ => {}
        }
        Ok(Response::Done)
    }

    /// Stores all of a write or none of it.
    fn write(&mut self, start: u16, words: &[u16], hardware: &mut Hardware) -> Result<Response, Refusal> {
        let written = start..=start.checked_add(words.len() as u16 - 1).ok_or(BAD_ADDRESS)?;
        let mut memory = self.memory;
        let (mut fits, mut changes) = (true, false);
        for (address, &word) in written.clone().zip(words) {
            let (setting, range) = memory.setting(address).ok_or(BAD_ADDRESS)?;
            fits &= range.contains(&word);
            changes |= std::mem::replace(setting, word) != word && address != RUN;
        }
        let run = written.contains(&RUN).then(|| std::mem::take(&mut memory.run) == 1);
        if !fits
            || !memory.groups[memory.selected()].floats_fit(&written)
            || hardware.is_live() && written != (RUN..=RUN)
            || run == Some(true) && self.status != READY
            || written.contains(&IR_RANGE) && hardware.strikes(Kind::AutoRange)
        {
            return Err(REFUSED);
        }
        if !(changes && hardware.strikes(Kind::DropSetting)) {
            self.memory = memory;
            if written.contains(&ADDRESS) {
                hardware.address = memory.address as u8;
            }
            if written.contains(&BAUD) {
                hardware.baud = Baud::new(BAUDS[usize::from(memory.baud) - 1]);
            }
        }
        run.map_or(Ok(Response::Done), |start| self.command(start, hardware))
    }
}

impl Firmware for Cht9922 {
    fn manners(&self) -> &'static Manners {
        &Manners {
            functions: &[0x03, 0x04, 0x06, 0x10, START_FUNCTION, STOP_FUNCTION, VERSION_FUNCTION],
            broadcast_functions: &[],
            sends_exceptions: true,
            bad_crc: Some(BAD_CRC),
            spurious: REFUSED,
            // The third result's voltage.
            hole: Some((Table::Input, RESULTS + 17)),
        }
    }

    fn register(&mut self, table: Table, address: u16) -> Option<&mut u16> {
        match (table, address) {
            (Table::Input, STATUS) => Some(&mut self.status),
            (Table::Input, RESULTS..) => self.results.as_flattened_mut().get_mut(usize::from(address - RESULTS)),
            (Table::Holding, VERSION..) => self.version.get_mut(usize::from(address - VERSION)),
            (Table::Holding, _) => self.memory.setting(address).map(|(setting, _)| setting),
            _ => None,
        }
    }

    fn answer(&mut self, request: &Instruction, hardware: &mut Hardware) -> Result<Response, Refusal> {
        match *request {
            Instruction::Read { table, start, count } => self.read(table, start, count, 125),
            Instruction::Write { start, ref words } => self.write(start, words, hardware),
            Instruction::Bare(VERSION_FUNCTION) => Ok(Response::Raw(VERSION_TEXT)),
            Instruction::Bare(function) => self.command(function == START_FUNCTION, hardware),
            _ => Err(BAD_DATA),
        }
    }

    fn refresh(&mut self, hardware: &mut Hardware) {
        if let Some(progress) = hardware.progress() {
            self.show(WAITING, &progress, self.previous[6]);
        }
    }

    fn restart(&mut self) {
        self.status = READY;
    }

    fn is_start(&self, request: &Instruction) -> bool {
        matches!(request, Instruction::Bare(START_FUNCTION)) || request.written(RUN) == Some(1)
    }

    fn finish(&mut self, outcome: &Standing, hardware: &mut Hardware) {
        let verdict =
            if outcome.twist == Some(Kind::UnknownVerdict) { UNLISTED } else { 1 + u16::from(outcome.failed) };
        self.show(FINISHED, outcome, verdict);
        if outcome.twist == Some(Kind::Flicker) {
            hardware.flicker = Some(((Table::Input, RESULTS + 7 * self.slot as u16 + 5), 0));
        }
        let has_next = self.slot + 1 < self.results.len() && self.group + 1 < self.memory.groups.len();
        if outcome.twist == Some(Kind::UnknownStatus) {
            self.status = UNLISTED;
        } else if has_next && self.memory.groups[self.group].links(!outcome.failed) {
            self.test(self.slot + 1, self.group + 1, Starter::Sequence, hardware);
        } else {
            self.status = NEEDS_RESET;
        }
    }

    /// Abandons a live test; otherwise resets.
    fn stop(&mut self, ending: Ending, hardware: &mut Hardware) {
        self.status = READY;
        if hardware.switch_off(ending).is_some() {
            (self.status, self.results[self.slot]) = (NEEDS_RESET, self.previous);
        }
    }

    #[cfg(test)]
    fn press_start(&mut self, hardware: &mut Hardware) {
        if self.status == READY && !hardware.is_live() {
            self.start(Starter::Panel, hardware);
        }
    }
}
