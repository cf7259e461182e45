//! How other threads reach the station. A stop is a counter, not a message, so it never waits in a queue.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use uuid::Uuid;

use crate::id::InstrumentId;
use crate::plan::Plan;

/// A person's yes to one thing. It cannot be copied, and any stop after it makes it void.
#[derive(Debug)]
pub struct Confirmation {
    stops: u64,
    lapses: u64,
}

impl Confirmation {
    pub(super) fn stops(&self) -> u64 {
        self.stops
    }
}

/// A plan, and whom and what it is run for.
#[derive(Debug, Clone, PartialEq)]
pub struct Job {
    pub plan: Arc<Plan>,
    pub dut: String,
    pub operator: String,
    pub retest_of: Option<Uuid>,
    pub override_calibration: bool,
    /// It answers a press of START on an instrument's front panel.
    pub answers_request: bool,
}

#[derive(Debug)]
pub enum Order {
    Run(Job, Confirmation),
    /// Read what a start would run; the answer is `Update::Stored`.
    ReadStored(InstrumentId),
    /// Points by name, and their values as typed.
    Write {
        device: InstrumentId,
        values: Vec<(String, String)>,
        confirmation: Option<Confirmation>,
    },
    Command {
        device: InstrumentId,
        name: String,
        confirmation: Option<Confirmation>,
    },
}

#[derive(Debug, Default)]
struct State {
    stops: u64,
    /// How often a yes that was given has lapsed without a stop.
    lapses: u64,
    quits: u32,
    look: bool,
    live: bool,
    finished: bool,
    orders: VecDeque<Order>,
    focus: InstrumentId,
    /// The unit's serial and the operator, for a test that the front panel starts.
    identity: (String, String),
}

#[derive(Debug, Clone, Default)]
pub struct Controls(Arc<(Mutex<State>, Condvar)>);

impl Controls {
    /// Every change is a single assignment, so a panic elsewhere leaves the state usable.
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.0.1.notify_all();
    }

    /// Call this only where a person has said yes, at a prompt or with `--yes`.
    pub fn confirm(&self) -> Confirmation {
        let state = self.state();
        Confirmation { stops: state.stops, lapses: state.lapses }
    }

    pub fn order(&self, order: Order) {
        self.change(|state| state.orders.push_back(order));
    }

    /// Stops whatever is live, and drops all that is queued.
    pub fn stop(&self) {
        self.change(|state| {
            state.stops += 1;
            state.orders.clear();
        });
    }

    /// The stop key: it stops what is known to be live, and has the station look for more.
    /// Says whether something may have been live.
    pub fn stop_key(&self) -> bool {
        let may_be_live = self.may_be_live();
        if may_be_live {
            self.stop()
        } else {
            self.lapse()
        }
        self.change(|state| state.look = true);
        may_be_live
    }

    /// Stops, then ends the station. A second call gives up waiting for a stop to be confirmed.
    pub fn quit(&self) {
        self.change(|state| state.quits += 1);
        self.stop();
    }

    /// Like `quit`, but never counts as the second call.
    pub fn hang_up(&self) {
        self.change(|state| state.quits = state.quits.max(1));
        self.stop();
    }

    pub fn is_quitting(&self) -> bool {
        self.state().quits > 0
    }

    pub fn may_be_live(&self) -> bool {
        let state = self.state();
        state.live || state.orders.iter().any(|order| matches!(order, Order::Run(..)))
    }

    /// Names the instrument on screen, which is polled more often.
    pub fn set_focus(&self, device: InstrumentId) {
        if self.focus() != device {
            self.change(|state| state.focus = device);
        }
    }

    pub fn set_identity(&self, dut: &str, operator: &str) {
        self.state().identity = (dut.to_owned(), operator.to_owned());
    }

    /// Waits until the station has ended, and says whether it has.
    pub fn wait_finished(&self, longest: Duration) -> bool {
        let waited = self.0.1.wait_timeout_while(self.state(), longest, |state| !state.finished);
        waited.unwrap_or_else(PoisonError::into_inner).0.finished
    }

    /// Says that the station has stopped all that it could, and stored its records.
    pub fn set_finished(&self) {
        self.change(|state| state.finished = true);
    }

    pub(super) fn stops(&self) -> u64 {
        self.state().stops
    }

    pub(super) fn honours(&self, confirmation: &Confirmation) -> bool {
        let state = self.state();
        (state.stops, state.lapses, state.quits) == (confirmation.stops, confirmation.lapses, 0)
    }

    /// Makes every yes so far void.
    pub(super) fn lapse(&self) {
        self.state().lapses += 1;
    }

    pub(super) fn is_forced(&self) -> bool {
        self.state().quits > 1
    }

    pub(super) fn has_work(&self) -> bool {
        let state = self.state();
        state.look || !state.orders.is_empty()
    }

    pub(super) fn take_look(&self) -> bool {
        std::mem::take(&mut self.state().look)
    }

    /// A run counts as live from the moment that it leaves the queue.
    pub(super) fn take_order(&self) -> Option<Order> {
        let mut state = self.state();
        let order = state.orders.pop_front();
        state.live |= matches!(order, Some(Order::Run(..)));
        order
    }

    pub(super) fn set_live(&self, live: bool) {
        self.state().live = live;
    }

    pub(super) fn focus(&self) -> InstrumentId {
        self.state().focus
    }

    pub(super) fn identity(&self) -> (String, String) {
        self.state().identity.clone()
    }

    /// Waits for a new stop or, with `orders`, any other news. Says whether some came.
    pub(super) fn wait(&self, longest: Duration, stops_handled: u64, orders: bool) -> bool {
        let state = self.state();
        let focus = state.focus;
        let is_calm = |state: &mut State| {
            state.stops == stops_handled
                && !(orders && (state.look || state.focus != focus || !state.orders.is_empty()))
        };
        !self.0.1.wait_timeout_while(state, longest, is_calm).unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }
}
