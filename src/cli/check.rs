//! `check FILE…`: checks profiles, plans and station files, with no port.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;

use super::hookup::{dangers_of, once_each, warnings_about};
use super::options::CommonOptions;
use super::{Exit, Failure, output, plans};
use crate::document::{Diagnostic, Node, Source};
use crate::plan::Plan;
use crate::profile::{BUILT_IN, Instrument, Profile};
use crate::quantity::fold;
use crate::station::Bench;
use crate::text::{Text, list};

const PROFILE_KEYS: [&str; 7] = ["extends", "model", "line", "block", "point", "command", "tester"];
const STATION_KEYS: [&str; 3] = ["instrument", "port", "baud"];

#[derive(Debug, clap::Args)]
pub struct CheckArgs {
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

enum Loaded {
    Profile(Arc<Profile>),
    Station(Bench, Source),
    /// It is checked once the other files have given their instruments.
    Plan(Source),
}

enum BadFile {
    Refused(Text),
    /// It loads, but a profile that it is or uses has these dangers.
    Dangerous(Vec<Text>),
}

impl<T: Into<Text>> From<T> for BadFile {
    fn from(why: T) -> Self {
        Self::Refused(why.into())
    }
}

/// What a good file holds.
struct GoodFile {
    kind: &'static str,
    summary: Text,
    details: Vec<String>,
    assumptions: Vec<Text>,
    suggestions: Vec<Text>,
    warnings: Vec<Text>,
}

impl CheckArgs {
    pub fn execute(&self, options: &CommonOptions) -> Result<Exit, Failure> {
        if self.files.is_empty() {
            for warning in idle_keys_of_profiles(&options.bench()?) {
                output::warning(&warning);
            }
            return super::survey::execute(options);
        }
        let loaded: Vec<_> = self.files.iter().map(|path| load(options, path)).collect();
        let mut broken = Vec::new();
        for (path, file) in self.files.iter().zip(&loaded) {
            if file.is_err() {
                broken.push(path.as_path());
            }
        }
        let mut exit = Exit::Done;
        for (path, file) in self.files.iter().zip(&loaded) {
            let name = path.to_string_lossy();
            match examine(options, file, &loaded, &broken) {
                Ok(good) if options.json => print_json(&name, &good),
                Ok(good) => print(&name, &good),
                Err(bad) => {
                    report(options, &name, &bad);
                    exit = Exit::Usage;
                }
            }
        }
        Ok(exit)
    }
}

fn examine(
    options: &CommonOptions,
    file: &Result<Loaded, Text>,
    all: &[Result<Loaded, Text>],
    broken: &[&Path],
) -> Result<GoodFile, BadFile> {
    match file {
        Ok(Loaded::Profile(profile)) => {
            check_safe(&[Instrument::new(profile.clone())])?;
            Ok(of_profile(profile))
        }
        Ok(Loaded::Station(bench, source)) => {
            check_safe(&bench.instruments)?;
            Ok(of_station(options, bench, source)?)
        }
        Ok(Loaded::Plan(source)) => of_plan(source, instruments(options, all)?, broken),
        Err(why) => Err(why.clone().into()),
    }
}

fn check_safe<'a>(instruments: impl IntoIterator<Item = &'a Instrument>) -> Result<(), BadFile> {
    let dangers = dangers_of(instruments);
    if dangers.is_empty() { Ok(()) } else { Err(BadFile::Dangerous(dangers)) }
}

/// A file's keys tell its kind. One with none of the telling keys is taken for a plan.
fn load(options: &CommonOptions, path: &Path) -> Result<Loaded, Text> {
    let name = fold(&path.to_string_lossy());
    if !path.is_file() && BUILT_IN.iter().any(|(known, _)| *known == name) {
        return Ok(Loaded::Profile(Profile::load(&name, None)?));
    }
    let source = plans::source(options, path)?;
    let top = Node::parse(&source)?;
    if let Some(why) = source.warning() {
        output::warning(&why);
    }
    let fields = top.table()?;
    if fields.all().next().is_none() {
        return Err(text!("file.empty", file = source.name));
    }
    let is_plan = fields.get("step").is_some();
    if !is_plan && PROFILE_KEYS.iter().any(|key| fields.get(key).is_some()) {
        return Ok(Loaded::Profile(Profile::parse(source)?));
    }
    if !is_plan && STATION_KEYS.iter().any(|key| fields.get(key).is_some()) {
        return Ok(Loaded::Station(Bench::parse(&source)?, source));
    }
    Ok(Loaded::Plan(source))
}

/// What plans are checked against: a station among the files, or else the usual one; and the profiles among the files.
fn instruments(options: &CommonOptions, loaded: &[Result<Loaded, Text>]) -> Result<Vec<Instrument>, Text> {
    let mut instruments = match first_station(loaded) {
        Some(bench) => bench.instruments.clone(),
        None => options.bench()?.instruments,
    };
    for file in loaded {
        if let Ok(Loaded::Profile(profile)) = file
            && instruments.iter().all(|known| known.profile.name != profile.name)
        {
            instruments.push(Instrument::new(profile.clone()));
        }
    }
    Ok(instruments)
}

fn first_station(loaded: &[Result<Loaded, Text>]) -> Option<&Bench> {
    loaded.iter().find_map(|file| match file {
        Ok(Loaded::Station(bench, _)) => Some(bench),
        _ => None,
    })
}

fn of_profile(profile: &Profile) -> GoodFile {
    let tests = profile.tester.as_ref().map_or(0, |tester| tester.tests.len());
    let points = profile.points.len();
    let commands = profile.commands.len();
    GoodFile {
        kind: "profile",
        summary: text!("checked.profile", model = profile.model, points = points, commands = commands, tests = tests),
        details: Vec::new(),
        assumptions: profile
            .assumptions
            .iter()
            .map(|assumed| assumed.place.error(assumed.note.clone()).into())
            .collect(),
        suggestions: Vec::new(),
        warnings: in_words(&profile.idle_keys),
    }
}

fn of_station(options: &CommonOptions, bench: &Bench, source: &Source) -> Result<GoodFile, Text> {
    let names = list(bench.instruments.iter().map(|it| format!("{} ({})", it.title(), it.address)));
    let mut warnings = warnings_about(options, bench);
    warnings.extend(in_words(&bench.idle_keys(source)?));
    warnings.extend(idle_keys_of_profiles(bench));
    Ok(GoodFile {
        kind: "station",
        summary: text!("checked.station", baud = bench.settings(), names = names),
        details: Vec::new(),
        assumptions: Vec::new(),
        suggestions: Vec::new(),
        warnings,
    })
}

/// Each is named once, however many instruments share its profile.
fn idle_keys_of_profiles(bench: &Bench) -> Vec<Text> {
    once_each(bench.instruments.iter().flat_map(|instrument| instrument.profile.idle_keys.iter().cloned()))
}

fn in_words(idle_keys: &[Diagnostic]) -> Vec<Text> {
    idle_keys.iter().cloned().map(Text::from).collect()
}

/// That a plan's device is unknown says nothing new, if its profile is among the `broken` files.
fn awaited_profile(plan: &Source, broken: &[&Path]) -> Option<Text> {
    for device in Plan::devices(plan).ok()? {
        let name = device.name().ok()?;
        if let Some(path) = broken.iter().find(|path| profile_name(path).is_some_and(|own| own == name)) {
            return Some(text!("slip.plan_waits", plan = plan.name, profile = path.display()));
        }
    }
    None
}

/// The name that a file states, as far as it can be read, or else the file's own.
fn profile_name(path: &Path) -> Option<String> {
    let top = Source::read(path).ok().and_then(|source| Node::parse(&source).ok());
    let stated = top.and_then(|top| top.table().ok()?.get("name")?.name().ok());
    stated.or(path.file_stem().map(|stem| fold(&stem.to_string_lossy())))
}

fn of_plan(source: &Source, mut instruments: Vec<Instrument>, broken: &[&Path]) -> Result<GoodFile, BadFile> {
    let implied = plans::implied(source, &instruments).map_err(|why| awaited_profile(source, broken).unwrap_or(why))?;
    let mut warnings = Vec::new();
    // With no station at all, an instrument cannot be missing from it.
    if !instruments.is_empty() {
        warnings.extend(implied.iter().map(|absent| text!("checked.not_on_line", name = absent.name)));
    }
    instruments.extend(implied);
    let plan = Plan::parse(source, &instruments)?;
    check_safe(plan.cycles.iter().map(|cycle| &instruments[cycle.device]))?;
    warnings.extend(in_words(&plan.idle_keys(source, &instruments)?));
    Ok(GoodFile {
        kind: "plan",
        summary: text!("checked.plan", name = plan.name),
        details: plans::outline(&plan, &instruments),
        assumptions: Vec::new(),
        suggestions: suggestions(&plan, &instruments),
        warnings,
    })
}

fn suggestions(plan: &Plan, instruments: &[Instrument]) -> Vec<Text> {
    let steps = plan.steps_with_one_group(instruments);
    if steps.is_empty() { Vec::new() } else { vec![text!("plan.suggest_groups", steps = list(&steps))] }
}

fn report(options: &CommonOptions, file: &str, bad: &BadFile) {
    let (errors, dangers) = match bad {
        BadFile::Refused(why) => (std::slice::from_ref(why), Vec::new()),
        BadFile::Dangerous(dangers) => (dangers.as_slice(), english(dangers)),
    };
    if options.json {
        output::json(&json!({ "file": file, "ok": false, "error": errors[0].en, "dangers": dangers }));
    }
    for error in errors {
        output::error(error);
    }
}

fn print(file: &str, good: &GoodFile) {
    output::line(&tr!("checked.ok", file = file, summary = good.summary));
    for line in &good.details {
        output::line(line);
    }
    for note in &good.assumptions {
        output::line(&format!("  {}", tr!("checked.assumed", note = note)));
    }
    for suggestion in &good.suggestions {
        output::line(&format!("  {}", tr!("plan.suggestion", what = suggestion)));
    }
    for warning in &good.warnings {
        output::warning(warning);
    }
}

fn print_json(file: &str, good: &GoodFile) {
    output::json(&json!({
        "file": file,
        "ok": true,
        "kind": good.kind,
        "assumptions": english(&good.assumptions),
        "suggestions": english(&good.suggestions),
        "warnings": english(&good.warnings),
    }));
}

fn english(texts: &[Text]) -> Vec<&str> {
    texts.iter().map(|text| text.en.as_str()).collect()
}
