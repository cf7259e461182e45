//! The command line: one file a subcommand, on the same station as the console.

mod arguments;
mod ask;
mod check;
mod command;
mod commission;
mod completions;
mod connection;
mod console;
mod exit;
mod export;
mod help;
mod history;
mod new;
mod options;
mod output;
mod plans;
mod ports;
mod progress;
#[cfg(unix)]
mod pty;
mod read;
mod run;
mod scan;
mod selection;
mod sim;
mod statistics;
mod stop;
mod target;
mod usage;
mod write;

use std::ffi::OsString;
use std::panic::catch_unwind;
use std::process::ExitCode;

use arguments::{Arguments, Subcommand};
use exit::{Exit, Failure};

use crate::line::guardian;
use crate::station::signals;

/// Runs `ohmdeck` on the process's own arguments, and returns its exit code.
pub fn main() -> ExitCode {
    let words: Vec<OsString> = std::env::args_os().collect();
    if words.get(1).is_some_and(|first| first == guardian::ARGUMENT) {
        let frames = words[2..].iter().map(|frame| frame.to_string_lossy().into_owned());
        return guardian::stand_by(frames).map_or(Exit::Line, |()| Exit::Done).into();
    }
    arguments::language(&words).choose();
    let ended = catch_unwind(|| Arguments::read(&words).map_or_else(|error| usage::explain(&error), dispatch));
    // An output that may still be on is worse news than a panic.
    let after_panic =
        if matches!(ended, Ok(Err(Failure { exit: Exit::Line, .. }))) { Exit::Line } else { Exit::Aborted };
    let mut exit = ended.map_or(Exit::Aborted, |ended| ended.unwrap_or_else(Failure::report));
    for panic in signals::take_panics() {
        output::error(&tr!("cli.panicked", message = panic));
        exit = after_panic;
    }
    match output::finish() {
        Err(_) if exit == Exit::Done => Exit::Usage.into(),
        _ => exit.into(),
    }
}

fn dispatch(Arguments { options, subcommand }: Arguments) -> Result<Exit, Failure> {
    if !matches!(subcommand, Some(Subcommand::Sim)) {
        options.refuse_simulation_without_demo()?;
    }
    match subcommand {
        None => console::open(&options),
        Some(Subcommand::Run(run)) => run.execute(&options),
        Some(Subcommand::Stop) => stop::execute(&options),
        Some(Subcommand::Read(read)) => read.execute(&options),
        Some(Subcommand::Write(write)) => write.execute(&options),
        Some(Subcommand::Command(command)) => command.execute(&options),
        Some(Subcommand::History(history)) => history.execute(&options),
        Some(Subcommand::Export(export)) => export.execute(&options),
        Some(Subcommand::Replay { session }) => console::replay(&options, session.as_deref()),
        Some(Subcommand::Ports) => Ok(ports::execute(&options)),
        Some(Subcommand::Scan(scan)) => scan.execute(&options),
        Some(Subcommand::Check(check)) => check.execute(&options),
        Some(Subcommand::New(new)) => new.execute(&options),
        Some(Subcommand::Sim) => sim::execute(&options),
        Some(Subcommand::Completions { shell }) => Ok(completions::execute(shell)),
        Some(Subcommand::Help { topic }) => help::execute(topic.as_deref()),
    }
}
