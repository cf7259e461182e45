//! Random plans on random bad days, checked against what the simulated instruments truly did.

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock};

use fastrand::Rng;

use super::*;
use crate::quantity::Measurement::{self, Current, Dar, Resistance};
use crate::sim::{Ending, Method, Starter};

/// The plans that one seed runs on one station, so that each meets what the last left behind.
const PLANS_A_SEED: u64 = 5;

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

/// A step as text, and what that text means, worked out here and not by the plan's reader.
#[derive(Debug)]
struct Wish {
    text: String,
    address: u8,
    method: Method,
    output: f64,
    seconds: f64,
    measurement: Measurement,
    limits: std::ops::RangeInclusive<f64>,
}

fn wish(rng: &mut Rng, profile: &str, address: u8) -> Wish {
    let (time, volts) = (f64::from(rng.u8(3..=30)) / 10.0, f64::from(rng.u16(5..=10)) * 100.0);
    // Some limits lie within the scatter of good units.
    let (most, least) = (rng.choice([0.0007, 0.005]).unwrap(), rng.choice([1e8, 1e8, 6e8]).unwrap());
    let timed = format!("voltage = '{volts} V'\ntime = '{time} s'");
    let (leak, insulate) = (format!("{timed}\nmax_current = '{most} A'"), format!("min_resistance = '{least} Ω'"));
    let channel = format!("voltage = '250 V'\nchannels = [{}]", rng.u8(1..=2));
    let bond = format!("current = '25 A'\ntime = '{time} s'\nmax_resistance = '0.115 Ω'");
    let (below, above, ac) = (0.0..=most, least..=f64::INFINITY, Method::AcWithstand { hertz: 50.0 });
    let (test, keys, method, output, seconds, measurement, limits) = match (profile, rng.u8(..6)) {
        ("cht9922", 0..3) => ("ac_withstand", leak, ac, volts, time + 0.5, Current, below),
        ("cht9922", 3) => ("dc_withstand", leak, Method::DcWithstand, volts, time + 0.5, Current, below),
        ("cht9922", _) => {
            ("insulation", format!("{timed}\n{insulate}"), Method::Insulation, volts, time + 0.5, Resistance, above)
        }
        ("analyzer6", 0..2) => ("withstand", leak, ac, volts, time, Current, below),
        ("analyzer6", 2..4) => ("ground_bond", bond, Method::GroundBond, 25.0, time, Resistance, 0.0..=0.115),
        ("analyzer6", _) => {
            ("insulation", format!("{timed}\n{insulate}"), Method::Insulation, volts, time, Resistance, above)
        }
        (_, 0) => {
            ("dar", format!("{channel}\nmin_dar = 1.25"), Method::Insulation, 250.0, 61.0, Dar, 1.25..=f64::INFINITY)
        }
        _ => ("insulation", format!("{channel}\n{insulate}"), Method::Insulation, 250.0, 20.0, Resistance, above),
    };
    let text = format!("[[step]]\ndevice = '{profile}'\ntest = '{test}'\n{keys}\n");
    Wish { text, address, method, output, seconds, measurement, limits }
}

/// One to four steps. A channel's test is long, so it ends the plan.
fn wishes(rng: &mut Rng, bench: &Bench) -> Vec<Wish> {
    let testers: Vec<_> = bench.instruments.iter().filter(|instrument| instrument.profile.tester.is_some()).collect();
    let (mut wishes, count) = (Vec::<Wish>::new(), rng.usize(1..=4));
    while wishes.len() < count && wishes.last().is_none_or(|last| last.seconds < 20.0) {
        let instrument = rng.choice(&testers).unwrap();
        wishes.push(wish(rng, &instrument.name, instrument.address.0));
    }
    wishes
}

/// Arms faults and mishaps for a plan. Returns where the moment of a press of the stop key will be noted.
fn spoil_the_day(rig: &Rig, rng: &mut Rng, wishes: &[Wish]) -> Arc<OnceLock<Moment>> {
    rig.bus().set_unit(
        rng.choice([Specimen::Good, Specimen::Good, Specimen::Good, Specimen::Mixed, Specimen::Bad]).unwrap(),
    );
    for _ in 0..rng.usize(..4) {
        let (kind, most) = rng.choice(LINE_FAULTS).unwrap();
        rig.bus().inject(Injection::random(kind, (most * rng.f64() * if most == 1.0 { 2.0 } else { 1.0 }).min(1.0)));
    }
    for _ in 0..rng.choice([0, 0, 1, 2]).unwrap() {
        rig.bus().inject(Injection::random(rng.choice(INSTRUMENT_FAULTS).unwrap(), 0.6));
    }
    let (pressed, length) = (Arc::new(OnceLock::new()), wishes.iter().map(|wish| wish.seconds + 0.3).sum::<f64>());
    for _ in 0..rng.choice([0, 0, 1, 2]).unwrap() {
        // Most can go wrong about the start and the end.
        let at = rng.f64() * length;
        let at = rng.choice([at, at, at % 0.5, length - at / 8.0]).unwrap();
        let (address, gap) = (rng.choice(wishes).unwrap().address, rng.f64() * 6.0);
        let (pressed, clock) = (pressed.clone(), rig.clock.clone());
        match rng.u8(..6) {
            0 | 1 => rig.after(at, move |_, _, controls| {
                pressed.get_or_init(|| clock.now());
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
    pressed
}

/// Holds a step's pass to the truth. Says whether the test was stopped at the instrument in its last moments.
fn check_pass(wish: &Wish, step: &crate::record::StepResult, test: Option<&sim::Test>) -> Result<bool, &'static str> {
    let test = test.ok_or("false pass: no such test was run")?;
    let settings = &test.settings;
    if (test.address, settings.method, settings.output) != (wish.address, wish.method, wish.output)
        || settings.length().is_none_or(|length| (length.as_secs_f64() - wish.seconds).abs() > 1e-6)
    {
        return Err("false pass: another test was run");
    }
    let truth = match wish.measurement {
        Current => test.readings.current,
        Dar => test.readings.dar,
        _ => test.readings.resistance,
    };
    let shown = step.readings.iter().find(|reading| reading.measurement == wish.measurement);
    let shown = shown.and_then(|reading| reading.value.number()).ok_or("false pass: no reading")?.to_f64();
    let lasted = (test.ended.ok_or("false pass: still running")? - test.began).as_secs_f64();
    // A register holds four digits at least.
    let is_own = (shown / truth - 1.0).abs() < 1e-3;
    match test.ending {
        Some(Ending::Whole) if !test.passed() || !wish.limits.contains(&shown) => Err("false pass: outside the limits"),
        Some(Ending::Whole) if !is_own => Err("false pass: not this unit's reading"),
        Some(Ending::Whole) => Ok(false),
        // Contact can be lost for 2 s, unnoticed and with a timeout on top.
        Some(_) if !is_own && lasted < wish.seconds - 2.5 => Err("false pass: the last unit's reading"),
        // What the registers cannot show: see "A stop in the last moments" in docs/safety.md.
        Some(Ending::PanelStop) if lasted >= wish.seconds * 0.9 - 0.15 => Ok(true),
        _ => Err("false pass: the test did not last its time"),
    }
}

/// Runs one plan. Returns what it came to, or the promise that was broken.
fn one_plan(rig: &mut Rig, rng: &mut Rng) -> Result<&'static str, String> {
    let wishes = wishes(rng, &rig.bench);
    let on_fail = rng.choice(["stop", "continue"]).unwrap();
    let plan = format!("on_fail = '{on_fail}'\n{}", wishes.iter().map(|wish| &*wish.text).collect::<String>());
    let addresses: Vec<u8> = rig.bench.instruments.iter().map(|instrument| instrument.address.0).collect();
    let start_frames = |rig: &Rig| addresses.iter().map(|&address| rig.bus().start_frames(address)).sum::<usize>();
    let (tests_before, starts_before) = (rig.tests().len(), start_frames(rig));
    let (pressed, job, confirmation) = (spoil_the_day(rig, rng, &wishes), rig.job(&plan), rig.controls.confirm());
    let programs: Vec<usize> = job.plan.cycles.iter().map(|cycle| cycle.steps[0].number).collect();
    if rng.u8(..20) == 0 {
        pressed.get_or_init(|| rig.now());
        rig.controls.stop();
    }
    let run = rig.station.run(job, confirmation).ok().map(|view| view.run);
    let (ended, reported) = (rig.now(), rig.station.snapshot().stopping);
    let broken = |what: &str| Err(format!("{what}\n{plan}{:?}", run.as_ref().map(|run| &run.outcome)));
    let is_reported = |test: &sim::Test| reported.iter().any(|output| addresses[output.device] == test.address);
    if rig.tests().iter().any(|test| test.ended.is_none() && !is_reported(test)) {
        return broken("output was left on, and not reported");
    }
    if pressed.get().is_some_and(|&pressed| ended > pressed + secs(6.0)) {
        return broken("the run went on after a stop");
    }

    // The line is mended, and the console's loop goes on.
    rig.forget_acts();
    rig.bus().clear_faults();
    addresses.iter().for_each(|&address| rig.bus().plug_cable(ended, address));
    while rig.station.outputs.has_unconfirmed() && rig.now() < ended + secs(10.0) {
        rig.serve(0.1);
    }
    if rig.is_live() || rig.station.outputs.has_unconfirmed() {
        return broken("output was not stopped on contact");
    }
    rig.serve(rng.f64() * 0.5);
    // Neither of these is a test's start, confirmed or not.
    let device = InstrumentId::at(rng.usize(..addresses.len()));
    let _ = rig.station.command(device, "start", Some(&rig.controls.confirm()));
    let _ = rig.station.write(device, &pairs("repeat=1s"), Some(&rig.controls.confirm()));

    let tests = rig.tests().split_off(tests_before);
    // A start frame is under way for 15 ms at most.
    let allowed_until = pressed.get().map_or(ended, |&pressed| ended.min(pressed + millis(15)));
    if tests.iter().any(|test| test.by == Starter::Repeat || (test.by == Starter::Host && test.began > allowed_until)) {
        return broken("a start without a confirmation");
    }
    let steps = run.as_ref().map_or(&[][..], |run| &run.steps);
    let tried = steps.iter().filter(|step| step.verdict != Verdict::Skipped && programs.contains(&step.number));
    if start_frames(rig) - starts_before > tried.count() {
        return broken("a second start");
    }
    let Some(run) = &run else { return Ok("refused") };
    let mut is_cut_short = false;
    for (at, step) in steps.iter().enumerate().filter(|(_, step)| step.verdict == Verdict::Pass) {
        match check_pass(&wishes[at], step, tests.get(at)) {
            Ok(cut_short) => is_cut_short |= cut_short,
            Err(what) => return broken(&format!("{what}, in step {}: {:?}", step.number, tests.get(at))),
        }
    }
    match verdict(run) {
        Verdict::Pass if step_verdicts(run) != vec![Verdict::Pass; wishes.len()] => {
            broken("false pass: not every step")
        }
        Verdict::Pass if is_cut_short => Ok("pass, stopped in its last moments"),
        Verdict::Error if !reported.is_empty() => Ok("error, stop unconfirmed"),
        verdict => Ok(verdict.name()),
    }
}

fn soak(plans: u64) -> BTreeMap<&'static str, u64> {
    let fast = Bench { baud: Some(38_400), ..bench(&ALL_FOUR) };
    let (hipot, analyzer) = (bench(&["cht9922"]), bench(&["analyzer6"]));
    let benches = [
        &hipot,
        &hipot,
        &analyzer,
        &analyzer,
        &bench(&["etcr3580"]),
        &bench(&["etcr3580-bt"]),
        &bench(&ALL_FOUR),
        &fast,
    ];
    let (counts, seeds) = (Mutex::new(BTreeMap::new()), Mutex::new(0..plans / PLANS_A_SEED));
    let next_seed = || seeds.lock().unwrap().next();
    let work = || {
        while let Some(seed) = next_seed() {
            let mut rng = Rng::with_seed(seed);
            let mut rig = Rig::on(rng.choice(benches).unwrap().clone(), seed);
            for plan in 1..=PLANS_A_SEED {
                let outcome = one_plan(&mut rig, &mut rng).unwrap_or_else(|broken| {
                    *seeds.lock().unwrap() = 0..0;
                    panic!("plan {}: {broken}", seed * PLANS_A_SEED + plan)
                });
                *counts.lock().unwrap().entry(outcome).or_default() += 1;
            }
        }
    };
    // Each seed stands alone, so the counts do not depend on the number of threads.
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(work)));
    let counts = counts.into_inner().unwrap();
    println!("{counts:?}");
    // A station that passed nothing would keep every other promise.
    assert!(
        counts["pass"] > plans / 10 && ["fail", "aborted", "error"].iter().all(|verdict| counts[verdict] > plans / 20)
    );
    counts
}

#[test]
fn every_promise_holds_for_150_random_plans() {
    assert_eq!(soak(150).values().sum::<u64>(), 150);
}

#[test]
#[ignore = "takes minutes"]
fn soak_of_10000_random_plans() {
    assert_eq!(soak(10_000).values().sum::<u64>(), 10_000);
}
