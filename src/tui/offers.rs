//! The plans that can be picked, and the one that was picked last.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Launch;
use crate::document::Source;
use crate::plan::{EXAMPLES, Plan};
use crate::profile::Instrument;
use crate::text::{Text, list};

const LAST_PLANS: &str = "last-plans.json";

/// A plan, or why its file cannot be used.
#[derive(Debug, Clone)]
pub struct Offer {
    pub name: String,
    /// The file's whole path, or the example's name.
    pub origin: String,
    pub plan: Result<Arc<Plan>, Text>,
}

/// The user's plans, read afresh, and then the examples that suit these instruments.
pub fn offers(launch: &Launch, instruments: &[Instrument]) -> Vec<Offer> {
    let parse = |source: Source| Plan::parse(&source, instruments).map(Arc::new);
    let entries = launch.plan_dirs.iter().flat_map(std::fs::read_dir).flatten().flatten();
    let given = launch.plan.as_ref().and_then(|source| std::path::absolute(source.path.as_ref()?).ok());
    let files = entries
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml")));
    let files: std::collections::BTreeSet<PathBuf> = files.chain(given).collect();
    let own = files.iter().map(|path| Offer {
        name: path.file_name().unwrap_or_default().to_string_lossy().into(),
        origin: path.to_string_lossy().into(),
        plan: Source::read(path).and_then(parse).map_err(Text::from),
    });
    let examples = EXAMPLES.iter().map(|(name, text)| Offer {
        name: tr!("dialog.example"),
        origin: (*name).into(),
        plan: parse(Source::new(name, text)).map_err(Text::from),
    });
    own.chain(examples.filter(|offer| offer.plan.is_ok())).collect()
}

/// Stations may share a data folder, and one must never get another's plan.
fn station_key(launch: &Launch, instruments: &[Instrument]) -> String {
    let file = std::path::absolute(&launch.station_file).unwrap_or_else(|_| launch.station_file.clone());
    format!("{}: {}", file.display(), list(instruments.iter().map(|instrument| &instrument.profile.name)))
}

/// Each station's plan, by its origin. Nothing is lost with this file that `p` does not bring back.
fn last_plans(launch: &Launch) -> BTreeMap<String, String> {
    let bytes = std::fs::read(launch.data_dir.join(LAST_PLANS)).unwrap_or_default();
    serde_json::from_slice(&bytes).unwrap_or_default()
}

/// Notes a plan for the next start. What is tried in the demo is not the station's choice.
pub fn remember(launch: &Launch, instruments: &[Instrument], origin: String) -> Result<(), Text> {
    if launch.demo.is_some() {
        return Ok(());
    }
    let (mut all, path) = (last_plans(launch), launch.data_dir.join(LAST_PLANS));
    all.insert(station_key(launch, instruments), origin);
    std::fs::write(&path, format!("{:#}\n", serde_json::json!(all)))
        .map_err(|error| text!("console.plan_not_remembered", path = path.display(), error = error))
}

/// The plan that this station picked last, as its file is now.
pub fn recall(launch: &Launch, instruments: &[Instrument]) -> Option<Result<Source, Text>> {
    let origin = last_plans(launch).remove(&station_key(launch, instruments)).filter(|_| launch.demo.is_none())?;
    let example = EXAMPLES.iter().find(|(name, _)| *name == origin);
    Some(example.map_or_else(|| Ok(Source::read(Path::new(&origin))?), |(name, text)| Ok(Source::new(name, text))))
}
