//! The `[tester]` table.

use std::time::Duration;

use super::commands::{RESET, START, STOP};
use super::error::ProfileError;
use super::references::{AUTO_REPEAT_KEYS, References};
use super::{keys, signs, test};
use crate::document::{Diagnostic, Fields, Key, Keys, Node, Shape, variant_names};
use crate::profile::Profile;
use crate::profile::command::{CommandId, Effect};
use crate::profile::point::PointId;
use crate::profile::roles::Meaning;
use crate::profile::tester::{Layout, Phase, Tester};
use crate::quantity::{Unit, Value};

pub const KEYS: Keys = Keys {
    section: "schema_tester",
    rows: &[
        Key::new("channels", Shape::Integer),
        Key::new("steps", Shape::Integer),
        Key::new("group", Shape::Value),
        Key::new("results", Shape::Integer),
        Key::new("current_step", Shape::Value),
        Key::new("empty", Shape::Entries(&Shape::Value)),
        Key::new("status", Shape::Value),
        Key::new("running", Shape::List(&Shape::Value)),
        Key::new("finished", Shape::List(&Shape::Value)),
        Key::new("ready", Shape::List(&Shape::Value)),
        Key::new("status_moves", Shape::Flag),
        Key::new("off_after", Shape::Value),
        Key::new("live_above", Shape::Entries(&Shape::Value)),
        Key::new("on_panel", Shape::Flag),
        Key::new("until_stopped", Shape::Flag),
        Key::new("fresh", Shape::Value),
        Key::new("unknown_is_off", Shape::Flag),
        Key::new("start_request", Shape::Flag),
        Key::new("verdict", Shape::Value),
        Key::new("overall", Shape::Value),
        Key::new("verdict_means", Shape::Entries(&Shape::Choice(variant_names::<Meaning>))),
        Key::new("ready_after_pass", Shape::Flag),
        Key::new("on_fail", Shape::Value),
        Key::new("options", Shape::List(&Shape::Value)),
        Key::new("set", Shape::Entries(&Shape::Value)),
        Key::new("before", Shape::List(&Shape::Value)),
        Key::new("after", Shape::List(&Shape::Value)),
        Key::new("expect", Shape::Entries(&Shape::Value)),
        Key::new("repeats", Shape::Entries(&Shape::Value)),
        Key::new("min_duration", Shape::Value),
        Key::new("time_tolerance", Shape::Value),
        Key::new("early_if_unchanged", Shape::Value),
        Key::new("discharge", Shape::Value),
        Key::new("discharge_once", Shape::Flag),
        Key::new("results_within", Shape::Value),
        Key::new("min_output", Shape::Value),
        Key::new("rest_before_start", Shape::Value),
        Key::new("start_within", Shape::Value),
        Key::new("overrun", Shape::Value),
        Key::new("status_poll", Shape::Value),
        Key::new("auto_repeat", Shape::Table(&AUTO_REPEAT_KEYS)),
        Key::new("endless", Shape::Value),
        keys::ASSUMED,
    ],
};

const MAX_SLOTS: u16 = 64;
const MAX_TESTS: usize = 64;

const DEFAULT_MIN_DURATION: f64 = 0.9;
const DEFAULT_TIME_TOLERANCE: f64 = 0.02;
const DEFAULT_RESULTS_WITHIN: Duration = Duration::from_secs(1);
const DEFAULT_MIN_OUTPUT: f64 = 0.8;
const DEFAULT_START_WITHIN: Duration = Duration::from_secs(2);
const DEFAULT_OVERRUN: Duration = Duration::from_secs(5);

/// A share of 0 % would let a test pass that lasted no time at all.
const LEAST_MIN_DURATION_PERCENT: u8 = 1;

/// How many channels the tester has. The commands need this before the rest of its table can be read.
pub fn channels(top: Fields) -> Result<u16, Diagnostic> {
    let Some(tester) = top.maybe("tester", Node::table)? else { return Ok(1) };
    Ok(tester.maybe("channels", slot_count)?.unwrap_or(1))
}

/// The tester, with the `[test]` tables under `top`.
pub fn read(profile: &Profile, node: &Node, top: Fields) -> Result<Tester, Diagnostic> {
    let fields = node.keyed(&KEYS)?;
    let start = needed_command(profile, node, START)?;
    let stop = needed_command(profile, node, STOP)?;
    let layout = layout(profile, fields)?;
    let names = References::new(profile).with_slots(layout.slots());
    let status = names.slots(fields.need("status")?)?;
    let phases = phases(names, fields, status.at(1))?;
    check_test_count(node, top)?;
    let mut tester = Tester {
        layout,
        status,
        phases,
        signs: signs::read(names, fields)?,
        on_panel: fields.flag("on_panel")?,
        until_stopped: fields.flag("until_stopped")?,
        fresh: fields.maybe("fresh", |node| names.counter(node))?,
        start,
        stops: stops(profile, stop),
        reset: profile.find_command(RESET).ok(),
        unknown_is_off: fields.flag("unknown_is_off")?,
        start_request: fields.flag("start_request")?,
        verdict: fields.maybe("verdict", |node| names.slots(node))?,
        overall: fields.maybe("overall", |node| names.with_slots(1).slots(node))?.map(|points| points.at(1)),
        verdict_means: Vec::new(),
        ready_after_pass: fields.flag("ready_after_pass")?,
        on_fail: fields.maybe("on_fail", |node| names.on_fail(node))?,
        options: fields.each("options", |node| names.point_with_default(node))?,
        set: fields.each_entry("set", |node| names.constant(node))?,
        before: fields.each("before", |node| names.harmless_command(node))?,
        after: fields.each("after", |node| names.harmless_command(node))?,
        expect: fields.each_entry("expect", |node| names.constant(node))?,
        repeats: fields.each_entry("repeats", |node| names.repeat(node))?,
        min_duration: share(fields, "min_duration", LEAST_MIN_DURATION_PERCENT)?.unwrap_or(DEFAULT_MIN_DURATION),
        time_tolerance: share(fields, "time_tolerance", 0)?.unwrap_or(DEFAULT_TIME_TOLERANCE),
        early_if_unchanged: fields.maybe("early_if_unchanged", Node::duration)?,
        discharge: fields.maybe("discharge", Node::duration)?.unwrap_or_default(),
        discharge_once: fields.flag("discharge_once")?,
        results_within: fields.maybe("results_within", Node::duration)?.unwrap_or(DEFAULT_RESULTS_WITHIN),
        min_output: share(fields, "min_output", 0)?.unwrap_or(DEFAULT_MIN_OUTPUT),
        rest_before_start: fields.maybe("rest_before_start", Node::duration)?.unwrap_or_default(),
        start_within: fields.maybe("start_within", Node::duration)?.unwrap_or(DEFAULT_START_WITHIN),
        overrun: fields.maybe("overrun", Node::duration)?.unwrap_or(DEFAULT_OVERRUN),
        status_poll: fields.maybe("status_poll", Node::duration)?,
        auto_repeat: fields.maybe("auto_repeat", |node| names.auto_repeat(node))?,
        endless: fields.maybe("endless", Node::duration)?,
        tests: Vec::new(),
    };
    judge_each_channel(names, fields, &mut tester);
    add_meanings(names, fields, &mut tester)?;
    signs::check(profile, &tester, fields)?;
    // Without either, a step beyond the plan could run and fail unseen.
    if fields.get("steps").is_some() && !(tester.on_panel && tester.shows_steps()) {
        fields.need("empty")?;
    }
    tester.tests = top.each_entry("test", |node| test::read(profile, names, &tester, node))?;
    if !tester.on_panel {
        add_saves(profile, &mut tester);
    }
    Ok(tester)
}

fn add_meanings(names: References, fields: Fields, tester: &mut Tester) -> Result<(), Diagnostic> {
    let mut verdicts = Vec::from_iter(tester.overall);
    verdicts.extend(tester.verdict.as_ref().map(|points| points.at(1)));
    tester.verdict_means = fields.each_entry("verdict_means", |node| names.meaning(node, &verdicts))?;
    for node in ["verdict", "overall"].into_iter().filter_map(|key| fields.get(key)) {
        names.check_verdict(node, &tester.verdict_means)?;
    }
    // In a status that is also the verdict, a name for ready or running is no failure.
    if verdicts.contains(&tester.status.at(1)) {
        for (value, phase) in &tester.phases {
            if *phase != Phase::Finished && Meaning::of(value, &tester.verdict_means) == Meaning::Fail {
                // What the profile states comes earlier in the list, and so still counts.
                tester.verdict_means.push((value.clone(), Meaning::Untested));
            }
        }
    }
    Ok(())
}

/// Settings that wait for their block's `save` read back as right, while the test would run with the old ones.
fn add_saves(profile: &Profile, tester: &mut Tester) {
    let written = tester.written_points();
    for block in &profile.blocks {
        if let Some(save) = block.save
            && block.points.iter().any(|id| written.contains(id))
            && !tester.before.contains(&save)
        {
            tester.before.push(save);
        }
    }
}

/// A channel's test is its whole program, so an `overall` with `{n}` is the verdict on each channel.
fn judge_each_channel(names: References, fields: Fields, tester: &mut Tester) {
    if tester.has_channels()
        && tester.verdict.is_none()
        && let Some(overall) = fields.get("overall")
        && let Ok(verdicts) = names.slots(overall)
        && verdicts.at(1) != verdicts.at(tester.slots())
    {
        tester.verdict = Some(verdicts);
        tester.overall = None;
    }
}

fn needed_command(profile: &Profile, tester: &Node, name: &str) -> Result<CommandId, Diagnostic> {
    profile.find_command(name).map_err(|_| tester.missing(&format!("[command.{name}]")))
}

/// The command named `stop`, then each other that says that it stops.
fn stops(profile: &Profile, stop: CommandId) -> Vec<CommandId> {
    let mut stops = vec![stop];
    for (index, command) in profile.commands.iter().enumerate() {
        if command.effect == Effect::Stops && CommandId(index) != stop {
            stops.push(CommandId(index));
        }
    }
    stops
}

fn slot_count(node: &Node) -> Result<u16, Diagnostic> {
    node.integer(1..=MAX_SLOTS)
}

fn layout(profile: &Profile, tester: Fields) -> Result<Layout, Diagnostic> {
    let names = References::new(profile);
    let channels = tester.maybe("channels", slot_count)?;
    let steps = tester.maybe("steps", slot_count)?;
    let results = tester.maybe("results", slot_count)?;
    let has_groups = results.is_some() || tester.get("group").is_some();
    match (channels, steps) {
        (Some(channels), None) if !has_groups => Ok(Layout::Channels(channels)),
        (None, Some(steps)) if !has_groups => {
            let current = tester.maybe("current_step", |node| names.point(node))?;
            let empty = tester.each_entry("empty", |node| names.with_slots(steps).constant(node))?;
            Ok(Layout::Program { steps, current, empty })
        }
        (None, None) => {
            let group = tester.maybe("group", |node| names.point_with_default(node))?;
            Ok(Layout::Groups { group, results: results.unwrap_or(1) })
        }
        _ => Err(tester.node.error(ProfileError::MixedLayouts)),
    }
}

/// The values of the status point, each with its phase. Running comes first, so it wins if a value is listed twice.
fn phases(names: References, tester: Fields, status: PointId) -> Result<Vec<(Value, Phase)>, Diagnostic> {
    if tester.flag("status_moves")? {
        names.counter(tester.need("status")?)?;
        return Ok(Vec::new());
    }
    tester.need("running")?;
    if !tester.flag("until_stopped")? {
        if tester.get("finished").is_none()
            && let Some(ready) = tester.get("ready")
        {
            return Err(ready.error(ProfileError::OnlyReady { ready: ready.to_string() }));
        }
        tester.need("finished")?;
    } else if tester.get("finished").is_none() {
        tester.need("ready")?;
    }
    let mut phases = Vec::new();
    for (key, phase) in [("running", Phase::Running), ("finished", Phase::Finished), ("ready", Phase::Ready)] {
        for setting in tester.each(key, |node| names.value_of(status, node))? {
            phases.push((setting.value, phase));
        }
    }
    Ok(phases)
}

fn check_test_count(tester: &Node, top: Fields) -> Result<(), Diagnostic> {
    let tests = top.section("test")?;
    if let Some(extra) = tests.get(MAX_TESTS) {
        return Err(extra.error(ProfileError::TooMany { tables: "[test]", most: MAX_TESTS }));
    }
    if tests.is_empty() {
        return Err(tester.missing("[test]"));
    }
    Ok(())
}

/// A percentage from `least` to 100, as a fraction of 1.
fn share(tester: Fields, key: &str, least: u8) -> Result<Option<f64>, Diagnostic> {
    let Some(node) = tester.get(key) else { return Ok(None) };
    let percent = node.quantity(Unit::Percent)?.to_f64();
    if !(f64::from(least)..=100.0).contains(&percent) {
        return Err(node.invalid(ProfileError::NotAShare { least }));
    }
    Ok(Some(percent / 100.0))
}
