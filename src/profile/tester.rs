//! How a tester's points and commands fit the one procedure: reset, configure, read back, start, watch, collect, reset.

use std::time::Duration;

use super::{Image, PointId, Profile, Slots};
use crate::id::Channel;
use crate::quantity::{Measurement, Value};
use crate::text::Text;

/// What a slot is: the `{n}` in a tester's point names.
#[derive(Debug)]
pub enum Layout {
    /// A channel. One runs at a time, and its settings travel in the start command.
    Channels(u16),
    /// A result of a linked test. The settings are those of the selected group, if there are groups.
    Groups { group: Option<PointId>, results: u16 },
    /// A step of a stored program.
    Program { steps: u16, current: Option<PointId>, empty: Vec<(Slots, String)> },
}

/// What a status means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Ready,
    Running,
    Finished,
    Unknown,
}

#[derive(Debug)]
pub struct Tester {
    pub layout: Layout,
    pub status: Slots,
    pub(super) phases: Vec<(Value, Phase)>,
    pub unknown_is_off: bool,
    /// A running status that we did not cause is a request from the front panel, which waits for our start.
    pub start_request: bool,
    /// Each slot's verdict, and the whole program's: points with the values `pass` and `fail`.
    pub verdict: Option<Slots>,
    pub overall: Option<PointId>,
    /// A point with the values `continue` and `stop`.
    pub on_fail: Option<PointId>,
    /// Points that a plan's `[options]` may set.
    pub options: Vec<PointId>,
    /// What every plan writes.
    pub set: Vec<(Slots, String)>,
    /// The names of commands to send before the start and after the end.
    pub before: Vec<String>,
    pub after: Vec<String>,
    /// A result counts only if these points hold these values.
    pub expect: Vec<(Slots, String)>,
    /// A result counts only if the first point of each pair repeats the setting of the second.
    pub repeats: Vec<(Slots, Slots)>,
    /// The share of its time that a pass must have lasted.
    pub min_duration: f64,
    /// How much too soon a test may end, and still pass on a reading that is the same as before its start.
    pub early_if_unchanged: Duration,
    /// The share of the set voltage that a pass must have measured.
    pub min_output: f64,
    /// How long a start may take to show in the status.
    pub start_within: Duration,
    /// How much each step may outlast its time, beyond a quarter of it.
    pub overrun: Duration,
    /// How often the status is polled, if not with its block.
    pub status_poll: Option<Duration>,
    pub auto_repeat: Option<AutoRepeat>,
    /// The value of a test's last time that means "until stopped".
    pub endless: Option<Duration>,
    pub tests: Vec<Test>,
}

/// A setting by which a finished test starts again by itself.
#[derive(Debug)]
pub struct AutoRepeat {
    /// It is on unless this is 0.
    pub point: PointId,
    /// The name of the command that turns it off.
    pub off: String,
}

#[derive(Debug)]
pub struct Test {
    pub name: String,
    pub label: Text,
    /// The settings that choose this test.
    pub select: Vec<(Slots, String)>,
    /// A point with the values `off`, `always` and `after_pass`.
    pub link: Option<PointId>,
    /// It lasts this long, and the sum of the parameters named in `timed_by`.
    pub fixed_time: Duration,
    pub timed_by: Vec<String>,
    pub parameters: Vec<Parameter>,
    pub measures: Vec<(Measurement, Slots)>,
}

#[derive(Debug)]
pub struct Parameter {
    /// Its key in a plan.
    pub name: String,
    pub point: Slots,
    pub default: Option<String>,
    /// It is written only if the plan gives it.
    pub optional: bool,
    /// A point with the values `on` and `off`, which says whether the plan gave it.
    pub enabled_by: Option<Slots>,
    pub zero_is_none: bool,
}

impl Tester {
    pub fn slots(&self) -> u16 {
        match self.layout {
            Layout::Channels(slots) | Layout::Groups { results: slots, .. } | Layout::Program { steps: slots, .. } => {
                slots
            }
        }
    }

    /// How many outputs it has, each with its own status and stop.
    pub fn channels(&self) -> u16 {
        if self.has_channels() { self.slots() } else { 1 }
    }

    pub fn has_channels(&self) -> bool {
        matches!(self.layout, Layout::Channels(_))
    }

    pub fn group(&self) -> Option<PointId> {
        match self.layout {
            Layout::Groups { group, .. } => group,
            _ => None,
        }
    }

    /// The least that a pass may last. Ramps and delays, the `lead`, apply no full output and so earn no allowance.
    pub fn least_time(&self, due: Duration, lead: Duration) -> Duration {
        let allowance = |time: Duration| time.mul_f64(1.0 - self.min_duration);
        due - allowance(due.saturating_sub(lead)).max(self.early_if_unchanged).min(allowance(due))
    }

    /// The point that says whether this output is on.
    pub fn status_of(&self, channel: Channel) -> PointId {
        self.status.at(channel.number())
    }

    pub fn status_points(&self) -> Vec<PointId> {
        Channel::all(self.channels()).map(|channel| self.status_of(channel)).collect()
    }
}

impl Profile {
    /// `None` if the status has not been read.
    pub fn phase(&self, channel: Channel, image: &Image) -> Option<Phase> {
        let tester = self.tester.as_ref()?;
        let status = self.value(tester.status_of(channel), image)?;
        Some(tester.phases.iter().find(|(value, _)| *value == status).map_or(Phase::Unknown, |(_, phase)| *phase))
    }

    /// Whether an image holds each of these values in a slot.
    pub fn holds(&self, values: &[(Slots, String)], slot: u16, image: &Image) -> bool {
        values.iter().all(|(point, text)| {
            let wanted = self.set(point.at(slot), text, &mut Image::default());
            wanted.is_ok_and(|wanted| self.point(wanted.point).code(image) == Some(wanted.code))
        })
    }

    /// The test that a slot's settings choose.
    pub fn selected_test(&self, slot: u16, image: &Image) -> Option<&Test> {
        self.tester.as_ref()?.tests.iter().find(|test| self.holds(&test.select, slot, image))
    }
}
