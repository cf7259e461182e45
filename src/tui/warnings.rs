//! What is wrong with the bench, each with its remedy.

use super::world::{Feed, World};
use crate::profile::PointId;
use crate::station::{Device, Link};

/// Whether what answers at an instrument's address refuses its status, or if it has none, all its points.
pub fn is_wrong_model(device: &Device) -> bool {
    if device.link != Link::Online {
        return false;
    }
    match device.tester() {
        Some(tester) => refuses(device, tester.status.at(1)),
        None => device.profile().ordered().all(|id| refuses(device, id)),
    }
}

fn refuses(device: &Device, id: PointId) -> bool {
    device.holes.lacks(device.profile().point(id).span)
}

pub fn is_lost(device: &Device) -> bool {
    matches!(device.link, Link::Lost(_))
}

/// Whether nothing is known to stand between the console and this instrument.
pub fn is_usable(device: &Device, world: &World) -> bool {
    world.snapshot.port_trouble.is_none() && !is_lost(device) && !is_wrong_model(device)
}

/// Why the port or some instruments cannot be reached.
pub fn unreachable(world: &World) -> Vec<String> {
    if let Some(why) = &world.snapshot.port_trouble {
        return vec![why.to_string()];
    }
    let mut reasons = Vec::new();
    for device in &world.snapshot.devices {
        if let Link::Lost(why) = &device.link {
            reasons.push(why.to_string());
        }
    }
    reasons
}

/// What the warnings are shown above.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Above {
    Pane,
    SetUp,
}

/// The gravest come first, since the screen may not have room for all.
pub fn all(world: &World, above: Above) -> Vec<String> {
    let mut warnings = Vec::new();
    if world.feed != Feed::Station {
        return warnings;
    }
    if world.snapshot.run.as_ref().is_some_and(|shown| shown.unsaved) {
        warnings.push(tr!("pane.unsaved"));
    }
    if let Some(why) = &world.snapshot.record_trouble {
        warnings.push(tr!("station.cannot_record", why = why));
    }
    let can_open_set_up = above == Above::Pane && !world.may_be_live();
    if can_open_set_up {
        warnings.extend(leading_to_set_up(world));
    } else {
        warnings.extend(unreachable(world));
    }
    warnings.extend(world.calendar().warning().map(|warning| warning.to_string()));
    warnings.extend(world.bench.warnings(world.today()).iter().map(ToString::to_string));
    warnings
}

/// The troubles of the line, in words that name the key for the set-up screen.
fn leading_to_set_up(world: &World) -> Vec<String> {
    let mut warnings = unreachable(world);
    if let Some(first) = warnings.first_mut() {
        *first = tr!("banner.or_set_up", why = first);
    }
    for device in &world.snapshot.devices {
        if is_wrong_model(device) {
            let address = device.instrument.address;
            warnings.push(tr!("banner.not_that_model", address = address, model = device.profile().model));
        }
    }
    warnings.extend(moved(world));
    warnings
}

/// Instruments that were given a new address or rate, which the station file does not have yet.
fn moved(world: &World) -> Vec<String> {
    let mut warnings = Vec::new();
    if world.bench.port.is_none() {
        return warnings;
    }
    let baud = world.snapshot.settings.baud;
    let has_new_baud = baud != world.bench.settings().baud;
    for (device, saved) in world.snapshot.devices.iter().zip(world.instruments()) {
        let now = &device.instrument;
        if has_new_baud || now.address != saved.address {
            warnings.push(tr!("banner.moved", name = now.title(), address = now.address, baud = baud));
        }
    }
    warnings
}
