//! Replies that may still come.
//!
//! A Modbus reply does not say which registers it holds. One that comes late, or twice, would therefore pass for the
//! answer to any other read of the same length, and a value would be shown under the wrong name. The ledger remembers
//! the two sources of such a reply: a *debt* is a request whose reply has not come, and a *receipt* is a reply that has
//! come and may come again. A debt is a *rival* of a read if it is for another read whose reply looks the same.

use std::collections::VecDeque;

use crate::clock::Moment;
use crate::modbus::{Address, Request, Shape};

const MOST_DEBTS: usize = 64;
const MOST_RECEIPTS: usize = 4;

/// How strongly a debt's reply is expected. The weakest sorts first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Expected {
    /// Something came that was probably the reply. A read that it rivals is sent at once, but is doubted.
    Possibly,
    /// Nothing is known to have come. A read that it rivals is not sent before this moment, and is doubted after it.
    Until(Moment),
}

/// What a whole frame turns out to be, when it is not the reply to the present request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Leftover {
    /// The reply to an earlier request that went unanswered.
    Late,
    /// A second reply to an earlier request.
    Duplicate,
    /// Nothing that we asked for.
    Unknown,
}

struct Debt {
    address: Address,
    request: Request,
    /// Of the reply.
    shape: Shape,
    expected: Expected,
    /// It is a read, and the instrument has been written to since, so its reply may hold old values.
    is_outdated: bool,
}

impl Debt {
    /// Whether its reply would be a true answer to `request` as well.
    fn is_for(&self, request: &Request) -> bool {
        !self.is_outdated && self.request == *request
    }

    fn has_shape(&self, address: Address, shape: &Shape) -> bool {
        self.address == address && self.shape == *shape
    }

    /// Only a read has rivals: the reply to a write names its registers.
    fn is_rival_of(&self, address: Address, request: &Request) -> bool {
        request.is_read() && self.has_shape(address, &request.shape()) && !self.is_for(request)
    }

    fn could_be_paid_by(&self, address: Address, pdu: &[u8]) -> bool {
        self.address == address && (self.shape.fits(pdu) || self.shape.exception().fits(pdu))
    }

    fn is_waited_for(&self, now: Moment) -> bool {
        matches!(self.expected, Expected::Until(until) if until > now)
    }
}

struct Receipt {
    address: Address,
    request: Request,
    /// The reply.
    pdu: Vec<u8>,
}

impl Receipt {
    fn is_same_as(&self, address: Address, pdu: &[u8]) -> bool {
        self.address == address && self.pdu == pdu
    }

    fn has_shape(&self, address: Address, shape: &Shape) -> bool {
        self.address == address && shape.fits(&self.pdu)
    }
}

/// Both lists have the oldest first.
#[derive(Default)]
pub struct Ledger {
    debts: VecDeque<Debt>,
    receipts: VecDeque<Receipt>,
    /// A reply that came alone but was doubted. It is kept until the next reply is taken, to be compared with that.
    doubted: Option<Vec<u8>>,
}

/// Questions.
impl Ledger {
    /// The first moment when none of this request's rivals is waited for any more. It may be long past.
    pub fn safe_from(&self, address: Address, request: &Request) -> Moment {
        let mut safe_from = Moment::ORIGIN;
        for debt in &self.debts {
            if let Expected::Until(until) = debt.expected
                && debt.is_rival_of(address, request)
            {
                safe_from = safe_from.max(until);
            }
        }
        safe_from
    }

    /// Whether it has any rival, however long ago that was waited for.
    pub fn has_rival(&self, address: Address, request: &Request) -> bool {
        self.debts.iter().any(|debt| debt.is_rival_of(address, request))
    }

    /// Whether any debt or receipt has the shape of this request's reply, even one for the very same request.
    pub fn has_likeness(&self, address: Address, request: &Request) -> bool {
        let shape = request.shape();
        self.debts.iter().any(|debt| debt.has_shape(address, &shape))
            || self.receipts.iter().any(|receipt| receipt.has_shape(address, &shape))
    }

    /// Whether this reply to a read could be another read's, long overdue or sent twice.
    pub fn doubts(&self, address: Address, read: &Request, pdu: &[u8]) -> bool {
        self.has_rival(address, read)
            || self.receipts.iter().any(|receipt| receipt.is_same_as(address, pdu) && receipt.request != *read)
    }

    /// Whether this exception could be the reply to another request that is still waited for.
    pub fn claims_exception(&self, address: Address, request: &Request, pdu: &[u8], now: Moment) -> bool {
        self.debts.iter().any(|debt| {
            debt.address == address
                && debt.is_waited_for(now)
                && !debt.is_for(request)
                && debt.shape.exception().fits(pdu)
        })
    }

    /// The shapes of what may come unasked: each debt's reply, a copy of the last reply, or their exceptions.
    pub fn awaited(&self) -> Vec<(Address, Shape)> {
        let mut shapes = Vec::new();
        for debt in &self.debts {
            add_with_exception(&mut shapes, debt.address, debt.shape.clone());
        }
        if let Some(last) = self.receipts.back() {
            add_with_exception(&mut shapes, last.address, last.request.shape());
        }
        shapes
    }
}

/// Entries.
impl Ledger {
    /// Notes a request whose reply may still come.
    pub fn owe(&mut self, address: Address, request: &Request, expected: Expected) {
        if self.debts.len() == MOST_DEBTS {
            self.forget_least_expected();
        }
        let shape = request.shape();
        self.debts.push_back(Debt { address, request: request.clone(), shape, expected, is_outdated: false });
    }

    fn forget_least_expected(&mut self) {
        if let Some(least) = (0..self.debts.len()).min_by_key(|&at| self.debts[at].expected) {
            self.debts.remove(least);
        }
    }

    /// Notes a write. The reply to a read from before it must not answer even the same read after it.
    pub fn outdate_reads(&mut self, written: Address) {
        for debt in &mut self.debts {
            if debt.request.is_read() && (debt.address == written || written == Address::BROADCAST) {
                debt.is_outdated = true;
            }
        }
    }

    /// Notes that replies to this request were doubted, and that the line was then listened to until it was quiet.
    /// Nothing older of that shape is on its way any more, so the request can be sent again.
    pub fn clear_doubts(&mut self, address: Address, request: &Request, lone_reply: Option<Vec<u8>>) {
        let shape = request.shape();
        self.doubted = lone_reply;
        self.debts.retain(|debt| !debt.has_shape(address, &shape));
        self.receipts.retain(|receipt| !receipt.has_shape(address, &shape));
    }

    /// Notes the reply that was taken for a request.
    pub fn answered(&mut self, address: Address, request: &Request, pdu: &[u8], now: Moment) {
        let shape = request.shape();
        // An exception could be any request's, so it proves nothing about the order of replies.
        if shape.fits(pdu) {
            self.write_off_overtaken(address, &shape, now);
        }
        let is_owed = self.debts.iter().any(|debt| debt.address == address && debt.is_for(request));
        if !is_owed && self.may_precede_own_reply(address, pdu) {
            self.owe(address, request, Expected::Possibly);
        }
        self.doubted = None;
        if self.receipts.len() == MOST_RECEIPTS {
            self.receipts.pop_front();
        }
        self.receipts.push_back(Receipt { address, request: request.clone(), pdu: pdu.to_vec() });
    }

    /// An instrument answers in order. Once it has answered a later request, the earlier replies that are no longer
    /// waited for will never come. Debts of the `answered` shape stay, because the reply may have been one of theirs.
    fn write_off_overtaken(&mut self, address: Address, answered: &Shape, now: Moment) {
        self.debts.retain(|debt| debt.address != address || debt.shape == *answered || debt.is_waited_for(now));
    }

    /// Whether a reply that was just taken may belong to an earlier sending of the request, with one more to come.
    fn may_precede_own_reply(&self, address: Address, pdu: &[u8]) -> bool {
        let repeats_last_reply = self.receipts.back().is_some_and(|last| last.is_same_as(address, pdu));
        // If the doubted reply was indeed another request's, the instrument is running one reply behind.
        let differs_from_doubted = self.doubted.as_ref().is_some_and(|doubted| doubted != pdu);
        repeats_last_reply || differs_from_doubted
    }

    /// Accounts for a frame that is not the reply to the present request. It pays the oldest debt that it can.
    pub fn account_for(&mut self, address: Address, pdu: &[u8]) -> Leftover {
        let original = self.receipts.iter().rfind(|receipt| receipt.is_same_as(address, pdu));
        // A copy of a reply pays no other request's debt: that request's own reply may still come.
        let payable = self.debts.iter().position(|debt| {
            debt.could_be_paid_by(address, pdu) && original.is_none_or(|receipt| debt.is_for(&receipt.request))
        });
        let Some(paid) = payable.and_then(|at| self.debts.remove(at)) else {
            return if original.is_some() { Leftover::Duplicate } else { Leftover::Unknown };
        };
        match paid.expected {
            Expected::Until(_) => Leftover::Late,
            Expected::Possibly => Leftover::Duplicate,
        }
    }
}

fn add_with_exception(shapes: &mut Vec<(Address, Shape)>, address: Address, shape: Shape) {
    let reply = (address, shape);
    if !shapes.contains(&reply) {
        shapes.push((address, reply.1.exception()));
        shapes.push(reply);
    }
}
