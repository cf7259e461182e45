//! `sim --variant`, and the built-in profile on each CHT9922 that it plays.

use crate::common::*;

/// How many simulators run at once.
const AT_ONCE: usize = 6;

/// The CHT9922's variants as the help lists them, but for those that it marks as needing a profile of their own.
fn variants_for_the_built_in_profile() -> Vec<String> {
    let help = Home::new().run("sim --help").exits(0).out;
    let lines: Vec<&str> = help.lines().skip_while(|line| !line.starts_with("Variants")).collect();
    let entries = lines.windows(2).filter(|pair| pair[1].trim().starts_with('(') && pair[1].contains("cht9922"));
    let names = entries.filter(|pair| !pair[0].contains(" *")).map(|pair| pair[0].split_whitespace().next());
    names.map(|name| name.unwrap().to_owned()).collect()
}

fn run_hipot(variant: &str, unit: &str) -> serde_json::Value {
    let sim = Sim::start(&format!("--device cht9922 --variant {variant} --unit {unit}"));
    let run = Home::new().run(&format!("run hipot --dut SN1 --yes --json {}", sim.flags())).object();
    sim.wait_off(sim.starts());
    run
}

#[test]
fn hipot_passes_a_good_unit_and_fails_a_bad_one_on_each_variant() {
    let variants = variants_for_the_built_in_profile();
    assert!(variants.len() >= 17, "{variants:?}");
    for batch in variants.chunks(AT_ONCE) {
        std::thread::scope(|scope| {
            for variant in batch {
                scope.spawn(move || {
                    for (unit, verdict) in [("good", "pass"), ("bad", "fail")] {
                        let run = run_hipot(variant, unit);
                        assert_eq!(run["verdict"], verdict, "{variant}: {run}");
                    }
                });
            }
        });
    }
}

#[test]
fn a_variant_that_is_unknown_or_fits_no_instrument_is_refused() {
    let home = Home::new();
    home.run("sim --variant late-result").exits(2).says("is not a variant; use one of results-at-end, late-results");
    home.run("sim --device etcr3580 --variant program-first").exits(2).says("it is for analyzer6");
    home.run("run hipot --variant late-results --port x --dut 1 --yes").exits(2).says("--demo");
}

#[test]
fn check_suggests_two_groups_without_failing_and_refuses_a_bad_list() {
    let home = Home::new();
    home.run("check hipot").exits(0).prints("suggestion for step 1, 2, 3").prints("group = [5, 6]");
    home.write("two.toml", format!("{SHORT_PLAN}group = [5, 6]\n"));
    assert_eq!(home.run("check two.toml --json").exits(0).object()["suggestions"], serde_json::json!([]));
    assert_eq!(home.run("check windings --json").exits(0).object()["suggestions"], serde_json::json!([]));
    for (groups, words) in [("[5, 5]", "listed twice"), ("[]", "group is empty"), ("[5, 7]", "above")] {
        home.write("bad.toml", format!("{SHORT_PLAN}group = {groups}\n"));
        home.run("check bad.toml").exits(2).says("bad.toml:").says(words);
    }
}
