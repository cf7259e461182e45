//! An instrument that is busy for a while, as it may be after a write: when to wait, and ask again.

use std::time::Duration;

use super::Lines;
use super::purpose::Purpose;
use crate::clock::{Moment, millis};
use crate::id::InstrumentId;
use crate::profile::{Image, Setting};
use crate::station::controls::Wake;
use crate::station::trouble::{LineTrouble, Trouble};

/// How long an instrument gets to finish with a write, or to stop saying that it is busy.
pub const BUSY_WITHIN: Duration = millis(2000);
pub const BETWEEN_TRIES: Duration = millis(40);
/// Modbus's exception for "busy; ask again later".
pub const BUSY: u8 = 6;
/// The exceptions that find fault with the request itself, which waiting does not mend.
const BAD_REQUEST: [u8; 3] = [1, 2, 3];

/// When an instrument was last written to, and how long that is known to keep it from taking another write.
#[derive(Debug, Clone, Default)]
pub struct Writes {
    last: Option<Moment>,
    longest_busy: Duration,
}

impl Writes {
    pub fn note_write(&mut self, now: Moment) {
        self.last = Some(now);
    }

    /// It has taken a write after refusing it as busy.
    pub fn note_end_of_refusals(&mut self, now: Moment) {
        if let Some(last) = self.last {
            self.longest_busy = self.longest_busy.max(now.since(last).min(BUSY_WITHIN));
        }
    }

    fn is_recent(&self, now: Moment) -> bool {
        self.last.is_some_and(|last| now < last + BUSY_WITHIN)
    }
}

impl Lines {
    /// Whether a request that was first sent at `began` may yet be answered if it is sent again.
    ///
    /// Only "busy" says that it was not carried out. Silence and other exceptions count only if it `is_repeatable`.
    pub(super) fn may_be_busy(
        &self,
        id: InstrumentId,
        trouble: &LineTrouble,
        began: Moment,
        is_repeatable: bool,
    ) -> bool {
        let now = self.clock.now();
        let follows_a_write = self.writes[id].is_recent(now);
        match trouble {
            LineTrouble::Exception(exception) if exception.code == BUSY => now < began + BUSY_WITHIN,
            LineTrouble::Exception(exception) => {
                follows_a_write && is_repeatable && !BAD_REQUEST.contains(&exception.code)
            }
            LineTrouble::Silent(_) | LineTrouble::OnlyEcho(_) => follows_a_write && is_repeatable,
            LineTrouble::Port(_) | LineTrouble::Garbled(_) | LineTrouble::WrongReply(..) => false,
        }
    }

    /// Reads back settings that were just written, until the instrument holds them or has had its time for that.
    /// The caller finds out which, with `Device::holds`.
    pub fn await_settings(&mut self, id: InstrumentId, settings: &[Setting], purpose: Purpose) -> Result<(), Trouble> {
        self.await_settings_unless(id, settings, purpose, |_| false)
    }

    /// The same, but it ends early if the registers show that waiting `is_in_vain`.
    pub fn await_settings_unless(
        &mut self,
        id: InstrumentId,
        settings: &[Setting],
        purpose: Purpose,
        is_in_vain: impl Fn(&Image) -> bool,
    ) -> Result<(), Trouble> {
        loop {
            self.read_back(id, settings, purpose)?;
            if is_in_vain(&self.devices[id].image) {
                return Ok(());
            }
            let has_time = self.writes[id].is_recent(self.clock.now()) && !self.controls.is_stop_waiting();
            if self.devices[id].holds(settings).is_ok() || (!has_time && !purpose.is_interrupted(&self.controls)) {
                return Ok(());
            }
            self.idle(self.clock.now() + BETWEEN_TRIES, Wake::OnStop);
        }
    }

    /// A start is sent only once, so it must not meet an instrument that is busy. This waits until the last write is
    /// `at_least` old, or older if the instrument has been seen to need that.
    pub fn wait_until_rested(&self, id: InstrumentId, at_least: Duration) {
        let writes = &self.writes[id];
        let Some(last) = writes.last else { return };
        let rested = last + at_least.max(writes.longest_busy);
        if self.clock.now() < rested {
            self.idle(rested, Wake::OnStop);
        }
    }
}
