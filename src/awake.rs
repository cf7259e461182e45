//! Asking the operating system not to sleep. A computer that sleeps during a test can stop nothing.
//!
//! It is only a request: the system may refuse it, and a closed lid or an empty battery overrides it.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

/// The request stands until this is dropped, or the process ends. Neither making nor dropping it waits for the system.
pub struct Awake {
    /// Nothing is ever sent. The thread that holds the request waits for this to be dropped.
    _held: Sender<()>,
}

impl Awake {
    pub fn ask() -> Self {
        let (held, released) = channel();
        let _ = thread::Builder::new().spawn(move || hold_until(&released));
        Self { _held: held }
    }
}

/// The system's program holds the request for as long as `cat` runs, and `cat` runs until its pipe from us closes. So
/// both end with us, even if we are killed.
#[cfg(unix)]
fn hold_until(released: &Receiver<()>) {
    use std::os::unix::process::CommandExt;
    use std::process::{Command, Stdio};

    let mut command;
    if cfg!(target_os = "macos") {
        command = Command::new("caffeinate");
        command.arg("-i");
    } else {
        command = Command::new("systemd-inhibit");
        command.args(["--what=sleep:idle", "--who=ohmdeck"]).arg(format!("--why={}", tr!("line.keep_awake")));
    }
    command.arg("cat").stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
    // A process group of its own keeps it from our terminal's Ctrl+Z, and from our keys.
    command.process_group(0);
    let Ok(mut holder) = command.spawn() else { return };
    let _ = released.recv();
    // It may still be waiting for the system to answer.
    let _ = holder.kill();
    let _ = holder.wait();
}

/// The request belongs to the thread that makes it, and Windows drops it if the process is killed.
#[cfg(windows)]
fn hold_until(released: &Receiver<()>) {
    use windows_sys::Win32::System::Power::{ES_CONTINUOUS, ES_SYSTEM_REQUIRED, SetThreadExecutionState};

    // SAFETY: it takes only flags.
    unsafe { SetThreadExecutionState(ES_CONTINUOUS | ES_SYSTEM_REQUIRED) };
    let _ = released.recv();
    // SAFETY: as above.
    unsafe { SetThreadExecutionState(ES_CONTINUOUS) };
}
