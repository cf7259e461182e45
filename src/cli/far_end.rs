//! The instruments' end of a line, on which `sim` serves.

use std::io;

use crate::clock::Moment;
use crate::line::{Port, SerialPort};

pub trait FarEnd {
    fn path(&self) -> &str;

    /// Appends what has arrived, as soon as there is something or when the clock reaches `until`.
    fn listen(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()>;

    fn answer(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// The rate that the other end has set, where that can be known.
    fn client_baud(&self) -> Option<u32>;
}

impl FarEnd for SerialPort {
    fn path(&self) -> &str {
        self.name()
    }

    fn listen(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()> {
        self.read(into, until)
    }

    fn answer(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write(bytes)
    }

    fn client_baud(&self) -> Option<u32> {
        None
    }
}
