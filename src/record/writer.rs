//! Turns batches of entries into rows, one transaction each, and keeps routine frames within their limits.

use std::io::Write;
use std::sync::Arc;

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, Params, Transaction, TransactionBehavior, params};
use uuid::Uuid;

use super::columns::{Json, StoredInstrument, Word, micros, split};
use super::database::Database;
use super::error::{Problem, RecordError};
use super::liveness::SessionLock;
use super::queue::{Job, OpenRun};
use super::{Event, InstrumentRecord, Origin, Outcome, Run, Session, StepResult};
use crate::id::Channel;
use crate::modbus::{Direction, Frame};
use crate::plan::Verdict;
use crate::quantity::fold;
use crate::text::Text;

/// Routine frames outside runs are kept in two pools, each of which loses its oldest.
#[derive(Clone, Copy)]
enum Pool {
    Poll,
    Fault,
}

impl Pool {
    const ALL: [Self; 2] = [Self::Poll, Self::Fault];

    fn name(self) -> &'static str {
        ["poll", "fault"][self as usize]
    }
}

/// What must be forgotten if a transaction fails.
#[derive(Clone, Copy, Default)]
struct Progress {
    /// The number of the latest frame, and of the latest request.
    frame: i64,
    request: i64,
    /// The latest place in each pool.
    places: [i64; 2],
    /// The latest run and its row.
    run: Option<(Uuid, i64)>,
}

impl Progress {
    fn next_place(&mut self, pool: Pool) -> i64 {
        self.places[pool as usize] += 1;
        self.places[pool as usize]
    }
}

pub struct Writer {
    pub db: Connection,
    /// How many frames each pool holds, over all sessions.
    pub pool_sizes: [i64; 2],
    database: Database,
    session: i64,
    progress: Progress,
    /// Ends of runs that could not be stored. They are tried again with each batch.
    owed: Vec<Job>,
    /// Entries lost since the last commit.
    lost: usize,
    /// Last, so that the session lives until the database is closed.
    _lock: SessionLock,
}

impl Writer {
    /// Bounds memory on a disk that stays full.
    const MOST_OWED: usize = 1_000;
    const ROOM_FOR_A_RUN: usize = 512 << 10;

    pub fn open(database: Database, session: &Session) -> Result<Self, Problem> {
        let mut writer = Self {
            db: database.open_to_write()?,
            pool_sizes: [200_000, 500_000],
            session: 0,
            progress: Progress::default(),
            owed: Vec::new(),
            lost: 0,
            _lock: SessionLock::take(database.data_dir(), session.id)?,
            database,
        };
        writer.session = writer.add_session(session)?;
        Ok(writer)
    }

    pub fn write(&mut self, batch: Vec<Job>, dropped: usize) {
        self.lost += dropped;
        let mut jobs = std::mem::take(&mut self.owed);
        for job in &batch {
            // A test from the front panel is live already, so whatever fits of it is kept.
            if matches!(job, Job::Begin(open) if open.run.origin != Origin::FrontPanel)
                && let Err(problem) = self.check_room()
            {
                job.fail(&self.database.explain(problem));
            }
        }
        jobs.extend(batch);
        match self.commit(&jobs) {
            Ok(progress) => {
                (self.progress, self.lost) = (progress, 0);
                for job in jobs {
                    if let Job::Sync(answer, open) = job {
                        let _ = answer
                            .send(open.and_then(|open| open.loss.get().cloned()).map_or(Ok(()), |why| Err(why.into())));
                    }
                }
            }
            Err(problem) => {
                let why = self.database.explain(problem);
                self.progress.request = 0;
                for job in jobs {
                    job.fail(&why);
                    match job {
                        Job::End(..) if self.owed.len() < Self::MOST_OWED => self.owed.push(job),
                        Job::Sync(..) | Job::Begin(_) => {}
                        _ => self.lost += 1,
                    }
                }
            }
        }
    }

    /// A disk that has room for a run's beginning may have none for its result. Writing finds quotas too.
    fn check_room(&self) -> Result<(), Problem> {
        Ok(tempfile::tempfile_in(self.database.data_dir())?.write_all(&vec![0; Self::ROOM_FOR_A_RUN])?)
    }

    fn commit(&self, jobs: &[Job]) -> Result<Progress, Problem> {
        let sync = jobs.iter().any(|job| matches!(job, Job::Sync(..)));
        self.db.pragma_update(None, "synchronous", if sync { "FULL" } else { "NORMAL" })?;
        let transaction = Transaction::new_unchecked(&self.db, TransactionBehavior::Immediate)?;
        // A newer console that shares the folder may have changed the format since the last batch.
        self.database.check_format(&self.db)?;
        if sync {
            // SQLite syncs only a commit that changes a page, and earlier batches are not yet synced.
            self.database.touch(&self.db)?;
        }
        let mut progress = self.progress;
        for pool in Pool::ALL {
            let last = self.find("SELECT place FROM frames WHERE pool = ? ORDER BY place DESC", [pool.name()])?;
            progress.places[pool as usize] = last.unwrap_or(0);
        }
        for job in jobs {
            self.add(job, &mut progress)?;
        }
        if self.lost > 0 {
            self.add_event(&Event { time: Timestamp::now(), text: text!("record.gap", count = self.lost) }, None)?;
        }
        for pool in Pool::ALL {
            let expired = progress.places[pool as usize] - self.pool_sizes[pool as usize];
            self.execute("DELETE FROM frames WHERE pool = ? AND place <= ?", params![pool.name(), expired])?;
        }
        transaction.commit()?;
        Ok(progress)
    }

    fn add(&self, job: &Job, progress: &mut Progress) -> Result<(), Problem> {
        let mut row = |open: &Arc<OpenRun>| match progress.run {
            Some((id, row)) if id == open.run.id => Ok(row),
            _ => self.add_run(&open.run).inspect(|row| progress.run = Some((open.run.id, *row))),
        };
        match job {
            Job::Frame(frame, open) => self.add_frame(frame, open.as_ref().map(row).transpose()?, progress),
            Job::Event(event, open) => self.add_event(event, open.as_ref().map(row).transpose()?),
            Job::Begin(open) => row(open).map(drop),
            Job::Step(step, open) => self.add_step(step, row(open)?),
            Job::End(outcome, open) => match open.loss.get() {
                None => self.add_outcome(outcome, row(open)?),
                Some(why) => self.add_outcome(&incomplete(outcome, why), row(open)?),
            },
            Job::Sync(..) => Ok(()),
        }
    }

    fn execute(&self, sql: &str, params: impl Params) -> Result<(), Problem> {
        self.db.prepare_cached(sql)?.execute(params)?;
        Ok(())
    }

    fn insert(&self, sql: &str, params: impl Params) -> Result<i64, Problem> {
        Ok(self.db.prepare_cached(sql)?.insert(params)?)
    }

    fn find(&self, sql: &str, params: impl Params) -> Result<Option<i64>, Problem> {
        Ok(self.db.prepare_cached(sql)?.query_row(params, |row| row.get(0)).optional()?)
    }

    fn add_text(&self, body: &dyn rusqlite::ToSql) -> Result<i64, Problem> {
        match self.find("SELECT id FROM texts WHERE body = ?", [body])? {
            Some(row) => Ok(row),
            None => self.insert("INSERT INTO texts (body) VALUES (?)", [body]),
        }
    }

    fn add_instruments(&self, instruments: &[InstrumentRecord]) -> Result<i64, Problem> {
        let stored = |InstrumentRecord { name, profile, sources, address, version, serial, calibration_due }| {
            let sources = sources.iter().map(|source| self.add_text(source)).collect::<Result<_, Problem>>()?;
            Ok(StoredInstrument { name, profile, sources, address, version, serial, calibration_due })
        };
        self.add_text(&Json(instruments.iter().cloned().map(stored).collect::<Result<Vec<_>, Problem>>()?))
    }

    fn add_session(&self, session: &Session) -> Result<i64, Problem> {
        let transaction = Transaction::new_unchecked(&self.db, TransactionBehavior::Immediate)?;
        let row = self.insert(
            "INSERT INTO sessions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                Word(session.id),
                session.started.instant.as_microsecond(),
                session.started.offset.seconds(),
                session.station,
                session.port,
                session.baud,
                Word(session.framing),
                session.simulated,
                self.add_instruments(&session.instruments)?,
            ],
        )?;
        transaction.commit()?;
        Ok(row)
    }

    /// Any part of a run brings its row with it, in case the batch that began it was lost.
    fn add_run(&self, run: &Run) -> Result<i64, Problem> {
        if let Some(row) = self.find("SELECT id FROM runs WHERE uuid = ?", [Word(run.id)])? {
            return Ok(row);
        }
        self.insert(
            "INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                Word(run.id),
                self.session,
                run.started.instant.as_microsecond(),
                run.started.offset.seconds(),
                run.station,
                run.operator,
                run.dut,
                Word(run.origin),
                run.plan,
                run.plan_text.as_ref().map(|text| self.add_text(text)).transpose()?,
                run.simulated,
                run.retest_of.map(Word),
                run.calibration_overridden,
                self.add_instruments(&run.instruments)?,
                format!("{}\n{}", fold(&run.dut), fold(&run.plan)),
            ],
        )
    }

    fn add_outcome(&self, Outcome { ended, verdict, reason }: &Outcome, run: i64) -> Result<(), Problem> {
        let (en, zh) = reason.as_ref().map(|reason| (&reason.en, &reason.zh)).unzip();
        self.execute(
            "INSERT INTO outcomes VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
            params![run, ended.instant.as_microsecond(), ended.offset.seconds(), verdict.name(), en, zh],
        )
    }

    fn add_step(&self, step: &StepResult, run: i64) -> Result<(), Problem> {
        let (reason_en, reason_zh) = step.reason.as_ref().map(|reason| (&reason.en, &reason.zh)).unzip();
        let settings = step.settings.iter().map(|(point, value)| {
            let (kind, text) = split(value);
            (point, kind, text)
        });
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
                reason_en,
                reason_zh,
                micros(step.duration),
                step.output.map(Word),
                Json(settings.collect::<Vec<_>>()),
            ],
        )?;
        for (position, reading) in step.readings.iter().enumerate() {
            let (kind, text) = split(&reading.value);
            let si = reading.value.number().map(|number| number.to_f64());
            let (min, max) = (reading.limits.min.map(Word), reading.limits.max.map(Word));
            self.execute(
                "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                params![row, position, reading.measurement.name(), kind, text, si, min, max, Json(&reading.raw)],
            )?;
        }
        let points: Vec<_> = step.curve.iter().filter(|(time, ohms)| time.is_finite() && ohms.is_finite()).collect();
        match points.is_empty() {
            true => Ok(()),
            false => self.execute("INSERT INTO curves VALUES (?, ?)", params![row, Json(points)]),
        }
    }

    fn add_event(&self, Event { time, text }: &Event, run: Option<i64>) -> Result<(), Problem> {
        let params = params![self.session, run, time.as_microsecond(), text.en, text.zh];
        self.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", params)
    }

    fn add_frame(&self, frame: &Frame, run: Option<i64>, progress: &mut Progress) -> Result<(), Problem> {
        progress.frame += 1;
        if frame.direction == Direction::Sent {
            progress.request = progress.frame;
        }
        let is_fault = frame.fault.is_some_and(|fault| !fault.is_habit());
        if is_fault {
            // The request was stored as a plain poll, before anyone knew how it would end.
            let sql = "UPDATE frames SET pool = 'fault', place = ? WHERE session = ? AND number = ? AND pool = 'poll'";
            let place = &mut progress.places[Pool::Fault as usize];
            *place += self.db.prepare_cached(sql)?.execute([*place + 1, self.session, progress.request])? as i64;
        }
        let pool = (frame.routine && run.is_none()).then_some(if is_fault { Pool::Fault } else { Pool::Poll });
        let place = pool.map(|pool| progress.next_place(pool));
        self.execute(
            "INSERT INTO frames VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                self.session,
                progress.frame,
                run,
                frame.time.as_microsecond(),
                Word(frame.direction),
                frame.instrument.index(),
                frame.bytes,
                frame.reply_time.map(micros),
                frame.fault.map(Word),
                frame.routine,
                pool.map(Pool::name),
                place,
            ],
        )
    }
}

/// A record with a hole in it proves no pass. A failure stays a failure.
fn incomplete(outcome: &Outcome, why: &RecordError) -> Outcome {
    let note = text!("record.incomplete", why = why);
    let reason = Text::each(|| outcome.reason.as_ref().map_or(note.to_string(), |reason| format!("{reason}; {note}")));
    let verdict = if outcome.verdict <= Verdict::Pass { Verdict::Error } else { outcome.verdict };
    Outcome { ended: outcome.ended, verdict, reason: Some(reason) }
}
