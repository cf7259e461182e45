//! The stored parts of the latest run, kept until its verdict is answered for, in case they must be stored anew.

use std::sync::Arc;

use super::rows::Inserter;
use crate::record::columns::AsText;
use crate::record::error::RecordError;
use crate::record::queue::{OpenRun, QueuedEntry};

/// Bounds memory in a test that runs until it is stopped. It is over half an hour of polling.
const MOST_FRAMES: usize = 200_000;

#[derive(Default)]
pub struct KeptRun {
    open: Option<Arc<OpenRun>>,
    entries: Vec<QueuedEntry>,
    lacks_frames: bool,
    has_ended: bool,
}

impl KeptRun {
    pub fn is_empty(&self) -> bool {
        self.open.is_none()
    }

    /// Takes an entry that has been committed.
    pub fn add(&mut self, entry: &QueuedEntry) {
        if let QueuedEntry::Begin(open) = entry {
            *self = Self { open: Some(Arc::clone(open)), ..Self::default() };
        }
        if !self.owns(entry) || entry.is_sync() {
            return;
        }
        self.has_ended |= matches!(entry, QueuedEntry::End(..));
        if matches!(entry, QueuedEntry::Frame(..)) && self.entries.len() >= MOST_FRAMES {
            self.lacks_frames = true;
        } else {
            self.entries.push(entry.clone());
        }
    }

    /// Whether this is the sync after which the run's verdict is shown.
    pub fn is_settled_by(&self, entry: &QueuedEntry) -> bool {
        self.has_ended && entry.is_sync() && self.owns(entry)
    }

    fn owns(&self, entry: &QueuedEntry) -> bool {
        self.open.as_ref().zip(entry.run()).is_some_and(|(kept, run)| Arc::ptr_eq(kept, run))
    }

    /// The entries that a database lacks. One that is a copy of the old has the first so many of each kind.
    pub fn missing_from(&self, inserter: Inserter, why: &RecordError) -> rusqlite::Result<Vec<&QueuedEntry>> {
        let Some(open) = &self.open else { return Ok(Vec::new()) };
        if self.lacks_frames {
            open.note_loss(why);
        }
        let mut frames = count_stored(inserter, "frames", open)?;
        let mut events = count_stored(inserter, "events", open)?;
        let mut steps = count_stored(inserter, "steps", open)?;
        let mut missing = Vec::new();
        for entry in &self.entries {
            match entry {
                QueuedEntry::Frame(..) if frames > 0 => frames -= 1,
                QueuedEntry::Event(..) if events > 0 => events -= 1,
                QueuedEntry::Step(..) if steps > 0 => steps -= 1,
                _ => missing.push(entry),
            }
        }
        Ok(missing)
    }
}

fn count_stored(inserter: Inserter, table: &str, open: &OpenRun) -> rusqlite::Result<i64> {
    let sql = format!("SELECT count(*) FROM {table} WHERE run = (SELECT id FROM runs WHERE uuid = ?)");
    Ok(inserter.find(&sql, [AsText(open.run.id)])?.unwrap_or(0))
}
