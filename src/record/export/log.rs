//! Which frames and events a filter stands for.

use jiff::Timestamp;

use crate::modbus::Frame;
use crate::record::store::Sessions;
use crate::record::{Event, Filter, LoggedFrame, RecordError, Scope, Session, Stamp, Store};

/// A filter that chooses runs stands for their frames. One that names only a session or a period stands for all of its
/// frames, including the polls between runs.
pub struct Log<'a> {
    pub store: &'a Store,
    pub filter: &'a Filter,
}

impl<'a> Log<'a> {
    pub fn sessions(&self) -> Result<Sessions<'a>, RecordError> {
        if self.chooses_runs() {
            self.store.sessions_with_runs(self.filter)
        } else {
            self.store.sessions_in_period(self.filter)
        }
    }

    pub fn has_simulated(&self) -> Result<bool, RecordError> {
        let simulated = Filter { simulated: Some(true), ..self.filter.clone() };
        let first = Log { store: self.store, filter: &simulated }.sessions()?.next().transpose()?;
        Ok(self.filter.simulated != Some(false) && first.is_some())
    }

    pub fn frames(
        &self,
        session: &Session,
    ) -> Result<impl Iterator<Item = Result<LoggedFrame, RecordError>>, RecordError> {
        let frames = self.scopes(session)?.into_iter().flat_map(|scope| self.store.all_frames(scope));
        Ok(frames.filter(|read| match read {
            Ok(logged) => self.covers(logged.frame.time),
            Err(_) => true,
        }))
    }

    pub fn events(&self, session: &Session) -> Result<Vec<Event>, RecordError> {
        let mut events = Vec::new();
        for scope in self.scopes(session)? {
            events.extend(self.store.events(scope)?);
        }
        events.retain(|event| self.covers(event.time));
        Ok(events)
    }

    /// Whether the filter sets anything that only a run has.
    fn chooses_runs(&self) -> bool {
        let rest = Filter { session: None, since: None, until: None, simulated: None, ..self.filter.clone() };
        rest != Filter::default()
    }

    fn covers(&self, time: Timestamp) -> bool {
        // A run that began in the period is taken whole.
        if self.chooses_runs() {
            return true;
        }
        let is_early = self.filter.since.is_some_and(|since| time < since);
        let is_late = self.filter.until.is_some_and(|until| time >= until);
        !is_early && !is_late
    }

    fn scopes(&self, session: &Session) -> Result<Vec<Scope>, RecordError> {
        if !self.chooses_runs() {
            return Ok(vec![Scope::Session(session.id)]);
        }
        let within = Filter { session: Some(session.id.to_string()), ..self.filter.clone() };
        self.store.summaries(&within).map(|run| Ok(Scope::Run(run?.id))).collect()
    }
}

/// A time in a session, with the UTC offset that the session began with.
pub fn stamp(session: &Session, instant: Timestamp) -> Stamp {
    Stamp { instant, offset: session.started.offset }
}

/// The name of the instrument that a frame went to or came from.
pub fn device<'a>(session: &'a Session, frame: &Frame) -> &'a str {
    match session.instruments.get(frame.instrument.index()) {
        Some(instrument) => &instrument.name,
        None => "-",
    }
}
