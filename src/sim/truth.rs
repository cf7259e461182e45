//! For tests: what truly happened at an instrument, whatever was said on the line.

use std::collections::VecDeque;

use super::injection::Kind;
use super::switching::{Ending, Place, Starter};
use super::trial::{Readings, Recipe};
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
        began: Moment,
        address: u8,
        place: Place,
        by: Starter,
        recipe: &Recipe,
        fault: Option<Kind>,
    ) -> Self {
        let settings = recipe.clone();
        Self { address, place, by, settings, fault, began, ended: None, ending: None, readings: Readings::default() }
    }

    pub(super) fn end(&mut self, now: Moment, ending: Ending, readings: Readings) {
        self.ended = Some(now);
        self.ending = Some(ending);
        self.readings = readings;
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
    pub is_stop: bool,
}

/// What a test has attached to one instrument: switches in its power and its cable, and a tap on what it hears.
#[derive(Default)]
pub struct Probe {
    pub power_off: bool,
    pub cable_out: bool,
    pub start_frames: usize,
    pub requests: VecDeque<Heard>,
}

impl Probe {
    pub fn is_cut_off(&self) -> bool {
        self.power_off || self.cable_out
    }

    pub fn log(&mut self, request: Heard) {
        if request.is_start {
            self.start_frames += 1;
        }
        if self.requests.len() == MOST_REQUESTS {
            self.requests.pop_front();
        }
        self.requests.push_back(request);
    }
}
