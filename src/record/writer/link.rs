//! A session's hold on one database file: the connection, and the rows that the session has there.

use std::sync::Arc;

use jiff::Timestamp;
use rusqlite::{Connection, Transaction, TransactionBehavior};
use uuid::Uuid;

use super::frames::{FrameCounters, PoolSizes};
use super::rows::Inserter;
use crate::plan::Verdict;
use crate::record::database::{Database, Whereabouts};
use crate::record::error::{RawError, RecordError};
use crate::record::liveness::SessionLock;
use crate::record::queue::{OpenRun, QueuedEntry};
use crate::record::{Event, Outcome, Session, declaration};
use crate::text::Text;

pub struct Link {
    pub db: Connection,
    pub whereabouts: Whereabouts,
    database: Database,
    session_row: i64,
    position: Position,
    /// Fields are dropped in order, so the session counts as alive until the database is closed.
    _lock: SessionLock,
}

/// How far the session has got in the database. A transaction works on a copy, which is kept only if it commits.
#[derive(Clone, Copy)]
struct Position {
    frames: FrameCounters,
    latest_run: Option<StoredRun>,
}

#[derive(Clone, Copy)]
struct StoredRun {
    id: Uuid,
    row: i64,
}

/// What one transaction stores.
pub struct Work<'a> {
    pub entries: Vec<&'a QueuedEntry>,
    /// An event of the writer's own, for the session.
    pub note: Option<Text>,
    pub must_sync: bool,
}

impl Link {
    /// Stores the session, unless the file has it already.
    pub fn open(database: &Database, session: &Session) -> Result<Self, RawError> {
        let db = database.open_to_write()?;
        let lock = SessionLock::take(database.data_dir(), session.id)?;
        let transaction = Transaction::new_unchecked(&db, TransactionBehavior::Immediate)?;
        let session_row = Inserter::new(&db).find_or_add_session(session)?;
        let frames = FrameCounters::of_session(Inserter::new(&db), session_row)?;
        transaction.commit()?;
        Ok(Self {
            whereabouts: Whereabouts::of(database, &db)?,
            db,
            database: database.clone(),
            session_row,
            position: Position { frames, latest_run: None },
            _lock: lock,
        })
    }

    /// For a database whose files are no longer at their paths.
    pub fn leave(self) -> Result<(), RawError> {
        self.whereabouts.leave(self.db)
    }

    pub fn inserter(&self) -> Inserter<'_> {
        Inserter::new(&self.db)
    }

    /// Copies the log into the file, so that the finished runs do not depend on the log staying beside it.
    pub fn fold_log_in(&self) {
        // They are safe in the log, and the next run tries again.
        let _ = self.db.execute_batch("PRAGMA wal_checkpoint(PASSIVE)");
    }

    pub fn commit(&mut self, work: Work, pool_sizes: PoolSizes) -> Result<(), RawError> {
        match self.transact(work, pool_sizes) {
            Ok(position) => {
                self.position = position;
                Ok(())
            }
            Err(error) => {
                self.position.frames.forget_request();
                Err(error)
            }
        }
    }

    fn transact(&self, work: Work, pool_sizes: PoolSizes) -> Result<Position, RawError> {
        self.db.pragma_update(None, "synchronous", if work.must_sync { "FULL" } else { "NORMAL" })?;
        let transaction = Transaction::new_unchecked(&self.db, TransactionBehavior::Immediate)?;
        // Another program that shares the folder may have changed the format since the last batch.
        self.database.check_format(&self.db)?;
        if work.must_sync {
            // SQLite syncs only a commit that changes a page, and earlier batches are not yet synced.
            self.database.touch(&self.db)?;
        }
        let mut position = self.position;
        position.frames.catch_up(self.inserter())?;
        for entry in work.entries {
            self.add(entry, &mut position)?;
        }
        if let Some(text) = work.note {
            self.inserter().add_event(&Event { time: Timestamp::now(), text }, self.session_row, None)?;
        }
        position.frames.expire(self.inserter(), pool_sizes)?;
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
            QueuedEntry::Unsaved(outcome, open) => {
                self.inserter().take_back_pass(outcome, self.run_row(open, position)?)
            }
            QueuedEntry::ClockIsRight => declaration::add(&self.db, self.session_row),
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
        if open.run.clock_declared_right {
            // The declaration itself may have gone to a database that has since been moved away.
            declaration::add(&self.db, self.session_row)?;
        }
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
