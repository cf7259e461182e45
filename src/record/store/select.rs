//! Turning a filter into SQL, and finding a session or a run by the beginning of its id.

use jiff::Timestamp;
use rusqlite::types::Value;

use super::Store;
use super::where_clause::WhereClause;
use crate::quantity::fold;
use crate::record::error::{RawError, RecordError};
use crate::record::unit::cases_of;
use crate::record::{Filter, liveness};

/// The tables that the condition from `Store::select` speaks of.
pub const RUNS: &str = "runs r LEFT JOIN outcomes o ON o.run = r.id";
/// A selected run's verdict: one with no outcome was cut short.
pub const VERDICT: &str = "coalesce(o.verdict, 'aborted')";

impl Store {
    /// An error if the filter names a session or a run that is not there.
    pub(in crate::record) fn check_ids(&self, filter: &Filter) -> Result<(), RecordError> {
        self.explained(|| self.select(filter))?;
        Ok(())
    }

    /// The finished runs that match. Call it before the transaction that reads them.
    pub(super) fn select(&self, filter: &Filter) -> Result<WhereClause, RawError> {
        let session = filter.session.as_deref().map(|id| self.session_row(id)).transpose()?;
        let run = filter.run.as_deref().map(|id| self.run_row(id)).transpose()?;
        let matches = self
            .of_unit(filter.dut.as_deref())?
            .and_if_given("r.session = ?", session)
            .and_if_given("r.id = ?", run)
            .and_if_given("instr(r.search, ?)", filter.text.as_deref().map(fold))
            .and_if_given("r.plan = ?", filter.plan.clone())
            .and_if_given("r.started >= ?", filter.since.map(Timestamp::as_microsecond))
            .and_if_given("r.started < ?", filter.until.map(Timestamp::as_microsecond))
            .and_if_given(&format!("{VERDICT} = ?"), filter.verdict.map(|verdict| verdict.name().to_owned()))
            .and_if_given("r.simulated = ?", filter.simulated);
        self.and_finished(matches)
    }

    /// The runs of one unit, however its serial was spelt, or with no serial given, all runs.
    pub(super) fn of_unit(&self, serial: Option<&str>) -> Result<WhereClause, RawError> {
        let Some(serial) = serial else { return Ok(WhereClause::default()) };
        let spellings = self.spellings(serial)?;
        let places = vec!["?"; spellings.len()].join(", ");
        let term = format!("r.id IN (SELECT id FROM runs INDEXED BY runs_by_dut WHERE dut IN ({places}))");
        Ok(WhereClause::default().and_with(&term, spellings.into_iter().map(Value::from)))
    }

    /// The serial, and its other cases that may be stored. The index tells cases apart, so it is walked a letter at a
    /// time, and each spelling is followed only while some stored serial begins with it.
    fn spellings(&self, serial: &str) -> Result<Vec<String>, RawError> {
        let mut spellings = vec![String::new()];
        for character in serial.chars() {
            let cases = cases_of(character);
            for beginning in std::mem::take(&mut spellings) {
                for case in &cases {
                    let longer = format!("{beginning}{case}");
                    if cases.len() == 1 || self.has_serial_beginning(&longer)? {
                        spellings.push(longer);
                    }
                }
            }
        }
        spellings.push(serial.to_owned());
        Ok(spellings)
    }

    fn has_serial_beginning(&self, beginning: &str) -> Result<bool, RawError> {
        let sql = "SELECT dut FROM runs WHERE dut >= ? ORDER BY dut LIMIT 1";
        let next: Vec<String> = self.rows(sql, [beginning], |row| row.get())?;
        Ok(next.iter().any(|serial| serial.starts_with(beginning)))
    }

    /// A run is finished if it has an outcome, or if its session has died and so will never store one.
    ///
    /// A session takes its lock before it adds its row, and commits all it has before it unlocks. So the rows are
    /// looked at first, then the locks, and the runs last. A session that starts in between has a later row, and is
    /// not taken for dead. One that ends in between has stored its outcomes by the time that the runs are read.
    fn and_finished(&self, condition: WhereClause) -> Result<WhereClause, RawError> {
        let last_session: i64 = self.db.query_row("SELECT coalesce(max(id), 0) FROM sessions", [], |row| row.get(0))?;
        let alive = serde_json::json!(liveness::alive(self.database.data_dir())?).to_string();
        let has_died = "r.session <= ? AND r.session NOT IN
                        (SELECT id FROM sessions WHERE uuid IN (SELECT value FROM json_each(?)))";
        Ok(condition.and_with(&format!("(o.run IS NOT NULL OR ({has_died}))"), [last_session.into(), alive.into()]))
    }

    pub(super) fn session_row(&self, id: &str) -> Result<i64, RawError> {
        let row = self.row_of("sessions", id)?;
        Ok(row.ok_or_else(|| RecordError::NoSession { id: id.to_owned() })?)
    }

    fn run_row(&self, id: &str) -> Result<i64, RawError> {
        let row = self.row_of("runs", id)?;
        Ok(row.ok_or_else(|| RecordError::NoRun { id: id.to_owned() })?)
    }

    fn row_of(&self, table: &str, id: &str) -> Result<Option<i64>, RawError> {
        // Every character of a UUID sorts before `g`, so this range holds just those that begin with `id`.
        let sql = format!("SELECT id FROM {table} WHERE ?1 <> '' AND uuid >= ?1 AND uuid < ?1 || 'g' LIMIT 2");
        match self.rows(&sql, [fold(id)], |row| row.get())?[..] {
            [] => Ok(None),
            [row] => Ok(Some(row)),
            _ => Err(RecordError::AmbiguousId { id: id.to_owned() }.into()),
        }
    }
}
