//! The ETCR3580: eight channels of insulation resistance, measured one at a time, with no verdict.

use std::time::Duration;

use super::firmware::{Firmware, Manners, Role, STANDARD_READ_LIMIT};
use super::hardware::{Flicker, Hardware, Standing};
use super::injection::Kind;
use super::instruction::{BAD_ADDRESS, BAD_DATA, BUSY, Instruction, Refusal, Register, Response, Table};
use super::switching::{Ending, Place, Starter};
use super::trial::{Method, Recipe};
use super::variant::Variant;

const CHANNELS: u16 = 8;

// Input registers: each is the first of eight.
const RESISTANCE: usize = 0;
const DAR: usize = 8;
const PI: usize = 16;
const CURRENT: usize = 24;
const VOLTAGE: usize = 32;

// The control word's states, in bits 15-13.
const STATE_SHIFT: u16 = 13;
const START: u16 = 0;
const RUNNING: u16 = 1;
const FINISHED: u16 = 2;
const UNLISTED: u16 = 5;
const STOP: u16 = 7;
const SETTING_BITS: u16 = (1 << STATE_SHIFT) - 1;
const RESERVED_BITS: u16 = 0x01F0;
/// Bits 12-9 choose among these, from 0.
const VOLTS: [f64; 4] = [50.0, 100.0, 250.0, 500.0];
const VOLTS_SHIFT: u16 = 9;
/// Bits 3-0 choose among resistance, DAR and PI, from 1, which take this long.
const ITEM_SECONDS: [u64; 3] = [20, 61, 600];
/// 500 V, resistance only.
const FACTORY_CONTROL: u16 = 0x0601;

pub struct Etcr3580 {
    inputs: [u16; 40],
    controls: [u16; CHANNELS as usize],
    /// The channel being measured, or measured last, from 0.
    channel: usize,
}

/// The test that a control word describes, if it is a valid one.
fn recipe(word: u16) -> Option<Recipe> {
    if word & RESERVED_BITS != 0 {
        return None;
    }
    let volts = *VOLTS.get(usize::from(word >> VOLTS_SHIFT & 0xF))?;
    let item = usize::from(word & 0xF);
    let seconds = *ITEM_SECONDS.get(item.checked_sub(1)?)?;
    Some(Recipe::new(Method::Insulation, volts, Some(Duration::from_secs(seconds))))
}

/// Four digits in bits 13-0, and in bits 15-14 the power of 1000 that they are counted in.
fn ranged(mut value: f64) -> u16 {
    let mut range = 0;
    while value.round() > 9999.0 && range < 3 {
        value /= 1000.0;
        range += 1;
    }
    range << 14 | (value.round() as u16).min(0x3FFF)
}

fn writes_state(request: &Instruction, state: u16) -> bool {
    (0..CHANNELS).filter_map(|channel| request.written(channel)).any(|word| word >> STATE_SHIFT == state)
}

impl Etcr3580 {
    pub fn new() -> Self {
        Self { inputs: [0; 40], controls: [FACTORY_CONTROL; CHANNELS as usize], channel: 0 }
    }

    fn set_state(&mut self, state: u16) {
        let word = &mut self.controls[self.channel];
        *word = state << STATE_SHIFT | *word & SETTING_BITS;
    }

    fn forget_settings(&mut self) {
        self.controls[self.channel] &= !SETTING_BITS;
    }

    fn start(&mut self, by: Starter, hardware: &mut Hardware) {
        if let Some(recipe) = recipe(self.controls[self.channel]) {
            self.set_state(RUNNING);
            if hardware.is(Variant::StateOnly) {
                self.forget_settings();
            }
            if hardware.is(Variant::ClearsAtStart) {
                for first in [RESISTANCE, DAR, PI, CURRENT, VOLTAGE] {
                    self.inputs[first + self.channel] = 0;
                }
            }
            hardware.begin_series(1, &[Kind::NoRatio]);
            hardware.switch_on(Place::Channel(self.channel + 1), by, recipe);
        }
    }

    /// Puts the readings in the registers: kΩ, pA, 0.01 V and thousandths.
    /// A ratio that this test has not reached keeps the value of an earlier test.
    fn show(&mut self, Standing { readings, twist, .. }: &Standing) {
        let inputs = &mut self.inputs[self.channel..];
        inputs[RESISTANCE] = ranged(readings.resistance / 1e3);
        inputs[CURRENT] = ranged(readings.current * 1e12);
        inputs[VOLTAGE] = (readings.voltage * 100.0).round() as u16;
        for (register, ratio) in [(DAR, readings.dar), (PI, readings.pi)] {
            if *twist == Some(Kind::NoRatio) {
                inputs[register] = 0;
            } else if ratio > 0.0 {
                inputs[register] = (ratio * 1000.0).round() as u16;
            }
        }
    }

    /// Carries out the write of a control word.
    fn control(&mut self, channel: usize, word: u16, hardware: &mut Hardware) -> Result<Response, Refusal> {
        let stored = *self.controls.get(channel).ok_or(BAD_ADDRESS)?;
        recipe(word).ok_or(BAD_DATA)?;
        match word >> STATE_SHIFT {
            START if hardware.is_live() => return Err(BUSY),
            START if hardware.obeys_start() => {
                let dropped = word != stored & SETTING_BITS && hardware.strikes(Kind::DropSetting);
                self.controls[channel] = if dropped { stored } else { word };
                self.channel = channel;
                self.start(Starter::Host, hardware);
            }
            // A stop is for one channel: it does not end another's test.
            STOP if !hardware.is_live() || channel != self.channel => self.controls[channel] = word,
            STOP if hardware.obeys_stop() => self.stop(Ending::HostStop, hardware),
            START | STOP => {}
            _ => return Err(BAD_DATA),
        }
        Ok(Response::Done)
    }
}

impl Firmware for Etcr3580 {
    fn manners(&self) -> &'static Manners {
        &Manners {
            functions: &[0x03, 0x04, 0x06],
            broadcast_functions: &[],
            sends_exceptions: true,
            bad_crc: None,
            spurious: BUSY,
            hole: Some(Register { table: Table::Input, address: PI as u16 + 7 }),
        }
    }

    fn register(&mut self, table: Table, address: u16) -> Option<&mut u16> {
        match table {
            Table::Input => self.inputs.get_mut(usize::from(address)),
            Table::Holding => self.controls.get_mut(usize::from(address)),
            Table::Coil => None,
        }
    }

    fn answer(&mut self, request: &Instruction, hardware: &mut Hardware) -> Result<Response, Refusal> {
        match *request {
            Instruction::Read { table: Table::Holding, count: 2.., .. } if hardware.strikes(Kind::SingleReads) => {
                Err(BAD_DATA)
            }
            Instruction::Read { table, start, count } => self.read(table, start, count, STANDARD_READ_LIMIT),
            Instruction::Write { start, ref words } => self.control(start.into(), words[0], hardware),
            _ => Err(BAD_DATA),
        }
    }

    fn refresh(&mut self, hardware: &mut Hardware) {
        if let Some(standing) = hardware.standing() {
            self.show(&standing);
        }
    }

    fn restart(&mut self) {
        for word in &mut self.controls {
            *word &= SETTING_BITS;
        }
    }

    fn is_start(&self, request: &Instruction) -> bool {
        writes_state(request, START)
    }

    fn is_stop(&self, request: &Instruction) -> bool {
        writes_state(request, STOP)
    }

    /// The heading of the control words speaks of single registers.
    fn is_in_manual(&self, request: &Instruction) -> bool {
        !matches!(request, Instruction::Read { table: Table::Holding, count: 2.., .. })
    }

    fn registers(&self, role: Role) -> Vec<Register> {
        let inputs = self.inputs.len() as u16;
        match role {
            Role::Status => Register::range(Table::Holding, [self.channel as u16]),
            Role::Result => Register::range(Table::Input, 0..inputs),
            Role::Meter => Register::range(Table::Input, CURRENT as u16..inputs),
            Role::Setting => Vec::new(),
        }
    }

    fn finish(&mut self, standing: &Standing, hardware: &mut Hardware) {
        self.show(standing);
        self.set_state(if standing.twist == Some(Kind::UnknownStatus) { UNLISTED } else { FINISHED });
        if hardware.is(Variant::ForgetsSettings) {
            self.forget_settings();
        }
        if standing.twist == Some(Kind::Flicker) {
            hardware.flicker =
                Some(Flicker::of(Register { table: Table::Input, address: (RESISTANCE + self.channel) as u16 }));
        }
    }

    /// The state after a stop is not documented. "Finished" is the one that can mislead a master.
    fn stop(&mut self, ending: Ending, hardware: &mut Hardware) {
        if let Some(standing) = hardware.switch_off(ending) {
            self.show(&standing);
            self.set_state(if hardware.is(Variant::ReadyAfterStop) { STOP } else { FINISHED });
        }
    }

    #[cfg(test)]
    fn press_start(&mut self, hardware: &mut Hardware) {
        if !hardware.is_live() {
            self.start(Starter::Panel, hardware);
        }
    }
}
