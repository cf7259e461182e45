//! Driving the real binary: a user's home, simulated instruments on a pseudo-terminal, and a terminal to run it on.

mod process;
mod sim;
mod terminal;

use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub use process::{Ended, Process};
pub use rustix::process::Signal;
pub use serde_json::{Value as Json, json};
pub use sim::Sim;
pub use terminal::Terminal;

pub const BINARY: &str = env!("CARGO_BIN_EXE_ohmdeck");

/// Long enough for a loaded machine, and shorter than the test of `LONG_PLAN`.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// A CHT9922 plan that ends only by being stopped, as far as a test can tell.
pub const LONG_PLAN: &str = r#"
[[step]]
device = "cht9922"
test = "ac_withstand"
voltage = "1.5 kV"
max_current = "5 mA"
time = "300 s"
"#;

/// A CHT9922 plan of about a second, which a good unit passes.
pub const SHORT_PLAN: &str = r#"
[[step]]
device = "cht9922"
test = "ac_withstand"
voltage = "1.5 kV"
max_current = "5 mA"
ramp = "0.1 s"
time = "1 s"
"#;

/// Asks `probe` until it gives something. If it never does, the test fails with `complaint`.
#[track_caller]
pub fn eventually<T>(mut probe: impl FnMut() -> Option<T>, complaint: impl FnOnce() -> String) -> T {
    let began = Instant::now();
    while began.elapsed() < PATIENCE {
        if let Some(found) = probe() {
            return found;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    panic!("{}", complaint());
}

/// Waits for a condition. If it never holds, the test fails with `complaint`.
#[track_caller]
pub fn wait_until(mut is_so: impl FnMut() -> bool, complaint: impl FnOnce() -> String) {
    eventually(|| if is_so() { Some(()) } else { None }, complaint);
}

/// A new user's home and working folder, so that no test sees another's station or records, or the developer's.
pub struct Home(tempfile::TempDir);

impl Home {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Where the binary keeps its records when no `--data-dir` is given.
    pub fn data_dir(&self) -> PathBuf {
        self.usual(".local/share")
    }

    /// The station file that it reads when no `--station` is given.
    pub fn station_file(&self) -> PathBuf {
        self.usual(".config").join("station.toml")
    }

    fn usual(&self, folder: &str) -> PathBuf {
        self.path().join(if cfg!(target_os = "macos") { "Library/Application Support" } else { folder }).join("ohmdeck")
    }

    /// Writes a file, and any folders that lead to it.
    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// Any program, in this home, in English and in UTC.
    pub fn program(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(self.path()).stdin(Stdio::null()).env_clear();
        command.env("HOME", self.path()).envs([("LANG", "C.UTF-8"), ("TZ", "UTC"), ("TERM", "xterm-256color")]);
        // A run asks systemd to keep the computer awake. No test may reach the real one.
        command.env("DBUS_SYSTEM_BUS_ADDRESS", format!("unix:path={}/no-bus", self.path().display()));
        command.envs(std::env::vars_os().filter(|(name, _)| name == "PATH" || name == "LLVM_PROFILE_FILE"));
        command
    }

    /// The binary with these arguments, split at spaces. Add any that has a space with `arg`.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(arguments.split_whitespace());
        command
    }

    /// Like `command`, but never as root, for whom locks and permissions do not hold.
    pub fn unprivileged(&self, arguments: &str) -> Command {
        const NOBODY: u32 = 65_534;
        if !rustix::process::geteuid().is_root() {
            return self.command(arguments);
        }
        // The build folder may be closed to others. A copy made by this process could be busy when it is run.
        let copy = self.path().join("ohmdeck");
        if !copy.exists() {
            assert!(Command::new("cp").arg(BINARY).arg(&copy).status().unwrap().success());
            std::os::unix::fs::chown(self.path(), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let mut command = self.program(copy);
        command.args(arguments.split_whitespace()).uid(NOBODY).gid(NOBODY);
        command
    }

    pub fn start(&self, arguments: &str) -> Process {
        Process::piped(&mut self.command(arguments))
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Ended {
        self.start(arguments).wait()
    }

    /// The stored runs, oldest first.
    #[track_caller]
    pub fn history(&self) -> Vec<Json> {
        self.run("history --json").exits(0).objects()
    }

    /// One text field of each stored run.
    #[track_caller]
    pub fn stored(&self, key: &str) -> Vec<String> {
        self.history().iter().map(|run| run[key].as_str().unwrap_or_default().to_owned()).collect()
    }
}
