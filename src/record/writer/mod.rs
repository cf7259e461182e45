//! Stores batches of entries, one transaction each, in whatever file is at the database's path. It keeps track of
//! what a failing disk has lost.

mod frames;
mod kept;
mod link;
mod rows;

use std::io::Write;

use jiff::Timestamp;

pub use frames::PoolSizes;

use super::database::Database;
use super::error::{RawError, RecordError};
use super::queue::{Batch, QueuedEntry};
use super::{Origin, Session, declaration};
use kept::KeptRun;
use link::{Link, Work};

/// Bounds memory on a disk that stays full.
const MOST_OWED: usize = 1_000;
/// The bytes that must be free for a run to start.
const ROOM_FOR_A_RUN: usize = 512 << 10;
/// A database that is taken away as fast as it is made cannot hold a run.
const MOST_REOPENINGS: usize = 3;

pub struct Writer {
    /// `None` from when the file is found to have gone, until there is something to store in a new one.
    pub link: Option<Link>,
    pub pool_sizes: PoolSizes,
    database: Database,
    session: Session,
    kept: KeptRun,
    /// Ends of runs that could not be stored. They are tried again with each batch.
    owed: Vec<QueuedEntry>,
    /// Entries lost since the last commit.
    lost: usize,
}

impl Writer {
    pub fn open(database: Database, session: &Session) -> Result<Self, RawError> {
        Ok(Self {
            link: Some(Link::open(&database, session)?),
            pool_sizes: PoolSizes::USUAL,
            database,
            session: session.clone(),
            kept: KeptRun::default(),
            owed: Vec::new(),
            lost: 0,
        })
    }

    pub fn newest_record(&self) -> Result<Option<Timestamp>, RawError> {
        let Some(link) = &self.link else { return Ok(None) };
        Ok(declaration::newest_record(&link.db)?)
    }

    pub fn write(&mut self, batch: Batch) {
        self.lost += batch.dropped;
        let mut entries = std::mem::take(&mut self.owed);
        entries.extend(batch.entries);
        if let Err(error) = self.commit(&entries) {
            self.note_losses(entries, &self.database.explain(error));
            return;
        }
        // The file may have gone during the commit, and nobody is answered for a file that is not at its path.
        match self.follow_path(false) {
            Ok(()) => self.answer(&entries),
            Err(error) => {
                let why = self.database.explain(error);
                for entry in &entries {
                    entry.fail(&why);
                }
            }
        }
    }

    fn commit(&mut self, entries: &[QueuedEntry]) -> Result<(), RawError> {
        self.follow_path(entries.iter().any(QueuedEntry::is_worth_a_new_database))?;
        for entry in entries {
            self.refuse_a_start_without_room(entry);
        }
        let Some(link) = &mut self.link else {
            self.lost += entries.iter().filter(|entry| !entry.is_sync()).count();
            return Ok(());
        };
        let note = if self.lost > 0 { Some(text!("record.gap", count = self.lost)) } else { None };
        let must_sync = entries.iter().any(QueuedEntry::is_sync);
        link.commit(Work { entries: entries.iter().collect(), note, must_sync }, self.pool_sizes)?;
        self.lost = 0;
        for entry in entries {
            self.kept.add(entry);
        }
        Ok(())
    }

    fn answer(&mut self, entries: &[QueuedEntry]) {
        for entry in entries {
            entry.succeed();
        }
        if entries.iter().any(|entry| self.kept.is_settled_by(entry)) {
            self.kept = KeptRun::default();
            if let Some(link) = &self.link {
                link.fold_log_in();
            }
        }
    }

    /// Leaves a file that is no longer at the database's path, and opens the one that is if there is work for it.
    /// Between tests the path is left alone, since someone may be about to put a backup there.
    fn follow_path(&mut self, has_work: bool) -> Result<(), RawError> {
        for _ in 0..=MOST_REOPENINGS {
            if let Some(link) = &mut self.link
                && link.whereabouts.are_unchanged()
            {
                return link.whereabouts.check_not_overwritten();
            }
            if let Some(link) = self.link.take() {
                link.leave()?;
            }
            if !has_work && self.kept.is_empty() {
                return Ok(());
            }
            self.link = Some(self.reopen()?);
        }
        Err(self.database.moved().into())
    }

    /// Opens the file at the path, and gives it what it lacks of the run that is under way.
    fn reopen(&self) -> Result<Link, RawError> {
        let mut link = Link::open(&self.database, &self.session)?;
        let entries = self.kept.missing_from(link.inserter(), &self.database.moved())?;
        link.commit(Work { entries, note: Some(text!("record.reopened")), must_sync: true }, self.pool_sizes)?;
        Ok(link)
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
        for entry in entries {
            entry.fail(why);
            match entry {
                QueuedEntry::End(..) | QueuedEntry::Unsaved(..) if self.owed.len() < MOST_OWED => self.owed.push(entry),
                // A sync stores nothing, and a run's row comes with any later part of the run.
                QueuedEntry::Sync(..) | QueuedEntry::Begin(_) => {}
                _ => self.lost += 1,
            }
        }
    }
}

/// SQLite would delete the log by name as it closes, and would leave a file that was renamed without its last runs.
impl Drop for Writer {
    fn drop(&mut self) {
        if let Some(link) = self.link.take_if(|link| !link.whereabouts.are_unchanged()) {
            let _ = link.leave();
        }
    }
}
