//! The console. Only this module uses ratatui.
//!
//! A key goes to the `view`, which hands it to a dialog, the set-up screen or a pane. That answers with an `intent`.
//! The `app` does whatever reaches beyond the view, keeps the `world` up to date, and has the `screen` drawn from both.

mod app;
mod commissioning;
mod connection;
mod context;
mod cursor;
mod dialogs;
mod form;
mod input;
mod intent;
mod keys;
mod launch;
mod log;
mod message;
mod notice;
mod offers;
mod paint;
mod panes;
mod records;
mod replay;
mod screen;
mod setup;
mod stop_button;
mod survey;
mod terminal;
#[cfg(test)]
mod tests;
mod trend;
mod typing;
mod view;
mod warnings;
mod workers;
mod world;

use std::io::IsTerminal;
use std::panic::{AssertUnwindSafe, catch_unwind};

use app::App;
pub use launch::Launch;
use paint::theme::Theme;
use terminal::Terminal;
pub use typing::QUIET;

use crate::text::Text;

/// Why the console did not end well.
#[derive(Debug)]
pub enum Failure {
    /// It never opened.
    Usage(Text),
    /// Some output has not confirmed that it is off.
    Unconfirmed(Text),
}

pub fn console(launch: Launch) -> Result<(), Failure> {
    need_terminal()?;
    let app = App::on_bench(launch).map_err(Failure::Usage)?;
    show(app)
}

/// Reopens the session whose id begins so, or else the latest that has runs.
pub fn replay(launch: Launch, session: Option<&str>) -> Result<(), Failure> {
    let app = App::on_session(launch, session).map_err(Failure::Usage)?;
    need_terminal()?;
    show(app)
}

fn need_terminal() -> Result<(), Failure> {
    if std::io::stdin().is_terminal() && std::io::stdout().is_terminal() {
        Ok(())
    } else {
        Err(Failure::Usage(text!("console.no_terminal")))
    }
}

/// However this ends, the station has been stopped before the terminal is given back.
fn show(mut app: App) -> Result<(), Failure> {
    app.button.take_signals();
    let terminal = match Terminal::open(app.button.clone(), app.sender.clone()) {
        Ok(terminal) => terminal,
        Err(error) => {
            let _ = app.close();
            return Err(Failure::Usage(text!("console.bad_terminal", error = error)));
        }
    };
    // After a panic, the panic hook has told the station to stop, and has kept the message.
    let _ = catch_unwind(AssertUnwindSafe(|| run(&mut app, &terminal)));
    let closed = app.close();
    terminal.close();
    app.wait_for_workers();
    closed.map_err(Failure::Unconfirmed)
}

fn run(app: &mut App, terminal: &Terminal) {
    let no_colour = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let theme = Theme { no_colour, ascii: app.launch.ascii };
    while !app.is_over() {
        if let Some(screen) = app.draw(Terminal::area, theme) {
            terminal.show(screen);
        }
        app.turn();
    }
}
