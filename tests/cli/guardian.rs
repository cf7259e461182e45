//! The guardian: output goes off when the program is killed at a bad moment, or hangs, and at no other time.

use std::io::Write;
use std::time::{Duration, Instant};

use rustix::fs::OFlags;

use crate::common::{Home, LONG_PLAN, Process, Signal, Sim, wait_until};
use crate::wire::Wire;

/// The CHT9922's own functions 65 and 66.
const START: [u8; 4] = [0x01, 0x65, 0xC0, 0x0B];
const STOP: [u8; 4] = [0x01, 0x66, 0x80, 0x0A];

/// A cable between the program and a simulated CHT9922, on which a frame can be held back.
struct Cable {
    program: Wire,
    tester: Wire,
}

impl Cable {
    fn to(sim: &Sim) -> Self {
        Self { program: Wire::new(), tester: Wire::to(&sim.port) }
    }

    /// Passes on what has come from either end, but for `withheld`. Says whether that came.
    fn carry_all_but(&mut self, withheld: &[u8]) -> bool {
        self.program.send_bytes(&self.tester.take_what_came());
        let request = self.program.take_what_came();
        if request.starts_with(withheld) {
            return true;
        }
        self.tester.send_bytes(&request);
        false
    }

    /// Carries all but a start, until the condition holds.
    #[track_caller]
    fn carry_until(&mut self, is_so: impl Fn() -> bool, complaint: &str) {
        wait_until(|| !self.carry_all_but(&START) && is_so(), || complaint.into());
    }
}

fn has_gone_off(sim: &Sim) -> bool {
    sim.events().iter().any(|event| event.starts_with("output off"))
}

#[test]
fn after_a_kill_the_stop_is_kept_up_for_as_long_as_the_profile_says_that_a_start_may_take() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let mut cable = Cable::to(&sim);
    home.write("slow.toml", "format = 1\nname = 'slow'\nextends = 'cht9922'\n[tester]\nstart_within = '10 s'\n");
    home.write("long.toml", LONG_PLAN.replace("cht9922", "slow"));
    let run =
        home.start(&format!("run long.toml --yes --device slow.toml --timeout 1000 --port {}", cable.program.port));
    wait_until(|| cable.carry_all_but(&START), || format!("no start came: {}", run.err()));
    run.signal(Signal::KILL);

    let killed = Instant::now();
    cable.carry_until(|| killed.elapsed() > Duration::from_secs(3), "the clock stands still");
    // A stop that is on its way must not run into the start.
    std::thread::sleep(Duration::from_millis(100));
    cable.tester.send_bytes(&START);
    sim.wait_on(1);
    cable.carry_until(|| has_gone_off(&sim), "output stayed on");
    assert_eq!(sim.wait_off(1), "host");
}

#[test]
fn output_goes_off_while_the_program_is_frozen_and_that_run_does_not_pass() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.write("long.toml", LONG_PLAN);
    let mut run = home.start(&format!("run long.toml --yes {}", sim.flags()));
    sim.wait_on(1);
    run.signal(Signal::STOP);
    assert_eq!(sim.wait_off(1), "host");
    run.signal(Signal::CONT);
    assert_ne!(run.wait().code, Some(0));
    assert_eq!(sim.starts(), 1);
}

#[test]
fn a_guardian_whose_stops_for_a_hang_were_lost_still_acts_on_a_kill() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let mut cable = Cable::to(&sim);
    home.write("long.toml", LONG_PLAN);
    let run = home.start(&format!("run long.toml --yes --device cht9922 --timeout 1000 --port {}", cable.program.port));
    wait_until(|| !cable.carry_all_but(&STOP) && sim.starts() == 1, || format!("no start came: {}", run.err()));
    run.signal(Signal::STOP);
    wait_until(|| cable.carry_all_but(&STOP), || "no stop came for the hang".into());
    let mut last_stop = Instant::now();
    while last_stop.elapsed() < Duration::from_secs(1) {
        if cable.carry_all_but(&STOP) {
            last_stop = Instant::now();
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(!has_gone_off(&sim));
    run.signal(Signal::KILL);
    cable.carry_until(|| has_gone_off(&sim), "output stayed on");
    assert_eq!(sim.wait_off(1), "host");
}

#[test]
fn a_long_wait_for_a_reply_is_not_taken_for_a_hang() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    let mut cable = Cable::to(&sim);
    home.write("long.toml", LONG_PLAN);
    let run =
        home.start(&format!("run long.toml --yes --device cht9922 --timeout 30000 --port {}", cable.program.port));
    wait_until(|| cable.carry_all_but(&START), || format!("no start came: {}", run.err()));
    std::thread::sleep(Duration::from_secs(5));
    assert_eq!(cable.program.take_what_came(), [0_u8; 0]);
}

#[test]
fn a_full_pipe_for_its_output_holds_up_neither_a_step_nor_a_stop() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.write("two.toml", LONG_PLAN.replace("300 s", "4 s") + LONG_PLAN);
    let (_reader, mut pipe) = std::io::pipe().unwrap();
    let mut command = home.command(&format!("run two.toml --dut A1 --yes {}", sim.flags()));
    command.stdout(pipe.try_clone().unwrap()).stderr(pipe.try_clone().unwrap());
    rustix::fs::fcntl_setfl(&pipe, OFlags::NONBLOCK).unwrap();
    while pipe.write(b"x").is_ok() {}
    rustix::fs::fcntl_setfl(&pipe, OFlags::empty()).unwrap();

    let mut run = Process::start(&mut command);
    assert_eq!(sim.wait_off(1), "finished");
    sim.wait_on(2);
    run.signal(Signal::TERM);
    assert_eq!(sim.wait_off(2), "host");
    run.wait().exits(4);
}
