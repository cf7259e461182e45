//! The plans that can be picked.

use std::path::PathBuf;
use std::sync::Arc;

use super::Launch;
use crate::document::Source;
use crate::plan::{EXAMPLES, Plan};
use crate::profile::Instrument;
use crate::text::Text;

/// A plan, or why its file cannot be used.
#[derive(Debug, Clone)]
pub struct Offer {
    pub name: String,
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
        plan: Source::read(path).and_then(parse),
    });
    let examples =
        EXAMPLES.iter().map(|(name, text)| Offer { name: tr!("dialog.example"), plan: parse(Source::new(name, text)) });
    own.chain(examples.filter(|offer| offer.plan.is_ok())).collect()
}
