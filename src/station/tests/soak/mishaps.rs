//! What goes wrong while a plan runs.

use fastrand::Rng;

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

const INSTRUMENT_FAULTS: [Kind; 13] = [
    Kind::LostStartReply,
    Kind::IgnoreStart,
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
/// About how long the procedure takes around each test, in seconds.
const OVERHEAD: f64 = 0.3;

/// Chooses the unit, and arms faults and mishaps for a plan.
pub fn spoil_the_day(rig: &Rig, rng: &mut Rng, wishes: &[Wish]) -> StopKey {
    rig.bus().set_unit(rng.choice(SPECIMENS).unwrap());
    for _ in 0..rng.usize(..4) {
        let (kind, most) = rng.choice(LINE_FAULTS).unwrap();
        // A fault that the line can bear in every reply is there in every reply half of the time.
        let chance = if most == 1.0 { (rng.f64() * 2.0).min(1.0) } else { most * rng.f64() };
        rig.bus().inject(Injection::random(kind, chance));
    }
    for _ in 0..rng.choice(HOW_MANY).unwrap() {
        rig.bus().inject(Injection::random(rng.choice(INSTRUMENT_FAULTS).unwrap(), INSTRUMENT_FAULT_CHANCE));
    }
    let stop_key = StopKey::default();
    for _ in 0..rng.choice(HOW_MANY).unwrap() {
        arm_mishap(rig, rng, wishes, stop_key.clone());
    }
    stop_key
}

fn arm_mishap(rig: &Rig, rng: &mut Rng, wishes: &[Wish], stop_key: StopKey) {
    let length: f64 = wishes.iter().map(|wish| wish.seconds + OVERHEAD).sum();
    let anywhere = rng.f64() * length;
    // Most can go wrong about the start and the end, so half of the mishaps fall there.
    let at = rng.choice([anywhere, anywhere, anywhere % 0.5, length - anywhere / 8.0]).unwrap();
    let address = rng.choice(wishes).unwrap().address;
    let gap = rng.f64() * 6.0;
    let clock = rig.clock.clone();
    match rng.u8(..6) {
        0 | 1 => rig.after(at, move |_, _, controls| {
            stop_key.get_or_init(|| clock.now());
            controls.stop();
        }),
        2 => rig.after(at, move |bus, now, _| bus.press_stop(now, address)),
        3 => rig.after(at, move |bus, now, _| bus.restart(now, address)),
        4 => rig.after(at, move |bus, now, _| bus.unplug(now, secs(gap))),
        _ => {
            rig.after(at, move |bus, now, _| bus.pull_cable(now, address));
            rig.after(at + gap, move |bus, now, _| bus.plug_cable(now, address));
        }
    }
}
