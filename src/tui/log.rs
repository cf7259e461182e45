//! The frames and events that the Frames tab shows, in bounded memory.

use std::sync::{Arc, OnceLock};

use jiff::Timestamp;

use crate::modbus::{Direction, Fault, Frame, Reply, Request};
use crate::profile::{Instrument, describe};
use crate::text::{Text, fit};

const MOST_ROWS: usize = 6000;

#[derive(Debug)]
pub enum Item {
    /// A frame, and the request that it is or follows.
    Frame(Arc<Frame>, Option<Arc<Frame>>),
    Event(Text),
}

#[derive(Debug)]
pub struct Row {
    /// It rises along the log, and stays with the row when older ones go.
    pub number: u64,
    pub time: Timestamp,
    pub item: Item,
    meaning: OnceLock<String>,
}

#[derive(Debug, Default)]
pub struct FrameLog {
    pub instruments: Vec<Instrument>,
    pub rows: Vec<Row>,
    last_sent: Option<Arc<Frame>>,
}

impl Row {
    pub fn frame(&self) -> Option<&Frame> {
        if let Item::Frame(frame, _) = &self.item { Some(frame) } else { None }
    }

    /// A fault that cost something. An adapter's harmless habits do not count.
    pub fn fault(&self) -> Option<Fault> {
        self.frame()?.fault.filter(|fault| !fault.is_habit())
    }

    pub fn is_routine(&self) -> bool {
        self.frame().is_some_and(|frame| frame.routine) && self.fault().is_none()
    }
}

impl FrameLog {
    pub fn new(instruments: &[Instrument]) -> Self {
        Self { instruments: instruments.to_vec(), ..Self::default() }
    }

    fn add(&mut self, time: Timestamp, item: Item) {
        let number = self.rows.last().map_or(0, |last| last.number + 1);
        self.rows.push(Row { number, time, item, meaning: OnceLock::new() });
    }

    pub fn add_frame(&mut self, frame: Arc<Frame>) {
        if frame.direction == Direction::Sent {
            self.last_sent = Some(frame.clone());
        }
        self.add(frame.time, Item::Frame(frame, self.last_sent.clone()));
    }

    pub fn add_event(&mut self, time: Timestamp, text: Text) {
        self.add(time, Item::Event(text));
    }

    /// Makes room. Old polls go first, so that a write or a fault can still be found hours later.
    /// The rows about a paused one stay too.
    pub fn trim(&mut self, paused: Option<u64>) {
        if self.rows.len() >= MOST_ROWS {
            let recent = self.rows[MOST_ROWS / 2].number;
            self.rows.retain(|row| {
                row.number >= recent || !row.is_routine() || paused.is_some_and(|at| at.abs_diff(row.number) < 500)
            });
            self.rows.drain(..self.rows.len().saturating_sub(MOST_ROWS * 5 / 6));
        }
    }

    /// The place of the row with this number, or of the next one that is left.
    pub fn position(&self, number: u64) -> usize {
        self.rows.partition_point(|row| row.number < number).min(self.rows.len().saturating_sub(1))
    }

    pub fn instrument(&self, row: &Row) -> Option<&Instrument> {
        self.instruments.get(row.frame()?.instrument.index())
    }

    /// The request that a row is, or the one that it was accepted as the reply to, with that reply.
    pub fn decode(&self, row: &Row) -> Option<(Request, Option<Reply>)> {
        let (Item::Frame(frame, Some(sent)), profile) = (&row.item, &self.instrument(row)?.profile) else {
            return None;
        };
        let pdu = |frame: &'_ Frame| profile.line.framing.unwrap(&frame.bytes).map(|(_, pdu)| pdu.to_vec());
        let request = describe::parse_request(profile, &pdu(sent)?)?;
        match frame.direction {
            Direction::Sent => Some((request, None)),
            Direction::Received => {
                let reply = request.reply(&pdu(frame)?).filter(|_| frame.reply_time.is_some())?;
                Some((request, Some(reply)))
            }
        }
    }

    /// One line, worked out when it is first wanted.
    pub fn meaning<'a>(&self, row: &'a Row) -> &'a str {
        row.meaning.get_or_init(|| match (&row.item, self.decode(row).zip(self.instrument(row))) {
            (Item::Event(text), _) => text.to_string(),
            (_, Some(((request, None), instrument))) => fit(&describe::request(&instrument.profile, &request), 240),
            (_, Some(((request, Some(reply)), instrument))) => {
                fit(&describe::reply(&instrument.profile, &request, &reply), 240)
            }
            (Item::Frame(frame, _), None) => frame.fault.map(|fault| fault.to_string()).unwrap_or_default(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_log_drops_old_polls_and_keeps_old_writes() {
        let mut log = FrameLog::default();
        for count in 0..MOST_ROWS * 5 {
            let (time, direction, routine) = (Timestamp::UNIX_EPOCH, Direction::Sent, count != 7);
            log.add_frame(Arc::new(Frame {
                time,
                direction,
                bytes: Vec::new(),
                instrument: crate::id::InstrumentId::FIRST,
                reply_time: None,
                fault: None,
                routine,
            }));
            log.trim(None);
        }
        assert!(log.rows.len() < MOST_ROWS);
        assert_eq!(log.rows[0].number, 7);
    }
}
