//! Changing an instrument's settings, and sending its commands.

use std::time::Instant;

use crossterm::event::KeyEvent;

use super::form::{Field, Form};
use super::{Content, Dialog};
use crate::id::InstrumentId;
use crate::profile::{Access, Command, Constant, Decoder, Effect as Reach, Image, Layout, PointId, encode};
use crate::record::Stamp;
use crate::station::Device;
use crate::text::list;
use crate::tui::paint::{span, theme, wrap};
use crate::tui::view::{Effect, View};
use crate::tui::world::World;

/// The key of a step's first field. No point can have this name.
const TEST: &str = "=test";

#[derive(Debug, Clone)]
pub enum Errand {
    Write { device: InstrumentId, values: Vec<(String, String)> },
    Command { device: InstrumentId, name: String },
}

/// A form whose keys are the names of points.
#[derive(Debug, Clone)]
pub struct Edit {
    device: InstrumentId,
    /// The step of a program that it edits; with none, it edits one point.
    slot: Option<u16>,
    pub form: Form,
}

/// The settings that make a step run this test, or with none, leave it empty.
fn selection<'a>(device: &'a Device, test: &str) -> &'a [Constant] {
    let tester = device.tester();
    match (
        tester.and_then(|tester| tester.tests.iter().find(|known| known.name == test)),
        tester.map(|tester| &tester.layout),
    ) {
        (Some(test), _) => &test.select,
        (None, Some(Layout::Program { empty, .. })) => empty,
        (None, _) => &[],
    }
}

fn step_form(device: &Device, slot: u16, name: &str) -> Form {
    let profile = device.profile();
    let tests = device.tester().map_or(&[][..], |tester| &tester.tests);
    let options = tests
        .iter()
        .map(|test| (test.name.clone(), test.label.to_string()))
        .chain([(String::new(), tr!("pane.empty"))]);
    let mut image = Image::default();
    selection(device, name)
        .iter()
        .for_each(|constant| drop(encode::setting(profile, constant.point(slot), &constant.text, &mut image)));
    // Another test's numbers are in other units, so they are never carried over.
    let is_stored = Decoder::new(profile, &device.image).holds(selection(device, name), slot);
    let field = |parameter: &crate::profile::Parameter| {
        let id = parameter.point.at(slot);
        let default = parameter
            .default
            .as_ref()
            .and_then(|default| encode::setting(profile, id, default, &mut image.clone()).ok());
        let value = Field::shown(profile, id, &device.image)
            .filter(|_| is_stored)
            .or(default.map(|default| profile.point(id).show(&default.value)));
        Field::point(
            &profile.point(id).name,
            profile.point(id).label(),
            (profile, id),
            &image,
            &value.unwrap_or_default(),
        )
    };
    let parameters = tests.iter().filter(|test| test.name == name).flat_map(|test| &test.parameters).map(field);
    Form::new([Field::choice(TEST, tr!("pane.test"), options.collect(), name)].into_iter().chain(parameters))
}

impl Edit {
    pub fn point(device: InstrumentId, id: PointId, view: &mut View, world: &World) -> Option<Effect> {
        let (profile, image) = (world.device(device).profile(), &world.device(device).image);
        let point = profile.point(id);
        if point.access == Access::ReadOnly {
            return Some(Effect::Say(Err(tr!("profile.read_only", name = point.label()))));
        }
        let field = Field::point(
            &point.name,
            point.label(),
            (profile, id),
            image,
            &Field::shown(profile, id, image).unwrap_or_default(),
        );
        view.dialog = Some(Dialog::Edit(Self { device, slot: None, form: Form::new([field]) }));
        None
    }

    pub fn step(device: InstrumentId, slot: u16, world: &World) -> Dialog {
        let state = world.device(device);
        let test = Decoder::new(state.profile(), &state.image).selected_test(slot).map_or("", |test| &test.name);
        Dialog::Edit(Self { device, slot: Some(slot), form: step_form(state, slot, test) })
    }

    pub(super) fn adjust(&mut self, key: KeyEvent, world: &World) {
        if let (true, Some(slot), 0) = (self.form.press(key), self.slot, self.form.focus) {
            self.form = step_form(world.device(self.device), slot, self.form.get(TEST));
        }
    }

    /// Checks every field here, so that a mistake can be mended without typing the rest again.
    pub(super) fn errand(&self, world: &World) -> Result<Errand, String> {
        let device = world.device(self.device);
        let profile = device.profile();
        let chosen = self.slot.iter().flat_map(|&slot| {
            selection(device, self.form.get(TEST))
                .iter()
                .map(move |constant| (profile.point(constant.point(slot)).name.clone(), constant.text.clone()))
        });
        let typed = self
            .form
            .fields
            .iter()
            .filter(|field| field.key != TEST)
            .map(|field| (field.key.clone(), field.value().to_owned()));
        let values: Vec<(String, String)> = chosen.chain(typed).collect();
        let mut image = (*device.image).clone();
        for (name, text) in &values {
            let id = profile.find(name).map_err(|why| why.to_string())?;
            let label = profile.point(id).label();
            encode::setting(profile, id, text, &mut image).map_err(|why| match text.is_empty() {
                true => tr!("dialog.needs_value", name = label),
                false => format!("{label}: {why}"),
            })?;
        }
        Ok(Errand::Write { device: self.device, values })
    }

    pub(super) fn content(&self, world: &World, columns: u16) -> Content {
        let title = tr!("dialog.edit", model = world.device(self.device).instrument.title());
        Content { title, lines: self.form.lines(columns), border: theme::ACCENT }
    }
}

/// The commands that may be picked. A start is a test, and a stop has its key.
pub fn commands(device: &Device) -> impl Iterator<Item = &Command> {
    device.profile().commands.iter().filter(|command| command.effect != Reach::Energizes)
}

pub(super) fn command(device: InstrumentId, at: usize, view: &mut View, world: &World) -> Option<Effect> {
    Errand::Command { device, name: commands(world.device(device)).nth(at)?.name.clone() }.send(view, world)
}

impl Errand {
    /// Sends it, or asks first if the profile says to.
    pub(super) fn send(self, view: &mut View, world: &World) -> Option<Effect> {
        let needs_confirming = match &self {
            Self::Write { device, values } => {
                let profile = world.device(*device).profile();
                let spans: Vec<_> =
                    values.iter().filter_map(|(name, _)| Some(profile.point(profile.find(name).ok()?).span)).collect();
                profile
                    .points
                    .iter()
                    .any(|point| point.access == Access::Confirm && spans.iter().any(|span| span.overlaps(point.span)))
            }
            Self::Command { device, name } => world
                .device(*device)
                .profile()
                .command_named(name)
                .is_some_and(|command| command.effect == Reach::Confirm),
        };
        if needs_confirming {
            view.dialog = Some(Dialog::Confirm(self, Instant::now()));
            return None;
        }
        Some(Effect::Send { errand: self, confirmed: false })
    }

    pub(super) fn question(&self, world: &World, columns: u16) -> Content {
        let (Self::Write { device, .. } | Self::Command { device, .. }) = self;
        let device = world.device(*device);
        let profile = device.profile();
        let mut lines = Vec::new();
        match self {
            Self::Write { values, .. } => {
                for (id, text) in values.iter().filter_map(|(name, text)| Some((profile.find(name).ok()?, text))) {
                    lines.push(vec![span(format!("{} → {text}", profile.point(id).label()), theme::STRONG)]);
                    let moves = [profile.line.address_point, profile.line.baud_point].contains(&Some(id));
                    lines.extend(wrap(
                        if moves { tr!("dialog.moves") } else { tr!("dialog.operates") },
                        columns,
                        theme::WARNING,
                    ));
                }
            }
            Self::Command { name, .. } => {
                for command in profile.command_named(name).into_iter() {
                    lines.push(vec![span(&command.label, theme::STRONG)]);
                    let written =
                        encode::request(profile, command, 1, &device.image, Stamp::local(world.snapshot.time).civil())
                            .written();
                    let words = written.map(|(_, _, words)| list(words.iter().map(|word| format!("{word:04X}"))));
                    lines.extend(
                        words
                            .into_iter()
                            .flat_map(|words| wrap(tr!("dialog.words", words = words), columns, theme::ACCENT)),
                    );
                    lines.extend(
                        profile
                            .notes("command", name)
                            .flat_map(|note| wrap(tr!("pane.assumed", note = note), columns, theme::WARNING)),
                    );
                    lines.extend(
                        command.broadcast.iter().flat_map(|_| wrap(tr!("dialog.broadcast"), columns, theme::WARNING)),
                    );
                }
            }
        }
        Content { title: tr!("dialog.confirm", model = device.instrument.title()), lines, border: theme::BAD }
    }
}
