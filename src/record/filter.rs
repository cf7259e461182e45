//! Choosing runs, and turning the choice into SQL.

use jiff::Timestamp;
use rusqlite::types::Value as Sql;
use rusqlite::{Params, params_from_iter};

use super::error::{Problem, RecordError};
use super::{Store, liveness};
use crate::plan::Verdict;
use crate::quantity::fold;

/// Every field that is set must match. A run that is still under way matches nothing.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Filter {
    /// A session's id, or a beginning that only one has. It is an error if there is no such session.
    pub session: Option<String>,
    /// A run's id, likewise.
    pub run: Option<String>,
    /// The whole serial, exactly.
    pub dut: Option<String>,
    /// Part of the serial or of the plan's name, in any case.
    pub text: Option<String>,
    /// The plan's whole name.
    pub plan: Option<String>,
    /// Started at or after.
    pub since: Option<Timestamp>,
    /// Started before.
    pub until: Option<Timestamp>,
    pub verdict: Option<Verdict>,
    pub simulated: Option<bool>,
}

/// What a `Selection`'s condition speaks of.
pub(super) const RUNS: &str = "runs r LEFT JOIN outcomes o ON o.run = r.id";
/// A selected run's verdict: one with no outcome was cut short.
pub(super) const VERDICT: &str = "coalesce(o.verdict, 'aborted')";

/// A condition and its parameters. Users' text is only ever a parameter.
#[derive(Clone, Default)]
pub(super) struct Selection {
    terms: Vec<String>,
    values: Vec<Sql>,
}

impl Selection {
    /// Adds a term with one `?`, if there is a value for it.
    pub fn and(mut self, term: &str, value: Option<impl Into<Sql>>) -> Self {
        if let Some(value) = value {
            self.terms.push(term.to_owned());
            self.values.push(value.into());
        }
        self
    }

    pub fn sql(&self) -> String {
        if self.terms.is_empty() { "true".into() } else { self.terms.join(" AND ") }
    }

    pub fn params(&self) -> impl Params {
        params_from_iter(&self.values)
    }
}

impl Store {
    /// The finished runs that match. Call it before the transaction that reads them.
    pub(super) fn select(&self, filter: &Filter) -> Result<Selection, Problem> {
        let mut selection = Selection::default()
            .and("r.session = ?", filter.session.as_deref().map(|id| self.session_row(id)).transpose()?)
            .and("r.id = ?", filter.run.as_deref().map(|id| self.run_row(id)).transpose()?)
            .and("r.dut = ?", filter.dut.clone())
            .and("instr(r.search, ?)", filter.text.as_deref().map(fold))
            .and("r.plan = ?", filter.plan.clone())
            .and("r.started >= ?", filter.since.map(Timestamp::as_microsecond))
            .and("r.started < ?", filter.until.map(Timestamp::as_microsecond))
            .and(&format!("{VERDICT} = ?"), filter.verdict.map(|verdict| verdict.name().to_owned()))
            .and("r.simulated = ?", filter.simulated);
        // In this order, a session that starts or ends meanwhile is never taken for dead with a run still to finish:
        // it locks before it adds its row, and commits before it unlocks.
        let known: i64 = self.db.query_row("SELECT coalesce(max(id), 0) FROM sessions", [], |row| row.get(0))?;
        let alive = serde_json::json!(liveness::alive(self.database.data_dir())?).to_string();
        let dead = "r.session <= ? AND r.session NOT IN
                    (SELECT id FROM sessions WHERE uuid IN (SELECT value FROM json_each(?)))";
        selection.terms.push(format!("(o.run IS NOT NULL OR ({dead}))"));
        selection.values.extend([known.into(), alive.into()]);
        Ok(selection)
    }

    /// An error if the filter names a session or a run that is not there.
    pub(super) fn check_ids(&self, filter: &Filter) -> Result<(), RecordError> {
        self.explained(|| self.select(filter))?;
        Ok(())
    }

    /// Each recorded serial once, the latest first.
    pub fn serials(&self) -> Result<Vec<String>, RecordError> {
        self.distinct("dut")
    }

    /// Likewise each plan's name.
    pub fn plans(&self) -> Result<Vec<String>, RecordError> {
        self.distinct("plan")
    }

    fn distinct(&self, column: &str) -> Result<Vec<String>, RecordError> {
        let sql = format!("SELECT {column} FROM runs GROUP BY 1 ORDER BY max(id) DESC");
        self.explained(|| self.rows(&sql, [], |row| row.get()))
    }

    pub(super) fn session_row(&self, id: &str) -> Result<i64, Problem> {
        self.row_of("sessions", id)?.ok_or_else(|| RecordError::NoSession { id: id.to_owned() }.into())
    }

    fn run_row(&self, id: &str) -> Result<i64, Problem> {
        self.row_of("runs", id)?.ok_or_else(|| RecordError::NoRun { id: id.to_owned() }.into())
    }

    fn row_of(&self, table: &str, id: &str) -> Result<Option<i64>, Problem> {
        let sql = format!("SELECT id FROM {table} WHERE ?1 <> '' AND uuid >= ?1 AND uuid < ?1 || 'g' LIMIT 2");
        match self.rows(&sql, [fold(id)], |row| row.get())?[..] {
            [] => Ok(None),
            [row] => Ok(Some(row)),
            _ => Err(RecordError::AmbiguousId { id: id.to_owned() }.into()),
        }
    }
}
