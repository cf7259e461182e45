//! The formats of the database. Format 1 is `schema.sql`, and each later one is a rung that leads to it.

use rusqlite::{Connection, Transaction, TransactionBehavior};

use crate::record::error::RawError;

pub const FIRST_FORMAT: i32 = 1;

/// The first rung leads from format 1 to format 2, the next to format 3, and so on. Add a new one at the end.
/// One that has been released never changes, and nor does `schema.sql`.
pub const LADDER: Ladder = Ladder { rungs: &[] };

/// Changes the tables, and the rows in them, from one format to the next. It neither commits nor sets the format's
/// number. It uses only SQL and code of its own, since the rest of this layer knows only the latest format.
pub type Rung = fn(&Transaction) -> Result<(), RawError>;

#[derive(Clone, Copy)]
pub struct Ladder {
    pub rungs: &'static [Rung],
}

impl Ladder {
    /// The format that the last rung leads to.
    pub fn top(self) -> i32 {
        FIRST_FORMAT + self.rungs.len() as i32
    }

    /// Makes the tables of a new database. It goes through every format, so that it cannot differ from an upgraded one.
    pub fn build(self, transaction: &Transaction) -> Result<(), RawError> {
        create_format_1(transaction)?;
        for rung in self.rungs {
            rung(transaction)?;
        }
        Ok(transaction.pragma_update(None, "user_version", self.top())?)
    }

    /// Takes a database from the format `from` to the next, in one transaction. The format's number is in the file's
    /// first page, so it is committed or rolled back together with the rung's work.
    pub fn climb_one(self, db: &Connection, from: i32) -> Result<(), RawError> {
        let rung = self.rungs[(from - FIRST_FORMAT) as usize];
        // SQLite can rebuild a table that others refer to only with this off, and ignores the pragma in a transaction.
        db.pragma_update(None, "foreign_keys", false)?;
        let transaction = Transaction::new_unchecked(db, TransactionBehavior::Immediate)?;
        // Someone may have deleted rows by hand. That must not keep the rest from being upgraded.
        let orphans_before = count_orphans(db)?;
        rung(&transaction)?;
        if count_orphans(db)? > orphans_before {
            return Err(RawError::Orphans);
        }
        db.pragma_update(None, "user_version", from + 1)?;
        Ok(transaction.commit()?)
    }
}

/// How many references lead to a row that is not there.
fn count_orphans(db: &Connection) -> rusqlite::Result<i64> {
    db.query_row("SELECT count(*) FROM pragma_foreign_key_check", [], |row| row.get(0))
}

fn create_format_1(db: &Connection) -> rusqlite::Result<()> {
    db.execute_batch(include_str!("../schema.sql"))?;
    for table in ["texts", "sessions", "runs", "outcomes", "steps", "readings", "curves", "events"] {
        forbid_edits(db, table)?;
    }
    Ok(())
}

/// Adds the triggers that let a table's rows be inserted, but neither changed nor deleted.
pub fn forbid_edits(db: &Connection, table: &str) -> rusqlite::Result<()> {
    for change in ["update", "delete"] {
        db.execute_batch(&format!(
            "CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table}
                 BEGIN SELECT RAISE(ABORT, 'records are never edited'); END"
        ))?;
    }
    Ok(())
}
