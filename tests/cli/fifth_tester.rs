//! The guide in docs/profiles.md: its very profile and plan, run on a GB-40 that exists only here.

use std::time::{Duration, Instant};

use rustix::termios::Termios;

use crate::common::*;
use crate::facts::{Answer, Asked, Facts, Served};
use crate::manual::save_examples;

const READY: u16 = 0;
const TESTING: u16 = 1;
const DONE: u16 = 2;

/// Made from the guide's table of registers, not from its profile. Input 10 is added: a live meter of the current.
#[derive(Default)]
struct Gb40 {
    micro_ohms: u32,
    /// Holding 100 to 103.
    settings: [u16; 4],
    inputs: [u16; 3],
    ends: Option<Instant>,
    /// The settings at each start.
    starts: Vec<[u16; 4]>,
    /// Whether it has had a start, and no stop since. A tester that holds its output after a test is on for that long.
    awaits_stop: bool,
}

impl Gb40 {
    fn finish_if_due(&mut self) {
        if self.ends.take_if(|ends| *ends <= Instant::now()).is_some() {
            let limit = f32::from_bits(u32::from(self.settings[1]) << 16 | u32::from(self.settings[2]));
            let verdict = if self.micro_ohms as f32 <= limit * 1000.0 { 1 } else { 2 };
            self.inputs = [verdict << 4 | DONE, self.micro_ohms as u16, (self.micro_ohms >> 16) as u16];
        }
    }

    /// `None` is exception 02.
    fn carry_out(&mut self, asked: &Asked) -> Option<Answer> {
        self.finish_if_due();

        let address = usize::from(asked.start);
        let count = usize::from(asked.number);

        if asked.function == 5 && address == 0 {
            self.awaits_stop = asked.number != 0;
        }

        match (asked.function, address, asked.number) {
            (3, 100.., _) => {
                return Some(Answer::Words(self.settings.get(address - 100..address - 100 + count)?.to_vec()));
            }
            (4, 10, 1) => return Some(Answer::Words(vec![if self.ends.is_some() { self.settings[0] } else { 0 }])),
            (4, ..) => return Some(Answer::Words(self.inputs.get(address..address + count)?.to_vec())),
            (5, 0, 0xFF00) if self.inputs[0] == READY => {
                self.starts.push(self.settings);
                self.inputs[0] = TESTING;
                self.ends = Some(Instant::now() + Duration::from_millis(100) * self.settings[3].into());
            }
            (5, 0, 0) if self.ends.take().is_some() => self.inputs[0] = READY,
            (5, 1, 0xFF00) if self.inputs[0] & 3 == DONE => self.inputs[0] = READY,
            (5, 0 | 1, _) => {}
            (6, 100.., value) => *self.settings.get_mut(address - 100)? = value,
            (16, 100.., _) => {
                self.settings.get_mut(address - 100..address - 100 + count)?.copy_from_slice(&asked.words)
            }
            _ => return None,
        }
        Some(Answer::Done)
    }
}

impl Facts for Gb40 {
    fn answer(&mut self, asked: &Asked, _: &Termios) -> Answer {
        if asked.address != 1 {
            return Answer::Silence;
        }
        self.carry_out(asked).unwrap_or(Answer::Refused)
    }
}

struct Gb40Line {
    home: Home,
    tester: Served<Gb40>,
    flags: String,
}

impl Gb40Line {
    fn with_unit(micro_ohms: u32) -> Self {
        let home = Home::new();
        save_examples("docs/profiles.md", &home);
        // 10 A, 500 mΩ and 5 s are left from the last user.
        let tester = Served::new(Gb40 { micro_ohms, settings: [100, 0x43FA, 0, 50], ..Gb40::default() });
        let flags = format!("--port {} --device gb40.toml --timeout 1000", tester.port);
        Self { home, tester, flags }
    }

    fn is_live(&self) -> bool {
        self.tester.state().ends.is_some()
    }

    fn start(&self, arguments: &str) -> Process {
        self.home.start(&format!("{arguments} {}", self.flags))
    }
}

#[test]
fn a_good_unit_passes_with_the_plans_settings_and_a_bad_one_fails() {
    let line = Gb40Line::with_unit(72_500);
    let run = "run bond.toml --dut SN1 --yes --json";
    let passed = line.start(run).wait().exits(0).object();
    assert_eq!(passed["verdict"], "pass");
    assert_eq!(passed["steps"][0]["measurements"]["resistance"]["value"], 0.0725);
    // 25 A, 100.0 as a float, and 1 s.
    assert_eq!(line.tester.state().starts, [[250, 0x42C8, 0, 10]]);
    line.tester.state().micro_ohms = 100_001;
    assert_eq!(line.start(run).wait().exits(1).object()["verdict"], "fail");
    assert_eq!(line.tester.state().inputs[0], READY);
}

#[test]
fn a_tester_that_has_no_reset_is_stopped_after_its_result_is_read() {
    let line = Gb40Line::with_unit(72_500);
    let profile = line.home.read("gb40.toml");
    line.home
        .write("gb40.toml", profile.lines().filter(|line| !line.starts_with("reset")).collect::<Vec<_>>().join("\n"));
    line.start("run bond.toml --dut SN1 --yes").wait().exits(0).prints("PASS");
    assert!(!line.tester.state().awaits_stop);
}

#[test]
fn a_live_meter_of_the_current_is_recorded_as_it_read_during_the_test() {
    let line = Gb40Line::with_unit(72_500);
    let block = "[block]\nmeter = { table = 'input', first = 10, last = 10, poll = '250 ms' }";
    let point = "[point]\nmeter = { table = 'input', address = 10, unit = 'A', scale = 0.1 }";
    let profile = line.home.read("gb40.toml").replace("[block]", block).replace("[point]", point);
    let measures = "measure.resistance = \"resistance\"";
    line.home.write("gb40.toml", profile.replace(measures, &format!("{measures}\nmeasure.current = 'meter'")));
    line.home.write("bond.toml", line.home.read("bond.toml") + "min_current = '20 A'");
    let passed = line.start("run bond.toml --dut SN1 --yes --json").wait().exits(0).object();
    assert_eq!(passed["steps"][0]["measurements"]["current"]["value"], 25.0);
}

#[test]
fn an_interrupt_or_a_kill_turns_its_output_off() {
    for signal in [Signal::INT, Signal::KILL] {
        let line = Gb40Line::with_unit(72_500);
        line.home.write("bond.toml", line.home.read("bond.toml").replace("1 s", "300 s"));

        let mut run = line.start("run bond.toml --dut SN1 --yes");
        wait_until(|| line.is_live(), || run.err());
        run.signal(signal);
        wait_until(|| !line.is_live(), || format!("output is still on after {signal:?}"));
        run.wait();
        assert_eq!(line.home.stored("verdict"), ["aborted"]);
    }
}

#[test]
fn a_reading_and_its_limit_that_share_a_wrong_word_order_are_both_commissioned() {
    let line = Gb40Line::with_unit(100_300);
    // With no range, the limit that it holds makes sense in either order.
    let profile = line.home.read("gb40.toml").replace("order = \"cdab\", ", "");
    line.home.write("gb40.toml", profile.replace("min = \"1 mΩ\", max = \"600 mΩ\"", "order = \"cdab\""));
    line.tester.state().settings[1..3].copy_from_slice(&[0x43FA, 0x43FA]);
    line.start("commission --load 100mΩ --rating 5W --yes --output bench.toml").wait().exits(0);
    let bench: toml_edit::DocumentMut = line.home.read("bench.toml").parse().unwrap();
    assert_eq!(bench["point"]["resistance"]["order"].as_str(), Some("cdab"));
    assert_eq!(bench["point"]["limit"]["order"].as_str(), Some("abcd"));
}

#[test]
fn scan_knows_it_by_its_signature_and_check_reads_all_of_it() {
    let line = Gb40Line::with_unit(0);
    let found = line.start("scan --addresses 1 --json").wait().exits(0).object();
    assert!(found["device"].as_str().unwrap().ends_with("gb40.toml"), "{found}");
    line.start("check").wait().prints("all that was read fits");
    assert!(line.tester.state().starts.is_empty());
}
