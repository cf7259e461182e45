//! Bringing an older database up to the current format: alone with the file, after a backup, one rung at a time.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use rusqlite::{Connection, OpenFlags};

use super::{Contents, Database, Opened, backup};
use crate::record::error::{RawError, RecordError};
use crate::record::liveness;
use crate::text::Text;

/// Whoever upgrades locks this file. It is never removed, or two programs could each lock a file of this name.
const LOCK_FILE: &str = "upgrade.lock";

impl Database {
    /// Waits for any other program's upgrade, and then does what is left to do.
    pub(super) fn upgrade(&self) -> Result<(), RawError> {
        let _turn = self.wait_for_turn()?;
        let Opened { db, contents } = self.connect(OpenFlags::empty())?;
        let Contents::Older { format: found } = contents else { return Ok(()) };
        self.refuse_if_recording(found)?;
        shut_others_out(&db)?;
        let backup = self.back_up(&db, found)?;
        db.pragma_update(None, "synchronous", "FULL")?;
        db.pragma_update(None, "fullfsync", true)?;
        for format in found..self.ladder.top() {
            if let Err(error) = self.ladder.climb_one(&db, format) {
                let detail = Text::of(&error);
                return Err(RecordError::RungFailed { path: self.path(), format, backup, detail }.into());
            }
        }
        Ok(())
    }

    pub(super) fn is_being_upgraded(&self) -> bool {
        File::open(self.data_dir.join(LOCK_FILE)).is_ok_and(|file| file.try_lock_shared().is_err())
    }

    /// The turn lasts until the file is closed, which the system does however the process ends.
    pub(super) fn wait_for_turn(&self) -> io::Result<File> {
        let file = File::options().write(true).create(true).truncate(false).open(self.data_dir.join(LOCK_FILE))?;
        file.lock()?;
        Ok(file)
    }

    /// This version records only in the current format, so a session that is alive belongs to an older one.
    fn refuse_if_recording(&self, found: i32) -> Result<(), RawError> {
        if liveness::alive(&self.data_dir)?.is_empty() {
            return Ok(());
        }
        Err(RecordError::OlderIsRecording { path: self.path(), found, known: self.ladder.top() }.into())
    }

    fn back_up(&self, db: &Connection, format: i32) -> Result<PathBuf, RecordError> {
        let backup = self.data_dir.join(format!("ohmdeck.format-{format}.db"));
        match backup::copy(db, &self.path(), &backup) {
            Ok(()) => Ok(backup),
            Err(error) => Err(RecordError::NoBackup { path: self.path(), backup, detail: error.to_string() }),
        }
    }
}

/// Takes SQLite's exclusive lock, and keeps it until `db` is closed.
///
/// With a write-ahead log, every connection holds a shared lock for as long as it is open. So this fails while anyone
/// else has the file open: an older ohmdeck that is exporting, or one that has yet to announce its session. Once it
/// has succeeded, nobody can add a run that the backup would lack, or open the file between two rungs.
fn shut_others_out(db: &Connection) -> rusqlite::Result<()> {
    db.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
    db.execute_batch("BEGIN EXCLUSIVE; COMMIT")
}
