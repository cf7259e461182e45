//! Reading sessions, with their frames and events.

use std::time::Duration;

use jiff::Timestamp;
use uuid::Uuid;

use super::pages::{Keyed, paged};
use super::select::RUNS;
use super::where_clause::WhereClause;
use super::{Store, limit};
use crate::id::InstrumentId;
use crate::modbus::Frame;
use crate::record::columns::Columns;
use crate::record::error::{RawError, RecordError};
use crate::record::{Event, Filter, Session};

const FRAMES_IN_A_PAGE: usize = 1_000;

/// Whose frames or events. A session's include those of its runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Session(Uuid),
    Run(Uuid),
}

impl Scope {
    /// It speaks of `frames` or `events` under the name `log`.
    fn condition(self) -> WhereClause {
        let all = WhereClause::default();
        match self {
            Self::Session(id) => all.and("log.session = (SELECT id FROM sessions WHERE uuid = ?)", id.to_string()),
            Self::Run(id) => all.and("log.run = (SELECT id FROM runs WHERE uuid = ?)", id.to_string()),
        }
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
        let found = self.explained(|| self.session_at(self.session_row(id)?))?;
        found.ok_or_else(|| RecordError::NoSession { id: id.to_owned() })
    }

    pub fn latest_session(&self) -> Result<Option<Session>, RecordError> {
        self.explained(|| self.session_named_by("SELECT max(id) FROM sessions"))
    }

    pub fn latest_session_with_runs(&self) -> Result<Option<Session>, RecordError> {
        self.explained(|| self.session_named_by("SELECT max(session) FROM runs"))
    }

    /// The sessions that have a matching run, oldest first.
    pub(in crate::record) fn sessions_with_runs(&self, filter: &Filter) -> Result<Sessions<'_>, RecordError> {
        self.explained(|| {
            let runs = self.select(filter)?;
            let sql = format!("SELECT DISTINCT r.session FROM {RUNS} WHERE {} ORDER BY 1", runs.sql());
            self.sessions(&sql, &runs)
        })
    }

    /// The sessions that overlap the filter's period and meet its `session` and `simulated`, oldest first.
    pub(in crate::record) fn sessions_in_period(&self, filter: &Filter) -> Result<Sessions<'_>, RecordError> {
        let last_time =
            "max(started, coalesce((SELECT time FROM frames WHERE session = s.id ORDER BY number DESC), 0))";
        self.explained(|| {
            let row = filter.session.as_deref().map(|id| self.session_row(id)).transpose()?;
            let condition = WhereClause::default()
                .and_if_given("id = ?", row)
                .and_if_given("simulated = ?", filter.simulated)
                .and_if_given("started < ?", filter.until.map(Timestamp::as_microsecond))
                .and_if_given(&format!("{last_time} >= ?"), filter.since.map(Timestamp::as_microsecond));
            let sql = format!("SELECT id FROM sessions s WHERE {} ORDER BY id", condition.sql());
            self.sessions(&sql, &condition)
        })
    }

    /// `sql` gives rows of `sessions`.
    fn sessions(&self, sql: &str, condition: &WhereClause) -> Result<Sessions<'_>, RawError> {
        let rows = self.rows(sql, condition.params(), |row| row.get())?;
        Ok(Sessions { store: self, rows: rows.into_iter() })
    }

    /// `sql` gives a row of `sessions`, or NULL.
    fn session_named_by(&self, sql: &str) -> Result<Option<Session>, RawError> {
        let row: Option<i64> = self.db.query_row(sql, [], |row| row.get(0))?;
        match row {
            Some(row) => self.session_at(row),
            None => Ok(None),
        }
    }

    fn session_at(&self, row: i64) -> Result<Option<Session>, RawError> {
        let sql = "SELECT uuid, started, utc_offset, station, port, baud, framing, simulated, instruments
                   FROM sessions WHERE id = ?";
        let mut found = self.rows(sql, [row], |row| {
            Ok(Session {
                id: row.parsed()?,
                started: row.stamp()?,
                station: row.get()?,
                port: row.get()?,
                baud: row.get()?,
                framing: row.parsed()?,
                simulated: row.get()?,
                instruments: self.instruments(row.get()?)?,
            })
        })?;
        Ok(found.pop())
    }

    /// Up to `count` frames in order, following the one numbered `after`. Start with 0.
    pub fn frames(&self, scope: Scope, after: i64, count: usize) -> Result<Vec<LoggedFrame>, RecordError> {
        let condition = scope.condition().and("number > ?", after);
        let sql = format!(
            "SELECT number, (SELECT uuid FROM runs WHERE id = log.run), time, direction, bytes, instrument, reply_time,
                    fault, routine
             FROM frames log WHERE {} ORDER BY number LIMIT {}",
            condition.sql(),
            limit(count),
        );
        self.explained(|| self.rows(&sql, condition.params(), logged_frame))
    }

    /// Every frame in order, in constant memory.
    pub(in crate::record) fn all_frames(&self, scope: Scope) -> impl Iterator<Item = Result<LoggedFrame, RecordError>> {
        paged(move |after| {
            let page = self.frames(scope, after, FRAMES_IN_A_PAGE)?;
            Ok(page.into_iter().map(|frame| Keyed { key: frame.number, item: frame }).collect())
        })
    }

    /// The number of a session's latest frame, or 0.
    pub fn last_frame(&self, session: Uuid) -> Result<i64, RecordError> {
        let condition = Scope::Session(session).condition();
        let sql = format!("SELECT coalesce(max(number), 0) FROM frames log WHERE {}", condition.sql());
        self.explained(|| Ok(self.db.query_row(&sql, condition.params(), |row| row.get(0))?))
    }

    pub fn events(&self, scope: Scope) -> Result<Vec<Event>, RecordError> {
        let condition = scope.condition();
        let sql = format!("SELECT time, text_en, text_zh FROM events log WHERE {} ORDER BY id", condition.sql());
        self.explained(|| self.rows(&sql, condition.params(), |row| Ok(Event { time: row.time()?, text: row.text()? })))
    }
}

fn logged_frame(row: &mut Columns) -> rusqlite::Result<LoggedFrame> {
    let number = row.get()?;
    let run = row.optional_parsed()?;
    let frame = Frame {
        time: row.time()?,
        direction: row.parsed()?,
        bytes: row.get()?,
        instrument: InstrumentId::at(row.get()?),
        reply_time: row.get::<Option<u64>>()?.map(Duration::from_micros),
        fault: row.optional_parsed()?,
        routine: row.get()?,
    };
    Ok(LoggedFrame { number, run, frame })
}

/// Sessions that have been chosen, each of which is read when its turn comes.
pub struct Sessions<'a> {
    store: &'a Store,
    rows: std::vec::IntoIter<i64>,
}

impl Iterator for Sessions<'_> {
    type Item = Result<Session, RecordError>;

    fn next(&mut self) -> Option<Self::Item> {
        let row = self.rows.next()?;
        self.store.explained(|| self.store.session_at(row)).transpose()
    }
}
