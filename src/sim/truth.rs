//! For tests: hands on the instruments, and what truly happened, whatever was said on the line.
//! An instrument is named by its present address; naming one that is not there is a mistake in the test.

use std::collections::VecDeque;

use super::bench::Bench;
use super::bus::Bus;
use super::device::Device;
use super::event::{Ending, Place, Starter};
use super::fault::Kind;
use super::request::Table;
use super::trial::{Readings, Settings};
use super::wire::Frame;
use crate::clock::Moment;

const MOST_REQUESTS: usize = 50_000;

/// One spell of output: a channel's test, a memory group's, or a step of a program.
#[derive(Debug, Clone)]
pub struct Test {
    pub address: u8,
    pub place: Place,
    pub by: Starter,
    pub settings: Settings,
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
    pub(super) fn begun(bench: &Bench, place: Place, by: Starter, settings: &Settings, fault: Option<Kind>) -> Self {
        let (address, began, settings) = (bench.address, bench.now, settings.clone());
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
    fn device(&mut self, now: Moment, address: u8) -> &mut Device {
        let found = self.devices.iter_mut().find(|device| device.bench.address == address);
        let device = found.unwrap_or_else(|| panic!("no simulated instrument has address {address}"));
        device.advance(now);
        device
    }

    pub fn clear_faults(&mut self) {
        self.faults.clear();
        self.devices.iter_mut().for_each(|device| device.bench.faults.clear());
    }

    /// An ETCR3580 starts the channel that was last started, or channel 1.
    pub fn press_start(&mut self, now: Moment, address: u8) {
        let device = self.device(now, address);
        if !device.rig.power_off {
            device.instrument.press_start(&mut device.bench);
        }
    }

    pub fn press_stop(&mut self, now: Moment, address: u8) {
        let device = self.device(now, address);
        device.instrument.stop(Ending::PanelStop, &mut device.bench);
    }

    pub fn restart(&mut self, now: Moment, address: u8) {
        self.device(now, address).restart();
    }

    pub fn power(&mut self, now: Moment, address: u8, on: bool) {
        let device = self.device(now, address);
        if device.rig.power_off == on {
            device.rig.power_off = !on;
            device.restart();
        }
    }

    /// With its cable out an instrument hears nothing, but its test goes on.
    pub fn cable(&mut self, now: Moment, address: u8, plugged_in: bool) {
        self.device(now, address).rig.cable_out = !plugged_in;
    }

    fn register(&mut self, now: Moment, address: u8, table: Table, register: u16) -> &mut u16 {
        let device = self.device(now, address);
        device.instrument.refresh(&mut device.bench);
        device.instrument.register(table, register).unwrap_or_else(|| panic!("{table:?} {register} is a hole"))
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
        let latest = self.device(now, address).bench.tests.iter().rfind(|test| test.began <= now);
        latest.is_some_and(|test| test.ended.is_none_or(|ended| now < ended))
    }

    /// Every instrument's, oldest first.
    pub fn tests(&mut self, now: Moment) -> Vec<Test> {
        self.devices.iter_mut().for_each(|device| device.advance(now));
        let mut tests: Vec<_> = self.devices.iter().flat_map(|device| device.bench.tests.clone()).collect();
        tests.sort_by_key(|test| test.began);
        tests
    }

    /// Those that were refused or ignored count too.
    pub fn start_frames(&mut self, address: u8) -> usize {
        self.device(Moment::ORIGIN, address).rig.start_frames
    }

    /// The latest, oldest first.
    pub fn requests(&mut self, address: u8) -> Vec<Heard> {
        self.device(Moment::ORIGIN, address).rig.requests.iter().cloned().collect()
    }
}
