//! Following a live test to its end, and what that shows of how long it lasted.

use std::sync::Arc;
use std::time::Duration;

use super::controls::Wake;
use super::lines::{Polled, Purpose};
use super::witness::{GRACE, StatusRead, Testimony, Witness};
use super::{Station, Trouble};
use crate::clock::millis;
use crate::plan::{Cycle, Timing, Verdict, seconds};
use crate::profile::{Layout, Phase, Profile};
use crate::quantity::{Measurement, Value};
use crate::text::Text;

/// Between status reads in the middle of a test, and near its start and end, where its length is proved.
const RELAXED: Duration = millis(200);
const CLOSE: Duration = millis(15);
/// How long before a pass could end the status gets the line to itself: more than one lost reply takes.
const RUN_UP: Duration = millis(450);
const MOST_SAMPLES: usize = 1200;

/// Why a cycle has no results.
pub enum Ending {
    Stopped,
    Aborted(Text),
    Error(Text),
    Lost(Text),
}

impl Ending {
    pub fn verdict(self) -> (Verdict, Text) {
        match self {
            Self::Stopped => (Verdict::Aborted, text!("station.stopped")),
            Self::Aborted(why) => (Verdict::Aborted, why),
            Self::Error(why) | Self::Lost(why) => (Verdict::Error, why),
        }
    }
}

impl From<Trouble> for Ending {
    fn from(trouble: Trouble) -> Self {
        if trouble == Trouble::Stopped { Self::Stopped } else { Self::Error(trouble.text()) }
    }
}

impl Station {
    pub(super) fn watch(&mut self, cycle: &Cycle, witness: &mut Witness) -> Result<Timing, Ending> {
        let profile = self.lines.device(cycle.device).instrument.profile.clone();
        let tester = profile.tester.as_ref().ok_or(Ending::Stopped)?;
        let status = tester.status_of(cycle.channel);
        let due = cycle.duration();
        let mut watched = vec![status];
        if let Layout::Program { current, .. } = tester.layout {
            watched.extend(current);
        }
        // Settings that travel in the start can be read back only now.
        let carried =
            cycle.settings.iter().filter(|setting| profile.point(setting.point).span == profile.point(status).span);
        let carried: Vec<_> = carried.cloned().collect();
        let mut stale = Vec::new();
        loop {
            crate::drill::panic_if_asked("station", witness.has_seen_running());
            let asked = self.handles.clock.now();
            if self.lines.has_missed_reply(cycle.device) {
                witness.hear_of_lost_request();
            }
            match self.lines.read(cycle.device, &watched, Purpose::OneTry) {
                Err(Trouble::Line(why)) => {
                    if witness.hear(StatusRead::Lost { asked, given_up: self.handles.clock.now() })
                        == Testimony::ContactLost
                    {
                        return Err(Ending::Lost(text!("station.contact_lost", why = why)));
                    }
                    self.pause(asked + CLOSE, Wake::OnStop);
                    continue;
                }
                read => read?,
            }
            let heard = self.handles.clock.now();
            let device = self.lines.device(cycle.device);
            let phase = device.phase(cycle.channel).unwrap_or(Phase::Unknown);
            let began = witness.began();
            let testimony = witness.hear(StatusRead::Answered { asked, answered: heard, phase });
            if let Some(live) = &mut self.live
                && witness.began() != began
            {
                live.started = witness.began();
            }
            let shown = || profile.point(status).show(&device.value(status).unwrap_or(Value::NoReading));
            let elapsed = witness.elapsed();
            match testimony {
                Testimony::Running => {
                    device
                        .holds(&carried)
                        .map_err(|differs| Trouble::Failed(super::trouble::Obstacle::Differs(differs)))?;
                    let overrun = tester.overrun.saturating_mul(cycle.steps.len() as u32);
                    if let Some(due) = due.filter(|&due| elapsed > due.mul_f64(1.25).saturating_add(overrun)) {
                        return Err(Ending::Error(text!(
                            "station.overdue",
                            lasted = seconds(elapsed),
                            due = seconds(due)
                        )));
                    }
                }
                Testimony::Finished(timing) => return Ok(timing),
                Testimony::EndedWithoutResult => {
                    return Err(Ending::Aborted(text!("station.ended_there", status = shown())));
                }
                Testimony::UnknownStatus => {
                    return Err(Ending::Error(text!("station.unknown_status", status = shown())));
                }
                Testimony::NeverStarted => return Err(Ending::Error(text!("station.never_started", status = shown()))),
                Testimony::NotYetRunning | Testimony::Unanswered | Testimony::ContactLost => {}
            }
            self.follow_steps(cycle, &profile, elapsed);
            // The length is proved where a pass could first end, and time is saved where it should end.
            let is_near = |moment: Duration, after: Duration| elapsed + RUN_UP > moment && elapsed < moment + after;
            let is_closing =
                due.is_some_and(|due| is_near(tester.least_time(due, cycle.lead()), GRACE) || is_near(due, RUN_UP));
            if !witness.has_seen_running() || is_closing || witness.last_answer_may_be_late() {
                self.pause(heard + CLOSE, Wake::OnStop);
                continue;
            }
            self.sample(cycle, &profile, &mut stale)?;
            while self.handles.clock.now() < asked + RELAXED && !self.handles.controls.is_stop_waiting() {
                let next = self.lines.poll_next(Polled::OnlyOnline);
                self.pause(next.min(asked + RELAXED), Wake::OnStop);
            }
            self.outputs.update_guardian(&mut self.lines);
        }
    }

    /// Moves on to the step that the instrument names, or else the one that should be running by now.
    fn follow_steps(&mut self, cycle: &Cycle, profile: &Profile, elapsed: Duration) {
        let named = match profile.tester.as_ref().map(|tester| &tester.layout) {
            Some(Layout::Program { current: Some(id), .. }) => {
                self.lines.device(cycle.device).value(*id).and_then(|value| value.number())
            }
            _ => None,
        };
        let mut ends = Duration::ZERO;
        let is_current = |step: &crate::plan::Step| {
            ends = ends.saturating_add(step.duration.unwrap_or(Duration::MAX));
            named.map_or(elapsed < ends, |slot| slot.base() == step.slot.into())
        };
        let is_running = self.lines.device(cycle.device).phase(cycle.channel) == Some(Phase::Running);
        if let (Some(live), Some(current), true) = (&mut self.live, cycle.steps.iter().position(is_current), is_running)
            && live.current != current
        {
            (live.current, live.step_offset) = (current, elapsed);
        }
    }

    /// Reads the running step's measurements, and adds to its curve. `stale` holds each step's first resistance.
    fn sample(
        &mut self,
        cycle: &Cycle,
        profile: &Profile,
        stale: &mut Vec<(usize, Option<Value>)>,
    ) -> Result<(), Ending> {
        let current = self.live.as_ref().map_or(0, |live| live.current);
        let measured = cycle.steps[current].measured_points(profile);
        let points: Vec<_> = measured.iter().map(|(_, id)| *id).collect();
        if self.lines.read(cycle.device, &points, Purpose::Optional).is_err() {
            return if self.handles.controls.is_stop_waiting() { Err(Ending::Stopped) } else { Ok(()) };
        }
        let resistance = measured.iter().find(|(name, _)| *name == Measurement::Resistance);
        let value = resistance.and_then(|(_, id)| self.lines.device(cycle.device).value(*id));
        let (Some(live), now) = (&mut self.live, self.handles.clock.now()) else { return Ok(()) };
        // Until the reading first changes, it may be the last unit's.
        if !stale.iter().any(|(step, _)| *step == current) {
            stale.push((current, value.clone()));
        }
        let is_fresh = !live.curves[current].is_empty() || !stale.contains(&(current, value.clone()));
        if let Some(ohms) =
            value.and_then(|value| value.number()).map(|ohms| ohms.to_f64()).filter(|&ohms| ohms > 0.0 && is_fresh)
        {
            let at = now.since(live.started + live.step_offset).as_secs_f64();
            let curve = &mut Arc::make_mut(&mut live.curves)[current];
            // The gap between samples grows with the test, which bounds the curve.
            if curve.last().is_none_or(|(last, _)| at - last >= at / 150.0) && curve.len() < MOST_SAMPLES {
                curve.push(((at * 100.0).round() / 100.0, ohms));
            }
        }
        Ok(())
    }
}
