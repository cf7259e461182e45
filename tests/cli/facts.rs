//! Serves a test's own instrument on a pseudo-terminal. It knows frames, and nothing of profiles.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex, MutexGuard};

use rustix::fs::{Mode, OFlags};
use rustix::pty;
use rustix::termios::{ControlModes, InputModes, Termios};

/// A request, without its CRC.
#[derive(Debug, Clone, PartialEq)]
pub struct Asked {
    pub address: u8,
    pub function: u8,
    pub start: u16,
    /// A count, or the word of a single write.
    pub number: u16,
    /// What function 10 writes.
    pub words: Vec<u16>,
}

pub enum Answer {
    Words(Vec<u16>),
    Coils(u8),
    Done,
    Refused,
    NoSuchFunction,
    Silence,
}

pub trait Facts: Send + 'static {
    /// `line` is how the port is set as the request comes.
    fn answer(&mut self, asked: &Asked, line: &Termios) -> Answer;
}

/// `19200 8E1`. A pseudo-terminal forgets that it has parity, but not that it is to check it, nor which kind.
pub fn setting_of(line: &Termios) -> String {
    let mut parity = 'N';
    if line.input_modes.contains(InputModes::INPCK) {
        parity = if line.control_modes.contains(ControlModes::PARODD) { 'O' } else { 'E' };
    }
    let stop_bits = if line.control_modes.contains(ControlModes::CSTOPB) { 2 } else { 1 };
    format!("{} 8{parity}{stop_bits}", line.output_speed())
}

pub struct Served<T> {
    pub port: String,
    instrument: Arc<Mutex<T>>,
    _held_open: OwnedFd,
}

impl<T: Facts> Served<T> {
    pub fn new(instrument: T) -> Self {
        let master = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&master).unwrap();
        pty::unlockpt(&master).unwrap();
        let port = pty::ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
        let held = rustix::fs::open(&port, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty()).unwrap();
        let instrument = Arc::new(Mutex::new(instrument));
        let served = instrument.clone();
        std::thread::spawn(move || serve(master.into(), &served));
        Self { port, instrument, _held_open: held }
    }

    pub fn state(&self) -> MutexGuard<'_, T> {
        self.instrument.lock().unwrap()
    }
}

fn serve(mut port: File, instrument: &Mutex<impl Facts>) -> std::io::Result<()> {
    loop {
        let frame = next_frame(&mut port)?;
        let words = words_of(frame.get(7..frame.len() - 2).unwrap_or_default());
        let head = words_of(&frame[2..6]);
        let asked = Asked { address: frame[0], function: frame[1], start: head[0], number: head[1], words };
        let mut reply = frame[..2].to_vec();
        match instrument.lock().unwrap().answer(&asked, &rustix::termios::tcgetattr(&port)?) {
            Answer::Words(words) => {
                reply.push(words.len() as u8 * 2);
                reply.extend(words.iter().flat_map(|word| word.to_be_bytes()));
            }
            Answer::Coils(bits) => reply.extend([1, bits]),
            Answer::Done => reply.extend(&frame[2..6]),
            Answer::Refused => reply = vec![frame[0], frame[1] | 0x80, 2],
            Answer::NoSuchFunction => reply = vec![frame[0], frame[1] | 0x80, 1],
            Answer::Silence => continue,
        }
        reply.extend(crc(&reply).to_le_bytes());
        port.write_all(&reply)?;
    }
}

/// Passes over bytes that begin no request, as those of another framing.
fn next_frame(port: &mut File) -> std::io::Result<Vec<u8>> {
    let mut heard = Vec::new();
    loop {
        let mut byte = [0];
        port.read_exact(&mut byte)?;
        heard.extend(byte);
        for start in 0..heard.len().saturating_sub(7) {
            let frame = &heard[start..];
            let length = if frame[1] == 0x10 { 9 + usize::from(frame[6]) } else { 8 };
            if frame.len() == length && crc(frame) == 0 {
                return Ok(frame.to_vec());
            }
        }
    }
}

fn crc(bytes: &[u8]) -> u16 {
    crc16::State::<crc16::MODBUS>::calculate(bytes)
}

fn words_of(bytes: &[u8]) -> Vec<u16> {
    bytes.chunks_exact(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect()
}
