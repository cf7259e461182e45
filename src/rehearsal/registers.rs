//! The cells of a generated instrument, and the reads and writes that its profile allows.

use std::sync::Arc;

use jiff::civil::DateTime;

use super::NAME;
use crate::clock::Moment;
use crate::modbus::{Request, Table};
use crate::profile::{
    Access, CommandId, Constant, Decoder, Image, Layout, PointId, Profile, Span, WriteFunction, encode, held,
};
use crate::quantity::{Unit, Value};

/// Each is its Modbus exception code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    BadFunction = 1,
    BadAddress = 2,
    BadValue = 3,
    Busy = 6,
}

/// A command that a request is. One request may be several, such as both the stop and the reset.
#[derive(Debug, Clone, Copy)]
pub struct Called {
    pub command: CommandId,
    pub channel: u16,
}

pub struct Registers {
    pub profile: Arc<Profile>,
    /// Every cell of every block, and any other that a command has written.
    pub image: Image,
}

impl Registers {
    /// Each cell is 0.
    pub fn new(profile: Arc<Profile>) -> Self {
        let mut image = Image::default();
        for block in &profile.blocks {
            let zeros = image.words_or_zero(block.span, profile.words_a_cell(block.span));
            image.fill(block.span, &zeros, Moment::ORIGIN);
        }
        Self { profile, image }
    }

    pub fn decode(&self) -> Decoder<'_> {
        Decoder::new(&self.profile, &self.image)
    }

    pub fn put_code(&mut self, id: PointId, code: u64) {
        self.profile.point(id).put(&mut self.image, code);
    }

    /// Says whether the point could hold it.
    pub fn put_value(&mut self, id: PointId, value: &Value) -> bool {
        held::put_value(&self.profile, id, value, &mut self.image)
    }

    /// Returns what the point then reads, which is as near as it can.
    pub fn put_reading(&mut self, id: PointId, amount: f64, unit: Unit) -> Option<f64> {
        held::put_reading(&self.profile, id, amount, unit, &mut self.image)
    }

    /// The reading that the instrument goes by: the digits that it would show, unless it is out of their range.
    pub fn would_judge(&self, id: PointId, amount: f64, unit: Unit) -> f64 {
        match held::nearest(&self.profile, id, amount, unit, &self.image) {
            Some(nearest) if !nearest.is_at_its_end => nearest.amount,
            _ => amount,
        }
    }

    /// The nearest that a point can read.
    pub fn would_read(&self, id: PointId, amount: f64, unit: Unit) -> Option<f64> {
        Some(held::nearest(&self.profile, id, amount, unit, &self.image)?.amount)
    }

    /// A plain number, in a point that a profile may lack.
    pub fn put_count(&mut self, id: Option<PointId>, count: u32) {
        if let Some(id) = id {
            self.put_reading(id, count.into(), Unit::None);
        }
    }

    pub fn put_constants<'a>(&mut self, constants: impl IntoIterator<Item = &'a Constant>, slot: u16) {
        for setting in constants.into_iter().filter_map(|constant| constant.setting(slot)) {
            self.put_code(setting.point, setting.code);
        }
    }

    /// Gives a point the first of `codes` with which `suits` holds. With none, it stays as it is.
    pub fn put_first(&mut self, id: PointId, codes: Vec<u64>, suits: impl Fn(Decoder) -> bool) -> bool {
        let old = self.profile.point(id).code(&self.image).unwrap_or(0);
        for code in codes {
            self.put_code(id, code);
            if suits(self.decode()) {
                return true;
            }
        }
        self.put_code(id, old);
        false
    }

    /// `words` is the count that the request has.
    pub fn read(&self, span: Span, words: u16) -> Result<Vec<u16>, Refusal> {
        let line = &self.profile.line;
        let alignment = if span.table == Table::Coil { line.coil_alignment } else { 1 };
        let is_aligned = span.start.is_multiple_of(alignment) && span.count.is_multiple_of(alignment);
        if span.count == 0 || span.count > line.most_cells_read(span.table) || !is_aligned {
            return Err(Refusal::BadValue);
        }
        let mut refused = self.profile.signature.refuses.iter();
        let is_refused = refused.any(|&(table, start)| span.contains(Span { table, start, count: 1 }));
        if is_refused || self.profile.block_of(span).is_none() {
            return Err(Refusal::BadAddress);
        }
        self.check_is_one_item(span, words.into())?;
        Ok(self.image.words_or_zero(span, self.profile.words_a_cell(span)))
    }

    /// Where addresses number items, a request is for one of them, whole.
    fn check_is_one_item(&self, span: Span, words: usize) -> Result<(), Refusal> {
        match self.profile.block_of(span).and_then(|block| block.item_words) {
            Some(item_words) if span.count != 1 || words != usize::from(item_words) => Err(Refusal::BadValue),
            _ => Ok(()),
        }
    }

    /// A command may carry settings, so each is rebuilt with those that the request carries, and compared with it.
    pub fn commands_in(&self, request: &Request) -> Vec<Called> {
        let mut called = Vec::new();
        if request.is_read() {
            return called;
        }
        let carried = Image::written_by(&self.profile, request);
        for id in self.profile.command_ids() {
            let command = self.profile.command(id);
            for channel in 1..=self.profile.channels() {
                let own = encode::request(&self.profile, command, channel, &carried, DateTime::ZERO);
                let is_same = match own.written() {
                    None => own.pdu() == request.pdu(),
                    Some(_) if command.carries_time() => {
                        Span::written_by(&self.profile, &own) == Span::written_by(&self.profile, request)
                    }
                    Some(written) => request.written() == Some(written) && self.takes_form(request, &own),
                };
                if is_same {
                    called.push(Called { command: id, channel });
                }
            }
        }
        called
    }

    /// A command that is longer than one cell has only one form, whatever the profile says of other writes.
    fn takes_form(&self, request: &Request, own: &Request) -> bool {
        request.pdu() == own.pdu() || (request.function() != own.function() && self.has_function_of(request))
    }

    fn has_function_of(&self, request: &Request) -> bool {
        let is_single = matches!(
            request,
            Request::WriteCoil { .. } | Request::WriteCoilWord { .. } | Request::WriteRegister { .. }
        );
        match self.profile.line.write {
            WriteFunction::Single => is_single,
            WriteFunction::Multiple => !is_single,
            WriteFunction::Either => true,
        }
    }

    /// Takes a write or a vendor function, which is the `called` commands if any. Returns a vendor function's data.
    pub fn take(&mut self, request: &Request, called: &[Called]) -> Result<Vec<u8>, Refusal> {
        let Some((table, start, words)) = request.written() else {
            return self.vendor_data(called.first().ok_or(Refusal::BadFunction)?);
        };
        let span = self.profile.span_of(table, start, words.len());
        let written = Image::written_by(&self.profile, request);
        if !called.is_empty() {
            self.image.copy_from(&written, span);
        } else if matches!(request, Request::WriteCoilWord { .. }) {
            return Err(Refusal::BadValue);
        } else if self.has_function_of(request) {
            self.check_is_one_item(span, words.len())?;
            self.write_points(span, &written)?;
        } else {
            return Err(Refusal::BadFunction);
        }
        Ok(Vec::new())
    }

    /// A reply that is as long as its request is an echo. Any other is taken for a text.
    fn vendor_data(&self, called: &Called) -> Result<Vec<u8>, Refusal> {
        let command = self.profile.command(called.command);
        match encode::request(&self.profile, command, called.channel, &self.image, DateTime::ZERO) {
            Request::Vendor { data, reply_len, .. } if data.len() == reply_len => Ok(data),
            Request::Vendor { reply_len, .. } => Ok(NAME.bytes().chain(std::iter::repeat(0)).take(reply_len).collect()),
            _ => Err(Refusal::BadFunction),
        }
    }

    /// Bits of the same cells that belong to no writable point stay as they are.
    fn write_points(&mut self, span: Span, written: &Image) -> Result<(), Refusal> {
        let profile = &self.profile;
        let block = profile.block_of(span).ok_or(Refusal::BadAddress)?;
        let points: Vec<PointId> =
            profile.points_within(span).filter(|&id| profile.point(id).access != Access::ReadOnly).collect();
        if block.whole && span != block.span {
            return Err(Refusal::BadValue);
        }
        if !block.whole && !self.cover(&points, span) {
            return Err(Refusal::BadAddress);
        }
        let mut after = self.image.clone();
        for &id in &points {
            profile.point(id).put(&mut after, profile.point(id).code(written).unwrap_or(0));
        }
        if !points.iter().all(|&id| self.may_come_to_hold(id, &after, span)) {
            return Err(Refusal::BadValue);
        }
        self.image = after;
        Ok(())
    }

    fn cover(&self, points: &[PointId], span: Span) -> bool {
        let mut cells = span.addresses().map(|start| Span { start, count: 1, ..span });
        cells.all(|cell| points.iter().any(|&id| self.profile.point(id).span.contains(cell)))
    }

    fn may_come_to_hold(&self, id: PointId, after: &Image, written: Span) -> bool {
        let point = self.profile.point(id);
        let code = point.code(after);
        // A step of a program holds 0 in each setting that its test does not use.
        let is_unused = code == Some(0) && self.has_program();
        // The point that gives it its range may be written by the next request.
        let awaits_its_mode = point.selector.is_some_and(|mode| {
            let mode = self.profile.point(mode).span;
            mode > written && !written.contains(mode)
        });
        code == point.code(&self.image)
            || is_unused
            || self.is_turned_off(id, after)
            || awaits_its_mode
            || Decoder::new(&self.profile, after).holds_allowed_value(id)
    }

    /// The 0 that means "none" may lie outside a parameter's range.
    fn is_turned_off(&self, id: PointId, after: &Image) -> bool {
        let Some(tester) = &self.profile.tester else { return false };
        let mut parameters = tester.tests.iter().flat_map(|test| &test.parameters);
        parameters
            .any(|parameter| parameter.is_zeroed && (1..=tester.slots()).any(|slot| parameter.point.at(slot) == id))
            && Decoder::new(&self.profile, after).number(id).is_some_and(|number| number.base().is_zero())
    }

    fn has_program(&self) -> bool {
        self.profile.tester.as_ref().is_some_and(|tester| matches!(tester.layout, Layout::Program { .. }))
    }
}
