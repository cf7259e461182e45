//! Acts that wait for something to happen, and freezing the station.

use std::sync::OnceLock;

use super::*;
use crate::sim::Bus;

/// The moment at which the stop key was first pressed, once it has been.
pub type StopKey = Arc<OnceLock<Moment>>;

/// What an act waits for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cue {
    /// The instrument at address 1 has heard more than so many start frames.
    StartFrames(usize),
    /// The instruments have begun more than so many tests.
    Tests(usize),
    /// A write is about to be sent.
    Write,
    /// A read is about to be sent, and the last request was a write.
    ReadAfterWrite,
}

#[derive(Debug, Clone, Copy)]
pub enum Freeze {
    /// The guardian lives on, and sends its stops.
    Program(Duration),
    /// The guardian is frozen too.
    Computer(Duration),
    /// A sleep that the steady clock does not count, as on Linux. No time passes for the instruments.
    OnlyCalendar(Duration),
}

impl Rig {
    pub fn after_next_start(&self, seconds: f64, act: impl FnOnce(&mut Bus, Moment, &Controls) + Send + 'static) {
        self.on_cue(Cue::StartFrames(self.starts()), seconds, act);
    }

    pub fn during_next_test(&self, seconds: f64, act: impl FnOnce(&mut Bus, Moment, &Controls) + Send + 'static) {
        self.on_cue(Cue::Tests(self.tests().len()), seconds, act);
    }

    pub fn before_next_write(&self, act: impl FnOnce(&mut Bus, Moment, &Controls) + Send + 'static) {
        self.on_cue(Cue::Write, 0.0, act);
    }

    pub fn before_next_read_after_a_write(&self, act: impl FnOnce(&mut Bus, Moment, &Controls) + Send + 'static) {
        self.on_cue(Cue::ReadAfterWrite, 0.0, act);
    }

    /// The instrument's own STOP, so many seconds after output has gone on.
    pub fn press_stop_during_next_test(&self, seconds: f64) {
        self.during_next_test(seconds, |bus, now, _| bus.press_stop(now, 1));
    }

    /// Our stop key, so many seconds after output has gone on.
    pub fn stop_during_next_test(&self, seconds: f64) -> StopKey {
        let key = StopKey::default();
        let pressed = key.clone();
        let clock = self.clock.clone();
        self.during_next_test(seconds, move |_, _, controls| {
            pressed.get_or_init(|| clock.now());
            controls.stop();
        });
        key
    }

    /// The station's thread stands still, so many seconds from now.
    pub fn freeze(&self, seconds: f64, freeze: Freeze) {
        let clock = self.clock.clone();
        let guarded = self.guarded();
        self.after(seconds, move |bus, _, _| match freeze {
            Freeze::Program(length) => {
                let guardian_acts = clock.now() + millis(3000);
                let wakes = clock.now() + length;
                if guardian_acts < wakes {
                    for (frame, place) in guarded.lock().unwrap().iter().zip(0..) {
                        bus.receive(guardian_acts + millis(50) * place, frame);
                    }
                }
                clock.sleep_until(wakes);
            }
            Freeze::Computer(length) => clock.sleep_until(clock.now() + length),
            Freeze::OnlyCalendar(length) => clock.skip_calendar(length),
        });
    }
}
