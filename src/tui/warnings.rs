//! What is wrong with the bench, each with its remedy.

use super::view::View;
use super::world::World;
use crate::station::{Device, Link};

/// Whether what answers at an instrument's address refuses its status, or if it has none, all its points.
pub fn is_wrong_model(device: &Device) -> bool {
    let lacks = |id| device.holes.lacks(device.profile().point(id).span);
    device.link == Link::Online
        && match device.tester() {
            Some(tester) => lacks(tester.status.at(1)),
            None => device.profile().ordered().all(lacks),
        }
}

/// Whether nothing is known to stand between the console and this instrument.
pub fn is_usable(device: &Device, world: &World) -> bool {
    world.snapshot.port_trouble.is_none() && !matches!(device.link, Link::Lost(_)) && !is_wrong_model(device)
}

/// Why the port or some instruments cannot be reached.
pub fn unreachable(world: &World) -> Vec<String> {
    let lost = |device: &Device| if let Link::Lost(why) = &device.link { Some(why.to_string()) } else { None };
    match &world.snapshot.port_trouble {
        Some(why) => vec![why.to_string()],
        None => world.snapshot.devices.iter().filter_map(lost).collect(),
    }
}

fn wrong_models(world: &World) -> impl Iterator<Item = String> {
    let wrong = world.snapshot.devices.iter().filter(|device| is_wrong_model(device));
    wrong
        .map(|device| tr!("banner.not_that_model", address = device.instrument.address, model = device.profile().model))
}

/// Instruments that were given a new address or rate, which the next start would not know.
fn moved(world: &World) -> impl Iterator<Item = String> {
    let (bench, baud) = (&world.bench, world.snapshot.settings.baud);
    let pairs = world.snapshot.devices.iter().map(|device| &device.instrument).zip(&bench.instruments);
    pairs
        .filter(move |(now, then)| bench.port.is_some() && (now.address, baud) != (then.address, bench.settings().baud))
        .map(move |(now, _)| tr!("banner.moved", name = now.title(), address = now.address, baud = baud))
}

pub fn all(view: &View, world: &World) -> Vec<String> {
    if !world.is_connected || world.is_replay {
        return Vec::new();
    }
    let snapshot = &world.snapshot;
    let mut line = unreachable(world);
    // The rest lead to the set-up screen.
    if view.setup.is_none() && !world.may_be_live() {
        line.iter_mut().take(1).for_each(|first| *first = tr!("banner.or_set_up", why = first));
        line.extend(wrong_models(world).chain(moved(world)));
    }
    let records = snapshot.record_trouble.iter().map(|why| tr!("station.cannot_record", why = why));
    let unsaved = snapshot.run.iter().filter(|shown| shown.unsaved).map(|_| tr!("pane.unsaved"));
    unsaved
        .chain(records)
        .chain(line)
        .chain(world.bench.warnings(world.today()).iter().map(ToString::to_string))
        .collect()
}
