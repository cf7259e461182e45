//! Each proof against a table of observations. A case ends as `HOLDS`, or with a verdict and words from its reason.

use std::sync::{Arc, LazyLock};

use super::*;
use crate::clock::millis;
use crate::plan::Verdict::{Aborted, Error, Fail, Measured};
use crate::profile::Profile;
use crate::quantity::Limits;
use crate::quantity::Measurement::{Current, Resistance, Voltage};
use crate::quantity::Value::{Invalid, NoReading, OverRange, Unknown};

type Expected = Option<(Verdict, &'static str)>;
const HOLDS: Expected = None;

/// A test of 2 s.
const DUE: Due = Due { full: millis(2000), least: millis(1800), on_time: millis(1960)..=millis(2040) };

static CHT9922: LazyLock<Arc<Profile>> = LazyLock::new(|| Profile::load("cht9922", None).unwrap());

#[track_caller]
fn check<T>(case: &str, result: Result<T, Flaw>, expected: Expected) {
    match (result, expected) {
        (Ok(_), None) => {}
        (Err(flaw), Some((verdict, words))) => {
            assert_eq!(flaw.verdict(), verdict, "{case}");
            assert!(flaw.text().en.contains(words), "{case}: {flaw}");
        }
        (result, _) => panic!("{case}: {:?}, not {expected:?}", result.err()),
    }
}

fn point(name: &str) -> &'static Point {
    CHT9922.point(CHT9922.find(name).unwrap())
}

fn quantity(text: &str) -> Quantity {
    Quantity::parse_any(text).unwrap()
}

fn number(text: &str) -> Value {
    Value::Number(quantity(text))
}

/// With no slack.
fn timing(seen: Option<u64>, at_most: u64) -> Timing {
    Timing { seen: seen.map(millis), slack: Duration::ZERO, blind_slack: Duration::ZERO, at_most: millis(at_most) }
}

/// Reads that were all answered put its length between these.
fn watched(seen: u64, at_most: u64) -> Timing {
    Timing { slack: millis(at_most - seen), ..timing(Some(seen), at_most) }
}

/// The same, with replies lost in the time that was not seen.
fn half_blind(seen: u64, at_most: u64) -> Timing {
    Timing { blind_slack: millis(150), ..timing(Some(seen), at_most) }
}

fn reading(measurement: Measurement, value: Value, min: Option<&str>, max: Option<&str>) -> Reading {
    Reading { measurement, value, limits: Limits { min: min.map(quantity), max: max.map(quantity) }, raw: Vec::new() }
}

fn expectation(name: &str, found: Value, wanted: &str) -> Expectation<'static> {
    Expectation { point: point(name), found, wanted: number(wanted) }
}

#[test]
fn a_test_must_be_seen_running() {
    for (case, timing, expected) in [
        ("seen", timing(Some(2000), 2050), HOLDS),
        ("seen for a moment", timing(Some(0), 2050), HOLDS),
        ("never seen", timing(None, 2050), Some((Error, "never seen running"))),
    ] {
        check(case, seen_running(timing), expected);
    }
}

#[test]
fn a_test_must_run_its_time() {
    for (case, timing, due, expected) in [
        ("all of it", timing(Some(2000), 2050), Some(DUE), HOLDS),
        ("just enough", timing(Some(1800), 1800), Some(DUE), HOLDS),
        ("known to be short", timing(Some(1799), 1799), Some(DUE), Some((Aborted, "ended after 1.8 s of 2 s"))),
        ("short and never seen", timing(None, 300), Some(DUE), Some((Aborted, "ended after 0.3 s of 2 s"))),
        ("too little seen", timing(Some(1799), 2500), Some(DUE), Some((Error, "only 1.8 s of 2 s"))),
        ("long enough but never seen", timing(None, 2500), Some(DUE), Some((Error, "never seen running"))),
        ("a slow line", watched(1400, 2100), Some(DUE), HOLDS),
        ("one reply lost", half_blind(1700, 2050), Some(DUE), HOLDS),
        ("many replies lost", half_blind(900, 2100), Some(DUE), Some((Error, "only 0.9 s of 2 s"))),
        ("it has no time to run", timing(Some(9000), 9000), None, Some((Aborted, "has no time to prove"))),
    ] {
        check(case, ran_its_time(timing, due.as_ref()), expected);
    }
}

#[test]
fn the_voltage_must_not_fall_early() {
    for (case, fell_after, expected) in [
        ("never seen to", None, HOLDS),
        ("at the end", Some(1800), HOLDS),
        ("before it", Some(1500), Some((Aborted, "ended after 1.5 s of 2 s"))),
    ] {
        check(case, output_stayed_on(fell_after.map(millis), &DUE), expected);
    }
}

#[test]
fn a_test_that_goes_straight_to_ready_must_run_its_whole_time() {
    for (case, ended_as, timing, expected) in [
        ("on time", Phase::Ready, watched(1900, 1960), HOLDS),
        ("late", Phase::Ready, watched(3400, 3500), HOLDS),
        ("early", Phase::Ready, watched(1890, 1950), Some((Aborted, "straight to ready after 1.89 s of 2 s"))),
        ("early, but finished", Phase::Finished, watched(1890, 1950), HOLDS),
    ] {
        check(case, ready_only_after_its_time(Some(ended_as), timing, &DUE), expected);
    }
}

#[test]
fn a_test_that_did_not_end_on_time_must_have_new_readings() {
    let early = Some((Aborted, "ac.max_current reads as it did before the start and the test took only 1.95 s"));
    let late = Some((Aborted, "the status said running for 2.05 s, not 2 s"));
    for (case, timing, before, after, expected) in [
        ("early, and changed", watched(1800, 1850), Some("1 mA"), "1.1 mA", HOLDS),
        ("late, and changed", watched(3400, 3500), Some("1 mA"), "1.1 mA", HOLDS),
        ("early, and unchanged", watched(1890, 1950), Some("1 mA"), "1 mA", early),
        ("early, and not read before", watched(1890, 1950), None, "1 mA", early),
        ("late, and unchanged", watched(2050, 2110), Some("1 mA"), "1 mA", late),
        ("just late enough", watched(1900, 1960), Some("1 mA"), "1 mA", HOLDS),
        ("just early enough", watched(2040, 2100), Some("1 mA"), "1 mA", HOLDS),
        ("on time, and not read before", watched(1970, 2030), None, "1 mA", HOLDS),
        ("perhaps on time", half_blind(1850, 2100), Some("1 mA"), "1 mA", Some((Error, "was not seen"))),
    ] {
        let changed =
            BeforeAndAfter { point: point("ac.voltage"), before: Some(NoReading), after: Some(number("1 kV")) };
        let tested =
            BeforeAndAfter { point: point("ac.max_current"), before: before.map(number), after: Some(number(after)) };
        check(case, readings_are_new(timing, &DUE, &[changed, tested]), expected);
    }
}

#[test]
fn a_second_read_must_agree() {
    for (case, second, expected) in [
        ("the same", number("1 mA"), HOLDS),
        ("another number", number("2 mA"), Some((Error, "ac.max_current read 1 mA, then 2 mA"))),
        ("cleared", NoReading, Some((Error, "ac.max_current read 1 mA, then –"))),
    ] {
        let points = [expectation("ac.voltage", number("1 kV"), "1 kV"), expectation("ac.max_current", second, "1 mA")];
        check(case, second_read_agrees(&points), expected);
    }
}

#[test]
fn the_status_must_still_be_finished() {
    let moved_on = Some((Error, "the CHT9922 was reset or restarted"));
    for (phase, expected) in [
        (Some(Phase::Finished), HOLDS),
        (Some(Phase::Ready), moved_on),
        (Some(Phase::Running), moved_on),
        (Some(Phase::Unknown), moved_on),
        (None, moved_on),
    ] {
        check(&format!("{phase:?}"), still_finished(phase, false, "CHT9922"), expected);
    }
    check("a pass may go to ready", still_finished(Some(Phase::Ready), true, "CHT9922"), HOLDS);
    check("but not on running", still_finished(Some(Phase::Running), true, "CHT9922"), moved_on);
}

#[test]
fn the_result_must_be_ours() {
    for (case, group, expected) in [
        ("our group", number("6"), HOLDS),
        ("another group", number("1"), Some((Error, "group reads 1, not 6"))),
        ("no group", NoReading, Some((Error, "group reads –, not 6"))),
    ] {
        let marks = [expectation("ac.voltage", number("1 kV"), "1 kV"), expectation("group", group, "6")];
        check(case, result_is_ours(&marks), expected);
    }
}

#[test]
fn an_instrument_that_gives_verdicts_must_say_pass() {
    let unknown = Some((Error, "neither pass nor fail"));
    for (own, of_step, of_program) in [
        (None, HOLDS, HOLDS),
        (Some(OwnVerdict::Pass), HOLDS, HOLDS),
        (Some(OwnVerdict::Fail(None)), Some((Fail, "reported FAIL")), Some((Fail, "FAIL for the whole program"))),
        (Some(OwnVerdict::Fail(Some(Text::of(&"arc")))), Some((Fail, "FAIL: arc")), Some((Fail, "FAIL: arc"))),
        (Some(OwnVerdict::Aborted(Text::of(&"stop"))), Some((Aborted, "short: stop")), Some((Aborted, "short: stop"))),
        (Some(OwnVerdict::Other(Text::of(&Unknown(7)))), unknown, unknown),
        (Some(OwnVerdict::Other(Text::of(&NoReading))), unknown, unknown),
    ] {
        let case = format!("{own:?}");
        check(&case, instrument_passes_step(own.as_ref(), "CHT9922"), of_step);
        check(&case, instrument_passes_program(own.as_ref(), "CHT9922"), of_program);
    }
}

#[test]
fn a_test_that_runs_on_into_unread_groups_is_only_measured() {
    for (case, runs_on, expected) in [("one group", false, HOLDS), ("linked", true, Some((Measured, "group")))] {
        check(case, every_step_is_known(runs_on), expected);
    }
}

#[test]
fn a_reading_must_be_a_number() {
    let unusable = Some((Error, "cannot be judged"));
    for (case, value, max, expected) in [
        ("a number", number("1 mA"), Some("5 mA"), HOLDS),
        ("over range", OverRange, Some("5 mA"), HOLDS),
        ("missing, with no limit", NoReading, None, HOLDS),
        ("missing, with a limit", NoReading, Some("5 mA"), Some((Fail, "was not measured"))),
        ("NaN", Invalid, Some("5 mA"), unusable),
        ("NaN, with no limit", Invalid, None, unusable),
        ("in another unit", number("1 V"), Some("5 mA"), unusable),
        ("an unknown code", Unknown(9), Some("5 mA"), unusable),
    ] {
        check(case, reading_is_a_number(&reading(Current, value, None, max)), expected);
    }
}

#[test]
fn a_reading_must_be_within_its_limits() {
    for (measurement, value, min, max, expected) in [
        (Current, number("3 mA"), Some("1 mA"), Some("5 mA"), HOLDS),
        (Current, number("1 mA"), Some("1 mA"), Some("5 mA"), HOLDS),
        (Current, number("5 mA"), Some("1 mA"), Some("5 mA"), HOLDS),
        (Current, number("0.999 mA"), Some("1 mA"), Some("5 mA"), Some((Fail, "0.999 mA < 1 mA"))),
        (Current, number("5.001 mA"), Some("1 mA"), Some("5 mA"), Some((Fail, "5.001 mA > 5 mA"))),
        (Current, Invalid, Some("1 mA"), Some("5 mA"), Some((Error, "cannot be judged"))),
        (Current, OverRange, None, Some("5 mA"), Some((Fail, "> 5 mA"))),
        (Current, OverRange, Some("1 mA"), None, Some((Fail, "is over range"))),
        (Current, OverRange, None, None, Some((Fail, "is over range"))),
        (Resistance, OverRange, Some("100 MΩ"), None, HOLDS),
        (Resistance, OverRange, Some("100 MΩ"), Some("9 GΩ"), Some((Fail, "> 9 GΩ"))),
    ] {
        let reading = reading(measurement, value, min, max);
        check(&format!("{reading:?}"), reading_is_within_limits(&reading), expected);
    }
}

#[test]
fn a_bound_meets_a_limit_only_if_every_value_beyond_it_would() {
    let above = Value::MoreThan(quantity("5 MΩ"));
    let below = Value::LessThan(quantity("5 MΩ"));
    let open = Some((Error, "may be on either side"));
    for (value, min, max, expected) in [
        (&above, None, None, HOLDS),
        (&above, Some("1 MΩ"), None, HOLDS),
        (&above, Some("5 MΩ"), None, HOLDS),
        (&above, Some("5.001 MΩ"), None, open),
        (&above, Some("1 MΩ"), Some("9 GΩ"), open),
        (&above, None, Some("5 MΩ"), Some((Fail, "> 5 MΩ, which is over 5 MΩ"))),
        (&below, None, Some("5 MΩ"), HOLDS),
        (&below, None, Some("4.999 MΩ"), open),
        (&below, Some("1 kΩ"), Some("9 GΩ"), open),
        (&below, Some("5 MΩ"), None, Some((Fail, "< 5 MΩ, which is under 5 MΩ"))),
        (&Value::MoreThan(quantity("5 V")), None, None, Some((Error, "cannot be judged"))),
    ] {
        let reading = reading(Resistance, value.clone(), min, max);
        check(&format!("{reading:?}"), reading_is_within_limits(&reading), expected);
    }
}

#[test]
fn a_bound_does_not_prove_the_set_voltage() {
    for value in [Value::LessThan(quantity("1000 V")), Value::MoreThan(quantity("1000 V"))] {
        let proved = voltage_was_applied(Some(quantity("1000 V")), &[reading(Voltage, value, None, None)], 0.8);
        check("a bound", proved, Some((Error, "cannot be judged")));
    }
}

#[test]
fn the_set_voltage_must_have_been_applied() {
    let low = Some((Error, "only 799 V was measured, of the 1000 V"));
    for (case, set, measured, expected) in [
        ("all of it", Some("1000 V"), reading(Voltage, number("1000 V"), None, None), HOLDS),
        ("just enough", Some("1000 V"), reading(Voltage, number("800 V"), None, None), HOLDS),
        ("too little", Some("1000 V"), reading(Voltage, number("799 V"), None, None), low),
        ("a maximum is no excuse", Some("1000 V"), reading(Voltage, number("799 V"), None, Some("2 kV")), low),
        ("the plan's own minimum", Some("1000 V"), reading(Voltage, number("600 V"), Some("500 V"), None), HOLDS),
        ("no voltage is reported", Some("1000 V"), reading(Current, number("1 mA"), None, None), HOLDS),
        ("a current is applied", Some("25 A"), reading(Voltage, number("1 V"), None, None), HOLDS),
        ("nothing is set", None, reading(Voltage, number("1 V"), None, None), HOLDS),
    ] {
        check(case, voltage_was_applied(set.map(quantity), &[measured], 0.8), expected);
    }
}

#[test]
fn the_verdict_must_be_on_disk() {
    let full = Err(Text::of(&"the disk is full"));
    for (case, verdict, saved, expected) in [
        ("saved", Verdict::Pass, &Ok(()), HOLDS),
        ("an unsaved pass", Verdict::Pass, &full, Some((Error, "(PASS) is UNSAVED: the disk is full"))),
        ("an unsaved fail", Fail, &full, Some((Error, "(FAIL) is UNSAVED"))),
    ] {
        check(case, verdict_is_on_disk(verdict, saved), expected);
    }
}

#[test]
fn a_counter_must_be_known_to_have_moved() {
    for (case, before, expected) in [
        ("moved", Some(number("6")), HOLDS),
        ("still", Some(number("7")), Some((Error, "did not move"))),
        ("not read before", None, Some((Error, "did not move"))),
    ] {
        let counter = BeforeAndAfter { point: point("group"), before, after: Some(number("7")) };
        check(case, counter_has_moved(Some(&counter)), expected);
    }
    check("no counter", counter_has_moved(None), HOLDS);
}

#[test]
fn a_steps_verdict_counts_only_if_it_was_under_way_or_has_changed() {
    for (case, state, was_under_way, has_changed, expected) in [
        ("the same pass again", Meaning::Pass, true, false, HOLDS),
        ("a failure between two reads", Meaning::Fail, false, true, HOLDS),
        ("an old pass", Meaning::Pass, false, false, Some((Error, "did not run its step 2"))),
        ("an old failure", Meaning::Fail, false, false, Some((Aborted, "from before the start"))),
        ("cleared, and never run", Meaning::Untested, false, true, Some((Error, "did not run"))),
        ("cleared while it ran", Meaning::Untested, true, false, Some((Aborted, "with no verdict"))),
    ] {
        check(case, step_has_run(2, state, was_under_way, has_changed), expected);
    }
}

#[test]
fn a_slot_beyond_the_plan_must_hold_nothing() {
    for (case, state, is_new, expected) in [
        ("unused", Meaning::Untested, true, HOLDS),
        ("a new pass", Meaning::Pass, true, Some((Error, "no such step"))),
        ("a new failure", Meaning::Fail, true, Some((Fail, "failed its step 3"))),
        ("a failure as before", Meaning::Fail, false, Some((Error, "no such step"))),
    ] {
        check(case, slot_is_unused(3, state, is_new, Text::default()), expected);
    }
}
