//! Whether the files that a connection has open are still the ones at their paths, and how to let go of them if not.
//!
//! On Unix a file that is deleted or renamed stays open, and SQLite goes on committing to it without a word. It
//! finds its log and the log's index by name, so it would also take the old ones for those of a new database.

use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use super::Database;
use crate::record::error::{RawError, RecordError};

/// How long the readers of a database that is being left may hold up its last checkpoint.
const READERS_WITHIN: Duration = Duration::from_secs(2);

/// No other file can have it while this one is open.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Identity {
    device: u64,
    inode: u64,
}

impl Identity {
    #[cfg(unix)]
    fn of(metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self { device: metadata.dev(), inode: metadata.ino() }
    }

    /// Windows lets nobody delete or rename a file that SQLite has open.
    #[cfg(not(unix))]
    fn of(_: &Metadata) -> Self {
        Self { device: 0, inode: 0 }
    }
}

/// It is only ever looked at by its path. Opening and closing it would release SQLite's locks.
struct OpenFile {
    path: PathBuf,
    identity: Identity,
}

impl OpenFile {
    fn at(path: PathBuf) -> io::Result<Self> {
        Ok(Self { identity: Identity::of(&fs::metadata(&path)?), path })
    }

    /// `None` if its path leads to another file, or to none.
    fn length(&self) -> Option<u64> {
        let metadata = fs::metadata(&self.path).ok()?;
        if Identity::of(&metadata) == self.identity { Some(metadata.len()) } else { None }
    }

    fn is_in_place(&self) -> bool {
        self.length().is_some()
    }

    fn remove_if_in_place(&self) -> io::Result<()> {
        if self.is_in_place() { fs::remove_file(&self.path) } else { Ok(()) }
    }
}

pub struct Whereabouts {
    database: Database,
    file: OpenFile,
    log: OpenFile,
    index: OpenFile,
    /// The file's length when it was last known to be sound.
    length: u64,
}

impl Whereabouts {
    /// The connection must have made a transaction, since only that creates the log and its index.
    pub fn of(database: &Database, db: &Connection) -> io::Result<Self> {
        // If the database is a symbolic link, SQLite keeps the other two beside its target.
        let target = db.path().map_or_else(|| database.path(), PathBuf::from);
        let file = OpenFile::at(database.path())?;
        Ok(Self {
            database: database.clone(),
            length: file.length().unwrap_or(0),
            file,
            log: OpenFile::at(with_suffix(&target, "-wal"))?,
            index: OpenFile::at(with_suffix(&target, "-shm"))?,
        })
    }

    /// Whether another program that opened the database now would see what this connection commits.
    pub fn are_unchanged(&self) -> bool {
        self.file.length().is_some_and(|length| length > 0) && self.log.is_in_place() && self.index.is_in_place()
    }

    /// We never shorten the file. If it has shrunk, it was compacted, or a backup was copied over it that the log
    /// may not fit.
    pub fn check_not_overwritten(&mut self) -> Result<(), RawError> {
        let Some(length) = self.file.length() else { return Ok(()) };
        if length < self.length {
            let fresh = self.database.connect(OpenFlags::empty())?.db;
            let detail: String = fresh.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
            if detail != "ok" {
                return Err(RecordError::Damaged { path: self.database.path(), detail }.into());
            }
        }
        self.length = length;
        Ok(())
    }

    /// Closes the connection so that the old file keeps its records, and nothing of it is left to harm a new one.
    pub fn leave(self, db: Connection) -> Result<(), RawError> {
        // Closing would delete the log and its index by name, whoever's they are by now.
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        let is_another_database = self.file.length().is_none_or(|length| length == 0);
        if self.is_worth_folding_in() {
            db.busy_timeout(READERS_WITHIN)?;
            // What goes wrong with the old file must not keep the run from the new one.
            let _ = db.execute_batch("PRAGMA wal_checkpoint(FULL)");
        }
        if !is_another_database && self.log.is_in_place() {
            // Only the index has gone, and the next connection builds it again from the log.
            return Ok(());
        }
        // Another console may be doing the same, and must not put its new files there between the look and the removal.
        let _turn = self.database.wait_for_turn();
        self.log.remove_if_in_place()?;
        Ok(self.index.remove_if_in_place()?)
    }

    /// Whether the log holds transactions that only this connection can still put in the file, and safely.
    fn is_worth_folding_in(&self) -> bool {
        match self.file.length() {
            None => true,
            Some(0) => false,
            // With a log of its own, another program has gone on from the file as it is.
            Some(_) => !fs::metadata(&self.log.path).is_ok_and(|log| log.len() > 0),
        }
    }
}

fn with_suffix(file: &Path, suffix: &str) -> PathBuf {
    let mut name = file.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
