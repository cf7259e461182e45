//! Output going on and off, as it truly happened.

use std::fmt::{self, Display};

use crate::clock::Moment;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Switching {
    pub at: Moment,
    pub address: u8,
    pub place: Place,
    pub change: Change,
}

/// Counted from 1, as on the instrument's panel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Channel(usize),
    Group(usize),
    Step(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    On(Starter),
    Off(Ending),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Starter {
    /// A start frame.
    Host,
    #[cfg(test)]
    Panel,
    /// The end of the step or linked test before it.
    Sequence,
    /// The instrument's automatic restart.
    Repeat,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Ending {
    /// It ran its programmed time, and the instrument did not fail it.
    #[strum(to_string = "finished")]
    Whole,
    /// The instrument failed it.
    Failed,
    #[strum(to_string = "host")]
    HostStop,
    #[strum(to_string = "panel")]
    PanelStop,
    /// The instrument restarted or lost its power.
    Restart,
}

/// One line for scripts, the same in every language: `output on address=1 channel=3 cause=host time=0.008`.
impl Display for Switching {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let address = self.address;
        let place = self.place;
        let time = self.at.since_origin().as_secs_f64();
        match self.change {
            Change::On(cause) => write!(f, "output on address={address} {place} cause={cause} time={time:.3}"),
            Change::Off(cause) => write!(f, "output off address={address} {place} cause={cause} time={time:.3}"),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Channel(number) => write!(f, "channel={number}"),
            Self::Group(number) => write!(f, "group={number}"),
            Self::Step(number) => write!(f, "step={number}"),
        }
    }
}
