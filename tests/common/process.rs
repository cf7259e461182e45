//! A child process that never outlives its test, and what it printed.

use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use rustix::process::{Pid, Signal, kill_process};

use super::{Json, eventually, wait_until};

/// All that has come from a pipe so far.
#[derive(Default)]
struct Collected {
    bytes: Arc<Mutex<Vec<u8>>>,
    reader: Option<JoinHandle<()>>,
}

impl Collected {
    fn from(pipe: Option<impl Read + Send + 'static>) -> Self {
        let Some(mut pipe) = pipe else { return Self::default() };
        let bytes = Arc::<Mutex<Vec<u8>>>::default();
        let kept = bytes.clone();
        let mut buffer = [0; 4096];
        let reader = std::thread::spawn(move || {
            while let Ok(count @ 1..) = pipe.read(&mut buffer) {
                kept.lock().unwrap().extend(&buffer[..count]);
            }
        });
        Self { bytes, reader: Some(reader) }
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes.lock().unwrap()).into_owned()
    }

    fn all(&mut self) -> String {
        if let Some(reader) = self.reader.take() {
            reader.join().unwrap();
        }
        self.text()
    }
}

pub struct Process {
    child: Child,
    out: Collected,
    err: Collected,
}

impl Process {
    /// Collects whichever of its outputs are piped.
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        Self { out: Collected::from(child.stdout.take()), err: Collected::from(child.stderr.take()), child }
    }

    pub fn piped(command: &mut Command) -> Self {
        Self::start(command.stdout(Stdio::piped()).stderr(Stdio::piped()))
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// Its standard output so far.
    pub fn out(&self) -> String {
        self.out.text()
    }

    pub fn err(&self) -> String {
        self.err.text()
    }

    fn both(&self) -> String {
        self.out() + &self.err()
    }

    /// Waits for these words on either output.
    #[track_caller]
    pub fn wait_for(&self, words: &str) {
        wait_until(|| self.both().contains(words), || format!("no {words:?} in:\n{}", self.both()));
    }

    #[track_caller]
    pub fn wait(&mut self) -> Ended {
        let status = eventually(
            || self.child.try_wait().unwrap(),
            || format!("it has not ended:\n{}{}", self.out.text(), self.err.text()),
        );
        Ended { code: status.code(), out: self.out.all(), err: self.err.all() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[derive(Debug)]
pub struct Ended {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Ended {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}{}", self.out, self.err);
        self
    }

    /// These words are on standard output.
    #[track_caller]
    pub fn prints(self, words: &str) -> Self {
        assert!(self.out.contains(words), "no {words:?} in:\n{}", self.out);
        self
    }

    /// These words are on standard error.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.err.contains(words), "no {words:?} in:\n{}", self.err);
        self
    }

    /// Standard output, which must be one JSON object a line.
    #[track_caller]
    pub fn objects(&self) -> Vec<Json> {
        self.out.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    }

    #[track_caller]
    pub fn object(&self) -> Json {
        let [object] = self.objects().try_into().expect("exactly one line");
        object
    }
}
