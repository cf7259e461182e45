//! Giving a tester a cycle's settings, and making sure that it holds them.

use std::sync::Arc;

use super::call;
use crate::plan::{Cycle, Step};
use crate::profile::encode::Writing;
use crate::profile::{Decoder, Image, PointId, Profile, Setting, Tester};
use crate::station::lines::{Lines, Permit, Purpose};
use crate::station::trouble::{Obstacle, Trouble};

/// Writes the cycle's settings, and reads them back. Any difference is an error.
pub fn configure(lines: &mut Lines, profile: &Profile, tester: &Tester, cycle: &Cycle) -> Result<(), Trouble> {
    let device = cycle.device;
    let settings = to_read_back(profile, tester, cycle);
    lines.read_back(device, &settings, Purpose::Needed)?;
    if let Some(group) = &cycle.group
        && lines.device(device).holds(std::slice::from_ref(group)).is_err()
    {
        // What was read belongs to another group.
        lines.select(device, group, Purpose::Needed)?;
        lines.read_back(device, &settings, Purpose::Needed)?;
    }
    let change = Change { profile, tester, cycle, before: lines.device(device).image.clone() };
    // If nothing is sent, the read above was the read-back.
    if change.send(lines)? {
        lines.await_settings_unless(device, &settings, Purpose::Needed, |now| change.has_loaded_defaults(now))?;
        if change.has_loaded_defaults(&lines.device(device).image) {
            change.send(lines)?;
            lines.await_settings(device, &settings, Purpose::Needed)?;
        }
    }
    let obstacle = if tester.on_panel { Obstacle::PanelDiffers } else { Obstacle::DiffersBeforeStart };
    lines.device(device).holds(&settings).map_err(obstacle)?;
    Ok(())
}

/// From what a tester held `before` to a cycle's settings.
struct Change<'a> {
    profile: &'a Profile,
    tester: &'a Tester,
    cycle: &'a Cycle,
    before: Arc<Image>,
}

impl Change<'_> {
    /// Writes what differs, and then the commands that come before a start. Says whether anything was sent.
    fn send(&self, lines: &mut Lines) -> Result<bool, Trouble> {
        let separate = self.cycle.separate_settings(self.profile, self.tester);
        let writes = lines.write(self.cycle.device, &separate, Writing::Changed, Permit::None, Purpose::Needed)?;
        for &command in &self.tester.before {
            lines.call(call(self.cycle, command), Permit::None, Purpose::Needed)?;
        }
        Ok(writes > 0 || !self.tester.before.is_empty())
    }

    /// Whether its mode has changed, and a setting has moved by itself with that. One that is still as it was has only
    /// not been taken, which is an error as it is in any mode.
    fn has_loaded_defaults(&self, now: &Image) -> bool {
        self.cycle.steps.iter().any(|step| self.is_selected(step, now) && !self.is_selected(step, &self.before))
            && self.cycle.separate_settings(self.profile, self.tester).iter().any(|it| self.has_strayed(it, now))
    }

    fn is_selected(&self, step: &Step, image: &Image) -> bool {
        step.definition(self.profile)
            .is_some_and(|test| Decoder::new(self.profile, image).holds(&test.select, step.slot))
    }

    fn has_strayed(&self, setting: &Setting, now: &Image) -> bool {
        let point = self.profile.point(setting.point);
        let code = point.code(now);
        code != Some(setting.code) && code != point.code(&self.before)
    }
}

/// Whether the tester is as `configure` would leave it. This only reads.
pub fn is_configured(lines: &mut Lines, profile: &Profile, tester: &Tester, cycle: &Cycle) -> Result<bool, Trouble> {
    let mut settings = to_read_back(profile, tester, cycle);
    settings.extend(cycle.remote_control_settings(profile, tester));
    let points: Vec<PointId> = settings.iter().map(|setting| setting.point).collect();
    lines.read(cycle.device, &points, Purpose::Needed)?;
    Ok(lines.device(cycle.device).holds(&settings).is_ok())
}

fn to_read_back(profile: &Profile, tester: &Tester, cycle: &Cycle) -> Vec<Setting> {
    let mut settings = cycle.readable_settings(profile, tester);
    settings.extend(cycle.group.clone());
    settings
}
