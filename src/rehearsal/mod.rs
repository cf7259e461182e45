//! An instrument that is generated from a profile, for one that the simulator does not know.
//!
//! It does whatever the profile says, so it shows that the file is coherent and never that it is right. `Registers`
//! takes or refuses each request, a `Sequence` runs the tests, each as a `Spell` of output, a `Trial` says what the
//! unit reads in one, and `Results` shows that in the profile's points.

mod factory;
mod foresight;
mod limits;
mod meter;
mod registers;
mod results;
mod sequence;
mod spell;
mod stages;
#[cfg(test)]
mod tests;
mod trial;
mod units;
mod usual;

use std::sync::Arc;

use rust_decimal::prelude::ToPrimitive;

pub use foresight::Foresight;

use self::foresight::Briefing;
use self::meter::Meter;
use self::registers::{Called, Refusal, Registers};
use self::sequence::Sequence;
use crate::clock::Moment;
use crate::id::InstrumentId;
use crate::modbus::{Address, Framing, Reply, Request};
use crate::profile::{Instrument, PointId, Profile, Span};
use crate::sim::{self, Bus, Guest, Kind, Mount};

/// The faults of an instrument that it can have. The others need knowledge of a model.
const INSTRUMENT_FAULTS: [Kind; 6] =
    [Kind::LostStartReply, Kind::IgnoreStart, Kind::LowOutput, Kind::IgnoreStop, Kind::EarlyStop, Kind::FalsePass];

/// What it gives as its version, and in any other text.
const NAME: &str = "REHEARSAL";

pub struct StandIn {
    profile: Arc<Profile>,
    registers: Registers,
    meter: Meter,
    sequence: Sequence,
}

impl StandIn {
    /// `id` is the instrument's place on the bench, by which the plans in `foresight` know it.
    pub fn new(id: InstrumentId, instrument: &Instrument, baud: u32, foresight: &Foresight) -> Self {
        let profile = instrument.profile.clone();
        let mut registers = Registers::new(profile.clone());
        factory::set_up(&profile, &mut registers);
        registers.put_count(profile.line.address_point, instrument.address.0.into());
        registers.put_count(profile.line.baud_point, baud);
        Self {
            meter: Meter::new(&profile, &registers),
            sequence: Sequence::new(Briefing::new(id, foresight.clone())),
            profile,
            registers,
        }
    }

    pub fn can_have(fault: Kind) -> bool {
        fault.is_of_the_line() || INSTRUMENT_FAULTS.contains(&fault)
    }

    pub fn join(self, bus: &mut Bus, address: Address) {
        let framing = match self.profile.line.framing {
            Framing::Rtu => sim::Framing::Rtu,
            Framing::Bluetooth => sim::Framing::Bluetooth,
        };
        bus.attach_guest(Box::new(self), framing, address.0);
    }

    fn carry_out(&mut self, request: &Request, called: &[Called], mount: &mut Mount) -> Result<Reply, Refusal> {
        if let Some(tester) = &self.profile.tester {
            self.sequence.refresh(tester, &mut self.registers, mount.now());
        }
        if let Request::Read { table, start, count } = *request {
            let span = self.profile.span_of(table, start, count.into());
            self.meter.refresh(span, &mut self.registers, mount);
            return self.registers.read(span, count).map(Reply::Cells);
        }
        let before = self.registers.image.clone();
        let data = self.registers.take(request, called)?;
        if let Some(tester) = &self.profile.tester
            && let Err(refusal) = self.sequence.obey(tester, called, &before, &mut self.registers, mount)
        {
            self.registers.image = before;
            return Err(refusal);
        }
        if let Some(written) = Span::written_by(&self.profile, request) {
            self.move_on_the_line(written, mount);
        }
        Ok(Reply::Data(data))
    }

    fn move_on_the_line(&self, written: Span, mount: &mut Mount) {
        if let Some(address) = self.count_within(self.profile.line.address_point, written)
            && let Ok(address) = u8::try_from(address)
        {
            mount.set_address(address);
        }
        if let Some(baud) = self.count_within(self.profile.line.baud_point, written) {
            mount.set_baud(baud);
        }
    }

    fn count_within(&self, id: Option<PointId>, written: Span) -> Option<u32> {
        let id = id?;
        if !written.overlaps(self.profile.point(id).span) {
            return None;
        }
        self.registers.decode().number(id)?.base().to_u32()
    }

    fn is_start(&self, called: &[Called]) -> bool {
        self.profile.tester.as_ref().is_some_and(|tester| called.iter().any(|call| call.command == tester.start))
    }
}

impl Guest for StandIn {
    fn answer(&mut self, pdu: &[u8], mount: &mut Mount) -> Option<Vec<u8>> {
        let Some(request) = Request::parse(pdu) else {
            return Some(Reply::Exception(Refusal::BadValue as u8).pdu(pdu));
        };
        let called = self.registers.commands_in(&request);
        let reply = match self.carry_out(&request, &called, mount) {
            Ok(reply) => reply,
            Err(refusal) => Reply::Exception(refusal as u8),
        };
        if self.is_start(&called) && mount.strikes(Kind::LostStartReply) {
            return None;
        }
        Some(reply.pdu(pdu))
    }

    fn alarm(&self) -> Option<Moment> {
        self.sequence.alarm()
    }

    fn wake(&mut self, mount: &mut Mount) {
        if let Some(tester) = &self.profile.tester {
            self.sequence.wake(tester, &mut self.registers, mount);
        }
    }
}
