//! The result of a test that we time. It is read while output is still on, since the readings go with the output.

use std::time::Duration;

use super::Procedure;
use super::ending::Ending;
use crate::clock::millis;
use crate::plan::{Flaw, Judged};
use crate::profile::{Phase, PointId};
use crate::station::controls::Wake;
use crate::station::lines::Purpose;

const BETWEEN_READS: Duration = millis(15);

impl Procedure<'_> {
    /// `phase` is the status that the watch ended with. Output is left on, for `wind_up` to stop.
    ///
    /// A live reading never reads the same twice. So each of two reads is judged, and the worse one counts.
    pub(super) fn collect_while_running(&mut self, phase: Phase) -> Result<Vec<Judged>, Ending> {
        if phase != Phase::Running {
            return Err(self.ended_by_itself());
        }
        self.await_new_reading()?;
        let first = self.judge_one_read(Purpose::Needed)?;
        let second = self.judge_one_read(Purpose::SecondRead)?;
        // Readings from after output has gone off are no part of the test.
        self.read_status()?;
        self.check_still_running()?;
        Ok(vec![if second.verdict > first.verdict { second } else { first }])
    }

    /// Waits for each counter to move after the time is up. That shows the reading to be of the test's end, and a
    /// tester whose status is a counter to have run until then.
    fn await_new_reading(&mut self) -> Result<(), Ending> {
        let mut counters = Vec::from_iter(self.tester.fresh);
        if self.tester.signs.status_moves {
            counters.push(self.tester.status_of(self.cycle.channel));
        }
        counters.dedup();
        for counter in counters {
            self.await_move(counter)?;
        }
        Ok(())
    }

    fn await_move(&mut self, counter: PointId) -> Result<(), Ending> {
        let deadline = self.handles.clock.now() + self.tester.results_within.max(self.tester.signs.off_after);
        let before = self.read_counter(counter)?;
        loop {
            self.lines.idle(self.handles.clock.now() + BETWEEN_READS, Wake::OnStop);
            if self.read_counter(counter)? != before {
                return Ok(());
            }
            self.check_still_running()?;
            if self.handles.clock.now() >= deadline {
                return Err(Flaw::StaleReading { counter: self.profile.point(counter).name.clone() }.into());
            }
        }
    }

    fn read_counter(&mut self, counter: PointId) -> Result<Option<u64>, Ending> {
        self.lines.read(self.cycle.device, &[counter], Purpose::Needed)?;
        Ok(self.device().code(counter))
    }

    fn judge_one_read(&mut self, purpose: Purpose) -> Result<Judged, Ending> {
        self.lines.read(self.cycle.device, &self.cycle.result_points(self.profile, self.tester), purpose)?;
        let end = self.end(Some(Phase::Running)).expect("watching has begun");
        let observed = self.observed.as_ref().expect("watching has begun");
        Ok(observed.judge_while_running(&self.cycle.steps[0], &self.device().image, end))
    }

    fn check_still_running(&self) -> Result<(), Ending> {
        if let Some(pause) = self.handles.vigil.pause() {
            return Err(Ending::Hung(pause));
        }
        if self.phase() != Some(Phase::Running) {
            return Err(self.ended_by_itself());
        }
        Ok(())
    }

    fn ended_by_itself(&self) -> Ending {
        let witness = self.witness.as_ref().expect("watching has begun");
        // It went on counting as running until the lull was over.
        let lasted = match self.device().last_sign_of_running() {
            Some(at) => at.since(witness.began()),
            None => witness.timing().seen.unwrap_or_default(),
        };
        Ending::EndedByItself { lasted, due: self.cycle.duration().unwrap_or_default() }
    }
}
