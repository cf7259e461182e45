//! Reading the records back, beside any number of live writers. This file has what all the queries share.

mod log;
mod pages;
mod runs;
mod select;
mod statistics;
mod where_clause;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use rusqlite::types::FromSqlError;
use rusqlite::{Connection, Params};

pub use log::{LoggedFrame, Scope, Sessions};
pub use runs::RunSummary;

use super::InstrumentRecord;
use super::columns::{Columns, StoredInstrument};
use super::database::Database;
use super::error::{RawError, RecordError};

/// Old and new mean the order of storing, which a clock that is set back cannot upset.
pub struct Store {
    db: Connection,
    database: Database,
    /// The rows of `texts` that have been read. Many runs share each, and none ever changes.
    texts: RefCell<HashMap<i64, Arc<str>>>,
}

impl Store {
    /// With no database this creates nothing, and the store stays empty.
    pub fn open(data_dir: &Path) -> Result<Self, RecordError> {
        let database = Database::of(data_dir);
        let db = database.open_to_read().map_err(|error| database.explain(error))?;
        Ok(Self { db, database, texts: RefCell::default() })
    }

    /// Whether a canonical path is one of the database's own files.
    pub(super) fn owns(&self, path: &Path) -> bool {
        self.database.owns(path)
    }

    /// Does some work, and names the database in any error from it.
    fn explained<T>(&self, work: impl FnOnce() -> Result<T, RawError>) -> Result<T, RecordError> {
        work().map_err(|error| self.database.explain(error))
    }

    /// Runs a query, and turns each row into a `T` with `read`.
    fn rows<T>(
        &self,
        sql: &str,
        params: impl Params,
        mut read: impl FnMut(&mut Columns) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, RawError> {
        let mut statement = self.db.prepare_cached(sql)?;
        let rows = statement.query_map(params, |row| read(&mut Columns::of(row)))?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    fn text(&self, row: i64) -> rusqlite::Result<Arc<str>> {
        if let Some(text) = self.texts.borrow().get(&row) {
            return Ok(Arc::clone(text));
        }
        let text: Arc<str> = self.db.query_row("SELECT body FROM texts WHERE id = ?", [row], |row| row.get(0))?;
        self.texts.borrow_mut().insert(row, Arc::clone(&text));
        Ok(text)
    }

    /// The list of instruments that a row of `texts` holds.
    fn instruments(&self, row: i64) -> rusqlite::Result<Vec<InstrumentRecord>> {
        let list = self.text(row)?;
        let stored: Vec<StoredInstrument> =
            serde_json::from_str(&list).map_err(|error| FromSqlError::Other(error.into()))?;
        stored.into_iter().map(|instrument| self.instrument(instrument)).collect()
    }

    fn instrument(&self, stored: StoredInstrument) -> rusqlite::Result<InstrumentRecord> {
        let StoredInstrument { name, profile, sources, address, version, serial, calibration_due, commissioned } =
            stored;
        let sources = sources.into_iter().map(|row| self.text(row)).collect::<rusqlite::Result<_>>()?;
        Ok(InstrumentRecord { name, profile, sources, address, version, serial, calibration_due, commissioned })
    }
}

/// A count as the number after `LIMIT`.
fn limit(count: usize) -> i64 {
    i64::try_from(count).unwrap_or(i64::MAX)
}
