//! The frames and events that the Frames tab shows, in bounded memory.

use std::sync::{Arc, OnceLock};

use jiff::Timestamp;

use crate::modbus::{Direction, Fault, Frame, Reply, Request};
use crate::profile::{Instrument, describe};
use crate::record::{Event, Run};
use crate::text::{Text, fit};

/// At this length the log is trimmed.
const MOST_ROWS: usize = 6000;
const MOST_ROWS_AFTER_TRIM: usize = 5000;
/// So many rows on each side of the one that is being looked at keep their polls.
const KEPT_NEAR_PAUSE: u64 = 500;
const LONGEST_MEANING: usize = 240;

#[derive(Debug)]
enum Item {
    Frame {
        frame: Arc<Frame>,
        /// The frame itself if it was sent, or else the last one that was sent before it.
        request: Option<Arc<Frame>>,
    },
    Event(Text),
}

#[derive(Debug)]
pub struct LogRow {
    /// It rises along the log, and stays with the row when older ones go.
    pub number: u64,
    pub time: Timestamp,
    item: Item,
    meaning: OnceLock<String>,
}

impl LogRow {
    pub fn frame(&self) -> Option<&Frame> {
        match &self.item {
            Item::Frame { frame, .. } => Some(frame),
            Item::Event(_) => None,
        }
    }

    /// A fault that cost something. An adapter's harmless habits do not count.
    pub fn fault(&self) -> Option<Fault> {
        self.frame()?.fault.filter(|fault| !fault.is_habit())
    }

    /// Whether it belongs to a poll that went well.
    pub fn is_routine(&self) -> bool {
        self.frame().is_some_and(|frame| frame.routine) && self.fault().is_none()
    }
}

/// What a frame says: it is this request, or if there is a reply, it is that reply to this request.
pub struct Decoded {
    pub request: Request,
    pub reply: Option<Reply>,
}

#[derive(Debug, Default)]
pub struct FrameLog {
    instruments: Vec<Instrument>,
    rows: Vec<LogRow>,
    last_sent: Option<Arc<Frame>>,
}

impl FrameLog {
    pub fn new(instruments: &[Instrument]) -> Self {
        Self { instruments: instruments.to_vec(), ..Self::default() }
    }

    pub fn instruments(&self) -> &[Instrument] {
        &self.instruments
    }

    pub fn rows(&self) -> &[LogRow] {
        &self.rows
    }

    pub fn last_number(&self) -> Option<u64> {
        Some(self.rows.last()?.number)
    }

    fn add(&mut self, time: Timestamp, item: Item) {
        let number = self.last_number().map_or(0, |last| last + 1);
        self.rows.push(LogRow { number, time, item, meaning: OnceLock::new() });
    }

    pub fn add_frame(&mut self, frame: Arc<Frame>) {
        if frame.direction == Direction::Sent {
            self.last_sent = Some(frame.clone());
        }
        self.add(frame.time, Item::Frame { frame, request: self.last_sent.clone() });
    }

    pub fn add_event(&mut self, time: Timestamp, text: Text) {
        self.add(time, Item::Event(text));
    }

    /// Makes room if the log is full. The older half's polls go first, so that a write or a fault can still be found
    /// hours later. Those near the row that the screen is `paused` on stay.
    pub fn trim(&mut self, paused: Option<u64>) {
        if self.rows.len() < MOST_ROWS {
            return;
        }
        let first_recent = self.rows[MOST_ROWS / 2].number;
        self.rows.retain(|row| {
            let is_near_pause = paused.is_some_and(|number| number.abs_diff(row.number) < KEPT_NEAR_PAUSE);
            row.number >= first_recent || !row.is_routine() || is_near_pause
        });
        self.rows.drain(..self.rows.len().saturating_sub(MOST_ROWS_AFTER_TRIM));
    }

    /// The place of the row with this number, or of the next one that is left.
    pub fn position(&self, number: u64) -> usize {
        self.rows.partition_point(|row| row.number < number).min(self.rows.len().saturating_sub(1))
    }

    pub fn instrument(&self, row: &LogRow) -> Option<&Instrument> {
        self.instruments.get(row.frame()?.instrument.index())
    }

    /// A received frame is decoded only if the line accepted it as the reply.
    pub fn decode(&self, row: &LogRow) -> Option<Decoded> {
        let Item::Frame { frame, request: Some(sent) } = &row.item else { return None };
        let profile = &self.instrument(row)?.profile;
        let (_, request_pdu) = profile.line.framing.unwrap(&sent.bytes)?;
        let request = describe::parse_request(profile, request_pdu)?;
        if frame.direction == Direction::Sent {
            return Some(Decoded { request, reply: None });
        }
        let was_accepted = frame.reply_time.is_some();
        if !was_accepted {
            return None;
        }
        let (_, reply_pdu) = profile.line.framing.unwrap(&frame.bytes)?;
        let reply = request.reply(reply_pdu)?;
        Some(Decoded { request, reply: Some(reply) })
    }

    /// A row in one line of words. It is worked out when it is first wanted.
    pub fn meaning<'a>(&self, row: &'a LogRow) -> &'a str {
        row.meaning.get_or_init(|| self.describe(row))
    }

    fn describe(&self, row: &LogRow) -> String {
        let frame = match &row.item {
            Item::Event(text) => return text.to_string(),
            Item::Frame { frame, .. } => frame,
        };
        if let Some(Decoded { request, reply }) = self.decode(row)
            && let Some(instrument) = self.instrument(row)
        {
            let words = match reply {
                Some(reply) => describe::reply(&instrument.profile, &request, &reply),
                None => describe::request(&instrument.profile, &request),
            };
            return fit(&words, LONGEST_MEANING);
        }
        frame.fault.map(|fault| fault.to_string()).unwrap_or_default()
    }
}

/// A finished run's verdict, as a line among the frames.
pub fn end_of(run: &Run) -> Option<Event> {
    let outcome = run.outcome.as_ref()?;
    let text = Text::each(|| format!("{} {} ({})", outcome.verdict, run.dut, run.plan));
    Some(Event { time: outcome.ended.instant, text })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::id::InstrumentId;

    #[test]
    fn a_full_log_drops_old_polls_and_keeps_old_writes() {
        const WRITE: usize = 7;
        let mut log = FrameLog::default();
        for count in 0..MOST_ROWS * 5 {
            log.add_frame(Arc::new(Frame {
                time: Timestamp::UNIX_EPOCH,
                direction: Direction::Sent,
                bytes: Vec::new(),
                instrument: InstrumentId::FIRST,
                reply_time: None,
                fault: None,
                routine: count != WRITE,
            }));
            log.trim(None);
        }
        assert!(log.rows.len() < MOST_ROWS);
        assert_eq!(log.rows[0].number, WRITE as u64);
    }
}
