//! Stores batches of entries, one transaction each, and keeps track of what a failing disk has lost.

mod frames;
mod rows;

use std::io::Write;
use std::sync::Arc;

use jiff::Timestamp;
use rusqlite::{Connection, Transaction, TransactionBehavior};
use uuid::Uuid;

pub use frames::PoolSizes;

use super::database::Database;
use super::error::{RawError, RecordError};
use super::liveness::SessionLock;
use super::queue::{Batch, OpenRun, QueuedEntry};
use super::{Event, Origin, Outcome, Session};
use crate::plan::Verdict;
use crate::text::Text;
use frames::FrameCounters;
use rows::Inserter;

/// Bounds memory on a disk that stays full.
const MOST_OWED: usize = 1_000;
/// The bytes that must be free for a run to start.
const ROOM_FOR_A_RUN: usize = 512 << 10;

pub struct Writer {
    pub db: Connection,
    pub pool_sizes: PoolSizes,
    database: Database,
    session_row: i64,
    position: Position,
    /// Ends of runs that could not be stored. They are tried again with each batch.
    owed: Vec<QueuedEntry>,
    /// Entries lost since the last commit.
    lost: usize,
    /// Fields are dropped in order, so the session counts as alive until the database is closed.
    _lock: SessionLock,
}

/// How far the session has got in the database. A transaction works on a copy, which is kept only if it commits.
#[derive(Clone, Copy, Default)]
struct Position {
    frames: FrameCounters,
    latest_run: Option<StoredRun>,
}

#[derive(Clone, Copy)]
struct StoredRun {
    id: Uuid,
    row: i64,
}

impl Writer {
    pub fn open(database: Database, session: &Session) -> Result<Self, RawError> {
        let mut writer = Self {
            db: database.open_to_write()?,
            _lock: SessionLock::take(database.data_dir(), session.id)?,
            database,
            pool_sizes: PoolSizes::USUAL,
            session_row: 0,
            position: Position::default(),
            owed: Vec::new(),
            lost: 0,
        };
        writer.session_row = writer.add_session(session)?;
        Ok(writer)
    }

    pub fn write(&mut self, batch: Batch) {
        self.lost += batch.dropped;
        for entry in &batch.entries {
            self.refuse_a_start_without_room(entry);
        }
        let mut entries = std::mem::take(&mut self.owed);
        entries.extend(batch.entries);
        match self.commit(&entries) {
            Ok(position) => {
                self.position = position;
                self.lost = 0;
                for entry in &entries {
                    entry.succeed();
                }
            }
            Err(error) => self.note_losses(entries, &self.database.explain(error)),
        }
    }

    fn inserter(&self) -> Inserter<'_> {
        Inserter::new(&self.db)
    }

    fn add_session(&self, session: &Session) -> Result<i64, RawError> {
        let transaction = Transaction::new_unchecked(&self.db, TransactionBehavior::Immediate)?;
        let row = self.inserter().add_session(session)?;
        transaction.commit()?;
        Ok(row)
    }

    /// A disk that has room for a run's beginning may have none for its result. The station learns of the refusal
    /// from the sync that it makes before output goes on.
    fn refuse_a_start_without_room(&self, entry: &QueuedEntry) {
        let QueuedEntry::Begin(open) = entry else { return };
        // A test from the front panel is live already, so whatever fits of it is kept.
        if open.run.origin == Origin::FrontPanel {
            return;
        }
        if let Err(error) = self.check_room() {
            entry.fail(&self.database.explain(error));
        }
    }

    /// It writes a file, since asking for the free space would miss a quota.
    fn check_room(&self) -> Result<(), RawError> {
        let mut scratch = tempfile::tempfile_in(self.database.data_dir())?;
        Ok(scratch.write_all(&vec![0; ROOM_FOR_A_RUN])?)
    }

    fn note_losses(&mut self, entries: Vec<QueuedEntry>, why: &RecordError) {
        self.position.frames.forget_request();
        for entry in entries {
            entry.fail(why);
            match entry {
                QueuedEntry::End(..) if self.owed.len() < MOST_OWED => self.owed.push(entry),
                // A sync stores nothing, and a run's row comes with any later part of the run.
                QueuedEntry::Sync(..) | QueuedEntry::Begin(_) => {}
                _ => self.lost += 1,
            }
        }
    }

    fn commit(&self, entries: &[QueuedEntry]) -> Result<Position, RawError> {
        let must_sync = entries.iter().any(QueuedEntry::is_sync);
        self.db.pragma_update(None, "synchronous", if must_sync { "FULL" } else { "NORMAL" })?;
        let transaction = Transaction::new_unchecked(&self.db, TransactionBehavior::Immediate)?;
        // Another program that shares the folder may have changed the format since the last batch.
        self.database.check_format(&self.db)?;
        if must_sync {
            // SQLite syncs only a commit that changes a page, and earlier batches are not yet synced.
            self.database.touch(&self.db)?;
        }
        let mut position = self.position;
        position.frames.catch_up(self.inserter())?;
        for entry in entries {
            self.add(entry, &mut position)?;
        }
        if self.lost > 0 {
            let gap = Event { time: Timestamp::now(), text: text!("record.gap", count = self.lost) };
            self.inserter().add_event(&gap, self.session_row, None)?;
        }
        position.frames.expire(self.inserter(), self.pool_sizes)?;
        transaction.commit()?;
        Ok(position)
    }

    fn add(&self, entry: &QueuedEntry, position: &mut Position) -> rusqlite::Result<()> {
        match entry {
            QueuedEntry::Frame(frame, open) => {
                let run = self.optional_run_row(open.as_ref(), position)?;
                position.frames.add(self.inserter(), frame, self.session_row, run)
            }
            QueuedEntry::Event(event, open) => {
                let run = self.optional_run_row(open.as_ref(), position)?;
                self.inserter().add_event(event, self.session_row, run)
            }
            QueuedEntry::Begin(open) => {
                self.run_row(open, position)?;
                Ok(())
            }
            QueuedEntry::Step(step, open) => self.inserter().add_step(step, self.run_row(open, position)?),
            QueuedEntry::End(outcome, open) => {
                let run = self.run_row(open, position)?;
                match open.loss() {
                    None => self.inserter().add_outcome(outcome, run),
                    Some(why) => self.inserter().add_outcome(&incomplete(outcome, why), run),
                }
            }
            QueuedEntry::Sync(..) => Ok(()),
        }
    }

    /// Adds the run if it is not there. So any part of a run brings its row, even if the batch that began it was lost.
    fn run_row(&self, open: &OpenRun, position: &mut Position) -> rusqlite::Result<i64> {
        let id = open.run.id;
        if let Some(latest) = position.latest_run
            && latest.id == id
        {
            return Ok(latest.row);
        }
        let row = self.inserter().find_or_add_run(&open.run, self.session_row)?;
        position.latest_run = Some(StoredRun { id, row });
        Ok(row)
    }

    fn optional_run_row(&self, open: Option<&Arc<OpenRun>>, position: &mut Position) -> rusqlite::Result<Option<i64>> {
        open.map(|open| self.run_row(open, position)).transpose()
    }
}

/// A record with a hole in it proves no pass. A failure stays a failure.
fn incomplete(outcome: &Outcome, why: &RecordError) -> Outcome {
    let note = text!("record.incomplete", why = why);
    let reason = match &outcome.reason {
        Some(reason) => Text::each(|| format!("{reason}; {note}")),
        None => note,
    };
    let verdict = match outcome.verdict {
        Verdict::Skipped | Verdict::Measured | Verdict::Pass => Verdict::Error,
        Verdict::Fail | Verdict::Aborted | Verdict::Error => outcome.verdict,
    };
    Outcome { ended: outcome.ended, verdict, reason: Some(reason) }
}
