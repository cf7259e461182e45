//! `read`, `write`, `command` and `stop`.

use crate::common::{Home, Json, Signal, Sim, json};
use crate::wire::Wire;

fn names(poll: &Json) -> Vec<&str> {
    poll["points"].as_object().unwrap().keys().map(String::as_str).collect()
}

/// The frames that the latest session sent.
fn sent(home: &Home) -> Vec<String> {
    home.run("export --output frames.hex --force").exits(0);
    let frames = home.read("frames.hex");

    frames.lines().filter_map(bytes_sent).collect()
}

/// From a line such as `TIME TX DEVICE 01 04 00  # note`.
fn bytes_sent(line: &str) -> Option<String> {
    let (_time, rest) = line.split_once(" TX ")?;
    let (_device, rest) = rest.split_once(' ')?;
    Some(rest.split("  #").next()?.trim().to_owned())
}

fn ohms(value: u64) -> Json {
    json!({ "value": value, "unit": "Ω" })
}

#[test]
fn read_sends_the_protocols_request_and_prints_base_units() {
    let home = Home::new();
    let mut wire = Wire::new();
    let points = "ch1.resistance ch2.resistance ch3.resistance ch4.resistance";
    let mut read = home.start(&format!("read {points} --json --device etcr3580 --timeout 30000 --port {}", wire.port));
    wire.expect("01 04 00 00 00 04 F1 C9");
    wire.send("01 04 08 03 52 44 D2 80 19 C0 02 89 4D");
    let poll = read.wait().exits(0).object();

    let expected = json!({
        "ch1.resistance": ohms(850_000),
        "ch2.resistance": ohms(1_234_000_000),
        "ch3.resistance": ohms(25_000_000_000),
        "ch4.resistance": ohms(2_000_000_000_000),
    });
    assert_eq!(poll["device"], "etcr3580");
    assert_eq!(poll["points"], expected);
    assert_eq!(poll["errors"], json!([]));
    assert!(poll["time"].as_str().unwrap().ends_with("+00:00"));
    assert!(wire.is_silent());
}

#[test]
fn json_gives_a_name_as_a_string_a_coil_as_a_boolean_and_no_reading_as_null() {
    let polls = Home::new().run("read --demo --json ch1.state ch1.dar coil3").exits(0).objects();
    assert_eq!(polls[0]["points"], json!({ "ch1.state": { "value": "idle" }, "ch1.dar": { "value": null } }));
    assert_eq!(polls[1]["points"], json!({ "coil3": { "value": false } }));
}

#[test]
fn read_of_every_point_of_every_instrument_sends_only_reads() {
    let home = Home::new();
    home.run("read --demo --speed 100").exits(0).prints("cht9922:ac.voltage").prints("SIMULATED");
    let frames = sent(&home);
    assert!(frames.len() > 4 && frames.iter().all(|frame| ("01"..="04").contains(&&frame[3..5])), "{frames:#?}");
}

#[test]
fn patterns_and_device_names_choose_points_once_each() {
    let home = Home::new();
    let poll = home.run("read --demo --json CH2.State ch*.state").exits(0).object();
    assert_eq!(names(&poll).len(), 8);
    assert_eq!(names(&poll)[..2], ["ch2.state", "ch1.state"][..]);
    assert_eq!(home.run("read --demo --json status").exits(0).objects().len(), 2);
    assert_eq!(home.run("read --demo --json analyzer6:status").exits(0).object()["device"], "analyzer6");
    home.run("read --demo ac.voltag").exits(2).says("did you mean \"ac.voltage\"?");
    home.run("read --demo etcr3580:ac.voltage").exits(2).says("ETCR3580 has no point");
    home.run("read --demo cht992:status").exits(2).says("did you mean \"cht9922\"?");
}

#[test]
fn polls_are_an_interval_apart() {
    let polls =
        Home::new().run("read ch1.state --demo --speed 1000 --json --count 4 --interval 60000").exits(0).objects();
    let times: Vec<jiff::Timestamp> =
        polls.iter().map(|poll| poll["time"].as_str().unwrap().parse().unwrap()).collect();
    let gaps: Vec<f64> = times.windows(2).map(|pair| pair[1].duration_since(pair[0]).as_secs_f64().round()).collect();
    assert_eq!(gaps, [60.0; 3]);
}

#[test]
fn an_endless_read_ends_well_on_an_interrupt_even_between_polls() {
    let home = Home::new();
    let sim = Sim::start("--device etcr3580");
    for interval in [0, 3_600_000] {
        let mut read = home.start(&format!("read ch1.state --json --count 0 --interval {interval} {}", sim.flags()));
        read.wait_for("idle");
        read.signal(Signal::INT);
        assert!(read.wait().exits(0).objects().iter().all(|poll| names(poll) == ["ch1.state"]));
    }
}

#[test]
fn a_dead_instrument_is_named_and_the_others_are_still_read() {
    let home = Home::new();
    let sim = Sim::start("--device etcr3580");
    let read = home.run(&format!("read ch1.state status --json --device cht9922@9 {}", sim.flags()));
    let polls = read.exits(3).says("no reply from CHT9922 (address 9)").objects();
    assert_eq!(names(&polls[0]).len(), 0);
    assert_eq!(polls[0]["errors"].as_array().unwrap().len(), 1);
    assert_eq!(names(&polls[1]), ["ch1.state"]);
}

#[test]
fn write_sends_the_protocols_bytes_and_the_value_stays() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.run(&format!("write ir.min_resistance=250MOhm ac.voltage=2.5kV {}", sim.flags())).exits(0).prints("2500 V");
    let poll = home.run(&format!("read ac.voltage ir.min_resistance --json {}", sim.flags())).exits(0).object();
    assert_eq!(poll["points"]["ac.voltage"], json!({ "value": 2500, "unit": "V" }));
    assert_eq!(poll["points"]["ir.min_resistance"]["value"], 250_000_000);
    let written = home.run(&format!("write ir.min_resistance=100MΩ --json {}", sim.flags())).exits(0).object();
    assert_eq!(written["points"]["ir.min_resistance"]["value"], 100_000_000);
    assert!(sent(&home).contains(&"01 10 40 35 00 02 04 00 00 42 C8 30 71".into()));
}

#[test]
fn one_bad_value_or_a_write_that_would_energize_sends_nothing() {
    let home = Home::new();
    let mut wire = Wire::new();
    let line = format!("--port {} --baud 9600 --device cht9922 --device etcr3580@2 --device analyzer6@3", wire.port);
    for (values, words) in [
        ("ac.time=2s ac.voltage=15kV", "above the CHT9922's 5"),
        ("ac.time=2s phases=7", "phases"),
        ("ac.voltage=1500", "has no unit"),
        ("ac.time=2s AC.time=3s", "twice"),
        ("ch1.resistance=1MOhm", "read-only"),
        ("status=1", "cht9922:status, analyzer6:status"),
        ("repeat=2s", "would turn output on"),
        ("ac.time=2s --read-only", "read-only session"),
    ] {
        home.run(&format!("write {values} --yes {line}")).exits(2).says(words);
    }
    assert!(wire.is_silent());
}

#[test]
fn a_value_that_only_the_instrument_can_refuse_is_tried_before_any_write_to_another() {
    let home = Home::new();
    home.run("write ac.time=2s step1.time=long --demo").exits(2).says("step1.time");
    assert!(sent(&home).iter().all(|frame| &frame[3..5] == "03"), "{:#?}", sent(&home));
}

#[test]
fn a_value_that_does_not_read_back_is_an_instrument_error() {
    Home::new()
        .run("write ac.voltage=2kV --demo --fault drop-setting")
        .exits(3)
        .says("reads back as 1500 V, not 2000 V");
}

#[test]
fn a_new_address_and_baud_rate_are_followed() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.run(&format!("write address=9 baud=19200 --yes {}", sim.flags())).exits(0).says("address 9, 19200 baud");
    home.run(&format!("read status --port {} --device cht9922@9 --baud 19200 --timeout 1000", sim.port)).exits(0);
}

#[test]
fn command_sends_the_protocols_bytes_and_prints_the_answer() {
    let home = Home::new();
    home.run("command reset_signals --demo --device rd-relay --yes").exits(0).prints("acknowledged");
    assert!(sent(&home).contains(&"01 06 00 63 80 00 18 14".into()));
    let version = home.run("command version --demo --json").exits(0).object();
    assert!(version["answer"].as_str().unwrap().starts_with("CHT9922"), "{version}");
}

#[test]
fn command_lists_the_commands_and_guesses_no_instrument() {
    let home = Home::new();
    home.run("command --device cht9922").exits(0).prints("start").prints("turns output on");
    home.run("command start --demo --yes").exits(2).says("fits more than one instrument");
    home.run("command reset_signal --demo").exits(2).says("did you mean \"reset_signals\"?");
    home.run("command etcr3580:start --demo --yes").exits(2).says("stores no test");
    home.run("command cht9922:start --demo --yes --read-only").exits(2).says("read-only");
    assert_eq!(home.history().len(), 0);
}

#[test]
fn a_testers_start_is_a_recorded_run_of_its_stored_test() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.run(&format!("write ac.voltage=1.2kV ac.time=1s {}", sim.flags())).exits(0);
    let run = home.run(&format!("command start --yes --json --dut A1 {}", sim.flags())).exits(0).object();
    assert_eq!(run["verdict"], "pass");
    assert_eq!(run["steps"][0]["measurements"]["voltage"]["value"], 1200);
    assert_eq!(sim.wait_off(1).as_str(), "finished");
    assert_eq!(sim.starts(), 1);
    assert_eq!(home.stored("dut"), ["A1"]);
}

/// An ETCR3580 whose channel 3 was started by another program, and a CHT9922.
fn live_line(faults: &str) -> Sim {
    let sim = Sim::start(&format!("--device etcr3580 --device cht9922@2 {faults}"));
    let mut client = Wire::to(&sim.port);
    client.send("01 06 00 02 06 03 6B AB");
    client.expect("01 06 00 02 06 03 6B AB");
    sim.wait_on(1);
    sim
}

#[test]
fn stop_stops_what_another_program_started_even_when_read_only() {
    let home = Home::new();
    let sim = live_line("");
    let stopped = home.run(&format!("stop --json --read-only {}", sim.flags())).exits(0).objects();

    assert_eq!(stopped, ["etcr3580", "cht9922"].map(|device| json!({ "device": device, "confirmed_off": true })));
    assert_eq!(sim.wait_off(1), "host");
    assert!(sent(&home).contains(&"01 06 00 02 E6 03 22 6B".into()));
}

#[test]
fn stop_needs_no_records() {
    let home = Home::new();
    let sim = live_line("");
    home.write("file", "");
    home.run(&format!("stop --data-dir file/records {}", sim.flags())).exits(0).says("not recorded");
    assert_eq!(sim.wait_off(1), "host");
}

#[test]
fn stop_says_which_output_may_still_be_on() {
    let home = Home::new();
    let sim = live_line("--fault ignore-stop:1000000");
    let stop = home.run(&format!("stop {}", sim.flags())).exits(3).says("ETCR3580 ch3 has not confirmed the stop");
    assert_eq!(stop.out, "CHT9922: output is off, as its status confirms\n");
    home.run("stop --demo --device rd-relay").exits(2).says("nothing was stopped");
}

#[test]
fn no_plan_starts_while_another_tester_is_live() {
    let home = Home::new();
    let sim = live_line("");
    home.run(&format!("run hipot --yes {}", sim.flags())).exits(3).says("ETCR3580 ch3 is live");
    assert_eq!(sim.starts(), 1);
}
