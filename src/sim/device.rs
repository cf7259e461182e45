//! An instrument on the line: what all models do alike, and the trait for what they do not.

use std::time::Duration;

use super::bench::{Bench, Outcome};
use super::event::Ending;
use super::fault::Kind;
use super::model::Model;
use super::request::{self, Answer, BAD_ADDRESS, BAD_DATA, BAD_FUNCTION, Refusal, Request, Table};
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

pub trait Instrument: Send {
    fn manners(&self) -> &'static Manners;

    /// `None` for a hole in the map. A coil is 0 or 1.
    fn register(&mut self, table: Table, address: u16) -> Option<&mut u16>;

    fn answer(&mut self, request: &Request, bench: &mut Bench) -> Result<Answer, Refusal>;

    /// Brings the registers that follow a live reading up to the bench's time.
    fn refresh(&mut self, bench: &mut Bench);

    /// Forgets what a loss of power loses. Output is off already.
    fn restart(&mut self);

    fn is_start(&self, _: &Request) -> bool {
        false
    }

    /// The live test has ended by itself, and output is off.
    fn finish(&mut self, _: &Outcome, _: &mut Bench) {}

    fn stop(&mut self, _: Ending, _: &mut Bench) {}

    #[cfg(test)]
    fn press_start(&mut self, _: &mut Bench) {}

    /// When it will next act unprompted, with output off. `wake` is called then.
    fn alarm(&self) -> Option<Moment> {
        None
    }

    fn wake(&mut self, _: &mut Bench) {}

    /// Answers a read of at most `most` registers or coils.
    fn read(&mut self, table: Table, start: u16, count: u16, most: u16) -> Result<Answer, Refusal> {
        if !(1..=most).contains(&count) {
            return Err(BAD_DATA);
        }
        let values = (0..count).map(|index| self.register(table, start.checked_add(index)?).copied());
        values.collect::<Option<_>>().map(Answer::Values).ok_or(BAD_ADDRESS)
    }
}

pub struct Device {
    pub framing: Framing,
    pub instrument: Box<dyn Instrument>,
    pub bench: Bench,
    deaf_until: Moment,
    /// A start that has been acknowledged, and when it will take effect.
    slow_start: Option<(Moment, Request)>,
    #[cfg(test)]
    pub rig: super::truth::Rig,
}

impl Device {
    pub fn new(model: Model, bench: Bench) -> Self {
        Self {
            framing: model.framing(),
            instrument: model.build(bench.address, bench.baud.rate()),
            bench,
            deaf_until: Moment::ORIGIN,
            slow_start: None,
            #[cfg(test)]
            rig: super::truth::Rig::default(),
        }
    }

    /// When its output will next change if it is left alone.
    pub fn next_change(&self) -> Option<Moment> {
        self.bench.end().map(|(at, _)| at).or(self.instrument.alarm()).or(self.slow_start.as_ref().map(|(at, _)| *at))
    }

    /// Plays out all that happens up to `now`. Its time never goes back.
    pub fn advance(&mut self, now: Moment) {
        while let Some(at) = self.next_change().filter(|&at| at <= now) {
            self.bench.now = at;
            match self.bench.end() {
                None => match self.slow_start.take() {
                    Some((_, start)) => drop(self.instrument.answer(&start, &mut self.bench)),
                    None => self.instrument.wake(&mut self.bench),
                },
                Some((_, Ending::Restart)) => self.restart(),
                Some((_, Ending::PanelStop)) => self.instrument.stop(Ending::PanelStop, &mut self.bench),
                Some((_, ending)) => {
                    if let Some(outcome) = self.bench.switch_off(ending) {
                        self.instrument.finish(&outcome, &mut self.bench);
                    }
                }
            }
        }
        self.bench.now = self.bench.now.max(now);
    }

    pub fn restart(&mut self) {
        self.instrument.stop(Ending::Restart, &mut self.bench);
        self.instrument.restart();
        self.deaf_until = self.deaf_until.max(self.bench.now + BOOT_TIME);
    }

    /// Acts on a frame that ends at `now`, and returns the PDU of its reply if it gives one.
    pub fn hear(&mut self, now: Moment, baud: Baud, frame: &Frame) -> Option<Vec<u8>> {
        let broadcast = frame.address == Some(BROADCAST);
        if !broadcast && frame.address.is_some_and(|address| address != self.bench.address) {
            return None;
        }
        self.advance(now);
        #[cfg(test)]
        if self.rig.is_cut_off() {
            return None;
        }
        if baud != self.bench.baud || now < self.deaf_until {
            return None;
        }
        if self.bench.strikes(Kind::Dead) {
            self.deaf_until = now + DEAD_TIME;
            return None;
        }
        if self.bench.strikes(Kind::Silence) {
            return None;
        }
        let manners = self.instrument.manners();
        let request = Request::parse(&frame.pdu);
        let is_start = frame.intact && self.instrument.is_start(&request);
        #[cfg(test)]
        self.rig.log(now, frame, is_start);
        let function = &frame.pdu[0];
        let known = manners.functions.contains(function) || broadcast && manners.broadcast_functions.contains(function);
        let answer = match (frame.intact, known) {
            (false, _) => Err(manners.bad_crc?),
            (true, false) => Err(BAD_FUNCTION),
            (true, true) if is_start && self.bench.strikes(Kind::SlowStart) => {
                self.slow_start = Some((now + SLOW_START, request));
                Ok(Answer::Done)
            }
            (true, true) => self.carry_out(&request),
        };
        let withheld = broadcast || answer.is_err() && !manners.sends_exceptions;
        let lost = is_start && self.bench.strikes(Kind::LostStartReply);
        (!withheld && !lost).then(|| request::reply(&frame.pdu, answer))
    }

    fn carry_out(&mut self, request: &Request) -> Result<Answer, Refusal> {
        let manners = self.instrument.manners();
        if self.bench.strikes(Kind::Exception) {
            return Err(manners.spurious);
        }
        if manners.hole.and_then(|hole| request.reads(hole)).is_some() && self.bench.strikes(Kind::Hole) {
            return Err(BAD_ADDRESS);
        }
        self.instrument.refresh(&mut self.bench);
        let mut answer = self.instrument.answer(request, &mut self.bench)?;
        if let (Answer::Values(values), Some((register, reads))) = (&mut answer, &mut self.bench.flicker)
            && let Some(index) = request.reads(*register)
        {
            values[index] = values[index].wrapping_add(*reads);
            *reads = (*reads + 1) % 11;
        }
        Ok(answer)
    }
}
