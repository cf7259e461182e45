//! `ohmdeck sim` on a pseudo-terminal. Its events are the truth about the outputs.

use std::process::{Command, Stdio};

use super::{BINARY, Process, eventually};

/// `None` until it is whole.
fn first_line(text: &str) -> Option<String> {
    let (line, _) = text.split_once('\n')?;
    Some(line.to_owned())
}

pub struct Sim {
    pub port: String,
    pub process: Process,
    devices: String,
}

impl Sim {
    /// `Sim::start("--device cht9922 --unit bad")`
    #[track_caller]
    pub fn start(arguments: &str) -> Self {
        let words: Vec<&str> = arguments.split_whitespace().collect();
        let process =
            Process::piped(Command::new(BINARY).args(["sim", "--lang", "en"]).args(&words).stdin(Stdio::null()));

        let port = eventually(|| first_line(&process.out()), || format!("sim printed no path: {}", process.err()));
        let shared = words.windows(2).filter(|pair| matches!(pair[0], "--device" | "--baud"));
        Self { port, process, devices: shared.map(|pair| pair.join(" ")).collect::<Vec<_>>().join(" ") }
    }

    /// The flags that connect to it, with a timeout that a loaded machine can meet.
    pub fn flags(&self) -> String {
        format!("--port {} {} --timeout 1000", self.port, self.devices)
    }

    /// Lines such as `output on address=1 group=6 cause=host time=1.401`.
    pub fn events(&self) -> Vec<String> {
        let out = self.process.out();
        out.split_inclusive('\n').skip(1).filter_map(|line| line.strip_suffix('\n')).map(str::to_owned).collect()
    }

    /// How many times output has gone on.
    pub fn starts(&self) -> usize {
        self.events().iter().filter(|event| event.starts_with("output on")).count()
    }

    fn nth_event(&self, state: &str, nth: usize) -> Option<String> {
        self.events().into_iter().filter(|event| event.starts_with(state)).nth(nth - 1)
    }

    #[track_caller]
    fn wait_for(&self, state: &str, nth: usize) -> String {
        eventually(|| self.nth_event(state, nth), || format!("no {state} number {nth} in {:#?}", self.events()))
    }

    /// Waits until output has gone on for the `nth` time, counting from 1.
    #[track_caller]
    pub fn wait_on(&self, nth: usize) {
        self.wait_for("output on", nth);
    }

    /// Waits until output has gone off for the `nth` time, and returns the cause: `host` is a stop.
    #[track_caller]
    pub fn wait_off(&self, nth: usize) -> String {
        let event = self.wait_for("output off", nth);
        event.split(' ').find_map(|field| field.strip_prefix("cause=")).unwrap().to_owned()
    }
}
