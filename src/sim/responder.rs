//! One instrument on the line: what all models do alike with a frame, and with the passing of time.

use std::time::Duration;

use super::analyzer6::Analyzer6;
use super::cht9922::Cht9922;
use super::etcr3580::Etcr3580;
use super::firmware::{Firmware, Role};
use super::hardware::Hardware;
use super::injection::Kind;
use super::instruction::{self, BAD_ADDRESS, BAD_DATA, BAD_FUNCTION, BUSY, Instruction, Refusal, Response};
use super::lag::{Kept, Lag};
use super::model::Model;
use super::rd_relay::RdRelay;
use super::switching::Ending;
use super::variant::Variant;
use super::wire::{Baud, Framing, RequestFrame};
use crate::clock::Moment;

const BOOT_TIME: Duration = Duration::from_millis(200);
/// How late the `slow-start` fault starts, and the `late-start` variant.
const SLOW_START: Duration = Duration::from_secs(1);
const LATE_START: Duration = Duration::from_millis(1200);
const BUSY_AFTER_WRITE: Duration = Duration::from_millis(300);
const DEAF_AFTER_SAVE: Duration = Duration::from_secs(1);
const SLOW_REPLY: Duration = Duration::from_millis(150);

pub struct Responder {
    pub model: Model,
    pub framing: Framing,
    pub firmware: Box<dyn Firmware>,
    pub hardware: Hardware,
    pub lag: Lag,
    deaf_until: Moment,
    busy_until: Moment,
    slow_start: Option<SlowStart>,
    #[cfg(test)]
    pub probe: super::truth::Probe,
}

/// A start that has been acknowledged, but has not yet taken effect.
struct SlowStart {
    due: Moment,
    request: Instruction,
}

fn firmware_of(model: Model, hardware: &Hardware) -> Box<dyn Firmware> {
    match model {
        Model::Etcr3580 | Model::Etcr3580Bt => Box::new(Etcr3580::new()),
        Model::Cht9922 => Box::new(Cht9922::new(hardware.address, hardware.baud.rate())),
        Model::Analyzer6 => Box::new(Analyzer6::new()),
        Model::RdRelay => Box::new(RdRelay::new()),
    }
}

impl Responder {
    pub fn new(model: Model, hardware: Hardware) -> Self {
        Self {
            model,
            framing: model.framing(),
            firmware: firmware_of(model, &hardware),
            hardware,
            lag: Lag::default(),
            deaf_until: Moment::ORIGIN,
            busy_until: Moment::ORIGIN,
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
        [self.firmware.alarm(), slow_start].into_iter().flatten().min()
    }

    /// Plays out all that happens up to `now`.
    pub fn advance(&mut self, now: Moment) {
        while let Some(at) = self.next_change()
            && at <= now
        {
            self.hardware.now = self.hardware.now.max(at);
            self.make_next_change();
            self.follow_output();
        }
        self.hardware.now = self.hardware.now.max(now);
    }

    fn make_next_change(&mut self) {
        if let Some(end) = self.hardware.end() {
            self.end_test(end.how);
        } else if let Some(start) = self.slow_start.take_if(|start| start.due <= self.hardware.now) {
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
        self.follow_output();
        self.firmware.restart();
        self.slow_start = None;
        self.deaf_until = self.deaf_until.max(self.hardware.now + BOOT_TIME);
    }

    /// Call this after anything that may have switched the output.
    pub fn follow_output(&mut self) {
        if self.hardware.is_live() {
            // A start that was on its way has been overtaken by the front panel's.
            self.slow_start = None;
        }
        self.lag.follow_output(self.firmware.as_mut(), &self.hardware);
    }

    /// While it discharges the unit, it neither starts nor resets.
    pub fn is_discharging(&self) -> bool {
        self.lag.is_discharging(self.hardware.now)
    }

    /// From the end of a request until its reply can begin.
    pub fn time_to_think(&self) -> Duration {
        if self.hardware.is(Variant::SlowReplies) { SLOW_REPLY } else { Duration::ZERO }
    }

    /// Acts on a frame that ends at `now`, and returns the PDU of its reply if it gives one.
    pub fn hear(&mut self, now: Moment, baud: Baud, frame: &RequestFrame) -> Option<Vec<u8>> {
        if !frame.is_for(self.hardware.address) {
            return None;
        }
        self.advance(now);
        if !self.catches_frame(baud) {
            return None;
        }
        let manners = self.firmware.manners();
        let request = Instruction::parse(&frame.pdu);
        let is_start = frame.intact && self.firmware.is_start(&request);
        #[cfg(test)]
        self.probe.log(super::truth::Heard {
            at: now,
            pdu: frame.pdu.clone(),
            is_start,
            is_stop: self.firmware.is_stop(&request),
        });
        let response = if !frame.intact {
            Err(manners.bad_crc?)
        } else if !self.knows_function_of(frame) {
            Err(BAD_FUNCTION)
        } else {
            self.consider(request)
        };
        self.follow_output();
        let is_reply_lost = is_start && self.hardware.strikes(Kind::LostStartReply);
        let refuses_by_silence = response.is_err() && !manners.sends_exceptions;
        if is_reply_lost || refuses_by_silence || frame.is_broadcast() {
            return None;
        }
        Some(instruction::reply(&frame.pdu, response))
    }

    /// Whether a frame that was sent to it at this rate reaches its firmware.
    fn catches_frame(&mut self, baud: Baud) -> bool {
        #[cfg(test)]
        if self.probe.is_cut_off() {
            return false;
        }
        self.hardware.catches_frame(baud, &mut self.deaf_until)
    }

    fn knows_function_of(&self, frame: &RequestFrame) -> bool {
        let manners = self.firmware.manners();
        let function = &frame.pdu[0];
        manners.functions.contains(function) || (frame.is_broadcast() && manners.broadcast_functions.contains(function))
    }

    /// Refuses a sound request, puts it off, or carries it out.
    fn consider(&mut self, request: Instruction) -> Result<Response, Refusal> {
        let now = self.hardware.now;
        if now < self.busy_until {
            return Err(BUSY);
        }
        if self.hardware.is(Variant::ManualForms) && !self.firmware.is_in_manual(&request) {
            return Err(BAD_DATA);
        }
        let is_start = self.firmware.is_start(&request);
        if self.is_discharging() && is_start {
            return Err(self.firmware.manners().spurious);
        }
        if self.is_discharging() && self.firmware.is_stop(&request) {
            return Ok(Response::Done);
        }
        if is_start && let Some(delay) = self.start_delay() {
            self.slow_start = Some(SlowStart { due: now + delay, request });
            return Ok(Response::Done);
        }
        match request {
            Instruction::Write { .. } => self.carry_out_write(&request),
            _ => self.carry_out(&request),
        }
    }

    fn start_delay(&mut self) -> Option<Duration> {
        if self.hardware.strikes(Kind::SlowStart) {
            Some(SLOW_START)
        } else if self.hardware.is(Variant::LateStart) {
            Some(LATE_START)
        } else {
            None
        }
    }

    /// Some variants take a while to get over a write.
    fn carry_out_write(&mut self, request: &Instruction) -> Result<Response, Refusal> {
        let now = self.hardware.now;
        let mut settings_before = None;
        if self.hardware.is(Variant::LateReadBack) {
            settings_before = Some(Kept::of(self.firmware.as_mut(), Role::Setting));
        }
        let response = self.carry_out(request)?;
        if let Some(before) = settings_before {
            self.lag.delay_read_back(before, now);
        }
        if self.hardware.is(Variant::BusyAfterWrite) {
            self.busy_until = now + BUSY_AFTER_WRITE;
        }
        if self.hardware.is(Variant::DeafAfterSave) && self.firmware.is_save(request) {
            self.deaf_until = now + DEAF_AFTER_SAVE;
        }
        Ok(response)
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
        if let Response::Values(values) = &mut response {
            self.lag.show(request, values, self.firmware.as_mut(), &self.hardware);
            if let Some(flicker) = &mut self.hardware.flicker {
                flicker.spoil(request, values);
            }
        }
        Ok(response)
    }
}
