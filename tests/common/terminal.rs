//! The binary on a pseudo-terminal of its own, with a terminal emulator at the other end.

use std::fs::File;
use std::io::{Read, Write};
use std::num::NonZero;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::{pty, termios};

use super::{Process, eventually};

/// A key that confirms needs 350 ms of quiet before it. The rest is for a loaded machine.
const HANDS_PAUSE: Duration = Duration::from_millis(600);

struct Emulator {
    /// `None` once the terminal is closed.
    master: Option<File>,
    parser: vt100::Parser,
    raw: Vec<u8>,
}

impl Emulator {
    fn catch_up(&mut self) {
        let Some(master) = &mut self.master else { return };
        let mut buffer = [0; 4096];
        while poll(&mut [PollFd::new(master, PollFlags::IN)], Some(&Timespec::default())) == Ok(1) {
            let Ok(count @ 1..) = master.read(&mut buffer) else { return };
            self.parser.process(&buffer[..count]);
            self.raw.extend(&buffer[..count]);
        }
    }
}

/// Only a process's controlling terminal sends it signals, as for Ctrl+C or when it closes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Signals {
    Sent,
    NotSent,
}

pub struct Terminal {
    pub process: Process,
    emulator: Arc<Mutex<Emulator>>,
    slave: File,
}

impl Terminal {
    /// 80 by 24, as the process's controlling terminal.
    pub fn start(command: Command) -> Self {
        Self::sized(command, 80, 24)
    }

    pub fn sized(command: Command, columns: u16, rows: u16) -> Self {
        Self::open(command, columns, rows, Signals::Sent)
    }

    /// A terminal that does not control the process, and so sends no signal when it closes.
    pub fn without_signals(command: Command) -> Self {
        Self::open(command, 80, 24, Signals::NotSent)
    }

    /// A terminal that shows 80 by 24 and reports 0 by 0, as a serial console does.
    pub fn without_size(command: Command) -> Self {
        Self::open(command, 0, 0, Signals::Sent)
    }

    fn open(mut command: Command, columns: u16, rows: u16, signals: Signals) -> Self {
        // Another test's child must not inherit the master, or closing it would close nothing.
        #[cfg(target_os = "linux")]
        let flags = pty::OpenptFlags::CLOEXEC;
        #[cfg(not(target_os = "linux"))]
        let flags = pty::OpenptFlags::empty();
        let master = pty::openpt(flags | pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
        fcntl_setfd(&master, FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
        let path = pty::ptsname(&master, Vec::new()).unwrap();
        let slave =
            File::from(rustix::fs::open(path, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty()).unwrap());
        set_size(&slave, columns, rows);

        command.stdin(slave.try_clone().unwrap());
        command.stdout(slave.try_clone().unwrap());
        command.stderr(slave.try_clone().unwrap());
        // SAFETY: between fork and exec the closure makes two plain system calls.
        unsafe {
            command.pre_exec(move || {
                rustix::process::setsid()?;
                if signals == Signals::Sent {
                    rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?;
                }
                Ok(())
            });
        }
        let parser =
            if columns == 0 { vt100::Parser::default() } else { vt100::Parser::new(cells(rows), cells(columns), 0) };
        let emulator = Emulator { master: Some(master.into()), parser, raw: Vec::new() };
        let emulator = Arc::new(Mutex::new(emulator));
        let watched = Arc::downgrade(&emulator);
        std::thread::spawn(move || {
            while let Some(emulator) = watched.upgrade() {
                emulator.lock().unwrap().catch_up();
                // Holding it while asleep would keep a dropped terminal open.
                drop(emulator);
                std::thread::sleep(Duration::from_millis(5));
            }
        });
        Self { process: Process::start(&mut command), emulator, slave }
    }

    /// Sends these bytes at once, as a scanner or a paste would.
    pub fn send(&self, keys: &str) {
        self.emulator.lock().unwrap().master.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
    }

    /// Sends a key, or a whole scan, after a pause that parts it from what came before.
    pub fn press(&self, key: &str) {
        std::thread::sleep(HANDS_PAUSE);
        self.send(key);
    }

    /// Sends one character at a time, as a wireless scanner does.
    pub fn type_slowly(&self, text: &str, gap: Duration) {
        for character in text.chars() {
            self.send(&character.to_string());
            std::thread::sleep(gap);
        }
    }

    /// Looks at the emulator's screen: its cells, colours and modes.
    pub fn look<T>(&self, look: impl FnOnce(&vt100::Screen) -> T) -> T {
        let mut emulator = self.emulator.lock().unwrap();
        emulator.catch_up();
        look(emulator.parser.screen())
    }

    pub fn screen(&self) -> String {
        self.look(vt100::Screen::contents)
    }

    /// All that was ever written to it, escape sequences included.
    pub fn transcript(&self) -> String {
        let mut emulator = self.emulator.lock().unwrap();
        emulator.catch_up();
        String::from_utf8_lossy(&emulator.raw).into_owned()
    }

    fn screen_with(&self, words: &str) -> Option<String> {
        let screen = self.screen();
        if screen.contains(words) { Some(screen) } else { None }
    }

    /// Waits until the screen shows these words, and returns it.
    #[track_caller]
    pub fn wait_for(&self, words: &str) -> String {
        eventually(|| self.screen_with(words), || format!("no {words:?} on the screen:\n{}", self.screen()))
    }

    /// Waits for the process to end, and returns its exit code.
    #[track_caller]
    pub fn wait(&mut self) -> Option<i32> {
        self.process.wait().code
    }

    pub fn resize(&self, columns: u16, rows: u16) {
        self.emulator.lock().unwrap().parser.screen_mut().set_size(cells(rows), cells(columns));
        set_size(&self.slave, columns, rows);
    }

    /// From now on every write to it blocks. Keys still arrive.
    pub fn stall(&self) {
        termios::tcflow(&self.slave, termios::Action::OOff).unwrap();
    }

    pub fn resume(&self) {
        termios::tcflow(&self.slave, termios::Action::OOn).unwrap();
    }

    /// As when its window is closed.
    pub fn close(&self) {
        self.emulator.lock().unwrap().master = None;
    }

    /// Whether it echoes and edits lines, as a shell expects to find it.
    pub fn is_cooked(&self) -> bool {
        termios::tcgetattr(&self.slave)
            .unwrap()
            .local_modes
            .contains(termios::LocalModes::ICANON | termios::LocalModes::ECHO)
    }
}

fn cells(count: u16) -> NonZero<u16> {
    count.try_into().unwrap()
}

fn set_size(terminal: &File, columns: u16, rows: u16) {
    termios::tcsetwinsize(terminal, termios::Winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 })
        .unwrap();
}
