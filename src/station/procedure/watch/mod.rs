//! Following a running test to its end: reading its status for the witness, and its readings for the screen.

mod sampling;
mod stepwise;

use std::time::Duration;

use super::ending::Ending;
use super::samples::Samples;
use super::slots::SlotWatch;
use super::tracker::Tracker;
use crate::clock::{Moment, millis};
use crate::plan::Cycle;
use crate::profile::{Phase, PointId, Profile, Setting, Tester};
use crate::quantity::Value;
use crate::station::controls::Wake;
use crate::station::device::Device;
use crate::station::handles::Handles;
use crate::station::lines::{Lines, Polled, Purpose};
use crate::station::outputs::Outputs;
use crate::station::trouble::{LineTrouble, Obstacle, Trouble};
use crate::station::witness::{StatusRead, Testimony, Witness};
use crate::text::Text;

/// Between status reads in the middle of a test, when the line also serves readings and polls.
const RELAXED: Duration = millis(200);
/// Between status reads near a test's start and end, where its length is proved.
const CLOSE: Duration = millis(15);
/// How long before a test could end the status gets the line to itself. It is more than one lost reply takes.
const RUN_UP: Duration = millis(450);
/// How long past the least that a pass may last it is watched as closely.
const RUN_OUT: Duration = millis(100);
/// A test is overdue once it has run this many times its time, and the profile's `overrun` for each step besides.
const MOST_OF_ITS_TIME: f64 = 1.25;

pub struct Watch<'a> {
    pub lines: &'a mut Lines,
    pub outputs: &'a mut Outputs,
    pub handles: &'a Handles,
    pub profile: &'a Profile,
    pub tester: &'a Tester,
    pub cycle: &'a Cycle,
    /// When the tester's own START was pressed, if our start answers that. The test may have begun then.
    pub requested: Option<Moment>,
    pub witness: &'a mut Witness,
    pub samples: &'a mut Samples,
    pub slots: &'a mut SlotWatch,
    pub tracker: &'a mut Tracker,
}

impl Watch<'_> {
    /// Returns when the status says that the test is over: finished, or ready. A test that we time is still running
    /// then, if it has been seen to for all of its time. So is a program that has stalled.
    pub fn until_ended(&mut self) -> Result<Phase, Ending> {
        loop {
            crate::drill::panic_if_asked("station", self.witness.has_seen_running());
            let asked = self.handles.clock.now();
            let testimony = self.read_status(asked);
            if let Some(pause) = self.handles.vigil.pause() {
                return Err(Ending::Hung(pause));
            }
            let testimony = testimony?;
            self.check_no_second_start()?;
            let Some(testimony) = testimony else {
                self.lines.idle(asked + CLOSE, Wake::OnStop);
                continue;
            };
            match testimony {
                Testimony::NotYetRunning => {}
                Testimony::Running if self.is_our_time_up() => return Ok(Phase::Running),
                Testimony::Running if self.tester.shows_steps() => {
                    self.check_no_unplanned_step()?;
                    if self.has_stalled() {
                        return Ok(Phase::Running);
                    }
                    self.check_step_not_overdue()?;
                    self.check_not_overdue()?;
                }
                Testimony::Running => {
                    self.check_settings_in_status()?;
                    self.check_not_overdue()?;
                    self.follow_steps();
                }
                Testimony::Ended(Phase::Unknown) => return Err(Ending::UnknownStatus { status: self.shown_status() }),
                Testimony::Ended(phase) => return Ok(phase),
                Testimony::NeverStarted => return Err(Ending::NeverStarted { status: self.shown_status() }),
            }
            if self.tester.shows_steps() {
                // Any moment may be a step's beginning or end.
                self.lines.idle(self.witness.last_answer() + CLOSE, Wake::OnStop);
            } else if self.needs_close_watching() {
                if self.is_sample_wanted(self.handles.clock.now()) && !self.samples_with_status() {
                    self.sample_readings()?;
                }
                self.lines.idle(self.witness.last_answer() + CLOSE, Wake::OnStop);
            } else {
                self.sample_readings()?;
                self.poll_until(asked + RELAXED);
                self.outputs.want_requests_off(self.lines);
                self.outputs.try_stops(self.lines);
            }
        }
    }

    /// Reads the status once, and tells the witness. `None` if no status came, but it is too soon to give up.
    fn read_status(&mut self, asked: Moment) -> Result<Option<Testimony>, Ending> {
        if self.lines.has_missed_reply(self.cycle.device) {
            self.witness.hear_of_lost_request();
            self.slots.hear_of_lost_request();
        }
        let read = if self.tester.shows_steps() { self.read_steps() } else { self.read_signs(asked) };
        match read {
            Ok(()) => Ok(Some(self.tell_of_status(asked))),
            Err(Trouble::Line(trouble)) => self.tell_of_loss(asked, trouble).map(|()| None),
            Err(trouble) => Err(trouble.into()),
        }
    }

    fn read_signs(&mut self, asked: Moment) -> Result<(), Trouble> {
        let mut points = self.tester.signs_of(self.cycle.channel);
        points.extend(self.step_number_point());
        // A short test is watched closely throughout, and would otherwise never have its voltage sampled.
        let takes_sample = self.is_sample_wanted(asked) && self.needs_close_watching() && self.samples_with_status();
        if takes_sample {
            points.extend(self.sampled_points());
        }
        self.lines.read(self.cycle.device, &points, Purpose::OneTry)?;
        if takes_sample {
            self.take_sample(asked);
        }
        Ok(())
    }

    /// Only time between two reads that saw it running counts, so no slack and no allowance shortens the test.
    fn is_our_time_up(&self) -> bool {
        self.tester.until_stopped && self.cycle.duration().is_some_and(|due| self.witness.timing().seen >= Some(due))
    }

    fn tell_of_status(&mut self, asked: Moment) -> Testimony {
        let phase = self.device().phase(self.cycle.channel).unwrap_or(Phase::Unknown);
        let believed_start = self.witness.began();
        let testimony = self.witness.hear(StatusRead { asked, answered: self.handles.clock.now(), phase });
        if self.witness.began() != believed_start {
            self.tracker.move_start_to(self.witness.began());
        }
        testimony
    }

    fn tell_of_loss(&mut self, asked: Moment, trouble: LineTrouble) -> Result<(), Ending> {
        self.witness.hear_nothing(asked);
        if self.witness.is_contact_lost(self.handles.clock.now()) {
            return Err(Ending::ContactLost(trouble));
        }
        Ok(())
    }

    /// The ETCR3580's settings travel in its start, in the register that is also its status. They could not be read
    /// back before the start, so each status is checked for them. But the manual does not promise that they stay there.
    fn check_settings_in_status(&self) -> Result<(), Trouble> {
        let status = self.profile.point(self.status_point()).span;
        let in_status = self.cycle.settings.iter().filter(|setting| self.profile.point(setting.point).span == status);
        let settings: Vec<Setting> = in_status.cloned().collect();
        if settings.iter().any(|setting| self.device().value(setting.point) == Some(Value::NoReading)) {
            return Ok(());
        }
        self.device().holds(&settings).map_err(Obstacle::Differs)?;
        Ok(())
    }

    fn check_not_overdue(&self) -> Result<(), Ending> {
        check_cycle_in_time(self.tester, self.cycle, self.witness.elapsed())
    }

    /// Whether the next status matters so much that the line should carry nothing else.
    fn needs_close_watching(&self) -> bool {
        if !self.witness.has_seen_running() || self.witness.last_answer_may_be_late() {
            return true;
        }
        let Some(due) = self.cycle.duration() else { return false };
        // The test must be seen running when it has lasted the least that a pass may. And the sooner that its end is
        // seen, the sooner the next unit can be tested.
        let discharge = self.cycle.discharge(self.tester);
        let least = self.tester.least_time(due, self.cycle.lead());
        let head_start = self.requested.map_or(Duration::ZERO, |requested| self.witness.began().since(requested));
        self.is_near(least + discharge, RUN_OUT)
            || self.is_near(due + discharge, RUN_UP)
            || self.is_near((due + discharge).saturating_sub(head_start), RUN_UP)
    }

    /// Whether the test's time so far is within `RUN_UP` before `time`, or within `after` past it.
    fn is_near(&self, time: Duration, after: Duration) -> bool {
        let elapsed = self.witness.elapsed();
        elapsed + RUN_UP > time && elapsed < time + after
    }

    /// Moves the screen on to the step that the instrument names, or else to the one that should be running by now.
    fn follow_steps(&mut self) {
        let elapsed = self.witness.elapsed();
        let named = self.step_number_point().and_then(|id| self.device().value(id)?.number());
        let step = match named {
            Some(slot) => self.cycle.steps.iter().position(|step| slot.base() == step.slot.into()),
            None => step_due_at(self.cycle, elapsed),
        };
        if let Some(step) = step {
            self.tracker.move_to_step(step, elapsed);
        }
    }

    /// The point that says which step of a program is running, unless it would take a request of its own.
    fn step_number_point(&self) -> Option<PointId> {
        let id = self.tester.current_step()?;
        if self.lines.is_one_read(self.cycle.device, &[id, self.status_point()]) { Some(id) } else { None }
    }

    /// Gives the line to the poll schedule. A stop ends this at once, and then interrupts the next status read.
    fn poll_until(&mut self, until: Moment) {
        while self.handles.clock.now() < until && !self.handles.controls.is_stop_waiting() {
            let next = self.lines.poll_next(Polled::OnlyOnline);
            self.lines.idle(next.min(until), Wake::OnStop);
        }
    }

    fn device(&self) -> &Device {
        self.lines.device(self.cycle.device)
    }

    fn status_point(&self) -> PointId {
        self.tester.status_of(self.cycle.channel)
    }

    fn shown_status(&self) -> Text {
        self.device().shown_status(self.tester, self.cycle.channel)
    }
}

fn check_in_time(lasted: Duration, due: Duration, overrun: Duration) -> Result<(), Ending> {
    if lasted > due.mul_f64(MOST_OF_ITS_TIME).saturating_add(overrun) {
        return Err(Ending::Overdue { lasted, due });
    }
    Ok(())
}

/// The step that would be running after `elapsed`, if each took exactly its time. `None` once all would be over.
fn step_due_at(cycle: &Cycle, elapsed: Duration) -> Option<usize> {
    let mut end = Duration::ZERO;
    for (index, step) in cycle.steps.iter().enumerate() {
        end = end.saturating_add(step.duration.unwrap_or(Duration::MAX)).saturating_add(step.tail);
        if elapsed < end {
            return Some(index);
        }
    }
    None
}

/// An error if a cycle whose time is known has `lasted` so long that it is overdue.
pub fn check_cycle_in_time(tester: &Tester, cycle: &Cycle, lasted: Duration) -> Result<(), Ending> {
    let Some(due) = cycle.status_duration(tester) else { return Ok(()) };
    let each_step = tester.overrun + tester.signs.off_after;
    check_in_time(lasted, due, each_step.saturating_mul(cycle.steps.len() as u32))
}
