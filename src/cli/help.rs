//! `--help` in the user's language. A subcommand's words are `about.NAME` and `examples.NAME` in the catalogue, and an
//! argument's are `option.ID`.

use clap::{Arg, ArgAction, Command, CommandFactory};

use strum::VariantArray;

use super::arguments::Arguments;
use super::wording::short_name;
use super::{Exit, Failure, output};
use crate::document::suggest;
use crate::sim::{Kind, Variant};
use crate::text::list;

// Groups of common options, by their ids.
const PORT: &[&str] = &["port", "device", "baud", "parity", "stop_bits", "rts"];
const LINE: &[&str] = &["port", "device", "baud", "parity", "stop_bits", "rts", "timeout", "station", "read_only"];
const START: &[&str] = &["dut", "operator", "override_calibration", "clock_is_right", "yes"];
const SIMULATOR: &[&str] = &["speed", "fault", "variant", "unit"];

/// Every subcommand accepts every common option, but its help lists only those that it heeds.
fn heeds(subcommand: &str, option: &str) -> bool {
    let heeded: &[&[&str]] = match subcommand {
        "run" | "command" => &[LINE, START, SIMULATOR, &["demo", "data_dir", "json"]],
        "commission" => &[LINE, SIMULATOR, &["operator", "override_calibration", "yes", "demo", "data_dir", "json"]],
        "write" => &[LINE, SIMULATOR, &["demo", "yes", "data_dir", "json"]],
        "read" | "stop" | "check" => &[LINE, SIMULATOR, &["demo", "data_dir", "json"]],
        "history" => &[&["plan", "dut", "data_dir", "json", "ascii"]],
        "export" => &[&["plan", "dut", "data_dir", "json"]],
        "replay" => &[&["data_dir", "ascii"]],
        "ports" => &[&["json"]],
        "new" => &[PORT, &["timeout"]],
        "sim" => &[PORT, SIMULATOR, &["station", "plan"]],
        "completions" | "help" => &[],
        _ => &[LINE, SIMULATOR, &["demo", "json"]],
    };
    matches!(option, "lang" | "help") || heeded.iter().any(|options| options.contains(&option))
}

fn heading_of(option: &str) -> &'static str {
    if LINE.contains(&option) {
        "line"
    } else if option == "plan" || START.contains(&option) {
        "test"
    } else if option == "demo" || SIMULATOR.contains(&option) {
        "simulation"
    } else {
        "general"
    }
}

fn describe(arg: Arg, heading: &str) -> Arg {
    let help = tr!(&format!("option.{}", arg.get_id()));
    let mut arg = arg.help(help).long_help(None).help_heading(tr!(&format!("heading.{heading}")));
    if arg.is_positional() {
        arg = arg.display_order(0);
    }
    // clap would label these in English.
    if arg.get_action().takes_values() {
        arg = arg.hide_possible_values(true).hide_default_value(true);
    }
    arg
}

fn describe_common(arg: Arg) -> Arg {
    let heading = heading_of(arg.get_id().as_str());
    describe(arg, heading)
}

/// Gives a command the words that go above and below its list of arguments.
fn introduce(command: Command) -> Command {
    let name = command.get_name().to_owned();
    command
        .about(tr!(&format!("about.{name}")))
        .long_about(None)
        .help_template(format!("{{about}}\n\n{}: {{usage}}\n\n{{all-args}}{{after-help}}", tr!("heading.usage")))
        .after_help(closing_words(&name))
        .disable_help_flag(true)
}

fn closing_words(command: &str) -> String {
    let mut words = format!("{}:", tr!("heading.examples"));
    for example in tr!(&format!("examples.{command}")).lines() {
        words += &format!("\n  {example}");
    }
    if command == "sim" {
        words += &format!("\n\n{}:", tr!("heading.faults"));
        for kind in Kind::VARIANTS {
            let usual = format!("{}:{}", kind.name(), kind.default_every());
            words += &format!("\n  {usual:22}{}", kind.description());
        }
        words += &format!("\n\n{}:", tr!("simulator.variants"));
        for variant in Variant::VARIANTS {
            let name = format!("{}{}", variant.name(), if variant.needs_own_profile() { " *" } else { "" });
            let models = list(variant.models().iter().map(|model| model.name()));
            words += &format!("\n  {name:22}{}\n  {:22}({models})", variant.description(), "");
        }
    }
    if matches!(command, "ohmdeck" | "run") {
        words += &format!("\n\n{}", tr!("heading.exit_codes"));
    }
    words
}

/// All the arguments, with their help.
pub fn command() -> Command {
    let top = Arguments::command()
        .disable_help_subcommand(true)
        .disable_version_flag(true)
        .subcommand_help_heading(tr!("heading.commands"))
        .arg(Arg::new("help").short('h').long("help").action(ArgAction::Help))
        .mut_args(describe_common);
    let top = if output::is_sizeless() { top.max_term_width(output::USUAL_COLUMNS.into()) } else { top };
    let common: Vec<Arg> = top.get_arguments().cloned().collect();
    let version = Arg::new("version").short('V').long("version").action(ArgAction::Version);
    introduce(top).arg(describe_common(version)).mut_subcommands(|subcommand| {
        let name = subcommand.get_name().to_owned();
        let common = common.iter().map(|arg| arg.clone().hide(!heeds(&name, arg.get_id().as_str())));
        introduce(subcommand).mut_args(|arg| describe(arg, "arguments")).args(common)
    })
}

pub fn execute(topic: Option<&str>) -> Result<Exit, Failure> {
    let mut top = command();
    top.build();
    let mut command = match topic {
        None => top,
        Some(name) => top.find_subcommand(name).cloned().ok_or_else(|| {
            let hint = suggest(name, top.get_subcommands().map(Command::get_name));
            text!("usage.no_command", name = short_name(name), hint = hint)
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
