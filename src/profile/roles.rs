//! Points and values that mean something to the test procedure. The loader finds and checks each of them once.

use std::time::Duration;

use super::command::CommandId;
use super::point::{Point, PointId, Setting, Slots};
use crate::quantity::{Quantity, Value};
use crate::text::Text;

/// A value that the profile itself gives for a point, such as the mode that chooses a test.
#[derive(Debug)]
pub struct Constant {
    pub points: Slots,
    /// The value as the profile spells it.
    pub text: String,
    /// One for each of `points`.
    pub(super) settings: Vec<Option<Setting>>,
}

impl Constant {
    pub fn point(&self, slot: u16) -> PointId {
        self.points.at(slot)
    }

    /// `None` if this slot's point cannot hold the value. The first slot's always can, or the profile is refused.
    pub fn setting(&self, slot: u16) -> Option<&Setting> {
        self.settings[self.points.index_of(slot)].as_ref()
    }
}

/// A result that shows which setting it was measured with, such as the number of the group that ran.
#[derive(Debug)]
pub struct Repeat {
    pub result: Slots,
    pub setting: Slots,
}

/// What an instrument itself says of a step, or of a whole program. Each text is the code as the profile shows it.
#[derive(Debug, Clone, PartialEq)]
pub enum OwnVerdict {
    Pass,
    /// With the failure's name, if it has one other than `fail`.
    Fail(Option<Text>),
    /// It says that the test was cut short.
    Aborted(Text),
    /// Anything else that the point holds.
    Other(Text),
}

/// What a profile may say that a named verdict code means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum Meaning {
    Pass,
    Fail,
    Aborted,
    Error,
    /// The step is at its full output, and its time is running.
    Testing,
    /// The step is under way in any other way, such as a ramp or a pause.
    Busy,
    /// The step has not run.
    Untested,
}

impl Meaning {
    /// Any named code but `pass` is a failure, unless `meanings` has it.
    pub(super) fn of(value: &Value, meanings: &[(Value, Self)]) -> Self {
        if let Some((_, stated)) = meanings.iter().find(|(named, _)| named == value) {
            return *stated;
        }
        match value.name() {
            Some(OwnVerdict::PASS) => Self::Pass,
            Some(_) => Self::Fail,
            None if *value == Value::NoReading => Self::Untested,
            None => Self::Error,
        }
    }

    pub fn is_under_way(self) -> bool {
        matches!(self, Self::Testing | Self::Busy)
    }
}

impl OwnVerdict {
    pub const PASS: &str = "pass";
    pub(super) const FAIL: &str = "fail";

    pub(super) fn of(point: &Point, value: &Value, meanings: &[(Value, Meaning)]) -> Self {
        let shown = Text::each(|| point.show(value));
        match Meaning::of(value, meanings) {
            Meaning::Pass => Self::Pass,
            Meaning::Fail if value.name() == Some(Self::FAIL) => Self::Fail(None),
            Meaning::Fail => Self::Fail(Some(shown)),
            Meaning::Aborted => Self::Aborted(shown),
            Meaning::Error | Meaning::Testing | Meaning::Busy | Meaning::Untested => Self::Other(shown),
        }
    }
}

/// The setting that says whether a program goes on after a step fails.
#[derive(Debug)]
pub struct OnFail {
    pub point: PointId,
    pub go_on: Constant,
    pub stop: Constant,
}

impl OnFail {
    pub(super) const GO_ON: &str = "continue";
    pub(super) const STOP: &str = "stop";

    pub fn means_go_on(value: &Value) -> bool {
        value.name() == Some(Self::GO_ON)
    }
}

/// The setting by which a test runs on into the next group: never, always, or only after a pass.
#[derive(Debug)]
pub struct GroupLink {
    /// The first slot's. `off` has the point of each.
    pub point: PointId,
    pub off: Constant,
}

impl GroupLink {
    pub(super) const OFF: &str = "off";
    const ALWAYS: &str = "always";

    pub fn means_off(value: &Value) -> bool {
        value.name() == Some(Self::OFF) || *value == Value::Bit(false)
    }

    /// The next group runs even after a failure.
    pub fn means_always(value: &Value) -> bool {
        value.name() == Some(Self::ALWAYS)
    }
}

/// The setting that tells the instrument whether to use a parameter.
#[derive(Debug)]
pub struct Enabler {
    pub points: Slots,
    pub on: Constant,
    pub off: Constant,
}

impl Enabler {
    pub(super) const ON: &str = "on";
    pub(super) const OFF: &str = "off";

    pub fn means_on(value: &Value) -> bool {
        value.name() == Some(Self::ON) || *value == Value::Bit(true)
    }
}

/// A setting by which a finished test starts again by itself.
#[derive(Debug)]
pub struct AutoRepeat {
    /// It is on unless this is 0.
    pub point: PointId,
    /// The command that turns it off.
    pub off: CommandId,
}

/// What shows that a test is running, beside a value of the status.
#[derive(Debug, Default)]
pub struct Signs {
    /// The status is a counter, which moves only while output is on.
    pub status_moves: bool,
    /// Output counts as off only once nothing has shown it on for this long.
    pub off_after: Duration,
    pub live_above: Vec<Threshold>,
}

/// A reading that shows output to be on while it is above a level, whatever the status says.
#[derive(Debug)]
pub struct Threshold {
    pub point: PointId,
    pub level: Quantity,
}
