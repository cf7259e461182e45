//! Reading sessions back, with their frames and events.

use std::time::Duration;

use uuid::Uuid;

use super::error::{Problem, RecordError};
use super::filter::Selection;
use super::{Event, Session, Store};
use crate::id::InstrumentId;
use crate::modbus::Frame;

/// Whose frames or events. A session's include those of its runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Session(Uuid),
    Run(Uuid),
}

impl Scope {
    fn selection(self) -> Selection {
        let (term, id) = match self {
            Self::Session(id) => ("log.session = (SELECT id FROM sessions WHERE uuid = ?)", id),
            Self::Run(id) => ("log.run = (SELECT id FROM runs WHERE uuid = ?)", id),
        };
        Selection::default().and(term, Some(id.to_string()))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct LoggedFrame {
    /// Its place in the session, from 1. Expired polls leave gaps.
    pub number: i64,
    pub run: Option<Uuid>,
    pub frame: Frame,
}

impl Store {
    /// The session with this id, or the only one whose id begins so.
    pub fn session(&self, id: &str) -> Result<Session, RecordError> {
        let found = self.explained(|| self.session_at(&self.session_row(id)?.to_string()))?;
        found.ok_or_else(|| RecordError::NoSession { id: id.to_owned() })
    }

    pub fn latest_session(&self) -> Result<Option<Session>, RecordError> {
        self.explained(|| self.session_at("SELECT max(id) FROM sessions"))
    }

    pub fn latest_session_with_runs(&self) -> Result<Option<Session>, RecordError> {
        self.explained(|| self.session_at("SELECT max(session) FROM runs"))
    }

    fn session_at(&self, row: &str) -> Result<Option<Session>, Problem> {
        Ok(self.sessions(&format!("s.id = ({row})"), [])?.pop().map(|(_, session)| session))
    }

    /// The first hundred that meet a condition on `s`.
    pub(super) fn sessions(
        &self,
        condition: &str,
        params: impl rusqlite::Params,
    ) -> Result<Vec<(i64, Session)>, Problem> {
        let sql = format!(
            "SELECT id, uuid, started, utc_offset, station, port, baud, framing, simulated, instruments
             FROM sessions s WHERE {condition} ORDER BY id LIMIT 100"
        );
        self.rows(&sql, params, |row| {
            let key = row.get()?;
            let session = Session {
                id: row.word()?,
                started: row.stamp()?,
                station: row.get()?,
                port: row.get()?,
                baud: row.get()?,
                framing: row.word()?,
                simulated: row.get()?,
                instruments: self.instruments(row.get()?)?,
            };
            Ok((key, session))
        })
    }

    /// Up to `count` frames in order, following the one numbered `after`. Start with 0.
    pub fn frames(&self, scope: Scope, after: i64, count: usize) -> Result<Vec<LoggedFrame>, RecordError> {
        let selection = scope.selection().and("number > ?", Some(after));
        let sql = format!(
            "SELECT number, (SELECT uuid FROM runs WHERE id = log.run), time, direction, bytes, instrument, reply_time,
                    fault, routine
             FROM frames log WHERE {} ORDER BY number LIMIT {}",
            selection.sql(),
            i64::try_from(count).unwrap_or(i64::MAX),
        );
        self.explained(|| {
            self.rows(&sql, selection.params(), |row| {
                let (number, run) = (row.get()?, row.optional_word()?);
                let frame = Frame {
                    time: row.time()?,
                    direction: row.word()?,
                    bytes: row.get()?,
                    instrument: InstrumentId::at(row.get()?),
                    reply_time: row.get::<Option<u64>>()?.map(Duration::from_micros),
                    fault: row.optional_word()?,
                    routine: row.get()?,
                };
                Ok(LoggedFrame { number, run, frame })
            })
        })
    }

    /// The number of a session's latest frame, or 0.
    pub fn last_frame(&self, session: Uuid) -> Result<i64, RecordError> {
        let selection = Scope::Session(session).selection();
        let sql = format!("SELECT coalesce(max(number), 0) FROM frames log WHERE {}", selection.sql());
        self.explained(|| Ok(self.db.query_row(&sql, selection.params(), |row| row.get(0))?))
    }

    pub fn events(&self, scope: Scope) -> Result<Vec<Event>, RecordError> {
        let selection = scope.selection();
        let sql = format!("SELECT time, text_en, text_zh FROM events log WHERE {} ORDER BY id", selection.sql());
        self.explained(|| self.rows(&sql, selection.params(), |row| Ok(Event { time: row.time()?, text: row.text()? })))
    }
}
