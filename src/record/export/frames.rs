//! Which frames and events a filter stands for, and the frame log as hex text.

use std::io::Write;

use jiff::Timestamp;

use super::{Exported, FormatError, SIMULATED};
use crate::modbus::{Direction, Frame};
use crate::record::filter::{RUNS, Selection};
use crate::record::store::paged;
use crate::record::{Event, Filter, LoggedFrame, RecordError, Scope, Session, Stamp, Store};
use crate::text::{hex as spaced_hex, printable};

/// A filter that chooses runs stands for their frames. One that names only a session or a time stands for all frames.
pub struct Log<'a> {
    pub store: &'a Store,
    pub filter: &'a Filter,
}

impl Log<'_> {
    fn chooses_runs(&self) -> bool {
        let unchosen = Filter { session: None, since: None, until: None, simulated: None, ..self.filter.clone() };
        unchosen != Filter::default()
    }

    fn covers(&self, time: Timestamp) -> bool {
        let Filter { since, until, .. } = *self.filter;
        self.chooses_runs() || (since.is_none_or(|since| time >= since) && until.is_none_or(|until| time < until))
    }

    pub fn sessions(&self) -> impl Iterator<Item = Result<Session, RecordError>> {
        let Self { store, filter } = self;
        let rows = store.explained(|| {
            if self.chooses_runs() {
                let runs = store.select(filter)?;
                let sql = format!("SELECT DISTINCT r.session FROM {RUNS} WHERE {} ORDER BY 1", runs.sql());
                return store.rows(&sql, runs.params(), |row| row.get::<i64>());
            }
            let last_time =
                "max(started, coalesce((SELECT time FROM frames WHERE session = s.id ORDER BY number DESC), 0))";
            let sessions = Selection::default()
                .and("id = ?", filter.session.as_deref().map(|id| store.session_row(id)).transpose()?)
                .and("simulated = ?", filter.simulated)
                .and("started < ?", filter.until.map(Timestamp::as_microsecond))
                .and(&format!("{last_time} >= ?"), filter.since.map(Timestamp::as_microsecond));
            let sql = format!("SELECT id FROM sessions s WHERE {} ORDER BY id", sessions.sql());
            store.rows(&sql, sessions.params(), |row| row.get())
        });
        paged(move |after| {
            let rows = rows.as_ref().map_err(RecordError::clone)?;
            let next = rows.get(rows.partition_point(|row| *row <= after));
            store.explained(|| store.sessions("id = ?", [next]))
        })
    }

    pub fn has_simulated(&self) -> Result<bool, RecordError> {
        let simulated = Filter { simulated: Some(true), ..self.filter.clone() };
        let first = Log { store: self.store, filter: &simulated }.sessions().next().transpose()?;
        Ok(self.filter.simulated != Some(false) && first.is_some())
    }

    fn scopes(&self, session: &Session) -> Result<Vec<Scope>, RecordError> {
        if !self.chooses_runs() {
            return Ok(vec![Scope::Session(session.id)]);
        }
        let within = Filter { session: Some(session.id.to_string()), ..self.filter.clone() };
        self.store.summaries(&within).map(|run| Ok(Scope::Run(run?.id))).collect()
    }

    pub fn frames(
        &self,
        session: &Session,
    ) -> Result<impl Iterator<Item = Result<LoggedFrame, RecordError>>, RecordError> {
        let of = move |scope| {
            paged(move |after| {
                Ok(self.store.frames(scope, after, 1_000)?.into_iter().map(|frame| (frame.number, frame)).collect())
            })
        };
        let frames = self.scopes(session)?.into_iter().flat_map(of);
        Ok(frames.filter(|logged| logged.as_ref().map_or(true, |logged| self.covers(logged.frame.time))))
    }

    pub fn events(&self, session: &Session) -> Result<Vec<Event>, RecordError> {
        let mut events = Vec::new();
        for scope in self.scopes(session)? {
            events.extend(self.store.events(scope)?.into_iter().filter(|event| self.covers(event.time)));
        }
        Ok(events)
    }
}

pub fn stamp(session: &Session, instant: Timestamp) -> Stamp {
    Stamp { instant, offset: session.started.offset }
}

pub fn device<'a>(session: &'a Session, frame: &Frame) -> &'a str {
    session.instruments.get(frame.instrument.index()).map_or("-", |instrument| &instrument.name)
}

pub fn hex(store: &Store, filter: &Filter, mut out: impl Write) -> Result<Exported, FormatError> {
    let (log, mut exported) = (Log { store, filter }, Exported::default());
    for session in log.sessions() {
        let session = session?;
        let Session { id, station, port, baud, framing, .. } = &session;
        let mark = if session.simulated { format!("{SIMULATED} ") } else { String::new() };
        let heading = format!("# {mark}session {id} station {station} port {port} {baud} {}", framing.name());
        writeln!(out, "{}", printable(&heading))?;
        for logged in log.frames(&session)? {
            let frame = logged?.frame;
            let direction = if frame.direction == Direction::Sent { "TX" } else { "RX" };
            write!(out, "{} {direction} {}", stamp(&session, frame.time), printable(device(&session, &frame)))?;
            if !frame.bytes.is_empty() {
                write!(out, " {}", spaced_hex(&frame.bytes))?;
            }
            let reply_time = frame.reply_time.map(|time| format!("{:.1} ms", time.as_secs_f64() * 1e3));
            let notes = [reply_time.as_deref(), frame.fault.map(|fault| fault.name())];
            match notes.into_iter().flatten().collect::<Vec<_>>().join(", ").as_str() {
                "" => writeln!(out)?,
                notes => writeln!(out, "  # {notes}")?,
            }
            exported.frames += 1;
        }
    }
    Ok(exported)
}
