//! `--help` in the user's language. A subcommand's words are `about.NAME` and `examples.NAME` in the catalogue, and an
//! argument's are `option.ID`.

use clap::{Arg, ArgAction, Command, CommandFactory};

use strum::VariantArray;

use super::{Arguments, Exit, Failure, output};
use crate::document::suggest;
use crate::sim::Kind;
use crate::text::fit;

const LINE: &[&str] = &["port", "device", "baud", "parity", "stop_bits", "timeout", "station", "read_only"];
const TEST: &[&str] = &["plan", "dut", "operator", "override_calibration", "yes"];
const SIMULATION: &[&str] = &["demo", "speed", "fault", "unit"];

/// Every subcommand accepts every common option, but its help lists only those that it heeds.
fn heeds(subcommand: &str, option: &str) -> bool {
    let heeded: &[&[&str]] = match subcommand {
        "run" | "command" => &[LINE, &TEST[1..], SIMULATION, &["data_dir", "json"]],
        "write" => &[LINE, SIMULATION, &["yes", "data_dir", "json"]],
        "read" | "stop" => &[LINE, SIMULATION, &["data_dir", "json"]],
        "history" => &[&["plan", "dut", "data_dir", "json", "ascii"]],
        "export" => &[&["plan", "dut", "data_dir", "json"]],
        "replay" => &[&["data_dir", "ascii"]],
        "ports" => &[&["json"]],
        "new" => &[&LINE[..6]],
        "sim" => &[&["port", "device", "baud", "parity", "stop_bits", "station"], &SIMULATION[1..]],
        "completions" | "help" => &[],
        _ => &[LINE, SIMULATION, &["json"]],
    };
    matches!(option, "lang" | "help") || heeded.iter().any(|options| options.contains(&option))
}

fn describe(arg: Arg, heading: &str) -> Arg {
    let help = tr!(&format!("option.{}", arg.get_id()));
    let arg = arg.help(help).long_help(None).help_heading(tr!(&format!("heading.{heading}")));
    let arg = if arg.is_positional() { arg.display_order(0) } else { arg };
    if arg.get_action().takes_values() { arg.hide_possible_values(true).hide_default_value(true) } else { arg }
}

fn describe_common(arg: Arg) -> Arg {
    let groups = [("line", LINE), ("test", TEST), ("simulation", SIMULATION)];
    let group = groups.into_iter().find(|(_, options)| options.contains(&arg.get_id().as_str()));
    describe(arg, group.map_or("general", |(heading, _)| heading))
}

fn frame(command: Command) -> Command {
    let name = command.get_name().to_owned();
    let examples = tr!(&format!("examples.{name}"));
    let examples: Vec<String> = examples.lines().map(|line| format!("  {line}")).collect();
    let mut after = format!("{}:\n{}", tr!("heading.examples"), examples.join("\n"));
    if name == "sim" {
        let line = |kind: &Kind| {
            format!("\n  {:22}{}", format!("{}:{}", kind.name(), kind.default_every()), kind.description())
        };
        after += &format!("\n\n{}:{}", tr!("heading.faults"), Kind::VARIANTS.iter().map(line).collect::<String>());
    }
    if matches!(&*name, "ohmdeck" | "run") {
        after += &format!("\n\n{}", tr!("heading.exit_codes"));
    }
    command
        .about(tr!(&format!("about.{name}")))
        .long_about(None)
        .help_template(format!("{{about}}\n\n{}: {{usage}}\n\n{{all-args}}{{after-help}}", tr!("heading.usage")))
        .after_help(after)
        .disable_help_flag(true)
}

/// All the arguments, with their help.
pub fn command() -> Command {
    let top = Arguments::command()
        .disable_help_subcommand(true)
        .disable_version_flag(true)
        .subcommand_help_heading(tr!("heading.commands"))
        .arg(Arg::new("help").short('h').long("help").action(ArgAction::Help))
        .mut_args(describe_common);
    let common: Vec<Arg> = top.get_arguments().cloned().collect();
    let version = Arg::new("version").short('V').long("version").action(ArgAction::Version);
    frame(top).arg(describe_common(version)).mut_subcommands(|subcommand| {
        let name = subcommand.get_name().to_owned();
        let common = common.iter().map(|arg| arg.clone().hide(!heeds(&name, arg.get_id().as_str())));
        frame(subcommand).mut_args(|arg| describe(arg, "arguments")).args(common)
    })
}

pub fn execute(topic: Option<&str>) -> Result<Exit, Failure> {
    let mut top = command();
    top.build();
    let mut command = match topic {
        None => top,
        Some(name) => top.find_subcommand(name).cloned().ok_or_else(|| {
            let hint = suggest(name, top.get_subcommands().map(Command::get_name));
            text!("usage.no_command", name = fit(name, 60), hint = hint)
        })?,
    };
    output::text(command.render_help().to_string());
    Ok(Exit::Done)
}

#[cfg(test)]
mod tests {
    use crate::text::Lang;

    #[test]
    fn every_subcommand_and_argument_has_its_words_in_both_languages() {
        for language in [Lang::En, Lang::Zh] {
            language.scope(|| super::command().debug_assert());
        }
    }
}
