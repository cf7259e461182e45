//! How long a tester has shown no sign of running, where one read cannot tell that it is off: its status may drop
//! between two steps, or be a counter that moves only now and then. It is pure, and knows only what it is told.

use std::time::Duration;

use crate::clock::Moment;
use crate::profile::Phase;

/// A lull takes at least this many reads, since a whole step could run unseen between two that are far apart.
const LEAST_READS: u32 = 4;

#[derive(Debug, Clone)]
pub struct Lull {
    /// The profile's `off_after`.
    needed: Duration,
    length: Duration,
    /// What was read before this is counted already.
    heard_until: Option<Moment>,
    last_running: Option<Moment>,
}

impl Lull {
    pub fn new(needed: Duration) -> Self {
        Self { needed, length: Duration::ZERO, heard_until: None, last_running: None }
    }

    pub fn hear_running(&mut self, at: Moment) {
        self.length = Duration::ZERO;
        self.heard_until = Some(at);
        self.last_running = Some(at);
    }

    pub fn last_running(&self) -> Option<Moment> {
        self.last_running
    }

    /// Every sign has read as off, and the oldest of them was read at this moment.
    pub fn hear_nothing_running(&mut self, at: Moment) {
        let before = *self.heard_until.get_or_insert(at);
        self.length = self.length.saturating_add(at.since(before).min(self.needed.div_f64(LEAST_READS.into())));
        self.heard_until = Some(at.max(before));
    }

    /// What registers that read as this phase mean by now. `None` if they have not been watched for long enough to say.
    pub fn phase(&self, as_read: Phase) -> Option<Phase> {
        if as_read == Phase::Running || self.length >= self.needed {
            return Some(as_read);
        }
        if self.last_running.is_some() { Some(Phase::Running) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::millis;

    fn after_reads_at(times: &[u64]) -> Option<Phase> {
        let mut lull = Lull::new(millis(1000));
        lull.hear_running(Moment::ORIGIN);
        for &time in times {
            lull.hear_nothing_running(Moment::ORIGIN + millis(time));
        }
        lull.phase(Phase::Ready)
    }

    #[test]
    fn output_is_off_only_after_the_whole_lull() {
        assert_eq!(after_reads_at(&[200, 400, 600, 800, 999]), Some(Phase::Running));
        assert_eq!(after_reads_at(&[200, 400, 600, 800, 1000]), Some(Phase::Ready));
    }

    #[test]
    fn two_reads_that_are_far_apart_make_no_lull() {
        assert_eq!(after_reads_at(&[10, 5000]), Some(Phase::Running));
    }

    #[test]
    fn a_first_read_says_neither_on_nor_off() {
        let mut lull = Lull::new(millis(1000));
        lull.hear_nothing_running(Moment::ORIGIN + millis(5000));
        assert_eq!(lull.phase(Phase::Ready), None);
    }
}
