//! Which writes take an instrument from what it holds to what is wanted.

use std::collections::BTreeSet;

use super::rules::WriteFunction;
use super::{Block, Image, Profile, Setting, Span};
use crate::clock::Moment;
use crate::modbus::Request;

impl Profile {
    pub fn block_of(&self, span: Span) -> Option<&Block> {
        self.blocks.iter().find(|block| block.span.contains(span))
    }

    /// Unless `always`, settings that `held` shows to be right are left alone, but for those between others in one write.
    pub fn writes(&self, settings: &[Setting], held: &Image, always: bool) -> Vec<Request> {
        let mut wanted = held.clone();
        settings.iter().for_each(|setting| self.point(setting.point).put(&mut wanted, setting.code));
        let differs =
            |span: &Span| always || span.addresses().any(|at| held.word(span.table, at) != wanted.word(span.table, at));
        let mut requests = Vec::new();
        for block in &self.blocks {
            let spans = settings.iter().map(|setting| self.point(setting.point).span);
            let spans: BTreeSet<Span> = spans.filter(|&span| block.span.contains(span)).collect();
            if !block.whole {
                requests.extend(self.runs(&spans, differs).into_iter().map(|run| self.write(run, &wanted)));
            } else if spans.iter().any(|span| block.always || differs(span)) {
                // Cells that belong to no point are spare, and are written as 0.
                let mut whole = Image::default();
                for point in block.points.iter().map(|&id| self.point(id)) {
                    whole.store(point.span.table, point.span.start, &point.span.words(&wanted), Moment::ORIGIN);
                }
                requests.push(self.write(block.span, &whole));
            }
        }
        requests
    }

    fn write(&self, span: Span, image: &Image) -> Request {
        self.line.write_request(span.table, span.start, &span.words(image))
    }

    /// Each run of adjacent spans, cut down to the part from its first difference to its last.
    fn runs(&self, spans: &BTreeSet<Span>, differs: impl Fn(&Span) -> bool) -> Vec<Span> {
        let mut runs: Vec<Span> = Vec::new();
        let mut reach = None;
        for &span in spans {
            let is_adjacent = reach.is_some_and(|end| u32::from(span.start) <= end);
            let can_join = |run: &&mut Span| {
                is_adjacent
                    && self.line.write != WriteFunction::Single
                    && run.join(span).count <= self.line.most_cells(span.table, 6)
            };
            match (differs(&span), runs.last_mut().filter(can_join)) {
                (true, Some(run)) => *run = run.join(span),
                (true, None) => runs.push(span),
                (false, _) => {}
            }
            reach = (differs(&span) || is_adjacent).then_some(span.end());
        }
        runs
    }
}
