//! The end of a cycle, however it has come: output goes off, and a cycle without a result is given its verdicts.

use std::time::Duration;

use super::ending::Ending;
use super::tracker::Tracker;
use super::{Procedure, Stage};
use crate::clock::{Moment, millis};
use crate::plan::{Basis, Judged, Verdict};
use crate::profile::Phase;
use crate::station::output::Output;
use crate::station::outputs::{Afterwards, CONFIRM_WITHIN, OPEN_ENDED, Shown, Stopping};
use crate::station::trouble::Unconfirmed;
use crate::station::witness::Witness;
use crate::text::Text;

/// How long a stop is repeated whose effect cannot be seen.
const BLIND_STOPS_FOR: Duration = millis(1000);

impl Procedure<'_> {
    /// The end of every cycle: turns output off, looks for a failure if there is no result, and hands the tester back
    /// to its front panel.
    pub(super) fn wind_up(&mut self, results: Result<Vec<Judged>, Ending>) -> Vec<Judged> {
        let output = Output::of(&self.cycle);
        let stopped = self.turn_off(results.as_ref().err());
        let results = match results {
            Ok(results) if self.tester.until_stopped || self.has_stalled() => with_stop_confirmed(results, &stopped),
            Ok(results) => results,
            Err(ending) => self.cut_short(&ending, &stopped),
        };
        self.outputs.end_test(self.lines);
        match self.stage {
            // A test from the front panel is someone else's, so its result stays on the display.
            _ if self.cycle.basis == Basis::Observed => {}
            Stage::Untouched => {}
            Stage::Over => self.outputs.hand_back(self.lines, output),
            Stage::Configuring | Stage::Live => self.outputs.tidy_once_off(self.lines, output),
        }
        self.outputs.update_guardian(self.lines);
        results
    }

    /// Every test of ours ends with a stop. One that is over needs only an acknowledgement. For any other, `want_off`
    /// queues the stop, and `settle_by` sends it until the status reads off.
    ///
    /// An error means that output may still be on. `Outputs` then keeps the stop up.
    fn turn_off(&mut self, ending: Option<&Ending>) -> Result<(), Unconfirmed> {
        let is_ours = self.cycle.basis != Basis::Observed;
        if self.stage == Stage::Over && is_ours && !self.outputs.send_last_stop(self.lines, Output::of(&self.cycle)) {
            self.stage = Stage::Live;
        }
        let now = self.handles.clock.now();
        let confirm_from = self.stop_confirmable_from(now);
        if self.stage == Stage::Live {
            let is_overdue = matches!(ending, Some(Ending::Overdue { .. }));
            let stopping = Stopping {
                confirm_from,
                shown: self.shown(),
                ..Stopping::of(Output::of(&self.cycle), self.over_by(now, is_overdue), Afterwards::Leave)
            };
            self.outputs.want_off(self.lines, stopping);
        }
        if self.handles.controls.is_stop_waiting() {
            self.outputs.want_live_ones_off(self.lines);
        }
        let deadline = match ending {
            // The tester has been silent for a while already, so the verdict waits for only one more try.
            Some(Ending::ContactLost(_)) => now,
            _ => confirm_from + self.time_to_confirm_a_stop(),
        };
        self.outputs.settle_by(self.lines, deadline)
    }

    pub(super) fn time_to_confirm_a_stop(&self) -> Duration {
        let discharge = self.cycle.steps.iter().map(|step| step.discharge(self.tester)).max().unwrap_or_default();
        CONFIRM_WITHIN + discharge + self.tester.signs.off_after
    }

    /// The results of a cycle that ended without any. A failure that the instrument has found stays a failure. The
    /// steps after it get the ending's verdict, up to the one that was reached, and the rest are skipped.
    fn cut_short(&mut self, ending: &Ending, stopped: &Result<(), Unconfirmed>) -> Vec<Judged> {
        let mut results = Vec::new();
        let ended = match stopped {
            Ok(()) => {
                results = self.find_failure(ending);
                Judged::without_readings(ending.verdict(), Text::of(ending))
            }
            Err(stop) => Judged::without_readings(Verdict::Error, text!("station.both", first = ending, second = stop)),
        };
        let failed = results.len().checked_sub(1).map(|last| &self.cycle.steps[last]);
        if !failed.is_some_and(|step| step.ends_on_fail) {
            let reached = self.tracker.as_ref().map_or(0, Tracker::current_step);
            results.resize(reached.max(results.len()) + 1, ended);
        }
        results.resize(self.cycle.steps.len(), Judged::skipped());
        results
    }

    fn find_failure(&mut self, ending: &Ending) -> Vec<Judged> {
        // A result that could not be read for certain proves no failure either, unless a step was seen to end so.
        let has_verdicts = self.observed.as_ref().is_some_and(|observed| !observed.lasting_verdicts.is_empty());
        let is_unread = matches!(ending, Ending::NoResult(_)) && !has_verdicts;
        if self.tester.verdict.is_none() || is_unread || matches!(ending, Ending::Panicked) {
            return Vec::new();
        }
        // An alarm counts only at the end of our time, unless the tester has ended the test for it.
        if self.tester.until_stopped && !matches!(ending, Ending::EndedByItself { .. }) {
            return Vec::new();
        }
        let deadline = self.results_come_by();
        match (self.end(None), &mut self.observed) {
            (Some(end), Some(observed)) => {
                observed.find_failure(self.lines, &self.handles.clock, &self.cycle, end, deadline)
            }
            _ => Vec::new(),
        }
    }

    /// A late result is waited for only if the test may have ended by itself: its status said so, or our stop has acted
    /// as a reset. Any other stop is reported at once.
    fn results_come_by(&self) -> Moment {
        let has_been_reset = self.tester.reset.is_some() && self.phase() == Some(Phase::Ready);
        match &self.witness {
            Some(witness) if self.stage == Stage::Over || (has_been_reset && witness.has_seen_running()) => {
                witness.last_answer() + self.tester.results_within
            }
            _ => Moment::ORIGIN,
        }
    }

    fn has_seen_running(&self) -> bool {
        self.witness.as_ref().is_some_and(Witness::has_seen_running)
    }

    /// Whether a program with a result still read as running when the watch ended.
    fn has_stalled(&self) -> bool {
        self.tester.shows_steps() && self.witness.as_ref().is_some_and(|witness| !witness.has_ended())
    }

    fn shown(&self) -> Shown {
        if !self.has_seen_running() {
            Shown::Never
        } else if self.is_stop_blind() {
            Shown::NoLonger
        } else {
            Shown::Running
        }
    }

    /// A tester that only our stop should turn off reads as off before it, so its status cannot show the stop to work.
    fn is_stop_blind(&self) -> bool {
        self.tester.until_stopped && matches!(self.phase(), Some(Phase::Ready | Phase::Finished))
    }

    /// If our start has not shown yet, an "off" status confirms nothing until the start can no longer take effect.
    fn stop_confirmable_from(&self, now: Moment) -> Moment {
        // A request reads as running, so that does not show our start.
        let has_shown = self.has_seen_running() && self.request.is_none();
        let from = if self.stage != Stage::Live || has_shown { now } else { now.max(self.start_acts_until) };
        if self.stage == Stage::Live && self.is_stop_blind() { from.max(now + BLIND_STOPS_FOR) } else { from }
    }

    /// When the test will have ended by itself, if no stop reaches the tester.
    pub(super) fn over_by(&self, now: Moment, is_overdue: bool) -> Moment {
        let Some(tracker) = &self.tracker else { return now + OPEN_ENDED };
        let started =
            if self.has_seen_running() { tracker.started() } else { tracker.started().max(self.start_acts_until) };
        match self.cycle.status_duration(self.tester) {
            _ if self.tester.until_stopped => now + OPEN_ENDED,
            // The panel may be set to more than the plan says.
            Some(duration) if self.tester.on_panel => (started + duration + CONFIRM_WITHIN).max(now + OPEN_ENDED),
            Some(duration) if !is_overdue => started + duration + CONFIRM_WITHIN,
            // Its end is not known, or it has outlasted its time and may not end by itself at all.
            _ => now + OPEN_ENDED,
        }
    }
}

/// Our stop is the end of a test that we time, or of one that has stalled, so without it the test has no verdict on the unit.
fn with_stop_confirmed(results: Vec<Judged>, stopped: &Result<(), Unconfirmed>) -> Vec<Judged> {
    let Err(stop) = stopped else { return results };
    results
        .into_iter()
        .map(|judged| Judged { verdict: Verdict::Error, reason: Some(Text::of(stop)), ..judged })
        .collect()
}
