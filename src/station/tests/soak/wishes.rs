//! Random steps for a plan.

use std::ops::RangeInclusive;

use fastrand::Rng;

use crate::profile::Instrument;
use crate::quantity::Measurement;
use crate::sim::Method;
use crate::station::Bench;

/// The CHT9922 ramps up, or waits, for this many seconds before a test's own time.
const CHT9922_LEAD: f64 = 0.5;
const AC: Method = Method::AcWithstand { hertz: 50.0 };

/// A step as text, and what that text means, worked out here and not by the plan's reader.
#[derive(Debug)]
pub struct Wish {
    pub text: String,
    pub address: u8,
    pub method: Method,
    pub output: f64,
    pub seconds: f64,
    pub measurement: Measurement,
    pub limits: RangeInclusive<f64>,
    pub has_two_groups: bool,
}

/// The random numbers of one step. Each kind of test uses some of them.
struct Draw<'a> {
    instrument: &'a Instrument,
    time: f64,
    volts: f64,
    most_amps: f64,
    least_ohms: f64,
    channel: u8,
    has_two_groups: bool,
}

/// One to four steps. A channel's test is long, so it ends the plan.
pub fn wishes(rng: &mut Rng, bench: &Bench) -> Vec<Wish> {
    let testers: Vec<_> = bench.instruments.iter().filter(|instrument| instrument.profile.tester.is_some()).collect();
    let count = rng.usize(1..=4);
    let mut wishes: Vec<Wish> = Vec::new();
    while wishes.len() < count && wishes.last().is_none_or(|last| last.seconds < 20.0) {
        let instrument = rng.choice(&testers).unwrap();
        wishes.push(wish(rng, instrument));
    }
    wishes
}

fn wish(rng: &mut Rng, instrument: &Instrument) -> Wish {
    let draw = Draw {
        instrument,
        time: f64::from(rng.u8(3..=30)) / 10.0,
        volts: f64::from(rng.u16(5..=10)) * 100.0,
        // The tighter limits lie within the scatter of good units.
        most_amps: rng.choice([0.0007, 0.005]).unwrap(),
        least_ohms: rng.choice([1e8, 1e8, 6e8]).unwrap(),
        channel: rng.u8(1..=2),
        has_two_groups: instrument.name == "cht9922" && rng.bool(),
    };
    match (instrument.name.as_str(), rng.u8(..6)) {
        ("cht9922", 0..3) => draw.withstand("ac_withstand", AC, CHT9922_LEAD),
        ("cht9922", 3) => draw.withstand("dc_withstand", Method::DcWithstand, CHT9922_LEAD),
        ("cht9922", _) => draw.insulation(CHT9922_LEAD),
        ("analyzer6", 0..2) => draw.withstand("withstand", AC, 0.0),
        ("analyzer6", 2) => draw.ground_bond(),
        ("analyzer6", 3) => draw.power(),
        ("analyzer6", _) => draw.insulation(0.0),
        (_, 0) => draw.channel_dar(),
        _ => draw.channel_insulation(),
    }
}

impl Draw<'_> {
    fn withstand(&self, test: &str, method: Method, lead: f64) -> Wish {
        let Self { volts, time, most_amps, .. } = *self;
        Wish {
            text: self.step(test, &format!("voltage = '{volts} V'\ntime = '{time} s'\nmax_current = '{most_amps} A'")),
            address: self.instrument.address.0,
            method,
            output: volts,
            seconds: time + lead,
            measurement: Measurement::Current,
            limits: 0.0..=most_amps,
            has_two_groups: self.has_two_groups,
        }
    }

    fn insulation(&self, lead: f64) -> Wish {
        let Self { volts, time, least_ohms, .. } = *self;
        let keys = format!("voltage = '{volts} V'\ntime = '{time} s'\nmin_resistance = '{least_ohms} Ω'");
        Wish {
            text: self.step("insulation", &keys),
            address: self.instrument.address.0,
            method: Method::Insulation,
            output: volts,
            seconds: time + lead,
            measurement: Measurement::Resistance,
            limits: least_ohms..=f64::INFINITY,
            has_two_groups: self.has_two_groups,
        }
    }

    fn ground_bond(&self) -> Wish {
        let time = self.time;
        Wish {
            text: self.step("ground_bond", &format!("current = '25 A'\ntime = '{time} s'\nmax_resistance = '0.115 Ω'")),
            address: self.instrument.address.0,
            method: Method::GroundBond,
            output: 25.0,
            seconds: time,
            measurement: Measurement::Resistance,
            limits: 0.0..=0.115,
            has_two_groups: self.has_two_groups,
        }
    }

    fn power(&self) -> Wish {
        let time = self.time;
        Wish {
            text: self.step("power", &format!("voltage = '220 V'\ntime = '{time} s'\nmax_current = '1 A'")),
            address: self.instrument.address.0,
            method: Method::Power,
            output: 220.0,
            seconds: time,
            measurement: Measurement::Current,
            limits: 0.0..=1.0,
            has_two_groups: self.has_two_groups,
        }
    }

    fn channel_insulation(&self) -> Wish {
        let Self { channel, least_ohms, .. } = *self;
        let keys = format!("voltage = '250 V'\nchannels = [{channel}]\nmin_resistance = '{least_ohms} Ω'");
        Wish {
            text: self.step("insulation", &keys),
            address: self.instrument.address.0,
            method: Method::Insulation,
            output: 250.0,
            seconds: 20.0,
            measurement: Measurement::Resistance,
            limits: least_ohms..=f64::INFINITY,
            has_two_groups: self.has_two_groups,
        }
    }

    fn channel_dar(&self) -> Wish {
        let channel = self.channel;
        Wish {
            text: self.step("dar", &format!("voltage = '250 V'\nchannels = [{channel}]\nmin_dar = 1.25")),
            address: self.instrument.address.0,
            method: Method::Insulation,
            output: 250.0,
            seconds: 61.0,
            measurement: Measurement::Dar,
            limits: 1.25..=f64::INFINITY,
            has_two_groups: self.has_two_groups,
        }
    }

    fn step(&self, test: &str, keys: &str) -> String {
        let groups = if self.has_two_groups { "group = [5, 6]\n" } else { "" };
        format!("[[step]]\ndevice = '{}'\ntest = '{test}'\n{keys}\n{groups}", self.instrument.name)
    }
}
