//! Noticing that the station has not run for a while: the program hung, or the computer slept.
//!
//! The station's thread looks in here many times a second, whatever it is doing, so a long time between two looks is a
//! pause. Some systems leave a sleep out of their steady clock, and then only the calendar shows it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;

use super::controls::Controls;
use crate::clock::{Clock, Moment, millis};
use crate::line::HEARTBEAT_WITHIN;

/// After a pause this long the guardian may have stopped the test. Its last heartbeat can be older than our last look.
const HANG: Duration = HEARTBEAT_WITHIN.checked_sub(millis(500)).unwrap();
/// After one this long, whoever confirmed a start may have their hands on the unit.
const SLEEP: Duration = millis(5000);

/// Clones keep the same vigil.
#[derive(Clone)]
pub struct Vigil {
    clock: Clock,
    controls: Controls,
    state: Arc<Mutex<State>>,
}

struct State {
    looked: Moment,
    calendar: Timestamp,
    /// The last pause that was long enough to matter, until it is forgotten.
    pause: Option<Duration>,
}

impl Vigil {
    pub fn new(clock: Clock, controls: Controls) -> Self {
        let state = State::at(&clock);
        Self { clock, controls, state: Arc::new(Mutex::new(state)) }
    }

    /// Begins afresh, after a time in which the station was not meant to run, such as a wait at a prompt.
    pub fn begin(&self) {
        *self.state() = State::at(&self.clock);
    }

    pub fn look(&self) {
        self.look_after_waiting(Duration::ZERO);
    }

    /// A sleep voids every confirmation. `waited` is how long the station meant to wait since its last look.
    pub fn look_after_waiting(&self, waited: Duration) {
        let now = State::at(&self.clock);
        let mut state = self.state();
        let by_steady_clock = now.looked.since(state.looked).saturating_sub(waited);
        let by_calendar = now.calendar.duration_since(state.calendar).unsigned_abs().saturating_sub(waited);
        let longer = by_steady_clock.max(by_calendar);
        let mut pause = state.pause;
        if longer > SLEEP {
            self.controls.void_confirmations();
            pause = Some(longer);
        } else if by_steady_clock >= HANG {
            pause = Some(by_steady_clock);
        }
        *state = State { pause, ..now };
    }

    /// A pause since `begin` or `forget_pause`, after which a test that was live cannot pass.
    pub fn pause(&self) -> Option<Duration> {
        self.look();
        self.state().pause
    }

    pub fn forget_pause(&self) {
        self.state().pause = None;
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn at(clock: &Clock) -> Self {
        Self { looked: clock.now(), calendar: clock.wall_now(), pause: None }
    }
}
