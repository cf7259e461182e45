//! A profile's own parity, stop bits and RTS, and what overrides them.
#![cfg(target_os = "linux")]

use std::process::Command;

use rustix::termios::Termios;

use crate::common::{Home, Process, Signal, wait_until};
use crate::facts::{Answer, Asked, Facts, Served, setting_of};

const PROFILE: &str = "format = 1
line = { bauds = [19200], address = 3, parity = 'even', stop_bits = 2 }
block.all = { first = 0, last = 2 }
switch.output = { address = 0, off = 0 }
command.start = { address = 0, words = [1] }
command.stop = { address = 0, words = [0] }
point.status = { address = 1, values = { 7 = 'ready', 8 = 'running', 9 = 'done' } }
point.current = { address = 2, unit = 'mA' }
tester = { status = 'status', ready = 'ready', running = 'running', finished = 'done' }
test.leak = { duration = '300 s', measure.current = 'current' }
signature.valid = ['status']
";

/// It is at address 3, and understands nothing unless the port is set as it is.
struct Particular {
    setting: &'static str,
    is_on: bool,
}

impl Facts for Particular {
    fn answer(&mut self, asked: &Asked, line: &Termios) -> Answer {
        let cells = [0, 7 + u16::from(self.is_on), 5];
        match (asked.address, asked.function) {
            _ if setting_of(line) != self.setting => Answer::Silence,
            (3, 0x03) if asked.start + asked.number <= 3 => {
                Answer::Words(cells[asked.start.into()..][..asked.number.into()].to_vec())
            }
            (3, 0x06) => {
                self.is_on = asked.number == 1;
                Answer::Done
            }
            (3, _) => Answer::Refused,
            _ => Answer::Silence,
        }
    }
}

fn set_to(setting: &'static str) -> (Home, Served<Particular>) {
    let home = Home::new();
    home.write("p.toml", PROFILE);
    (home, Served::new(Particular { setting, is_on: false }))
}

#[test]
fn the_profiles_parity_and_stop_bits_hold_unless_the_station_file_or_a_flag_gives_others() {
    for (in_file, flags, setting) in [
        ("", "", "19200 8E2"),
        ("parity = 'none'", "", "19200 8N2"),
        ("parity = 'none'\nstop_bits = 1", "--parity odd", "19200 8O1"),
        ("", "--stop-bits 1", "19200 8E1"),
    ] {
        let (home, instrument) = set_to(setting);
        home.write("s.toml", format!("port = '{}'\n{in_file}\n[[instrument]]\nprofile = 'p.toml'", instrument.port));
        let read = home.run(&format!("read current --station s.toml --timeout 5000 {flags}")).exits(0).prints("5 mA");
        assert_eq!(read.err.contains("profile says 8E2"), setting != "19200 8E2", "{}", read.err);
    }
}

#[test]
fn instruments_that_disagree_are_refused_until_the_line_is_given() {
    let (home, _) = set_to("");
    let both = "new station --device p.toml --device etcr3580 --baud 9600";
    home.run(both).exits(2).says("p (even) and etcr3580 (none)").says("--parity");
    home.run(&format!("{both} --parity even")).exits(2).says("p (2) and etcr3580 (1)").says("--stop-bits");
    home.run(&format!("{both} --parity even --stop-bits 1")).exits(0);
    home.write("s.toml", "baud = 9600\ninstrument = [{ profile = 'p.toml' }, { profile = 'etcr3580' }]");
    home.run("check s.toml").exits(2).says("s.toml:1: instruments on one port share one parity");
}

#[test]
fn scan_tries_a_given_profiles_parity_and_says_what_it_found() {
    let (home, instrument) = set_to("19200 8E2");
    let scan = format!("scan --port {} --device p.toml --addresses 3 --baud 19200 --timeout 400", instrument.port);
    home.run(&scan).exits(0).prints("19200 8E2").says("--baud 19200 --parity even --stop-bits 2 --device");
    let found = home.run(&format!("{scan} --json")).exits(0).object();
    assert_eq!((found["parity"].as_str(), found["stop_bits"].as_u64()), (Some("even"), Some(2)));
    home.run(&format!("{scan} --parity none")).exits(3);
}

/// One line of what `rts_pin.c` logs.
#[derive(Debug)]
struct Noted {
    process: u32,
    nanos: u64,
    what: String,
}

fn start_with_a_pin(home: &Home, arguments: &str) -> Process {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/rts_pin.c");
    let pin = home.path().join("pin.so");
    assert!(Command::new("cc").args(["-shared", "-fPIC", source, "-o"]).arg(&pin).status().unwrap().success());
    Process::piped(home.command(arguments).env("LD_PRELOAD", pin).env("RTS_LOG", home.path().join("rts.log")))
}

fn log_in(home: &Home) -> Vec<Noted> {
    let mut log = Vec::new();
    for line in home.read("rts.log").lines() {
        let words: Vec<&str> = line.split(' ').collect();
        log.push(Noted { process: words[0].parse().unwrap(), nanos: words[1].parse().unwrap(), what: words[2].into() });
    }
    log
}

/// Checks that RTS was at `sending` for each frame's whole time at 19200 8E2, and returns how many frames there were.
fn frames_within_rts(log: &[Noted], sending: &str, listening: &str) -> usize {
    let mut frames = 0;
    for (place, noted) in log.iter().enumerate() {
        let Ok(bytes) = noted.what.parse::<u64>() else { continue };
        assert_eq!([log[place - 1].what.as_str(), log[place + 1].what.as_str()], [sending, listening], "{log:?}");
        assert!(log[place + 1].nanos - noted.nanos >= bytes * 12 * 1_000_000_000 / 19_200, "{log:?}");
        frames += 1;
    }
    frames
}

#[test]
fn rts_is_switched_before_each_frame_and_back_once_it_has_left() {
    for (in_profile, in_file, flag, sending, listening) in [
        ("rts = 'high',", "", "", "high", "low"),
        ("rts = 'high',", "rts = 'low'", "", "low", "high"),
        ("", "rts = 'low'", "--rts high", "high", "low"),
    ] {
        let (home, instrument) = set_to("19200 8E2");
        home.write("p.toml", PROFILE.replace("address = 3,", &format!("address = 3, {in_profile}")));
        home.write("s.toml", format!("port = '{}'\n{in_file}\n[[instrument]]\nprofile = 'p.toml'", instrument.port));
        start_with_a_pin(&home, &format!("read --station s.toml --timeout 5000 {flag}")).wait().exits(0);
        let log = log_in(&home);
        assert_eq!(log[0].what, listening);
        assert!(frames_within_rts(&log, sending, listening) > 0);
    }
}

#[test]
fn the_guardian_switches_rts_for_its_stops() {
    let (home, instrument) = set_to("19200 8E2");
    home.write("plan.toml", "[[step]]\ndevice = 'p'\ntest = 'leak'");
    let line = format!("--port {} --device p.toml --rts high --timeout 5000", instrument.port);
    let mut run = start_with_a_pin(&home, &format!("run plan.toml --dut A --yes {line}"));
    wait_until(|| instrument.state().is_on, || run.err());
    run.signal(Signal::KILL);
    wait_until(|| !instrument.state().is_on, || "output is still on".into());

    // Each stop is three lines.
    let own = run.id();
    wait_until(|| log_in(&home).iter().filter(|noted| noted.process != own).count() >= 9, || home.read("rts.log"));
    let guardians: Vec<Noted> = log_in(&home).into_iter().filter(|noted| noted.process != own).take(9).collect();
    assert_eq!(frames_within_rts(&guardians, "high", "low"), 3);
    run.wait();
}
