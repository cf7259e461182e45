//! `check FILE…`: checks profiles, plans and station files, with no port.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;

use super::connection::today;
use super::options::Options;
use super::{Exit, Failure, output, plans};
use crate::document::{Node, Source};
use crate::plan::Plan;
use crate::profile::{BUILT_IN, Instrument, Profile};
use crate::quantity::fold;
use crate::station::Bench;
use crate::text::{Text, list};

#[derive(Debug, clap::Args)]
pub struct Check {
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

enum Loaded {
    Profile(Arc<Profile>),
    Station(Bench),
    /// It is checked once the other files have given their instruments.
    Plan(Source),
}

/// What a good file holds.
struct Findings {
    kind: &'static str,
    summary: Text,
    details: Vec<String>,
    assumptions: Vec<Text>,
    warnings: Vec<Text>,
}

impl Check {
    pub fn execute(&self, options: &Options) -> Result<Exit, Failure> {
        if self.files.is_empty() {
            return super::commission::execute(options);
        }
        let loaded: Vec<_> = self.files.iter().map(|path| load(options, path)).collect();
        let mut exit = Exit::Done;
        for (path, file) in self.files.iter().zip(&loaded) {
            let findings = file.as_ref().map_err(Text::clone).and_then(|file| match file {
                Loaded::Profile(profile) => Ok(of_profile(profile)),
                Loaded::Station(bench) => Ok(of_station(bench)),
                Loaded::Plan(source) => of_plan(source, instruments(options, &loaded)?),
            });
            exit = if findings.is_ok() { exit } else { Exit::Usage };
            report(options, &path.to_string_lossy(), findings);
        }
        Ok(exit)
    }
}

/// A file's keys tell its kind.
fn load(options: &Options, path: &Path) -> Result<Loaded, Text> {
    let name = fold(&path.to_string_lossy());
    if !path.is_file() && BUILT_IN.iter().any(|(known, _)| *known == name) {
        return Ok(Loaded::Profile(Profile::load(&name, None)?));
    }
    let source = plans::source(options, path)?;
    let top = Node::parse(&source)?;
    let fields = top.table()?;
    let has = |keys: &[&str]| keys.iter().any(|key| fields.get(key).is_some());
    if fields.all().next().is_none() {
        Err(text!("file.empty", file = source.name))
    } else if has(&["step"]) {
        Ok(Loaded::Plan(source))
    } else if has(&["extends", "model", "line", "block", "point", "command", "tester"]) {
        Ok(Loaded::Profile(Profile::parse(source)?))
    } else if has(&["instrument", "port", "baud"]) {
        Bench::parse(&source).map(Loaded::Station)
    } else {
        Ok(Loaded::Plan(source))
    }
}

/// What plans are checked against: a station among the files, or else the usual one; and the profiles among the files.
fn instruments(options: &Options, loaded: &[Result<Loaded, Text>]) -> Result<Vec<Instrument>, Text> {
    let station = loaded.iter().find_map(|file| if let Ok(Loaded::Station(bench)) = file { Some(bench) } else { None });
    let mut instruments = station.map_or_else(|| options.bench(), |bench| Ok(bench.clone()))?.instruments;
    for file in loaded {
        if let Ok(Loaded::Profile(profile)) = file
            && instruments.iter().all(|known| known.profile.name != profile.name)
        {
            instruments.push(Instrument::new(profile.clone()));
        }
    }
    Ok(instruments)
}

fn of_profile(profile: &Profile) -> Findings {
    let tests = profile.tester.as_ref().map_or(0, |tester| tester.tests.len());
    let (points, commands) = (profile.points.len(), profile.commands.len());
    Findings {
        kind: "profile",
        summary: text!("checked.profile", model = profile.model, points = points, commands = commands, tests = tests),
        details: Vec::new(),
        assumptions: profile
            .assumptions
            .iter()
            .map(|assumed| assumed.place.error(assumed.note.clone()).into())
            .collect(),
        warnings: Vec::new(),
    }
}

fn of_station(bench: &Bench) -> Findings {
    let names = list(bench.instruments.iter().map(|it| format!("{} ({})", it.title(), it.address)));
    Findings {
        kind: "station",
        summary: text!("checked.station", baud = bench.settings(), names = names),
        details: Vec::new(),
        assumptions: Vec::new(),
        warnings: bench.warnings(today()),
    }
}

fn of_plan(source: &Source, mut instruments: Vec<Instrument>) -> Result<Findings, Text> {
    let implied = plans::implied(source, &instruments)?;
    let absent = implied.iter().filter(|_| !instruments.is_empty());
    let warnings = absent.map(|instrument| text!("checked.not_on_line", name = instrument.name)).collect();
    instruments.extend(implied);
    let plan = Plan::parse(source, &instruments)?;
    Ok(Findings {
        kind: "plan",
        summary: text!("checked.plan", name = plan.name),
        details: plans::outline(&plan, &instruments),
        assumptions: Vec::new(),
        warnings,
    })
}

fn report(options: &Options, file: &str, findings: Result<Findings, Text>) {
    let english = |texts: &[Text]| texts.iter().map(|text| text.en.clone()).collect::<Vec<_>>();
    match findings {
        Ok(found) if options.json => output::json(&json!({
            "file": file,
            "ok": true,
            "kind": found.kind,
            "assumptions": english(&found.assumptions),
            "warnings": english(&found.warnings),
        })),
        Ok(found) => {
            output::line(&tr!("checked.ok", file = file, summary = found.summary));
            found.details.iter().for_each(|line| output::line(line));
            found
                .assumptions
                .iter()
                .for_each(|note| output::line(&format!("  {}", tr!("checked.assumed", note = note))));
            found.warnings.iter().for_each(|warning| output::warning(warning));
        }
        Err(why) => {
            if options.json {
                output::json(&json!({ "file": file, "ok": false, "error": why.en }));
            }
            output::error(&why);
        }
    }
}
