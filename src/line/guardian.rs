//! A second process that sends the stop if this one is killed. It is the same binary, with the port as its standard
//! output and a pipe from us as its standard input. The pipe closes when we die, however we die.

use std::io::{self, Read, Write};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;

use super::serial::Native;
use crate::clock::millis;
use crate::text::hex;

/// The first argument that makes the binary a guardian. The stop frames follow, in hexadecimal.
pub const ARGUMENT: &str = "__guardian";

/// The pause before each round of stops. The first lets a short reply pass, and the others get past a long one.
const PAUSES_MS: [u64; 3] = [60, 200, 300];
const BETWEEN_FRAMES_MS: u64 = 50;

pub struct Guardian {
    process: Child,
    stops: Vec<Vec<u8>>,
}

impl Guardian {
    pub(super) fn start(port: &Native, stops: &[Vec<u8>]) -> io::Result<Self> {
        // After an upgrade our path names no file, but Linux can still run our image.
        let program =
            std::env::current_exe().ok().filter(|path| path.exists()).unwrap_or_else(|| "/proc/self/exe".into());
        let mut command = Command::new(program);
        command.arg(ARGUMENT).args(stops.iter().map(|frame| hex(frame))).stdin(Stdio::piped()).stderr(Stdio::null());
        // Its own process group keeps it from a signal that is sent to ours, and from the closing of our terminal.
        #[cfg(unix)]
        {
            use std::os::fd::{AsRawFd, BorrowedFd};
            use std::os::unix::process::CommandExt;
            // SAFETY: `port` keeps the descriptor open for the length of this borrow.
            let port = unsafe { BorrowedFd::borrow_raw(port.as_raw_fd()) };
            command.stdout(port.try_clone_to_owned()?).process_group(0);
        }
        #[cfg(windows)]
        {
            use std::os::windows::io::{AsRawHandle, BorrowedHandle};
            use std::os::windows::process::CommandExt;
            const DETACHED_PROCESS: u32 = 0x8;
            const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
            // SAFETY: `port` keeps the handle open for the length of this borrow.
            let port = unsafe { BorrowedHandle::borrow_raw(port.as_raw_handle()) };
            command.stdout(port.try_clone_to_owned()?).creation_flags(DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP);
        }
        Ok(Self { process: command.spawn()?, stops: stops.to_vec() })
    }

    pub(super) fn is_armed_with(&mut self, stops: &[Vec<u8>]) -> bool {
        self.stops == stops && matches!(self.process.try_wait(), Ok(None))
    }

    /// Lets it act as if we had died, and waits until it has.
    pub(super) fn fire(mut self) {
        // Waiting closes the pipe.
        let _ = self.process.wait();
    }
}

impl Drop for Guardian {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// The guardian's whole life.
pub fn stand_by(frames: impl Iterator<Item = String>) -> io::Result<()> {
    let bytes = |frame: String| frame.split(' ').filter_map(|byte| u8::from_str_radix(byte, 16).ok()).collect();
    let frames: Vec<Vec<u8>> = frames.map(bytes).collect();
    #[cfg(unix)]
    let mut port = {
        // A signal sent to every ohmdeck by name must leave us on watch.
        for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM, signal_hook::consts::SIGHUP] {
            signal_hook::flag::register(signal, std::sync::Arc::default())?;
        }
        std::fs::File::from(std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?)
    };
    #[cfg(windows)]
    let mut port = {
        use std::os::windows::io::{AsHandle, FromRawHandle, IntoRawHandle};
        // SAFETY: the handle is a new one of our own, to the port that is our standard output.
        unsafe { Native::from_raw_handle(io::stdout().as_handle().try_clone_to_owned()?.into_raw_handle()) }
    };
    // On Windows a closed pipe is an error, which means the same.
    let _ = io::stdin().read_to_end(&mut Vec::new());
    // The port still has the timeout of the last read, which may be too short to write a frame.
    #[cfg(windows)]
    let _ = serialport::SerialPort::set_timeout(&mut port, super::serial::WRITE_TIMEOUT);
    for pause in PAUSES_MS {
        sleep(millis(pause - BETWEEN_FRAMES_MS));
        for frame in &frames {
            sleep(millis(BETWEEN_FRAMES_MS));
            let _ = port.write_all(frame);
        }
    }
    // Closing a port can drop what has not left it.
    sleep(millis(BETWEEN_FRAMES_MS));
    #[cfg(unix)]
    let _ = rustix::termios::ioctl_tiocnxcl(&port);
    Ok(())
}
