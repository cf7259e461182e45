//! How any thread stops the current station at once, without passing through the console's loop.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::clock::millis;
use crate::station::{Controls, signals};

/// A second quit gives up waiting for a stop to be confirmed. One that comes sooner than this after the first is a
/// key that is being held, and does not count as a second.
const SECOND_QUIT_AFTER: Duration = millis(750);

#[derive(Default)]
struct Wiring {
    controls: Controls,
    takes_signals: bool,
    last_quit: Option<Instant>,
}

/// Its clones all reach the same station, also after that has been replaced by another.
#[derive(Clone, Default)]
pub struct StopButton(Arc<Mutex<Wiring>>);

impl StopButton {
    fn wiring(&self) -> MutexGuard<'_, Wiring> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn wire_to(&self, controls: &Controls) {
        let mut wiring = self.wiring();
        wiring.controls = controls.clone();
        if wiring.takes_signals {
            signals::route_to(controls);
        }
    }

    /// From now on the process's signals and panics go where the stop key does.
    pub fn take_signals(&self) {
        self.wiring().takes_signals = true;
        self.wire_to(&self.controls());
    }

    pub fn controls(&self) -> Controls {
        self.wiring().controls.clone()
    }

    pub fn quit(&self) {
        let mut wiring = self.wiring();
        let is_held = wiring.last_quit.is_some_and(|last| last.elapsed() < SECOND_QUIT_AFTER);
        wiring.last_quit = Some(Instant::now());
        if is_held {
            wiring.controls.quit_without_insisting();
        } else {
            wiring.controls.quit();
        }
    }
}
