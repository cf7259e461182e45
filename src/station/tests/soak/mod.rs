//! Random plans on random bad days, checked against what the simulated instruments truly did.

mod mishaps;
mod promises;
mod wishes;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use fastrand::Rng;
use promises::TruePass;
use wishes::Wish;

use super::*;

/// The plans that one seed runs on one station, so that each meets what the last left behind.
const PLANS_A_SEED: u64 = 5;

/// How many plans ended in each way.
type Counts = BTreeMap<&'static str, u64>;

/// One plan, and what came of running it.
struct Attempt {
    wishes: Vec<Wish>,
    plan: Arc<Plan>,
    /// `None` if it was refused.
    run: Option<Arc<Run>>,
    stop_key: Option<Moment>,
    /// What the instruments had done before it.
    tests_before: usize,
    start_frames_before: usize,
}

fn attempt(rig: &mut Rig, rng: &mut Rng) -> Attempt {
    let wishes = wishes::wishes(rng, &rig.bench);
    let on_fail = rng.choice(["stop", "continue"]).unwrap();
    let steps: String = wishes.iter().map(|wish| wish.text.as_str()).collect();
    let job = rig.job(&format!("on_fail = '{on_fail}'\n{steps}"));
    let plan = job.plan.clone();
    let tests_before = rig.tests().len();
    let start_frames_before = start_frames(rig);
    let stop_key = mishaps::spoil_the_day(rig, rng, &wishes);
    let confirmation = rig.controls.confirm();
    if rng.u8(..20) == 0 {
        stop_key.get_or_init(|| rig.now());
        rig.controls.stop();
    }
    let run = rig.station.run(job, confirmation).ok().map(|view| view.run);
    Attempt { wishes, plan, run, stop_key: stop_key.get().copied(), tests_before, start_frames_before }
}

/// Call this as soon as the attempt has ended. Returns what it came to, or the promise that was broken.
fn check(rig: &mut Rig, rng: &mut Rng, attempt: &Attempt) -> Result<&'static str, String> {
    let ended = rig.now();
    let unconfirmed = rig.station.snapshot().stopping;
    promises::no_output_is_left_on_unreported(rig, &unconfirmed)?;
    promises::a_stop_ends_the_run(attempt.stop_key, ended)?;
    promises::output_is_stopped_on_contact(rig)?;
    rig.serve(rng.f64() * 0.5);
    try_to_energize_without_a_run(rig, rng);

    let tests = rig.tests().split_off(attempt.tests_before);
    promises::every_start_was_confirmed(&tests, attempt.stop_key, ended)?;
    let starts = start_frames(rig) - attempt.start_frames_before;
    let Some(run) = &attempt.run else {
        promises::no_start_was_repeated(starts, &attempt.plan, &[])?;
        return Ok("refused");
    };
    promises::no_start_was_repeated(starts, &attempt.plan, &run.steps)?;
    let truth = promises::no_pass_is_false(&attempt.wishes, run, &tests)?;
    Ok(match verdict(run) {
        Verdict::Pass if truth == TruePass::StoppedInLastMoments => "pass, stopped in its last moments",
        Verdict::Error if !unconfirmed.is_empty() => "error, stop unconfirmed",
        verdict => verdict.name(),
    })
}

/// The guard must refuse both of these, confirmed though they are. If it does not, the simulator's log shows a start.
fn try_to_energize_without_a_run(rig: &mut Rig, rng: &mut Rng) {
    let device = InstrumentId::at(rng.usize(..rig.bench.instruments.len()));
    let _ = rig.station.command(device, "start", Some(&rig.controls.confirm()));
    let _ = rig.station.write(device, &pairs("repeat=1s"), Some(&rig.controls.confirm()));
}

/// How many start frames all the instruments have heard.
fn start_frames(rig: &Rig) -> usize {
    rig.bench.instruments.iter().map(|instrument| rig.bus().start_frames(instrument.address.0)).sum()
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
        for plan in 1..=PLANS_A_SEED {
            let attempt = attempt(&mut rig, &mut rng);
            match check(&mut rig, &mut rng, &attempt) {
                Ok(outcome) => *counts.lock().unwrap().entry(outcome).or_default() += 1,
                Err(broken) => {
                    *seeds.lock().unwrap() = 0..0;
                    let text = attempt.plan.text.as_deref().unwrap_or_default();
                    let outcome = attempt.run.as_ref().map(|run| &run.outcome);
                    panic!("plan {}: {broken}\n{text}{outcome:?}", seed * PLANS_A_SEED + plan);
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
    assert!(counts["pass"] > plans / 10);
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
