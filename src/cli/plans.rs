//! Finding a plan by its path or name, and putting it into words.

use std::path::Path;

use super::options::Options;
use super::output;
use crate::document::{Source, suggest};
use crate::plan::{EXAMPLES, Plan};
use crate::profile::{Instrument, Profile};
use crate::quantity::fold;
use crate::station::Bench;
use crate::text::{Text, fit};

/// A file; or for a bare name, the plan of that name in a plans folder, or else the example.
pub fn source(options: &Options, path: &Path) -> Result<Source, Text> {
    let Some(name) = path.to_str().filter(|name| !path.is_file() && !name.contains(['.', '/', '\\'])) else {
        return Ok(Source::read(path)?);
    };
    let mut files = options.plan_dirs().into_iter().map(|folder| folder.join(format!("{name}.toml")));
    if let Some(file) = files.find(|file| file.is_file()) {
        return Ok(Source::read(&file)?);
    }
    let example = EXAMPLES.iter().find(|(known, _)| *known == fold(name));
    example
        .map(|(name, text)| Source::new(&format!("{name}.toml"), text))
        .ok_or_else(|| text!("cli.no_plan", name = fit(name, 60), hint = suggest(name, EXAMPLES.map(|(name, _)| name))))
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
    let implied = if bench.instruments.is_empty() { implied(source, &[])? } else { Vec::new() };
    implied.into_iter().try_for_each(|instrument| bench.add_given(instrument))
}

/// One line a step: its instrument, test, output, time and limits.
pub fn outline(plan: &Plan, instruments: &[Instrument]) -> Vec<String> {
    let rows = plan.steps().map(|(cycle, step)| {
        let instrument = instruments[cycle.device].title().to_owned();
        vec![format!("{:3}", step.number), instrument, step.title(), step.conditions(), step.limits_text()]
    });
    output::columns(&rows.collect::<Vec<_>>())
}
