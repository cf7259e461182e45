//! What a profile says that no amount of reading can confirm.

use super::Report;
use crate::profile::{Access, Decoder, Effect, PointId, Profile, Tester};
use crate::text::{Text, list};

/// A fact, or several of one kind.
#[derive(Debug)]
pub struct Unconfirmed {
    /// For programs. It is the same in every language.
    pub kind: &'static str,
    pub what: Text,
    /// The points or commands that it is about, as the profile names them.
    pub names: Vec<String>,
}

impl Unconfirmed {
    fn new(kind: &'static str, what: Text) -> Self {
        Self { kind, what, names: Vec::new() }
    }

    /// `None` if there are no names.
    fn about(kind: &'static str, names: Vec<String>) -> Option<Self> {
        if names.is_empty() {
            return None;
        }
        Some(Self { kind, what: text!(&format!("unconfirmed.{kind}"), names = list(&names)), names })
    }
}

pub fn unconfirmed(profile: &Profile, report: &Report) -> Vec<Unconfirmed> {
    let mut facts = Vec::new();
    if let Some(tester) = &profile.tester {
        facts.push(Unconfirmed::new("start_and_stop", text!("unconfirmed.start_and_stop")));
        facts.extend(Unconfirmed::about("status", keys(profile, &tester.status_points())));
        facts.extend(Unconfirmed::about("verdicts", keys(profile, &verdicts(tester))));
        facts.extend(results(profile, tester, report));
        facts.push(Unconfirmed::new("timing", text!("unconfirmed.timing")));
    }
    if profile.points.iter().any(|point| point.access != Access::ReadOnly) {
        facts.push(Unconfirmed::new("writes", text!("unconfirmed.writes")));
    }
    facts.extend(Unconfirmed::about("commands", other_commands(profile)));
    if !profile.assumptions.is_empty() {
        facts
            .push(Unconfirmed::new("assumptions", text!("unconfirmed.assumptions", count = profile.assumptions.len())));
    }
    facts
}

fn verdicts(tester: &Tester) -> Vec<PointId> {
    let mut points = Vec::from_iter(tester.overall);
    points.extend(tester.verdict.as_ref().map(|verdict| verdict.at(1)));
    points
}

/// Zero is the same in every word order and scale. Any other reading may show a wrong order, but not a wrong scale.
fn results(profile: &Profile, tester: &Tester, report: &Report) -> Vec<Unconfirmed> {
    let mut points = Vec::new();
    for (_, slots) in tester.tests.iter().flat_map(|test| &test.measures) {
        points.extend((1..=tester.slots()).map(|slot| slots.at(slot)));
    }
    let mut empty = keys(profile, &points);
    points.retain(|&id| has_a_reading(profile, report, id));
    let read = keys(profile, &points);
    empty.retain(|key| !read.contains(key));
    [Unconfirmed::about("empty_results", empty), Unconfirmed::about("scales", read)].into_iter().flatten().collect()
}

fn has_a_reading(profile: &Profile, report: &Report, id: PointId) -> bool {
    let is_zero = profile.point(id).code(&report.image) == Some(0);
    !is_zero && Decoder::new(profile, &report.image).number(id).is_some()
}

/// All but a tester's start and stops.
fn other_commands(profile: &Profile) -> Vec<String> {
    let mut names = Vec::new();
    for command in &profile.commands {
        let is_start_or_stop = profile.tester.as_ref().is_some_and(|tester| {
            command.effect == Effect::Stops || profile.command(tester.start).name == command.name
        });
        if !is_start_or_stop {
            names.push(command.name.clone());
        }
    }
    names
}

/// The names of points with their `{n}`, once each.
fn keys(profile: &Profile, points: &[PointId]) -> Vec<String> {
    let mut keys: Vec<String> = Vec::new();
    for &id in points {
        let key = profile.point(id).key();
        if keys.iter().all(|known| known != key) {
            keys.push(key.to_owned());
        }
    }
    keys
}
