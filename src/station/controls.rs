//! How other threads reach the station: orders, stops and quitting.
//!
//! An order waits in a queue. A stop does not: it raises a counter, which the station looks at before every request
//! and in every wait.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use uuid::Uuid;

use crate::id::InstrumentId;
use crate::plan::Plan;

/// A person's yes to one order. A run holds it for all of its cycles. Any stop after it makes it void, and so does the
/// end of a run. Only a `Series` carries one on to its next run.
///
/// It holds the counters as they stood at the yes, and is honoured only while they have not moved.
#[derive(Debug)]
pub struct Confirmation {
    stops: u64,
    voidings: u64,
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

/// The unit's serial and the operator as they stand on screen, for a test that the front panel starts.
#[derive(Debug, Clone, Default)]
pub(super) struct Identity {
    pub dut: String,
    pub operator: String,
}

/// What ends one of the station's waits early.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wake {
    OnStop,
    /// A stop, an order, the stop key, or another instrument coming on screen.
    OnAnything,
}

#[derive(Debug, Default)]
struct State {
    /// How many stops have been asked for.
    stops: u64,
    /// How many of those the station has acted on.
    stops_taken: u64,
    /// How often every confirmation has been made void without a stop.
    voidings: u64,
    /// How often the user has asked to quit.
    quits: u32,
    /// The stop key was pressed, and the station has not yet read each tester afresh.
    must_look: bool,
    /// The station's last word on whether a run is under way or an output may be on.
    live: bool,
    finished: bool,
    orders: VecDeque<Order>,
    focus: InstrumentId,
    identity: Identity,
    loaded_plan: Option<Arc<Plan>>,
}

impl State {
    fn is_stop_waiting(&self) -> bool {
        self.stops != self.stops_taken
    }

    fn honours(&self, confirmation: &Confirmation) -> bool {
        self.stops == confirmation.stops && self.voidings == confirmation.voidings && self.quits == 0
    }

    fn has_work(&self) -> bool {
        self.must_look || !self.orders.is_empty()
    }
}

#[derive(Debug, Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

/// The controls of one station. Clones reach the same station.
#[derive(Debug, Clone, Default)]
pub struct Controls(Arc<Shared>);

/// What any thread may do.
impl Controls {
    /// Call this only where a person has said yes, at a prompt or with `--yes`.
    pub fn confirm(&self) -> Confirmation {
        let state = self.state();
        Confirmation { stops: state.stops, voidings: state.voidings }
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
            self.stop();
        } else {
            // Esc also closes dialogs, so with nothing live it leaves a queued write alone. It still takes back a yes.
            self.void_confirmations();
        }
        self.change(|state| state.must_look = true);
        may_be_live
    }

    /// Stops, then ends the station. A second call gives up waiting for a stop to be confirmed.
    pub fn quit(&self) {
        self.change(|state| state.quits += 1);
        self.stop();
    }

    /// Like `quit`, but never counts as the second call. It is for a panic, a lost terminal and a key that is held.
    pub fn quit_without_insisting(&self) {
        self.change(|state| state.quits = state.quits.max(1));
        self.stop();
    }

    pub fn is_quitting(&self) -> bool {
        self.state().quits > 0
    }

    /// Whether an output may be on, or a run is under way or queued.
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
        self.state().identity = Identity { dut: dut.to_owned(), operator: operator.to_owned() };
    }

    /// Names the plan that the console has in use, so that a tester whose START asks for ours can be kept ready for it.
    pub fn set_loaded_plan(&self, plan: Option<Arc<Plan>>) {
        self.state().loaded_plan = plan;
    }

    /// Waits until the station has ended, and says whether it has.
    pub fn wait_finished(&self, longest: Duration) -> bool {
        self.wait_for(longest, |state| state.finished)
    }

    /// Says that the station has stopped all that it could, and stored its records.
    pub fn set_finished(&self) {
        self.change(|state| state.finished = true);
    }
}

/// What only the station's own thread does.
impl Controls {
    /// Whether a stop has been asked for that the station has not yet acted on.
    pub(super) fn is_stop_waiting(&self) -> bool {
        self.state().is_stop_waiting()
    }

    /// Marks every stop so far as acted on, and says whether any was waiting.
    pub(super) fn take_stops(&self) -> bool {
        let mut state = self.state();
        let was_waiting = state.is_stop_waiting();
        state.stops_taken = state.stops;
        was_waiting
    }

    /// Stops from before a confirmation were not meant for what it confirms. Any later one still waits.
    pub(super) fn take_stops_before(&self, confirmation: &Confirmation) {
        self.state().stops_taken = confirmation.stops;
    }

    /// Whether nothing has made this confirmation void: no stop, no voiding and no quit.
    pub(super) fn honours(&self, confirmation: &Confirmation) -> bool {
        self.state().honours(confirmation)
    }

    /// For asking the guard what it would say after a yes. Nothing may be sent with this.
    pub(super) fn suppose_confirmation(&self) -> Confirmation {
        self.confirm()
    }

    pub(super) fn void_confirmations(&self) {
        self.state().voidings += 1;
    }

    /// Voids every confirmation, and gives a new one in place of this one if it was still honoured.
    pub(super) fn void_all_but(&self, confirmation: &Confirmation) -> Option<Confirmation> {
        let mut state = self.state();
        let was_honoured = state.honours(confirmation);
        state.voidings += 1;
        if was_honoured { Some(Confirmation { stops: state.stops, voidings: state.voidings }) } else { None }
    }

    /// Whether the user has asked twice to quit, and so will not wait for a stop to be confirmed.
    pub(super) fn insists_on_quitting(&self) -> bool {
        self.state().quits > 1
    }

    pub(super) fn has_work(&self) -> bool {
        self.state().has_work()
    }

    /// Whether the stop key has been pressed since the last call.
    pub(super) fn take_stop_key(&self) -> bool {
        std::mem::take(&mut self.state().must_look)
    }

    pub(super) fn take_order(&self) -> Option<Order> {
        let mut state = self.state();
        let order = state.orders.pop_front();
        if matches!(order, Some(Order::Run(..))) {
            // It is set under the same lock, so the stop key never finds a run neither queued nor live.
            state.live = true;
        }
        order
    }

    pub(super) fn set_live(&self, live: bool) {
        self.state().live = live;
    }

    pub(super) fn focus(&self) -> InstrumentId {
        self.state().focus
    }

    pub(super) fn identity(&self) -> Identity {
        self.state().identity.clone()
    }

    pub(super) fn loaded_plan(&self) -> Option<Arc<Plan>> {
        self.state().loaded_plan.clone()
    }

    /// Waits for at most `longest`, and says whether it was woken before then.
    pub(super) fn wait(&self, longest: Duration, wake: Wake) -> bool {
        let focus = self.focus();
        self.wait_for(longest, |state| match wake {
            Wake::OnStop => state.is_stop_waiting(),
            Wake::OnAnything => state.is_stop_waiting() || state.has_work() || state.focus != focus,
        })
    }
}

impl Controls {
    /// No change can be left half made, so the state is still good after a panic on another thread.
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.0.changed.notify_all();
    }

    /// Says whether the condition came true in time.
    fn wait_for(&self, longest: Duration, is_met: impl Fn(&State) -> bool) -> bool {
        let waited = self.0.changed.wait_timeout_while(self.state(), longest, |state| !is_met(state));
        let (_state, timeout) = waited.unwrap_or_else(PoisonError::into_inner);
        !timeout.timed_out()
    }
}
