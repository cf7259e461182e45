//! Opening the database file: creating it, and refusing one that is newer, foreign or damaged.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, Transaction, TransactionBehavior};

use crate::text::{Text, printable};

pub const FILE: &str = "ohmdeck.db";
pub const FORMAT: i32 = 1;
const APPLICATION: i32 = i32::from_be_bytes(*b"OHMD");
const INSERT_ONLY: [&str; 8] = ["texts", "sessions", "runs", "outcomes", "steps", "readings", "curves", "events"];
/// How long to wait for another program's transaction.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub enum Problem {
    Newer(i32),
    Foreign,
    Sql(rusqlite::Error),
    Io(std::io::Error),
    Said(Text),
}

pub type Result<T> = std::result::Result<T, Problem>;

impl From<rusqlite::Error> for Problem {
    fn from(error: rusqlite::Error) -> Self {
        Self::Sql(error)
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        Self::Io(error)
    }
}

impl Problem {
    pub fn explain(self, data_dir: &Path) -> Text {
        use rusqlite::Error::{FromSqlConversionFailure, IntegralValueOutOfRange, InvalidColumnType};
        let path = shown(&data_dir.join(FILE));
        match self {
            Self::Said(text) => text,
            Self::Newer(found) => text!("record.newer", path = path, found = found, known = FORMAT),
            Self::Foreign => text!("record.foreign", path = path),
            Self::Io(error) if error.kind() == std::io::ErrorKind::StorageFull => text!("record.full", path = path),
            Self::Io(error) => text!("record.unusable", path = path, error = error),
            Self::Sql(error) => match (error.sqlite_error_code(), &error) {
                (Some(ErrorCode::NotADatabase), _) => text!("record.foreign", path = path),
                (Some(ErrorCode::DiskFull), _) => text!("record.full", path = path),
                (Some(ErrorCode::DatabaseBusy), _) => text!("record.busy", path = path),
                (Some(ErrorCode::DatabaseCorrupt), _)
                | (_, FromSqlConversionFailure(..) | IntegralValueOutOfRange(..) | InvalidColumnType(..)) => {
                    text!("record.damaged", path = path, error = printable(&error.to_string()))
                }
                _ => text!("record.unusable", path = path, error = printable(&error.to_string())),
            },
        }
    }
}

pub fn shown(path: &Path) -> String {
    printable(&path.display().to_string())
}

/// The database and the two files that SQLite keeps beside it.
pub fn files(data_dir: &Path) -> [PathBuf; 3] {
    ["", "-wal", "-shm"].map(|ending| data_dir.join(format!("{FILE}{ending}")))
}

/// Whether the tables exist. An error if the file is not ours to use.
pub fn is_set_up(db: &Connection) -> Result<bool> {
    let sql = "SELECT application_id, user_version, EXISTS (SELECT 1 FROM sqlite_schema)
               FROM pragma_application_id, pragma_user_version";
    match db.prepare_cached(sql)?.query_row([], |row| row.try_into())? {
        (0, 0, false) => Ok(false),
        (APPLICATION, FORMAT, true) => Ok(true),
        (APPLICATION, newer, _) if newer > FORMAT => Err(Problem::Newer(newer)),
        _ => Err(Problem::Foreign),
    }
}

fn connect(data_dir: &Path, flags: OpenFlags) -> Result<(Connection, bool)> {
    // An absolute path cannot be taken for a `file:` URI.
    let [file, log, _] = files(&std::path::absolute(data_dir)?);
    let has_log = log.exists();
    let db =
        Connection::open_with_flags(file, flags | OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    db.busy_timeout(PATIENCE)?;
    db.set_prepared_statement_cache_capacity(32);
    // Closing would otherwise fold a leftover log into a file that was refused.
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, has_log)?;
    let set_up = is_set_up(&db)?;
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
    Ok((db, set_up))
}

fn set_up(db: &Connection) -> Result<()> {
    let transaction = Transaction::new_unchecked(db, TransactionBehavior::Immediate)?;
    if !is_set_up(db)? {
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

pub fn open_to_write(data_dir: &Path) -> Result<Connection> {
    std::fs::create_dir_all(data_dir)?;
    let (db, is_set_up) = connect(data_dir, OpenFlags::SQLITE_OPEN_CREATE)?;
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
        set_up(&db)?;
    }
    Ok(db)
}

/// Where nothing has been recorded, an empty database in memory stands in.
pub fn open_to_read(data_dir: &Path) -> Result<Connection> {
    let found = data_dir.join(FILE).try_exists()?.then(|| connect(data_dir, OpenFlags::empty())).transpose()?;
    let db = match found {
        Some((db, true)) => db,
        _ => {
            let db = Connection::open_in_memory()?;
            set_up(&db)?;
            db
        }
    };
    db.pragma_update(None, "query_only", true)?;
    Ok(db)
}
