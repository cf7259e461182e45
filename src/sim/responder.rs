//! One instrument on the line: what all models do alike with a frame, and with the passing of time.

use std::time::Duration;

use super::firmware::Firmware;
use super::hardware::Hardware;
use super::injection::Kind;
use super::instruction::{self, BAD_ADDRESS, BAD_FUNCTION, Instruction, Refusal, Response};
use super::model::Model;
use super::switching::Ending;
use super::wire::{Baud, Framing, RequestFrame};
use crate::clock::Moment;

const BOOT_TIME: Duration = Duration::from_millis(200);
/// How long the `dead` fault lasts.
const DEAD_TIME: Duration = Duration::from_secs(5);
const SLOW_START: Duration = Duration::from_secs(1);

pub struct Responder {
    pub framing: Framing,
    pub firmware: Box<dyn Firmware>,
    pub hardware: Hardware,
    deaf_until: Moment,
    slow_start: Option<SlowStart>,
    #[cfg(test)]
    pub probe: super::truth::Probe,
}

/// A start that has been acknowledged, but has not yet taken effect.
struct SlowStart {
    due: Moment,
    request: Instruction,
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
            probe: super::truth::Probe::default(),
        }
    }

    /// When its output changed, if that has not been collected yet, or else when it next will.
    pub fn next_event(&self) -> Option<Moment> {
        match self.hardware.events.front() {
            Some(event) => Some(event.at),
            None => self.next_change(),
        }
    }

    /// When its output will next change if it is left alone.
    fn next_change(&self) -> Option<Moment> {
        if let Some(end) = self.hardware.end() {
            return Some(end.at);
        }
        let slow_start = self.slow_start.as_ref().map(|start| start.due);
        self.firmware.alarm().or(slow_start)
    }

    /// Plays out all that happens up to `now`.
    pub fn advance(&mut self, now: Moment) {
        while let Some(at) = self.next_change()
            && at <= now
        {
            self.hardware.now = at;
            self.make_next_change();
        }
        self.hardware.now = self.hardware.now.max(now);
    }

    fn make_next_change(&mut self) {
        if let Some(end) = self.hardware.end() {
            self.end_test(end.how);
        } else if let Some(start) = self.slow_start.take() {
            // It was acknowledged when it came, so a refusal reaches nobody.
            let _ = self.firmware.answer(&start.request, &mut self.hardware);
        } else {
            self.firmware.wake(&mut self.hardware);
        }
    }

    fn end_test(&mut self, how: Ending) {
        match how {
            Ending::Restart => self.restart(),
            Ending::PanelStop => self.firmware.stop(how, &mut self.hardware),
            _ => {
                if let Some(standing) = self.hardware.switch_off(how) {
                    self.firmware.finish(&standing, &mut self.hardware);
                }
            }
        }
    }

    pub fn restart(&mut self) {
        self.firmware.stop(Ending::Restart, &mut self.hardware);
        self.firmware.restart();
        self.deaf_until = self.deaf_until.max(self.hardware.now + BOOT_TIME);
    }

    /// Acts on a frame that ends at `now`, and returns the PDU of its reply if it gives one.
    pub fn hear(&mut self, now: Moment, baud: Baud, frame: &RequestFrame) -> Option<Vec<u8>> {
        if !frame.is_for(self.hardware.address) {
            return None;
        }
        self.advance(now);
        if !self.catches_frame(now, baud) {
            return None;
        }
        let manners = self.firmware.manners();
        let request = Instruction::parse(&frame.pdu);
        let is_start = frame.intact && self.firmware.is_start(&request);
        #[cfg(test)]
        self.probe.log(super::truth::Heard { at: now, pdu: frame.pdu.clone(), is_start });
        let response = if !frame.intact {
            Err(manners.bad_crc?)
        } else if !self.knows_function_of(frame) {
            Err(BAD_FUNCTION)
        } else if is_start && self.hardware.strikes(Kind::SlowStart) {
            self.slow_start = Some(SlowStart { due: now + SLOW_START, request });
            Ok(Response::Done)
        } else {
            self.carry_out(&request)
        };
        let is_reply_lost = is_start && self.hardware.strikes(Kind::LostStartReply);
        let refuses_by_silence = response.is_err() && !manners.sends_exceptions;
        if is_reply_lost || refuses_by_silence || frame.is_broadcast() {
            return None;
        }
        Some(instruction::reply(&frame.pdu, response))
    }

    /// Whether a frame that was sent to it at this rate reaches its firmware.
    fn catches_frame(&mut self, now: Moment, baud: Baud) -> bool {
        #[cfg(test)]
        if self.probe.is_cut_off() {
            return false;
        }
        if baud != self.hardware.baud || now < self.deaf_until {
            return false;
        }
        if self.hardware.strikes(Kind::Dead) {
            self.deaf_until = now + DEAD_TIME;
            return false;
        }
        !self.hardware.strikes(Kind::Silence)
    }

    fn knows_function_of(&self, frame: &RequestFrame) -> bool {
        let manners = self.firmware.manners();
        let function = &frame.pdu[0];
        manners.functions.contains(function) || (frame.is_broadcast() && manners.broadcast_functions.contains(function))
    }

    fn carry_out(&mut self, request: &Instruction) -> Result<Response, Refusal> {
        let manners = self.firmware.manners();
        if self.hardware.strikes(Kind::Exception) {
            return Err(manners.spurious);
        }
        if let Some(hole) = manners.hole
            && request.place_of(hole).is_some()
            && self.hardware.strikes(Kind::Hole)
        {
            return Err(BAD_ADDRESS);
        }
        self.firmware.refresh(&mut self.hardware);
        let mut response = self.firmware.answer(request, &mut self.hardware)?;
        if let Response::Values(values) = &mut response
            && let Some(flicker) = &mut self.hardware.flicker
        {
            flicker.spoil(request, values);
        }
        Ok(response)
    }
}
