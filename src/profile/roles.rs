//! Points and values that mean something to the test procedure. The loader finds and checks each of them once.

use super::command::CommandId;
use super::point::{PointId, Setting, Slots};
use crate::quantity::Value;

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

/// What an instrument itself says of a step, or of a whole program.
#[derive(Debug, Clone, PartialEq)]
pub enum OwnVerdict {
    Pass,
    Fail,
    /// Anything else that the point holds. It is `NoReading` if the point has not been read.
    Other(Value),
}

impl OwnVerdict {
    pub(super) const PASS: &str = "pass";
    pub(super) const FAIL: &str = "fail";

    pub(super) fn of(value: Value) -> Self {
        match value.name() {
            Some(Self::PASS) => Self::Pass,
            Some(Self::FAIL) => Self::Fail,
            _ => Self::Other(value),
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
