//! An instrument on the line: what all models do alike, and the trait for what they do not.

use std::time::Duration;

use super::hardware::{Hardware, Standing};
use super::injection::Kind;
use super::instruction::{self, BAD_ADDRESS, BAD_DATA, BAD_FUNCTION, Instruction, Refusal, Response, Table};
use super::model::Model;
use super::switching::Ending;
use super::wire::{Baud, Frame, Framing};
use crate::clock::Moment;

const BOOT_TIME: Duration = Duration::from_millis(200);
/// How long the `dead` fault lasts.
const DEAD_TIME: Duration = Duration::from_secs(5);
const SLOW_START: Duration = Duration::from_secs(1);
const BROADCAST: u8 = 0;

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
    pub hole: Option<(Table, u16)>,
}

pub trait Firmware: Send {
    fn manners(&self) -> &'static Manners;

    /// `None` for a hole in the map. A coil is 0 or 1.
    fn register(&mut self, table: Table, address: u16) -> Option<&mut u16>;

    fn answer(&mut self, request: &Instruction, hardware: &mut Hardware) -> Result<Response, Refusal>;

    /// Brings the registers that follow a live reading up to the bench's time.
    fn refresh(&mut self, hardware: &mut Hardware);

    /// Forgets what a loss of power loses. Output is off already.
    fn restart(&mut self);

    fn is_start(&self, _: &Instruction) -> bool {
        false
    }

    /// The live test has ended by itself, and output is off.
    fn finish(&mut self, _: &Standing, _: &mut Hardware) {}

    fn stop(&mut self, _: Ending, _: &mut Hardware) {}

    #[cfg(test)]
    fn press_start(&mut self, _: &mut Hardware) {}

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
        let values = (0..count).map(|index| self.register(table, start.checked_add(index)?).copied());
        values.collect::<Option<_>>().map(Response::Values).ok_or(BAD_ADDRESS)
    }
}

pub struct Responder {
    pub framing: Framing,
    pub firmware: Box<dyn Firmware>,
    pub hardware: Hardware,
    deaf_until: Moment,
    /// A start that has been acknowledged, and when it will take effect.
    slow_start: Option<(Moment, Instruction)>,
    #[cfg(test)]
    pub rig: super::truth::Rig,
}

impl Responder {
    pub fn new(model: Model, hardware: Hardware) -> Self {
        Self {
            framing: model.framing(),
            firmware: model.build(hardware.address, hardware.baud.rate()),
            hardware,
            deaf_until: Moment::ORIGIN,
            slow_start: None,
            #[cfg(test)]
            rig: super::truth::Rig::default(),
        }
    }

    /// When its output will next change if it is left alone.
    pub fn next_change(&self) -> Option<Moment> {
        self.hardware.end().map(|(at, _)| at).or(self.firmware.alarm()).or(self.slow_start.as_ref().map(|(at, _)| *at))
    }

    /// Plays out all that happens up to `now`. Its time never goes back.
    pub fn advance(&mut self, now: Moment) {
        while let Some(at) = self.next_change().filter(|&at| at <= now) {
            self.hardware.now = at;
            match self.hardware.end() {
                None => match self.slow_start.take() {
                    Some((_, start)) => drop(self.firmware.answer(&start, &mut self.hardware)),
                    None => self.firmware.wake(&mut self.hardware),
                },
                Some((_, Ending::Restart)) => self.restart(),
                Some((_, Ending::PanelStop)) => self.firmware.stop(Ending::PanelStop, &mut self.hardware),
                Some((_, ending)) => {
                    if let Some(outcome) = self.hardware.switch_off(ending) {
                        self.firmware.finish(&outcome, &mut self.hardware);
                    }
                }
            }
        }
        self.hardware.now = self.hardware.now.max(now);
    }

    pub fn restart(&mut self) {
        self.firmware.stop(Ending::Restart, &mut self.hardware);
        self.firmware.restart();
        self.deaf_until = self.deaf_until.max(self.hardware.now + BOOT_TIME);
    }

    /// Acts on a frame that ends at `now`, and returns the PDU of its reply if it gives one.
    pub fn hear(&mut self, now: Moment, baud: Baud, frame: &Frame) -> Option<Vec<u8>> {
        let broadcast = frame.address == Some(BROADCAST);
        if !broadcast && frame.address.is_some_and(|address| address != self.hardware.address) {
            return None;
        }
        self.advance(now);
        #[cfg(test)]
        if self.rig.is_cut_off() {
            return None;
        }
        if baud != self.hardware.baud || now < self.deaf_until {
            return None;
        }
        if self.hardware.strikes(Kind::Dead) {
            self.deaf_until = now + DEAD_TIME;
            return None;
        }
        if self.hardware.strikes(Kind::Silence) {
            return None;
        }
        let manners = self.firmware.manners();
        let request = Instruction::parse(&frame.pdu);
        let is_start = frame.intact && self.firmware.is_start(&request);
        #[cfg(test)]
        self.rig.log(now, frame, is_start);
        let function = &frame.pdu[0];
        let known = manners.functions.contains(function) || broadcast && manners.broadcast_functions.contains(function);
        let answer = match (frame.intact, known) {
            (false, _) => Err(manners.bad_crc?),
            (true, false) => Err(BAD_FUNCTION),
            (true, true) if is_start && self.hardware.strikes(Kind::SlowStart) => {
                self.slow_start = Some((now + SLOW_START, request));
                Ok(Response::Done)
            }
            (true, true) => self.carry_out(&request),
        };
        let withheld = broadcast || answer.is_err() && !manners.sends_exceptions;
        let lost = is_start && self.hardware.strikes(Kind::LostStartReply);
        (!withheld && !lost).then(|| instruction::reply(&frame.pdu, answer))
    }

    fn carry_out(&mut self, request: &Instruction) -> Result<Response, Refusal> {
        let manners = self.firmware.manners();
        if self.hardware.strikes(Kind::Exception) {
            return Err(manners.spurious);
        }
        if manners.hole.and_then(|hole| request.reads(hole)).is_some() && self.hardware.strikes(Kind::Hole) {
            return Err(BAD_ADDRESS);
        }
        self.firmware.refresh(&mut self.hardware);
        let mut answer = self.firmware.answer(request, &mut self.hardware)?;
        if let (Response::Values(values), Some((register, reads))) = (&mut answer, &mut self.hardware.flicker)
            && let Some(index) = request.reads(*register)
        {
            values[index] = values[index].wrapping_add(*reads);
            *reads = (*reads + 1) % 11;
        }
        Ok(answer)
    }
}
