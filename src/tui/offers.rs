//! The plans that can be chosen, and the one that was chosen last.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::launch::Launch;
use crate::document::Source;
use crate::plan::{EXAMPLES, Plan};
use crate::profile::Instrument;
use crate::text::{Text, list};

const LAST_PLANS: &str = "last-plans.json";

#[derive(Debug, Clone)]
pub struct Offer {
    pub name: String,
    /// The file's whole path, or the example's name.
    pub origin: String,
    /// The plan, or why its file cannot be used.
    pub plan: Result<Arc<Plan>, Text>,
}

/// The user's plans, read afresh, and then the examples that suit these instruments.
pub fn offers(launch: &Launch, instruments: &[Instrument]) -> Vec<Offer> {
    let mut offers = Vec::new();
    for path in plan_files(launch) {
        offers.push(Offer {
            name: path.file_name().unwrap_or_default().to_string_lossy().into(),
            origin: path.to_string_lossy().into(),
            plan: read_plan(&path, instruments),
        });
    }
    for (name, text) in EXAMPLES {
        if let Ok(plan) = Plan::parse(&Source::new(name, text), instruments) {
            offers.push(Offer { name: tr!("dialog.example"), origin: name.to_string(), plan: Ok(Arc::new(plan)) });
        }
    }
    offers
}

fn read_plan(path: &Path, instruments: &[Instrument]) -> Result<Arc<Plan>, Text> {
    let source = Source::read(path)?;
    Ok(Arc::new(Plan::parse(&source, instruments)?))
}

/// The TOML files in the plan folders, and the one that the command line names.
fn plan_files(launch: &Launch) -> BTreeSet<PathBuf> {
    let mut files = BTreeSet::new();
    for folder in &launch.plan_dirs {
        let Ok(entries) = std::fs::read_dir(folder) else { continue };
        for entry in entries.flatten() {
            let path = entry.path();
            if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
                files.insert(path);
            }
        }
    }
    if let Some(source) = &launch.plan
        && let Some(path) = &source.path
        && let Ok(path) = std::path::absolute(path)
    {
        files.insert(path);
    }
    files
}

/// Notes a plan for when the console is next opened. What is tried in the demo is not the station's choice.
pub fn remember(launch: &Launch, instruments: &[Instrument], origin: String) -> Result<(), Text> {
    if launch.demo.is_some() {
        return Ok(());
    }
    let mut plans = last_plans(launch);
    plans.insert(station_key(launch, instruments), origin);
    let path = launch.data_dir.join(LAST_PLANS);
    std::fs::write(&path, format!("{:#}\n", serde_json::json!(plans)))
        .map_err(|error| text!("console.plan_not_remembered", path = path.display(), error = error))
}

/// The plan that this station chose last, if any, as its file is now.
pub fn recall(launch: &Launch, instruments: &[Instrument]) -> Result<Option<Source>, Text> {
    if launch.demo.is_some() {
        return Ok(None);
    }
    let Some(origin) = last_plans(launch).remove(&station_key(launch, instruments)) else { return Ok(None) };
    let source = match EXAMPLES.iter().find(|(name, _)| *name == origin) {
        Some((name, text)) => Source::new(name, text),
        None => Source::read(Path::new(&origin))?,
    };
    Ok(Some(source))
}

/// Stations may share a data folder, and one must never get another's plan.
fn station_key(launch: &Launch, instruments: &[Instrument]) -> String {
    let file = std::path::absolute(&launch.station_file).unwrap_or_else(|_| launch.station_file.clone());
    format!("{}: {}", file.display(), list(instruments.iter().map(|instrument| &instrument.profile.name)))
}

/// The origin of each station's last plan. A file that cannot be read counts as empty: the plan is just chosen again.
fn last_plans(launch: &Launch) -> BTreeMap<String, String> {
    let bytes = std::fs::read(launch.data_dir.join(LAST_PLANS)).unwrap_or_default();
    serde_json::from_slice(&bytes).unwrap_or_default()
}
