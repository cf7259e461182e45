//! The example profile of a made-up meter, run on an instrument that is written from its imagined manual alone.

use std::time::{Duration, Instant};

use rustix::termios::Termios;

use crate::common::{Ended, Home, Process, Signal, json, wait_until};
use crate::facts::{Answer, Asked, Facts, Served, setting_of};

const PROFILE: &str = include_str!("../../config/examples/made-up-meter.toml");
const STEP: &str = "[[step]]\ndevice = 'rm30'\ntest = 'run_in'\n";
const LIMITS: &str = "time = '2 s'
min_energy = '12 kWh'
min_temperature = '-10 °C'
max_temperature = '40 °C'
max_noise = '62.5 dB'
min_pressure = '100 Pa'
";
/// 12.345 kWh, -5.5 °C, 62.5 dB and 120 Pa.
const GOOD_UNIT: [u16; 5] = [0x0001, 0x2345, 0xFFC9, 625, 120];

#[derive(Default)]
struct Rm30 {
    /// Inputs 1 to 5 at the end of a run.
    unit: [u16; 5],
    settings: [u16; 2],
    ends: Option<Instant>,
    lamp: bool,
    /// Each word that coil 0 was sent.
    load_words: Vec<u16>,
}

impl Rm30 {
    fn inputs(&self) -> Vec<u16> {
        match self.ends {
            None => vec![0; 6],
            Some(ends) if Instant::now() < ends => vec![1, 0, 0, 0, 0, 0],
            Some(_) => [&[2], &self.unit[..]].concat(),
        }
    }

    fn switch_load(&mut self, word: u16) -> Answer {
        self.load_words.push(word);
        let [thousands, hundreds, tens, ones] = [12, 8, 4, 0].map(|shift| u64::from(self.settings[0] >> shift & 0xF));
        let seconds = thousands * 1000 + hundreds * 100 + tens * 10 + ones;
        match word {
            0x0100 => self.ends = Some(Instant::now() + Duration::from_secs(seconds)),
            0x0200 => self.ends = None,
            _ => return Answer::Refused,
        }
        Answer::Done
    }
}

fn part(cells: &[u16], start: u16, count: u16) -> Answer {
    match cells.get(usize::from(start)..usize::from(start) + usize::from(count)) {
        Some(words) => Answer::Words(words.to_vec()),
        None => Answer::Refused,
    }
}

impl Facts for Rm30 {
    fn answer(&mut self, asked: &Asked, line: &Termios) -> Answer {
        if asked.address != 5 || setting_of(line) != "19200 8E2" {
            return Answer::Silence;
        }
        match (asked.function, asked.start, asked.number) {
            (0x01, 1, 1) => return Answer::Coils(self.lamp.into()),
            (0x03, start, count) => return part(&self.settings, start, count),
            (0x04, start @ 16.., count) => return part(&b"V2.07\0\0\0".map(u16::from), start - 16, count),
            (0x04, start, count) => return part(&self.inputs(), start, count),
            (0x05, 0, word) => return self.switch_load(word),
            (0x05, 1, 0x5500) => self.lamp = !self.lamp,
            (0x05, 1, word @ (0 | 0xFF00)) => self.lamp = word != 0,
            (0x06, at @ 0..=1, word) => self.settings[usize::from(at)] = word,
            (0x10, 0, 2) => self.settings.copy_from_slice(&asked.words),
            _ => return Answer::Refused,
        }
        Answer::Done
    }
}

struct Desk {
    home: Home,
    meter: Served<Rm30>,
}

impl Desk {
    fn with(unit: [u16; 5]) -> Self {
        let home = Home::new();
        home.write("rm30.toml", PROFILE);
        home.write("plan.toml", format!("{STEP}{LIMITS}"));
        Self { home, meter: Served::new(Rm30 { unit, settings: [0x0060, 850], ..Rm30::default() }) }
    }

    fn start(&self, arguments: &str) -> Process {
        self.home.start(&format!("{arguments} --port {} --device rm30.toml --timeout 1000", self.meter.port))
    }

    fn run(&self, arguments: &str) -> Ended {
        self.start(arguments).wait()
    }

    fn test(&self) -> Ended {
        self.run("run plan.toml --dut SN1 --yes --json")
    }
}

#[test]
fn it_is_found_read_and_written_with_no_flag_for_its_line() {
    let desk = Desk::with(GOOD_UNIT);
    desk.home.run("check rm30.toml plan.toml --json").exits(0).prints("\"warnings\":[]");
    desk.run("scan --addresses 5 --baud 19200").exits(0).prints("19200 8E2").prints("rm30.toml");
    let read = desk.run("read --json").exits(0).object();
    assert_eq!(read["points"]["version"]["value"], "V2.07");
    assert_eq!(read["points"]["time"], json!({ "value": 60, "unit": "s" }));

    desk.run("write time=1234s").exits(0);
    desk.run("write time=10000s").exits(2).says("9999 s");
    assert_eq!(desk.meter.state().settings[0], 0x1234);
    desk.run("command toggle_lamp").exits(0);
    assert!(desk.meter.state().lamp);
    assert!(desk.meter.state().load_words.is_empty());
}

#[test]
fn measurements_that_it_names_are_judged_stored_exported_and_counted_in_their_own_units() {
    let desk = Desk::with(GOOD_UNIT);
    let passed = desk.test().exits(0).object();
    let measured = &passed["steps"][0]["measurements"];
    let energy = json!({ "value": 12.345, "unit": "kWh", "min": 12, "max": null, "raw": [0x0001, 0x2345] });
    assert_eq!(measured["energy"], energy);
    assert_eq!((&measured["temperature"]["value"], &measured["temperature"]["min"]), (&json!(-5.5), &json!(-10)));
    assert_eq!(measured["pressure"]["unit"], "Pa");
    assert_eq!(desk.meter.state().settings, [2, 400]);
    assert_eq!(desk.meter.state().load_words.first(), Some(&0x0100));
    assert_eq!(desk.meter.state().load_words.last(), Some(&0x0200));
    assert_eq!(desk.home.history()[0]["steps"][0]["measurements"], *measured);

    desk.meter.state().unit[3] = 626;
    assert!(desk.test().exits(1).object()["reason"].as_str().unwrap().contains("noise 62.6 dB > 62.5 dB"));
    desk.home
        .run("export --format csv --output -")
        .exits(0)
        .prints("noise,62.6,dB,,62.5,")
        .prints("pressure,120,Pa,100,");
    desk.home.run("export --format html --output -").exits(0).prints("12.345 kWh");
    desk.home.run("history --stats").exits(0).prints("noise (≤ 62.5 dB)").prints("mean 62.55 dB");
}

#[test]
fn digits_that_are_no_bcd_never_pass_and_a_reading_with_no_number_keeps_its_unit() {
    let desk = Desk::with([0xFFFF, 0xFFFF, 0, 0xFFFF, 120]);
    desk.home.write("plan.toml", format!("{STEP}time = '2 s'\nmin_energy = '1 kWh'"));
    let run = desk.test().object();
    assert_eq!(run["verdict"], "error");
    let stored = &desk.home.history()[0]["steps"][0]["measurements"];
    assert_eq!(stored["energy"]["invalid"], true);
    assert_eq!((&stored["noise"]["over_range"], &stored["noise"]["unit"]), (&json!(true), &json!("dB")));
}

#[test]
fn its_own_stop_word_turns_the_load_off_after_an_interrupt_or_a_kill() {
    for signal in [Signal::INT, Signal::KILL] {
        let desk = Desk::with(GOOD_UNIT);
        desk.home.write("plan.toml", format!("{STEP}time = '300 s'"));
        let mut run = desk.start("run plan.toml --dut SN1 --yes");
        wait_until(|| desk.meter.state().ends.is_some(), || run.err());
        run.signal(signal);
        wait_until(|| desk.meter.state().ends.is_none(), || format!("the load is still on after {signal:?}"));
        run.wait();
    }
}

#[test]
fn it_can_be_rehearsed() {
    let desk = Desk::with(GOOD_UNIT);
    let rehearse = "run plan.toml --dut SN1 --yes --demo --speed 5 --device rm30.toml --unit";
    desk.home.run(&format!("{rehearse} good")).exits(0).prints("kWh");
    desk.home.run(&format!("{rehearse} bad")).exits(1);
    desk.home.run("command toggle_lamp --demo --device rm30.toml").exits(0);
}

#[test]
fn a_limit_in_another_unit_than_the_label_is_refused() {
    let desk = Desk::with(GOOD_UNIT);
    for (limit, cause) in [
        ("max_energy = '12000 Wh'", "is not in kWh"),
        ("max_energy = '12'", "\"12 kWh\""),
        ("max_pressure = '12 pA'", "is not in Pa"),
        ("max_enrgy = '12 kWh'", "did you mean \"max_energy\""),
    ] {
        desk.home.write("plan.toml", format!("{STEP}time = '2 s'\n{limit}"));
        desk.home.run("check rm30.toml plan.toml").exits(2).says("plan.toml:5: ").says(cause);
    }
}

#[test]
fn a_slip_in_its_profile_is_named_with_its_line() {
    for (right, wrong, exit, cause) in [
        ("unit = \"dB\"", "unit = 'mOhn'", 2, "did you mean \"mΩ\"? To keep it as a label"),
        ("unit = \"dB\"", "unit = '0.1 dB'", 2, "unit is no unit"),
        ("{ label = \"Pa\" }", "'Pa'", 0, "unit is taken as \"pA\""),
        ("measure.noise", "measure.resistence", 2, "did you mean \"resistance\""),
        ("measure.noise", "measure.'a b'", 2, "cannot name a measurement"),
        ("point = \"alarm\", default = \"85 °C\"", "point = 'time'", 2, "no unit that suits temperature"),
        ("type = \"bcd32\"", "per_register = 1", 0, "per_register has no effect"),
        ("coil_word = 0x5500", "coil_word = 0x5500, words = [1]", 0, "words has no effect"),
        ("table = \"coil\", address = 1, coil_word", "address = 1, coil_word", 2, "coil_word suits only"),
        ("address = 1, coil_word", "address = 0, coil_word", 2, "turns on a [switch]"),
        ("coil_word = 0x0200", "coil_word = 0x5500", 2, "turns on a [switch]"),
    ] {
        let line = PROFILE.lines().position(|line| line.contains(right)).unwrap() + 1;
        let home = Home::new();
        home.write("p.toml", PROFILE.replace(right, wrong));
        home.run("check p.toml").exits(exit).says(&format!("p.toml:{line}: ")).says(cause);
    }
}
