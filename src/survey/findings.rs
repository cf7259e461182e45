//! What a reading says against its profile, and the profile's lines that would settle it.

use std::ops::RangeInclusive;
use std::time::Duration;

use indexmap::IndexMap;
use rust_decimal::prelude::ToPrimitive;
use serde::Serialize;

use crate::document::{Node, Source};
use crate::line::{ADAPTER_DELAY, LineError};
use crate::profile::{Block, Decoder, Image, PointId, Profile};
use crate::quantity::Value;
use crate::text::{Text, fit, list};

/// A float read in the wrong order is nearly always far outside this, in its own unit.
const PLAUSIBLE: RangeInclusive<f64> = 1e-6..=1e9;
/// The columns that a list of points' names may take in a sentence.
const NAMES_WIDTH: usize = 120;
/// The exceptions for a bad address and for bad data. On these the station splits a read by itself.
const SPLIT_ON: [u8; 2] = [2, 3];
/// The keys of a point that can make its value come out wrong.
const DECODING_KEYS: [&str; 8] = ["address", "type", "order", "unit", "scale", "min", "max", "case"];
/// A suggested wait is half as long again as the slowest reply, rounded up to this many milliseconds.
const WAIT_STEP_MS: u128 = 50;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum FindingKind {
    /// All of the block's points can be read, but not in one request.
    SplitBlock,
    MissingBlock,
    MissingPoints,
    WordOrder,
    UnknownValue,
    OutOfRange,
    Slow,
}

#[derive(Debug, Clone)]
pub struct Finding {
    pub kind: FindingKind,
    /// If not, the instrument works with this profile all the same.
    pub is_problem: bool,
    pub what: Text,
    pub points: Vec<String>,
    /// TOML: the lines to correct, or where the correction is known, the corrected ones.
    pub lines: String,
}

/// A table's header, and those of `keys` that the profile gives in it. Empty if the profile has no such table.
fn quote(profile: &Profile, path: &[&str], keys: &[&str]) -> String {
    try_to_quote(profile, path, keys).unwrap_or_default()
}

fn try_to_quote(profile: &Profile, path: &[&str], keys: &[&str]) -> Option<String> {
    let document = merged_sources(profile)?;
    let mut table = document.table().ok()?;
    let mut header = Vec::new();
    for key in path {
        table = table.get(key)?.table().ok()?;
        header.push(table.node.written_key());
    }
    let mut lines = vec![format!("[{}]", header.join("."))];
    for key in keys {
        if let Some(value) = table.get(key) {
            lines.push(format!("{key} = {value}"));
        }
    }
    Some(lines.join("\n"))
}

/// The profile's file, laid over the files that it extends.
fn merged_sources(profile: &Profile) -> Option<Node> {
    let (base, extensions) = profile.sources.split_last()?;
    let mut merged = Node::parse(&Source::new("", base)).ok()?;
    for text in extensions.iter().rev() {
        if let Ok(extension) = Node::parse(&Source::new("", text)) {
            merged.merge(extension);
        }
    }
    Some(merged)
}

/// About a block of which some read failed.
pub fn gap(profile: &Profile, block: &Block, why: &LineError, image: &Image) -> Finding {
    let mut missing = Vec::new();
    for &id in &block.points {
        let point = profile.point(id);
        if point.words(image).is_none() {
            missing.push(point.name.clone());
        }
    }
    let name = &block.name;
    let reason = match why {
        LineError::Refused(code) => profile.line.exception(*code),
        LineError::Garbled => text!("fault.noise"),
        LineError::WrongReply(misfit) => Text::of(misfit),
        _ => text!("fault.timeout"),
    };
    let lines = quote(profile, &["block", name], &["table", "first", "last"]);
    if missing.is_empty() {
        let station_copes = matches!(why, LineError::Refused(code) if SPLIT_ON.contains(code));
        let what = text!("survey.split_block", name = name, why = reason);
        return Finding { kind: FindingKind::SplitBlock, is_problem: !station_copes, what, points: missing, lines };
    }
    if missing.len() == block.points.len() {
        let what = text!("survey.missing_block", name = name, why = reason);
        return Finding { kind: FindingKind::MissingBlock, is_problem: true, what, points: missing, lines };
    }
    let names = fit(&list(&missing), NAMES_WIDTH);
    let what = text!("survey.missing_points", name = name, count = missing.len(), names = names, why = reason);
    Finding { kind: FindingKind::MissingPoints, is_problem: true, what, points: missing, lines }
}

/// What is wrong with one point's value.
struct Doubt {
    kind: FindingKind,
    what: Text,
    /// The line that would put it right in the profile, if that is known.
    correction: Option<String>,
}

impl Doubt {
    /// It names no point yet. `key` is the point's key in the profile.
    fn into_finding(self, profile: &Profile, key: &str) -> Finding {
        let path = ["point", key];
        let lines = match self.correction {
            Some(line) => format!("{}\n{line}", quote(profile, &path, &[])),
            None => quote(profile, &path, &DECODING_KEYS),
        };
        Finding { kind: self.kind, is_problem: true, what: self.what, points: Vec::new(), lines }
    }
}

/// About values that do not fit. All the repeats of a point that are wrong in one way share one finding.
pub fn values(profile: &Profile, image: &Image) -> Vec<Finding> {
    let mut findings = IndexMap::new();
    for id in profile.ordered() {
        let Some(doubt) = doubt_about(profile, id, image) else { continue };
        let point = profile.point(id);
        let finding =
            findings.entry((point.key(), doubt.kind)).or_insert_with(|| doubt.into_finding(profile, point.key()));
        finding.points.push(point.name.clone());
    }
    findings.into_values().map(mention_other_points).collect()
}

/// A finding's words are about its first point.
fn mention_other_points(mut finding: Finding) -> Finding {
    if finding.points.len() > 1 {
        let names = fit(&list(&finding.points[1..]), NAMES_WIDTH);
        finding.what = text!("survey.likewise", what = finding.what, names = names);
    }
    finding
}

fn doubt_about(profile: &Profile, id: PointId, image: &Image) -> Option<Doubt> {
    let decoder = Decoder::new(profile, image);
    let name = &profile.point(id).name;
    let value = decoder.value(id)?;
    if let Some((order, other)) = better_word_order(decoder, id, &value) {
        let what = text!("survey.word_order", name = name, value = value, other = other, order = order);
        return Some(Doubt { kind: FindingKind::WordOrder, what, correction: Some(format!("order = \"{order}\"")) });
    }
    if let Value::Unknown(code) = &value {
        let what = text!("survey.unknown_value", name = name, code = code);
        return Some(Doubt {
            kind: FindingKind::UnknownValue,
            what,
            correction: Some(format!("values.{code} = \"…\"")),
        });
    }
    let why = decoder.objection(id, &value)?;
    Some(Doubt { kind: FindingKind::OutOfRange, what: Text::each(|| format!("{name} {why}")), correction: None })
}

/// For a value that makes no sense: an order of its bytes in which it would, and the value in that order.
fn better_word_order(decoder: Decoder, id: PointId, value: &Value) -> Option<(&'static str, Value)> {
    if is_plausible(decoder, id, value) || matches!(value, Value::OverRange | Value::NoReading | Value::Name(_)) {
        return None;
    }
    // An integer is plausible in almost any order, so only a range with an end can tell the orders apart.
    let is_out_of_range = decoder.objection(id, value).is_some() && decoder.range(id).max.is_some();
    if !decoder.is_float(id) && !is_out_of_range {
        return None;
    }
    decoder.other_orders(id).into_iter().find(|(_, other)| is_plausible(decoder, id, other))
}

fn is_plausible(decoder: Decoder, id: PointId, value: &Value) -> bool {
    let Some(size) = size_in_own_unit(value) else { return false };
    PLAUSIBLE.contains(&size) && decoder.objection(id, value).is_none()
}

fn size_in_own_unit(value: &Value) -> Option<f64> {
    let number = value.number().or(value.bound())?;
    number.in_scale(number.scale())?.abs().to_f64()
}

/// About replies that take longer than the profile allows.
pub fn slowness(profile: &Profile, slowest: Duration) -> Option<Finding> {
    if slowest <= profile.line.first_byte + ADAPTER_DELAY {
        return None;
    }
    let took = slowest.as_millis();
    let suggested = (took * 3 / 2).next_multiple_of(WAIT_STEP_MS);
    Some(Finding {
        kind: FindingKind::Slow,
        is_problem: true,
        what: text!("survey.slow", took = took, allowed = profile.line.first_byte.as_millis()),
        points: Vec::new(),
        lines: format!("[line]\nfirst_byte = \"{suggested} ms\""),
    })
}
