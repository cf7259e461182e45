//! The idle keys of `[point]` tables.

use super::{Findings, Idle};
use crate::document::{Diagnostic, Fields, Node};
use crate::profile::Profile;
use crate::profile::load::units;
use crate::profile::number::{ByteOrder, Case, Kind};
use crate::profile::point::{Access, Point, Spec, numbered};

/// The keys that a case takes from its point.
const SCALING: [&str; 5] = ["unit", "scale", "offset", "min", "max"];
const PICKING: [&str; 3] = ["case", "by_bits", "by_point"];

pub fn look(profile: &Profile, top: Fields, findings: &mut Findings) -> Result<(), Diagnostic> {
    for node in top.section("point")? {
        let table = node.table()?;
        let first = table.maybe("first", |node| node.integer(0..=u32::MAX))?.unwrap_or(1);
        let Some(&id) = profile.by_name.get(&numbered(&node.key, first)) else { continue };
        let point = profile.point(id);
        look_at_repeats(point, table, findings);
        look_at_layout(point, table, findings);
        look_at_codes(point, table, findings)?;
        look_at_bound(point, table, findings)?;
        look_at_units(table, findings)?;
        match point.spec.kind {
            Kind::Text(_) => {
                findings.add_keys(table, &["values"], Idle::InThisType);
                look_at_no_number(table, findings);
            }
            _ if !point.spec.choices.is_empty() => look_at_choices(&point.spec, table, findings),
            Kind::Bit => look_at_no_number(table, findings),
            _ => look_at_cases(profile, point, table, findings)?,
        }
    }
    Ok(())
}

fn look_at_repeats(point: &Point, table: Fields, findings: &mut Findings) {
    if table.get("repeat").is_none() {
        findings.add_keys(table, &["stride"], Idle::Without("repeat"));
    }
    if table.get("write").is_none() && point.access == Access::ReadOnly {
        findings.add_keys(table, &["write_repeat"], Idle::Without("write"));
    }
    let selector = table.get("by_point").map(Node::to_string).unwrap_or_default();
    let bound = table.get("bound").map(Node::to_string).unwrap_or_default();
    let names = [&point.spec.key, &point.spec.label.en, &point.spec.label.zh, &selector, &bound];
    if !names.iter().any(|name| name.contains("{n}")) {
        findings.add_keys(table, &["first"], Idle::Without("{n}"));
    }
}

fn look_at_layout(point: &Point, table: Fields, findings: &mut Findings) {
    if !matches!(point.spec.kind, Kind::Text(_)) {
        findings.add_keys(table, &["length", "per_register"], Idle::Without("type = \"text\""));
    }
    if point.span.table.holds_bits() {
        findings.add_keys(table, &["order", "bits"], Idle::InThisType);
    } else if point.spec.kind.cells() == 1 && point.spec.order == ByteOrder::Cdab {
        findings.add_keys(table, &["order"], Idle::InThisType);
    }
}

fn look_at_codes(point: &Point, table: Fields, findings: &mut Findings) -> Result<(), Diagnostic> {
    let spec = &point.spec;
    if matches!(spec.kind, Kind::Text(_)) {
        return Ok(());
    }
    let room = room(point);
    if spec.choices.iter().any(|choice| !fits(choice.code.into(), room)) {
        findings.add_keys(table, &["values"], Idle::NoRoom(room));
    }
    if spec.choices.iter().any(|choice| spec.means_no_reading(choice.code)) {
        findings.add_keys(table, &["no_reading"], Idle::AlsoListedIn("values"));
    }
    if matches!(spec.kind, Kind::Float(_)) {
        return Ok(());
    }
    let marks = table.each("no_reading", |node| node.integer(i128::MIN..=i128::MAX))?;
    if marks.into_iter().any(|mark| !fits(mark, room)) {
        findings.add_keys(table, &["no_reading"], Idle::NoRoom(room));
    }
    Ok(())
}

fn look_at_units(table: Fields, findings: &mut Findings) -> Result<(), Diagnostic> {
    for keys in table.each("case", Node::table)?.into_iter().chain([table]) {
        if let Some(node) = keys.get("unit")
            && let Some(taken) = units::misread(node)
        {
            findings.add(node, Idle::MisreadUnit { written: node.text()?.to_owned(), taken });
        }
    }
    Ok(())
}

fn look_at_bound(point: &Point, table: Fields, findings: &mut Findings) -> Result<(), Diagnostic> {
    let Some(marks) = &point.marks else { return Ok(()) };
    let bound = table.need("bound")?.table()?;
    if point.qualifier.is_some() {
        findings.add_keys(bound, &["by_bits"], Idle::Beside("by_point"));
    }
    for (mark, codes) in &marks.codes {
        if let Some(counted) = marks.of(*codes.start())
            && counted != *mark
        {
            findings.add_keys(bound, &[mark.into()], Idle::AlsoListedIn(counted.into()));
        }
    }
    Ok(())
}

/// How many bits its code has.
fn room(point: &Point) -> u32 {
    if point.span.table.holds_bits() { 1 } else { point.spec.bits.count }
}

fn fits(number: i128, bits: u32) -> bool {
    (-(1 << (bits - 1))..1 << bits).contains(&number)
}

fn look_at_no_number(table: Fields, findings: &mut Findings) {
    findings.add_keys(table, &SCALING, Idle::InThisType);
    findings.add_keys(table, &PICKING, Idle::InThisType);
}

/// A listed value is not scaled, but it is held to the range.
fn look_at_choices(spec: &Spec, table: Fields, findings: &mut Findings) {
    findings.add_keys(table, &["scale", "offset"], Idle::Beside("values"));
    let mut numbers = spec.choices.iter().filter_map(|choice| choice.value.number());
    if !numbers.any(|number| spec.cases.iter().any(|case| case.scale.unit == number.unit())) {
        findings.add_keys(table, &["unit", "min", "max"], Idle::InAnotherUnit);
        findings.add_keys(table, &PICKING, Idle::Beside("values"));
    }
}

fn look_at_cases(profile: &Profile, point: &Point, table: Fields, findings: &mut Findings) -> Result<(), Diagnostic> {
    let cases = table.each("case", Node::table)?;
    if cases.is_empty() {
        findings.add_keys(table, &["by_bits", "by_point"], Idle::Without("case"));
        return Ok(());
    }
    if point.selector.is_some() {
        findings.add_keys(table, &["by_bits"], Idle::Beside("by_point"));
    }
    for key in SCALING {
        if cases.iter().all(|case| case.get(key).is_some()) {
            findings.add_keys(table, &[key], Idle::GivenByEveryCase);
        }
    }
    let picking_bits = match (point.selector, point.spec.by_bits) {
        (Some(selector), _) => room(profile.point(selector)),
        (None, Some(bits)) => bits.count,
        (None, None) => room(point),
    };
    for (index, &case) in cases.iter().enumerate() {
        if case.get("when").is_some() {
            findings.add_keys(case, &["from", "to"], Idle::Beside("when"));
        }
        if !can_be_chosen(&point.spec.cases[index], &point.spec.cases[..index], picking_bits) {
            findings.add(case.node, Idle::NeverChosen(index + 1));
        }
    }
    Ok(())
}

/// If any code picks a case, one does that begins a range of its own or comes just after an earlier case's.
fn can_be_chosen(case: &Case, earlier: &[Case], picking_bits: u32) -> bool {
    let own_starts = case.when.iter().map(|codes| *codes.start());
    let after_earlier = earlier.iter().flat_map(|case| &case.when).map(|codes| codes.end().saturating_add(1));
    for code in own_starts.chain(after_earlier) {
        if fits(code.into(), picking_bits) && case.applies_to(code) && !earlier.iter().any(|it| it.applies_to(code)) {
            return true;
        }
    }
    false
}
