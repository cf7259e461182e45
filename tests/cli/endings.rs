//! However `run` ends, output goes off and the record says what happened.

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::common::{Home, LONG_PLAN, Process, Signal, Sim, Terminal, eventually, wait_until};
use crate::wire::Wire;

/// A tester, and the command that runs it for five minutes.
fn long_run(faults: &str) -> (Home, Sim, Command) {
    let home = Home::new();
    let sim = Sim::start(&format!("--device cht9922 {faults}"));
    home.write("long.toml", LONG_PLAN);
    let command = home.command(&format!("run long.toml --dut A1 --yes {}", sim.flags()));
    (home, sim, command)
}

#[track_caller]
fn was_stopped_and_recorded(home: &Home, sim: &Sim) {
    assert_eq!(sim.wait_off(1), "host");
    assert_eq!(sim.starts(), 1);
    assert_eq!(home.stored("verdict"), ["aborted"]);
}

#[track_caller]
fn wait_for_free_port(home: &Home, sim: &Sim) {
    let read = format!("read status {}", sim.flags());
    wait_until(|| home.run(&read).code == Some(0), || "the port stayed busy".into());
}

/// It is said in other words if the stop came before the test was seen running.
const STATUS_READS_OFF: &str = "its status";

#[test]
fn a_signal_stops_the_output_records_aborted_and_exits_4() {
    for signal in [Signal::INT, Signal::TERM, Signal::HUP, Signal::QUIT, Signal::TSTP] {
        let (home, sim, mut command) = long_run("");
        let mut run = Process::piped(command.arg("--json"));
        sim.wait_on(1);
        run.signal(signal);
        let ended = run.wait().exits(4).says(STATUS_READS_OFF);
        assert_eq!(ended.object()["verdict"], "aborted", "{signal:?}");
        was_stopped_and_recorded(&home, &sim);
    }
}

#[test]
fn ctrl_c_on_a_terminal_stops_the_output() {
    let (home, sim, command) = long_run("");
    let mut terminal = Terminal::start(command);
    terminal.wait_for("HIGH VOLTAGE (Ctrl+C stops)  1500 V");
    sim.wait_on(1);
    terminal.send("\x03");
    assert_eq!(terminal.wait(), Some(4));
    assert!(!terminal.wait_for("ABORTED").contains("HIGH VOLTAGE"), "{}", terminal.screen());
    was_stopped_and_recorded(&home, &sim);
}

#[test]
fn a_closed_terminal_stops_the_output_with_or_without_a_signal() {
    for open in [Terminal::start, Terminal::without_signals] {
        let (home, sim, command) = long_run("");
        let mut terminal = open(command);
        sim.wait_on(1);
        terminal.close();
        assert_eq!(terminal.wait(), Some(4));
        was_stopped_and_recorded(&home, &sim);
    }
}

#[test]
fn a_stalled_terminal_delays_neither_the_stop_nor_the_exit() {
    let (home, sim, command) = long_run("");
    let mut terminal = Terminal::start(command);
    sim.wait_on(1);
    terminal.stall();
    terminal.process.signal(Signal::TERM);
    assert_eq!(terminal.wait(), Some(4));
    assert!(!terminal.transcript().contains("ABORTED"), "the terminal was not stalled");
    was_stopped_and_recorded(&home, &sim);
}

#[test]
fn a_stalled_terminal_holds_up_no_step_and_loses_no_line() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let mut terminal = Terminal::start(home.command(&format!("run hipot --dut A1 --yes {}", sim.flags())));
    sim.wait_on(1);
    terminal.stall();
    assert_eq!(sim.wait_off(3), "finished");
    eventually(|| home.history().pop(), || "the run was never stored".into());
    // The port is free while the last lines wait.
    wait_for_free_port(&home, &sim);
    terminal.resume();
    assert_eq!(terminal.wait(), Some(0));
    assert_eq!(terminal.screen().matches("PASS").count(), 4, "{}", terminal.screen());
}

#[test]
#[cfg(debug_assertions)]
fn a_panic_on_any_thread_stops_the_output_and_is_reported() {
    for thread in ["station", "output", "records"] {
        let (home, sim, mut command) = long_run("");
        command.env("OHMDECK_PANIC", thread);
        let mut terminal = Terminal::sized(command, 200, 50);
        assert_eq!(terminal.wait(), Some(4), "{}", terminal.screen());
        terminal.wait_for(&format!("OHMDECK_PANIC={thread}"));
        was_stopped_and_recorded(&home, &sim);
    }
}

#[test]
fn a_stop_is_repeated_until_the_status_confirms_it() {
    let (home, sim, mut command) = long_run("--fault ignore-stop:3");
    let mut run = Process::piped(&mut command);
    sim.wait_on(1);
    run.signal(Signal::INT);
    run.wait().exits(4).says("output is off");
    was_stopped_and_recorded(&home, &sim);
}

#[test]
fn an_unconfirmed_stop_is_said_and_only_a_second_interrupt_gives_up() {
    let (home, sim, mut command) = long_run("--fault ignore-stop:1000000");
    let mut run = Process::piped(&mut command);
    sim.wait_on(1);
    run.signal(Signal::INT);
    run.wait_for("OUTPUT MAY STILL BE ON");
    run.signal(Signal::HUP);
    assert_eq!(home.stored("verdict"), ["error"]);
    assert!(run.is_running());
    run.signal(Signal::INT);
    run.wait().exits(3).says("press STOP on the instrument");
}

#[test]
fn after_a_kill_the_guardian_stops_the_output_and_frees_the_port() {
    let (home, sim, mut command) = long_run("");
    let mut run = Process::piped(&mut command);
    sim.wait_on(1);
    run.signal(Signal::KILL);
    assert_eq!(run.wait().code, None);
    was_stopped_and_recorded(&home, &sim);
    // The guardian shares the port's lock, so this shows that it has ended.
    wait_for_free_port(&home, &sim);
}

#[test]
fn the_guardian_works_for_a_user_who_is_not_root() {
    let (home, sim, _) = long_run("");
    std::fs::set_permissions(&sim.port, Permissions::from_mode(0o666)).unwrap();
    let mut run = Process::piped(&mut home.unprivileged(&format!("run long.toml --yes {}", sim.flags())));
    sim.wait_on(1);
    run.signal(Signal::KILL);
    run.wait();
    assert_eq!(sim.wait_off(1), "host");
    let mut read = home.unprivileged(&format!("read status {}", sim.flags()));
    wait_until(|| Process::piped(&mut read).wait().code == Some(0), || "the port stayed locked".into());
}

#[test]
fn lost_contact_is_an_error_and_the_output_is_stopped_on_contact() {
    let (home, sim, mut command) = long_run("");
    let mut run = Process::piped(&mut command);
    sim.wait_on(1);
    sim.process.signal(Signal::STOP);
    run.wait_for("contact was lost");
    run.wait_for("OUTPUT MAY STILL BE ON");
    assert!(run.is_running());
    sim.process.signal(Signal::CONT);
    run.wait().exits(3).prints("ERROR").says(STATUS_READS_OFF);
    assert_eq!(sim.wait_off(1).as_str(), "host");
    assert_eq!(sim.starts(), 1);
    assert_eq!(home.stored("verdict"), ["error"]);
}

#[test]
fn with_the_port_gone_run_ends_at_the_programmed_time_and_writes_to_no_other_terminal() {
    let (home, sim, mut command) = long_run("");
    home.write("long.toml", LONG_PLAN.replace("300 s", "4 s"));
    let mut run = Process::piped(&mut command);
    sim.wait_on(1);
    drop(sim);
    run.wait_for("contact was lost");
    // The system gives the lowest free name to the next terminal, which must not get our stop frames.
    let mut successors: Vec<Wire> = (0..16).map(|_| Wire::new()).collect();
    run.wait().exits(3).says("OUTPUT MAY STILL BE ON");
    assert!(successors.iter_mut().all(Wire::is_silent));
    assert_eq!(home.stored("verdict"), ["error"]);
}
