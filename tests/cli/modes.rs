//! A tester whose settings follow its mode: the HV-6 of tests/data/rehearsal, played here from its register map.

use std::time::{Duration, Instant};

use rustix::termios::Termios;

use crate::common::*;
use crate::facts::{Answer, Asked, Facts, Served};

const PROFILE: &str = include_str!("../data/rehearsal/hv6.toml");
const PLAN: &str = "[[step]]
device = 'hv6'
test = 'dc_withstand'
voltage = '1000 V'
max_current = '1 mA'
time = '1 s'";

const FIRST_SETTING: usize = 10;
/// The mode, voltage, ramp, time and fall, then two words for each of the upper and lower limits.
type Settings = [u16; 9];
const AS_PLANNED: Settings = [1, 1000, 5, 10, 5, 0, 10_000, 0, 0];
const DCW_DEFAULTS: Settings = [1, 500, 10, 30, 0, 0, 5000, 0, 0];

#[derive(Default)]
struct Hv6 {
    settings: Settings,
    inputs: [u16; 7],
    ends: Option<Instant>,
    starts: Vec<Settings>,
    /// It refuses any write of its limits.
    is_locked: bool,
}

impl Hv6 {
    /// The unit draws 0.2 mA, which is 2000 in the range and in the limits.
    fn finish_if_due(&mut self) {
        if self.ends.take_if(|ends| *ends <= Instant::now()).is_some() {
            let is_low = self.settings[8] > 2000;
            self.inputs[..2].copy_from_slice(if is_low { &[6, 2] } else { &[5, 0] });
        }
    }

    fn start(&mut self) {
        self.starts.push(self.settings);
        self.inputs = [2, 0, self.settings[1], 0, 2000, 1, 0];
        let tenths: u16 = self.settings[2..5].iter().sum();
        self.ends = Some(Instant::now() + Duration::from_millis(100) * tenths.into());
    }

    /// A change of mode loads the defaults, over whatever came in the same request.
    fn store(&mut self, address: usize, words: &[u16]) -> Option<()> {
        let first = address.checked_sub(FIRST_SETTING)?;
        if self.is_locked && first + words.len() > 5 {
            return None;
        }
        let mode = self.settings[0];
        self.settings.get_mut(first..first + words.len())?.copy_from_slice(words);
        if self.settings[0] != mode {
            self.settings = DCW_DEFAULTS;
        }
        Some(())
    }

    fn carry_out(&mut self, asked: &Asked) -> Option<Answer> {
        self.finish_if_due();
        let address = usize::from(asked.start);
        let count = usize::from(asked.number);
        match (asked.function, address, asked.number) {
            (3, FIRST_SETTING.., _) => {
                let first = address - FIRST_SETTING;
                return Some(Answer::Words(self.settings.get(first..first + count)?.to_vec()));
            }
            (4, 100, 1) => return Some(Answer::Words(vec![0x0606])),
            (4, ..) => return Some(Answer::Words(self.inputs.get(address..address + count)?.to_vec())),
            (6, 0, 1) => self.start(),
            (6, 0, _) => {
                self.ends = None;
                self.inputs = [0; 7];
            }
            (6, _, word) => self.store(address, &[word])?,
            (16, ..) => self.store(address, &asked.words)?,
            _ => return None,
        }
        Some(Answer::Done)
    }
}

impl Facts for Hv6 {
    fn answer(&mut self, asked: &Asked, _: &Termios) -> Answer {
        self.carry_out(asked).unwrap_or(Answer::Refused)
    }
}

fn holding(settings: Settings) -> Served<Hv6> {
    Served::new(Hv6 { settings, ..Hv6::default() })
}

fn run(command: &str, profile: &str, tester: &Served<Hv6>) -> Ended {
    let home = Home::new();
    home.write("hv6.toml", profile);
    home.write("plan.toml", PLAN);
    home.run(&format!("{command} --port {} --device hv6.toml --timeout 1000", tester.port))
}

#[test]
fn a_limit_that_the_plan_leaves_out_is_cleared_if_zero_means_none() {
    // Zero need not lie in the range of real limits.
    let with_a_least_limit = PROFILE.replace("max = \"5 mA\"", "min = \"1 uA\", max = \"5 mA\"");
    for profile in [PROFILE, &with_a_least_limit] {
        let tester = holding([1, 1000, 5, 10, 5, 0, 10_000, 0, 5000]);
        let ended = run("run plan.toml --yes", profile, &tester);
        assert_eq!(tester.state().starts, [AS_PLANNED], "{}", ended.err);
    }
}

#[test]
fn settings_that_a_change_of_mode_resets_are_written_again() {
    let tester = holding([2, 1000, 5, 10, 5, 0, 10_000, 0, 0]);
    let ended = run("run plan.toml --yes", PROFILE, &tester);
    assert_eq!(tester.state().starts, [AS_PLANNED], "{}", ended.err);
}

#[test]
fn a_refused_write_names_its_points_even_without_the_mode_that_gives_their_unit() {
    let tester = holding([1, 1000, 5, 10, 5, 0, 7, 0, 0]);
    tester.state().is_locked = true;
    run("run plan.toml --yes", PROFILE, &tester).says("write upper");
    assert!(tester.state().starts.is_empty());
}

#[test]
fn check_suggests_the_word_order_that_brings_an_integer_into_its_range() {
    run("check", PROFILE, &holding([1, 1000, 5, 10, 5, 10_000, 0, 0, 0])).prints("order = \"cdab\"");
    let too_high = run("check", PROFILE, &holding([1, 1000, 5, 10, 5, 1, 1, 0, 0])).prints("upper");
    assert!(!too_high.out.contains("cdab"), "{}", too_high.out);
}
