//! Which outputs may be on, and getting them off. It knows nothing of verdicts.
//!
//! "Output goes off" in `docs/safety.md` names the function behind each way that output goes off.

mod afterwards;
mod deciding;
mod forms;
mod sending;

use std::collections::HashSet;
use std::time::Duration;

use forms::StopForms;

use super::controls::Controls;
use super::handles::Handles;
use super::lines::{Call, Carries, Lines};
use super::output::Output;
use super::reporter::Reporter;
use crate::clock::{Clock, Moment, millis};
use crate::id::InstrumentId;
use crate::line::PortError;
use crate::profile::{CommandId, Phase, Setting};

/// Between rounds of stops.
pub const BETWEEN_TRIES: Duration = millis(40);
/// How long a stop may go unconfirmed before it is reported as such. The tries go on.
pub const CONFIRM_WITHIN: Duration = millis(2000);
/// How long we stay, when asked to quit, for a test whose end is not known.
pub const OPEN_ENDED: Duration = Duration::from_secs(60);

/// An output that must go off, and has not yet read as off.
pub struct Stopping {
    pub output: Output,
    /// A start that has not shown yet may still take effect, so no status from before this confirms the stop.
    pub confirm_from: Moment,
    /// By then the test has ended by itself, so the program may exit even if the stop is unconfirmed.
    pub over_by: Moment,
    pub afterwards: Afterwards,
    pub shown: Shown,
}

/// What the status has shown of an output that is being stopped, which says what an off status is worth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shown {
    Running,
    /// An off status does not show that the stop did anything.
    Never,
    /// Only a stop should end its test, and it read as off before that. So it may be on, whatever it reads.
    NoLonger,
}

impl Stopping {
    /// For an output that is on, or is stopped whatever it is doing.
    pub fn of(output: Output, over_by: Moment, afterwards: Afterwards) -> Self {
        Self { output, confirm_from: Moment::ORIGIN, over_by, afterwards, shown: Shown::Running }
    }
}

/// What is done with a tester once it is off.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Afterwards {
    /// It is reset, and handed back to its front panel.
    Tidy,
    /// Nothing: the test was someone else's, so its result stays on the display, or its result is yet to be read.
    Leave,
}

/// The output that a procedure is testing. It counts as on from just before its start, whatever its status says.
struct UnderTest {
    output: Output,
    /// Its stop carries these, which the registers may not show yet.
    settings: Vec<Setting>,
}

pub struct Outputs {
    under_test: Option<UnderTest>,
    stopping: Vec<Stopping>,
    /// When that should have been confirmed, if it is one output that takes a lull to confirm.
    stops_due: Option<Moment>,
    forms: StopForms,
    /// The instruments that are not handed back to their front panels after a test.
    under_control: HashSet<InstrumentId>,
    clock: Clock,
    controls: Controls,
    reporter: Reporter,
}

impl Outputs {
    pub fn new(handles: &Handles) -> Self {
        Self {
            under_test: None,
            stopping: Vec::new(),
            stops_due: None,
            forms: StopForms::default(),
            under_control: HashSet::new(),
            clock: handles.clock.clone(),
            controls: handles.controls.clone(),
            reporter: handles.reporter.clone(),
        }
    }

    /// The outputs that were told to stop, and have not read as off.
    pub fn unconfirmed(&self) -> Vec<Output> {
        self.stopping.iter().map(|stopping| stopping.output).collect()
    }

    pub fn has_unconfirmed(&self) -> bool {
        !self.stopping.is_empty()
    }

    pub fn begin_test(&mut self, lines: &mut Lines, output: Output, settings: &[Setting]) {
        self.under_test = Some(UnderTest { output, settings: settings.to_vec() });
        self.announce(lines);
    }

    /// From now on the output counts as on only if its status says so, or its stop is unconfirmed.
    pub fn end_test(&mut self, lines: &mut Lines) {
        self.under_test = None;
        self.announce(lines);
    }

    /// Gives the guardian a stop for every output that may be on, and dismisses it when all are off.
    pub fn arm_guardian(&self, lines: &mut Lines) -> Result<(), PortError> {
        let mut may_be_on = Vec::new();
        may_be_on.extend(self.under_test.as_ref().map(|test| test.output));
        may_be_on.extend(self.unconfirmed());
        may_be_on.extend(lines.outputs().into_iter().filter(|&output| lines.phase(output) == Some(Phase::Running)));
        let mut stops = Vec::new();
        for output in may_be_on {
            // The guardian cannot hear which form of the stop is taken, so it sends each.
            stops.extend(forms_of_stop(lines, output).iter().map(|&command| self.call(output, command)));
        }
        lines.arm_guardian(&stops)
    }

    /// The same, where nothing is about to be started. Without a guardian, what is already on is still watched and
    /// stopped, so a failure changes nothing.
    pub fn update_guardian(&self, lines: &mut Lines) {
        let _ = self.arm_guardian(lines);
    }

    /// Tells the lines and the screen of a change in what may be on.
    fn announce(&self, lines: &mut Lines) {
        let under_test = self.under_test.as_ref().map(|test| test.output);
        lines.set_may_be_on(under_test.or(self.unconfirmed().first().copied()));
        self.reporter.show_stopping(self.unconfirmed(), self.stops_due);
    }

    /// A stop or a reset, with the settings that it must carry.
    fn call(&self, output: Output, command: CommandId) -> Call<'_> {
        let carries = match &self.under_test {
            Some(test) if test.output == output => Carries::Only(&test.settings),
            _ => Carries::Held,
        };
        Call { output, command, carries }
    }
}

/// None, if the instrument is no tester.
fn forms_of_stop(lines: &Lines, output: Output) -> &[CommandId] {
    lines.device(output.device).tester().map_or(&[], |tester| &tester.stops)
}
