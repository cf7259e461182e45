//! The computer is asked not to sleep during a run. A stand-in takes the place of the system's program for that.

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use rustix::fs::{FlockOperation, flock};

use crate::common::{Home, LONG_PLAN, Process, SHORT_PLAN, Signal, Sim, Terminal, wait_until};
use crate::console::press;

/// Like the real one, it runs the command that follows its options. That command inherits the lock, so the lock is free
/// only once both have ended.
const STAND_IN: &str = r#"#!/bin/sh
echo chatter; echo chatter >&2
exec 9>"$HOME/lock"
flock 9
echo "$@" >>"$HOME/asked"
while [ "${1#-}" != "$1" ]; do shift; done
"$@"
"#;

/// A command that finds this script as `systemd-inhibit`.
fn command_with(home: &Home, script: &str, arguments: &str) -> Command {
    let folder = home.path().join("bin");
    home.write("script", script);
    std::fs::create_dir(&folder).unwrap();
    // A file that this process has written could be busy when it is run.
    let program = folder.join("systemd-inhibit");
    assert!(home.program("cp").arg("script").arg(&program).status().unwrap().success());
    std::fs::set_permissions(&program, Permissions::from_mode(0o755)).unwrap();
    let mut command = home.command(arguments);
    command.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()));
    command
}

fn was_asked(home: &Home) -> bool {
    std::fs::read_to_string(home.path().join("asked")).is_ok_and(|asked| asked.ends_with('\n'))
}

fn is_kept_awake(home: &Home) -> bool {
    let lock = std::fs::File::open(home.path().join("lock")).unwrap();
    flock(&lock, FlockOperation::NonBlockingLockExclusive).is_err()
}

#[test]
fn a_run_keeps_the_computer_awake_silently_and_leaves_no_process_even_if_it_is_killed() {
    for signal in [Signal::TERM, Signal::KILL] {
        let home = Home::new();
        let sim = Sim::start("--device cht9922");
        home.write("long.toml", LONG_PLAN);
        let mut run =
            Process::piped(&mut command_with(&home, STAND_IN, &format!("run long.toml --yes {}", sim.flags())));
        sim.wait_on(1);
        wait_until(|| was_asked(&home), || "the system was not asked".into());
        assert!(is_kept_awake(&home));
        assert!(home.read("asked").contains("--what=sleep:idle"), "{}", home.read("asked"));
        run.signal(signal);
        let ended = run.wait();
        assert!(!(ended.out + &ended.err).contains("chatter"));
        wait_until(|| !is_kept_awake(&home), || format!("a process is left after {signal:?}"));
    }
}

#[test]
fn the_console_keeps_the_computer_awake_only_while_it_has_a_run() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    home.write("long.toml", LONG_PLAN);
    let mut terminal =
        Terminal::start(command_with(&home, STAND_IN, &format!("--plan long.toml --dut A1 {}", sim.flags())));
    terminal.wait_for("● online");
    assert!(!was_asked(&home));
    press(&terminal, &[("s", "Stand clear"), ("y", "")]);
    sim.wait_on(1);
    wait_until(|| was_asked(&home), || "the system was not asked".into());
    assert!(is_kept_awake(&home));
    terminal.send(" ");
    wait_until(|| !is_kept_awake(&home), || "it is kept awake after the run".into());
    assert!(terminal.process.is_running());
}

#[test]
fn a_system_that_refuses_or_never_answers_holds_up_no_run() {
    for script in ["#!/bin/sh\necho >\"$HOME/asked\"\nexit 1\n", "#!/bin/sh\necho >\"$HOME/asked\"\nexec sleep 20\n"] {
        let home = Home::new();
        let sim = Sim::start("--device cht9922");
        home.write("short.toml", SHORT_PLAN);
        Process::piped(&mut command_with(&home, script, &format!("run short.toml --yes {}", sim.flags())))
            .wait()
            .exits(0);
        assert!(was_asked(&home));
    }
}

#[test]
fn a_simulated_run_lets_the_computer_sleep() {
    let home = Home::new();
    home.write("short.toml", SHORT_PLAN);
    Process::piped(&mut command_with(&home, STAND_IN, "run short.toml --yes --demo --unit good")).wait().exits(0);
    assert!(!was_asked(&home));
}
