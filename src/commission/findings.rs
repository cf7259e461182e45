//! What a reading says against its profile, and the profile's lines that would settle it.

use std::ops::RangeInclusive;
use std::time::Duration;

use indexmap::IndexMap;
use rust_decimal::prelude::ToPrimitive;

use crate::document::{Node, Source};
use crate::line::LineError;
use crate::profile::{Block, Decoder, Image, PointId, Profile};
use crate::quantity::Value;
use crate::text::{Text, fit, list};

/// A float read in the wrong order is nearly always far outside this, in its own unit.
const PLAUSIBLE: RangeInclusive<f64> = 1e-6..=1e9;

#[derive(Debug, Clone)]
pub struct Finding {
    /// Its name in JSON.
    pub kind: &'static str,
    /// If not, the instrument works with this profile all the same.
    pub is_problem: bool,
    pub what: Text,
    pub points: Vec<String>,
    /// TOML: the lines to correct, or where the correction is known, the corrected ones.
    pub lines: String,
}

/// A table's header, and those of `keys` that the profile gives in it.
fn quote(profile: &Profile, path: &[&str], keys: &[&str]) -> String {
    let quote = || {
        let mut nodes = profile.sources.iter().rev().map(|text| Node::parse(&Source::new("", text)).ok());
        let mut merged = nodes.next()??;
        nodes.flatten().for_each(|node| merged.merge(node));
        let (mut table, mut header) = (merged.table().ok()?, Vec::new());
        for key in path {
            table = table.get(key)?.table().ok()?;
            header.push(table.node.written_key());
        }
        let lines = keys.iter().filter_map(|key| Some(format!("\n{key} = {}", table.get(key)?)));
        Some(format!("[{}]{}", header.join("."), lines.collect::<String>()))
    };
    quote().unwrap_or_default()
}

/// About a block of which some read failed.
pub fn gap(profile: &Profile, block: &Block, why: &LineError, image: &Image) -> Finding {
    let unread = block.points.iter().map(|&id| profile.point(id)).filter(|point| point.words(image).is_none());
    let points: Vec<String> = unread.map(|point| point.name.clone()).collect();
    let (name, names) = (&block.name, fit(&list(&points), 120));
    let reason = match why {
        LineError::Refused(code) => profile.line.exception(*code),
        LineError::Garbled => text!("fault.noise"),
        _ => text!("fault.timeout"),
    };
    let (kind, what) = match points.len() {
        0 => ("split_block", text!("commission.split_block", name = name, why = reason)),
        all if all == block.points.len() => {
            ("missing_block", text!("commission.missing_block", name = name, why = reason))
        }
        count => (
            "missing_points",
            text!("commission.missing_points", name = name, count = count, names = names, why = reason),
        ),
    };
    // The station splits a read by itself, but only on these exceptions.
    let is_problem = !points.is_empty() || !matches!(why, LineError::Refused(2 | 3));
    Finding { kind, is_problem, what, points, lines: quote(profile, &["block", name], &["table", "first", "last"]) }
}

/// One finding for all the repeats of a point that are wrong in one way.
pub fn values(profile: &Profile, image: &Image) -> Vec<Finding> {
    let mut findings = IndexMap::<_, Finding>::new();
    for id in profile.ordered() {
        let Some(value) = Decoder::new(profile, image).value(id) else { continue };
        let Some((kind, what, change)) = objection(profile, id, &value, image) else { continue };
        let point = profile.point(id);
        let first = || {
            let path = ["point", point.key()];
            let lines = match change {
                Some(line) => format!("{}\n{line}", quote(profile, &path, &[])),
                None => quote(profile, &path, &["address", "type", "order", "unit", "scale", "min", "max", "case"]),
            };
            Finding { kind, is_problem: true, what, points: Vec::new(), lines }
        };
        findings.entry((point.key(), kind)).or_insert_with(first).points.push(point.name.clone());
    }
    let with_others = |mut finding: Finding| {
        if let [_, others @ ..] = &finding.points[..]
            && !others.is_empty()
        {
            finding.what = text!("commission.likewise", what = finding.what, names = fit(&list(others), 120));
        }
        finding
    };
    findings.into_values().map(with_others).collect()
}

/// The kind, the words, and the corrected line if one is known.
fn objection(
    profile: &Profile,
    id: PointId,
    value: &Value,
    image: &Image,
) -> Option<(&'static str, Text, Option<String>)> {
    let point = profile.point(id);
    let is_plausible = |value: &Value| {
        let size = value.number().and_then(|number| number.in_scale(number.scale())?.abs().to_f64());
        size.is_some_and(|size| PLAUSIBLE.contains(&size))
            && Decoder::new(profile, image).objection(id, value).is_none()
    };
    if !is_plausible(value)
        && !matches!(value, Value::OverRange | Value::NoReading | Value::Name(_))
        && let Some((order, other)) =
            Decoder::new(profile, image).other_orders(id).into_iter().find(|(_, other)| is_plausible(other))
    {
        let what = text!("commission.word_order", name = point.name, value = value, other = other, order = order);
        return Some(("word_order", what, Some(format!("order = \"{order}\""))));
    }
    if let Value::Unknown(code) = value {
        let what = text!("commission.unknown_value", name = point.name, code = code);
        return Some(("unknown_value", what, Some(format!("values.{code} = \"…\""))));
    }
    let why = Decoder::new(profile, image).objection(id, value)?;
    Some(("out_of_range", Text::each(|| format!("{} {why}", point.name)), None))
}

pub fn slowness(profile: &Profile, slowest: Duration) -> Option<Finding> {
    let (took, allowed) = (slowest.as_millis(), profile.line.first_byte.as_millis());
    (slowest > profile.line.first_byte + crate::line::ADAPTER_DELAY).then(|| Finding {
        kind: "slow",
        is_problem: true,
        what: text!("commission.slow", took = took, allowed = allowed),
        points: Vec::new(),
        lines: format!("[line]\nfirst_byte = \"{} ms\"", (took * 3 / 2).next_multiple_of(50)),
    })
}
