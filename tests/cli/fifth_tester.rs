//! The guide in docs/profiles.md: its very profile and plan, run on a GB-40 that exists only here.

use std::fs::File;
use std::io::{Read, Write};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rustix::fs::{Mode, OFlags};
use rustix::pty;

use crate::common::*;
use crate::manual::save_examples;

const READY: u16 = 0;
const TESTING: u16 = 1;
const DONE: u16 = 2;

/// Made from the guide's table of registers, not from its profile.
#[derive(Default)]
struct Gb40 {
    micro_ohms: u32,
    /// Holding 100 to 103.
    settings: [u16; 4],
    inputs: [u16; 3],
    ends: Option<Instant>,
    /// The settings at each start.
    starts: Vec<[u16; 4]>,
    /// Whether it has had a start, and no stop since. A tester that holds its output after a test is on for that long.
    awaits_stop: bool,
}

impl Gb40 {
    fn finish_if_due(&mut self) {
        if self.ends.take_if(|ends| *ends <= Instant::now()).is_some() {
            let limit = f32::from_bits(u32::from(self.settings[1]) << 16 | u32::from(self.settings[2]));
            let verdict = if self.micro_ohms as f32 <= limit * 1000.0 { 1 } else { 2 };
            self.inputs = [verdict << 4 | DONE, self.micro_ohms as u16, (self.micro_ohms >> 16) as u16];
        }
    }

    /// `None` is exception 02.
    fn answer(&mut self, pdu: &[u8]) -> Option<Vec<u8>> {
        self.finish_if_due();

        let address = usize::from(word_at(pdu, 1));
        let count = usize::from(word_at(pdu, 3));

        if pdu[0] == 5 && address == 0 {
            self.awaits_stop = word_at(pdu, 3) != 0;
        }

        match (pdu[0], address, word_at(pdu, 3)) {
            (3, 100.., _) => return Some(read_reply(pdu[0], self.settings.get(address - 100..address - 100 + count)?)),
            (4, ..) => return Some(read_reply(pdu[0], self.inputs.get(address..address + count)?)),
            (5, 0, 0xFF00) if self.inputs[0] == READY => {
                self.starts.push(self.settings);
                self.inputs[0] = TESTING;
                self.ends = Some(Instant::now() + Duration::from_millis(100) * self.settings[3].into());
            }
            (5, 0, 0) if self.ends.take().is_some() => self.inputs[0] = READY,
            (5, 1, 0xFF00) if self.inputs[0] & 3 == DONE => self.inputs[0] = READY,
            (5, 0 | 1, _) => {}
            (6, 100.., value) => *self.settings.get_mut(address - 100)? = value,
            (16, 100.., _) => {
                let cells = self.settings.get_mut(address - 100..address - 100 + count)?;
                for (index, cell) in cells.iter_mut().enumerate() {
                    *cell = word_at(pdu, 6 + 2 * index);
                }
            }
            _ => return None,
        }
        Some(pdu[..5].to_vec())
    }
}

fn word_at(pdu: &[u8], at: usize) -> u16 {
    u16::from_be_bytes([pdu[at], pdu[at + 1]])
}

fn read_reply(function: u8, cells: &[u16]) -> Vec<u8> {
    let mut reply = vec![function, cells.len() as u8 * 2];
    reply.extend(cells.iter().flat_map(|cell| cell.to_be_bytes()));
    reply
}

fn with_crc(mut frame: Vec<u8>) -> Vec<u8> {
    frame.extend(crc16::State::<crc16::MODBUS>::calculate(&frame).to_le_bytes());
    frame
}

/// Serves address 1 until the port's other end is closed.
fn serve(mut port: File, tester: &Mutex<Gb40>) -> std::io::Result<()> {
    loop {
        let mut frame = vec![0; 8];
        port.read_exact(&mut frame)?;
        if frame[1] == 16 {
            frame.resize(9 + usize::from(frame[6]), 0);
            port.read_exact(&mut frame[8..])?;
        }
        let body = &frame[..frame.len() - 2];
        if body[0] == 1 && with_crc(body.to_vec()) == frame {
            let reply = tester.lock().unwrap().answer(&body[1..]).unwrap_or(vec![body[1] | 0x80, 2]);
            port.write_all(&with_crc([vec![1], reply].concat()))?;
        }
    }
}

struct Gb40Line {
    home: Home,
    tester: Arc<Mutex<Gb40>>,
    flags: String,
    _held_open: std::os::fd::OwnedFd,
}

impl Gb40Line {
    fn with_unit(micro_ohms: u32) -> Self {
        let home = Home::new();
        save_examples("docs/profiles.md", &home);
        let master = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
        pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
        let path = pty::ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
        let held = rustix::fs::open(&path, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty()).unwrap();
        // 10 A, 500 mΩ and 5 s are left from the last user.
        let tester = Arc::new(Mutex::new(Gb40 { micro_ohms, settings: [100, 0x43FA, 0, 50], ..Gb40::default() }));
        let served = tester.clone();
        std::thread::spawn(move || serve(master.into(), &served));
        Self { home, tester, flags: format!("--port {path} --device gb40.toml --timeout 1000"), _held_open: held }
    }

    fn is_live(&self) -> bool {
        self.tester.lock().unwrap().ends.is_some()
    }

    fn start(&self, arguments: &str) -> Process {
        self.home.start(&format!("{arguments} {}", self.flags))
    }
}

#[test]
fn a_good_unit_passes_with_the_plans_settings_and_a_bad_one_fails() {
    let line = Gb40Line::with_unit(72_500);
    let run = "run bond.toml --dut SN1 --yes --json";
    let passed = line.start(run).wait().exits(0).object();
    assert_eq!(passed["verdict"], "pass");
    assert_eq!(passed["steps"][0]["measurements"]["resistance"]["value"], 0.0725);
    // 25 A, 100.0 as a float, and 1 s.
    assert_eq!(line.tester.lock().unwrap().starts, [[250, 0x42C8, 0, 10]]);
    line.tester.lock().unwrap().micro_ohms = 100_001;
    assert_eq!(line.start(run).wait().exits(1).object()["verdict"], "fail");
    assert_eq!(line.tester.lock().unwrap().inputs[0], READY);
}

#[test]
fn a_tester_that_has_no_reset_is_stopped_after_its_result_is_read() {
    let line = Gb40Line::with_unit(72_500);
    let profile = line.home.read("gb40.toml");
    line.home
        .write("gb40.toml", profile.lines().filter(|line| !line.starts_with("reset")).collect::<Vec<_>>().join("\n"));
    line.start("run bond.toml --dut SN1 --yes").wait().exits(0).prints("PASS");
    assert!(!line.tester.lock().unwrap().awaits_stop);
}

#[test]
fn an_interrupt_or_a_kill_turns_its_output_off() {
    for signal in [Signal::INT, Signal::KILL] {
        let line = Gb40Line::with_unit(72_500);
        line.home.write("bond.toml", line.home.read("bond.toml").replace("1 s", "300 s"));

        let mut run = line.start("run bond.toml --dut SN1 --yes");
        wait_until(|| line.is_live(), || run.err());
        run.signal(signal);
        wait_until(|| !line.is_live(), || format!("output is still on after {signal:?}"));
        run.wait();
        assert_eq!(line.home.stored("verdict"), ["aborted"]);
    }
}

#[test]
fn scan_knows_it_by_its_signature_and_check_reads_all_of_it() {
    let line = Gb40Line::with_unit(0);
    let found = line.start("scan --addresses 1 --json").wait().exits(0).object();
    assert!(found["device"].as_str().unwrap().ends_with("gb40.toml"), "{found}");
    line.start("check").wait().prints("all that was read fits");
    assert!(line.tester.lock().unwrap().starts.is_empty());
}
