//! Reading runs back, beside any number of live writers.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rusqlite::{Connection, Params};
use uuid::Uuid;

use super::columns::{Columns, StoredInstrument, join};
use super::database::Database;
use super::error::{Problem, RecordError};
use super::filter::{RUNS, Selection, VERDICT};
use super::{Filter, InstrumentRecord, Outcome, Run, Stamp, StepResult};
use crate::id::Channel;
use crate::plan::{Reading, Verdict};
use crate::quantity::Limits;
use crate::text::Text;

/// Runs are read this many at a time, so that a slow reader holds neither memory nor a transaction.
const PAGE: usize = 100;

/// A finished run's line in a list.
#[derive(Debug, Clone, PartialEq)]
pub struct RunSummary {
    pub id: Uuid,
    pub started: Stamp,
    pub dut: String,
    pub plan: String,
    pub operator: String,
    pub simulated: bool,
    pub verdict: Verdict,
    pub reason: Option<Text>,
}

/// Old and new mean the order of storing, which a clock that is set back cannot upset.
pub struct Store {
    pub(super) db: Connection,
    pub(super) database: Database,
    texts: RefCell<HashMap<i64, Arc<str>>>,
}

/// A selected run's reason, with `Store::reason`.
const REASON: &str = "o.reason_en, o.reason_zh, o.run IS NULL";

impl Store {
    /// With no database this creates nothing, and the store stays empty.
    pub fn open(data_dir: &Path) -> Result<Self, RecordError> {
        let database = Database::of(data_dir);
        let db = database.open_to_read().map_err(|problem| database.explain(problem))?;
        Ok(Self { db, database, texts: RefCell::default() })
    }

    /// The matching runs, whole and oldest first, in constant memory.
    pub fn runs(&self, filter: &Filter) -> impl Iterator<Item = Result<Run, RecordError>> {
        self.stream(filter, |selection| self.load(selection, true))
    }

    /// The same, faster, with every step's `curve` left empty.
    pub fn runs_without_curves(&self, filter: &Filter) -> impl Iterator<Item = Result<Run, RecordError>> {
        self.stream(filter, |selection| self.load(selection, false))
    }

    /// The matching runs in brief, oldest first, in constant memory.
    pub fn summaries(&self, filter: &Filter) -> impl Iterator<Item = Result<RunSummary, RecordError>> {
        self.stream(filter, |selection| self.summarize(selection, "ASC", PAGE))
    }

    /// The last `count` matching runs, newest first.
    pub fn newest(&self, filter: &Filter, count: usize) -> Result<Vec<RunSummary>, RecordError> {
        let rows = self.explained(|| self.summarize(&self.select(filter)?, "DESC", count))?;
        Ok(rows.into_iter().map(|(_, summary)| summary).collect())
    }

    /// `None` if there is no such run, or if it is still under way.
    pub fn run(&self, id: Uuid) -> Result<Option<Run>, RecordError> {
        let select = || Ok::<_, Problem>(self.select(&Filter::default())?.and("r.uuid = ?", Some(id.to_string())));
        Ok(self.explained(|| self.load(&select()?, true))?.pop().map(|(_, run)| run))
    }

    /// The run that a new run of this plan on this unit would retest. Units with no serial have none.
    pub fn latest_run_of(&self, dut: &str, plan: &str, simulated: bool) -> Result<Option<RunSummary>, RecordError> {
        let filter = Filter {
            dut: Some(dut.to_owned()),
            plan: Some(plan.to_owned()),
            simulated: Some(simulated),
            ..Filter::default()
        };
        Ok(self.newest(&filter, usize::from(!dut.is_empty()))?.pop())
    }

    /// Whether a canonical path is one of the database's own files.
    pub(super) fn owns(&self, path: &Path) -> bool {
        self.database.owns(path)
    }

    pub(super) fn explained<T>(&self, work: impl FnOnce() -> Result<T, Problem>) -> Result<T, RecordError> {
        work().map_err(|problem| self.database.explain(problem))
    }

    pub(super) fn rows<T>(
        &self,
        sql: &str,
        params: impl Params,
        mut read: impl FnMut(&mut Columns) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, Problem> {
        let mut statement = self.db.prepare_cached(sql)?;
        let rows = statement.query_map(params, |row| read(&mut Columns::of(row)))?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    fn stream<T>(
        &self,
        filter: &Filter,
        page: impl Fn(&Selection) -> Result<Vec<(i64, T)>, Problem>,
    ) -> impl Iterator<Item = Result<T, RecordError>> {
        let selection = self.explained(|| self.select(filter));
        paged(move |after| {
            let rest = selection.clone()?.and("r.id > ?", Some(after));
            self.explained(|| page(&rest))
        })
    }

    fn summarize(&self, selection: &Selection, order: &str, count: usize) -> Result<Vec<(i64, RunSummary)>, Problem> {
        let sql = format!(
            "SELECT r.id, r.uuid, r.started, r.utc_offset, dut, plan, operator, simulated, {VERDICT}, {REASON}
             FROM {RUNS} WHERE {} ORDER BY r.id {order} LIMIT {}",
            selection.sql(),
            i64::try_from(count).unwrap_or(i64::MAX),
        );
        self.rows(&sql, selection.params(), |row| {
            let key = row.get()?;
            let summary = RunSummary {
                id: row.word()?,
                started: row.stamp()?,
                dut: row.get()?,
                plan: row.get()?,
                operator: row.get()?,
                simulated: row.get()?,
                verdict: row.word()?,
                reason: Self::reason(row)?,
            };
            Ok((key, summary))
        })
    }

    fn reason(row: &mut Columns) -> rusqlite::Result<Option<Text>> {
        let (stored, cut_short) = (row.optional_text()?, row.get()?);
        Ok(if cut_short { Some(text!("record.interrupted")) } else { stored })
    }

    fn load(&self, selection: &Selection, curves: bool) -> Result<Vec<(i64, Run)>, Problem> {
        let sql = format!(
            "SELECT r.id, r.uuid, (SELECT uuid FROM sessions WHERE id = r.session), station, operator, dut, origin,
                    plan, plan_text, simulated, retest_of, calibration_overridden, instruments, started, r.utc_offset,
                    coalesce(ended, (SELECT time FROM frames WHERE run = r.id ORDER BY number DESC), started),
                    coalesce(o.utc_offset, r.utc_offset), {VERDICT}, {REASON}
             FROM {RUNS} WHERE {} ORDER BY r.id LIMIT {PAGE}",
            selection.sql()
        );
        let mut runs = self.rows(&sql, selection.params(), |row| {
            let key = row.get()?;
            let run = Run {
                id: row.word()?,
                session: row.word()?,
                station: row.get()?,
                operator: row.get()?,
                dut: row.get()?,
                origin: row.word()?,
                plan: row.get()?,
                plan_text: row.get::<Option<i64>>()?.map(|text| self.text(text)).transpose()?,
                simulated: row.get()?,
                retest_of: row.optional_word()?,
                calibration_overridden: row.get()?,
                instruments: self.instruments(row.get()?)?,
                started: row.stamp()?,
                steps: Vec::new(),
                outcome: Some(Outcome { ended: row.stamp()?, verdict: row.word()?, reason: Self::reason(row)? }),
            };
            Ok((key, run))
        })?;
        // One lock for the page, rather than one for each query.
        let _reading = self.db.unchecked_transaction()?;
        for (key, run) in &mut runs {
            run.steps = self.steps(*key, curves)?;
        }
        Ok(runs)
    }

    fn steps(&self, run: i64, curves: bool) -> Result<Vec<StepResult>, Problem> {
        let sql = "SELECT id, number, device, test, label_en, label_zh, channel, verdict, reason_en, reason_zh,
                          set_output, settings, coalesce((SELECT points FROM curves WHERE ?2 AND step = id), '[]'),
                          duration
                   FROM steps WHERE run = ?1 ORDER BY id";
        let setting = |(point, kind, text): (String, String, String)| Ok((point, join(&kind, text)?));
        let steps = self.rows(sql, (run, curves), |row| {
            let key: i64 = row.get()?;
            let step = StepResult {
                number: row.get()?,
                device: row.get()?,
                test: row.get()?,
                label: row.text()?,
                channel: row.get::<Option<u16>>()?.map(Channel::new),
                verdict: row.word()?,
                reason: row.optional_text()?,
                output: row.optional_word()?,
                settings: row.json::<Vec<_>>()?.into_iter().map(setting).collect::<rusqlite::Result<_>>()?,
                readings: Vec::new(),
                curve: row.json()?,
                duration: Duration::from_micros(row.get()?),
            };
            Ok((key, step))
        })?;
        steps.into_iter().map(|(key, step)| Ok(StepResult { readings: self.readings(key)?, ..step })).collect()
    }

    fn readings(&self, step: i64) -> Result<Vec<Reading>, Problem> {
        let sql = "SELECT measurement, kind, value, min, max, raw FROM readings WHERE step = ? ORDER BY position";
        self.rows(sql, [step], |row| {
            Ok(Reading {
                measurement: row.word()?,
                value: row.value()?,
                limits: Limits { min: row.optional_word()?, max: row.optional_word()? },
                raw: row.json()?,
            })
        })
    }

    fn text(&self, id: i64) -> rusqlite::Result<Arc<str>> {
        if let Some(text) = self.texts.borrow().get(&id) {
            return Ok(Arc::clone(text));
        }
        let text: Arc<str> = self.db.query_row("SELECT body FROM texts WHERE id = ?", [id], |row| row.get(0))?;
        self.texts.borrow_mut().insert(id, Arc::clone(&text));
        Ok(text)
    }

    pub(super) fn instruments(&self, text: i64) -> rusqlite::Result<Vec<InstrumentRecord>> {
        let stored: Vec<StoredInstrument> = serde_json::from_str(&self.text(text)?)
            .map_err(|error| rusqlite::types::FromSqlError::Other(error.into()))?;
        let record = |StoredInstrument { name, profile, sources, address, version, serial, calibration_due }| {
            let sources = sources.into_iter().map(|source| self.text(source)).collect::<rusqlite::Result<_>>()?;
            Ok(InstrumentRecord { name, profile, sources, address, version, serial, calibration_due })
        };
        stored.into_iter().map(record).collect()
    }
}

/// Joins pages into one sequence, which ends at an empty page or an error. `page` gets the last key so far.
pub(super) fn paged<K: Copy + Default, T>(
    mut page: impl FnMut(K) -> Result<Vec<(K, T)>, RecordError>,
) -> impl Iterator<Item = Result<T, RecordError>> {
    let mut after = Some(K::default());
    let pages = std::iter::from_fn(move || match page(after.take()?) {
        Ok(rows) => {
            after = rows.last().map(|(key, _)| *key);
            Some(rows.into_iter().map(|(_, item)| Ok(item)).collect())
        }
        Err(error) => Some(vec![Err(error)]),
    });
    pages.flatten()
}
