//! The command line: one file a subcommand, on the same station as the console.

mod arguments;
mod ask;
mod check;
mod command;
mod commission;
mod completions;
mod console;
mod exit;
mod export;
mod far_end;
mod filter;
mod help;
mod history;
mod hookup;
mod new;
mod options;
mod output;
mod parse;
mod plans;
mod ports;
mod progress;
#[cfg(unix)]
mod pty;
mod read;
mod run;
mod scan;
mod schema;
mod sim;
mod statistics;
mod stop;
mod survey;
mod target;
mod usage;
mod verdicts;
mod wording;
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
        return be_the_guardian(&words[2..]).into();
    }
    parse::language(&words).choose();
    let exit = report(catch_unwind(|| execute(&words)));
    let printed = output::finish();
    // A command whose answer could not be printed has not done its job.
    if printed.is_err() && exit == Exit::Done {
        return Exit::Usage.into();
    }
    exit.into()
}

fn be_the_guardian(words: &[OsString]) -> Exit {
    let arguments = words.iter().map(|word| word.to_string_lossy().into_owned());
    match guardian::stand_by(arguments) {
        Ok(()) => Exit::Done,
        Err(_) => Exit::Line,
    }
}

fn execute(words: &[OsString]) -> Result<Exit, Failure> {
    match parse::arguments(words) {
        Ok(arguments) => dispatch(arguments),
        Err(error) => usage::explain(&error),
    }
}

/// Prints the command's failure, if it had one, and every thread's panic.
fn report(ended: std::thread::Result<Result<Exit, Failure>>) -> Exit {
    let is_line_failure = matches!(ended, Ok(Err(Failure { exit: Exit::Line, .. })));
    let exit = match ended {
        Ok(Ok(exit)) => exit,
        Ok(Err(failure)) => failure.report(),
        Err(_panic) => Exit::Aborted,
    };
    let panics = signals::take_panics();
    for panic in &panics {
        output::error(&tr!("cli.panicked", message = panic));
    }
    // A failure of the line may mean that output is still on, which is worse news than a panic.
    if panics.is_empty() || is_line_failure { exit } else { Exit::Aborted }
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
        Some(Subcommand::Commission(commission)) => commission.execute(&options),
        Some(Subcommand::Check(check)) => check.execute(&options),
        Some(Subcommand::New(new)) => new.execute(&options),
        Some(Subcommand::Schema(schema)) => Ok(schema.execute()),
        Some(Subcommand::Sim) => sim::execute(&options),
        Some(Subcommand::Completions { shell }) => Ok(completions::execute(shell)),
        Some(Subcommand::Help { topic }) => help::execute(topic.as_deref()),
    }
}
