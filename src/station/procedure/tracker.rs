//! What the screen shows of a live test: when it began, which step it is on, and each step's resistance curve.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use crate::clock::Moment;
use crate::plan::Cycle;
use crate::quantity::Value;
use crate::station::reporter::Reporter;
use crate::station::snapshot::Live;

/// The gap between a curve's points is at least the time so far over this, so a long test's curve stays short.
const GAPS_IN_TIME_SO_FAR: f64 = 150.0;
const MOST_POINTS: usize = 1200;

/// The test is shown as live from when this is made until `end`.
pub struct Tracker {
    live: Live,
    /// The first resistance that was read in each step. Until it changes, the register may hold the last unit's.
    first_values: BTreeMap<usize, Option<Value>>,
    reporter: Reporter,
}

impl Tracker {
    pub fn begin(reporter: &Reporter, cycle: &Cycle, started: Moment) -> Self {
        let live = Live {
            cycle: Arc::new(cycle.clone()),
            started,
            current: 0,
            step_offset: Duration::ZERO,
            curves: Arc::new(vec![Vec::new(); cycle.steps.len()]),
        };
        let tracker = Self { live, first_values: BTreeMap::new(), reporter: reporter.clone() };
        tracker.show();
        tracker
    }

    pub fn end(self) -> Live {
        self.reporter.show_live(None);
        self.live
    }

    pub fn started(&self) -> Moment {
        self.live.started
    }

    /// Which of the cycle's steps is running.
    pub fn current_step(&self) -> usize {
        self.live.current
    }

    /// How long the running step has run.
    pub fn time_in_step(&self, now: Moment) -> Duration {
        now.since(self.live.started + self.live.step_offset)
    }

    pub fn move_start_to(&mut self, started: Moment) {
        self.live.started = started;
        self.show();
    }

    /// `elapsed` is how long the whole test has run.
    pub fn move_to_step(&mut self, step: usize, elapsed: Duration) {
        if self.live.current != step {
            self.live.current = step;
            self.live.step_offset = elapsed;
            self.show();
        }
    }

    /// Adds a reading to the running step's curve, unless it may be the last unit's or is too close to the last point.
    pub fn add_resistance(&mut self, value: Option<Value>, now: Moment) {
        let step = self.live.current;
        let first = self.first_values.entry(step).or_insert_with(|| value.clone());
        let curve = &self.live.curves[step];
        if curve.is_empty() && value == *first {
            return;
        }
        let Some(ohms) = value.and_then(|value| value.number()) else { return };
        let ohms = ohms.to_f64();
        let seconds = self.time_in_step(now).as_secs_f64();
        let is_far_enough = curve.last().is_none_or(|(last, _)| seconds - last >= seconds / GAPS_IN_TIME_SO_FAR);
        if ohms > 0.0 && is_far_enough && curve.len() < MOST_POINTS {
            let to_hundredths = (seconds * 100.0).round() / 100.0;
            Arc::make_mut(&mut self.live.curves)[step].push((to_hundredths, ohms));
            self.show();
        }
    }

    fn show(&self) {
        self.reporter.show_live(Some(self.live.clone()));
    }
}
