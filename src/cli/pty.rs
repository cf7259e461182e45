//! A new pseudo-terminal, which other programs open as a serial port.

use std::io;
use std::os::fd::OwnedFd;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::{pty, termios};

use super::far_end::FarEnd;
use crate::clock::{Clock, Moment, millis};

/// A client that is silent for this long may have been killed.
const ABANDONED_AFTER: Duration = millis(1000);

pub struct Pty {
    path: String,
    ours: OwnedFd,
    /// Held open, so that clients may come and go without a hang-up.
    theirs: OwnedFd,
    clock: Clock,
    last_heard: Moment,
}

impl Pty {
    pub fn open(baud: u32, clock: Clock) -> io::Result<Self> {
        let ours = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY)?;
        pty::grantpt(&ours)?;
        pty::unlockpt(&ours)?;
        rustix::fs::fcntl_setfl(&ours, OFlags::NONBLOCK)?;
        let path = pty::ptsname(&ours, Vec::new())?.to_string_lossy().into_owned();
        let theirs = rustix::fs::open(&path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty())?;
        let mut settings = termios::tcgetattr(&theirs)?;
        settings.make_raw();
        settings.set_speed(baud)?;
        termios::tcsetattr(&theirs, termios::OptionalActions::Now, &settings)?;
        Ok(Self { path, ours, theirs, last_heard: clock.now(), clock })
    }
}

impl FarEnd for Pty {
    fn path(&self) -> &str {
        &self.path
    }

    fn listen(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()> {
        let wait = Timespec::try_from(until.since(self.clock.now())).unwrap_or_default();
        let mut buffer = [0; 1024];
        let waited = poll(&mut [PollFd::new(&self.ours, PollFlags::IN)], Some(&wait));
        let heard = waited.and_then(|_| rustix::io::read(&self.ours, &mut buffer));
        match heard {
            Ok(count) => {
                into.extend(&buffer[..count]);
                self.last_heard = self.clock.now();
            }
            // A client marks its port as exclusive. A real port forgets that at the last close, even after a kill.
            // Here the last close never comes, since we hold their end open, so the mark is cleared for them.
            Err(Errno::AGAIN) if self.clock.now() > self.last_heard + ABANDONED_AFTER => {
                termios::ioctl_tiocnxcl(&self.theirs)?;
            }
            Err(Errno::AGAIN | Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// As on a wire, what nobody reads is lost.
    fn answer(&mut self, bytes: &[u8]) -> io::Result<()> {
        match rustix::io::write(&self.ours, bytes) {
            Ok(_) | Err(Errno::AGAIN) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    fn client_baud(&self) -> Option<u32> {
        let baud = termios::tcgetattr(&self.theirs).ok()?.output_speed();
        if baud > 0 { Some(baud) } else { None }
    }
}
