//! The terminal. Reading it and writing it each have a thread, since either can block or spin for ever when it goes.

use std::io::{self, BufWriter};
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crossterm::cursor::{Hide, Show};
use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{execute, style};
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::{TerminalOptions, Viewport};

use super::input;
use super::message::Message;
use super::stop_button::StopButton;
use crate::clock::millis;

const RESTORE_WITHIN: Duration = millis(1000);
/// Enough for a whole screen to go out in one write, so that it does not flicker.
const OUTPUT_BYTES: usize = 1 << 16;
/// For a terminal that does not tell its size, or says 0×0, as a serial console does.
const USUAL_AREA: Rect = Rect::new(0, 0, 80, 24);

pub struct Terminal {
    /// Only the newest screen is kept, so a terminal that has stopped reading costs no memory.
    newest: Arc<Mutex<Option<Buffer>>>,
    /// It tells the painter that there is a new screen. Dropping it tells the painter to end.
    wake: SyncSender<()>,
    restored: Receiver<()>,
    #[cfg(windows)]
    quick_edit_before: QuickEdit,
}

impl Terminal {
    pub fn open(button: StopButton, sender: Sender<Message>) -> io::Result<Self> {
        terminal::enable_raw_mode()?;
        start_reading(button.clone(), sender.clone());

        let newest = Arc::new(Mutex::new(None));
        let (wake, wakes) = sync_channel(1);
        let (tell_restored, restored) = channel();
        let screens = Arc::clone(&newest);
        std::thread::spawn(move || {
            let painted = catch_unwind(AssertUnwindSafe(|| paint(&screens, &wakes)));
            if !matches!(painted, Ok(Ok(()))) {
                give_up(&button, &sender);
            }
            let _ = execute!(io::stdout(), DisableBracketedPaste);
            let _ = execute!(io::stdout(), style::ResetColor, Show, LeaveAlternateScreen);
            let _ = tell_restored.send(());
        });
        Ok(Self {
            newest,
            wake,
            restored,
            #[cfg(windows)]
            quick_edit_before: replace_quick_edit(QuickEdit::Off),
        })
    }

    pub fn area() -> Rect {
        match terminal::size() {
            Ok((width @ 1.., height @ 1..)) => Rect::new(0, 0, width, height),
            _ => USUAL_AREA,
        }
    }

    /// Hands a screen to the painter, and never waits for it.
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
        replace_quick_edit(self.quick_edit_before);
    }
}

fn start_reading(button: StopButton, sender: Sender<Message>) {
    std::thread::spawn(move || {
        input::read(&button, &sender);
        give_up(&button, &sender);
    });
}

/// With no keys or no screen, nobody could see a test or stop it. So the station stops, and the console ends.
fn give_up(button: &StopButton, sender: &Sender<Message>) {
    button.controls().quit_without_insisting();
    let _ = sender.send(Message::TerminalLost);
}

/// Writes the newest screen at each wake, until the `Terminal` is closed.
fn paint(newest: &Mutex<Option<Buffer>>, wakes: &Receiver<()>) -> io::Result<()> {
    execute!(io::stdout(), EnterAlternateScreen, Hide)?;
    // An old Windows console has no such mode. There a paste is a burst of keys.
    let _ = execute!(io::stdout(), EnableBracketedPaste);
    let backend = CrosstermBackend::new(BufWriter::with_capacity(OUTPUT_BYTES, io::stdout()));
    // Left to itself, ratatui would take the size that the terminal reports. Here each screen brings its own.
    let options = TerminalOptions { viewport: Viewport::Fixed(Rect::ZERO) };
    // Dropping it would print to a terminal that may be gone.
    let mut terminal = ManuallyDrop::new(ratatui::Terminal::with_options(backend, options)?);
    for () in wakes {
        let Some(screen) = newest.lock().unwrap_or_else(PoisonError::into_inner).take() else { continue };
        if terminal.get_frame().area() != screen.area {
            terminal.resize(screen.area)?;
        }
        terminal.draw(|frame| *frame.buffer_mut() = screen)?;
    }
    Ok(())
}

/// The mode of a Windows console in which a click begins a selection. That freezes the screen and takes the next Esc
/// for itself, so it is off while the console is open.
#[cfg(windows)]
#[derive(Clone, Copy)]
enum QuickEdit {
    On,
    Off,
}

/// Sets the mode, and returns what it was.
#[cfg(windows)]
fn replace_quick_edit(wanted: QuickEdit) -> QuickEdit {
    use std::os::windows::io::AsRawHandle;

    use windows_sys::Win32::System::Console::{
        ENABLE_EXTENDED_FLAGS, ENABLE_QUICK_EDIT_MODE, GetConsoleMode, SetConsoleMode,
    };

    let flags = match wanted {
        QuickEdit::On => ENABLE_EXTENDED_FLAGS | ENABLE_QUICK_EDIT_MODE,
        QuickEdit::Off => ENABLE_EXTENDED_FLAGS,
    };
    let input = io::stdin().as_raw_handle();
    let mut mode = 0;
    // SAFETY: the handle is the process's own standard input, which stays open.
    unsafe {
        if GetConsoleMode(input as _, &mut mode) != 0 {
            SetConsoleMode(input as _, (mode & !ENABLE_QUICK_EDIT_MODE) | flags);
        }
    }
    if mode & ENABLE_QUICK_EDIT_MODE == 0 { QuickEdit::Off } else { QuickEdit::On }
}
