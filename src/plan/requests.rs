//! How a cycle's settings reach the instrument: some are written by themselves, and others travel in a command.

use jiff::civil::DateTime;

use super::Cycle;
use crate::modbus::Request;
use crate::profile::encode::{self, Writing};
use crate::profile::{CommandId, Decoder, Image, Profile, Setting, Span, Tester};

impl Cycle {
    /// The settings that can be read back before the start: all but those that travel in it.
    pub fn readable_settings(&self, profile: &Profile, tester: &Tester) -> Vec<Setting> {
        self.settings_outside(profile, &[tester.start])
    }

    /// The settings that need a write of their own: all but those that travel in the start, or in a command before it.
    pub fn separate_settings(&self, profile: &Profile, tester: &Tester) -> Vec<Setting> {
        if tester.on_panel {
            return Vec::new();
        }
        let mut commands = tester.before.clone();
        commands.push(tester.start);
        self.settings_outside(profile, &commands)
    }

    /// What the commands before the start leave in points that are none of the cycle's settings, such as an online flag.
    pub fn remote_control_settings(&self, profile: &Profile, tester: &Tester) -> Vec<Setting> {
        let mut settings = Vec::new();
        for &command in &tester.before {
            let written = Image::written_by(profile, &self.request(profile, command));
            let held = profile.ordered().filter_map(|id| Decoder::new(profile, &written).held(id));
            settings.extend(held.filter(|held| self.settings.iter().all(|own| own.point != held.point)));
        }
        settings
    }

    /// Every write of a cycle that ends well, on an instrument that holds none of its settings.
    pub fn all_writes(&self, profile: &Profile) -> Vec<Request> {
        let Some(tester) = &profile.tester else { return Vec::new() };
        let nothing = Image::default();
        let mut writes = encode::writes(profile, self.group.as_slice(), &nothing, Writing::Changed);
        writes.extend(encode::writes(profile, &self.separate_settings(profile, tester), &nothing, Writing::Changed));
        let mut commands = tester.before.clone();
        commands.push(tester.start);
        commands.push(tester.reset.unwrap_or(tester.stops[0]));
        commands.extend(&tester.after);
        for command in commands {
            writes.push(self.request(profile, command));
        }
        writes
    }

    /// A command for this cycle's channel, carrying this cycle's settings.
    fn request(&self, profile: &Profile, command: CommandId) -> Request {
        let settings = encode::with_settings(profile, &Image::default(), &self.settings);
        encode::request(profile, profile.command(command), self.channel.number(), &settings, DateTime::ZERO)
    }

    /// The settings whose registers none of these commands writes.
    fn settings_outside(&self, profile: &Profile, commands: &[CommandId]) -> Vec<Setting> {
        let mut written: Vec<Span> = Vec::new();
        for &command in commands {
            written.extend(Span::written_by(profile, &self.request(profile, command)));
        }
        let mut outside = Vec::new();
        for setting in &self.settings {
            let own = profile.point(setting.point).span;
            if !written.iter().any(|span| span.contains(own)) {
                outside.push(setting.clone());
            }
        }
        outside
    }
}
