//! The CHT9922: AC and DC withstand and insulation tests from six memory groups, with functions of its own.

use std::ops::RangeInclusive;

use super::firmware::{Firmware, Manners, Role, STANDARD_READ_LIMIT};
use super::hardware::{Flicker, Hardware, Standing};
use super::injection::Kind;
use super::instruction::{BAD_ADDRESS, BAD_DATA, Instruction, Refusal, Register, Response, Table};
use super::switching::{Ending, Place, Starter};
use super::variant::Variant;
use super::wire::Baud;
use group::{DC_MIN_CURRENT, Group, IR_FLOATS, IR_RANGE, Writable, float_words};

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
const LAST_SETTING: u16 = 0x4039;
const VERSION: u16 = 0x4100;

// Statuses.
const READY: u16 = 1;
const TESTING: u16 = 2;
const NEEDS_RESET: u16 = 3;
/// A status or verdict that the protocol does not list.
const UNLISTED: u16 = 9;

/// State, group, mode, voltage, value (two), verdict.
type Report = [u16; REPORT_WORDS as usize];
const REPORT_WORDS: u16 = 7;
// Offsets in a report.
const VOLTAGE: u16 = 3;
const VALUE_HIGH_WORD: u16 = 5;
const VERDICT: usize = 6;
// A report's states.
const WAITING: u16 = 1;
const FINISHED: u16 = 2;
// Its verdicts.
const PASS: u16 = 1;
const FAIL: u16 = 2;
const BLANK: Report = [WAITING, 1, 1, 0, 0, 0, 0];

/// It comes as a function of its own, or as a write to `RUN`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Command {
    Start,
    Stop,
}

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
    /// The group that the settings registers show, from 0.
    fn selected(&self) -> usize {
        usize::from(self.group.clamp(1, 6)) - 1
    }

    fn setting(&mut self, address: u16) -> Option<Writable<'_>> {
        match address {
            GROUP => Some(Writable { word: &mut self.group, range: 1..=6 }),
            ADDRESS => Some(Writable { word: &mut self.address, range: 1..=255 }),
            BAUD => Some(Writable { word: &mut self.baud, range: 1..=3 }),
            RUN => Some(Writable { word: &mut self.run, range: 0..=1 }),
            _ => self.groups[self.selected()].setting(address),
        }
    }
}

/// What the memory would be after a write.
struct Draft {
    memory: Memory,
    is_in_range: bool,
    changes_a_setting: bool,
    command: Option<Command>,
}

impl Draft {
    fn of(
        mut memory: Memory,
        written: &RangeInclusive<u16>,
        words: &[u16],
        hardware: &Hardware,
    ) -> Result<Self, Refusal> {
        let mut is_in_range = true;
        let mut changes_a_setting = false;
        let mut command = None;
        for (address, &word) in written.clone().zip(words) {
            let setting = memory.setting(address).ok_or(BAD_ADDRESS)?;
            // In coarser steps, the least that the manual allows is a count of 1.
            let is_coarse_minimum = address == DC_MIN_CURRENT && hardware.is(Variant::CoarseDcMinimum);
            is_in_range &=
                setting.range.contains(&word) || (is_coarse_minimum && (1..*setting.range.start()).contains(&word));
            if address == RUN {
                // It is obeyed and not stored, so it reads as 0.
                command = Some(if word == 1 { Command::Start } else { Command::Stop });
                *setting.word = 0;
            } else {
                changes_a_setting |= *setting.word != word;
                *setting.word = word;
            }
        }
        is_in_range &= memory.groups[memory.selected()].floats_fit(written);
        Ok(Self { memory, is_in_range, changes_a_setting, command })
    }
}

impl Cht9922 {
    pub fn new(address: u8, baud: u32) -> Self {
        let baud = BAUDS.iter().position(|&rate| rate == baud).unwrap_or(0) as u16 + 1;
        let groups = std::array::from_fn(Group::factory);
        Self {
            memory: Memory { group: 1, address: address.into(), baud, run: 0, groups },
            version: std::array::from_fn(|at| u16::from_be_bytes([VERSION_TEXT[2 * at], VERSION_TEXT[2 * at + 1]])),
            status: READY,
            results: [BLANK; 3],
            slot: 0,
            group: 0,
            previous: BLANK,
        }
    }

    fn start(&mut self, by: Starter, hardware: &mut Hardware) {
        self.status = TESTING;
        if hardware.is(Variant::ClearsAtStart) {
            self.results.fill(BLANK);
        }
        hardware.begin_series(1, &[Kind::FalsePass, Kind::Nan, Kind::OverRange, Kind::UnknownVerdict]);
        self.begin_test(0, self.memory.selected(), by, hardware);
    }

    fn begin_test(&mut self, slot: usize, group: usize, by: Starter, hardware: &mut Hardware) {
        self.slot = slot;
        self.group = group;
        self.previous = self.results[slot];
        hardware.switch_on(Place::Group(group + 1), by, self.memory.groups[group].recipe(hardware));
    }

    /// Fills in the report of the test that is live, or has just ended. Its value is in MΩ or mA.
    fn show(&mut self, state: u16, standing: &Standing, verdict: u16, hardware: &Hardware) {
        let group = &self.memory.groups[self.group];
        let value = match standing.twist {
            Some(Kind::Nan) => f32::NAN,
            Some(Kind::OverRange) => f32::INFINITY,
            _ if hardware.is(Variant::BaseUnits) => standing.judged as f32,
            _ if group.is_insulation() => (standing.judged / 1e6) as f32,
            _ => (standing.judged * 1e3) as f32,
        };
        let mut words = float_words(value);
        if hardware.is(Variant::HighWordFirst) {
            words.reverse();
        }
        let volts = standing.readings.voltage.round() as u16;
        self.results[self.slot] = [state, self.group as u16 + 1, group.mode, volts, words[0], words[1], verdict];
    }

    fn obey(&mut self, command: Command, hardware: &mut Hardware) -> Result<Response, Refusal> {
        match command {
            Command::Start if self.status != READY || hardware.is_live() => return Err(REFUSED),
            Command::Start if hardware.obeys_start() => self.start(Starter::Host, hardware),
            Command::Stop if hardware.obeys_stop() => self.stop(Ending::HostStop, hardware),
            // An injected fault has it acknowledged and ignored.
            Command::Start | Command::Stop => {}
        }
        Ok(Response::Done)
    }

    /// Stores all of a write or none of it.
    fn write(&mut self, start: u16, words: &[u16], hardware: &mut Hardware) -> Result<Response, Refusal> {
        let last = start.checked_add(words.len() as u16 - 1).ok_or(BAD_ADDRESS)?;
        let written = start..=last;
        let draft = Draft::of(self.memory, &written, words, hardware)?;
        let sets_during_a_test = hardware.is_live() && written != (RUN..=RUN);
        let starts_when_not_ready = draft.command == Some(Command::Start) && self.status != READY;
        if !draft.is_in_range || sets_during_a_test || starts_when_not_ready {
            return Err(REFUSED);
        }
        if written.contains(&IR_RANGE) && hardware.strikes(Kind::AutoRange) {
            return Err(REFUSED);
        }
        let is_dropped = draft.changes_a_setting && hardware.strikes(Kind::DropSetting);
        if !is_dropped {
            self.store(draft.memory, &written, hardware);
        }
        match draft.command {
            Some(command) => self.obey(command, hardware),
            None => Ok(Response::Done),
        }
    }

    fn store(&mut self, memory: Memory, written: &RangeInclusive<u16>, hardware: &mut Hardware) {
        self.memory = memory;
        if hardware.is(Variant::SharedSettings) {
            self.memory.groups = [memory.groups[memory.selected()]; 6];
        }
        if written.contains(&ADDRESS) {
            hardware.address = memory.address as u8;
        }
        if written.contains(&BAUD) {
            hardware.baud = Baud::new(BAUDS[usize::from(memory.baud) - 1]);
        }
    }

    /// Whether the next group's test follows the one that has just ended.
    fn goes_on_after(&self, ended: &Standing) -> bool {
        let has_room = self.slot + 1 < self.results.len() && self.group + 1 < self.memory.groups.len();
        let group = &self.memory.groups[self.group];
        let links = if ended.failed { group.links_after_failure() } else { group.links_after_pass() };
        has_room && links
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
            hole: Some(Register { table: Table::Input, address: RESULTS + 2 * REPORT_WORDS + VOLTAGE }),
        }
    }

    fn register(&mut self, table: Table, address: u16) -> Option<&mut u16> {
        match (table, address) {
            (Table::Input, STATUS) => Some(&mut self.status),
            (Table::Input, RESULTS..) => self.results.as_flattened_mut().get_mut(usize::from(address - RESULTS)),
            (Table::Holding, VERSION..) => self.version.get_mut(usize::from(address - VERSION)),
            (Table::Holding, _) => self.memory.setting(address).map(|setting| setting.word),
            _ => None,
        }
    }

    fn answer(&mut self, request: &Instruction, hardware: &mut Hardware) -> Result<Response, Refusal> {
        match *request {
            Instruction::Read { table, start, count } => self.read(table, start, count, STANDARD_READ_LIMIT),
            Instruction::Write { start, ref words } => self.write(start, words, hardware),
            Instruction::Bare(VERSION_FUNCTION) => Ok(Response::Raw(VERSION_TEXT)),
            Instruction::Bare(START_FUNCTION) => self.obey(Command::Start, hardware),
            Instruction::Bare(STOP_FUNCTION) => self.obey(Command::Stop, hardware),
            _ => Err(BAD_DATA),
        }
    }

    fn refresh(&mut self, hardware: &mut Hardware) {
        if let Some(standing) = hardware.standing() {
            self.show(WAITING, &standing, self.previous[VERDICT], hardware);
        }
    }

    fn restart(&mut self) {
        self.status = READY;
    }

    fn is_start(&self, request: &Instruction) -> bool {
        matches!(request, Instruction::Bare(START_FUNCTION)) || request.written(RUN) == Some(1)
    }

    fn is_stop(&self, request: &Instruction) -> bool {
        matches!(request, Instruction::Bare(STOP_FUNCTION)) || request.written(RUN) == Some(0)
    }

    /// Its only example of a write is of one setting.
    fn is_in_manual(&self, request: &Instruction) -> bool {
        match request {
            Instruction::Write { start, words } if IR_FLOATS.contains(start) => words.len() == 2,
            Instruction::Write { words, .. } => words.len() == 1,
            _ => true,
        }
    }

    fn registers(&self, role: Role) -> Vec<Register> {
        let results = RESULTS..RESULTS + REPORT_WORDS * self.results.len() as u16;
        match role {
            Role::Status => Register::range(Table::Input, [STATUS]),
            Role::Result => Register::range(Table::Input, results),
            Role::Meter => Register::range(Table::Input, results.skip(VOLTAGE.into()).step_by(REPORT_WORDS.into())),
            Role::Setting => Register::range(Table::Holding, GROUP..=LAST_SETTING),
        }
    }

    fn finish(&mut self, standing: &Standing, hardware: &mut Hardware) {
        let verdict = match standing.twist {
            Some(Kind::UnknownVerdict) => UNLISTED,
            _ if standing.failed => FAIL,
            _ => PASS,
        };
        self.show(FINISHED, standing, verdict, hardware);
        if standing.twist == Some(Kind::Flicker) {
            hardware.flicker = Some(Flicker::of(Register {
                table: Table::Input,
                address: RESULTS + REPORT_WORDS * self.slot as u16 + VALUE_HIGH_WORD,
            }));
        }
        if standing.twist == Some(Kind::UnknownStatus) {
            self.status = UNLISTED;
        } else if self.goes_on_after(standing) {
            self.begin_test(self.slot + 1, self.group + 1, Starter::Sequence, hardware);
        } else if hardware.is(Variant::ReadyAfterPass) && !standing.failed {
            self.status = READY;
        } else {
            self.status = NEEDS_RESET;
        }
    }

    /// Abandons a live test; otherwise resets.
    fn stop(&mut self, ending: Ending, hardware: &mut Hardware) {
        self.status = READY;
        if hardware.switch_off(ending).is_some() {
            self.results[self.slot] = self.previous;
            if !hardware.is(Variant::ReadyAfterStop) {
                self.status = NEEDS_RESET;
            }
        } else if hardware.is(Variant::ClearsAtReset) {
            self.results.fill(BLANK);
        }
    }

    #[cfg(test)]
    fn press_start(&mut self, hardware: &mut Hardware) {
        if self.status == READY && !hardware.is_live() {
            self.start(Starter::Panel, hardware);
        }
    }
}
