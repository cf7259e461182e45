//! The example profiles for other makers' testers, each run against an instrument that is written from the published
//! register facts alone. Where those leave something open, the instrument can take either reading.

pub mod isocha;
mod isocha_tests;
pub mod jk9310;
mod jk9310_courses;
mod jk9310_tests;
mod keys;
pub mod th7105;
mod th7105_tests;

use std::path::Path;
use std::sync::MutexGuard;

use crate::common::{Home, Json, Process, wait_until};
use crate::facts::{Facts, Served};

/// A home with an example's profile as `NAME.toml` and its plan as `plan.toml`, and its instrument on a port.
pub struct Example<T> {
    pub home: Home,
    pub served: Served<T>,
    profile: String,
}

impl<T: Facts> Example<T> {
    pub fn new(name: &str, instrument: T) -> Self {
        let home = Home::new();
        let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("config/examples");
        let profile = format!("{name}.toml");
        home.write(&profile, std::fs::read(examples.join(&profile)).unwrap());
        home.write("plan.toml", std::fs::read(examples.join("plans").join(&profile)).unwrap());
        Self { home, served: Served::new(instrument), profile }
    }

    /// From now on, the profile is one that extends the example with these lines.
    pub fn extended(mut self, lines: &str) -> Self {
        self.home.write("mine.toml", format!("format = 1\nextends = '{}'\n{lines}", self.profile));
        self.profile = "mine.toml".to_owned();
        self
    }

    pub fn change_plan(&self, old: &str, new: &str) {
        let plan = self.home.read("plan.toml");
        assert!(plan.contains(old), "{plan}");
        self.home.write("plan.toml", plan.replace(old, new));
    }

    pub fn state(&self) -> MutexGuard<'_, T> {
        self.served.state()
    }

    /// The arguments that name its port and its profile.
    pub fn flags(&self) -> String {
        format!("--port {} --device {} --timeout 1000", self.served.port, self.profile)
    }

    pub fn start(&self, arguments: &str) -> Process {
        self.home.start(&format!("{arguments} {}", self.flags()))
    }

    pub fn start_plan(&self) -> Process {
        self.start("run plan.toml --dut SN1 --yes --json")
    }

    /// Starts the plan, and returns once the instrument is in this state.
    pub fn start_plan_until(&self, is_so: impl Fn(&mut T) -> bool) -> Process {
        let run = self.start_plan();
        wait_until(|| is_so(&mut self.state()), || run.err());
        run
    }

    /// Runs the plan, which must end with this verdict and these words in its reason.
    #[track_caller]
    pub fn run_ends(&self, verdict: &str, words: &str) -> Json {
        ends(self.start_plan(), verdict, words)
    }
}

#[track_caller]
pub fn ends(mut run: Process, verdict: &str, words: &str) -> Json {
    let ended = run.wait();
    let [run] = &ended.objects()[..] else { panic!("no run:\n{}", ended.err) };
    assert_eq!(run["verdict"], verdict, "{run}");
    assert!(run["reason"].as_str().unwrap_or_default().contains(words), "no {words:?} in {run}");
    assert_eq!(ended.code == Some(0), verdict == "pass", "{}", ended.err);
    run.clone()
}

/// High word first.
fn float_words(value: f64) -> [u16; 2] {
    let bits = (value as f32).to_bits();
    [(bits >> 16) as u16, bits as u16]
}

#[track_caller]
fn assert_found_and_fits<T: Facts>(example: Example<T>, address: u8) {
    let found = example.start(&format!("scan --addresses {address} --json")).wait().exits(0).object();
    assert!(found["device"].as_str().unwrap().ends_with(&example.profile), "{found}");
    example.start("check").wait().prints("all that was read fits");
}

#[test]
fn scan_knows_each_by_its_signature_and_check_reads_all_of_it() {
    assert_found_and_fits(Example::new("jk9310", jk9310::Jk9310::new(2e6, Vec::new())), 1);
    assert_found_and_fits(Example::new("isocha425hv", isocha::IsoCha::new(2e6)), 3);
    assert_found_and_fits(Example::new("th7105", th7105::Th7105::new(2e6)), 1);
}
