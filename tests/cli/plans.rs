//! `run`: verdicts, exit codes, dry runs and calibration.

use crate::common::{Home, Json, Process, SHORT_PLAN, Sim};
use crate::wire::Wire;

const DEMO: &str = "--demo --speed 10000 --yes";

fn verdicts(run: &Json) -> Vec<&str> {
    run["steps"].as_array().unwrap().iter().map(|step| step["verdict"].as_str().unwrap()).collect()
}

/// The plan names its instrument, so only the port is given.
fn over_the_wire(plan: &str, simulated: &str, code: i32) -> (Json, Sim) {
    let home = Home::new();
    let sim = Sim::start(simulated);
    home.run(&format!("new plan {plan} --output plan.toml")).exits(0);
    let arguments = format!("run plan.toml --dut SN0001 --yes --json --timeout 1000 --port {}", sim.port);
    let run = home.run(&arguments).exits(code).object();
    assert_eq!(run["dut"], "SN0001");
    assert_eq!(home.history()[0]["id"], run["id"]);
    assert_eq!(verdicts(&home.history()[0]), verdicts(&run));
    (run, sim)
}

#[test]
fn the_hipot_plan_passes_a_good_unit() {
    let (run, sim) = over_the_wire("hipot", "--device cht9922", 0);
    assert_eq!(run["verdict"], "pass");
    assert_eq!(verdicts(&run), vec!["pass"; 3]);
    let step = &run["steps"][0];
    let current = &run["steps"][0]["measurements"]["current"];
    assert_eq!(step["device"], "cht9922");
    assert_eq!(step["test"], "ac_withstand");
    assert_eq!(current["unit"], "A");
    assert!((0.0001..=0.005).contains(&current["value"].as_f64().unwrap()));
    assert_eq!(sim.wait_off(3).as_str(), "finished");
    assert_eq!(sim.starts(), 3);
}

#[test]
fn the_hipot_plan_fails_a_bad_unit_and_skips_the_rest() {
    let (run, sim) = over_the_wire("hipot", "--device cht9922 --unit bad", 1);
    assert_eq!(run["verdict"], "fail");
    assert_eq!(verdicts(&run), vec!["fail", "skipped", "skipped"]);
    assert_eq!(sim.wait_off(1).as_str(), "failed");
    assert_eq!(sim.starts(), 1);
}

#[test]
fn the_appliance_plan_passes_a_good_unit() {
    let (run, sim) = over_the_wire("appliance", "--device analyzer6", 0);
    assert_eq!(verdicts(&run), vec!["pass"; 5]);
    assert_eq!(sim.wait_off(5).as_str(), "finished");
}

#[test]
fn the_appliance_plan_fails_a_bad_unit_and_goes_on() {
    let (run, _) = over_the_wire("appliance", "--device analyzer6 --unit bad", 1);
    assert_eq!(verdicts(&run), ["fail"; 5]);
}

#[test]
fn the_windings_plan_judges_each_channel_in_both_framings() {
    for device in ["etcr3580", "etcr3580-bt"] {
        for (unit, code, expected) in
            [("good", 0, ["pass"; 3]), ("bad", 1, ["fail"; 3]), ("mixed", 1, ["pass", "fail", "pass"])]
        {
            let run = Home::new().run(&format!("run windings {DEMO} --json --device {device} --unit {unit}"));
            let run = run.exits(code).object();
            assert_eq!(verdicts(&run), expected);
            assert_eq!(run["steps"][2]["channel"], 3);
            assert_eq!(run["simulated"], true);
        }
    }
}

#[test]
fn one_plan_may_span_instruments() {
    let home = Home::new();
    home.write(
        "both.toml",
        format!("{SHORT_PLAN}[[step]]\ndevice='etcr3580'\ntest='insulation'\nchannels=[4]\nvoltage='500 V'"),
    );
    let run = home.run(&format!("run both.toml {DEMO} --unit good --json")).exits(0).object();
    assert_eq!(verdicts(&run), ["pass", "measured"]);
}

#[test]
fn a_run_that_proves_nothing_never_exits_0_and_says_why() {
    for (fault, code, words) in [
        ("ignore-start", 3, "never started"),
        ("early-stop", 4, "whether STOP was pressed"),
        ("restart", 4, "restarted"),
        ("nan", 3, "cannot be judged"),
        ("unknown-verdict", 3, "neither pass nor fail"),
        ("drop-setting", 3, "reads back as"),
        ("flicker", 3, "second read"),
    ] {
        let run = Home::new().run(&format!("run hipot {DEMO} --unit good --fault {fault}")).exits(code).says(words);
        assert!(!run.out.lines().last().unwrap().contains("PASS"), "{fault}: {}", run.out);
    }
    Home::new().run(&format!("run hipot {DEMO} --unit bad --fault false-pass")).exits(1).prints("reported PASS");
}

#[test]
fn a_test_that_ends_before_its_time_by_our_clock_does_not_pass() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922 --speed 100");
    sim.process.wait_for("will not pass it");
    home.write("long.toml", crate::common::LONG_PLAN);
    home.run(&format!("run long.toml --yes {}", sim.flags())).exits(4).says("it ended after");
    assert_eq!(sim.wait_off(1), "finished");
}

#[test]
fn a_plan_passes_over_a_noisy_echoing_line() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922 --fault echo --fault noise-before:2 --fault duplicate");
    home.write("short.toml", SHORT_PLAN);
    home.run(&format!("run short.toml --yes {}", sim.flags())).exits(0);
    assert_eq!(sim.wait_off(1).as_str(), "finished");
    assert_eq!(sim.starts(), 1);
}

#[test]
fn a_mistake_in_the_last_step_is_refused_before_anything_is_sent() {
    let home = Home::new();
    let mut wire = Wire::new();
    home.write("kettle.toml", format!("{SHORT_PLAN}{}", SHORT_PLAN.replace("1.5 kV", "15 kV")));
    home.write("typo.toml", SHORT_PLAN.replace("cht9922", "cht992"));
    for (plan, words) in [
        ("kettle.toml", "kettle.toml:13: voltage \"15 kV\" is above"),
        ("typo.toml", "typo.toml:3: "),
        ("hipt", "did you mean \"hipot\"?"),
        ("missing.toml", "cannot read missing.toml"),
        ("hipot --device etcr3580", "no instrument on this line is named \"cht9922\""),
        ("hipot --read-only", "read-only"),
    ] {
        home.run(&format!("run {plan} --yes --port {}", wire.port)).exits(2).says(words);
    }
    assert!(wire.is_silent());
    assert!(home.history().is_empty());
}

#[test]
fn a_dry_run_prints_the_protocols_frames_and_opens_no_port() {
    let home = Home::new();
    let settings = "01 10 40 20 00 07 0E 08 34 00 73 00 14 00 0A 00 0A 00 00 00 01 F4 92";
    home.run("run hipot --dry-run --port no-such-port").exits(0).prints(settings).prints("dc.max_current = 1.15 mA");
    let frames = home.run("run appliance --dry-run --json").exits(0).objects();
    let starts: Vec<_> =
        frames.iter().filter(|frame| frame["energizes"] == true).map(|frame| &frame["frame"]).collect();
    assert_eq!(starts, ["01 10 00 92 00 02 04 00 01 00 01 EB 1A"]);
    assert!(!home.data_dir().exists());
}

#[test]
fn a_bare_name_finds_a_plan_beside_the_station_file() {
    let home = Home::new();
    home.write(home.station_file().with_file_name("plans/kettle.toml"), SHORT_PLAN);
    home.run(&format!("run kettle {DEMO} --unit good")).exits(0).prints("kettle");
}

#[test]
fn a_second_run_of_a_plan_on_a_unit_is_linked_as_its_retest() {
    let home = Home::new();
    for arguments in
        ["hipot --dut A --unit bad", "hipot --dut B", "appliance --dut A", "hipot --dut A", "hipot", "hipot"]
    {
        home.run(&format!("run {arguments} {DEMO}"));
    }
    assert_eq!(home.stored("retest_of"), ["", "", "", &home.stored("id")[0], "", ""]);
}

#[test]
fn overdue_calibration_refuses_a_plan_unless_overridden_which_is_recorded() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let instrument = "[[instrument]]\nprofile = 'cht9922'\ncalibration_due = 2020-01-01";
    home.write(home.station_file(), format!("format = 1\nport = '{}'\ntimeout = '1 s'\n{instrument}", sim.port));
    home.write("short.toml", SHORT_PLAN);
    for flags in [String::new(), "--device cht9922".into(), sim.flags()] {
        home.run(&format!("run short.toml --yes {flags}")).exits(2).says("--override-calibration");
    }
    assert_eq!(sim.starts(), 0);
    let run = home.run("run short.toml --yes --override-calibration --json").exits(0).says("due on 2020-01-01");
    assert_eq!(run.object()["calibration_overridden"], true);
}

#[test]
fn a_closed_pipe_neither_ends_a_run_nor_changes_its_exit_code() {
    let home = Home::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    Process::start(home.command(&format!("run windings {DEMO} --dut A")).stdout(writer)).wait().exits(1);
    assert_eq!(verdicts(&home.history()[0]), ["pass", "fail", "pass"]);
}
