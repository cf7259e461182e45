//! Opening the database file: creating it, and refusing one that is newer, foreign or damaged.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, Transaction, TransactionBehavior};

use super::error::{Problem, RecordError};

const FILE: &str = "ohmdeck.db";
pub const FORMAT: i32 = 1;
const APPLICATION: i32 = i32::from_be_bytes(*b"OHMD");
const INSERT_ONLY: [&str; 8] = ["texts", "sessions", "runs", "outcomes", "steps", "readings", "curves", "events"];
/// How long to wait for another program's transaction.
const PATIENCE: Duration = Duration::from_secs(10);

/// The database of one data folder. It need not exist yet.
#[derive(Clone)]
pub struct Database {
    data_dir: PathBuf,
}

impl Database {
    pub fn of(data_dir: &Path) -> Self {
        Self { data_dir: data_dir.to_owned() }
    }

    pub fn data_dir(&self) -> &Path {
        &self.data_dir
    }

    fn path(&self) -> PathBuf {
        self.data_dir.join(FILE)
    }

    pub fn explain(&self, problem: Problem) -> RecordError {
        problem.at(&self.path())
    }

    /// Whether a canonical path is the database, or one of the two files that SQLite keeps beside it.
    pub fn owns(&self, path: &Path) -> bool {
        self.data_dir.canonicalize().is_ok_and(|folder| files(&folder).iter().any(|file| file == path))
    }

    /// Whether the tables exist. An error if the file is not ours to use.
    pub fn is_set_up(&self, db: &Connection) -> Result<bool, Problem> {
        let sql = "SELECT application_id, user_version, EXISTS (SELECT 1 FROM sqlite_schema)
               FROM pragma_application_id, pragma_user_version";
        match db.prepare_cached(sql)?.query_row([], |row| row.try_into())? {
            (0, 0, false) => Ok(false),
            (APPLICATION, FORMAT, true) => Ok(true),
            (APPLICATION, found, _) if found > FORMAT => {
                Err(RecordError::Newer { path: self.path(), found, known: FORMAT }.into())
            }
            _ => Err(RecordError::Foreign { path: self.path() }.into()),
        }
    }

    fn connect(&self, flags: OpenFlags) -> Result<(Connection, bool), Problem> {
        // An absolute path cannot be taken for a `file:` URI.
        let [file, log, _] = files(&std::path::absolute(&self.data_dir)?);
        let has_log = log.exists();
        let flags = flags | OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let db = Connection::open_with_flags(file, flags)?;
        db.busy_timeout(PATIENCE)?;
        db.set_prepared_statement_cache_capacity(32);
        // Closing would otherwise fold a leftover log into a file that was refused.
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, has_log)?;
        let set_up = self.is_set_up(&db)?;
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
        Ok((db, set_up))
    }

    fn set_up(&self, db: &Connection) -> Result<(), Problem> {
        let transaction = Transaction::new_unchecked(db, TransactionBehavior::Immediate)?;
        if !self.is_set_up(db)? {
            db.execute_batch(include_str!("schema.sql"))?;
            for (table, change) in INSERT_ONLY.iter().flat_map(|table| [(table, "update"), (table, "delete")]) {
                db.execute_batch(&format!(
                    "CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table}
                 BEGIN SELECT RAISE(ABORT, 'records are never edited'); END"
                ))?;
            }
            db.pragma_update(None, "application_id", APPLICATION)?;
            db.pragma_update(None, "user_version", FORMAT)?;
        }
        Ok(transaction.commit()?)
    }

    pub fn open_to_write(&self) -> Result<Connection, Problem> {
        std::fs::create_dir_all(&self.data_dir)?;
        let (db, is_set_up) = self.connect(OpenFlags::SQLITE_OPEN_CREATE)?;
        // SQLite does not wait for the lock that this change needs, and two consoles may be creating the file at once.
        let began = Instant::now();
        while let Err(error) = db.pragma_update(None, "journal_mode", "WAL") {
            if error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy) || began.elapsed() > PATIENCE {
                return Err(error.into());
            }
            std::thread::sleep(Duration::from_millis(fastrand::u64(1..10)));
        }
        db.execute_batch("PRAGMA synchronous = NORMAL; PRAGMA fullfsync = ON; PRAGMA journal_size_limit = 8388608")?;
        if !is_set_up {
            self.set_up(&db)?;
        }
        Ok(db)
    }

    /// Where nothing has been recorded, an empty database in memory stands in.
    pub fn open_to_read(&self) -> Result<Connection, Problem> {
        let found = self.path().try_exists()?.then(|| self.connect(OpenFlags::empty())).transpose()?;
        let db = match found {
            Some((db, true)) => db,
            _ => {
                let db = Connection::open_in_memory()?;
                self.set_up(&db)?;
                db
            }
        };
        db.pragma_update(None, "query_only", true)?;
        Ok(db)
    }
}

/// The database and the two files that SQLite keeps beside it.
fn files(data_dir: &Path) -> [PathBuf; 3] {
    ["", "-wal", "-shm"].map(|ending| data_dir.join(format!("{FILE}{ending}")))
}
