//! The far end of a line, worked by hand with bytes from the protocols.

use std::fs::File;
use std::io::{Read, Write};

use rustix::fs::{Mode, OFlags};
use rustix::{pty, termios};

use crate::common::wait_until;

pub struct Wire {
    pub port: String,
    ours: File,
    /// A pseudo-terminal that nobody has open reads as hung up.
    theirs: Option<File>,
}

fn open_raw(path: &str) -> File {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC | OFlags::NONBLOCK;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty()).unwrap());
    let mut settings = termios::tcgetattr(&file).unwrap();
    settings.make_raw();
    termios::tcsetattr(&file, termios::OptionalActions::Now, &settings).unwrap();
    file
}

fn bytes(hex: &str) -> Vec<u8> {
    hex.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

impl Wire {
    /// A new port for the binary to open.
    pub fn new() -> Self {
        let ours = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&ours, rustix::io::FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&ours).and_then(|()| pty::unlockpt(&ours)).unwrap();
        rustix::fs::fcntl_setfl(&ours, OFlags::NONBLOCK).unwrap();
        let port = pty::ptsname(&ours, Vec::new()).unwrap().into_string().unwrap();
        Self { theirs: Some(open_raw(&port)), ours: ours.into(), port }
    }

    /// A client of a port that the binary serves.
    pub fn to(port: &str) -> Self {
        Self { port: port.into(), ours: open_raw(port), theirs: None }
    }

    pub fn send(&mut self, hex: &str) {
        self.send_bytes(&bytes(hex));
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.ours.write_all(bytes).unwrap();
    }

    /// It does not wait.
    pub fn take_what_came(&mut self) -> Vec<u8> {
        let mut heard = Vec::new();
        let _ = self.ours.read_to_end(&mut heard);
        heard
    }

    /// Adds what has come to `heard`, until that has `count` bytes. Returns how many it has.
    fn read_up_to(&self, count: usize, heard: &mut Vec<u8>) -> usize {
        let missing = count - heard.len();
        let _ = (&self.ours).take(missing as u64).read_to_end(heard);
        heard.len()
    }

    #[track_caller]
    pub fn take(&mut self, count: usize) -> Vec<u8> {
        let mut heard = Vec::new();
        wait_until(|| self.read_up_to(count, &mut heard) == count, || format!("fewer than {count} bytes came"));
        heard
    }

    #[track_caller]
    pub fn expect(&mut self, hex: &str) {
        assert_eq!(self.take(bytes(hex).len()), bytes(hex));
    }

    pub fn is_silent(&mut self) -> bool {
        !matches!(self.ours.read(&mut [0]), Ok(1))
    }

    /// As the binary has set them.
    pub fn settings(&self) -> termios::Termios {
        termios::tcgetattr(self.theirs.as_ref().unwrap_or(&self.ours)).unwrap()
    }
}
