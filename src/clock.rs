//! Time, injected so that a ten-minute test can take milliseconds.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use jiff::Timestamp;

/// A moment is the time since the clock was made. Clones tell the same time.
#[derive(Debug, Clone)]
pub struct Clock {
    origin: Instant,
    simulated: Option<Arc<Simulated>>,
}

/// Simulated time moves only when its owner waits, and by exactly that much. A busy computer
/// therefore slows a hurried demo down, but never looks like a silent instrument.
#[derive(Debug)]
struct Simulated {
    nanos: AtomicU64,
    speed: f64,
    began: Timestamp,
}

impl Clock {
    pub fn real() -> Self {
        Self { origin: Instant::now(), simulated: None }
    }

    /// Runs `speed` times as fast as real time. At infinity it never sleeps.
    pub fn simulated(speed: f64) -> Self {
        Self::simulated_from(Timestamp::now(), speed)
    }

    pub fn simulated_from(began: Timestamp, speed: f64) -> Self {
        let simulated = Simulated { nanos: AtomicU64::new(0), speed, began };
        Self { origin: Instant::now(), simulated: Some(Arc::new(simulated)) }
    }

    pub fn now(&self) -> Duration {
        match &self.simulated {
            Some(time) => Duration::from_nanos(time.nanos.load(Ordering::Relaxed)),
            None => self.origin.elapsed(),
        }
    }

    /// The calendar time of a recent moment.
    pub fn wall(&self, moment: Duration) -> Timestamp {
        let time = match &self.simulated {
            Some(time) => time.began.checked_add(moment),
            None => Timestamp::now().checked_sub(self.now().saturating_sub(moment)),
        };
        time.unwrap_or(Timestamp::MAX)
    }

    pub fn wall_now(&self) -> Timestamp {
        self.wall(self.now())
    }

    pub fn sleep_until(&self, moment: Duration) {
        self.wait_until(moment, |real| {
            std::thread::sleep(real);
            false
        });
    }

    /// Waits for `moment` with `wait`, which gets the real time left and says whether it was woken early.
    pub fn wait_until(&self, moment: Duration, wait: impl FnOnce(Duration) -> bool) {
        let Some(time) = &self.simulated else {
            wait(moment.saturating_sub(self.now()));
            return;
        };
        let real = moment.div_f64(time.speed).saturating_sub(self.origin.elapsed());
        let reached = match !real.is_zero() && wait(real) {
            true => self.origin.elapsed().mul_f64(time.speed).min(moment),
            false => moment,
        };
        time.nanos.fetch_max(u64::try_from(reached.as_nanos()).unwrap_or(u64::MAX), Ordering::Relaxed);
    }
}

pub const fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}
