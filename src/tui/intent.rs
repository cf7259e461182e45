//! What a pane or a dialog asks for in answer to a key.

use std::sync::Arc;

use super::commissioning::Proposal;
use super::form::Question;
use super::notice::Notice;
use super::offers::Offer;
use crate::commission::Request;
use crate::id::{Channel, InstrumentId};
use crate::plan::Plan;
use crate::profile::PointId;
use crate::record::{Filter, Format, Run};
use crate::station::{Bench, Job};

/// The view carries an intent out at once, on itself alone. What is left to do outside the view is a [`Task`].
#[derive(Debug, Clone)]
pub enum Intent {
    /// Open a dialog with this form.
    Ask(Question),
    /// Give a filled form to whoever asked for it.
    Answer(Question),
    /// Open the start dialog.
    AskToStart(Subject),
    EditPoint(InstrumentId, PointId),
    /// Open the dialog that edits one step of a tester's program.
    EditStep {
        instrument: InstrumentId,
        slot: u16,
    },
    OfferCommands(InstrumentId),
    ChoosePlan(Offer),
    /// Send it, or ask first if the profile says to.
    Send(Errand),
    /// The operator has said yes to this run of a plan.
    RunPlan(Job),
    /// The operator has said yes to a test of some channels, with these settings in the dialog's form.
    RunChannels {
        job: Job,
        settings: Vec<(String, String)>,
    },
    Perform(Task),
}

impl Intent {
    pub fn complain(why: impl ToString) -> Self {
        Self::Perform(Task::Say(Notice::problem(why)))
    }
}

/// What the start dialog asks about.
#[derive(Debug, Clone)]
pub enum Subject {
    Plan(Arc<Plan>),
    /// The same plan on the same unit as in an earlier run.
    Retest {
        plan: Arc<Plan>,
        earlier: Arc<Run>,
    },
    /// The dialog's form says what to run on them.
    Channels {
        instrument: InstrumentId,
        channels: Vec<Channel>,
    },
}

impl Subject {
    /// A test of channels has no plan until its form is filled in.
    pub fn plan(&self) -> Option<&Plan> {
        match self {
            Self::Plan(plan) | Self::Retest { plan, .. } => Some(plan),
            Self::Channels { .. } => None,
        }
    }
}

/// Something for an instrument that is not a test.
#[derive(Debug, Clone)]
pub enum Errand {
    /// Points by name, and their values as typed.
    Write {
        instrument: InstrumentId,
        values: Vec<(String, String)>,
    },
    Command {
        instrument: InstrumentId,
        name: String,
    },
}

impl Errand {
    pub fn instrument(&self) -> InstrumentId {
        match self {
            Self::Write { instrument, .. } | Self::Command { instrument, .. } => *instrument,
        }
    }
}

/// Something that cannot be taken back. The app does it only when the key is known not to begin a barcode.
#[derive(Debug, Clone)]
pub enum Task {
    /// The operator has said yes to it.
    Run(Job),
    /// Read what a tester has stored, and then ask whether to start that.
    ReadStored(InstrumentId),
    /// The operator has said no to a press of an instrument's own START.
    Stop,
    Send(Errand),
    /// The operator has said yes to it.
    SendConfirmed(Errand),
    ExportSession(Format),
    Export(Format, Filter),
    /// Read the plans from their folders, and offer them.
    OfferPlans,
    /// Note the plan with this origin, to load it when the console is next opened.
    RememberPlan(String),
    /// In a replay, go to the end of the next run, or with a negative number, of the one before.
    ReplayRun(isize),
    Say(Notice),
    OpenSetUp,
    LeaveSetUp,
    /// Look for instruments on this bench's port.
    Scan(Bench),
    CancelScan,
    /// Save it as the station, and open the console on it.
    Save(Bench),
    /// Work out how an instrument of this bench would be commissioned, and then ask.
    ProposeCommissioning(Bench, Box<Request>),
    /// The user has said yes to it.
    Commission(Proposal),
    /// Go back from a commissioning that has ended to the set-up's menu.
    CloseCommissioning,
    OpenDemo,
    Quit,
}

impl Task {
    /// Whether it energizes, writes or quits. Its key counts only with quiet around it, in case it is part of a text.
    pub fn is_grave(&self) -> bool {
        match self {
            Self::Run(_) | Self::Commission(_) | Self::Send(_) | Self::SendConfirmed(_) | Self::Quit => true,
            Self::ReadStored(_)
            | Self::Stop
            | Self::ExportSession(_)
            | Self::Export(..)
            | Self::OfferPlans
            | Self::RememberPlan(_)
            | Self::ReplayRun(_)
            | Self::Say(_)
            | Self::OpenSetUp
            | Self::LeaveSetUp
            | Self::Scan(_)
            | Self::CancelScan
            | Self::Save(_)
            | Self::ProposeCommissioning(..)
            | Self::CloseCommissioning
            | Self::OpenDemo => false,
        }
    }

    /// Whether it takes the port from the station, which then could not stop a test.
    pub fn ends_station(&self) -> bool {
        matches!(self, Self::Scan(_) | Self::Save(_) | Self::Commission(_) | Self::OpenDemo)
    }
}
