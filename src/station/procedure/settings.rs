//! Giving a tester a cycle's settings, and making sure that it holds them.

use super::call;
use crate::plan::Cycle;
use crate::profile::encode::Writing;
use crate::profile::{PointId, Profile, Setting, Tester};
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
    let separate = cycle.separate_settings(profile, tester);
    let writes = lines.write(device, &separate, Writing::Changed, Permit::None, Purpose::Needed)?;
    for &command in &tester.before {
        lines.call(call(cycle, command), Permit::None, Purpose::Needed)?;
    }
    // If nothing was sent, the read above was the read-back.
    if writes > 0 || !tester.before.is_empty() {
        lines.await_settings(device, &settings, Purpose::Needed)?;
    }
    let obstacle = if tester.on_panel { Obstacle::PanelDiffers } else { Obstacle::DiffersBeforeStart };
    lines.device(device).holds(&settings).map_err(obstacle)?;
    Ok(())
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
