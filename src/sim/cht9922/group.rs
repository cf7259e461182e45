//! One of the CHT9922's six memory groups: its settings, their ranges, and the test that they describe.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::sim::trial::{Method, Recipe};

pub const MODE: u16 = 0x4001;
pub const IR_RANGE: u16 = 0x4031;
const AC: u16 = 0x4010;
const DC: u16 = 0x4020;
const IR: u16 = 0x4030;

const ANY: RangeInclusive<u16> = 0..=u16::MAX;
const AC_RANGES: [RangeInclusive<u16>; 8] = [10..=5000, 1..=1200, 0..=1200, 1..=9999, 0..=9999, 1..=2, 0..=9, 1..=3];
const DC_RANGES: [RangeInclusive<u16>; 7] = [10..=5000, 1..=600, 10..=6000, 1..=9999, 0..=9999, 0..=9, 1..=3];
const IR_RANGES: [RangeInclusive<u16>; 10] = [500..=1000, 1..=5, 1..=2, ANY, ANY, ANY, ANY, 4..=9999, 0..=9999, 1..=3];
const MEGOHMS: RangeInclusive<f32> = 0.2..=99_000.0;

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

/// Floats have the low word first.
pub fn float_words(value: f32) -> [u16; 2] {
    [value.to_bits() as u16, (value.to_bits() >> 16) as u16]
}

impl Group {
    /// M1 to M3 are a routine AC, DC and insulation test; M4 to M6 are harsher ones.
    pub fn factory(index: usize) -> Self {
        let [ac_volts, dc_volts, ir_volts, time] =
            if index < 3 { [1500, 2100, 500, 30] } else { [3000, 4000, 1000, 50] };
        let ([max_low, max_high], [min_low, min_high]) = (float_words(99_000.0), float_words(100.0));
        Self {
            mode: index as u16 % 3 + 1,
            ac: [ac_volts, 500, 10, 5, time, 1, 0, 1],
            dc: [dc_volts, 100, 10, 10, time, 0, 1],
            ir: [ir_volts, 1, 1, max_low, max_high, min_low, min_high, 5, time, 1],
        }
    }

    /// A setting and the values that it takes.
    pub fn setting(&mut self, address: u16) -> Option<(&mut u16, RangeInclusive<u16>)> {
        let (words, ranges): (&mut [u16], &[_]) = match address & !0xF {
            AC => (&mut self.ac, &AC_RANGES),
            DC => (&mut self.dc, &DC_RANGES),
            IR => (&mut self.ir, &IR_RANGES),
            _ => return (address == MODE).then_some((&mut self.mode, 1..=3)),
        };
        let index = usize::from(address & 0xF);
        Some((words.get_mut(index)?, ranges[index].clone()))
    }

    fn megohms(&self, at: usize) -> f32 {
        f32::from_bits(u32::from(self.ir[at + 1]) << 16 | u32::from(self.ir[at]))
    }

    /// Whether the floats among the `written` addresses are in range.
    pub fn floats_fit(&self, written: &RangeInclusive<u16>) -> bool {
        let touched = |at: &u16| written.contains(&(IR + at)) || written.contains(&(IR + at + 1));
        [3, 5].into_iter().filter(touched).all(|at| MEGOHMS.contains(&self.megohms(at.into())))
    }

    /// Whether the next group follows this one's test.
    pub fn links(&self, passed: bool) -> bool {
        let link = match self.mode {
            1 => self.ac[7],
            2 => self.dc[6],
            _ => self.ir[9],
        };
        link == 2 || link == 3 && passed
    }

    pub fn settings(&self) -> Recipe {
        let tenths = |count: u16| Duration::from_millis(100) * count.into();
        let test = |method, volts: u16, limits, lead, time| Recipe {
            limits,
            lead: tenths(lead),
            ..Recipe::new(method, volts.into(), (time != 0).then(|| tenths(time)))
        };
        match self.mode {
            1 => {
                let [volts, max, min, ramp, time, frequency, ..] = self.ac;
                let method = Method::AcWithstand { hertz: if frequency == 2 { 60.0 } else { 50.0 } };
                test(method, volts, f64::from(min) / 1e5..=f64::from(max) / 1e5, ramp, time)
            }
            2 => {
                // The minimum alone is in steps of 0.001 mA.
                let [volts, max, min, ramp, time, ..] = self.dc;
                test(Method::DcWithstand, volts, f64::from(min) / 1e6..=f64::from(max) / 1e5, ramp, time)
            }
            _ => {
                let [volts, _, max_enabled, .., delay, time, _] = self.ir;
                let ohms = |at| (f64::from(self.megohms(at)) * 1e3).round() * 1e3;
                let max = if max_enabled == 2 { ohms(3) } else { f64::INFINITY };
                test(Method::Insulation, volts, ohms(5)..=max, delay, time)
            }
        }
    }
}
