//! An RD-series protection relay on a three-phase feeder: eight outputs, latched signals and a few meters.

use super::hardware::Hardware;
use super::injection::Kind;
use super::instruction::{BAD_ADDRESS, BAD_DATA, Instruction, Refusal, Register, Response, Table};
use std::f64::consts::TAU;

use super::firmware::{Firmware, Manners};

/// What fits in a reply of 178 bytes.
const MOST_REGISTERS: u16 = 86;
const LAST_READABLE: u16 = 100;
/// The coils after these are signals.
const OUTPUTS: usize = 8;
const COILS: u16 = 128;
const RESET: u16 = 99;
const RESET_KEY: u16 = 0x8000;
const CLOCK: u16 = 100;

// Input registers. The first two have one for each phase.
/// In 0.1 V.
const VOLTAGES: usize = 0;
/// In 0.01 A.
const CURRENTS: usize = 3;
/// In 0.01 Hz.
const FREQUENCY: usize = 6;
/// Two words, the high one first.
const ENERGY: usize = 7;

/// Each phase's voltage drifts up and down in so many seconds.
const DRIFT_PERIODS: [f64; 3] = [47.0, 59.0, 71.0];
const VOLTS: [f64; 3] = [230.4, 229.1, 231.2];
const AMPS: [f64; 3] = [4.12, 3.87, 4.35];
/// The energy counter is in watt-hours, and starts where both its words are in use.
const ENERGY_AT_FIRST: f64 = 1_234_567.0;
const WATTS: f64 = 2600.0;

pub struct RdRelay {
    coils: [u16; COILS as usize],
    /// The last five are the clock, as it was last set.
    holdings: [u16; 105],
    inputs: [u16; 101],
}

impl RdRelay {
    pub fn new() -> Self {
        let mut relay = Self { coils: [0; COILS as usize], holdings: [0; 105], inputs: [0; 101] };
        // Two signals are latched, so that a reset has something to clear.
        relay.coils[OUTPUTS] = 1;
        relay.coils[OUTPUTS + 2] = 1;
        // Protection settings: two currents and their delays, and two voltages.
        relay.holdings[..6].copy_from_slice(&[2000, 10, 750, 150, 2640, 1840]);
        relay
    }

    fn operate(&mut self, address: u16, value: u16, hardware: &mut Hardware) -> Result<Response, Refusal> {
        let coil = self.coils[..OUTPUTS].get_mut(usize::from(address)).ok_or(BAD_ADDRESS)?;
        let state = match value {
            0xFF00 => 1,
            0x0000 => 0,
            _ => return Err(BAD_DATA),
        };
        if *coil != state && !hardware.strikes(Kind::DropSetting) {
            *coil = state;
        }
        Ok(Response::Done)
    }

    fn write(&mut self, start: u16, words: &[u16]) -> Result<Response, Refusal> {
        match (start, words) {
            (RESET, [RESET_KEY]) => self.coils[OUTPUTS..].fill(0),
            (RESET, _) => return Err(BAD_DATA),
            (CLOCK, [_, _, _, _, _]) => self.holdings[CLOCK.into()..].copy_from_slice(words),
            _ => return Err(BAD_ADDRESS),
        }
        Ok(Response::Done)
    }
}

/// A factor that swings by `size` around 1, once in `period` seconds, with a little noise.
fn drift(size: f64, period: f64, hardware: &mut Hardware) -> f64 {
    let seconds = hardware.now.since_origin().as_secs_f64();
    let swing = (seconds * TAU / period).sin();
    let noise = 0.2 * (hardware.faults.rng.f64() - 0.5);
    1.0 + size * (swing + noise)
}

impl Firmware for RdRelay {
    fn manners(&self) -> &'static Manners {
        &Manners {
            functions: &[0x01, 0x03, 0x04, 0x05, 0x06],
            broadcast_functions: &[0x10],
            sends_exceptions: true,
            bad_crc: None,
            spurious: BAD_DATA,
            hole: Some(Register { table: Table::Input, address: 50 }),
        }
    }

    fn register(&mut self, table: Table, address: u16) -> Option<&mut u16> {
        let registers: &mut [u16] = match table {
            Table::Coil => &mut self.coils,
            Table::Holding => &mut self.holdings,
            Table::Input => &mut self.inputs,
        };
        registers.get_mut(usize::from(address))
    }

    fn answer(&mut self, request: &Instruction, hardware: &mut Hardware) -> Result<Response, Refusal> {
        match *request {
            Instruction::Read { table: Table::Coil, start, .. } if !start.is_multiple_of(8) => Err(BAD_ADDRESS),
            Instruction::Read { table: Table::Coil, count, .. } if !count.is_multiple_of(8) => Err(BAD_DATA),
            Instruction::Read { table: Table::Coil, start, count } => self.read(Table::Coil, start, count, COILS),
            Instruction::Read { table, start, count } => {
                let values = self.read(table, start, count, MOST_REGISTERS)?;
                if start + count - 1 <= LAST_READABLE { Ok(values) } else { Err(BAD_ADDRESS) }
            }
            Instruction::WriteCoil { address, value } => self.operate(address, value, hardware),
            Instruction::Write { start, ref words } => self.write(start, words),
            _ => Err(BAD_DATA),
        }
    }

    fn refresh(&mut self, hardware: &mut Hardware) {
        for (phase, period) in DRIFT_PERIODS.into_iter().enumerate() {
            self.inputs[VOLTAGES + phase] = (VOLTS[phase] * 10.0 * drift(0.004, period, hardware)).round() as u16;
            self.inputs[CURRENTS + phase] = (AMPS[phase] * 100.0 * drift(0.06, period / 2.0, hardware)).round() as u16;
        }
        self.inputs[FREQUENCY] = (5000.0 * drift(0.0006, 90.0, hardware)).round() as u16;
        let seconds = hardware.now.since_origin().as_secs_f64();
        let energy = (ENERGY_AT_FIRST + WATTS * seconds / 3600.0) as u64;
        self.inputs[ENERGY] = (energy >> 16) as u16;
        self.inputs[ENERGY + 1] = energy as u16;
    }

    fn restart(&mut self) {
        self.coils[..OUTPUTS].fill(0);
    }
}
