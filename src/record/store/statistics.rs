//! The queries behind the statistics: yield, failures by step, each measurement's readings, and one unit's trend.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::Store;
use super::select::{RUNS, VERDICT};
use super::where_clause::WhereClause;
use crate::plan::{Reading, Verdict};
use crate::record::columns::Columns;
use crate::record::error::{RawError, RecordError};
use crate::record::statistics::{Counted, Distribution, Sample, Statistics, StepFailures, StepKey, TrendPoint};
use crate::record::{Filter, UnitKey};

/// The columns that `step_key` reads.
const STEP: &str = "r.plan, s.number, s.device, s.test, s.label_en, s.label_zh";
/// A reading's text without its number. A profile may have changed the unit of a measurement that it names.
const UNIT: &str = "ltrim(m.value, '-.0123456789')";
/// A step that was cut short measured nothing to rely on.
const STEP_COMPLETED: &str = "s.verdict IN ('pass', 'fail', 'measured')";
/// Whether a run says that its unit is good or bad. One that was stopped after a failed step says that it is bad.
const IS_JUDGED: &str =
    "(o.verdict IN ('pass', 'fail') OR EXISTS (SELECT 1 FROM steps WHERE run = r.id AND verdict = 'fail'))";

struct FirstPasses {
    units: usize,
    passed: usize,
}

impl Store {
    /// The filter's verdict is ignored, since it would decide the yield.
    /// Unless the filter chooses, the figures are of real runs, or of simulated ones if no real run matches.
    pub fn statistics(&self, filter: &Filter) -> Result<Statistics, RecordError> {
        let filter = Filter { verdict: None, ..filter.clone() };
        let simulated = match filter.simulated {
            Some(simulated) => simulated,
            None => self.matches_only_simulated_runs(&filter)?,
        };
        self.explained(|| {
            let of_any_time = of_products(self.of_unit(filter.dut.as_deref())?).and("r.simulated = ?", simulated);
            let runs = of_products(self.select(&Filter { simulated: Some(simulated), ..filter })?);
            // All the figures are of one moment, even if a run ends meanwhile.
            let _snapshot = self.db.unchecked_transaction()?;
            let verdicts = self.count_verdicts(&runs)?;
            let first = self.first_passes(&runs, &of_any_time)?;
            Ok(Statistics {
                simulated,
                runs: verdicts.values().sum(),
                verdicts,
                units: first.units,
                passed_first_time: first.passed,
                failures: self.failures(&runs)?,
                distributions: self.distributions(&runs)?,
            })
        })
    }

    /// How many of the matching runs have each verdict.
    pub(in crate::record) fn verdicts(&self, filter: &Filter) -> Result<BTreeMap<Verdict, usize>, RecordError> {
        self.explained(|| self.count_verdicts(&self.select(filter)?))
    }

    /// Every resistance that a unit's completed steps measured, oldest first.
    pub fn resistance_trend(&self, dut: &str, simulated: bool) -> Result<Vec<TrendPoint>, RecordError> {
        let filter = Filter { dut: Some(dut.to_owned()), simulated: Some(simulated), ..Filter::default() };
        self.explained(|| {
            let runs = self.select(&filter)?;
            let sql = format!(
                "SELECT r.started, r.utc_offset, {STEP}, s.channel, m.value
                 FROM {RUNS} JOIN steps s ON s.run = r.id JOIN readings m ON m.step = s.id
                 WHERE {} AND r.dut <> '' AND {STEP_COMPLETED} AND m.measurement = 'resistance' AND m.kind = 'number'
                 ORDER BY r.id, s.id",
                runs.sql()
            );
            self.rows(&sql, runs.params(), |row| {
                Ok(TrendPoint {
                    started: row.stamp()?,
                    step: step_key(row)?,
                    channel: row.channel()?,
                    resistance: row.parsed()?,
                })
            })
        })
    }

    fn matches_only_simulated_runs(&self, filter: &Filter) -> Result<bool, RecordError> {
        let real = Filter { simulated: Some(false), ..filter.clone() };
        let simulated = Filter { simulated: Some(true), ..filter.clone() };
        Ok(self.newest(&real, 1)?.is_empty() && !self.newest(&simulated, 1)?.is_empty())
    }

    fn count_verdicts(&self, runs: &WhereClause) -> Result<BTreeMap<Verdict, usize>, RawError> {
        let sql = format!("SELECT {VERDICT}, count(*) FROM {RUNS} WHERE {} GROUP BY 1", runs.sql());
        let counts = self.rows(&sql, runs.params(), |row| Ok((row.parsed()?, row.get()?)))?;
        Ok(counts.into_iter().collect())
    }

    /// A unit passed first time if its first judged run of each plan did. A run with no serial is a unit of its own.
    /// Earlier runs are sought in `of_any_time`, so that today's retest of yesterday's failure is no first pass.
    fn first_passes(&self, runs: &WhereClause, of_any_time: &WhereClause) -> Result<FirstPasses, RawError> {
        let first_runs = self.first_runs(of_any_time)?;
        let sql = format!(
            "SELECT r.id, r.dut, {VERDICT} = 'pass', r.retest_of IS NOT NULL FROM {RUNS} WHERE {} AND {IS_JUDGED}",
            runs.sql()
        );
        let mut without_serial = Vec::new();
        let mut by_unit = HashMap::new();
        self.rows(&sql, runs.params(), |row| {
            let run: i64 = row.get()?;
            let serial: String = row.get()?;
            let passed: bool = row.get()?;
            let is_retest: bool = row.get()?;
            if serial.is_empty() && !is_retest {
                without_serial.push(passed);
            } else if first_runs.contains(&run) {
                *by_unit.entry(UnitKey::of(&serial)).or_insert(true) &= passed;
            }
            Ok(())
        })?;
        let units: Vec<bool> = by_unit.into_values().chain(without_serial).collect();
        Ok(FirstPasses { units: units.len(), passed: units.iter().filter(|&&passed| passed).count() })
    }

    /// The row of each unit's first judged run of each plan.
    fn first_runs(&self, runs: &WhereClause) -> Result<HashSet<i64>, RawError> {
        let sql = format!(
            "SELECT r.id, r.dut, r.plan FROM {RUNS} WHERE {} AND r.dut <> '' AND {IS_JUDGED} ORDER BY r.id",
            runs.sql()
        );
        let mut first = HashMap::new();
        self.rows(&sql, runs.params(), |row| {
            let run = row.get()?;
            let unit = UnitKey::of(&row.get::<String>()?);
            let plan: String = row.get()?;
            first.entry((unit, plan)).or_insert(run);
            Ok(())
        })?;
        Ok(first.into_values().collect())
    }

    fn failures(&self, runs: &WhereClause) -> Result<Vec<StepFailures>, RawError> {
        let sql = format!(
            "SELECT {STEP}, count(*), sum(s.verdict = 'fail') AS failed FROM {RUNS} JOIN steps s ON s.run = r.id
             WHERE {} AND {STEP_COMPLETED} GROUP BY 1, 2, 3, 4 HAVING failed > 0 ORDER BY failed DESC, 1, 2",
            runs.sql()
        );
        self.rows(&sql, runs.params(), |row| {
            Ok(StepFailures { step: step_key(row)?, tested: row.get()?, failed: row.get()? })
        })
    }

    fn distributions(&self, runs: &WhereClause) -> Result<Vec<Distribution>, RawError> {
        // `CROSS JOIN` makes SQLite start from the runs, and not from all the readings.
        let sql = format!(
            "SELECT json_array(r.plan, s.number, s.device, s.test, m.measurement, m.min, m.max, {UNIT}), m.si,
                    m.kind = 'over_range', {STEP}, m.measurement, m.kind, m.value, m.min, m.max, m.raw
             FROM {RUNS} CROSS JOIN steps s ON s.run = r.id CROSS JOIN readings m ON m.step = s.id
             WHERE {} AND {STEP_COMPLETED} AND m.kind IN ('number', 'over_range', 'more_than', 'less_than')",
            runs.sql()
        );
        let mut samples = Samples::default();
        self.rows(&sql, runs.params(), |row| samples.add(row))?;
        let mut samples = samples.list;
        samples.sort_by_key(|sample| (sample.step.plan.clone(), sample.step.number, sample.measurement));
        Ok(samples.into_iter().filter_map(Sample::distribution).collect())
    }
}

/// Readings, sorted by step, measurement and limits.
#[derive(Default)]
struct Samples {
    list: Vec<Sample>,
    /// Places in `list`, by the stored text of step, measurement and limits. It spares parsing those for every reading.
    /// `1 mA` and `1000 µA` are two spellings of one limit, so several may lead to one place.
    by_spelling: HashMap<String, usize>,
}

impl Samples {
    fn add(&mut self, row: &mut Columns) -> rusqlite::Result<()> {
        let spelling: String = row.get()?;
        let number: Option<f64> = row.get()?;
        let is_over_range: bool = row.get()?;
        let reading = match number {
            Some(number) => Counted::Number(number),
            None if is_over_range => Counted::OverRange,
            None => Counted::Bound,
        };
        let place = match self.by_spelling.get(&spelling) {
            Some(&place) => place,
            None => {
                let place = self.find_or_add(row)?;
                self.by_spelling.insert(spelling, place);
                place
            }
        };
        self.list[place].add(reading);
        Ok(())
    }

    fn find_or_add(&mut self, row: &mut Columns) -> rusqlite::Result<usize> {
        let step = step_key(row)?;
        let Reading { measurement, limits, .. } = row.reading()?;
        for (place, known) in self.list.iter().enumerate() {
            if known.step == step && known.measurement == measurement && known.limits == limits {
                return Ok(place);
            }
        }
        self.list.push(Sample::new(step, measurement, limits));
        Ok(self.list.len() - 1)
    }
}

fn step_key(row: &mut Columns) -> rusqlite::Result<StepKey> {
    Ok(StepKey { plan: row.get()?, number: row.get()?, device: row.get()?, test: row.get()?, label: row.text()? })
}

/// Leaves out the trials of commissioning, whose unit is a resistor.
fn of_products(runs: WhereClause) -> WhereClause {
    runs.and_with("r.origin <> 'commissioning'", [])
}
