//! The terminal. Reading it and writing it each have a thread, since either can block or spin for ever when it goes.

use std::io::{self, BufWriter};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crossterm::cursor::{Hide, Show};
use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{execute, style};
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::app::Message;
use super::input::{self, StopButton};
use crate::clock::millis;

const RESTORE_WITHIN: Duration = millis(1000);

pub struct Terminal {
    /// Only the newest screen is kept, so a terminal that has stopped reading costs no memory.
    newest: Arc<Mutex<Option<Buffer>>>,
    wake: std::sync::mpsc::SyncSender<()>,
    restored: Receiver<()>,
    #[cfg(windows)]
    had_quick_edit: bool,
}

/// In a Windows console, a click begins a selection, which freezes the screen and takes the next Esc for itself.
/// This turns that off or on, and says whether it was on.
#[cfg(windows)]
fn set_quick_edit(is_on: bool) -> bool {
    use std::os::windows::io::AsRawHandle;

    use windows_sys::Win32::System::Console::{
        ENABLE_EXTENDED_FLAGS, ENABLE_QUICK_EDIT_MODE, GetConsoleMode, SetConsoleMode,
    };

    let (input, mut mode) = (io::stdin().as_raw_handle(), 0);
    let wanted = ENABLE_EXTENDED_FLAGS | if is_on { ENABLE_QUICK_EDIT_MODE } else { 0 };
    // SAFETY: the handle is the process's own standard input, which stays open.
    unsafe {
        if GetConsoleMode(input as _, &mut mode) != 0 {
            SetConsoleMode(input as _, mode & !ENABLE_QUICK_EDIT_MODE | wanted);
        }
    }
    mode & ENABLE_QUICK_EDIT_MODE != 0
}

fn paint(newest: &Mutex<Option<Buffer>>, wakes: &Receiver<()>) -> io::Result<()> {
    execute!(io::stdout(), EnterAlternateScreen, Hide)?;
    // An old Windows console has no such mode. There a paste is a burst of keys.
    let _ = execute!(io::stdout(), EnableBracketedPaste);
    // Dropping it would print to a terminal that may be gone.
    let mut terminal = std::mem::ManuallyDrop::new(ratatui::Terminal::new(CrosstermBackend::new(
        BufWriter::with_capacity(1 << 16, io::stdout()),
    ))?);
    for () in wakes {
        let Some(screen) = newest.lock().unwrap_or_else(PoisonError::into_inner).take() else { continue };
        terminal.draw(|frame| {
            // If the size has just changed, another screen is on its way.
            if frame.area() == screen.area {
                *frame.buffer_mut() = screen;
            }
        })?;
    }
    Ok(())
}

impl Terminal {
    pub fn open(button: StopButton, sender: Sender<Message>) -> io::Result<Self> {
        terminal::enable_raw_mode()?;
        let (newest, (wake, wakes), (done, restored)) =
            (Arc::new(Mutex::new(None)), std::sync::mpsc::sync_channel(1), channel());
        // With no keys or no screen, nobody could see a test or stop it.
        let (input_button, input_sender) = (button.clone(), sender.clone());
        let give_up = |button: &StopButton, sender: &Sender<Message>| {
            button.controls().hang_up();
            let _ = sender.send(Message::TerminalLost);
        };
        std::thread::spawn(move || {
            input::read(&input_button, &input_sender);
            give_up(&input_button, &input_sender);
        });
        let screens = Arc::clone(&newest);
        std::thread::spawn(move || {
            if !matches!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| paint(&screens, &wakes))), Ok(Ok(())))
            {
                give_up(&button, &sender);
            }
            let _ = execute!(io::stdout(), DisableBracketedPaste);
            let _ = execute!(io::stdout(), style::ResetColor, Show, LeaveAlternateScreen);
            let _ = done.send(());
        });
        Ok(Self {
            newest,
            wake,
            restored,
            #[cfg(windows)]
            had_quick_edit: set_quick_edit(false),
        })
    }

    pub fn area() -> Rect {
        let (width, height) = terminal::size().unwrap_or((80, 24));
        Rect::new(0, 0, width, height)
    }

    pub fn show(&self, screen: Buffer) {
        *self.newest.lock().unwrap_or_else(PoisonError::into_inner) = Some(screen);
        let _ = self.wake.try_send(());
    }

    /// Leaves the terminal as it was found, but waits only a moment for one that has stopped reading.
    pub fn close(self) {
        drop(self.wake);
        let _ = self.restored.recv_timeout(RESTORE_WITHIN);
        let _ = terminal::disable_raw_mode();
        #[cfg(windows)]
        set_quick_edit(self.had_quick_edit);
    }
}
