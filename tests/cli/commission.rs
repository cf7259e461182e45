//! `commission` on a port: the real binary, against `sim` and against instruments that are written from published facts.

use crate::common::{Home, Json, SHORT_PLAN, Signal, Sim, Terminal, json};
use crate::console::press;
use crate::makers::Example;
use crate::makers::isocha::IsoCha;
use crate::makers::jk9310::{AC, Jk9310, PanelStep};
use crate::makers::th7105::{OtherScreen, Th7105};

const FAST_DEMO: &str = "--demo --speed 1000 --yes";

fn exists(home: &Home, name: &str) -> bool {
    home.path().join(name).exists()
}

fn main_reading(run: &Json, name: &str) -> f64 {
    run["steps"][0]["measurements"][name]["value"].as_f64().unwrap()
}

#[test]
fn a_tester_that_reports_amperes_is_corrected_and_then_says_so() {
    let home = Home::new();
    home.write("plan.toml", SHORT_PLAN);
    let sim = Sim::start("--device cht9922 --variant base-units --unit 2MΩ");
    let before = home.run(&format!("run plan.toml --dut A --yes --json {}", sim.flags())).exits(0).object();
    assert_eq!([&before["commissioned"], &before["instruments"][0]["commissioned"]], [false, false]);

    let flags = "--load 2M --test ac_withstand --output bench.toml --yes";
    let commissioned = home.run(&format!("commission {flags} {}", sim.flags()));
    commissioned
        .exits(0)
        .says("must stand 400 V, and is taken to be rated 0.25 W")
        .prints("corrected ac_withstand: Current read 0.000");
    let report = home.read("bench.report.txt");
    // The stop, as the protocol gives it.
    assert!(report.contains("Our stop turned output off") && report.contains("TX cht9922 01 66 80 0A"), "{report}");
    home.run("check bench.toml").exits(0);

    let flags = format!("--port {} --device bench.toml --timeout 1000", sim.port);
    let after = home.run(&format!("run plan.toml --dut B --yes --json {flags}")).exits(0).object();
    assert!((main_reading(&after, "current") / (1500.0 / 2e6) - 1.0).abs() < 0.02, "{after}");
    assert_eq!([&after["commissioned"], &after["steps"][0]["commissioned"]], [true, true]);
    assert_eq!(after["instruments"][0]["commissioned_tests"], json!(["ac_withstand"]));

    let statistics = home.run("history --stats --json").exits(0).object();
    assert_eq!([&statistics["runs"], &statistics["units"]], [2, 2], "{statistics}");
    assert!(home.stored("origin").contains(&"commissioning".to_owned()));
    for (unit, is_marked) in [("A", true), ("B", false)] {
        home.run(&format!("export --dut {unit} --output {unit}.html")).exits(0);
        assert_eq!(home.read(format!("{unit}.html")).contains("Not commissioned"), is_marked);
    }
}

#[test]
fn a_wrong_resistor_or_open_leads_exit_with_1_and_write_nothing() {
    for (unit, words) in [("4.7MΩ", "A resistor of 4."), ("20MΩ", "colour bands"), ("open", "Open leads")] {
        let home = Home::new();
        let arguments = format!("commission --device cht9922 --load 2M --unit {unit} --output bench.toml {FAST_DEMO}");
        home.run(&arguments).exits(1).says(words).says("nothing was written");
        assert!(!exists(&home, "bench.toml") && !exists(&home, "bench.report.txt"));
    }
}

#[test]
fn nothing_is_energized_without_a_load_a_yes_or_a_place_to_write() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922 --unit 2MΩ");
    home.write("taken.toml", "# Mine.");
    let refusals = [
        ("--yes", "insulation: 2 MΩ that takes 0.25 W, at 500 V"),
        ("--load 2M", "--yes"),
        ("--load 2M --yes --read-only", "read-only"),
        ("--load 2M --yes --output taken.toml", "is there already"),
        ("--load 2M --yes --output taken.toml/inside.toml", "cannot write"),
        ("--load 2M --yes --rating 1mW", "These suit"),
        ("--load 2M --yes --set voltage=5kV", "These suit"),
        ("--load 2M --yes --test insulaton", "did you mean \"insulation\""),
        ("--load 2M --yes --set colour=red", "no test of the CHT9922 has"),
        ("--load 2M --yes --channel 2", "no such channel"),
        ("--load 0Ω --yes", "more than 0"),
    ];
    for (arguments, words) in refusals {
        home.run(&format!("commission {arguments} {}", sim.flags())).exits(2).says(words);
    }
    assert_eq!(sim.starts(), 0);
    assert_eq!(home.read("taken.toml"), "# Mine.");
}

#[test]
fn an_interrupt_or_a_kill_turns_output_off_and_writes_nothing() {
    for signal in [Signal::INT, Signal::KILL] {
        let home = Home::new();
        let sim = Sim::start("--device etcr3580 --unit 2MΩ");
        let mut commission = home.start(&format!("commission --load 2M --yes --output bench.toml {}", sim.flags()));
        sim.wait_on(1);
        commission.signal(signal);
        assert_eq!(sim.wait_off(1), "host");
        assert_eq!(commission.wait().code, if signal == Signal::INT { Some(4) } else { None });
        assert_eq!(sim.starts(), 1);
        assert!(!exists(&home, "bench.toml"));
    }
}

#[test]
fn a_rehearsal_marks_no_real_instrument_as_commissioned() {
    let home = Home::new();
    home.write("plan.toml", SHORT_PLAN);
    let done = home.run(&format!("commission --device cht9922 --load 2M --json {FAST_DEMO}")).exits(0).object();
    assert_eq!(done["tests"], json!(["ac_withstand", "dc_withstand", "insulation"]));
    let run = "run plan.toml --dut A --json --device cht9922-commissioned.toml";
    assert_eq!(home.run(&format!("{run} --unit good {FAST_DEMO}")).exits(0).object()["commissioned"], true);
    let sim = Sim::start("--device cht9922");
    let real = home.run(&format!("{run} --yes --port {} --timeout 1000", sim.port)).exits(0).object();
    assert_eq!(real["commissioned"], false);
}

#[test]
fn a_scale_that_only_a_second_resistor_can_show_takes_two() {
    let mut tester = Jk9310::new(2e6, vec![PanelStep::new(AC, 500.0, 4.4, 5e-3)]);
    tester.amperes_a_count = 1e-7;
    tester.unit_code = 2;
    let example = Example::new("jk9310", tester);
    let panel = "--test ac_withstand --set voltage=500V --set time=4s --output bench.toml --yes";
    example.start(&format!("commission --load 2M {panel}")).wait().exits(1).says("a second resistor");
    // The same resistor once more is no second one.
    example.start(&format!("commission --load 2.2M {panel}")).wait().exits(1).says("a second resistor");
    assert!(!exists(&example.home, "bench.toml"));

    example.state().ohms = 4.7e6;
    example.start(&format!("commission --load 4.7M {panel}")).wait().exits(0).prints("A second resistor, of 2 MΩ");
    assert!(example.home.read("bench.toml").contains("scale = 0.0001\n"));
    assert!(!example.state().is_live());
}

#[test]
fn a_monitor_that_we_time_is_commissioned() {
    let example = Example::new("isocha425hv", IsoCha::new(2e6));
    example.start("commission --load 2M --yes").wait().exits(0).says("sets its own output");
    assert!(!example.state().is_live());
}

#[test]
fn a_source_whose_stop_has_no_effect_is_not_commissioned() {
    let mut source = Th7105::new(1000.0);
    source.turns_before_the_stop = Some(OtherScreen::ReadsZero);
    let example = Example::new("th7105", source);
    let mut commission =
        example.start("commission --load 1k --rating 100W --set voltage=230V --yes --output bench.toml");
    commission.wait_for("our stop did not turn output off");
    example.state().turn_off();
    commission.wait().exits(3);
    assert_eq!(example.state().starts, 1);
    assert!(!exists(&example.home, "bench.toml"));
}

/// A console on a station file, at the question before commissioning.
fn asked_in_console(sim: &Sim, home: &Home) -> Terminal {
    let station = format!("format = 1\nport = '{}'\ntimeout = '1 s'\n[[instrument]]\nprofile = 'analyzer6'", sim.port);
    home.write(home.station_file(), station);
    let terminal = Terminal::start(home.command(""));
    terminal.wait_for("not commissioned");
    press(&terminal, &[("g", "Commission Analyzer6"), ("\x1b[F", ""), ("\r", "Its rating")]);
    terminal
}

#[test]
fn the_console_commissions_an_instrument_and_puts_it_in_the_station_file() {
    let home = Home::new();
    let sim = Sim::start("--device analyzer6 --unit 100mΩ");
    let terminal = asked_in_console(&sim, &home);
    press(&terminal, &[("100 mΩ", "100 mΩ"), ("\r", "Apply up to 100 mV")]);
    assert_eq!(sim.starts(), 0);
    press(&terminal, &[("y", "Keep clear of the leads")]);
    sim.wait_on(5);
    press(&terminal, &[("", "Enter puts this profile in the station file"), ("\r", "History")]);
    assert!(home.read(home.station_file()).contains("analyzer6-commissioned.toml"));
    assert!(!terminal.screen().contains("not commissioned"), "{}", terminal.screen());
}

#[test]
fn space_in_the_console_ends_commissioning() {
    let home = Home::new();
    let sim = Sim::start("--device analyzer6 --unit 2MΩ");
    let terminal = asked_in_console(&sim, &home);
    press(&terminal, &[("\r", "Apply up to 200 V"), ("y", "HIGH VOLTAGE"), (" ", "nothing was written")]);
    let starts = sim.starts();
    sim.wait_off(starts);
    press(&terminal, &[("\r", "Commission Analyzer6")]);
    assert_eq!(sim.starts(), starts);
    assert!(!home.station_file().with_file_name("analyzer6-commissioned.toml").exists());
}
