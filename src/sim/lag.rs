//! Registers that lag behind the firmware, or run ahead of it: the variants in which not all of them change at once.
//!
//! The firmware's own registers are always up to date. This keeps older values, and shows those to the master instead.

use std::time::Duration;

use super::firmware::{Firmware, Role};
use super::hardware::Hardware;
use super::instruction::{Instruction, Register};
use super::switching::Ending;
use super::variant::Variant;
use crate::clock::{Moment, millis};

const RESULTS_LAG: Duration = millis(150);
const DISCHARGE: Duration = millis(1500);
const READ_BACK_LAG: Duration = millis(300);

/// Registers as they once were.
#[derive(Default)]
pub struct Kept {
    words: Vec<(Register, u16)>,
    /// They are shown until then.
    until: Moment,
}

impl Kept {
    pub fn of(firmware: &mut dyn Firmware, role: Role) -> Self {
        let mut words = Vec::new();
        for register in firmware.registers(role) {
            if let Some(word) = firmware.register(register.table, register.address) {
                words.push((register, *word));
            }
        }
        Self { words, until: Moment::NEVER }
    }

    fn put_back(&self, firmware: &mut dyn Firmware) {
        for &(register, kept) in &self.words {
            if let Some(word) = firmware.register(register.table, register.address) {
                *word = kept;
            }
        }
    }

    fn show(&self, read: &Instruction, values: &mut [u16], now: Moment) {
        if now >= self.until {
            return;
        }
        for &(register, word) in &self.words {
            if let Some(place) = read.place_of(register) {
                values[place] = word;
            }
        }
    }
}

#[derive(Default)]
pub struct Lag {
    was_live: bool,
    results: Kept,
    status: Kept,
    settings: Kept,
}

impl Lag {
    /// Call this after anything that may have switched the output.
    pub fn follow_output(&mut self, firmware: &mut dyn Firmware, hardware: &Hardware) {
        if hardware.is_live() && !self.was_live {
            self.see_output_go_on(firmware, hardware);
        } else if self.was_live && !hardware.is_live() {
            self.see_output_go_off(firmware, hardware);
        }
        self.was_live = hardware.is_live();
    }

    fn see_output_go_on(&mut self, firmware: &mut dyn Firmware, hardware: &Hardware) {
        if hardware.is(Variant::ResultsAtEnd) || hardware.is(Variant::LateResults) {
            self.results = Kept::of(firmware, Role::Result);
        }
        if hardware.is(Variant::DischargeTail) {
            self.status = Kept::of(firmware, Role::Status);
        }
    }

    fn see_output_go_off(&mut self, firmware: &mut dyn Firmware, hardware: &Hardware) {
        if hardware.last_ending() == Some(Ending::Restart) {
            *self = Self::default();
            return;
        }
        let mut shown_from = hardware.now;
        if hardware.is(Variant::DischargeTail) {
            shown_from += DISCHARGE;
            self.status.until = shown_from;
        }
        if matches!(hardware.last_ending(), Some(Ending::HostStop | Ending::PanelStop)) {
            // A test that was stopped never reached the moment at which its results are stored.
            std::mem::take(&mut self.results).put_back(firmware);
        }
        self.results.until = if hardware.is(Variant::LateResults) { shown_from + RESULTS_LAG } else { hardware.now };
    }

    /// Whether output is off, although the status still says that it is on.
    pub fn is_discharging(&self, now: Moment) -> bool {
        !self.was_live && now < self.status.until
    }

    /// A write has changed the settings from `before`.
    pub fn delay_read_back(&mut self, before: Kept, now: Moment) {
        if now >= self.settings.until {
            self.settings = before;
        }
        self.settings.until = now + READ_BACK_LAG;
    }

    #[cfg(test)]
    pub fn change_kept_result(&mut self, changed: Register, new: u16) {
        for (register, word) in &mut self.results.words {
            if *register == changed {
                *word = new;
            }
        }
    }

    /// `values` are the firmware's answer to `read`.
    pub fn show(&self, read: &Instruction, values: &mut [u16], firmware: &mut dyn Firmware, hardware: &Hardware) {
        for kept in [&self.results, &self.status, &self.settings] {
            kept.show(read, values, hardware.now);
        }
        if hardware.is(Variant::LiveMeter) {
            let mut meters = Kept::of(firmware, Role::Meter);
            if !hardware.is_live() {
                for (_, word) in &mut meters.words {
                    *word = 0;
                }
            }
            meters.show(read, values, hardware.now);
        }
    }
}
