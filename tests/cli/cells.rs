//! An instrument that is only cells, at address 1 on a pseudo-terminal. It keeps what is written to it.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex};

use rustix::fs::{Mode, OFlags};
use rustix::pty;

const VENDOR_FUNCTION: u8 = 0x67;

pub struct Cells {
    pub port: String,
    words: Arc<Mutex<Vec<u16>>>,
    _held_open: OwnedFd,
}

impl Cells {
    /// Every table holds these words from `first` on, and 0 elsewhere. The vendor function answers with six of them.
    pub fn holding(first: usize, given: &[u16]) -> Self {
        let mut words = vec![0; 0x1_0000];
        words[first..first + given.len()].copy_from_slice(given);
        let words = Arc::new(Mutex::new(words));
        let master = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
        let port = pty::ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
        let held = rustix::fs::open(&port, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty()).unwrap();
        let served = words.clone();
        std::thread::spawn(move || serve(master.into(), first, &served));
        Self { port, words, _held_open: held }
    }

    pub fn word(&self, address: usize) -> u16 {
        self.words.lock().unwrap()[address]
    }
}

fn serve(mut port: File, first: usize, words: &Mutex<Vec<u16>>) -> std::io::Result<()> {
    loop {
        let mut request = vec![0; 4];
        port.read_exact(&mut request)?;
        if request[1] != VENDOR_FUNCTION {
            request.resize(8, 0);
            port.read_exact(&mut request[4..])?;
        }
        let mut reply = request[..2].to_vec();
        reply.extend(answer(&request, first, &mut words.lock().unwrap()));
        reply.extend(crc16::State::<crc16::MODBUS>::calculate(&reply).to_le_bytes());
        port.write_all(&reply)?;
    }
}

/// What follows the function code in the reply.
fn answer(request: &[u8], first: usize, words: &mut [u16]) -> Vec<u8> {
    if request[1] == VENDOR_FUNCTION {
        return bytes_of(&words[first..first + 6]);
    }
    let address = usize::from(u16::from_be_bytes([request[2], request[3]]));
    let number = u16::from_be_bytes([request[4], request[5]]);
    let data = match request[1] {
        1 | 2 => bits_of(&words[address..address + usize::from(number)]),
        3 | 4 => bytes_of(&words[address..address + usize::from(number)]),
        _ => {
            words[address] = number;
            return request[2..6].to_vec();
        }
    };
    [vec![data.len() as u8], data].concat()
}

fn bytes_of(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

fn bits_of(words: &[u16]) -> Vec<u8> {
    let mut bytes = vec![0; words.len().div_ceil(8)];
    for (index, &word) in words.iter().enumerate() {
        bytes[index / 8] |= u8::from(word != 0) << (index % 8);
    }
    bytes
}
