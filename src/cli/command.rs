//! `command`: one of a profile's commands. A tester's start runs what it has stored, as a recorded run.

use serde_json::json;

use super::connection::Connection;
use super::options::Options;
use super::{Exit, Failure, ask, output, run, target};
use crate::document::suggest;
use crate::id::InstrumentId;
use crate::profile::{Effect, Instrument, Profile};
use crate::text::fit;

#[derive(Debug, clap::Args)]
pub struct Command {
    #[arg(value_name = "NAME")]
    command_name: Option<String>,
}

fn names(profile: &Profile) -> Vec<String> {
    profile.commands.iter().map(|command| command.name.clone()).collect()
}

impl Command {
    pub fn execute(&self, options: &Options) -> Result<Exit, Failure> {
        let bench = options.bench()?;
        bench.check()?;
        let instruments = &bench.instruments;
        let Some(word) = &self.command_name else { return Ok(list(options, instruments)) };
        let find = |profile: &Profile, name: &str| {
            let found = profile
                .command_named(name)
                .map(|command| (command.name.clone(), command.label.clone(), command.effect));
            found.ok_or_else(|| {
                let hint = suggest(name, names(profile));
                text!("station.no_command", model = profile.model, name = fit(name, 60), hint = hint)
            })
        };
        let (device, (name, label, effect)) =
            target::only(instruments, word, target::all(instruments, word, find, names)?)?;
        let what = format!("{} {label}", instruments[device].title());
        let mut connection = Connection::new(options, &bench)?;
        if bench.read_only && effect > Effect::Stops {
            return Err(text!("guard.read_only").into());
        }
        if effect == Effect::Energizes && (name != "start" || instruments[device].profile.tester.is_none()) {
            return Err(text!("guard.energizes", what = what).into());
        }
        if effect >= Effect::Confirm {
            ask::ensure_possible(options, &what)?;
        }
        let answer = match effect {
            Effect::Energizes => {
                connection.open_for_test(options)?;
                let plan = connection.station.read_stored(device)?;
                return run::conduct(options, &bench, connection, plan);
            }
            Effect::Stops => super::stop::recorded_afterwards(options, &mut connection.station, |station| {
                station.command(device, &name, None)
            })?,
            _ => {
                connection.open(options)?;
                let confirm = || ask::confirm(options, &connection.controls, &[], &tr!("cli.ask_command", what = what));
                let confirmation = (effect == Effect::Confirm || options.yes).then(confirm).transpose()?;
                connection.station.command(device, &name, confirmation.as_ref())?
            }
        };
        match options.json {
            true => output::json(&json!({ "device": instruments[device].name, "command": name, "answer": answer.en })),
            false => output::line(&answer),
        }
        Ok(Exit::Done)
    }
}

fn list(options: &Options, instruments: &[Instrument]) -> Exit {
    let mut rows = Vec::new();
    for (device, instrument) in InstrumentId::enumerate(instruments) {
        for command in &instrument.profile.commands {
            let (energizes, needs_confirming) =
                (command.effect == Effect::Energizes, command.effect >= Effect::Confirm);
            if options.json {
                output::json(&json!({
                    "device": instrument.name,
                    "command": command.name,
                    "label": command.label.en,
                    "energizes": energizes,
                    "needs_confirming": needs_confirming,
                }));
                continue;
            }
            let caution = match command.effect {
                Effect::Energizes => tr!("cli.energizes"),
                Effect::Confirm => tr!("cli.needs_confirming"),
                _ => String::new(),
            };
            rows.push(vec![target::qualified(instruments, device, &command.name), command.label.to_string(), caution]);
        }
    }
    output::table(&rows);
    Exit::Done
}
