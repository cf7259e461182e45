//! Time, injected so that a ten-minute test can take milliseconds.

use std::fmt::{self, Debug};
use std::ops::{Add, AddAssign, Sub};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use jiff::Timestamp;

/// A point in time on a [`Clock`]. A length of time is a `Duration`, so adding two moments does not compile.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Moment(Duration);

impl Moment {
    /// When the clock was made. No moment is earlier.
    pub const ORIGIN: Self = Self(Duration::ZERO);
    /// Later than every moment that will come.
    pub const NEVER: Self = Self(Duration::MAX);

    /// How long after `earlier` this is; zero if it is not after it.
    pub fn since(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }

    pub fn since_origin(self) -> Duration {
        self.0
    }
}

/// The time between two moments that are known to be in order. Where they may not be, use [`Moment::since`].
impl Sub for Moment {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        self.0 - earlier.0
    }
}

/// It goes no further than [`Moment::NEVER`].
impl Add<Duration> for Moment {
    type Output = Self;

    fn add(self, length: Duration) -> Self {
        Self(self.0.saturating_add(length))
    }
}

impl AddAssign<Duration> for Moment {
    fn add_assign(&mut self, length: Duration) {
        *self = *self + length;
    }
}

/// It goes no further back than [`Moment::ORIGIN`].
impl Sub<Duration> for Moment {
    type Output = Self;

    fn sub(self, length: Duration) -> Self {
        Self(self.0.saturating_sub(length))
    }
}

impl Debug for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Real or simulated time. Clones tell the same time.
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
    /// How far the calendar has moved while the steady time stood still.
    skipped_nanos: AtomicU64,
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
        let simulated = Simulated { nanos: AtomicU64::new(0), speed, began, skipped_nanos: AtomicU64::new(0) };
        Self { origin: Instant::now(), simulated: Some(Arc::new(simulated)) }
    }

    pub fn now(&self) -> Moment {
        match &self.simulated {
            Some(time) => Moment(Duration::from_nanos(time.nanos.load(Ordering::Relaxed))),
            None => Moment(self.origin.elapsed()),
        }
    }

    /// The calendar time of a recent moment.
    pub fn wall(&self, moment: Moment) -> Timestamp {
        let time = match &self.simulated {
            Some(time) => {
                time.began.checked_add(moment.0 + Duration::from_nanos(time.skipped_nanos.load(Ordering::Relaxed)))
            }
            None => Timestamp::now().checked_sub(self.now().since(moment)),
        };
        time.unwrap_or(Timestamp::MAX)
    }

    pub fn wall_now(&self) -> Timestamp {
        self.wall(self.now())
    }

    /// Moves a simulated calendar on and leaves the steady time, as a sleep of the computer does on some systems.
    #[cfg(test)]
    pub fn skip_calendar(&self, length: Duration) {
        let time = self.simulated.as_ref().expect("only simulated time can be moved");
        time.skipped_nanos.fetch_add(length.as_nanos() as u64, Ordering::Relaxed);
    }

    pub fn sleep_until(&self, moment: Moment) {
        self.wait_until(moment, |real| {
            std::thread::sleep(real);
            false
        });
    }

    /// Waits for `moment` with `wait`, which gets the real time left and says whether it was woken early.
    pub fn wait_until(&self, moment: Moment, wait: impl FnOnce(Duration) -> bool) {
        let Some(time) = &self.simulated else {
            wait(moment.since(self.now()));
            return;
        };
        let real = moment.0.div_f64(time.speed).saturating_sub(self.origin.elapsed());
        let was_woken = !real.is_zero() && wait(real);
        let reached = if was_woken { self.origin.elapsed().mul_f64(time.speed).min(moment.0) } else { moment.0 };
        time.nanos.fetch_max(u64::try_from(reached.as_nanos()).unwrap_or(u64::MAX), Ordering::Relaxed);
    }
}

pub const fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}
