//! From a tester that is off to a start that has been sent: reset, configure, read back, start.

use std::sync::Arc;
use std::time::Duration;

use super::{Procedure, Stage, call, settings};
use crate::clock::millis;
use crate::plan::Basis;
use crate::profile::Phase;
use crate::station::controls::{Confirmation, Wake};
use crate::station::lines::{BUSY, BUSY_WITHIN, NO_SUCH_FUNCTION, Permit, Purpose};
use crate::station::panels::PanelStart;
use crate::station::stored;
use crate::station::trouble::{Obstacle, Trouble};
use crate::station::witness::{Beginning, OldStatus, Witness};
use crate::text::Text;

/// A tester that stays finished is reset again. Each reset waits this much longer than the last.
const RESET_PAUSE: Duration = millis(50);

impl Procedure<'_> {
    pub(super) fn prepare_and_start(&mut self, confirmation: &Confirmation) -> Result<(), Trouble> {
        self.cycle.choose_group(self.profile, self.tester, &self.lines.device(self.cycle.device).image);
        self.reset()?;
        if self.cycle.basis == Basis::Stored {
            stored::check_unchanged(self.lines, &self.cycle)?;
        }
        self.stage = Stage::Configuring;
        settings::configure(self.lines, self.profile, self.tester, &self.cycle)?;
        self.lines.wait_until_rested(self.cycle.device, self.tester.rest_before_start);
        self.read_last_result()?;
        self.check_still_off()?;
        let before = self.device().image.clone();
        let witness = self.start(confirmation)?;
        self.begin_watching(witness, before);
        Ok(())
    }

    /// Answers the tester's own START with the start frame, which is all that may be written to it by now.
    pub(super) fn answer(&mut self, request: &PanelStart, confirmation: &Confirmation) -> Result<(), Trouble> {
        self.read_last_result()?;
        if self.phase() != Some(Phase::Running) {
            return Err(Obstacle::RequestOver(self.lines.name_of(request.output)).into());
        }
        // If output is on already, only what was read before the request is the last unit's.
        let before = Arc::new(self.device().image.overlaid_with(&request.before));
        self.request = Some(request.witness.clone());
        let witness = self.start(confirmation)?;
        self.begin_watching(witness, before);
        Ok(())
    }

    /// Brings a tester that has a reset to its ready status, so that its next finished status can only be ours.
    fn reset(&mut self) -> Result<(), Trouble> {
        let deadline = self.handles.clock.now() + BUSY_WITHIN;
        let mut resets = 0;
        loop {
            match (self.phase(), self.tester.reset) {
                (Some(Phase::Ready), _) | (Some(Phase::Finished), None) => return Ok(()),
                (Some(Phase::Unknown), _) if self.tester.unknown_is_off => return Ok(()),
                (Some(Phase::Finished), Some(reset)) if self.handles.clock.now() < deadline => {
                    self.lines.idle(self.handles.clock.now() + RESET_PAUSE * resets, Wake::OnStop);
                    self.lines.call_to_be_read_back(call(&self.cycle, reset))?;
                    self.read_status()?;
                    resets += 1;
                }
                _ => {
                    let status = self.device().shown_status(self.tester, self.cycle.channel);
                    return Err(Obstacle::NotReady { model: self.profile.model.clone(), status }.into());
                }
            }
        }
    }

    /// This unit's result will be told from it. The step's number is read too, so that any form of request that the
    /// tester refuses is found out before output is on.
    fn read_last_result(&mut self) -> Result<(), Trouble> {
        let mut points = self.cycle.result_points(self.profile, self.tester);
        points.extend(self.tester.current_step());
        self.lines.read(self.cycle.device, &points, Purpose::Needed)?;
        let status_read_at = self.device().read_at(self.tester.status_of(self.cycle.channel));
        if points.iter().any(|&id| self.device().read_at(id) > status_read_at) {
            self.read_status()?;
        }
        Ok(())
    }

    /// A test that the front panel began while we wrote the settings would be taken for ours. The status was the last
    /// thing to be read.
    fn check_still_off(&self) -> Result<(), Trouble> {
        match self.device().running().next() {
            Some(channel) => Err(Obstacle::AlreadyLive(self.device().output_name(channel)).into()),
            None => Ok(()),
        }
    }

    /// Sends the start, once, and only with the guardian armed. Returns a witness for what follows.
    fn start(&mut self, confirmation: &Confirmation) -> Result<Witness, Trouble> {
        let old_status = OldStatus::of(self.tester, self.phase());
        self.handles.vigil.look();
        if !self.handles.controls.honours(confirmation) {
            return Err(Trouble::Stopped);
        }
        self.go_live(self.handles.clock.now());
        if let Err(why) = self.outputs.arm_guardian(self.lines) {
            self.take_back_going_live();
            return Err(Obstacle::Port(why).into());
        }
        let sent_at = self.handles.clock.now();
        self.start_acts_until = sent_at + self.tester.start_within;
        let start = call(&self.cycle, self.tester.start);
        let has_two_forms = self.lines.has_two_forms(start);
        let sent = self.lines.call(start, Permit::Start(confirmation), Purpose::Needed);
        // The frame may have had to wait for the line.
        self.start_acts_until = self.handles.clock.now() + self.tester.start_within;
        match sent {
            Ok(()) => {}
            // Whether a start with no reply took effect, only the status can tell.
            Err(trouble) if trouble.is_unanswered() => {}
            // The ETCR3580 has a meaning of its own for this code.
            Err(trouble) if trouble.exception_code() == Some(BUSY) && !self.tester.has_channels() => {
                return Err(Obstacle::BusyAtStart { why: Text::of(&trouble) }.into());
            }
            Err(trouble) if trouble.exception_code() == Some(NO_SUCH_FUNCTION) && has_two_forms => {
                return Err(Obstacle::LacksStartsFunction { why: Text::of(&trouble) }.into());
            }
            Err(trouble) => return Err(trouble),
        }
        Ok(Witness::new(Beginning::Sent(sent_at), old_status, self.tester.start_within, self.handles.clock.now()))
    }
}
