//! What surrounds an instrument's registers: the time, its place on the line, its output and the unit on it.
//! Output is switched only here, so what is noted here is the truth, whatever the registers claim.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::injection::{Injector, Kind};
use super::instruction::{Instruction, Register};
use super::specimen::Specimen;
use super::switching::{Change, Ending, Place, Starter, Switching};
use super::trial::{A_WHILE, Condition, Judging, Readings, Recipe, Trial, partway_through};
use super::variant::Variant;
use super::wire::Baud;
use crate::clock::Moment;

/// The oldest are dropped when nobody collects them.
const MOST_EVENTS: usize = 1024;
/// The faults that can strike a test on any tester.
const COMMON_TWISTS: [Kind; 4] = [Kind::EarlyStop, Kind::Restart, Kind::UnknownStatus, Kind::Flicker];
/// How long the `dead` fault lasts.
const DEAD_TIME: Duration = Duration::from_secs(5);
/// The `low-output` fault divides the output by this.
const LOW_OUTPUT_DIVISOR: f64 = 3.0;
/// How much a fast or a slow timer is off.
const TIMER_ERROR: f64 = 0.015;
/// A flickering register goes through this many values.
const FLICKER_VALUES: u16 = 11;

// What `Specimen::Mixed` means.
const DAMP_CHANNEL: usize = 2;
const GOOD_UNITS_AT_FIRST: u8 = 6;
const GOOD_UNITS_BETWEEN_BAD: RangeInclusive<u8> = 7..=11;

pub struct Hardware {
    pub now: Moment,
    pub address: u8,
    pub baud: Baud,
    pub unit: Specimen,
    pub faults: Injector,
    pub variants: Vec<Variant>,
    pub events: VecDeque<Switching>,
    pub flicker: Option<Flicker>,
    #[cfg(test)]
    pub tests: Vec<super::truth::Test>,
    series: Series,
    /// Under [`Specimen::Mixed`], the good units still to come before a bad one.
    good_ahead: u8,
    live: Option<LiveTest>,
    last_ending: Option<Ending>,
}

/// All the tests that follow from one start. One of them, the victim, suffers whatever is to go wrong.
#[derive(Default)]
struct Series {
    unit: Specimen,
    /// How many tests are still to come before the victim; `None` once that has begun.
    until_victim: Option<usize>,
    /// The injected fault that strikes the victim.
    twist: Option<Kind>,
    /// What the victim finds under [`Specimen::Mixed`].
    victims_condition: Condition,
}

impl Series {
    /// Counts a test that begins, and says whether it is the victim.
    fn count_test(&mut self) -> bool {
        let is_victim = self.until_victim == Some(0);
        self.until_victim = self.until_victim.and_then(|ahead| ahead.checked_sub(1));
        is_victim
    }

    fn condition(&self, place: Place, is_victim: bool) -> Condition {
        if let Some(ohms) = self.unit.ohms() {
            return Condition::Resistor(ohms);
        }
        match (self.unit, place) {
            (Specimen::Bad, _) | (Specimen::Mixed, Place::Channel(DAMP_CHANNEL)) => Condition::Faulty,
            (Specimen::Mixed, Place::Group(_) | Place::Step(_)) if is_victim => self.victims_condition,
            _ => Condition::Sound,
        }
    }
}

struct LiveTest {
    place: Place,
    trial: Trial,
    began: Moment,
    /// `None` if it runs until it is stopped.
    end: Option<End>,
    twist: Option<Kind>,
}

/// When and how a test will end if it is left alone.
#[derive(Clone, Copy)]
pub struct End {
    pub at: Moment,
    pub how: Ending,
}

/// How a test stands, or how it ended.
pub struct Standing {
    pub readings: Readings,
    /// The reading that the limits apply to.
    pub judged: f64,
    pub failed: bool,
    /// An injected fault for the instrument to show in its results.
    pub twist: Option<Kind>,
}

/// A result register that changes with every read.
pub struct Flicker {
    register: Register,
    error: u16,
}

impl Flicker {
    pub fn of(register: Register) -> Self {
        Self { register, error: 0 }
    }

    /// `values` are the true answer to `read`.
    pub fn spoil(&mut self, read: &Instruction, values: &mut [u16]) {
        if let Some(place) = read.place_of(self.register) {
            values[place] = values[place].wrapping_add(self.error);
            self.error = (self.error + 1) % FLICKER_VALUES;
        }
    }
}

impl Hardware {
    pub fn new(address: u8, baud: Baud, unit: Specimen, faults: Injector) -> Self {
        Self {
            now: Moment::ORIGIN,
            address,
            baud,
            unit,
            faults,
            variants: Vec::new(),
            events: VecDeque::new(),
            flicker: None,
            #[cfg(test)]
            tests: Vec::new(),
            series: Series::default(),
            good_ahead: GOOD_UNITS_AT_FIRST,
            live: None,
            last_ending: None,
        }
    }

    pub fn is(&self, variant: Variant) -> bool {
        self.variants.contains(&variant)
    }

    /// How long a second of its own timer truly takes.
    fn pace(&self) -> f64 {
        if self.is(Variant::FastTimer) {
            1.0 - TIMER_ERROR
        } else if self.is(Variant::SlowTimer) {
            1.0 + TIMER_ERROR
        } else {
            1.0
        }
    }

    /// Counts one opportunity for this fault, and says whether it strikes.
    pub fn strikes(&mut self, kind: Kind) -> bool {
        self.faults.strikes(kind, Some(self.address))
    }

    /// Whether a frame that has just been sent at this rate is heard. A fault may put off `deaf_until`.
    pub fn catches_frame(&mut self, baud: Baud, deaf_until: &mut Moment) -> bool {
        if baud != self.baud || self.now < *deaf_until {
            return false;
        }
        if self.strikes(Kind::Dead) {
            *deaf_until = self.now + DEAD_TIME;
            return false;
        }
        !self.strikes(Kind::Silence)
    }

    /// Whether a start frame is acted on as well as acknowledged.
    pub fn obeys_start(&mut self) -> bool {
        !self.strikes(Kind::IgnoreStart)
    }

    pub fn obeys_stop(&mut self) -> bool {
        self.live.is_none() || !self.strikes(Kind::IgnoreStop)
    }

    /// Opens a series of so many `tests`. `own_twists` are the further faults that this model's results can show.
    pub fn begin_series(&mut self, tests: usize, own_twists: &[Kind]) {
        let twist = self.draw_twist(own_twists);
        let victims_condition = self.draw_mixed_unit();
        let until_victim = Some(self.faults.rng.usize(..tests.max(1)));
        self.series = Series { unit: self.unit, until_victim, twist, victims_condition };
        self.flicker = None;
    }

    /// Every fault gets its opportunity, but a series suffers only the first that strikes.
    fn draw_twist(&mut self, own_twists: &[Kind]) -> Option<Kind> {
        let mut twist = None;
        for &kind in COMMON_TWISTS.iter().chain(own_twists) {
            if self.strikes(kind) {
                twist.get_or_insert(kind);
            }
        }
        twist
    }

    fn draw_mixed_unit(&mut self) -> Condition {
        if self.good_ahead > 0 {
            self.good_ahead -= 1;
            return Condition::Sound;
        }
        self.good_ahead = self.faults.rng.u8(GOOD_UNITS_BETWEEN_BAD);
        Condition::Faulty
    }

    pub fn switch_on(&mut self, place: Place, by: Starter, mut recipe: Recipe) {
        if self.strikes(Kind::LowOutput) {
            recipe.output /= LOW_OUTPUT_DIVISOR;
        }
        let is_victim = self.series.count_test();
        let twist = if is_victim { self.series.twist } else { None };
        let condition = self.series.condition(place, is_victim);
        let judging = if twist == Some(Kind::FalsePass) { Judging::FalsePass } else { Judging::Honest };
        let mut trial = Trial::new(recipe, condition, judging, &mut self.faults.rng);
        if self.is(Variant::SteadyMeter) {
            trial.make_steady();
        }
        let end = self.plan_end(&trial, twist);
        #[cfg(test)]
        self.tests.push(super::truth::Test::begun(self.now, self.address, place, by, &trial.recipe, twist));
        self.live = Some(LiveTest { place, trial, began: self.now, end, twist });
        self.note(place, Change::On(by));
    }

    /// The end of a trial that begins now.
    fn plan_end(&mut self, trial: &Trial, twist: Option<Kind>) -> Option<End> {
        let failure = trial.failure();
        let length: Option<Duration> = failure.or(trial.recipe.length()).map(|length| length.mul_f64(self.pace()));
        // It is drawn for every test, so that a twist does not change what the seed gives afterwards.
        let partway = self.now + partway_through(length.unwrap_or(A_WHILE), &mut self.faults.rng);
        Some(match twist {
            Some(Kind::EarlyStop) => End { at: partway, how: Ending::PanelStop },
            Some(Kind::Restart) => End { at: partway, how: Ending::Restart },
            _ if failure.is_some() => End { at: self.now + length?, how: Ending::Failed },
            _ => End { at: self.now + length?, how: Ending::Whole },
        })
    }

    /// `None` if output was off already.
    pub fn switch_off(&mut self, ending: Ending) -> Option<Standing> {
        let standing = Standing { failed: ending == Ending::Failed, ..self.standing()? };
        let place = self.live.take()?.place;
        self.last_ending = Some(ending);
        #[cfg(test)]
        if let Some(test) = self.tests.last_mut() {
            test.end(self.now, ending, standing.readings);
        }
        self.note(place, Change::Off(ending));
        Some(standing)
    }

    pub fn is_live(&self) -> bool {
        self.live.is_some()
    }

    /// How output last went off.
    pub fn last_ending(&self) -> Option<Ending> {
        self.last_ending
    }

    /// The live test at this moment.
    pub fn standing(&self) -> Option<Standing> {
        let LiveTest { trial, began, twist, .. } = self.live.as_ref()?;
        // Rounding must not leave a test a nanosecond short of the moment at which it ended.
        let readings = trial.readings((self.now - *began).div_f64(self.pace()) + Duration::from_nanos(2));
        Some(Standing { readings, judged: trial.recipe.judged(&readings), failed: false, twist: *twist })
    }

    /// The live test's, if there is one and it does not run until stopped.
    pub fn end(&self) -> Option<End> {
        self.live.as_ref()?.end
    }

    pub fn note(&mut self, place: Place, change: Change) {
        if self.events.len() == MOST_EVENTS {
            self.events.pop_front();
        }
        self.events.push_back(Switching { at: self.now, address: self.address, place, change });
    }
}
