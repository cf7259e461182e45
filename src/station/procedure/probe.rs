//! Watching a test for its trace. It is started and wound up like any other, but nothing is taken for granted in
//! between: the status is read without a break, and the results go on being read after the end.

use std::sync::Arc;
use std::time::Duration;

use super::ending::Ending;
use super::watch::check_cycle_in_time;
use super::{Procedure, Stage};
use crate::clock::{Moment, millis};
use crate::plan::{Judged, Verdict};
use crate::profile::{Image, Phase};
use crate::quantity::Value;
use crate::station::controls::Wake;
use crate::station::lines::Purpose;
use crate::station::output::Output;
use crate::station::outputs::{Afterwards, Stopping};
use crate::station::trace::{Probe, ResultSeen, StatusSeen, StopSeen, Trace};
use crate::station::trouble::{Obstacle, Trouble};
use crate::station::witness::{StatusRead, Testimony, Witness};

const BETWEEN_READS: Duration = millis(15);
/// While the test runs, its results take the line from its status this often.
const SAMPLE_EVERY: Duration = millis(300);

pub struct Probing {
    probe: Probe,
    /// When the start was sent. `None` until then.
    started: Option<Moment>,
    trace: Trace,
}

impl Probing {
    pub fn new(probe: Probe) -> Self {
        Self { probe, started: None, trace: Trace::default() }
    }

    /// `None` if no start was sent.
    pub fn into_trace(self) -> Option<Trace> {
        self.started?;
        Some(self.trace)
    }
}

impl Procedure<'_> {
    /// Follows a test that has just been started. Its steps are at best `measured`.
    pub(super) fn probe(&mut self) -> Result<Vec<Judged>, Ending> {
        let started = self.probes_witness().began();
        let before = self.observed.as_ref().expect("watching has begun").before.clone();
        self.probing().started = Some(started);
        self.probing().trace.before = before;
        self.follow_to_end()?;
        self.linger()?;
        if matches!(self.phase(), Some(Phase::Finished | Phase::Ready)) {
            self.stage = Stage::Over;
        }
        let result = self.traced_result();
        let mut results = Vec::new();
        for step in &self.cycle.steps {
            let mut judged = Judged::without_readings(Verdict::Measured, text!("commission.probed"));
            if let Some(result) = &result {
                judged.readings = step.readings(self.profile, result);
            }
            results.push(judged);
        }
        Ok(results)
    }

    /// `None` for a test that was stopped before its time.
    fn traced_result(&self) -> Option<Arc<Image>> {
        let Probing { probe, trace, .. } = self.probing.as_ref()?;
        if probe.stop_after.is_some() && probe.stop_after < self.cycle.duration() { None } else { trace.result() }
    }

    fn follow_to_end(&mut self) -> Result<(), Ending> {
        let Probe { stop_after, linger, .. } = self.probing().probe;
        let due = self.cycle.status_duration(self.tester).unwrap_or_default();
        let mut next_sample = Moment::ORIGIN;
        loop {
            let testimony = self.trace_status()?;
            let lasted = self.probes_witness().elapsed();
            match testimony {
                None | Some(Testimony::NotYetRunning) => {}
                Some(Testimony::Ended(_)) => return Ok(()),
                Some(Testimony::NeverStarted) => return self.check_has_run_unseen(),
                Some(Testimony::Running) if stop_after.is_some_and(|time| lasted >= time) => return self.trace_stop(),
                // A code that the profile does not know, and that outlasts the test, is what the test has ended with.
                Some(Testimony::Running) if self.phase() == Some(Phase::Unknown) && lasted > due + linger => {
                    return Ok(());
                }
                Some(Testimony::Running) => {
                    check_cycle_in_time(self.tester, &self.cycle, lasted)?;
                    if self.handles.clock.now() >= next_sample {
                        self.trace_results()?;
                        next_sample = self.handles.clock.now() + SAMPLE_EVERY;
                    }
                }
            }
            self.pause_between_reads();
        }
    }

    /// A test that fails at once may be over before its status is read. Then only its result shows that it ran.
    fn check_has_run_unseen(&mut self) -> Result<(), Ending> {
        let points = self.cycle.result_points(self.profile, self.tester);
        self.lines.read(self.cycle.device, &points, Purpose::Needed)?;
        let before = self.probing().trace.before.clone();
        if points.iter().any(|&id| self.device().code(id) != self.profile.point(id).code(&before)) {
            return Ok(());
        }
        Err(Ending::NeverStarted { status: self.device().shown_status(self.tester, self.cycle.channel) })
    }

    /// Stops the test as any stop does, and notes how long that took.
    fn trace_stop(&mut self) -> Result<(), Ending> {
        let now = self.handles.clock.now();
        let sent = self.time_since_start();
        let stopping = Stopping::of(Output::of(&self.cycle), self.over_by(now, false), Afterwards::Leave);
        self.outputs.want_off(self.lines, stopping);
        let settled = self.outputs.settle_by(self.lines, now + self.time_to_confirm_a_stop());
        let confirmed = if settled.is_ok() { Some(self.time_since_start()) } else { None };
        self.probing().trace.stop = Some(StopSeen { sent, confirmed });
        settled.map_err(|stop| Trouble::from(Obstacle::Unconfirmed(stop)))?;
        self.note_status(self.time_since_start());
        Ok(())
    }

    /// It ends early if output is on again.
    fn linger(&mut self) -> Result<(), Ending> {
        let ended = self.handles.clock.now();
        let Probe { linger, awaits_readings, stop_after } = self.probing().probe;
        loop {
            let waited = self.handles.clock.now().since(ended);
            let is_awaiting = stop_after.is_none() && waited < awaits_readings && self.has_old_readings();
            let is_last_read = waited >= linger && !is_awaiting;
            let at = self.time_since_start();
            let mut points = self.cycle.result_points(self.profile, self.tester);
            points.extend(self.tester.signs_of(self.cycle.channel));
            self.lines.read(self.cycle.device, &points, Purpose::Needed)?;
            self.note_status(at);
            self.note_results(at);
            if is_last_read || self.phase() == Some(Phase::Running) {
                return Ok(());
            }
            self.pause_between_reads();
        }
    }

    /// Whether the registers hold the readings that they held before the start, or have been cleared.
    fn has_old_readings(&mut self) -> bool {
        let before = self.probing().trace.before.clone();
        let mut measured = self.cycle.steps.iter().flat_map(|step| step.measured_points(self.profile));
        measured.all(|(_, id)| [self.profile.point(id).code(&before), Some(0)].contains(&self.device().code(id)))
    }

    /// `None` if no status came, but it is too soon to give up.
    fn trace_status(&mut self) -> Result<Option<Testimony>, Ending> {
        let asked = self.handles.clock.now();
        let at = self.time_since_start();
        let read = self.lines.read(self.cycle.device, &self.tester.signs_of(self.cycle.channel), Purpose::OneTry);
        let answered = self.handles.clock.now();
        if let Some(pause) = self.handles.vigil.pause() {
            return Err(Ending::Hung(pause));
        }
        match read {
            Ok(()) => self.note_status(at),
            Err(Trouble::Line(trouble)) if self.probes_witness().is_contact_lost(answered) => {
                return Err(Ending::ContactLost(trouble));
            }
            Err(Trouble::Line(_)) => {
                self.probes_witness().hear_nothing(asked);
                return Ok(None);
            }
            Err(trouble) => return Err(trouble.into()),
        }
        // Output may be on under a code that the profile does not know.
        let phase = match self.phase() {
            Some(Phase::Unknown) => Phase::Running,
            Some(phase) => phase,
            None => return Ok(None),
        };
        let testimony = self.probes_witness().hear(StatusRead { asked, answered, phase });
        let began = self.probes_witness().began();
        if let Some(tracker) = &mut self.tracker {
            tracker.move_start_to(began);
        }
        Ok(Some(testimony))
    }

    /// The next read will do as well, so one that fails is let go.
    fn trace_results(&mut self) -> Result<(), Trouble> {
        let at = self.time_since_start();
        let points = self.cycle.result_points(self.profile, self.tester);
        if self.lines.read(self.cycle.device, &points, Purpose::Optional).is_ok() {
            self.note_results(at);
        } else if self.handles.controls.is_stop_waiting() {
            return Err(Trouble::Stopped);
        }
        Ok(())
    }

    fn note_status(&mut self, at: Duration) {
        let Some(phase) = self.phase() else { return };
        let point = self.tester.status_of(self.cycle.channel);
        let value = self.device().value(point).unwrap_or(Value::NoReading);
        self.probing().trace.statuses.push(StatusSeen { at, phase, point, value });
    }

    fn note_results(&mut self, at: Duration) {
        let image = self.device().image.clone();
        self.probing().trace.results.push(ResultSeen { at, image });
    }

    fn pause_between_reads(&mut self) {
        self.lines.idle(self.handles.clock.now() + BETWEEN_READS, Wake::OnStop);
    }

    fn time_since_start(&self) -> Duration {
        let started = self.probing.as_ref().and_then(|probing| probing.started);
        started.map_or(Duration::ZERO, |started| self.handles.clock.now().since(started))
    }

    fn probing(&mut self) -> &mut Probing {
        self.probing.as_mut().expect("only a probe is traced")
    }

    fn probes_witness(&mut self) -> &mut Witness {
        self.witness.as_mut().expect("watching has begun")
    }
}
