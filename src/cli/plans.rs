//! Finding a plan by its path or name, and putting it into words.

use std::path::Path;

use super::options::CommonOptions;
use super::output;
use super::wording::short_name;
use crate::document::{Source, suggest};
use crate::plan::{EXAMPLES, Plan};
use crate::profile::{Instrument, Profile};
use crate::quantity::fold;
use crate::station::Bench;
use crate::text::Text;

/// A file; or for a bare name, the plan of that name in a plans folder, or else the example.
pub fn source(options: &CommonOptions, path: &Path) -> Result<Source, Text> {
    let Some(name) = bare_name(path) else {
        return Ok(Source::read(path)?);
    };
    for folder in options.plan_dirs() {
        let file = folder.join(format!("{name}.toml"));
        if file.is_file() {
            return Ok(Source::read(&file)?);
        }
    }
    for (example, text) in EXAMPLES {
        if example == fold(name) {
            return Ok(Source::new(&format!("{example}.toml"), text));
        }
    }
    let hint = suggest(name, EXAMPLES.map(|(example, _)| example));
    Err(text!("cli.no_plan", name = short_name(name), hint = hint))
}

/// `None` for what is a file, or looks like the path of one.
fn bare_name(path: &Path) -> Option<&str> {
    let name = path.to_str()?;
    if path.is_file() || name.contains(['.', '/', '\\']) { None } else { Some(name) }
}

/// The built-in instruments that a plan names and `known` lacks, each at its usual address.
pub fn implied(source: &Source, known: &[Instrument]) -> Result<Vec<Instrument>, Text> {
    let mut instruments = Vec::new();
    for node in Plan::devices(source)? {
        let name = node.name()?;
        if !known.iter().any(|it| fold(&it.name) == name || it.profile.lineage.contains(&name)) {
            let profile =
                Profile::load(&name, None).map_err(|why| node.error(text!("cli.unknown_device", why = why)))?;
            instruments.push(Instrument::new(profile));
        }
    }
    Ok(instruments)
}

/// Gives a bench that has no instruments those that a plan names.
pub fn furnish(bench: &mut Bench, source: &Source) -> Result<(), Text> {
    if bench.instruments.is_empty() {
        for instrument in implied(source, &[])? {
            bench.add_given(instrument)?;
        }
    }
    Ok(())
}

/// One line a step: its instrument, test, output, time and limits.
pub fn outline(plan: &Plan, instruments: &[Instrument]) -> Vec<String> {
    let rows = plan.steps().map(|(cycle, step)| {
        let instrument = instruments[cycle.device].title().to_owned();
        vec![format!("{:3}", step.number), instrument, step.title(), step.conditions(), step.limits_text()]
    });
    output::columns(&rows.collect::<Vec<_>>())
}
