//! For tests: hands on the instruments' panels, cables and registers, and eyes on their outputs.
//! An instrument is named by its present address; naming one that is not there is a mistake in the test.

use super::bus::Bus;
use super::instruction::{Register, Table};
use super::responder::Responder;
use super::switching::Ending;
use super::truth::{Heard, Test};
use crate::clock::Moment;

impl Bus {
    fn responder(&mut self, now: Moment, address: u8) -> &mut Responder {
        let found = self.responders.iter_mut().find(|responder| responder.hardware.address == address);
        let responder = found.unwrap_or_else(|| panic!("no simulated instrument has address {address}"));
        responder.advance(now);
        responder
    }

    pub fn clear_faults(&mut self) {
        self.faults.clear();
        for responder in &mut self.responders {
            responder.hardware.faults.clear();
            responder.hardware.flicker = None;
        }
    }

    /// An ETCR3580 starts the channel that was last started, or channel 1.
    pub fn press_start(&mut self, now: Moment, address: u8) {
        let responder = self.responder(now, address);
        if !responder.probe.power_off && !responder.is_discharging() {
            responder.firmware.press_start(&mut responder.hardware);
            responder.follow_output();
        }
    }

    /// START on an analyzer that turns output on at once, and does not wait for the host's answer.
    pub fn press_start_that_needs_no_answer(&mut self, now: Moment, address: u8) {
        let responder = self.responder(now, address);
        if !responder.probe.power_off && !responder.is_discharging() {
            responder.firmware.start_by_itself(&mut responder.hardware);
            responder.follow_output();
        }
    }

    pub fn press_stop(&mut self, now: Moment, address: u8) {
        let responder = self.responder(now, address);
        if !responder.is_discharging() {
            responder.firmware.stop(Ending::PanelStop, &mut responder.hardware);
            responder.follow_output();
        }
    }

    pub fn restart(&mut self, now: Moment, address: u8) {
        self.responder(now, address).restart();
    }

    pub fn power_off(&mut self, now: Moment, address: u8) {
        let responder = self.responder(now, address);
        if !responder.probe.power_off {
            responder.probe.power_off = true;
            responder.restart();
        }
    }

    pub fn power_on(&mut self, now: Moment, address: u8) {
        let responder = self.responder(now, address);
        if responder.probe.power_off {
            responder.probe.power_off = false;
            responder.restart();
        }
    }

    /// With its cable out an instrument hears nothing, but its test goes on.
    pub fn pull_cable(&mut self, now: Moment, address: u8) {
        self.responder(now, address).probe.cable_out = true;
    }

    pub fn plug_cable(&mut self, now: Moment, address: u8) {
        self.responder(now, address).probe.cable_out = false;
    }

    fn register(&mut self, now: Moment, address: u8, table: Table, register: u16) -> &mut u16 {
        let responder = self.responder(now, address);
        responder.firmware.refresh(&mut responder.hardware);
        responder.firmware.register(table, register).unwrap_or_else(|| panic!("{table:?} {register} is a hole"))
    }

    pub fn peek(&mut self, now: Moment, address: u8, table: Table, register: u16) -> u16 {
        *self.register(now, address, table, register)
    }

    /// Stores `words` from `start` on, with none of the checks or effects of a write.
    pub fn poke(&mut self, now: Moment, address: u8, table: Table, start: u16, words: &[u16]) {
        for (index, &word) in (0..).zip(words) {
            *self.register(now, address, table, start + index) = word;
        }
    }

    /// Changes a result that a variant holds back until the end of the test.
    pub fn show_at_once(&mut self, now: Moment, address: u8, table: Table, register: u16, word: u16) {
        self.responder(now, address).lag.change_kept_result(Register { table, address: register }, word);
    }

    pub fn is_live(&mut self, now: Moment, address: u8) -> bool {
        // A request is carried out as it is received, so the instrument may be a frame ahead of `now`.
        let latest = self.responder(now, address).hardware.tests.iter().rfind(|test| test.began <= now);
        latest.is_some_and(|test| test.ended.is_none_or(|ended| now < ended))
    }

    /// Every instrument's, oldest first.
    pub fn tests(&mut self, now: Moment) -> Vec<Test> {
        let mut tests = Vec::new();
        for responder in &mut self.responders {
            responder.advance(now);
            tests.extend(responder.hardware.tests.iter().cloned());
        }
        tests.sort_by_key(|test| test.began);
        tests
    }

    /// Those that were refused or ignored count too.
    pub fn start_frames(&mut self, address: u8) -> usize {
        self.responder(Moment::ORIGIN, address).probe.start_frames
    }

    /// The latest, oldest first.
    pub fn requests(&mut self, address: u8) -> Vec<Heard> {
        self.responder(Moment::ORIGIN, address).probe.requests.iter().cloned().collect()
    }
}
