//! How a tester's points and commands fit the one procedure: reset, configure, read back, start, watch, collect, reset.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::command::CommandId;
use super::point::{PointId, Slots};
use super::roles::{AutoRepeat, Constant, Enabler, GroupLink, Meaning, OnFail, Repeat, Signs};
use crate::id::Channel;
use crate::quantity::{LimitKey, Measurement, Quantity, Unit, Value};
use crate::text::Text;

/// The least by which a pass may fall short of its time, since a timer and a relay account for that much.
const LEAST_ALLOWANCE: Duration = Duration::from_millis(200);

/// A tester repeats some of its points for each *slot*, whose number is the `{n}` in their names. This says what a slot is.
#[derive(Debug)]
pub enum Layout {
    /// A channel. One runs at a time, and its settings travel in the start command.
    Channels(u16),
    /// A result of a linked test. The settings are those of the selected group, if there are groups.
    Groups { group: Option<PointId>, results: u16 },
    /// A step of a stored program. `current` says which is running, and a step that holds `empty` is unused.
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
    pub signs: Signs,
    /// Its program is set on its panel. A plan's settings are compared with it where they can be read, and never written.
    pub on_panel: bool,
    /// A test never ends by itself. We time it, read it while it runs, and stop it.
    pub until_stopped: bool,
    /// A counter that moves with each new reading.
    pub fresh: Option<PointId>,
    /// A status that the profile has no phase for means that output is off.
    pub unknown_is_off: bool,
    /// A running status that we did not cause is a request from the front panel, which waits for our start.
    pub start_request: bool,
    /// The points that hold the instrument's own verdict on each slot, and on the whole program.
    pub verdict: Option<Slots>,
    pub overall: Option<PointId>,
    /// The named codes of those points that mean something other than their names say.
    pub verdict_means: Vec<(Value, Meaning)>,
    /// A test that passes may go straight to ready, without a finished status.
    pub ready_after_pass: bool,
    pub on_fail: Option<OnFail>,
    /// Points that a plan's `[options]` may set.
    pub options: Vec<PointId>,
    /// What every plan writes.
    pub set: Vec<Constant>,
    pub start: CommandId,
    /// The stop, and then other forms of it, for an instrument that does not take the first.
    pub stops: Vec<CommandId>,
    /// The command that takes a finished test back to ready.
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
    /// The share of its time by which a test may end early or late, and still be on time.
    pub time_tolerance: f64,
    /// However long a test is, it is not on time if it ends more than this early.
    pub early_if_unchanged: Option<Duration>,
    /// How long the status goes on saying that a step runs, once its output is off.
    pub discharge: Duration,
    /// In a program, it does that only after the last step that has run.
    pub discharge_once: bool,
    /// How long after the status the results may change.
    pub results_within: Duration,
    /// The share of the set voltage that a pass must have measured.
    pub min_output: f64,
    /// The least time from any other write to a start.
    pub rest_before_start: Duration,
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
    /// A result of this test counts only if these points hold these values.
    pub expect: Vec<Constant>,
    pub link: Option<GroupLink>,
    pub length: Length,
    /// Its own, in place of the tester's.
    pub discharge: Option<Duration>,
    /// The parameters that may say what it applies: its voltage, and then its current.
    pub output: Vec<Slots>,
    pub parameters: Vec<Parameter>,
    pub stated: Vec<StatedParameter>,
    /// The first is its main reading.
    pub measures: Vec<(Measurement, Slots)>,
}

/// How long a test lasts: the sum of all these.
#[derive(Debug)]
pub struct Length {
    pub fixed: Duration,
    /// The last is the test's own time. Any before it are ramps and delays.
    pub times: Vec<Time>,
    /// The falls that follow, in which the status says running but output is not full.
    pub tail: Vec<Time>,
}

impl Length {
    /// The parameter of this name is the test's own time wherever it stands. Without one, the last is.
    const OWN_TIME: &str = "time";
    /// A parameter of such a name comes before the full test. If `times` lacks it, it is inside the test's own time.
    pub const LEADS: [&str; 2] = ["ramp", "delay"];

    /// `times` are in the order in which they pass.
    pub fn new(fixed: Duration, mut times: Vec<Time>) -> Self {
        let tail = match times.iter().position(|time| time.key == Self::OWN_TIME) {
            Some(own_time) => times.split_off(own_time + 1),
            None => Vec::new(),
        };
        Self { fixed, times, tail }
    }
}

/// A parameter that adds to a test's length.
#[derive(Debug, Clone)]
pub struct Time {
    /// Its key in a plan.
    pub key: String,
    /// `None` if it is only stated.
    pub points: Option<Slots>,
}

/// A parameter that no register holds. A plan states it: as what is set on the panel, or as a time that we keep.
#[derive(Debug)]
pub struct StatedParameter {
    /// Its key in a plan.
    pub name: String,
    pub unit: Unit,
    pub default: Option<Quantity>,
    pub optional: bool,
}

#[derive(Debug)]
pub struct Parameter {
    /// Its key in a plan.
    pub name: String,
    /// The limit that it is, if its key is one such as `max_current`.
    pub limit: Option<LimitKey>,
    pub point: Slots,
    pub default: Option<String>,
    /// A plan may leave it out, and it has no default.
    pub optional: bool,
    /// It is set to on if the plan gives the parameter, and to off if not.
    pub enabled_by: Option<Enabler>,
    /// The instrument takes a limit of 0 as no limit.
    pub zero_is_none: bool,
    /// It is optional, and only a 0 turns it off. So that is written if the plan does not give it.
    pub is_zeroed: bool,
}

impl Layout {
    pub fn slots(&self) -> u16 {
        match self {
            Self::Channels(channels) => *channels,
            Self::Groups { results, .. } => *results,
            Self::Program { steps, .. } => *steps,
        }
    }
}

impl Tester {
    pub fn slots(&self) -> u16 {
        self.layout.slots()
    }

    /// How many outputs it has, each with its own status and stop.
    pub fn channels(&self) -> u16 {
        if self.has_channels() { self.slots() } else { 1 }
    }

    pub fn has_channels(&self) -> bool {
        matches!(self.layout, Layout::Channels(_))
    }

    /// The point that selects a memory group.
    pub fn group(&self) -> Option<PointId> {
        match self.layout {
            Layout::Groups { group, .. } => group,
            _ => None,
        }
    }

    /// The point in which a tester that runs a program says which step it is on.
    pub fn current_step(&self) -> Option<PointId> {
        match self.layout {
            Layout::Program { current, .. } => current,
            Layout::Channels(_) | Layout::Groups { .. } => None,
        }
    }

    /// The least that a pass may last, of a test that is `due` to last so long and begins with ramps and delays of
    /// `lead`. Those apply less than the full output, so only the rest of the time earns an allowance.
    pub fn least_time(&self, due: Duration, lead: Duration) -> Duration {
        let share = 1.0 - self.min_duration;
        let earned = due.saturating_sub(lead).mul_f64(share);
        // On a short test that is very little, so it is raised; but never above the share of it all.
        let allowance = earned.max(LEAST_ALLOWANCE).min(due.mul_f64(share));
        due - allowance
    }

    pub fn discharge_of(&self, test: &Test) -> Duration {
        test.discharge.unwrap_or(self.discharge)
    }

    /// The lengths that count as on time, for a test that is `due` to last so long.
    pub fn on_time(&self, due: Duration) -> RangeInclusive<Duration> {
        let late = due.mul_f64(self.time_tolerance);
        let early = late.min(self.early_if_unchanged.unwrap_or(Duration::MAX));
        due - early..=due + late
    }

    /// The point in which the first result names the group that it ran in.
    pub fn result_group(&self) -> Option<PointId> {
        let group = self.group()?;
        let repeat =
            self.repeats.iter().find(|repeat| repeat.setting.at(1) == group && repeat.result.at(1) != group)?;
        Some(repeat.result.at(1))
    }

    /// The point that says whether this output is on.
    pub fn status_of(&self, channel: Channel) -> PointId {
        self.status.at(channel.number())
    }

    /// The first status that the profile lists for a phase.
    pub fn status_for(&self, phase: Phase) -> Option<&Value> {
        self.phases.iter().find(|(_, known)| *known == phase).map(|(status, _)| status)
    }

    pub(super) fn phase_of(&self, status: &Value) -> Phase {
        match self.phases.iter().find(|(known, _)| known == status) {
            Some((_, phase)) => *phase,
            None => Phase::Unknown,
        }
    }

    /// Every point that a plan may set.
    pub(super) fn written_points(&self) -> BTreeSet<PointId> {
        let mut points = BTreeSet::from_iter(self.group());
        points.extend(&self.options);
        points.extend(self.on_fail.as_ref().map(|on_fail| on_fail.point));
        let mut constants = Vec::from_iter(&self.set);
        if let Layout::Program { empty, .. } = &self.layout {
            constants.extend(empty);
        }
        for test in &self.tests {
            constants.extend(&test.select);
            constants.extend(test.link.as_ref().map(|link| &link.off));
            for parameter in &test.parameters {
                points.extend(&parameter.point.0);
                constants.extend(parameter.enabled_by.as_ref().map(|enabler| &enabler.on));
            }
        }
        points.extend(constants.into_iter().flat_map(|constant| &constant.points.0));
        points
    }
}

impl Test {
    /// The parameters that say what a test applies, in order of preference.
    pub const OUTPUT_PARAMETERS: [&str; 2] = ["voltage", "current"];

    /// Whether the registers do not say all that it would apply.
    pub fn needs_a_plan(&self) -> bool {
        self.stated.iter().any(|parameter| !parameter.optional)
    }

    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| parameter.name == name)
    }

    /// The parameter that a point holds, in a slot that runs this test.
    pub fn parameter_at(&self, id: PointId, slot: u16) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| parameter.point.at(slot) == id)
    }
}
