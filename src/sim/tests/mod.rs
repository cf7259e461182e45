//! The simulator against the makers' protocols, through a small master that shares no code with it.

use std::time::Duration;

use super::Table::{Holding, Input};
use super::*;
use crate::clock::{Moment, millis};

mod analyzer6;
mod cht9922;
mod etcr3580;
mod frames;
mod instrument_faults;
mod line;
mod line_faults;
mod rd_relay;
mod variants;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Trouble {
    Silence,
    Exception(u8),
}
use Trouble::{Exception, Silence};

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

fn with_crc(bytes: &[u8]) -> Vec<u8> {
    let mut crc: u16 = 0xFFFF;
    for &byte in bytes {
        crc ^= u16::from(byte);
        for _ in 0..8 {
            crc = if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
        }
    }
    [bytes, &crc.to_le_bytes()].concat()
}

fn words(bytes: &[u8]) -> Vec<u16> {
    bytes.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect()
}

fn pdu(function: u8, words: &[u16]) -> Vec<u8> {
    std::iter::once(function).chain(words.iter().flat_map(|word| word.to_be_bytes())).collect()
}

/// The meaning and bytes of each row of `frames.tsv` for this model.
fn known_frames(model: Model) -> impl Iterator<Item = (&'static str, Vec<u8>)> {
    let rows = include_str!("../../../tests/data/frames.tsv").lines().map(|row| row.split('\t').collect::<Vec<_>>());
    rows.filter(move |row| row[0] == model.name()).map(|row| (row[3], hex(row[2])))
}

fn known_frame(model: Model, meaning: &str) -> Vec<u8> {
    known_frames(model).find(|(found, _)| found.starts_with(meaning)).expect(meaning).1
}

struct Master {
    bus: Bus,
    model: Model,
    address: u8,
    now: Moment,
}

impl Master {
    fn new(model: Model) -> Self {
        Self::seeded(model, 1)
    }

    fn seeded(model: Model, seed: u64) -> Self {
        let mut bus = Bus::new(9600, seed);
        bus.attach(model, 1);
        Self { bus, model, address: 1, now: Moment::ORIGIN }
    }

    fn with_fault(model: Model, fault: &str) -> Self {
        let mut master = Self::new(model);
        master.bus.inject(fault.parse().unwrap());
        master
    }

    fn wait(&mut self, seconds: f64) {
        self.now += Duration::from_secs_f64(seconds);
    }

    /// Everything that comes back, in groups, each with its time.
    fn timed(&mut self, bytes: &[u8]) -> Vec<(Moment, Vec<u8>)> {
        self.bus.receive(self.now, bytes);
        let mut groups = Vec::new();
        while let Some(due) = self.bus.next_due() {
            self.now = due;
            groups.push((due, self.bus.take(due)));
        }
        self.now += if groups.is_empty() { millis(300) } else { millis(5) };
        groups
    }

    fn send(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.timed(bytes).into_iter().flat_map(|(_, bytes)| bytes).collect()
    }

    fn frame(&self, pdu: &[u8]) -> Vec<u8> {
        match self.model {
            Model::Etcr3580Bt => [&[0x5A, 0xA5, pdu.len() as u8 + 5], &with_crc(pdu)[..]].concat(),
            _ => with_crc(&[&[self.address], pdu].concat()),
        }
    }

    /// What follows the function code in the reply.
    fn ask(&mut self, pdu: &[u8]) -> Result<Vec<u8>, Trouble> {
        let frame = self.send(&self.frame(pdu));
        if frame.is_empty() {
            return Err(Silence);
        }
        let header = if self.model == Model::Etcr3580Bt { 3 } else { 1 };
        let reply = &frame[header..frame.len() - 2];
        assert_eq!(frame, self.frame(reply));
        assert_eq!(reply[0] & 0x7F, pdu[0]);
        if reply[0] == pdu[0] { Ok(reply[1..].to_vec()) } else { Err(Exception(reply[1])) }
    }

    fn read(&mut self, table: Table, start: u16, count: u16) -> Result<Vec<u16>, Trouble> {
        let reply = self.ask(&pdu(if table == Holding { 3 } else { 4 }, &[start, count]))?;
        assert_eq!([usize::from(reply[0]), reply.len() - 1], [2 * usize::from(count); 2]);
        Ok(words(&reply[1..]))
    }

    fn get(&mut self, table: Table, address: u16) -> u16 {
        self.read(table, address, 1).unwrap()[0]
    }

    /// Function 06.
    fn set(&mut self, address: u16, value: u16) -> Result<(), Trouble> {
        let reply = self.ask(&pdu(6, &[address, value]))?;
        assert_eq!(words(&reply), [address, value]);
        Ok(())
    }

    /// Function 10.
    fn write(&mut self, start: u16, values: &[u16]) -> Result<(), Trouble> {
        let count = values.len() as u16;
        let request = [pdu(0x10, &[start, count]), pdu(2 * count as u8, values)].concat();
        let reply = self.ask(&request)?;
        assert_eq!(words(&reply), [start, count]);
        Ok(())
    }

    /// Starts a tester on the settings that it has; an ETCR3580 on a DAR test of channel 1.
    fn start(&mut self) -> Result<(), Trouble> {
        match self.model {
            Model::Cht9922 => self.ask(&[0x65]).map(drop),
            Model::Analyzer6 => self.write(122, &[1]).and_then(|()| self.write(146, &[1, 1])),
            _ => self.set(0, 0x0602),
        }
    }

    fn stop(&mut self) -> Result<(), Trouble> {
        match self.model {
            Model::Cht9922 => self.ask(&[0x66]).map(drop),
            Model::Analyzer6 => self.write(147, &[2]),
            _ => self.set(0, 0xE602),
        }
    }

    /// Starts it, and waits longer than it takes.
    fn run(&mut self) {
        self.start().unwrap();
        self.wait(70.0);
    }

    fn status(&mut self) -> u16 {
        match self.model {
            Model::Cht9922 => self.get(Input, 0x3000),
            Model::Analyzer6 => self.get(Holding, 123),
            _ => self.get(Holding, 0) >> 13,
        }
    }

    fn is_live(&mut self) -> bool {
        self.bus.is_live(self.now, self.address)
    }

    fn tests(&mut self) -> Vec<Test> {
        self.bus.tests(self.now)
    }

    fn last_test(&mut self) -> Test {
        self.tests().pop().unwrap()
    }
}

fn length(test: &Test) -> Duration {
    test.ended.unwrap() - test.began
}
