//! Reading a plan, all of it, before anything is written to an instrument.

mod builder;
mod draft;
mod step;
mod step_keys;

use std::collections::HashSet;
use std::path::Path;

use self::builder::{Builder, Channels};
use super::Plan;
use super::error::Refusal;
use crate::document::{Diagnostic, Fields, Key, Keys, Node, Shape, Source, variant_names};
use crate::id::{Channel, InstrumentId};
use crate::profile::Instrument;

/// The embedded plans, by name.
pub const EXAMPLES: [(&str, &str); 3] = [
    ("hipot", include_str!("../../../config/plans/hipot.toml")),
    ("appliance", include_str!("../../../config/plans/appliance.toml")),
    ("windings", include_str!("../../../config/plans/windings.toml")),
];

pub const KEYS: Keys = Keys {
    section: "schema_plan",
    rows: &[
        Key::shared("format", Shape::Integer),
        Key::new("name", Shape::Value),
        Key::new("on_fail", Shape::Choice(variant_names::<AfterFailure>)),
        Key::new("options", Shape::Entries(&Shape::Entries(&Shape::Value))),
        Key::new("step", Shape::List(&Shape::OpenTable(&step_keys::KEYS))),
    ],
};

const MAX_STEPS: usize = 1000;

/// What a plan does after a step fails.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
enum AfterFailure {
    Stop,
    Continue,
}

impl Plan {
    /// The `device` of each step, once each, with the place where it is first named.
    pub fn devices(source: &Source) -> Result<Vec<Node>, Diagnostic> {
        let top = Node::parse(source)?;
        let mut devices = Vec::new();
        let mut seen = HashSet::new();
        for step in steps(top.table()?)? {
            let Some(device) = step.get("device") else { continue };
            if seen.insert(device.name().ok()) {
                devices.push(device.clone());
            }
        }
        Ok(devices)
    }

    pub fn parse(source: &Source, instruments: &[Instrument]) -> Result<Self, Diagnostic> {
        let top = Node::parse(source)?;
        // The format comes first, since a newer one may have keys that are not known here.
        top.table()?.check_format()?;
        let top = top.keyed(&KEYS)?;
        let after_failure = top.maybe("on_fail", Node::variant)?.unwrap_or(AfterFailure::Stop);
        let steps = steps(top)?;
        if steps.is_empty() {
            return Err(top.node.error(Refusal::NoSteps));
        }
        let mut builder = Builder::new(instruments, after_failure);
        for options in top.section("options")? {
            let device = Instrument::find(instruments, &options.key).map_err(|why| options.error(why))?;
            builder.add_options(device, options)?;
        }
        for (index, step) in steps.into_iter().enumerate() {
            let name = step.need("device")?;
            let device = Instrument::find(instruments, name.text()?).map_err(|why| name.error(why))?;
            builder.add_step(index + 1, device, step, Channels::AsListed)?;
        }
        Ok(Self {
            name: name(top, source)?,
            text: Some(source.text.clone()),
            stops_on_fail: after_failure == AfterFailure::Stop,
            cycles: builder.finish()?,
        })
    }

    /// The `[options]` tables of this plan's file that can have no effect.
    pub fn idle_keys(&self, source: &Source, instruments: &[Instrument]) -> Result<Vec<Diagnostic>, Diagnostic> {
        let top = Node::parse(source)?;
        let mut idle = Vec::new();
        let mut seen = HashSet::new();
        // Of two tables that name one instrument, the later is used.
        for options in top.table()?.section("options")?.into_iter().rev() {
            let device = Instrument::find(instruments, &options.key).map_err(|why| options.error(why))?;
            if !self.cycles.iter().any(|cycle| cycle.device == device) {
                idle.insert(0, options.invalid(text!("idle.no_step")));
            } else if !seen.insert(device) {
                idle.insert(0, options.invalid(text!("idle.later_options")));
            }
        }
        Ok(idle)
    }

    /// One step, from the keys and values that a plan would have, on each of `channels`.
    pub fn typed(
        instruments: &[Instrument],
        device: InstrumentId,
        channels: &[Channel],
        pairs: &[(String, String)],
    ) -> Result<Self, Diagnostic> {
        Self::typed_in_a_row(1, instruments, device, channels, pairs)
    }

    /// The same step so many `times`, one after another.
    pub fn typed_in_a_row(
        times: usize,
        instruments: &[Instrument],
        device: InstrumentId,
        channels: &[Channel],
        pairs: &[(String, String)],
    ) -> Result<Self, Diagnostic> {
        let node = Node::typed(pairs);
        let step = node.table()?;
        let mut builder = Builder::new(instruments, AfterFailure::Continue);
        for number in 1..=times {
            builder.add_step(number, device, step, Channels::These(channels))?;
        }
        Ok(Self { name: step.need("test")?.name()?, text: None, stops_on_fail: false, cycles: builder.finish()? })
    }
}

fn steps(top: Fields<'_>) -> Result<Vec<Fields<'_>>, Diagnostic> {
    let steps = top.each("step", Node::table)?;
    match steps.get(MAX_STEPS) {
        Some(extra) => Err(extra.node.error(Refusal::TooManySteps { most: MAX_STEPS })),
        None => Ok(steps),
    }
}

/// The `name` key, or else the name of the file.
fn name(top: Fields, source: &Source) -> Result<String, Diagnostic> {
    if let Some(name) = top.maybe("name", Node::text)?
        && !name.is_empty()
    {
        return Ok(name.to_owned());
    }
    let stem = Path::new(&*source.name).file_stem().unwrap_or_default();
    Ok(stem.to_string_lossy().into_owned())
}
