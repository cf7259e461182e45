//! What makes a profile too dangerous to run a test with, although it loads.
//!
//! It is not refused outright, since a file that one release has opened must open in the next, and it may still be
//! what reads an instrument or stops it.

use thiserror::Error;

use crate::document::{Diagnostic, Place};
use crate::text::Text;

/// Each holds names as the profile has them.
#[derive(Debug, Clone, PartialEq, Error)]
pub enum Danger {
    #[error("{}", tr!("danger.same_bytes", command = command, other = other))]
    SameBytes { command: String, other: String },
    #[error("{}", tr!("danger.marked_energizing", command = command))]
    MarkedAsEnergizing { command: String },
    #[error("{}", tr!("danger.stop_needs_confirming", command = command, other = other))]
    StopNeedsConfirming { command: String, other: String },
    #[error("{}", tr!("danger.field_energizes", command = command, point = point))]
    FieldEnergizes { command: String, point: String },
    #[error("{}", tr!("danger.undeclared_coil_word", word = format!("0x{word:04X}")))]
    UndeclaredCoilWord { word: u16 },
    #[error("{}", tr!("danger.setting_energizes", point = point, value = value))]
    SettingEnergizes { point: String, value: String },
    #[error("{}", tr!("danger.writes_read_only", point = point))]
    WritesReadOnly { point: String },
    #[error("{}", tr!("danger.measures_a_setting", point = point))]
    MeasuresASetting { point: String },
    #[error("{}", tr!("danger.measures_cells_of_a_setting", point = point, setting = setting))]
    MeasuresCellsOfASetting { point: String, setting: String },
    #[error("{}", tr!("danger.running_and_off", value = value, key = key))]
    RunningAndOff { value: String, key: &'static str },
    #[error("{}", tr!("danger.never_running", point = point))]
    NeverRunning { point: String },
    #[error("{}", tr!("danger.never_off", point = point))]
    NeverOff { point: String },
    #[error("{}", tr!("danger.status_is_a_setting", point = point, setting = setting))]
    StatusIsASetting { point: String, setting: String },
    #[error("{}", tr!("danger.running_is_invalid", point = point))]
    RunningIsInvalid { point: String },
    #[error("{}", tr!("danger.verdict_is_a_setting", point = point, setting = setting))]
    VerdictIsASetting { point: String, setting: String },
    #[error("{}", tr!("danger.measures_a_command", point = point, command = command))]
    MeasuresACommand { point: String, command: String },
    #[error("{}", tr!("danger.changed_stop_energizes", command = command))]
    ChangedStopEnergizes { command: String },
}

impl Danger {
    /// Whether the status may read as off while output is on.
    fn hides_output(&self) -> bool {
        matches!(self, Self::NeverRunning { .. } | Self::StatusIsASetting { .. })
    }
}

/// A profile's dangers, each at the line to change.
#[derive(Debug, Default)]
pub struct Dangers {
    pub(super) found: Vec<(Place, Danger)>,
    /// The guard would refuse every form of the stop.
    pub(super) has_no_stop: bool,
}

impl Dangers {
    pub fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    pub fn all(&self) -> Vec<Diagnostic> {
        self.found.iter().map(|(place, danger)| place.error(danger.clone())).collect()
    }

    /// Why the instrument with this title runs no test, if it does not.
    pub fn refusal(&self, title: &str) -> Option<Text> {
        let first = self.all().into_iter().next()?;
        Some(text!("danger.no_test", name = title, why = first))
    }

    /// Why a stop cannot be relied on to leave the instrument with this title off, whatever its status then reads.
    pub fn doubt_about_stop(&self, title: &str) -> Option<Text> {
        if self.has_no_stop {
            Some(text!("danger.cannot_stop", name = title))
        } else if self.found.iter().any(|(_, danger)| danger.hides_output()) {
            Some(text!("danger.cannot_confirm", name = title))
        } else {
            None
        }
    }
}
