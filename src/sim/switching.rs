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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// It ran its programmed time, and the instrument did not fail it.
    Whole,
    /// The instrument failed it.
    Failed,
    HostStop,
    PanelStop,
    /// The instrument restarted or lost its power.
    Restart,
}

/// One line for scripts, the same in every language: `output on address=1 channel=3 cause=host time=0.008`.
impl Display for Switching {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (place, number) = match self.place {
            Place::Channel(number) => ("channel", number),
            Place::Group(number) => ("group", number),
            Place::Step(number) => ("step", number),
        };
        let (state, cause) = match self.change {
            Change::On(Starter::Host) => ("on", "host"),
            #[cfg(test)]
            Change::On(Starter::Panel) => ("on", "panel"),
            Change::On(Starter::Sequence) => ("on", "sequence"),
            Change::On(Starter::Repeat) => ("on", "repeat"),
            Change::Off(Ending::Whole) => ("off", "finished"),
            Change::Off(Ending::Failed) => ("off", "failed"),
            Change::Off(Ending::HostStop) => ("off", "host"),
            Change::Off(Ending::PanelStop) => ("off", "panel"),
            Change::Off(Ending::Restart) => ("off", "restart"),
        };
        let (address, time) = (self.address, self.at.since_origin().as_secs_f64());
        write!(f, "output {state} address={address} {place}={number} cause={cause} time={time:.3}")
    }
}
