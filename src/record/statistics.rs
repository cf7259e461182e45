//! Yield, failures by step, the spread of each measurement, and one unit's resistance over time.

use std::collections::{BTreeMap, HashMap};

use super::columns::Columns;
use super::error::{Problem, RecordError};
use super::filter::{RUNS, Selection, VERDICT};
use super::{Filter, Stamp, Store};
use crate::id::Channel;
use crate::plan::Verdict;
use crate::quantity::{Limits, Measurement, Quantity};
use crate::text::Text;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Statistics {
    /// These figures are of simulated runs only. Otherwise they are of real runs only.
    pub simulated: bool,
    pub runs: usize,
    pub verdicts: BTreeMap<Verdict, usize>,
    /// Units whose first judged run of a plan is among the runs, and those of them that failed no such run.
    pub units: usize,
    pub passed_first_time: usize,
    /// The step that failed most often comes first. Steps that never failed are left out.
    pub failures: Vec<StepFailures>,
    /// By plan, step and measurement.
    pub distributions: Vec<Distribution>,
}

impl Statistics {
    /// From 0 to 1.
    pub fn first_pass_yield(&self) -> Option<f64> {
        (self.units > 0).then(|| self.passed_first_time as f64 / self.units as f64)
    }
}

/// A step of a plan, over all its channels.
#[derive(Debug, Clone, PartialEq)]
pub struct StepKey {
    pub plan: String,
    pub number: usize,
    pub device: String,
    pub test: String,
    pub label: Text,
}

#[derive(Debug, Clone, PartialEq)]
pub struct StepFailures {
    pub step: StepKey,
    pub tested: usize,
    pub failed: usize,
}

/// One measurement of one step under one pair of limits. Figures are in its base SI unit.
#[derive(Debug, Clone, PartialEq)]
pub struct Distribution {
    pub step: StepKey,
    pub measurement: Measurement,
    pub limits: Limits,
    /// Readings that were numbers: at least one.
    pub count: usize,
    /// Readings that were over range, and so are in no other figure.
    pub over_range: usize,
    pub mean: f64,
    /// The sample standard deviation, given two readings.
    pub deviation: Option<f64>,
    /// Given a limit and some spread.
    pub ppk: Option<f64>,
    pub histogram: Histogram,
}

/// Bins of equal width from `low` to `high`, a span that holds every reading and both limits.
#[derive(Debug, Clone, PartialEq)]
pub struct Histogram {
    pub low: f64,
    pub high: f64,
    pub counts: [usize; Self::BINS],
}

impl Histogram {
    pub const BINS: usize = 20;

    fn new(values: &[f64], limits: impl Iterator<Item = f64> + Clone) -> Self {
        let all = values.iter().copied().chain(limits);
        let (low, high) = (all.clone().fold(f64::INFINITY, f64::min), all.fold(f64::NEG_INFINITY, f64::max));
        let margin = match low {
            _ if low < high => 0.0,
            0.0 => 1.0,
            _ => low.abs() / 10.0,
        };
        let mut histogram = Self { low: low - margin, high: high + margin, counts: [0; Self::BINS] };
        for &value in values {
            histogram.counts[histogram.bin(value)] += 1;
        }
        histogram
    }

    /// Where a reading or a limit falls.
    pub fn bin(&self, value: f64) -> usize {
        (((value - self.low) / (self.high - self.low) * Self::BINS as f64) as usize).min(Self::BINS - 1)
    }
}

impl Distribution {
    fn new(step: StepKey, measurement: Measurement, limits: Limits, readings: &[Option<f64>]) -> Option<Self> {
        let values: Vec<f64> = readings.iter().flatten().copied().collect();
        // Summing offsets from the first reading makes the spread of equal readings exactly zero.
        let (first, count) = (*values.first()?, values.len());
        let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count as f64;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let deviation = (count > 1).then(|| (squares / (count - 1) as f64).sqrt());
        let (min, max) = (limits.min.map(Quantity::to_f64), limits.max.map(Quantity::to_f64));
        let margin = min.map(|min| mean - min).into_iter().chain(max.map(|max| max - mean)).reduce(f64::min);
        let ppk = margin.zip(deviation.filter(|spread| *spread > 0.0)).map(|(margin, spread)| margin / (3.0 * spread));
        let histogram = Histogram::new(&values, min.into_iter().chain(max));
        let over_range = readings.len() - count;
        Some(Self { step, measurement, limits, count, over_range, mean, deviation, ppk, histogram })
    }
}

/// A resistance that a unit once measured.
#[derive(Debug, Clone, PartialEq)]
pub struct TrendPoint {
    pub started: Stamp,
    pub step: StepKey,
    pub channel: Option<Channel>,
    pub resistance: Quantity,
}

const STEP: &str = "r.plan, s.number, s.device, s.test, s.label_en, s.label_zh";
/// A step that was cut short measured nothing to rely on.
const STEP_COMPLETED: &str = "s.verdict IN ('pass', 'fail', 'measured')";

fn step_key(row: &mut Columns) -> rusqlite::Result<StepKey> {
    Ok(StepKey { plan: row.get()?, number: row.get()?, device: row.get()?, test: row.get()?, label: row.text()? })
}

/// Whether a run says that its unit is good or bad. One that was stopped after a failed step says that it is bad.
fn is_judged(run: &str, outcome: &str) -> String {
    format!(
        "({outcome}.verdict IN ('pass', 'fail')
          OR EXISTS (SELECT 1 FROM steps WHERE run = {run}.id AND verdict = 'fail'))"
    )
}

impl Store {
    /// The filter's verdict is ignored, since it would decide the yield.
    /// Unless the filter chooses, the figures are of real runs, or of simulated ones if no real run matches.
    pub fn statistics(&self, filter: &Filter) -> Result<Statistics, RecordError> {
        let of = |simulated| Filter { simulated: Some(simulated), verdict: None, ..filter.clone() };
        let simulated = match filter.simulated {
            Some(simulated) => simulated,
            None => self.newest(&of(false), 1)?.is_empty() && !self.newest(&of(true), 1)?.is_empty(),
        };
        self.explained(|| {
            let selection = self.select(&of(simulated))?;
            let _snapshot = self.db.unchecked_transaction()?;
            let verdicts = self.verdicts(&selection)?;
            let (units, passed_first_time) = self.first_passes(&selection)?;
            Ok(Statistics {
                simulated,
                runs: verdicts.values().sum(),
                verdicts,
                units,
                passed_first_time,
                failures: self.failures(&selection)?,
                distributions: self.distributions(&selection)?,
            })
        })
    }

    /// Every resistance that a unit's completed steps measured, oldest first.
    pub fn resistance_trend(&self, dut: &str, simulated: bool) -> Result<Vec<TrendPoint>, RecordError> {
        self.explained(|| {
            let filter = Filter { dut: Some(dut.to_owned()), simulated: Some(simulated), ..Filter::default() };
            let selection = self.select(&filter)?;
            let sql = format!(
                "SELECT r.started, r.utc_offset, {STEP}, s.channel, m.value
                 FROM {RUNS} JOIN steps s ON s.run = r.id JOIN readings m ON m.step = s.id
                 WHERE {} AND r.dut <> '' AND {STEP_COMPLETED} AND m.measurement = 'resistance' AND m.kind = 'number'
                 ORDER BY r.id, s.id",
                selection.sql()
            );
            self.rows(&sql, selection.params(), |row| {
                Ok(TrendPoint {
                    started: row.stamp()?,
                    step: step_key(row)?,
                    channel: row.get::<Option<u16>>()?.map(Channel::new),
                    resistance: row.word()?,
                })
            })
        })
    }

    pub(super) fn verdicts(&self, selection: &Selection) -> Result<BTreeMap<Verdict, usize>, Problem> {
        let sql = format!("SELECT {VERDICT}, count(*) FROM {RUNS} WHERE {} GROUP BY 1", selection.sql());
        Ok(self.rows(&sql, selection.params(), |row| Ok((row.word()?, row.get()?)))?.into_iter().collect())
    }

    /// Earlier runs are sought outside the selection too, so that today's retest of yesterday's failure is no first pass.
    fn first_passes(&self, selection: &Selection) -> Result<(usize, usize), Problem> {
        let sql = format!(
            "SELECT count(*), coalesce(sum(passed), 0) FROM (
                 SELECT min({VERDICT} = 'pass') AS passed FROM {RUNS}
                 WHERE {} AND {} AND iif(r.dut = '', r.retest_of IS NULL, NOT EXISTS (
                     SELECT 1 FROM runs e INDEXED BY runs_by_dut LEFT JOIN outcomes eo ON eo.run = e.id
                     WHERE e.dut = r.dut AND e.id < r.id AND e.plan = r.plan AND e.simulated = r.simulated AND {}))
                 GROUP BY iif(r.dut = '', r.id, r.dut))",
            selection.sql(),
            is_judged("r", "o"),
            is_judged("e", "eo"),
        );
        Ok(self.db.query_row(&sql, selection.params(), |row| row.try_into())?)
    }

    fn failures(&self, selection: &Selection) -> Result<Vec<StepFailures>, Problem> {
        let sql = format!(
            "SELECT {STEP}, count(*), sum(s.verdict = 'fail') AS failed FROM {RUNS} JOIN steps s ON s.run = r.id
             WHERE {} AND {STEP_COMPLETED} GROUP BY 1, 2, 3, 4 HAVING failed > 0 ORDER BY failed DESC, 1, 2",
            selection.sql()
        );
        self.rows(&sql, selection.params(), |row| {
            Ok(StepFailures { step: step_key(row)?, tested: row.get()?, failed: row.get()? })
        })
    }

    fn distributions(&self, selection: &Selection) -> Result<Vec<Distribution>, Problem> {
        let sql = format!(
            "SELECT json_array(r.plan, s.number, s.device, s.test, m.measurement, m.min, m.max), m.si,
                    {STEP}, m.measurement, m.min, m.max
             FROM {RUNS} CROSS JOIN steps s ON s.run = r.id CROSS JOIN readings m ON m.step = s.id
             WHERE {} AND {STEP_COMPLETED} AND m.kind IN ('number', 'over_range')",
            selection.sql()
        );
        let mut groups: Vec<(StepKey, Measurement, Limits, Vec<Option<f64>>)> = Vec::new();
        // Spares parsing the same limits for every reading.
        let mut known: HashMap<String, usize> = HashMap::new();
        self.rows(&sql, selection.params(), |row| {
            let (spelling, value): (String, _) = (row.get()?, row.get()?);
            if let Some(&group) = known.get(&spelling) {
                groups[group].3.push(value);
                return Ok(());
            }
            let (step, measurement) = (step_key(row)?, row.word()?);
            let limits = Limits { min: row.optional_word()?, max: row.optional_word()? };
            let same = groups.iter().position(|group| (&group.0, group.1, group.2) == (&step, measurement, limits));
            let group = same.unwrap_or_else(|| {
                groups.push((step, measurement, limits, Vec::new()));
                groups.len() - 1
            });
            known.insert(spelling, group);
            groups[group].3.push(value);
            Ok(())
        })?;
        groups.sort_by_key(|(step, measurement, ..)| (step.plan.clone(), step.number, *measurement));
        let described =
            groups.into_iter().map(|(step, name, limits, values)| Distribution::new(step, name, limits, &values));
        Ok(described.flatten().collect())
    }
}
