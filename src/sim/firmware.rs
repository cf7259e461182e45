//! What makes one model of instrument differ from another.

use super::hardware::{Hardware, Standing};
use super::instruction::{BAD_ADDRESS, BAD_DATA, Instruction, Refusal, Register, Response, Table};
use super::switching::Ending;
use crate::clock::Moment;

/// The most registers that Modbus allows in one read.
pub const STANDARD_READ_LIMIT: u16 = 125;

/// How a model treats requests, whatever its state.
pub struct Manners {
    pub functions: &'static [u8],
    /// Those that it takes only as a broadcast.
    pub broadcast_functions: &'static [u8],
    /// If not, it refuses by silence.
    pub sends_exceptions: bool,
    /// If `None`, a damaged request gets silence.
    pub bad_crc: Option<Refusal>,
    /// What the `exception` fault answers.
    pub spurious: Refusal,
    /// The register that the `hole` fault takes away.
    pub hole: Option<Register>,
}

/// What a register is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It says whether a test is running.
    Status,
    Result,
    /// A result that could as well be a meter, which shows only what is there at the moment.
    Meter,
    Setting,
}

/// A model's registers, and what it does about them. A model without an output needs only the first five methods.
pub trait Firmware: Send {
    fn manners(&self) -> &'static Manners;

    /// `None` for a hole in the map. A coil is 0 or 1.
    fn register(&mut self, table: Table, address: u16) -> Option<&mut u16>;

    fn answer(&mut self, request: &Instruction, hardware: &mut Hardware) -> Result<Response, Refusal>;

    /// Brings the registers that follow a live reading up to the hardware's time.
    fn refresh(&mut self, hardware: &mut Hardware);

    /// Forgets what a loss of power loses. Output is off already.
    fn restart(&mut self);

    fn is_start(&self, _: &Instruction) -> bool {
        false
    }

    fn is_stop(&self, _: &Instruction) -> bool {
        false
    }

    fn is_save(&self, _: &Instruction) -> bool {
        false
    }

    /// Whether its manual shows a request of this form.
    fn is_in_manual(&self, _: &Instruction) -> bool {
        true
    }

    /// Holes in the map may be among them.
    fn registers(&self, _: Role) -> Vec<Register> {
        Vec::new()
    }

    /// The live test has ended by itself, and output is off.
    fn finish(&mut self, _: &Standing, _: &mut Hardware) {}

    /// Turns output off, if it is on.
    fn stop(&mut self, _: Ending, _: &mut Hardware) {}

    #[cfg(test)]
    fn press_start(&mut self, _: &mut Hardware) {}

    /// For a model whose START may only ask the host: the other reading, in which it starts the test by itself.
    #[cfg(test)]
    fn start_by_itself(&mut self, hardware: &mut Hardware) {
        self.press_start(hardware);
    }

    /// When it will next act unprompted, with output off. `wake` is called then.
    fn alarm(&self) -> Option<Moment> {
        None
    }

    fn wake(&mut self, _: &mut Hardware) {}

    /// Answers a read of at most `most` registers or coils.
    fn read(&mut self, table: Table, start: u16, count: u16, most: u16) -> Result<Response, Refusal> {
        if !(1..=most).contains(&count) {
            return Err(BAD_DATA);
        }
        let mut values = Vec::new();
        for offset in 0..count {
            let address = start.checked_add(offset).ok_or(BAD_ADDRESS)?;
            values.push(*self.register(table, address).ok_or(BAD_ADDRESS)?);
        }
        Ok(Response::Values(values))
    }
}
