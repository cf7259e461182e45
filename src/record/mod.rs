//! What is kept: the database, queries and exports.

mod columns;
mod database;
mod declaration;
mod error;
mod export;
mod filter;
mod json;
mod liveness;
mod model;
mod queue;
mod recorder;
mod statistics;
mod store;
#[cfg(test)]
mod tests;
mod unit;
mod writer;

pub use error::RecordError;
pub use export::{Exported, Format, FormatError, IfExists, default_path, export, export_to};
pub use filter::Filter;
pub use model::*;
pub use recorder::{Flusher, Recorder};
pub use statistics::{Distribution, Histogram, Statistics, StepFailures, StepKey, TrendPoint};
pub use store::{LoggedFrame, RunSummary, Scope, Store};
pub use unit::UnitKey;
