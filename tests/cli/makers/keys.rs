//! The keys for such testers where no example shows them: their mistakes, and a tester with one state for everything.

use std::time::{Duration, Instant};

use rustix::termios::Termios;

use super::{Example, ends};
use crate::common::{Home, Json};
use crate::facts::{Answer, Asked, Facts, Served};

/// It ends within `[tester]`, so that a case can add keys to that.
const PROFILE: &str = "format = 1
block.all = { first = 0, last = 9 }
switch.output = { address = 10, off = 0 }
command.start = { address = 10, words = [1] }
command.stop = { address = 10, words = [0] }
[point]
state = { address = 0, values = { 0 = 'idle', 1 = 'testing', 2 = 'good', 3 = 'arc' } }
voltage = { address = 1, unit = 'V' }
current = { address = 2, unit = 'mA' }
count = { address = 3 }
[test.leak]
duration = 'time'
parameter.time = { unit = 's' }
parameter.voltage = { point = 'voltage' }
measure.current = 'current'
[tester]
on_panel = true
status = 'state'
running = 'testing'
ready = 'idle'
finished = ['good', 'arc']
verdict = 'state'
verdict_means.good = 'pass'
";
const PLAN: &str = "[[step]]\ndevice = 'own'\ntest = 'leak'\nvoltage = '500 V'\ntime = '1 s'\nmax_current = '5 mA'";

/// It shows its voltage, which is set on its panel, and takes no write but its start and stop.
struct OneState {
    /// State, voltage, current and count.
    registers: [u16; 10],
    ends_as: u16,
    counts: bool,
    /// If it has one, its current is a live meter, which reads this while it runs and 0 afterwards.
    live_current: Option<u16>,
    ends: Option<Instant>,
    starts: usize,
}

impl Facts for OneState {
    fn answer(&mut self, asked: &Asked, _: &Termios) -> Answer {
        if self.ends.take_if(|ends| *ends <= Instant::now()).is_some() {
            self.registers[0] = self.ends_as;
            self.registers[2] += 1;
            self.registers[3] += u16::from(self.counts);
        }
        if let Some(current) = self.live_current {
            self.registers[2] = if self.ends.is_some() { current } else { 0 };
        }
        match (asked.function, asked.start, asked.number) {
            (3, start, count) => return Answer::Words(self.registers[start.into()..][..count.into()].to_vec()),
            (6, 10, 1) => {
                self.starts += 1;
                self.registers[0] = 1;
                self.ends = Some(Instant::now() + Duration::from_millis(1600));
            }
            (6, 10, 0) if self.ends.take().is_some() => self.registers[0] = 0,
            (6, 10, 0) => {}
            _ => return Answer::Refused,
        }
        Answer::Done
    }
}

fn one_state(more_keys: &str) -> Example<OneState> {
    let home = Home::new();
    home.write("own.toml", format!("{PROFILE}{more_keys}"));
    home.write("plan.toml", PLAN);
    let tester = OneState {
        registers: [2, 500, 1, 0, 0, 0, 0, 0, 0, 0],
        ends_as: 2,
        counts: true,
        live_current: None,
        ends: None,
        starts: 0,
    };
    Example { home, served: Served::new(tester), profile: "own.toml".to_owned() }
}

#[test]
fn one_point_can_be_both_status_and_verdict() {
    let example = one_state("");
    assert_eq!(example.run_ends("pass", "")["reason"], Json::Null);
    example.state().ends_as = 3;
    example.run_ends("fail", "reported FAIL: arc");
    example.state().ends_as = 0;
    example.run_ends("aborted", "from running to idle");
}

#[test]
fn a_limit_that_only_the_plan_has_is_held_against_a_meter_that_goes_to_0() {
    let example = one_state("time_tolerance = '50 %'");
    example.change_plan("1 s", "1.5 s");
    example.state().live_current = Some(8);
    example.run_ends("fail", "Current 8 mA > 5 mA");
    example.state().live_current = Some(4);
    example.run_ends("pass", "");
}

#[test]
fn a_setting_on_the_panel_that_can_be_read_must_be_the_plans() {
    let example = one_state("");
    example.state().registers[1] = 5000;
    ends(example.start_plan(), "error", "voltage is set to 5000 V on the instrument, and the plan says 500 V");
    assert_eq!(example.state().starts, 0);
}

#[test]
fn a_result_counts_only_once_its_counter_has_moved() {
    let example = one_state("fresh = 'count'");
    example.run_ends("pass", "");
    example.state().counts = false;
    example.run_ends("error", "count did not move");
}

#[test]
fn a_test_that_we_time_needs_a_reading_from_its_end() {
    let example = one_state("fresh = 'count'\nuntil_stopped = true\nresults_within = '100 ms'");
    example.state().counts = false;
    example.change_plan("1 s", "0.1 s");
    example.run_ends("error", "count did not move");
}

/// What `check` says of the last of these keys, and its exit code.
#[track_caller]
fn assert_said(keys: &str, code: i32, words: &str) {
    let home = Home::new();
    let profile = format!("{PROFILE}{keys}");
    home.write("own.toml", &profile);
    home.run("check own.toml").exits(code).says(&format!("own.toml:{}: {words}", profile.lines().count()));
}

#[test]
fn keys_that_could_prove_nothing_together_are_refused_at_their_line() {
    assert_said("off_after = '1 s'", 2, "off_after would let a time with output off count as testing");
    assert_said("fresh = 'state'", 2, "state is no counter");
    assert_said("live_above.voltage = '5 A'", 2, "voltage");
    assert_said("steps = 2\nuntil_stopped = true", 2, "until_stopped cannot stand beside steps");
    for (old, new, words) in [
        ("status = 'state'", "status = 'count'\nstatus_moves = true", ":19: status_moves needs until_stopped"),
        ("status = 'state'", "status = 'count'\nstatus_moves = true\nuntil_stopped = true", "needs off_after"),
        ("on_panel = true", "on_panel = true\nchannels = 2", ":17: on_panel cannot stand beside channels"),
        ("good = 'pass'", "good = 'pass'\nverdict_means.testing = 'busy'", "needs NAME = \"testing\""),
        ("good = 'pass'", "good = 'pass'\nverdict_means.testing = 'testing'\nsteps = 2", "needs verdict = \"NAME{n}\""),
        ("on_panel = true", "on_panel = true\nsteps = 2", "empty"),
        ("good = 'pass'", "good = 'error'", ":22: state needs a value named \"pass\""),
        ("on_panel = true", "until_stopped = true", ":14: voltage cannot be written"),
    ] {
        let home = Home::new();
        home.write("own.toml", PROFILE.replace(old, new));
        home.run("check own.toml").exits(2).says(words);
    }
}

#[test]
fn a_parameter_with_no_point_is_refused_unless_the_panel_or_our_timer_keeps_it() {
    let home = Home::new();
    let stated = PROFILE.replace("{ point = 'voltage' }", "{ unit = 'V' }");
    home.write("own.toml", stated.replace("on_panel", "until_stopped"));
    home.run("check own.toml").exits(2).says("own.toml:14: voltage has no point");
}

#[test]
fn such_keys_that_have_no_effect_are_reported() {
    assert_said("until_stopped = true\nmin_duration = '95 %'", 0, "min_duration has no effect beside until_stopped");
    let stated = "[test.leak.parameter.ramp]\nunit = 's'\nzero_is_none = true";
    assert_said(stated, 0, "zero_is_none has no effect without point");
    assert_said("[test.leak.parameter.arc]\npoint = 'count'\nunit = 's'", 0, "unit has no effect beside point");
}

#[test]
fn a_plan_with_more_steps_than_the_panel_holds_or_with_no_time_is_refused() {
    let example = Example::new("jk9310", super::jk9310::Jk9310::new(1e9, Vec::new()));
    let step = "[[step]]\ndevice = 'jk9310'\ntest = 'insulation'\nvoltage = '500 V'\ntime = '1 s'\n";
    for (plan, words) in [
        (step.repeat(11), "plan.toml:51: the JK9310's panel holds at most 10 steps"),
        (step.replace("1 s", "0 s"), "plan.toml:5: a time of 0"),
        (step.replace("500 V", "-500 V"), "is negative"),
        (step.replace("voltage = '500 V'", ""), "needs \"voltage\""),
    ] {
        example.home.write("plan.toml", plan);
        example.start_plan().wait().exits(2).says(words);
    }
}
