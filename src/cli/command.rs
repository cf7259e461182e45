//! `command`: one of a profile's commands. A tester's start runs what it has stored, as a recorded run.

use serde_json::json;

use super::hookup::Hookup;
use super::options::CommonOptions;
use super::target::{self, Named};
use super::{Exit, Failure, ask, output, run, stop};
use crate::id::InstrumentId;
use crate::profile::{Command, CommandId, Effect, Instrument, Profile};
use crate::station::Bench;
use crate::text::Text;

#[derive(Debug, clap::Args)]
pub struct CommandArgs {
    #[arg(value_name = "NAME")]
    command_name: Option<String>,
}

impl CommandArgs {
    pub fn execute(&self, options: &CommonOptions) -> Result<Exit, Failure> {
        let bench = options.bench()?;
        bench.check()?;
        let Some(word) = &self.command_name else {
            list(options, &bench.instruments);
            return Ok(Exit::Done);
        };
        let Named { device, item: id } = target::only(&bench.instruments, word, find, names)?;
        let instrument = &bench.instruments[device];
        let command = instrument.profile.command(id);
        let mut hookup = Hookup::new(options, &bench)?;
        ensure_allowed(options, &bench, instrument, id)?;
        let answer = match command.effect {
            Effect::Energizes => {
                hookup.open_for_test(options)?;
                let plan = hookup.station.read_stored(device)?;
                return run::conduct(options, &bench, hookup, plan);
            }
            Effect::Stops => stop::recorded_afterwards(options, &mut hookup.station, |station| {
                station.command(device, &command.name, None)
            })?,
            _ => {
                hookup.open(options)?;
                let mut confirmation = None;
                if command.effect == Effect::Confirm || options.yes {
                    let question = tr!("cli.ask_command", what = title(instrument, command));
                    confirmation = Some(ask::confirm(options, &hookup.controls, &[], &question)?);
                }
                hookup.station.command(device, &command.name, confirmation.as_ref())?
            }
        };
        if options.json {
            output::json(&json!({ "device": instrument.name, "command": command.name, "answer": answer.en }));
        } else {
            output::line(&answer);
        }
        Ok(Exit::Done)
    }
}

fn names(profile: &Profile) -> Vec<String> {
    profile.commands.iter().map(|command| command.name.clone()).collect()
}

fn find(profile: &Profile, name: &str) -> Result<CommandId, Text> {
    Ok(profile.find_command(name)?)
}

fn title(instrument: &Instrument, command: &Command) -> String {
    format!("{} {}", instrument.title(), command.label)
}

/// Refuses, before the port is opened, a command that could not be sent anyway.
fn ensure_allowed(options: &CommonOptions, bench: &Bench, instrument: &Instrument, id: CommandId) -> Result<(), Text> {
    let command = instrument.profile.command(id);
    if bench.read_only && command.effect > Effect::Stops {
        return Err(text!("guard.read_only"));
    }
    let what = title(instrument, command);
    // Output may go on only in a run, which follows it and stops it.
    let starts_a_run = instrument.profile.tester.as_ref().is_some_and(|tester| tester.start == id);
    if command.effect == Effect::Energizes && !starts_a_run {
        return Err(text!("guard.energizes", what = what));
    }
    if starts_a_run && let Some(why) = instrument.refusal_to_test() {
        return Err(why);
    }
    if command.effect >= Effect::Confirm {
        ask::ensure_possible(options, &what)?;
    }
    Ok(())
}

fn list(options: &CommonOptions, instruments: &[Instrument]) {
    let mut rows = Vec::new();
    for (device, instrument) in InstrumentId::enumerate(instruments) {
        for command in &instrument.profile.commands {
            if options.json {
                print_json(instrument, command);
            } else {
                let name = target::qualified(instruments, device, &command.name);
                rows.push(vec![name, command.label.to_string(), caution(command.effect)]);
            }
        }
    }
    output::table(&rows);
}

fn print_json(instrument: &Instrument, command: &Command) {
    output::json(&json!({
        "device": instrument.name,
        "command": command.name,
        "label": command.label.en,
        "energizes": command.effect == Effect::Energizes,
        "needs_confirming": command.effect >= Effect::Confirm,
    }));
}

fn caution(effect: Effect) -> String {
    match effect {
        Effect::Energizes => tr!("cli.energizes"),
        Effect::Confirm => tr!("cli.needs_confirming"),
        _ => String::new(),
    }
}
