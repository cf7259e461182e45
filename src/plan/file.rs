//! Reading a plan, all of it, before anything is written to an instrument.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use super::{Basis, Cycle, End, Plan, Step, keys};
use crate::document::{Fields, Node, Source};
use crate::id::{Channel, InstrumentId};
use crate::profile::{Access, Constant, Image, Instrument, Layout, PointId, Profile, Setting, Test, Tester, encode};
use crate::quantity::{Limits, Measurement, Quantity, Value};
use crate::text::{Text, list};

/// The embedded plans, by name.
pub const EXAMPLES: [(&str, &str); 3] = [
    ("hipot", include_str!("../../config/plans/hipot.toml")),
    ("appliance", include_str!("../../config/plans/appliance.toml")),
    ("windings", include_str!("../../config/plans/windings.toml")),
];

const MAX_STEPS: usize = 1000;

impl Plan {
    /// The `device` of each step, once each, with the place where it is first named.
    pub fn devices(source: &Source) -> Result<Vec<Node>, Text> {
        let (top, mut devices) = (Node::parse(source)?, Vec::<Node>::new());
        let mut names = HashSet::new();
        for step in steps(top.table()?)? {
            devices.extend(step.get("device").filter(|device| names.insert(device.name().ok())).cloned());
        }
        Ok(devices)
    }

    pub fn parse(source: &Source, instruments: &[Instrument]) -> Result<Self, Text> {
        let top = Node::parse(source)?;
        top.table()?.check_format()?;
        let top = top.fields(&["format", "name", "on_fail", "options", "step"])?;
        let stops_on_fail =
            top.maybe("on_fail", |node| node.choice(&[("stop", true), ("continue", false)]))?.unwrap_or(true);
        let steps = steps(top)?;
        if steps.is_empty() {
            return Err(top.node.error(text!("plan.no_steps")));
        }
        let mut builder = Builder { instruments, stops_on_fail, options: BTreeMap::new(), cycles: Vec::new() };
        for node in top.section("options")? {
            let device = Instrument::find(instruments, &node.key).map_err(|why| node.error(why))?;
            let profile = &instruments[device].profile;
            let known = profile.tester.iter().flat_map(|tester| &tester.options).map(|&id| &profile.point(id).name);
            let options = node.fields(&known.collect::<Vec<_>>())?;
            // They are checked even if no step uses the instrument.
            for option in options.all() {
                Draft::new(profile).set_from(profile.find(&option.key)?, Some(option), "")?;
            }
            builder.options.insert(device, options);
        }
        for (index, step) in steps.into_iter().enumerate() {
            let device = step.need("device")?;
            builder.add(
                index + 1,
                Instrument::find(instruments, device.text()?).map_err(|why| device.error(why))?,
                step,
                None,
            )?;
        }
        let file_name = Path::new(&*source.name).file_stem().unwrap_or_default().to_string_lossy();
        let name = top.maybe("name", Node::text)?.filter(|name| !name.is_empty()).unwrap_or(&file_name).to_owned();
        Ok(Self { name, text: Some(source.text.clone()), stops_on_fail, cycles: builder.finish()? })
    }

    /// One step, from the keys and values that a plan would have, on each of `channels`.
    pub fn typed(
        instruments: &[Instrument],
        device: InstrumentId,
        channels: &[Channel],
        pairs: &[(String, String)],
    ) -> Result<Self, Text> {
        let node = Node::typed(pairs);
        let mut builder = Builder { instruments, stops_on_fail: false, options: BTreeMap::new(), cycles: Vec::new() };
        builder.add(1, device, node.table()?, Some(channels))?;
        let name = node.table()?.need("test")?.name()?;
        Ok(Self { name, text: None, stops_on_fail: false, cycles: builder.finish()? })
    }
}

fn steps(top: Fields<'_>) -> Result<Vec<Fields<'_>>, Text> {
    let steps = top.each("step", Node::table)?;
    match steps.get(MAX_STEPS) {
        Some(step) => Err(step.node.error(text!("plan.too_many_steps", most = MAX_STEPS))),
        None => Ok(steps),
    }
}

struct Builder<'a> {
    instruments: &'a [Instrument],
    stops_on_fail: bool,
    options: BTreeMap<InstrumentId, Fields<'a>>,
    cycles: Vec<Cycle>,
}

/// Settings as they are gathered, and the registers that they make.
struct Draft<'a> {
    profile: &'a Profile,
    image: Image,
    settings: Vec<Setting>,
}

impl<'a> Draft<'a> {
    fn new(profile: &'a Profile) -> Self {
        Self { profile, image: Image::default(), settings: Vec::new() }
    }

    fn set(&mut self, id: PointId, text: &str) -> Result<Value, Text> {
        let setting = encode::setting(self.profile, id, text, &mut self.image)?;
        self.settings.push(setting.clone());
        Ok(setting.value)
    }

    /// Sets a point from a key, or else to the profile's default.
    fn set_from(&mut self, id: PointId, node: Option<&Node>, default: &str) -> Result<Value, Text> {
        match node {
            Some(node) => self.set(id, node.text()?).map_err(|why| node.invalid(why)),
            None => self.set(id, default),
        }
    }

    fn set_all(&mut self, constants: &[Constant], slot: u16) -> Result<(), Text> {
        constants.iter().try_for_each(|constant| self.set_constant(constant, slot))
    }

    fn set_constant(&mut self, constant: &Constant, slot: u16) -> Result<(), Text> {
        self.set(constant.point(slot), &constant.text).map(drop)
    }
}

impl Builder<'_> {
    fn add(
        &mut self,
        number: usize,
        device: InstrumentId,
        step: Fields,
        channels: Option<&[Channel]>,
    ) -> Result<(), Text> {
        let profile = &*self.instruments[device].profile;
        let tester = profile
            .tester
            .as_ref()
            .ok_or_else(|| step.node.error(text!("plan.not_a_tester", model = profile.model)))?;
        let tests: Vec<_> = tester.tests.iter().map(|test| (test.name.as_str(), test)).collect();
        let test = step.need("test")?.choice(&tests)?;
        check_keys(step, tester, test)?;
        let mut group = Draft::new(profile);
        if let Some(id) = tester.group() {
            group.set_from(id, step.get("group"), profile.point(id).default().unwrap_or_default())?;
        }
        let slots = match (&tester.layout, channels) {
            (Layout::Channels(_), Some(channels)) => channels.iter().map(|channel| channel.number()).collect(),
            (Layout::Channels(count), None) => listed_channels(step.need("channels")?, *count)?,
            // Consecutive steps share a program while it has room.
            (Layout::Program { steps, .. }, _) => {
                let open = self
                    .cycles
                    .last()
                    .filter(|cycle| cycle.device == device)
                    .map_or(0, |cycle| cycle.steps.len() as u16);
                vec![open % steps + 1]
            }
            (Layout::Groups { .. }, _) => vec![1],
        };
        for slot in slots {
            let mut built = Step { number, ..build_step(profile, tester, test, slot, step)? };
            built.ends_on_fail = self.stops_on_fail && tester.on_fail.is_some();
            if tester.has_channels() || slot == 1 {
                let (channel, group) = (built.channel.unwrap_or(Channel::FIRST), group.settings.first().cloned());
                let (settings, steps) = (Vec::new(), Vec::new());
                self.cycles.push(Cycle {
                    device,
                    channel,
                    basis: Basis::Written,
                    group,
                    settings,
                    steps,
                    links_on: false,
                });
            }
            if let Some(cycle) = self.cycles.last_mut() {
                cycle.settings.extend(built.settings.iter().cloned());
                built.settings.splice(..0, cycle.group.clone());
                cycle.steps.push(built);
            }
        }
        Ok(())
    }

    /// Gives each cycle what its steps leave open, so that nothing is inherited from the last user.
    fn finish(mut self) -> Result<Vec<Cycle>, Text> {
        for cycle in &mut self.cycles {
            let profile = &*self.instruments[cycle.device].profile;
            let Some(tester) = &profile.tester else { continue };
            let mut shared = Draft::new(profile);
            for &id in &tester.options {
                let given = self.options.get(&cycle.device).and_then(|options| options.get(&profile.point(id).name));
                shared.set_from(id, given, profile.point(id).default().unwrap_or_default())?;
            }
            if let Some(on_fail) = &tester.on_fail {
                shared.set_constant(if self.stops_on_fail { &on_fail.stop } else { &on_fail.go_on }, 1)?;
            }
            shared.set_all(&tester.set, cycle.channel.number())?;
            cycle.steps.iter_mut().for_each(|step| step.settings.extend(shared.settings.iter().cloned()));
            if let Layout::Program { steps, empty, .. } = &tester.layout {
                (cycle.steps.len() as u16 + 1..=*steps).try_for_each(|slot| shared.set_all(empty, slot))?;
            }
            cycle.settings.extend(shared.settings);
            let written_whole = profile.blocks.iter().filter(|block| block.whole).flat_map(|block| &block.points);
            let unset = written_whole.filter(|&&id| !cycle.settings.iter().any(|setting| setting.point == id));
            let zeros = unset.filter(|&&id| profile.point(id).access == Access::Write);
            let zeros: Vec<_> = zeros.map(|&point| Setting { point, code: 0, value: Value::NoReading }).collect();
            cycle.settings.extend(zeros);
        }
        Ok(self.cycles)
    }
}

fn check_keys(step: Fields, tester: &Tester, test: &Test) -> Result<(), Text> {
    let mut allowed = keys(test);
    if let Some(node) = step.all().find(|node| End::of_key(&node.key).is_some() && !allowed.contains(&node.key)) {
        let measures = list(test.measures.iter().map(|(name, _)| name.name()));
        return Err(node.error(text!("plan.not_measured", key = node.key, test = test.name, measures = measures)));
    }
    let own =
        [("device", true), ("test", true), ("channels", tester.has_channels()), ("group", tester.group().is_some())];
    allowed.extend(own.into_iter().filter(|(_, has)| *has).map(|(key, _)| key.to_owned()));
    step.node.fields(&allowed).map(drop)
}

fn listed_channels(node: &Node, count: u16) -> Result<Vec<u16>, Text> {
    let mut channels = Vec::new();
    for item in node.items() {
        let channel = item.integer(1..=count).map_err(|_| item.invalid(text!("plan.want_channels", last = count)))?;
        if channels.contains(&channel) {
            return Err(item.error(text!("plan.channel_twice", n = channel)));
        }
        channels.push(channel);
    }
    if channels.is_empty() { Err(node.error(text!("plan.no_channels"))) } else { Ok(channels) }
}

fn build_step(profile: &Profile, tester: &Tester, test: &Test, slot: u16, fields: Fields) -> Result<Step, Text> {
    let mut draft = Draft::new(profile);
    draft.set_all(&test.select, slot)?;
    // Each limit that the instrument will hold, whether the plan or a default gives it.
    let mut held: BTreeMap<Measurement, Limits> = BTreeMap::new();
    for parameter in &test.parameters {
        let given = fields.get(&parameter.name);
        let default = match (given, &parameter.default) {
            (None, None) if parameter.optional => continue,
            (None, None) => return Err(fields.node.error(text!("plan.needs", test = test.name, key = parameter.name))),
            (_, default) => default.as_deref().unwrap_or_default(),
        };
        let value = draft.set_from(parameter.point.at(slot), given, default)?;
        if let Some(flag) = &parameter.enabled_by {
            draft.set_constant(if given.is_some() { &flag.on } else { &flag.off }, slot)?;
        }
        let is_in_use = given.is_some() || (parameter.enabled_by.is_none() && !parameter.zero_is_none);
        if let (Some((end, name)), Some(value), true) = (End::of_key(&parameter.name), value.number(), is_in_use) {
            end.set(held.entry(name).or_default(), value);
        }
    }
    if let Some(link) = &test.link {
        draft.set_constant(&link.off, 1)?;
    }
    let mut step = Step::new(profile, tester, test, slot, draft.settings, &draft.image);
    if step.duration.is_none() {
        let node = test.timed_by.last().and_then(|key| fields.get(key)).unwrap_or(fields.node);
        return Err(node.error(text!("plan.endless")));
    }
    for node in fields.all() {
        let Some((end, name)) = End::of_key(&node.key) else { continue };
        let scales = test
            .measures
            .iter()
            .filter(|(known, _)| *known == name)
            .flat_map(|(_, point)| profile.point(point.at(slot)).scales());
        let scale = scales
            .into_iter()
            .find(|scale| scale.unit == name.unit())
            .unwrap_or(crate::quantity::Scale::base(name.unit()));
        let parse = if end == End::Min { Quantity::parse_minimum_for } else { Quantity::parse_for };
        let limit = parse(node.text()?, scale).map_err(|why| node.invalid(why))?;
        if limit.base().is_sign_negative() {
            return Err(node.invalid(text!("plan.negative", text = limit)));
        }
        let is_none =
            test.parameters.iter().any(|known| known.name == node.key && known.zero_is_none) && limit.base().is_zero();
        if is_none {
            held.entry(name).or_default().max = None;
            continue;
        }
        end.set(step.limits.entry(name).or_default(), limit);
        end.set(held.entry(name).or_default(), limit);
    }
    for (name, limits) in held {
        if let Some((min, max)) = limits.min.zip(limits.max).filter(|(min, max)| min > max) {
            let [low, high] = ["min", "max"].map(|end| format!("{end}_{}", name.name()));
            let node = fields.get(&low).or(fields.get(&high)).unwrap_or(fields.node);
            return Err(node.error(text!("plan.min_above_max", low = low, min = min, high = high, max = max)));
        }
    }
    Ok(step)
}
