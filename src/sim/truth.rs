//! For tests: hands on the instruments, and what truly happened, whatever was said on the line.
//! An instrument is named by its present address; naming one that is not there is a mistake in the test.

use std::collections::VecDeque;

use super::bus::Bus;
use super::hardware::Hardware;
use super::injection::Kind;
use super::instruction::Table;
use super::responder::Responder;
use super::switching::{Ending, Place, Starter};
use super::trial::{Readings, Recipe};
use super::wire::Frame;
use crate::clock::Moment;

const MOST_REQUESTS: usize = 50_000;

/// One spell of output: a channel's test, a memory group's, or a step of a program.
#[derive(Debug, Clone)]
pub struct Test {
    pub address: u8,
    pub place: Place,
    pub by: Starter,
    pub settings: Recipe,
    /// The instrument fault that struck it.
    pub fault: Option<Kind>,
    pub began: Moment,
    /// `None`, like `ending`, while it is live.
    pub ended: Option<Moment>,
    pub ending: Option<Ending>,
    /// At its end, before they were fitted into registers or spoiled by a fault.
    pub readings: Readings,
}

impl Test {
    pub(super) fn begun(
        hardware: &Hardware,
        place: Place,
        by: Starter,
        settings: &Recipe,
        fault: Option<Kind>,
    ) -> Self {
        let (address, began, settings) = (hardware.address, hardware.now, settings.clone());
        Self { address, place, by, settings, fault, began, ended: None, ending: None, readings: Readings::default() }
    }

    /// It ran its whole time and the unit was within the instrument's limits, if that has any.
    pub fn passed(&self) -> bool {
        self.ending == Some(Ending::Whole) && self.settings.allow(&self.readings)
    }
}

/// A request that reached an instrument, whether or not it was carried out.
#[derive(Debug, Clone)]
pub struct Heard {
    /// When it ended.
    pub at: Moment,
    pub pdu: Vec<u8>,
    pub is_start: bool,
}

#[derive(Default)]
pub struct Rig {
    power_off: bool,
    cable_out: bool,
    start_frames: usize,
    requests: VecDeque<Heard>,
}

impl Rig {
    pub fn is_cut_off(&self) -> bool {
        self.power_off || self.cable_out
    }

    pub fn log(&mut self, at: Moment, frame: &Frame, is_start: bool) {
        if self.requests.len() == MOST_REQUESTS {
            self.requests.pop_front();
        }
        self.requests.push_back(Heard { at, pdu: frame.pdu.clone(), is_start });
        self.start_frames += usize::from(is_start);
    }
}

impl Bus {
    fn responder(&mut self, now: Moment, address: u8) -> &mut Responder {
        let found = self.responders.iter_mut().find(|responder| responder.hardware.address == address);
        let responder = found.unwrap_or_else(|| panic!("no simulated instrument has address {address}"));
        responder.advance(now);
        responder
    }

    pub fn clear_faults(&mut self) {
        self.faults.clear();
        self.responders.iter_mut().for_each(|responder| responder.hardware.faults.clear());
    }

    /// An ETCR3580 starts the channel that was last started, or channel 1.
    pub fn press_start(&mut self, now: Moment, address: u8) {
        let responder = self.responder(now, address);
        if !responder.rig.power_off {
            responder.firmware.press_start(&mut responder.hardware);
        }
    }

    pub fn press_stop(&mut self, now: Moment, address: u8) {
        let responder = self.responder(now, address);
        responder.firmware.stop(Ending::PanelStop, &mut responder.hardware);
    }

    pub fn restart(&mut self, now: Moment, address: u8) {
        self.responder(now, address).restart();
    }

    pub fn power(&mut self, now: Moment, address: u8, on: bool) {
        let responder = self.responder(now, address);
        if responder.rig.power_off == on {
            responder.rig.power_off = !on;
            responder.restart();
        }
    }

    /// With its cable out an instrument hears nothing, but its test goes on.
    pub fn cable(&mut self, now: Moment, address: u8, plugged_in: bool) {
        self.responder(now, address).rig.cable_out = !plugged_in;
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

    pub fn is_live(&mut self, now: Moment, address: u8) -> bool {
        // A request is carried out as it is received, so the instrument may be a frame ahead of `now`.
        let latest = self.responder(now, address).hardware.tests.iter().rfind(|test| test.began <= now);
        latest.is_some_and(|test| test.ended.is_none_or(|ended| now < ended))
    }

    /// Every instrument's, oldest first.
    pub fn tests(&mut self, now: Moment) -> Vec<Test> {
        self.responders.iter_mut().for_each(|responder| responder.advance(now));
        let mut tests: Vec<_> = self.responders.iter().flat_map(|responder| responder.hardware.tests.clone()).collect();
        tests.sort_by_key(|test| test.began);
        tests
    }

    /// Those that were refused or ignored count too.
    pub fn start_frames(&mut self, address: u8) -> usize {
        self.responder(Moment::ORIGIN, address).rig.start_frames
    }

    /// The latest, oldest first.
    pub fn requests(&mut self, address: u8) -> Vec<Heard> {
        self.responder(Moment::ORIGIN, address).rig.requests.iter().cloned().collect()
    }
}
