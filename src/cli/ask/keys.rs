//! The keys of an answer, each as it is pressed. A terminal that gathers a line first hides when they came.
//!
//! Nothing is read beyond what is asked for, so a serial that is scanned during the test is left for the next program.

#[cfg(unix)]
pub use unix::Keys;
#[cfg(windows)]
pub use windows::Keys;

pub enum Heard {
    Character(char),
    Nothing,
    /// The terminal has gone.
    End,
}

#[cfg(unix)]
mod unix {
    use std::time::Duration;

    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::io::Errno;
    use rustix::stdio::stdin;
    use rustix::termios::{self, LocalModes, OptionalActions, QueueSelector, SpecialCodeIndex, Termios};

    use super::Heard;

    /// While it lives, the terminal neither gathers lines nor echoes. Ctrl+C is still a signal.
    pub struct Keys {
        modes_before: Termios,
        /// The first bytes of a character.
        partial: Vec<u8>,
    }

    impl Keys {
        pub fn open() -> Option<Self> {
            let modes_before = termios::tcgetattr(stdin()).ok()?;
            let mut modes = modes_before.clone();
            modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
            modes.special_codes[SpecialCodeIndex::VMIN] = 1;
            modes.special_codes[SpecialCodeIndex::VTIME] = 0;
            termios::tcsetattr(stdin(), OptionalActions::Now, &modes).ok()?;
            Some(Self { modes_before, partial: Vec::new() })
        }

        pub fn discard(&mut self) {
            self.partial.clear();
            let _ = termios::tcflush(stdin(), QueueSelector::IFlush);
        }

        pub fn next(&mut self, patience: Duration) -> Heard {
            let timeout = Timespec::try_from(patience).unwrap_or_default();
            loop {
                match poll(&mut [PollFd::new(&stdin(), PollFlags::IN)], Some(&timeout)) {
                    Ok(0) | Err(Errno::INTR) => return Heard::Nothing,
                    Ok(_) => {}
                    Err(_) => return Heard::End,
                }
                let mut byte = [0];
                match rustix::io::read(stdin(), &mut byte) {
                    Ok(1) => self.partial.extend(byte),
                    Err(Errno::INTR | Errno::AGAIN) => return Heard::Nothing,
                    _ => return Heard::End,
                }
                let character = match str::from_utf8(&self.partial) {
                    Ok(text) => text.chars().next(),
                    // More bytes may yet make it whole.
                    Err(error) if error.error_len().is_none() => continue,
                    Err(_) => None,
                };
                self.partial.clear();
                return Heard::Character(character.unwrap_or(char::REPLACEMENT_CHARACTER));
            }
        }
    }

    impl Drop for Keys {
        fn drop(&mut self) {
            let _ = termios::tcsetattr(stdin(), OptionalActions::Now, &self.modes_before);
        }
    }
}

#[cfg(windows)]
mod windows {
    use std::os::windows::io::AsRawHandle;
    use std::time::{Duration, Instant};

    use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
    use windows_sys::Win32::System::Console::FlushConsoleInputBuffer;

    use super::Heard;

    /// Ctrl keeps only these bits of a letter.
    const CONTROL_BITS: u8 = 0x1F;

    /// A console gives its key events in any mode, so none is changed.
    pub struct Keys;

    impl Keys {
        pub fn open() -> Option<Self> {
            Some(Self)
        }

        pub fn discard(&mut self) {
            // SAFETY: the handle is the process's own standard input, which stays open.
            unsafe { FlushConsoleInputBuffer(std::io::stdin().as_raw_handle() as _) };
        }

        pub fn next(&mut self, patience: Duration) -> Heard {
            let deadline = Instant::now() + patience;
            loop {
                match event::poll(deadline.saturating_duration_since(Instant::now())) {
                    Ok(true) => {}
                    Ok(false) => return Heard::Nothing,
                    Err(_) => return Heard::End,
                }
                let Ok(event) = event::read() else { return Heard::End };
                if let Event::Key(key) = event
                    && key.kind != KeyEventKind::Release
                    && let Some(character) = character_of(key)
                {
                    return Heard::Character(character);
                }
            }
        }
    }

    fn character_of(key: KeyEvent) -> Option<char> {
        match key.code {
            KeyCode::Char(letter) if key.modifiers == KeyModifiers::CONTROL => {
                Some(char::from(letter as u8 & CONTROL_BITS))
            }
            KeyCode::Char(character) => Some(character),
            KeyCode::Enter => Some('\r'),
            KeyCode::Tab => Some('\t'),
            KeyCode::Backspace => Some('\x08'),
            _ => None,
        }
    }
}
