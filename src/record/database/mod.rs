//! Opening the database file: creating it, upgrading an older one, and refusing one that is newer, foreign or damaged.

mod backup;
mod ladder;
#[cfg(all(test, unix))]
mod tests;
mod upgrade;
mod whereabouts;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags, Transaction, TransactionBehavior};

pub use whereabouts::Whereabouts;

use super::error::{RawError, RecordError, is_busy};
use ladder::{FIRST_FORMAT, LADDER, Ladder};

const FILE: &str = "ohmdeck.db";
/// In the file's header, this tells our databases from those of other programs.
const APPLICATION: i32 = i32::from_be_bytes(*b"OHMD");
const PATIENCE: Duration = Duration::from_secs(10);
const CACHED_STATEMENTS: usize = 32;
/// The size to which SQLite cuts its log back, once the log has been folded into the database.
const LOG_BYTES: i64 = 8 << 20;

/// The database of one data folder. It need not exist yet.
#[derive(Clone)]
pub struct Database {
    data_dir: PathBuf,
    ladder: Ladder,
    /// How long to wait for another program's transaction.
    patience: Duration,
}

/// What a file holds, if it is ours to use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Contents {
    Nothing,
    Older { format: i32 },
    Current,
}

struct Opened {
    db: Connection,
    contents: Contents,
}

impl Database {
    pub fn of(data_dir: &Path) -> Self {
        Self { data_dir: data_dir.to_owned(), ladder: LADDER, patience: PATIENCE }
    }

    pub fn data_dir(&self) -> &Path {
        &self.data_dir
    }

    fn path(&self) -> PathBuf {
        self.data_dir.join(FILE)
    }

    pub fn explain(&self, error: RawError) -> RecordError {
        error.at(&self.path())
    }

    pub fn moved(&self) -> RecordError {
        RecordError::Moved { path: self.path() }
    }

    /// Whether a canonical path is the database, or one of the two files that SQLite keeps beside it.
    pub fn owns(&self, path: &Path) -> bool {
        let Ok(folder) = self.data_dir.canonicalize() else { return false };
        let file = folder.join(FILE);
        path == file || path == log_of(&file) || path == index_of(&file)
    }

    pub fn open_to_write(&self) -> Result<Connection, RawError> {
        std::fs::create_dir_all(&self.data_dir)?;
        let Opened { db, contents } = self.connect_upgraded(OpenFlags::SQLITE_OPEN_CREATE)?;
        self.use_write_ahead_log(&db)?;
        db.pragma_update(None, "synchronous", "NORMAL")?;
        db.pragma_update(None, "fullfsync", true)?;
        db.pragma_update(None, "journal_size_limit", LOG_BYTES)?;
        if contents == Contents::Nothing {
            self.set_up(&db)?;
        }
        Ok(db)
    }

    /// Where nothing has been recorded, an empty database in memory stands in.
    pub fn open_to_read(&self) -> Result<Connection, RawError> {
        let db = match self.connect_if_recorded()? {
            Some(db) => db,
            None => self.empty_in_memory()?,
        };
        db.pragma_update(None, "query_only", true)?;
        Ok(db)
    }

    /// An error if the file is no longer ours to write.
    pub fn check_format(&self, db: &Connection) -> Result<(), RawError> {
        self.contents(db)?;
        Ok(())
    }

    /// Makes the open transaction change a page, by writing the format's number over itself.
    pub fn touch(&self, db: &Connection) -> Result<(), RawError> {
        Ok(db.pragma_update(None, "user_version", self.ladder.top())?)
    }

    fn connect_if_recorded(&self) -> Result<Option<Connection>, RawError> {
        if !self.path().try_exists()? {
            return Ok(None);
        }
        let opened = self.connect_upgraded(OpenFlags::empty())?;
        if opened.contents == Contents::Nothing {
            return Ok(None);
        }
        Ok(Some(opened.db))
    }

    fn empty_in_memory(&self) -> Result<Connection, RawError> {
        let db = Connection::open_in_memory()?;
        self.set_up(&db)?;
        Ok(db)
    }

    /// Connects to a file that is empty or in the current format, upgrading it first if need be.
    fn connect_upgraded(&self, flags: OpenFlags) -> Result<Opened, RawError> {
        loop {
            match self.connect(flags) {
                // An upgrade needs the file to itself, so this connection must not stay open.
                Ok(Opened { db, contents: Contents::Older { .. } }) => drop(db),
                // Another ohmdeck's upgrade may take minutes. `upgrade` waits for it, however long that is.
                Err(RawError::Sql(error)) if is_busy(&error) && self.is_being_upgraded() => {}
                opened => return opened,
            }
            self.upgrade()?;
        }
    }

    fn connect(&self, flags: OpenFlags) -> Result<Opened, RawError> {
        // An absolute path cannot be taken for a `file:` URI.
        let file = std::path::absolute(&self.data_dir)?.join(FILE);
        let has_log = log_of(&file).exists();
        let flags = flags | OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let db = Connection::open_with_flags(file, flags)?;
        db.busy_timeout(self.patience)?;
        db.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
        // A file that is refused must stay untouched, but closing it would fold a leftover log into it.
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, has_log)?;
        let contents = self.contents(&db)?;
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
        Ok(Opened { db, contents })
    }

    fn contents(&self, db: &Connection) -> Result<Contents, RawError> {
        let sql = "SELECT application_id, user_version, EXISTS (SELECT 1 FROM sqlite_schema)
                   FROM pragma_application_id, pragma_user_version";
        let (application, format, has_tables): (i32, i32, bool) =
            db.prepare_cached(sql)?.query_row([], |row| row.try_into())?;
        let known = self.ladder.top();
        if application == 0 && format == 0 && !has_tables {
            return Ok(Contents::Nothing);
        }
        if application == APPLICATION && format > known {
            return Err(RecordError::Newer { path: self.path(), found: format, known }.into());
        }
        if application != APPLICATION || format < FIRST_FORMAT || !has_tables {
            return Err(RecordError::Foreign { path: self.path() }.into());
        }
        Ok(if format < known { Contents::Older { format } } else { Contents::Current })
    }

    /// SQLite does not wait for the lock that this change needs, and two consoles may be creating the file at once.
    fn use_write_ahead_log(&self, db: &Connection) -> Result<(), RawError> {
        let began = Instant::now();
        while let Err(error) = db.pragma_update(None, "journal_mode", "WAL") {
            if !is_busy(&error) || began.elapsed() > self.patience {
                return Err(error.into());
            }
            std::thread::sleep(Duration::from_millis(fastrand::u64(1..10)));
        }
        Ok(())
    }

    fn set_up(&self, db: &Connection) -> Result<(), RawError> {
        let transaction = Transaction::new_unchecked(db, TransactionBehavior::Immediate)?;
        // Another console may have done it while this one waited for the lock.
        if self.contents(db)? == Contents::Nothing {
            self.ladder.build(&transaction)?;
            db.pragma_update(None, "application_id", APPLICATION)?;
        }
        Ok(transaction.commit()?)
    }
}

/// SQLite's write-ahead log, which holds the latest transactions until they are folded into the file.
fn log_of(file: &Path) -> PathBuf {
    file.with_extension("db-wal")
}

/// SQLite's index of that log.
fn index_of(file: &Path) -> PathBuf {
    file.with_extension("db-shm")
}
