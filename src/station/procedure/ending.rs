//! Each way that a cycle can end without results, and the verdict that it leads to.

use std::time::Duration;

use thiserror::Error;

use crate::plan::{Flaw, Verdict, seconds};
use crate::station::trouble::{LineTrouble, Trouble};
use crate::text::Text;

#[derive(Debug, Error)]
pub enum Ending {
    /// This includes the operator's stop.
    #[error(transparent)]
    Trouble(#[from] Trouble),
    #[error("{}", tr!("station.quit"))]
    Quit,
    #[error("{}", tr!("station.panicked"))]
    Panicked,
    /// The program hung or the computer slept, while a test was live.
    #[error("{}", tr!("station.hung", pause = seconds(*_0)))]
    Hung(Duration),
    /// The same before a start, for so long that the confirmation is void.
    #[error("{}", tr!("station.slept", pause = seconds(*_0)))]
    Slept(Duration),
    #[error("{}", tr!("station.never_started", status = status))]
    NeverStarted { status: Text },
    /// On this tester, a test that has ended with a result does not do that.
    #[error("{}", tr!("station.went_to_ready", status = status))]
    WentToReady { status: Text },
    /// A test that only our stop should end. Its output may only have ceased to show.
    #[error("{}", tr!("tester.ended_by_itself", lasted = seconds(*lasted), due = seconds(*due)))]
    EndedByItself { lasted: Duration, due: Duration },
    /// The instrument has begun a step that nobody confirmed.
    #[error("{}", tr!("tester.unplanned_running", n = slot))]
    UnplannedStep { slot: u16 },
    /// A step that had ended is under way again.
    #[error("{}", tr!("tester.started_again", n = slot))]
    StartedAgain { slot: u16 },
    #[error("{}", tr!("station.unknown_status", status = status))]
    UnknownStatus { status: Text },
    #[error("{}", tr!("station.overdue", lasted = seconds(*lasted), due = seconds(*due)))]
    Overdue { lasted: Duration, due: Duration },
    #[error("{}", tr!("station.contact_lost", why = _0))]
    ContactLost(LineTrouble),
    /// The test finished, but its result could not be read for certain.
    #[error(transparent)]
    NoResult(#[from] Flaw),
}

impl Ending {
    pub fn verdict(&self) -> Verdict {
        match self {
            Self::Trouble(Trouble::Stopped)
            | Self::Quit
            | Self::Panicked
            | Self::Slept(_)
            | Self::StartedAgain { .. }
            | Self::WentToReady { .. } => Verdict::Aborted,
            Self::Trouble(_)
            | Self::Hung(_)
            | Self::EndedByItself { .. }
            | Self::UnplannedStep { .. }
            | Self::NeverStarted { .. }
            | Self::UnknownStatus { .. }
            | Self::Overdue { .. }
            | Self::ContactLost(_) => Verdict::Error,
            Self::NoResult(flaw) => flaw.verdict(),
        }
    }
}
