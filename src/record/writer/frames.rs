//! Storing frames. Routine ones outside runs go into one of two pools, each of which loses its oldest.

use rusqlite::params;

use super::rows::Inserter;
use crate::modbus::{Direction, Frame};
use crate::record::columns::{AsText, micros};

#[derive(Clone, Copy, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
enum Pool {
    Poll,
    /// Polls that ended in a fault, with their requests. A healthy line's chatter does not push them out.
    Fault,
}

impl Pool {
    /// The word in the column `pool`.
    fn name(self) -> &'static str {
        self.into()
    }
}

/// How many frames each pool holds, over all sessions.
#[derive(Clone, Copy)]
pub struct PoolSizes {
    pub polls: i64,
    pub faults: i64,
}

impl PoolSizes {
    pub const USUAL: Self = Self { polls: 200_000, faults: 500_000 };
}

/// A frame has a number in its session. One in a pool also has a place there, which counts up over all sessions.
#[derive(Clone, Copy, Default)]
pub struct FrameCounters {
    latest_number: i64,
    /// The number of the latest request, or 0 if that is not stored.
    request_number: i64,
    latest_poll_place: i64,
    latest_fault_place: i64,
}

impl FrameCounters {
    /// They go on from any frames that the session has in this file.
    pub fn of_session(inserter: Inserter, session: i64) -> rusqlite::Result<Self> {
        let latest = inserter.find("SELECT number FROM frames WHERE session = ? ORDER BY number DESC", [session])?;
        Ok(Self { latest_number: latest.unwrap_or(0), ..Self::default() })
    }

    /// Other sessions fill the same pools, so each transaction begins by looking how far they have got.
    pub fn catch_up(&mut self, inserter: Inserter) -> rusqlite::Result<()> {
        self.latest_poll_place = latest_place(inserter, Pool::Poll)?;
        self.latest_fault_place = latest_place(inserter, Pool::Fault)?;
        Ok(())
    }

    /// After a lost batch, the latest request that is stored may not be the one that the next reply answers.
    pub fn forget_request(&mut self) {
        self.request_number = 0;
    }

    pub fn add(&mut self, inserter: Inserter, frame: &Frame, session: i64, run: Option<i64>) -> rusqlite::Result<()> {
        self.latest_number += 1;
        if frame.direction == Direction::Sent {
            self.request_number = self.latest_number;
        }
        if shows_trouble(frame) {
            self.move_request_to_faults(inserter, session)?;
        }
        let pool = pool_of(frame, run);
        let place = pool.map(|pool| self.next_place(pool));
        inserter.execute(
            "INSERT INTO frames VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                session,
                self.latest_number,
                run,
                frame.time.as_microsecond(),
                AsText(frame.direction),
                frame.instrument.index(),
                frame.bytes,
                frame.reply_time.map(micros),
                frame.fault.map(AsText),
                frame.routine,
                pool.map(Pool::name),
                place,
            ],
        )?;
        Ok(())
    }

    pub fn expire(&self, inserter: Inserter, sizes: PoolSizes) -> rusqlite::Result<()> {
        let sql = "DELETE FROM frames WHERE pool = ? AND place <= ?";
        inserter.execute(sql, params![Pool::Poll.name(), self.latest_poll_place - sizes.polls])?;
        inserter.execute(sql, params![Pool::Fault.name(), self.latest_fault_place - sizes.faults])?;
        Ok(())
    }

    /// The request was stored as a plain poll, before anyone knew how it would end.
    fn move_request_to_faults(&mut self, inserter: Inserter, session: i64) -> rusqlite::Result<()> {
        let sql = "UPDATE frames SET pool = 'fault', place = ? WHERE session = ? AND number = ? AND pool = 'poll'";
        let place = self.latest_fault_place + 1;
        let moved = inserter.execute(sql, [place, session, self.request_number])?;
        if moved > 0 {
            self.latest_fault_place = place;
        }
        Ok(())
    }

    fn next_place(&mut self, pool: Pool) -> i64 {
        let latest = match pool {
            Pool::Poll => &mut self.latest_poll_place,
            Pool::Fault => &mut self.latest_fault_place,
        };
        *latest += 1;
        *latest
    }
}

fn shows_trouble(frame: &Frame) -> bool {
    frame.fault.is_some_and(|fault| !fault.is_habit())
}

/// `None` for a frame that is kept for good.
fn pool_of(frame: &Frame, run: Option<i64>) -> Option<Pool> {
    if !frame.routine || run.is_some() {
        None
    } else if shows_trouble(frame) {
        Some(Pool::Fault)
    } else {
        Some(Pool::Poll)
    }
}

fn latest_place(inserter: Inserter, pool: Pool) -> rusqlite::Result<i64> {
    let place = inserter.find("SELECT place FROM frames WHERE pool = ? ORDER BY place DESC", [pool.name()])?;
    Ok(place.unwrap_or(0))
}
