//! How the instruments differ from ours, and what goes wrong while a plan runs.

use std::sync::Mutex;

use fastrand::Rng;
use strum::VariantArray;

use super::verdicts::TAIL;
use super::wishes::Wish;
use crate::station::tests::*;

/// Each with the highest chance that it strikes a reply.
const LINE_FAULTS: [(Kind, f64); 13] = [
    (Kind::Echo, 1.0),
    (Kind::NoiseBefore, 1.0),
    (Kind::NoiseAfter, 1.0),
    (Kind::Pieces, 1.0),
    (Kind::Late, 0.25),
    (Kind::Duplicate, 0.5),
    (Kind::Stray, 0.5),
    (Kind::Flip, 0.25),
    (Kind::Cut, 0.25),
    (Kind::Silence, 0.25),
    (Kind::Exception, 0.1),
    (Kind::Dead, 0.01),
    (Kind::Unplug, 0.01),
];

const INSTRUMENT_FAULTS: [Kind; 15] = [
    Kind::LostStartReply,
    Kind::IgnoreStart,
    Kind::SlowStart,
    Kind::LowOutput,
    Kind::IgnoreStop,
    Kind::EarlyStop,
    Kind::Restart,
    Kind::FalsePass,
    Kind::Nan,
    Kind::NoRatio,
    Kind::UnknownStatus,
    Kind::UnknownVerdict,
    Kind::DropSetting,
    Kind::Flicker,
    Kind::SingleReads,
];

const SPECIMENS: [Specimen; 5] = [Specimen::Good, Specimen::Good, Specimen::Good, Specimen::Mixed, Specimen::Bad];
/// How many instrument faults a plan meets, and how many mishaps: one of these, at random.
const HOW_MANY: [usize; 4] = [0, 0, 1, 2];
const INSTRUMENT_FAULT_CHANCE: f64 = 0.6;
/// How many variants a bench's instruments are: one of these, at random.
const HOW_MANY_VARIANTS: [usize; 5] = [0, 1, 1, 2, 3];
/// About how long the procedure takes around each test, in seconds.
const OVERHEAD: f64 = 0.3;

/// A time in which the station's thread stood still.
#[derive(Debug, Clone, Copy)]
pub struct Pause {
    pub began: Moment,
    pub length: Duration,
    /// If not, only the calendar moved.
    pub stops_clock: bool,
}

/// What has been armed for one plan, and what of it has happened.
#[derive(Default)]
pub struct Day {
    stop_key: StopKey,
    pauses: Arc<Mutex<Vec<Pause>>>,
    pub has_panel_start: bool,
}

impl Day {
    pub fn stop_key(&self) -> Option<Moment> {
        self.stop_key.get().copied()
    }

    pub fn press_stop_key(&self, rig: &Rig) {
        self.stop_key.get_or_init(|| rig.now());
        rig.controls.stop();
    }

    pub fn pauses(&self) -> Vec<Pause> {
        self.pauses.lock().unwrap().clone()
    }
}

/// Makes the instruments some of the variants that they could be. A tail comes more often, since it hides the most.
pub fn vary(rig: &Rig, rng: &mut Rng) -> Vec<Variant> {
    let mut variants = Vec::new();
    let count = rng.choice(HOW_MANY_VARIANTS).unwrap();
    while variants.len() < count {
        let variant = if rng.u8(..10) == 0 { Variant::DischargeTail } else { *rng.choice(Variant::VARIANTS).unwrap() };
        if !variants.contains(&variant) && rig.bus().vary(variant) {
            variants.push(variant);
        }
    }
    variants
}

pub fn choose_unit(rig: &Rig, rng: &mut Rng) {
    rig.bus().set_unit(rng.choice(SPECIMENS).unwrap());
}

/// Arms faults and mishaps for a plan.
pub fn spoil_the_day(rig: &Rig, rng: &mut Rng, wishes: &[Wish], variants: &[Variant]) -> Day {
    for _ in 0..rng.usize(..4) {
        let (kind, most) = rng.choice(LINE_FAULTS).unwrap();
        // A fault that the line can bear in every reply is there in every reply half of the time.
        let chance = if most == 1.0 { (rng.f64() * 2.0).min(1.0) } else { most * rng.f64() };
        rig.bus().inject(Injection::random(kind, chance));
    }
    for _ in 0..rng.choice(HOW_MANY).unwrap() {
        let kind = rng.choice(INSTRUMENT_FAULTS).unwrap();
        // Where a reading is misread, the instrument's own verdict is all that keeps a bad unit from passing.
        let is_misread = variants.contains(&Variant::HighWordFirst) || variants.contains(&Variant::BaseUnits);
        if kind != Kind::FalsePass || !is_misread {
            rig.bus().inject(Injection::random(kind, INSTRUMENT_FAULT_CHANCE));
        }
    }
    let mut day = Day::default();
    for _ in 0..rng.choice(HOW_MANY).unwrap() {
        arm_mishap(rig, rng, wishes, &mut day);
    }
    day
}

fn arm_mishap(rig: &Rig, rng: &mut Rng, wishes: &[Wish], day: &mut Day) {
    let length: f64 = wishes.iter().map(|wish| wish.seconds + OVERHEAD).sum();
    let anywhere = rng.f64() * length;
    // Most can go wrong about the start and the end, so half of the mishaps fall there.
    let at = rng.choice([anywhere, anywhere, anywhere % 0.5, length - anywhere / 8.0]).unwrap();
    let address = rng.choice(wishes).unwrap().address;
    let gap = rng.f64() * 6.0;
    let clock = rig.clock.clone();
    let stop_key = day.stop_key.clone();
    match rng.u8(..10) {
        0 | 1 => rig.after(at, move |_, _, controls| {
            stop_key.get_or_init(|| clock.now());
            controls.stop();
        }),
        2 => rig.after(at, move |bus, now, _| bus.press_stop(now, address)),
        3 => {
            // The stop that is hardest to tell: in the first test's last moments, or so that a tail would end on time.
            let Wish { address, seconds, .. } = wishes[0];
            let early = rng.choice([0.0, TAIL]).unwrap() + rng.f64() * 0.2;
            rig.during_next_test((seconds - early).max(0.0), move |bus, now, _| bus.press_stop(now, address));
        }
        4 => rig.after(at, move |bus, now, _| bus.restart(now, address)),
        5 => rig.after(at, move |bus, now, _| bus.unplug(now, secs(gap))),
        6 => {
            rig.after(at, move |bus, now, _| bus.pull_cable(now, address));
            rig.after(at + gap, move |bus, now, _| bus.plug_cable(now, address));
        }
        7 => {
            day.has_panel_start = true;
            if rng.bool() {
                rig.after(at, move |bus, now, _| bus.press_start(now, address));
            } else {
                rig.after(at, move |bus, now, _| bus.press_start_that_needs_no_answer(now, address));
            }
        }
        _ => arm_freeze(rig, rng, at, secs(2.0 * gap), day),
    }
}

fn arm_freeze(rig: &Rig, rng: &mut Rng, at: f64, length: Duration, day: &Day) {
    let freeze = rng.choice([Freeze::Program(length), Freeze::Computer(length), Freeze::OnlyCalendar(length)]).unwrap();
    let stops_clock = !matches!(freeze, Freeze::OnlyCalendar(_));
    let pauses = day.pauses.clone();
    let clock = rig.clock.clone();
    rig.after(at, move |_, _, _| pauses.lock().unwrap().push(Pause { began: clock.now(), length, stops_clock }));
    rig.freeze(at, freeze);
}
