//! Readings that are only bounds: from the wire to the verdict, the record and the exports.

use std::time::{Duration, Instant};

use rustix::termios::Termios;

use crate::common::{Ended, Home, json};
use crate::facts::{Answer, Asked, Facts, Served};

const PROFILE: &str = "format = 1
block.all = { first = 0, last = 3 }
block.far = { first = 50, last = 50 }
switch.output = { address = 0, off = 0 }
command.start = { address = 0, words = [1] }
command.stop = { address = 0, words = [0] }
tester = { status = 'status', ready = 'ready', running = 'running', finished = 'done', min_duration = '50 %' }
test.insulation = { duration = '1 s', measure.resistance = 'resistance' }
[point]
status = { address = 1, values = { 0 = 'ready', 1 = 'running', 2 = 'done' } }
resistance = { address = 2, unit = 'MΩ', bound = { by_point = 'range', less_than = 1, more_than = 'high', invalid = 3 } }
leakage = { address = 3, unit = 'µA', bound = { over_range = 65535, more_than = 9999 } }
packed = { address = 3, bits = '13-0', unit = 'µA', bound = { by_bits = '15-14', less_than = 1 } }
range = { address = 50, bits = '8-6', values = { 0 = 'true', 1 = 'low', 2 = 'high', 3 = 'invalid' } }
";

const TRUE: u16 = 0;
const LOWER: u16 = 1 << 6;
const HIGHER: u16 = 2 << 6;
const INVALID: u16 = 3 << 6;
const UNLISTED: u16 = 4 << 6;

/// It tests for a second, and then shows 5 MΩ.
#[derive(Default)]
struct Monitor {
    started: Option<Instant>,
    leakage: u16,
    range: u16,
    /// Bits of the range that change at each read of it, once the test is over.
    toggles: u16,
}

impl Facts for Monitor {
    fn answer(&mut self, asked: &Asked, _: &Termios) -> Answer {
        let is_done = self.started.is_some_and(|started| started.elapsed() >= Duration::from_secs(1));
        let status = u16::from(self.started.is_some()) + u16::from(is_done);
        let cells = [0, status, if is_done { 5 } else { 4 }, self.leakage];
        match (asked.function, asked.start) {
            (0x03, 50) => {
                self.range ^= if is_done { self.toggles } else { 0 };
                Answer::Words(vec![self.range])
            }
            (0x03, _) => Answer::Words(cells[asked.start.into()..][..asked.number.into()].to_vec()),
            _ => {
                self.started = (asked.number == 1).then(Instant::now);
                Answer::Done
            }
        }
    }
}

fn run_on(home: &Home, monitor: Monitor, arguments: &str) -> Ended {
    let monitor = Served::new(monitor);
    home.write("p.toml", PROFILE);
    home.run(&format!("{arguments} --device p.toml --port {} --timeout 1000", monitor.port))
}

fn test(home: &Home, monitor: Monitor, minimum: &str) -> Ended {
    home.write("plan.toml", format!("[[step]]\ndevice = 'p'\ntest = 'insulation'\nmin_resistance = '{minimum}'"));
    run_on(home, monitor, "run plan.toml --dut A --yes --json")
}

fn with_range(range: u16) -> Monitor {
    Monitor { range, ..Monitor::default() }
}

#[test]
fn a_code_other_bits_or_another_point_make_a_reading_a_bound() {
    for (point, range, leakage, expected) in [
        ("resistance", TRUE, 0, json!({ "value": 4_000_000, "unit": "Ω" })),
        ("resistance", HIGHER, 0, json!({ "value": null, "more_than": 4_000_000, "unit": "Ω" })),
        ("resistance", LOWER, 0, json!({ "value": null, "less_than": 4_000_000, "unit": "Ω" })),
        ("resistance", INVALID, 0, json!({ "value": null, "invalid": true, "unit": "Ω" })),
        ("resistance", UNLISTED, 0, json!({ "value": null, "invalid": true, "unit": "Ω" })),
        ("leakage", TRUE, 65535, json!({ "value": null, "over_range": true, "unit": "A" })),
        ("leakage", TRUE, 9999, json!({ "value": null, "more_than": 0.009999, "unit": "A" })),
        ("packed", TRUE, 0x4002, json!({ "value": null, "less_than": 0.000002, "unit": "A" })),
    ] {
        let read = run_on(&Home::new(), Monitor { leakage, ..with_range(range) }, &format!("read {point} --json"));
        assert_eq!(read.exits(0).object()["points"][point], expected);
    }
    run_on(&Home::new(), with_range(HIGHER), "read resistance").exits(0).prints("> 4 MΩ");
}

#[test]
fn a_bound_that_passes_is_stored_and_exported_as_one_and_is_in_no_mean() {
    let home = Home::new();
    let passed = test(&home, with_range(HIGHER), "5 MΩ").exits(0).object();
    assert_eq!(passed["steps"][0]["measurements"]["resistance"]["more_than"], 5_000_000);
    assert_eq!(home.history()[0]["steps"][0]["measurements"], passed["steps"][0]["measurements"]);
    let csv = home.run("export --format csv --output -").exits(0).prints("resistance,,Ω,5000000,,more_than,").out;
    assert!(csv.trim_end().ends_with(",5000000"), "{csv}");
    home.run("export --format html --output -").exits(0).prints("&gt; 5 MΩ");

    test(&home, with_range(TRUE), "5 MΩ").exits(0);
    let figures = &home.run("history --stats --json").exits(0).object()["measurements"][0];
    assert_eq!([&figures["count"], &figures["bounds"], &figures["over_range"]], [1, 1, 0]);
}

#[test]
fn a_bound_that_proves_nothing_and_an_invalid_reading_never_pass() {
    for (monitor, minimum, verdict, reason) in [
        (with_range(HIGHER), "6 MΩ", "error", "either side of 6 MΩ"),
        (with_range(LOWER), "5 MΩ", "fail", "< 5 MΩ"),
        (with_range(INVALID), "1 MΩ", "error", "cannot be judged"),
        (Monitor { toggles: HIGHER, ..with_range(TRUE) }, "1 MΩ", "error", "> 5 MΩ"),
    ] {
        let run = test(&Home::new(), monitor, minimum).object();
        assert_eq!(run["verdict"], verdict, "{run}");
        assert!(run["reason"].as_str().unwrap().contains(reason), "{run}");
    }
}

#[test]
fn a_bound_table_that_cannot_work_is_named_with_its_line() {
    for (keys, exit, cause) in [
        ("bound = { over_range = 65536 }", 2, "over_range must be"),
        ("bound = { by_point = 'range', invalid = 8 }", 2, "invalid must be"),
        ("bound = { by_point = 'range', invalid = 'hihg' }", 2, "invalid "),
        ("bound = { by_point = 'rnage', invalid = 1 }", 2, "p has no point"),
        ("bound = { by_point = 'range' }", 2, ""),
        ("write = true, bound = { invalid = 1 }", 2, "bound suits only"),
        ("bound = { invalid = 1, more_than = 1 }", 0, "more_than has a value that invalid has too"),
        ("bound = { by_point = 'range', by_bits = 1, invalid = 1 }", 0, "by_bits has no effect"),
    ] {
        let home = Home::new();
        home.write("p.toml", format!("{PROFILE}x = {{ address = 2, {keys} }}"));
        home.run("check p.toml").exits(exit).says(&format!("p.toml:15: {cause}"));
    }
}
