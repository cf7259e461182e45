//! What surrounds an instrument's registers: the time, its place on the line, its output and the unit on it.
//! Output is switched only here, so the events are the truth whatever the registers claim.

use std::collections::VecDeque;

use super::injection::{Injector, Kind};
use super::instruction::Table;
use super::specimen::Specimen;
use super::switching::{Change, Ending, Place, Starter, Switching};
use super::trial::{A_WHILE, Readings, Recipe, Trial};
use super::wire::Baud;
use crate::clock::Moment;

/// The oldest are dropped when nobody collects them.
const MOST_EVENTS: usize = 1024;
const DAMP_CHANNEL: usize = 2;

pub struct Hardware {
    pub now: Moment,
    pub address: u8,
    pub baud: Baud,
    pub unit: Specimen,
    pub faults: Injector,
    pub events: VecDeque<Switching>,
    /// A result register that changes with every read, and the reads so far.
    pub flicker: Option<((Table, u16), u16)>,
    #[cfg(test)]
    pub tests: Vec<super::truth::Test>,
    run: Series,
    /// Under [`Specimen::Mixed`], the good units still to come before a bad one.
    good_ahead: u8,
    live: Option<LiveTest>,
}

/// All the tests that follow from one start.
#[derive(Default)]
struct Series {
    /// The tests still to come before the one that `twist` and `flawed` apply to.
    victim: Option<usize>,
    twist: Option<Kind>,
    flawed: bool,
    unit: Specimen,
}

struct LiveTest {
    place: Place,
    trial: Trial,
    began: Moment,
    end: Option<(Moment, Ending)>,
    twist: Option<Kind>,
}

/// How a test stands, or how it ended.
pub struct Standing {
    pub readings: Readings,
    /// The reading that the limits apply to.
    pub judged: f64,
    pub failed: bool,
    /// A fault for the instrument to show in its results.
    pub twist: Option<Kind>,
}

impl Hardware {
    pub fn new(address: u8, baud: Baud, unit: Specimen, faults: Injector) -> Self {
        Self {
            now: Moment::ORIGIN,
            address,
            baud,
            unit,
            faults,
            events: VecDeque::new(),
            flicker: None,
            #[cfg(test)]
            tests: Vec::new(),
            run: Series::default(),
            good_ahead: 6,
            live: None,
        }
    }

    pub fn strikes(&mut self, kind: Kind) -> bool {
        self.faults.strikes(kind, Some(self.address))
    }

    /// Whether a start frame is acted on as well as acknowledged.
    pub fn obeys_start(&mut self) -> bool {
        !self.strikes(Kind::IgnoreStart)
    }

    pub fn obeys_stop(&mut self) -> bool {
        self.live.is_none() || !self.strikes(Kind::IgnoreStop)
    }

    /// Opens a run of `tests` tests. `twists` are the faults that this instrument's results can show;
    /// a run suffers one at most.
    pub fn begin_run(&mut self, tests: usize, twists: &[Kind]) {
        let mut twist = None;
        for &kind in [Kind::EarlyStop, Kind::Restart, Kind::UnknownStatus, Kind::Flicker].iter().chain(twists) {
            twist = twist.or(self.strikes(kind).then_some(kind));
        }
        let flawed = self.good_ahead == 0;
        self.good_ahead = if flawed { self.faults.rng.u8(7..=11) } else { self.good_ahead - 1 };
        self.run = Series { victim: Some(self.faults.rng.usize(..tests.max(1))), twist, flawed, unit: self.unit };
        self.flicker = None;
    }

    pub fn switch_on(&mut self, place: Place, by: Starter, mut settings: Recipe) {
        if self.strikes(Kind::LowOutput) {
            settings.output /= 3.0;
        }
        let is_victim = self.run.victim == Some(0);
        self.run.victim = self.run.victim.and_then(|ahead| ahead.checked_sub(1));
        let twist = self.run.twist.filter(|_| is_victim);
        let faulty = match (self.run.unit, place) {
            (Specimen::Good, _) => false,
            (Specimen::Bad, _) => true,
            (Specimen::Mixed, Place::Channel(channel)) => channel == DAMP_CHANNEL,
            (Specimen::Mixed, _) => is_victim && self.run.flawed,
        };
        let trial = Trial::new(settings, faulty, twist == Some(Kind::FalsePass), &mut self.faults.rng);
        let failure = trial.failure().map(|after| (after, Ending::Failed));
        let natural = failure.or(trial.settings.length().map(|after| (after, Ending::Whole)));
        let partway = natural.map_or(A_WHILE, |(after, _)| after).mul_f64(0.3 + 0.3 * self.faults.rng.f64());
        let end = match twist {
            Some(Kind::EarlyStop) => Some((partway, Ending::PanelStop)),
            Some(Kind::Restart) => Some((partway, Ending::Restart)),
            _ => natural,
        };
        #[cfg(test)]
        self.tests.push(super::truth::Test::begun(self, place, by, &trial.settings, twist));
        let end = end.map(|(after, ending)| (self.now + after, ending));
        self.live = Some(LiveTest { place, trial, began: self.now, end, twist });
        self.note(place, Change::On(by));
    }

    /// `None` if output was off already.
    pub fn switch_off(&mut self, ending: Ending) -> Option<Standing> {
        let outcome = Standing { failed: ending == Ending::Failed, ..self.progress()? };
        let place = self.live.take()?.place;
        #[cfg(test)]
        if let Some(test) = self.tests.last_mut() {
            (test.ended, test.ending, test.readings) = (Some(self.now), Some(ending), outcome.readings);
        }
        self.note(place, Change::Off(ending));
        Some(outcome)
    }

    pub fn is_live(&self) -> bool {
        self.live.is_some()
    }

    /// The live test at this moment.
    pub fn progress(&self) -> Option<Standing> {
        let LiveTest { trial, began, twist, .. } = self.live.as_ref()?;
        let readings = trial.readings(self.now - *began);
        Some(Standing { readings, judged: trial.settings.judged(&readings), failed: false, twist: *twist })
    }

    /// When and how the live test will end if it is left alone.
    pub fn end(&self) -> Option<(Moment, Ending)> {
        self.live.as_ref()?.end
    }

    fn note(&mut self, place: Place, change: Change) {
        if self.events.len() == MOST_EVENTS {
            self.events.pop_front();
        }
        self.events.push_back(Switching { at: self.now, address: self.address, place, change });
    }
}
