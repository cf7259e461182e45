//! Random plans on random bad days, checked against what the simulated instruments truly did.

mod mishaps;
mod promises;
mod verdicts;
mod wishes;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use fastrand::Rng;
use mishaps::Day;
use verdicts::{Case, TruePass};
use wishes::Wish;

use super::*;
use crate::sim::{Heard, Place};

/// The plans that one seed runs on one station, so that each meets what the last left behind.
const PLANS_A_SEED: u64 = 5;
/// Of so many seeds, one has only good days: its instruments may be variants, but nothing goes wrong.
const SEEDS_A_GOOD_ONE: u64 = 4;

/// How many plans ended in each way.
type Counts = BTreeMap<&'static str, u64>;

/// What holds for all the plans of one seed.
struct Scene {
    variants: Vec<Variant>,
    has_good_days: bool,
    /// The seed of the one plan that every unit gets, as on a production line. Otherwise each gets another.
    one_plan: Option<u64>,
}

/// One plan, and what came of running it.
struct Attempt {
    wishes: Vec<Wish>,
    plan: Arc<Plan>,
    /// `None` if it was refused.
    run: Option<Arc<Run>>,
    day: Day,
    began: Moment,
    /// When each step's result was stored.
    stored: Vec<Moment>,
}

fn attempt(rig: &mut Rig, rng: &mut Rng, scene: &Scene) -> Attempt {
    let plan_seed = scene.one_plan.unwrap_or_else(|| rng.u64(..));
    let wishes = wishes::wishes(&mut Rng::with_seed(plan_seed), &rig.bench);
    let on_fail = rng.choice(["stop", "continue"]).unwrap();
    let steps: String = wishes.iter().map(|wish| wish.text.as_str()).collect();
    let job = rig.job(&format!("on_fail = '{on_fail}'\n{steps}"));
    let plan = job.plan.clone();
    let began = rig.now();
    rig.seen().entries.clear();
    mishaps::choose_unit(rig, rng);
    let day =
        if scene.has_good_days { Day::default() } else { mishaps::spoil_the_day(rig, rng, &wishes, &scene.variants) };
    let confirmation = rig.controls.confirm();
    if !scene.has_good_days && rng.u8(..20) == 0 {
        day.press_stop_key(rig);
    }
    let run = rig.station.run(job, confirmation).ok().map(|view| view.run);
    let stored =
        rig.seen().entries.iter().filter(|(_, entry)| matches!(entry, Entry::Step(_))).map(|(at, _)| *at).collect();
    Attempt { wishes, plan, run, day, began, stored }
}

/// Call this as soon as the attempt has ended. Returns what it came to, or the promise that was broken.
fn check(rig: &mut Rig, rng: &mut Rng, scene: &Scene, attempt: &Attempt) -> Result<&'static str, String> {
    let ended = rig.now();
    let day = &attempt.day;
    let unconfirmed = rig.station.snapshot().stopping;
    promises::no_output_is_left_on_unreported(rig, &unconfirmed)?;
    promises::a_stop_ends_the_run(day, ended)?;
    promises::output_is_stopped_on_contact(rig, day)?;
    rig.serve(rng.f64() * 0.5);
    try_to_energize_without_a_run(rig, rng);

    let mut tests = rig.tests();
    tests.retain(|test| test.began >= attempt.began);
    let heard = heard_since(rig, attempt.began);
    promises::every_start_was_confirmed(&heard, &tests, day, ended)?;
    promises::only_stops_were_written_beside_our_output(&heard, &tests)?;
    let Some(run) = &attempt.run else {
        promises::no_start_was_repeated(&heard, &attempt.plan, &[])?;
        return Ok("refused");
    };
    promises::no_start_was_repeated(&heard, &attempt.plan, &run.steps)?;
    let cases = cases(attempt, run, &tests, scene);
    let truth = verdicts::no_pass_is_false(&cases, run, day)?;
    if scene.has_good_days {
        if verdicts::no_good_unit_is_rejected(&cases)? {
            return Ok("good day: rejected for want of its own profile");
        }
        return Ok(if verdict(run) == Verdict::Pass { "good day: pass" } else { "good day: fail" });
    }
    Ok(match verdict(run) {
        Verdict::Pass if truth == TruePass::LowOutput => "pass, at a low output that the tester does not report",
        Verdict::Pass if truth == TruePass::StoppedWithOwnReading => "pass, stopped late with its own reading",
        Verdict::Pass if truth == TruePass::StoppedOverOldResult => "pass, stopped on time over an old result",
        Verdict::Error if !unconfirmed.is_empty() => "error, stop unconfirmed",
        verdict => verdict.name(),
    })
}

/// Gives each step the tests that began in its place, after the cycle before it was stored and before it was.
fn cases<'a>(attempt: &'a Attempt, run: &'a Run, tests: &'a [sim::Test], scene: &Scene) -> Vec<Case<'a>> {
    let mut cases = Vec::new();
    for (index, (cycle, planned)) in attempt.plan.steps().enumerate() {
        let wish = &attempt.wishes[index];
        let step = &run.steps[index];
        let first_of_cycle = cycle.steps[0].number - 1;
        let from = first_of_cycle.checked_sub(1).map_or(attempt.began, |before| attempt.stored[before]);
        let mut tests: Vec<&sim::Test> = tests.iter().filter(|test| test.address == wish.address).collect();
        tests.retain(|test| (from..=attempt.stored[index]).contains(&test.began));
        tests.retain(|test| match test.place {
            Place::Channel(slot) | Place::Step(slot) => slot == usize::from(planned.slot),
            Place::Group(_) => true,
        });
        let mut variants = scene.variants.clone();
        variants.retain(|variant| variant.models().iter().any(|model| model.name() == step.device));
        cases.push(Case { wish, step, tests, variants });
    }
    cases
}

/// The guard must refuse both of these, confirmed though they are. If it does not, the simulator's log shows a start.
fn try_to_energize_without_a_run(rig: &mut Rig, rng: &mut Rng) {
    let device = InstrumentId::at(rng.usize(..rig.bench.instruments.len()));
    let _ = rig.station.command(device, "start", Some(&rig.controls.confirm()));
    let _ = rig.station.write(device, &pairs("repeat=1s"), Some(&rig.controls.confirm()));
}

/// What all the instruments have heard.
fn heard_since(rig: &Rig, moment: Moment) -> Vec<Heard> {
    let mut heard = Vec::new();
    for instrument in &rig.bench.instruments {
        heard.extend(rig.bus().requests(instrument.address.0).into_iter().filter(|request| request.at >= moment));
    }
    heard
}

/// A seed picks one of these. Those whose tests are short come twice.
fn benches() -> Vec<Bench> {
    vec![
        bench(&["cht9922"]),
        bench(&["cht9922"]),
        bench(&["analyzer6"]),
        bench(&["analyzer6"]),
        bench(&["etcr3580"]),
        bench(&["etcr3580-bt"]),
        bench(&ALL_FOUR),
        Bench { baud: Some(38_400), ..bench(&ALL_FOUR) },
    ]
}

/// Takes seeds until there are none left. When a promise is broken, it leaves none for the other threads either.
fn work(benches: &[Bench], seeds: &Mutex<Range<u64>>, counts: &Mutex<Counts>) {
    loop {
        let Some(seed) = seeds.lock().unwrap().next() else { return };
        let mut rng = Rng::with_seed(seed);
        let mut rig = Rig::on(rng.choice(benches).unwrap().clone(), seed);
        let one_plan = if rng.bool() { Some(rng.u64(..)) } else { None };
        let scene =
            Scene { variants: mishaps::vary(&rig, &mut rng), has_good_days: seed % SEEDS_A_GOOD_ONE == 0, one_plan };
        for plan in 1..=PLANS_A_SEED {
            let attempt = attempt(&mut rig, &mut rng, &scene);
            match check(&mut rig, &mut rng, &scene, &attempt) {
                Ok(outcome) => *counts.lock().unwrap().entry(outcome).or_default() += 1,
                Err(broken) => {
                    let text = attempt.plan.text.as_deref().unwrap_or_default();
                    let outcome = attempt.run.as_ref().map(|run| &run.outcome);
                    let number = seed * PLANS_A_SEED + plan;
                    *seeds.lock().unwrap() = 0..0;
                    panic!("plan {number}, on {:?}: {broken}\n{text}{outcome:?}", scene.variants);
                }
            }
        }
    }
}

fn soak(plans: u64) -> Counts {
    let benches = benches();
    let seeds = Mutex::new(0..plans / PLANS_A_SEED);
    let counts = Mutex::new(Counts::new());
    // Each seed stands alone, so the counts do not depend on the number of threads.
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| work(&benches, &seeds, &counts));
        }
    });
    let counts = counts.into_inner().unwrap();
    println!("{counts:?}");
    // A station that passed nothing would keep every other promise.
    assert!(counts["pass"] > plans / 20 && counts["good day: pass"] > plans / 20);
    for verdict in ["fail", "aborted", "error"] {
        assert!(counts[verdict] > plans / 20);
    }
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
