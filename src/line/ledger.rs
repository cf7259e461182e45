//! Replies that may still come. A Modbus reply does not say which registers it holds, so a late or repeated one
//! would pass for the answer to any other read of the same length.

use std::collections::VecDeque;

use crate::clock::Moment;
use crate::modbus::{Address, Request, Shape};

const MOST_DEBTS: usize = 64;
const MOST_ANSWERS: usize = 4;

struct Debt {
    address: Address,
    /// `None` once a write has made the reply out of date, even for the same read.
    request: Option<Request>,
    shape: Shape,
    /// Until then the reply is waited for. Afterwards it is only a reason to listen a little longer.
    until: Moment,
}

struct Answered {
    address: Address,
    request: Request,
    pdu: Vec<u8>,
}

#[derive(Default)]
pub struct Ledger {
    debts: VecDeque<Debt>,
    answers: VecDeque<Answered>,
    /// The lone reply that was doubted, while its request is asked again.
    doubted: Option<Vec<u8>>,
}

impl Ledger {
    /// Notes a request that got no reply.
    pub fn owe(&mut self, address: Address, request: &Request, until: Moment) {
        if self.debts.len() == MOST_DEBTS {
            let oldest = (0..MOST_DEBTS).min_by_key(|&at| self.debts[at].until);
            self.debts.remove(oldest.unwrap_or(0));
        }
        self.debts.push_back(Debt { address, request: Some(request.clone()), shape: request.shape(), until });
    }

    /// Notes a write: what was asked before it must not be taken as an answer after it.
    pub fn outdate(&mut self, address: Address) {
        for debt in self.debts.iter_mut().filter(|debt| debt.address == address || address == Address::BROADCAST) {
            debt.request = debt.request.take().filter(|request| !request.is_read());
        }
    }

    fn rivals<'a>(&'a self, address: Address, request: &'a Request) -> impl Iterator<Item = &'a Debt> {
        let shape = request.shape();
        self.debts.iter().filter(move |debt| {
            request.is_read()
                && debt.address == address
                && debt.shape == shape
                && debt.request.as_ref() != Some(request)
        })
    }

    /// Until when another request's reply, which would look like this one's, is still waited for.
    pub fn unsafe_until(&self, address: Address, request: &Request) -> Option<Moment> {
        self.rivals(address, request).map(|debt| debt.until).max()
    }

    /// Whether any recent or missing reply has the shape of this request's.
    pub fn has_likeness(&self, address: Address, request: &Request) -> bool {
        let shape = request.shape();
        self.debts.iter().any(|debt| debt.address == address && debt.shape == shape)
            || self.answers.iter().any(|old| old.address == address && shape.fits(&old.pdu))
    }

    /// Whether this reply could be another request's, long overdue or sent twice.
    pub fn doubts(&self, address: Address, request: &Request, pdu: &[u8]) -> bool {
        let is_copy = |old: &Answered| old.address == address && old.pdu == pdu && old.request != *request;
        self.rivals(address, request).next().is_some() || (request.is_read() && self.answers.iter().any(is_copy))
    }

    /// The line was listened to until quiet, so no other request's reply of this shape is on its way.
    pub fn ask_again(&mut self, address: Address, request: &Request, doubted: Option<Vec<u8>>) {
        let shape = request.shape();
        self.doubted = doubted;
        self.debts.retain(|debt| debt.address != address || debt.shape != shape);
        self.answers.retain(|old| old.address != address || !shape.fits(&old.pdu));
    }

    /// Notes the reply that was taken for a request.
    pub fn answered(&mut self, address: Address, request: &Request, pdu: &[u8], now: Moment) {
        // An instrument answers in order, so what was overdue before this request will not come after its reply.
        let shape = request.shape();
        let is_proof = shape.fits(pdu);
        self.debts.retain(|debt| !is_proof || debt.address != address || debt.shape == shape || debt.until > now);
        // If this was a copy of the last reply, the true one is still to come.
        let is_noted = self.debts.iter().any(|debt| debt.address == address && debt.request.as_ref() == Some(request));
        let is_copy = self.answers.back().is_some_and(|last| last.address == address && last.pdu == pdu);
        // So it is if the doubted reply was indeed another's: this one may answer the first asking.
        let is_behind = self.doubted.take().is_some_and(|doubted| doubted != pdu);
        if !is_noted && (is_copy || is_behind) {
            self.owe(address, request, Moment::ORIGIN);
        }
        if self.answers.len() == MOST_ANSWERS {
            self.answers.pop_front();
        }
        self.answers.push_back(Answered { address, request: request.clone(), pdu: pdu.to_vec() });
    }

    /// Settles the oldest debt that this reply fits. Says whether the reply was overdue, rather than a possible copy.
    pub fn pay(&mut self, address: Address, pdu: &[u8]) -> Option<bool> {
        let fits = |debt: &Debt| debt.address == address && (debt.shape.fits(pdu) || debt.shape.exception().fits(pdu));
        // A copy of a reply settles no other request's debt: that reply may still come.
        let copied = self.answers.iter().rfind(|old| old.address == address && old.pdu == pdu).map(|old| &old.request);
        let at = self
            .debts
            .iter()
            .position(|debt| fits(debt) && copied.is_none_or(|request| debt.request.as_ref() == Some(request)));
        match at.and_then(|at| self.debts.remove(at)) {
            Some(debt) => Some(debt.until != Moment::ORIGIN),
            None => copied.map(|_| false),
        }
    }

    /// Whether an exception could be the awaited reply to some other request.
    pub fn claims_exception(&self, address: Address, request: &Request, pdu: &[u8], now: Moment) -> bool {
        self.debts.iter().any(|debt| {
            debt.address == address
                && debt.until > now
                && debt.request.as_ref() != Some(request)
                && debt.shape.exception().fits(pdu)
        })
    }

    /// The shapes of all that may come, exceptions included.
    pub fn awaited(&self) -> Vec<(Address, Shape)> {
        let debts = self.debts.iter().map(|debt| (debt.address, debt.shape.clone()));
        let mut shapes = Vec::new();
        for (address, shape) in debts.chain(self.answers.back().map(|last| (last.address, last.request.shape()))) {
            if !shapes.contains(&(address, shape.clone())) {
                shapes.extend([(address, shape.exception()), (address, shape)]);
            }
        }
        shapes
    }
}
