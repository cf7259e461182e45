//! Whatever is done to the port, no call on it waits for ever.

use std::fs::File;
use std::process::Command;
use std::time::Duration;

use rustix::fs::{FlockOperation, Mode, OFlags, flock};
use rustix::termios::{Action, OptionalActions, SpecialCodeIndex, tcflow, tcgetattr, tcsetattr};

use crate::common::{Ended, Home, LONG_PLAN, Process, Signal, Sim, wait_until};

/// A test of five minutes that is under way.
struct LongRun {
    run: Process,
    sim: Sim,
    /// The same port, opened before the program made it exclusive.
    port: File,
    _home: Home,
}

impl LongRun {
    fn start(faults: &str) -> Self {
        let home = Home::new();
        let sim = Sim::start(&format!("--device cht9922 {faults}"));
        let port = rustix::fs::open(&sim.port, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty()).unwrap();
        home.write("long.toml", LONG_PLAN);
        let run = home.start(&format!("run long.toml --dut A1 --yes {}", sim.flags()));
        sim.wait_on(1);
        Self { run, sim, port: port.into(), _home: home }
    }

    /// With a stop unconfirmed, the program ends only when it is told again.
    #[track_caller]
    fn insist_on_ending(&mut self) -> Ended {
        wait_until(|| self.has_ended_or_is_told_to(), || "it ignores SIGTERM".into());
        self.run.wait()
    }

    fn has_ended_or_is_told_to(&mut self) -> bool {
        if !self.run.is_running() {
            return true;
        }
        self.run.signal(Signal::TERM);
        std::thread::sleep(Duration::from_millis(500));
        false
    }
}

#[test]
fn with_another_program_taking_the_replies_sigterm_still_stops_the_output_and_ends_the_run() {
    let mut test = LongRun::start("");
    let thief = Process::piped(Command::new("cat").stdin(test.port.try_clone().unwrap()));
    wait_until(|| !thief.out().is_empty(), || "cat got nothing".into());
    // Time for it to take a byte between the program's poll and its read.
    std::thread::sleep(Duration::from_secs(3));
    test.run.signal(Signal::TERM);
    assert_eq!(test.sim.wait_off(1), "host");
    let ended = test.insist_on_ending();
    assert!(matches!(ended.code, Some(3 | 4)), "{ended:?}");
}

/// Whether `cat` takes a byte at just the wrong moment is chance. These settings, which any program may make, have the
/// same effect every time: a poll finds a byte, and a blocking read then waits 25 s for more.
#[test]
fn a_read_that_would_block_after_its_poll_does_not_keep_sigterm_from_stopping_the_output() {
    let mut test = LongRun::start("");
    let mut settings = tcgetattr(&test.port).unwrap();
    settings.special_codes[SpecialCodeIndex::VMIN] = u8::MAX;
    settings.special_codes[SpecialCodeIndex::VTIME] = u8::MAX;
    tcsetattr(&test.port, OptionalActions::Now, &settings).unwrap();
    // The guardian would have stopped a hung program's output by then.
    std::thread::sleep(Duration::from_secs(5));
    assert_eq!(test.sim.events().len(), 1, "{:?}", test.sim.events());
    test.run.signal(Signal::TERM);
    assert_eq!(test.sim.wait_off(1), "host");
    test.run.wait().exits(4).says("output is off, as its status confirms");
}

#[test]
fn a_port_that_takes_no_bytes_is_an_error_and_the_stop_goes_out_when_it_takes_them_again() {
    let mut test = LongRun::start("");
    tcflow(&test.port, Action::OOff).unwrap();
    test.run.wait_for("OUTPUT MAY STILL BE ON");
    tcflow(&test.port, Action::OOn).unwrap();
    assert_eq!(test.sim.wait_off(1), "host");
    // The port may have been blocked before the first status, and then it says that it never saw the test running.
    test.run.wait().exits(3).says("its status");
}

#[test]
fn a_guardian_whose_port_takes_no_bytes_gives_up_and_frees_it() {
    let mut test = LongRun::start("");
    test.run.signal(Signal::STOP);
    tcflow(&test.port, Action::OOff).unwrap();
    test.run.signal(Signal::KILL);
    test.run.wait();
    wait_until(|| flock(&test.port, FlockOperation::NonBlockingLockExclusive).is_ok(), || "it stays locked".into());
}

#[test]
#[cfg(target_os = "linux")]
fn a_frozen_guardian_does_not_keep_the_program_from_ending() {
    let mut test = LongRun::start("--fault ignore-stop:1000000");
    test.run.signal(Signal::TERM);
    test.run.wait_for("OUTPUT MAY STILL BE ON");
    let children = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", test.run.id())).unwrap();
    // It is the only child of the main thread, which is the station's.
    let guardian = rustix::process::Pid::from_raw(children.trim().parse().unwrap()).unwrap();
    rustix::process::kill_process(guardian, Signal::STOP).unwrap();
    test.insist_on_ending().exits(3).says("press STOP on the instrument");
}
