//! Output goes on, and a relay operates, only after a yes.

use std::process::Stdio;
use std::time::Duration;

use crate::common::{Home, Process, SHORT_PLAN, Sim, Terminal, eventually};
use crate::wire::Wire;

#[test]
fn without_a_terminal_or_yes_nothing_is_sent_whatever_is_piped_in() {
    let home = Home::new();
    let mut wire = Wire::new();
    home.write("answers", "y\ny\n");
    for arguments in ["run hipot", "command start --device cht9922", "write coil3=on --device rd-relay"] {
        let answers = Stdio::from(std::fs::File::open(home.path().join("answers")).unwrap());
        let mut command = home.command(&format!("{arguments} --port {}", wire.port));
        Process::piped(command.stdin(answers)).wait().exits(2).says("give --yes");
    }
    assert!(wire.is_silent());
}

fn at_the_prompt(home: &Home, sim: &Sim) -> Terminal {
    home.write("short.toml", SHORT_PLAN);
    let terminal = Terminal::start(home.command(&format!("run short.toml --dut A1 {}", sim.flags())));
    terminal.wait_for("HIGH VOLTAGE, up to 1500 V. Start? [y/N]");
    terminal
}

#[test]
fn the_prompt_shows_the_steps_and_a_yes_runs_them() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let mut terminal = at_the_prompt(&home, &sim);
    terminal.wait_for("CHT9922  AC withstand  1500 V, 0.1+1 s  Current ≤ 5 mA");
    assert_eq!(sim.starts(), 0);
    terminal.send("y\r");
    assert_eq!(terminal.wait(), Some(0));
    assert!(terminal.is_cooked());
    terminal.wait_for("PASS      A1  short");
    assert!(terminal.transcript().contains("HIGH VOLTAGE (Ctrl+C stops)"));
}

#[test]
fn anything_but_a_yes_starts_nothing() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    for keys in ["\r", "n\r", "sy-q001\r", "yyyyyyyy\r", "\x04", "y\x04\x04", "y\x03"] {
        let mut terminal = at_the_prompt(&home, &sim);
        terminal.send(keys);
        assert_eq!(terminal.wait(), Some(4), "{keys:?}");
        assert!(terminal.is_cooked(), "{keys:?}");
    }
    let mut terminal = at_the_prompt(&home, &sim);
    terminal.close();
    assert_eq!(terminal.wait(), Some(4));
    assert_eq!(sim.starts(), 0);
    assert_eq!(home.history().len(), 0);
}

#[test]
fn a_yes_that_begins_a_longer_text_does_not_answer_the_prompt_and_a_person_then_can() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let mut terminal = at_the_prompt(&home, &sim);
    for (count, (text, gap)) in (2..).zip([("y\rLOT77\r", 0), ("YES\r\n0042\r\n", 0), ("y\ry\r", 70)]) {
        terminal.type_slowly(text, Duration::from_millis(gap));
        eventually(
            || (terminal.transcript().matches("[y/N]").count() == count).then_some(()),
            || terminal.transcript(),
        );
        assert_eq!(sim.starts(), 0, "{text:?}");
    }
    terminal.wait_for("more text followed it");
    terminal.send("通\x7fy\r\n");
    assert_eq!(terminal.wait(), Some(0));
    assert_eq!(sim.starts(), 1);
}

#[test]
fn a_yes_typed_before_the_question_does_not_answer_it() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    // The plan is a pipe, so the program waits for it while the keys are typed.
    assert!(home.program("mkfifo").arg("late.toml").status().unwrap().success());
    let mut terminal = Terminal::start(home.command(&format!("run late.toml {}", sim.flags())));
    terminal.send("y\r");
    terminal.wait_for("y");
    home.write("late.toml", SHORT_PLAN);
    terminal.wait_for("[y/N]");
    terminal.send("n\r");
    assert_eq!(terminal.wait(), Some(4));
    assert_eq!(sim.starts(), 0);
}

#[test]
fn a_relay_operates_only_after_a_yes() {
    let home = Home::new();
    let sim = Sim::start("--device rd-relay");
    for (keys, code, is_on) in [("n\r", 4, false), ("yes\r", 0, true)] {
        let mut terminal = Terminal::start(home.command(&format!("write coil3=on {}", sim.flags())));
        terminal.wait_for("Write RD relay coil3=on? [y/N]");
        terminal.send(keys);
        assert_eq!(terminal.wait(), Some(code));
        assert_eq!(home.run(&format!("read coil3 --json {}", sim.flags())).object()["points"]["coil3"]["value"], is_on);
    }
}

#[test]
fn a_verdict_is_in_colour_on_a_terminal_unless_no_color_is_set() {
    let home = Home::new();
    for (no_color, has_colour) in [("", true), ("1", false)] {
        let mut command = home.command("run hipot --demo --speed 1000 --unit good --yes");
        command.env("NO_COLOR", no_color);
        let mut terminal = Terminal::start(command);
        assert_eq!(terminal.wait(), Some(0));
        assert_eq!(terminal.transcript().contains('\x1b'), has_colour);
    }
}
