//! The guardian: a second process that sends the stop if this one is killed.
//!
//! It is the same program, started with the stop frames as its arguments. Its standard output is the open port, and its
//! standard input is a pipe from us, on which nothing is ever written. The operating system closes that pipe when we
//! die, however we die, and that is the guardian's signal to act. To dismiss it without a stop, we kill it first.
//!
//! [`Guardian`] is our side. [`stand_by`] is the guardian's.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use super::native::Native;
use crate::clock::millis;
use crate::text::hex;

/// The first argument that makes the program a guardian. The stop frames follow, in hexadecimal.
pub const ARGUMENT: &str = "__guardian";

/// The guardian cannot hear replies, so it sends the stops once after each of these pauses. We may have died just after
/// a request: the first pause lets a short reply pass, and the others get past a long one.
const PAUSES_BEFORE_ROUNDS: [Duration; 3] = [millis(60), millis(200), millis(300)];
/// Time for a stop to leave, and for its reply to pass.
const AFTER_A_FRAME: Duration = millis(50);

/// A running guardian. Dropping this dismisses it, and no stop is sent.
pub(super) struct Guardian {
    process: Child,
    stops: Vec<Vec<u8>>,
}

impl Guardian {
    pub fn start(port: &Native, stops: &[Vec<u8>]) -> io::Result<Self> {
        let mut command = Command::new(own_program());
        command.arg(ARGUMENT);
        for frame in stops {
            command.arg(hex(frame));
        }
        command.stdin(Stdio::piped());
        command.stdout(system::share(port)?);
        command.stderr(Stdio::null());
        system::detach(&mut command);
        Ok(Self { process: command.spawn()?, stops: stops.to_vec() })
    }

    /// Whether it is still alive, and would send exactly these frames.
    pub fn is_armed_with(&mut self, stops: &[Vec<u8>]) -> bool {
        self.stops == stops && matches!(self.process.try_wait(), Ok(None))
    }

    /// Lets it act as if we had died, and waits until it has.
    pub fn fire(mut self) {
        // Waiting closes the pipe.
        let _ = self.process.wait();
    }
}

impl Drop for Guardian {
    /// The pipe stays open until the guardian is dead, so it never sees its signal.
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn own_program() -> PathBuf {
    match std::env::current_exe() {
        Ok(path) if path.exists() => path,
        // An upgrade has replaced our file. Linux can still run the image that we were started from.
        _ => PathBuf::from("/proc/self/exe"),
    }
}

/// The guardian's whole life. `arguments` are those after [`ARGUMENT`].
pub fn stand_by(arguments: impl Iterator<Item = String>) -> io::Result<()> {
    let stops: Vec<Vec<u8>> = arguments.map(|argument| parse_frame(&argument)).collect();
    let mut port = system::take_post()?;
    wait_for_parent_to_die();
    #[cfg(windows)]
    system::allow_time_to_write(&mut port);
    send_stops(&mut port, &stops);
    #[cfg(unix)]
    system::unlock(&port);
    Ok(())
}

/// The inverse of [`hex`].
fn parse_frame(argument: &str) -> Vec<u8> {
    argument.split(' ').filter_map(|byte| u8::from_str_radix(byte, 16).ok()).collect()
}

fn wait_for_parent_to_die() {
    // On Windows a closed pipe is an error, which means the same.
    let _ = io::stdin().read_to_end(&mut Vec::new());
}

/// A write that fails is passed over: the next may work, and there is nobody left to tell.
fn send_stops(port: &mut impl Write, stops: &[Vec<u8>]) {
    for pause in PAUSES_BEFORE_ROUNDS {
        let mut wait = pause;
        for frame in stops {
            sleep(wait);
            let _ = port.write_all(frame);
            wait = AFTER_A_FRAME;
        }
    }
    // Closing a port can drop what has not left it.
    sleep(AFTER_A_FRAME);
}

#[cfg(unix)]
mod system {
    use std::fs::File;
    use std::io;
    use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
    use std::os::unix::process::CommandExt;
    use std::process::Command;
    use std::sync::Arc;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    use super::Native;

    /// A second descriptor of the open port.
    pub fn share(port: &Native) -> io::Result<OwnedFd> {
        // SAFETY: `port` keeps the descriptor open for the length of this borrow.
        let port = unsafe { BorrowedFd::borrow_raw(port.as_raw_fd()) };
        port.try_clone_to_owned()
    }

    /// A process group of its own keeps it from a signal that is sent to ours, and from the closing of our terminal.
    pub fn detach(command: &mut Command) {
        command.process_group(0);
    }

    /// In the guardian: ignores requests to end, which may be sent to every ohmdeck by name, and returns the port.
    pub fn take_post() -> io::Result<File> {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, Arc::default())?;
        }
        Ok(File::from(io::stdout().as_fd().try_clone_to_owned()?))
    }

    /// The dead process left the port marked as exclusive, which on a pseudo-terminal would outlive us both.
    pub fn unlock(port: &File) {
        let _ = rustix::termios::ioctl_tiocnxcl(port);
    }
}

#[cfg(windows)]
mod system {
    use std::io;
    use std::os::windows::io::{AsHandle, AsRawHandle, BorrowedHandle, FromRawHandle, IntoRawHandle, OwnedHandle};
    use std::os::windows::process::CommandExt;
    use std::process::Command;

    use super::Native;
    use crate::line::native::WRITE_TIMEOUT;

    const DETACHED_PROCESS: u32 = 0x8;
    const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;

    /// A second handle to the open port.
    pub fn share(port: &Native) -> io::Result<OwnedHandle> {
        // SAFETY: `port` keeps the handle open for the length of this borrow.
        let port = unsafe { BorrowedHandle::borrow_raw(port.as_raw_handle()) };
        port.try_clone_to_owned()
    }

    /// Keeps it from a Ctrl+C that is meant for us, and from the closing of our console.
    pub fn detach(command: &mut Command) {
        command.creation_flags(DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP);
    }

    /// In the guardian: returns the port.
    pub fn take_post() -> io::Result<Native> {
        let handle = io::stdout().as_handle().try_clone_to_owned()?;
        // SAFETY: the handle is a new one of our own, to the port that is our standard output.
        Ok(unsafe { Native::from_raw_handle(handle.into_raw_handle()) })
    }

    /// The port still has the timeout of the dead process's last read, which may be too short to write a frame.
    pub fn allow_time_to_write(port: &mut Native) {
        let _ = serialport::SerialPort::set_timeout(port, WRITE_TIMEOUT);
    }
}
