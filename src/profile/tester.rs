//! How a tester's points and commands fit the one procedure: reset, configure, read back, start, watch, collect, reset.

use std::time::Duration;

use super::command::CommandId;
use super::point::{PointId, Slots};
use super::roles::{AutoRepeat, Constant, Enabler, GroupLink, OnFail, Repeat};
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
    Program { steps: u16, current: Option<PointId>, empty: Vec<Constant> },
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
    pub on_fail: Option<OnFail>,
    /// Points that a plan's `[options]` may set.
    pub options: Vec<PointId>,
    /// What every plan writes.
    pub set: Vec<Constant>,
    #[allow(dead_code)]
    pub start: CommandId,
    #[allow(dead_code)]
    pub stop: CommandId,
    /// The command that takes a finished test back to ready.
    #[allow(dead_code)]
    pub reset: Option<CommandId>,
    /// The commands to send before the start, and after the end.
    pub before: Vec<CommandId>,
    pub after: Vec<CommandId>,
    /// A result counts only if these points hold these values.
    pub expect: Vec<Constant>,
    /// A result counts only if it repeats these settings.
    pub repeats: Vec<Repeat>,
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

#[derive(Debug)]
pub struct Test {
    pub name: String,
    pub label: Text,
    /// The settings that choose this test.
    pub select: Vec<Constant>,
    pub link: Option<GroupLink>,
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
    /// It is set to on if the plan gives the parameter, and to off if not.
    pub enabled_by: Option<Enabler>,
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

    pub(super) fn phase_of(&self, status: &Value) -> Phase {
        match self.phases.iter().find(|(known, _)| known == status) {
            Some((_, phase)) => *phase,
            None => Phase::Unknown,
        }
    }

    pub fn status_points(&self) -> Vec<PointId> {
        Channel::all(self.channels()).map(|channel| self.status_of(channel)).collect()
    }
}

impl Test {
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| parameter.name == name)
    }

    /// The parameter that a point holds, in a slot that runs this test.
    pub fn parameter_at(&self, id: PointId, slot: u16) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| parameter.point.at(slot) == id)
    }
}
