//! One of the CHT9922's six memory groups: its settings, their ranges, and the test that they describe.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::sim::hardware::Hardware;
use crate::sim::trial::{Method, Recipe};
use crate::sim::variant::Variant;

pub const MODE: u16 = 0x4001;
pub const DC_MIN_CURRENT: u16 = 0x4022;
pub const IR_RANGE: u16 = 0x4031;
// The first register of each mode's settings.
const AC: u16 = 0x4010;
const DC: u16 = 0x4020;
const IR: u16 = 0x4030;

const AC_MODE: u16 = 1;
const DC_MODE: u16 = 2;
const IR_MODE: u16 = 3;

// When the next group's test follows.
const LINK_ALWAYS: u16 = 2;
const LINK_ON_PASS: u16 = 3;

const SIXTY_HERTZ: u16 = 2;
const MAX_ENABLED: u16 = 2;

// The offsets of the two floats among the insulation settings.
const MAX_MEGOHMS: u16 = 3;
const MIN_MEGOHMS: u16 = 5;
pub const IR_FLOATS: [u16; 2] = [IR + MAX_MEGOHMS, IR + MIN_MEGOHMS];

const ANY: RangeInclusive<u16> = 0..=u16::MAX;
const AC_RANGES: [RangeInclusive<u16>; 8] = [10..=5000, 1..=1200, 0..=1200, 1..=9999, 0..=9999, 1..=2, 0..=9, 1..=3];
const DC_RANGES: [RangeInclusive<u16>; 7] = [10..=5000, 1..=600, 10..=6000, 1..=9999, 0..=9999, 0..=9, 1..=3];
const IR_RANGES: [RangeInclusive<u16>; 10] = [500..=1000, 1..=5, 1..=2, ANY, ANY, ANY, ANY, 4..=9999, 0..=9999, 1..=3];
const MEGOHMS: RangeInclusive<f32> = 0.2..=99_000.0;

/// Times are in tenths of a second.
#[derive(Clone, Copy)]
pub struct Group {
    pub mode: u16,
    /// Voltage, max, min, ramp, time, frequency, arc, link.
    ac: [u16; 8],
    /// Voltage, max, min, ramp, time, arc, link.
    dc: [u16; 7],
    /// Voltage, range, max enabled, max (two), min (two), delay, time, link.
    ir: [u16; 10],
}

/// A writable register, and the values that it takes.
pub struct Writable<'a> {
    pub word: &'a mut u16,
    pub range: RangeInclusive<u16>,
}

/// Floats have the low word first.
pub fn float_words(value: f32) -> [u16; 2] {
    [value.to_bits() as u16, (value.to_bits() >> 16) as u16]
}

fn tenths(count: u16) -> Duration {
    Duration::from_millis(100) * count.into()
}

/// A time of 0 means until stopped.
fn test_time(count: u16) -> Option<Duration> {
    if count == 0 { None } else { Some(tenths(count)) }
}

impl Group {
    /// M1 to M3 are a routine AC, DC and insulation test; M4 to M6 are harsher ones.
    pub fn factory(index: usize) -> Self {
        let is_routine = index < 3;
        let [ac_volts, dc_volts, ir_volts] = if is_routine { [1500, 2100, 500] } else { [3000, 4000, 1000] };
        let time = if is_routine { 30 } else { 50 };
        let [max_low, max_high] = float_words(99_000.0);
        let [min_low, min_high] = float_words(100.0);
        Self {
            mode: [AC_MODE, DC_MODE, IR_MODE][index % 3],
            ac: [ac_volts, 500, 10, 5, time, 1, 0, 1],
            dc: [dc_volts, 100, 10, 10, time, 0, 1],
            ir: [ir_volts, 1, 1, max_low, max_high, min_low, min_high, 5, time, 1],
        }
    }

    pub fn setting(&mut self, address: u16) -> Option<Writable<'_>> {
        if address == MODE {
            return Some(Writable { word: &mut self.mode, range: AC_MODE..=IR_MODE });
        }
        let offset = usize::from(address & 0xF);
        match address & !0xF {
            AC => Some(Writable { word: self.ac.get_mut(offset)?, range: AC_RANGES[offset].clone() }),
            DC => Some(Writable { word: self.dc.get_mut(offset)?, range: DC_RANGES[offset].clone() }),
            IR => Some(Writable { word: self.ir.get_mut(offset)?, range: IR_RANGES[offset].clone() }),
            _ => None,
        }
    }

    pub fn is_insulation(&self) -> bool {
        self.mode == IR_MODE
    }

    fn megohms(&self, offset: u16) -> f32 {
        let low = self.ir[usize::from(offset)];
        let high = self.ir[usize::from(offset) + 1];
        f32::from_bits(u32::from(high) << 16 | u32::from(low))
    }

    /// To the nearest kilohm.
    fn ohms(&self, offset: u16) -> f64 {
        (f64::from(self.megohms(offset)) * 1e3).round() * 1e3
    }

    /// Whether the floats among the `written` addresses are in range.
    pub fn floats_fit(&self, written: &RangeInclusive<u16>) -> bool {
        for offset in [MAX_MEGOHMS, MIN_MEGOHMS] {
            let is_written = written.contains(&(IR + offset)) || written.contains(&(IR + offset + 1));
            if is_written && !MEGOHMS.contains(&self.megohms(offset)) {
                return false;
            }
        }
        true
    }

    /// It is the last of each mode's settings.
    fn link(&self) -> u16 {
        let settings: &[u16] = match self.mode {
            AC_MODE => &self.ac,
            DC_MODE => &self.dc,
            _ => &self.ir,
        };
        settings[settings.len() - 1]
    }

    /// Whether the next group follows this one's test when that passes.
    pub fn links_after_pass(&self) -> bool {
        matches!(self.link(), LINK_ALWAYS | LINK_ON_PASS)
    }

    pub fn links_after_failure(&self) -> bool {
        self.link() == LINK_ALWAYS
    }

    pub fn recipe(&self, hardware: &Hardware) -> Recipe {
        let mut recipe = match self.mode {
            AC_MODE => self.ac_recipe(),
            DC_MODE => self.dc_recipe(hardware),
            _ => self.ir_recipe(),
        };
        if hardware.is(Variant::LeadInsideTime)
            && let Some(time) = recipe.time
        {
            recipe.lead = recipe.lead.min(time);
            recipe.time = Some(time - recipe.lead);
        }
        recipe
    }

    /// Both limits are in steps of 0.01 mA.
    fn ac_recipe(&self) -> Recipe {
        let [volts, max, min, ramp, time, frequency, ..] = self.ac;
        let method = Method::AcWithstand { hertz: if frequency == SIXTY_HERTZ { 60.0 } else { 50.0 } };
        let limits = f64::from(min) / 1e5..=f64::from(max) / 1e5;
        Recipe { limits, lead: tenths(ramp), ..Recipe::new(method, volts.into(), test_time(time)) }
    }

    /// The maximum is in steps of 0.01 mA, but the minimum in steps of 0.001 mA.
    fn dc_recipe(&self, hardware: &Hardware) -> Recipe {
        let [volts, max, min, ramp, time, ..] = self.dc;
        let steps_of_min_an_ampere = if hardware.is(Variant::CoarseDcMinimum) { 1e5 } else { 1e6 };
        let limits = f64::from(min) / steps_of_min_an_ampere..=f64::from(max) / 1e5;
        Recipe { limits, lead: tenths(ramp), ..Recipe::new(Method::DcWithstand, volts.into(), test_time(time)) }
    }

    fn ir_recipe(&self) -> Recipe {
        let [volts, _, max_switch, .., delay, time, _] = self.ir;
        let max = if max_switch == MAX_ENABLED { self.ohms(MAX_MEGOHMS) } else { f64::INFINITY };
        let limits = self.ohms(MIN_MEGOHMS)..=max;
        Recipe { limits, lead: tenths(delay), ..Recipe::new(Method::Insulation, volts.into(), test_time(time)) }
    }
}
