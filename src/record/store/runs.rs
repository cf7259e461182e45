//! Reading runs, whole or in brief.

use std::time::Duration;

use jiff::Timestamp;
use uuid::Uuid;

use super::pages::{Keyed, paged};
use super::select::{RUNS, VERDICT};
use super::where_clause::WhereClause;
use super::{Store, limit};
use crate::plan::{Reading, Verdict};
use crate::record::columns::{Columns, take_stated};
use crate::record::error::{RawError, RecordError};
use crate::record::{Filter, Outcome, Run, Stamp, StepResult, declaration};
use crate::text::Text;

const RUNS_IN_A_PAGE: usize = 100;

/// The columns that `reason` reads.
const REASON: &str = "o.reason_en, o.reason_zh, o.run IS NULL";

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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Curves {
    Read,
    LeftEmpty,
}

#[derive(Clone, Copy, strum::Display)]
enum Sorted {
    #[strum(to_string = "ASC")]
    OldestFirst,
    #[strum(to_string = "DESC")]
    NewestFirst,
}

impl Store {
    /// The matching runs, whole and oldest first, in constant memory.
    pub fn runs(&self, filter: &Filter) -> impl Iterator<Item = Result<Run, RecordError>> {
        self.stream(filter, |condition| self.page_of_runs(condition, Curves::Read))
    }

    /// The same, faster, with every step's `curve` left empty.
    pub fn runs_without_curves(&self, filter: &Filter) -> impl Iterator<Item = Result<Run, RecordError>> {
        self.stream(filter, |condition| self.page_of_runs(condition, Curves::LeftEmpty))
    }

    /// The matching runs in brief, oldest first, in constant memory.
    pub fn summaries(&self, filter: &Filter) -> impl Iterator<Item = Result<RunSummary, RecordError>> {
        self.stream(filter, |condition| self.summarize(condition, Sorted::OldestFirst, RUNS_IN_A_PAGE))
    }

    /// The last `count` matching runs, newest first.
    pub fn newest(&self, filter: &Filter, count: usize) -> Result<Vec<RunSummary>, RecordError> {
        let rows = self.explained(|| self.summarize(&self.select(filter)?, Sorted::NewestFirst, count))?;
        Ok(rows.into_iter().map(|row| row.item).collect())
    }

    /// `None` if there is no such run, or if it is still under way.
    pub fn run(&self, id: Uuid) -> Result<Option<Run>, RecordError> {
        self.explained(|| {
            let condition = self.select(&Filter::default())?.and("r.uuid = ?", id.to_string());
            let found = self.page_of_runs(&condition, Curves::Read)?.pop();
            Ok(found.map(|row| row.item))
        })
    }

    /// The run that a new run of this plan on this unit would retest. Units with no serial have none.
    pub fn latest_run_of(&self, dut: &str, plan: &str, simulated: bool) -> Result<Option<RunSummary>, RecordError> {
        let filter = Filter {
            dut: Some(dut.to_owned()),
            plan: Some(plan.to_owned()),
            simulated: Some(simulated),
            ..Filter::default()
        };
        let wanted = if dut.is_empty() { 0 } else { 1 };
        Ok(self.newest(&filter, wanted)?.pop())
    }

    /// The time of the newest record that counts against the clock.
    pub fn newest_record(&self) -> Result<Option<Timestamp>, RecordError> {
        self.explained(|| Ok(declaration::newest_record(&self.db)?))
    }

    /// Each recorded serial once, the latest first.
    pub fn serials(&self) -> Result<Vec<String>, RecordError> {
        self.distinct("dut")
    }

    /// Each recorded plan's name once, the latest first.
    pub fn plans(&self) -> Result<Vec<String>, RecordError> {
        self.distinct("plan")
    }

    fn distinct(&self, column: &str) -> Result<Vec<String>, RecordError> {
        let sql = format!("SELECT {column} FROM runs GROUP BY 1 ORDER BY max(id) DESC");
        self.explained(|| self.rows(&sql, [], |row| row.get()))
    }

    /// All the matching runs. `first_page` reads the first of those that meet a condition.
    fn stream<T>(
        &self,
        filter: &Filter,
        first_page: impl Fn(&WhereClause) -> Result<Vec<Keyed<T>>, RawError>,
    ) -> impl Iterator<Item = Result<T, RecordError>> {
        let matches = self.explained(|| self.select(filter));
        paged(move |after| {
            let rest = matches.clone()?.and("r.id > ?", after);
            self.explained(|| first_page(&rest))
        })
    }

    fn summarize(
        &self,
        condition: &WhereClause,
        order: Sorted,
        count: usize,
    ) -> Result<Vec<Keyed<RunSummary>>, RawError> {
        let sql = format!(
            "SELECT r.id, r.uuid, r.started, r.utc_offset, dut, plan, operator, simulated, {VERDICT}, {REASON}
             FROM {RUNS} WHERE {} ORDER BY r.id {order} LIMIT {}",
            condition.sql(),
            limit(count),
        );
        self.rows(&sql, condition.params(), |row| {
            let key = row.get()?;
            let item = RunSummary {
                id: row.parsed()?,
                started: row.stamp()?,
                dut: row.get()?,
                plan: row.get()?,
                operator: row.get()?,
                simulated: row.get()?,
                verdict: row.parsed()?,
                reason: reason(row)?,
            };
            Ok(Keyed { key, item })
        })
    }

    fn page_of_runs(&self, condition: &WhereClause, curves: Curves) -> Result<Vec<Keyed<Run>>, RawError> {
        let mut runs = self.page_without_steps(condition)?;
        // One lock for the page, rather than one for each query.
        let _reading = self.db.unchecked_transaction()?;
        for run in &mut runs {
            run.item.steps = self.steps(run.key, curves)?;
        }
        Ok(runs)
    }

    /// A run that was cut short is taken to have ended at its last frame.
    fn page_without_steps(&self, condition: &WhereClause) -> Result<Vec<Keyed<Run>>, RawError> {
        let sql = format!(
            "SELECT r.id, r.uuid, (SELECT uuid FROM sessions WHERE id = r.session), station, operator, dut, origin,
                    plan, plan_text, simulated, retest_of, calibration_overridden, {},
                    instruments, started, r.utc_offset,
                    coalesce(ended, (SELECT time FROM frames WHERE run = r.id ORDER BY number DESC), started),
                    coalesce(o.utc_offset, r.utc_offset), {VERDICT}, {REASON}
             FROM {RUNS} WHERE {} ORDER BY r.id LIMIT {RUNS_IN_A_PAGE}",
            declaration::was_made_in("r.session"),
            condition.sql()
        );
        self.rows(&sql, condition.params(), |row| {
            let key = row.get()?;
            let item = Run {
                id: row.parsed()?,
                session: row.parsed()?,
                station: row.get()?,
                operator: row.get()?,
                dut: row.get()?,
                origin: row.parsed()?,
                plan: row.get()?,
                plan_text: row.get::<Option<i64>>()?.map(|text| self.text(text)).transpose()?,
                simulated: row.get()?,
                retest_of: row.optional_parsed()?,
                calibration_overridden: row.get()?,
                clock_declared_right: row.get()?,
                instruments: self.instruments(row.get()?)?,
                started: row.stamp()?,
                steps: Vec::new(),
                outcome: Some(Outcome { ended: row.stamp()?, verdict: row.parsed()?, reason: reason(row)? }),
            };
            Ok(Keyed { key, item })
        })
    }

    fn steps(&self, run: i64, curves: Curves) -> Result<Vec<StepResult>, RawError> {
        let sql = "SELECT id, number, device, test, label_en, label_zh, channel, verdict, reason_en, reason_zh,
                          set_output, settings, coalesce((SELECT points FROM curves WHERE ?2 AND step = id), '[]'),
                          duration
                   FROM steps WHERE run = ?1 ORDER BY id";
        let rows = self.rows(sql, (run, curves == Curves::Read), |row| {
            let key = row.get()?;
            let item = StepResult {
                number: row.get()?,
                device: row.get()?,
                test: row.get()?,
                label: row.text()?,
                channel: row.channel()?,
                verdict: row.parsed()?,
                reason: row.optional_text()?,
                output: row.optional_parsed()?,
                settings: row.settings()?,
                stated: Vec::new(),
                readings: Vec::new(),
                curve: row.json()?,
                duration: Duration::from_micros(row.get()?),
            };
            Ok(Keyed { key, item })
        })?;
        let mut steps = Vec::new();
        for Keyed { key, mut item } in rows {
            let stated = take_stated(&mut item.settings);
            steps.push(StepResult { stated, readings: self.readings(key)?, ..item });
        }
        Ok(steps)
    }

    fn readings(&self, step: i64) -> Result<Vec<Reading>, RawError> {
        let sql = "SELECT measurement, kind, value, min, max, raw FROM readings WHERE step = ? ORDER BY position";
        self.rows(sql, [step], |row| row.reading())
    }
}

fn reason(row: &mut Columns) -> rusqlite::Result<Option<Text>> {
    let stored = row.optional_text()?;
    let was_cut_short: bool = row.get()?;
    Ok(if was_cut_short { Some(text!("record.interrupted")) } else { stored })
}
