//! Which writes take an instrument from what it holds to what is wanted.

use std::collections::BTreeSet;

use super::with_settings;
use crate::clock::Moment;
use crate::modbus::Request;
use crate::profile::image::Image;
use crate::profile::point::Setting;
use crate::profile::rules::{LineRules, WriteFunction};
use crate::profile::span::Span;
use crate::profile::{Block, Profile};

/// Which of the settings are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Writing {
    All,
    /// Those that the instrument does not hold yet, and any that lie between two such in one request.
    Changed,
}

/// The requests that write `settings`, block by block. Bits that no setting covers keep what `held` has.
pub fn writes(profile: &Profile, settings: &[Setting], held: &Image, writing: Writing) -> Vec<Request> {
    writes_using(profile.line.write, profile, settings, held, writing)
}

/// The same, for an instrument that has turned out to take only this function.
pub fn writes_using(
    function: WriteFunction,
    profile: &Profile,
    settings: &[Setting],
    held: &Image,
    writing: Writing,
) -> Vec<Request> {
    let line = LineRules { write: function, ..profile.line.clone() };
    let mut change = Change { held, wanted: with_settings(profile, held, settings), writing };
    let mut requests = Vec::new();
    for block in &profile.blocks {
        change.writing = if block.always { Writing::All } else { writing };
        let all_spans = settings.iter().map(|setting| profile.point(setting.point).span);
        let spans: BTreeSet<Span> = all_spans.filter(|&span| block.span.contains(span)).collect();
        if let Some(item_words) = block.item_words {
            for item in spans {
                if change.must_write_cells(item, item_words) {
                    requests.push(line.write_request(item, change.wanted.words_or_zero(item, item_words)));
                }
            }
        } else if !block.whole {
            for run in runs(&line, &spans, &change) {
                requests.push(line.write_request(run, change.wanted.words_or_zero(run, 1)));
            }
        } else if spans.iter().any(|&span| change.must_write(span)) {
            requests.push(whole_block(profile, block, &change.wanted));
        }
    }
    requests
}

struct Change<'a> {
    held: &'a Image,
    wanted: Image,
    writing: Writing,
}

impl Change<'_> {
    fn must_write(&self, span: Span) -> bool {
        self.must_write_cells(span, 1)
    }

    fn must_write_cells(&self, span: Span, words_a_cell: u16) -> bool {
        self.writing == Writing::All || self.held.words(span, words_a_cell) != self.wanted.words(span, words_a_cell)
    }
}

/// Cells that belong to no point are spare, and are written as 0.
pub fn whole_block(profile: &Profile, block: &Block, wanted: &Image) -> Request {
    let mut cells = Image::default();
    for &id in &block.points {
        let span = profile.point(id).span;
        cells.store(span.table, span.start, &wanted.words_or_zero(span, 1), Moment::ORIGIN);
    }
    profile.line.write_request(block.span, cells.words_or_zero(block.span, 1))
}

/// Joins adjacent spans into runs, one for each request. A run begins and ends with a span that must be written.
fn runs(line: &LineRules, spans: &BTreeSet<Span>, change: &Change) -> Vec<Span> {
    let mut runs: Vec<Span> = Vec::new();
    // How far the spans after the last run's start reach without a gap.
    let mut reach = None;
    for &span in spans {
        let is_adjacent = reach.is_some_and(|end| u32::from(span.start) <= end);
        let must_write = change.must_write(span);
        if must_write {
            match runs.last_mut() {
                Some(run) if is_adjacent && fits_one_request(line, run.join(span)) => *run = run.join(span),
                _ => runs.push(span),
            }
        }
        reach = if must_write || is_adjacent { Some(span.end()) } else { None };
    }
    runs
}

fn fits_one_request(line: &LineRules, span: Span) -> bool {
    line.write != WriteFunction::Single && span.count <= line.most_cells_written(span.table)
}
