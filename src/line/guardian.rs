//! The guardian: a second process that sends the stop if this one is killed, or hangs.
//!
//! It is the same program, started with its [`Stops`] as arguments. Its standard output is the open port, and its
//! standard input is a pipe from us, which carries a byte for each heartbeat. It acts when the heartbeats cease, and when
//! the pipe closes, as it does when we die, however we die. To dismiss it without a stop, we kill it first.
//!
//! [`Guardian`] is our side. [`stand_by`] is the guardian's.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use super::direction::Direction;
use super::native::{self, Native};
use super::port::Stops;
use crate::clock::millis;
use crate::text::hex;

/// The first argument that makes the program a guardian. The next is how long it keeps its stops up, in milliseconds.
/// The stop frames follow, in hexadecimal.
pub const ARGUMENT: &str = "__guardian";
/// The variable that gives it the level of RTS, and a byte's time in nanoseconds. It is no argument, since an ohmdeck
/// that is upgraded while it runs may start another release's guardian.
const DIRECTION: &str = "OHMDECK_GUARDIAN_DIRECTION";

/// The guardian stops output once the station's thread has given no heartbeat for this long, and never sooner.
pub const HEARTBEAT_WITHIN: Duration = Duration::from_secs(3);
/// Heartbeats that come closer together than this are not passed on, so the guardian waits this much longer.
const BETWEEN_HEARTBEATS: Duration = millis(100);

/// The guardian cannot hear replies, so it sends the stops once after each of these pauses. We may have died just after
/// a request: the first pause lets a short reply pass, and the others get past a long one.
const PAUSES_BEFORE_ROUNDS: [Duration; 3] = [millis(60), millis(200), millis(300)];
/// Before each further round, while a start may still take effect.
const PAUSE_WHILE_KEEPING_UP: Duration = millis(200);
/// Time for a stop to leave, and for its reply to pass.
const AFTER_A_FRAME: Duration = millis(50);
/// A guardian that has not ended this long after its stops were due to is itself hung.
const ENDS_WITHIN: Duration = Duration::from_secs(5);
const LOOK_FOR_END_EVERY: Duration = millis(10);

/// A running guardian. Dropping this dismisses it, and no stop is sent.
pub(super) struct Guardian {
    process: Child,
    stops: Stops,
    /// To the thread that writes to the pipe, which would block if the guardian did not read. The pipe closes when this
    /// is dropped.
    heartbeats: Option<SyncSender<()>>,
    last_heartbeat: Cell<Instant>,
}

impl Guardian {
    pub fn start(port: &Native, direction: Direction, stops: &Stops) -> io::Result<Self> {
        let mut command = Command::new(own_program());
        command.env(DIRECTION, format!("{} {}", direction.rts.name(), direction.byte_time.as_nanos()));
        command.arg(ARGUMENT).arg(stops.keep_up.as_millis().to_string());
        for frame in &stops.frames {
            command.arg(hex(frame));
        }
        command.stdin(Stdio::piped());
        command.stdout(system::share(port)?);
        command.stderr(Stdio::null());
        system::detach(&mut command);
        let (sender, heartbeats) = sync_channel(1);
        let mut guardian = Self {
            last_heartbeat: Cell::new(Instant::now()),
            process: command.spawn()?,
            stops: stops.clone(),
            heartbeats: Some(sender),
        };
        let pipe = guardian.process.stdin.take().ok_or(ErrorKind::BrokenPipe)?;
        thread::Builder::new().spawn(move || pass_on(&heartbeats, pipe))?;
        Ok(guardian)
    }

    /// Whether it is still alive, and would send exactly these stops.
    pub fn is_armed_with(&mut self, stops: &Stops) -> bool {
        self.stops == *stops && self.is_alive()
    }

    pub fn heartbeat(&self) {
        if let Some(heartbeats) = &self.heartbeats
            && self.last_heartbeat.get().elapsed() >= BETWEEN_HEARTBEATS
        {
            self.last_heartbeat.set(Instant::now());
            let _ = heartbeats.try_send(());
        }
    }

    /// Lets it act as if we had died, and waits until it has.
    pub fn fire(mut self) {
        self.heartbeats = None;
        let began = Instant::now();
        while self.is_alive() && began.elapsed() < self.stops.keep_up.saturating_add(ENDS_WITHIN) {
            sleep(LOOK_FOR_END_EVERY);
        }
    }

    fn is_alive(&mut self) -> bool {
        matches!(self.process.try_wait(), Ok(None))
    }
}

impl Drop for Guardian {
    /// The pipe stays open until the guardian is dead, so it never sees its signal.
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn pass_on(heartbeats: &Receiver<()>, mut pipe: ChildStdin) {
    for () in heartbeats {
        let _ = pipe.write_all(&[0]);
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
    let direction = given_direction().unwrap_or_default();
    let stops = parse_stops(arguments).ok_or(ErrorKind::InvalidInput)?;
    let mut port = system::take_post()?;
    let heartbeats = listen_to_parent()?;
    loop {
        match heartbeats.recv_timeout(HEARTBEAT_WITHIN + BETWEEN_HEARTBEATS) {
            Ok(()) => {}
            // It hangs, and may yet wake up or be killed.
            Err(RecvTimeoutError::Timeout) => send_stops(&mut port, direction, &stops),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    send_stops(&mut port, direction, &stops);
    // Closing it also clears the dead process's mark of exclusive use, which on a pseudo-terminal would outlive us both.
    native::drain(&port);
    Ok(())
}

fn given_direction() -> Option<Direction> {
    let given = std::env::var(DIRECTION).ok()?;
    let (rts, nanos) = given.split_once(' ')?;
    Some(Direction { rts: rts.parse().ok()?, byte_time: Duration::from_nanos(nanos.parse().ok()?) })
}

fn parse_stops(mut arguments: impl Iterator<Item = String>) -> Option<Stops> {
    let keep_up = millis(arguments.next()?.parse().ok()?);
    Some(Stops { keep_up, frames: arguments.map(|argument| parse_frame(&argument)).collect() })
}

/// The inverse of [`hex`].
fn parse_frame(argument: &str) -> Vec<u8> {
    argument.split(' ').filter_map(|byte| u8::from_str_radix(byte, 16).ok()).collect()
}

/// Gives each heartbeat, and is disconnected when the parent dies.
fn listen_to_parent() -> io::Result<Receiver<()>> {
    let (sender, heartbeats) = sync_channel(1);
    thread::Builder::new().spawn(move || {
        // On Windows a closed pipe is an error, which means the same as its end.
        while io::stdin().read_exact(&mut [0]).is_ok() {
            let _ = sender.try_send(());
        }
    })?;
    Ok(heartbeats)
}

/// The last round is sent only when no start can take effect any more.
fn send_stops(port: &mut Native, direction: Direction, stops: &Stops) {
    let began = Instant::now();
    let mut last_round = Duration::ZERO;
    let mut first_pauses = PAUSES_BEFORE_ROUNDS.into_iter();
    while first_pauses.len() > 0 || last_round < stops.keep_up {
        sleep(first_pauses.next().unwrap_or(PAUSE_WHILE_KEEPING_UP));
        last_round = began.elapsed();
        send_round(port, direction, &stops.frames);
    }
    // Closing a port can drop what has not left it.
    sleep(AFTER_A_FRAME);
}

/// A write that fails is passed over: the next may work, and there is nobody left to tell.
fn send_round(port: &mut Native, direction: Direction, frames: &[Vec<u8>]) {
    for (index, frame) in frames.iter().enumerate() {
        if index > 0 {
            sleep(AFTER_A_FRAME);
        }
        let _ = direction.send(port, frame);
    }
}

#[cfg(unix)]
mod system {
    use std::io;
    use std::os::fd::{AsFd, FromRawFd, IntoRawFd, OwnedFd};
    use std::os::unix::process::CommandExt;
    use std::process::Command;
    use std::sync::Arc;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    use super::native::{self, Native};

    /// A second descriptor of the open port.
    pub fn share(port: &Native) -> io::Result<OwnedFd> {
        native::descriptor(port).try_clone_to_owned()
    }

    /// A process group of its own keeps it from a signal that is sent to ours, and from the closing of our terminal.
    pub fn detach(command: &mut Command) {
        command.process_group(0);
    }

    /// In the guardian: ignores requests to end, which may be sent to every ohmdeck by name, and returns the port.
    pub fn take_post() -> io::Result<Native> {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, Arc::default())?;
        }
        let descriptor = io::stdout().as_fd().try_clone_to_owned()?;
        // SAFETY: the descriptor is a new one of our own, to the port that is our standard output.
        Ok(unsafe { Native::from_raw_fd(descriptor.into_raw_fd()) })
    }
}

#[cfg(windows)]
mod system {
    use std::io;
    use std::os::windows::io::{AsHandle, AsRawHandle, BorrowedHandle, FromRawHandle, IntoRawHandle, OwnedHandle};
    use std::os::windows::process::CommandExt;
    use std::process::Command;

    use super::Native;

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
}
