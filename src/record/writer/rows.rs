//! Inserting sessions, runs, steps and events. The values follow the order of the columns in `schema.sql`.

use rusqlite::{Connection, OptionalExtension, Params, ToSql, params};

use crate::id::Channel;
use crate::plan::Reading;
use crate::quantity::{Quantity, fold};
use crate::record::columns::{AsJson, AsText, StoredInstrument, StoredValue, micros, stored_settings};
use crate::record::{Event, InstrumentRecord, Outcome, Run, Session, StepResult};

/// The caller has a transaction open. A `session`, `run` or `step` given as a number is that thing's row.
#[derive(Clone, Copy)]
pub struct Inserter<'a> {
    db: &'a Connection,
}

impl<'a> Inserter<'a> {
    pub fn new(db: &'a Connection) -> Self {
        Self { db }
    }

    /// Returns how many rows it changed.
    pub fn execute(self, sql: &str, params: impl Params) -> rusqlite::Result<usize> {
        self.db.prepare_cached(sql)?.execute(params)
    }

    /// The number in a query's first row, if it has any.
    pub fn find(self, sql: &str, params: impl Params) -> rusqlite::Result<Option<i64>> {
        self.db.prepare_cached(sql)?.query_row(params, |row| row.get(0)).optional()
    }

    /// Returns the new row.
    fn insert(self, sql: &str, params: impl Params) -> rusqlite::Result<i64> {
        self.db.prepare_cached(sql)?.insert(params)
    }

    pub fn find_or_add_session(self, session: &Session) -> rusqlite::Result<i64> {
        if let Some(row) = self.find("SELECT id FROM sessions WHERE uuid = ?", [AsText(session.id)])? {
            return Ok(row);
        }
        let instruments = self.add_instruments(&session.instruments)?;
        self.insert(
            "INSERT INTO sessions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                AsText(session.id),
                session.started.instant.as_microsecond(),
                session.started.offset.seconds(),
                session.station,
                session.port,
                session.baud,
                AsText(session.framing),
                session.simulated,
                instruments,
            ],
        )
    }

    pub fn find_or_add_run(self, run: &Run, session: i64) -> rusqlite::Result<i64> {
        if let Some(row) = self.find("SELECT id FROM runs WHERE uuid = ?", [AsText(run.id)])? {
            return Ok(row);
        }
        let plan_text = run.plan_text.as_ref().map(|text| self.find_or_add_text(text)).transpose()?;
        let instruments = self.add_instruments(&run.instruments)?;
        // What `Filter::text` searches in.
        let search = format!("{}\n{}", fold(&run.dut), fold(&run.plan));
        self.insert(
            "INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                AsText(run.id),
                session,
                run.started.instant.as_microsecond(),
                run.started.offset.seconds(),
                run.station,
                run.operator,
                run.dut,
                AsText(run.origin),
                run.plan,
                plan_text,
                run.simulated,
                run.retest_of.map(AsText),
                run.calibration_overridden,
                instruments,
                search,
            ],
        )
    }

    /// An outcome that is stored already stays as it is.
    pub fn add_outcome(self, outcome: &Outcome, run: i64) -> rusqlite::Result<()> {
        self.write_outcome("INSERT INTO outcomes VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING", outcome, run)
    }

    /// The one change that is ever made to a record: a good verdict that reached the disk too late gives way to the
    /// error that was shown in its place. `REPLACE` does not fire the trigger that forbids deleting.
    pub fn take_back_pass(self, shown: &Outcome, run: i64) -> rusqlite::Result<()> {
        let good = self.find("SELECT run FROM outcomes WHERE run = ? AND verdict IN ('pass', 'measured')", [run])?;
        if good.is_none() {
            return Ok(());
        }
        self.write_outcome("REPLACE INTO outcomes VALUES (?, ?, ?, ?, ?, ?)", shown, run)
    }

    fn write_outcome(self, sql: &str, outcome: &Outcome, run: i64) -> rusqlite::Result<()> {
        let reason = outcome.reason.as_ref();
        self.execute(
            sql,
            params![
                run,
                outcome.ended.instant.as_microsecond(),
                outcome.ended.offset.seconds(),
                outcome.verdict.name(),
                reason.map(|reason| &reason.en),
                reason.map(|reason| &reason.zh),
            ],
        )?;
        Ok(())
    }

    pub fn add_step(self, step: &StepResult, run: i64) -> rusqlite::Result<()> {
        let reason = step.reason.as_ref();
        let row = self.insert(
            "INSERT INTO steps VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                run,
                step.number,
                step.device,
                step.test,
                step.label.en,
                step.label.zh,
                step.channel.map(Channel::number),
                step.verdict.name(),
                reason.map(|reason| &reason.en),
                reason.map(|reason| &reason.zh),
                micros(step.duration),
                step.output.map(AsText),
                stored_settings(&step.settings, &step.stated),
            ],
        )?;
        for (position, reading) in step.readings.iter().enumerate() {
            self.add_reading(reading, row, position)?;
        }
        self.add_curve(&step.curve, row)
    }

    pub fn add_event(self, event: &Event, session: i64, run: Option<i64>) -> rusqlite::Result<()> {
        self.execute(
            "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)",
            params![session, run, event.time.as_microsecond(), event.text.en, event.text.zh],
        )?;
        Ok(())
    }

    fn add_reading(self, reading: &Reading, step: i64, position: usize) -> rusqlite::Result<()> {
        let value = StoredValue::of_reading(reading);
        self.execute(
            "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                step,
                position,
                reading.measurement.name(),
                value.kind,
                value.text,
                reading.value.number().map(Quantity::to_f64),
                reading.limits.min.map(AsText),
                reading.limits.max.map(AsText),
                AsJson(&reading.raw),
            ],
        )?;
        Ok(())
    }

    fn add_curve(self, curve: &[(f64, f64)], step: i64) -> rusqlite::Result<()> {
        // JSON has no way to write the other numbers.
        let points: Vec<_> = curve.iter().filter(|(time, ohms)| time.is_finite() && ohms.is_finite()).collect();
        if !points.is_empty() {
            self.execute("INSERT INTO curves VALUES (?, ?)", params![step, AsJson(points)])?;
        }
        Ok(())
    }

    /// Returns the row of `texts` that holds the list.
    fn add_instruments(self, instruments: &[InstrumentRecord]) -> rusqlite::Result<i64> {
        let mut list = Vec::new();
        for instrument in instruments {
            let InstrumentRecord { name, profile, sources, address, version, serial, calibration_due, commissioned } =
                instrument.clone();
            let sources = sources.iter().map(|source| self.find_or_add_text(source)).collect::<Result<_, _>>()?;
            list.push(StoredInstrument {
                name,
                profile,
                sources,
                address,
                version,
                serial,
                calibration_due,
                commissioned,
            });
        }
        self.find_or_add_text(&AsJson(list))
    }

    fn find_or_add_text(self, body: &dyn ToSql) -> rusqlite::Result<i64> {
        match self.find("SELECT id FROM texts WHERE body = ?", [body])? {
            Some(row) => Ok(row),
            None => self.insert("INSERT INTO texts (body) VALUES (?)", [body]),
        }
    }
}
