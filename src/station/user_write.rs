//! Writing points that a user names, and reading them back.

use super::controls::Confirmation;
use super::handles::Handles;
use super::lines::{Call, Carries, Lines, Permit, Purpose};
use super::output::Output;
use super::trouble::{LineTrouble, Misuse, Obstacle, Trouble};
use crate::id::{Channel, InstrumentId};
use crate::modbus::Address;
use crate::profile::encode::{self, Writing};
use crate::profile::{Access, Block, CommandId, Effect, Image, PointId, Profile, Setting, entailed};
use crate::text::list;

/// A point that may be written, and its value as typed.
#[derive(Clone, Copy)]
struct Typed<'a> {
    point: PointId,
    text: &'a str,
}

/// Settings, sorted by when they must be written.
#[derive(Default)]
struct Ordered {
    /// The other settings belong to the group, so it goes first.
    group: Option<Setting>,
    plain: Vec<Setting>,
    /// These two go last, because the instrument is somewhere else afterwards.
    address: Option<Setting>,
    baud: Option<Setting>,
}

/// Checks all that can be checked without the instrument. Says whether the write needs confirming.
pub fn check(lines: &Lines, handles: &Handles, id: InstrumentId, values: &[(String, String)]) -> Result<bool, Trouble> {
    let profile = lines.device(id).profile();
    let mut typed = find_points(profile, values)?;
    let mut needs_confirming = typed.iter().any(|typed| profile.point(typed.point).access == Access::Confirm);
    // A value whose unit another point picks cannot be understood until that point has been read.
    typed.retain(|typed| profile.point(typed.point).selector.is_none());
    let nothing = Image::default();
    let supposed = handles.controls.suppose_confirmation();
    for write in encode::writes(profile, &to_settings(profile, &typed, &nothing)?, &nothing, Writing::All) {
        needs_confirming |= lines.check(id, &write, Permit::Confirmed(&supposed))? == Effect::Confirm;
    }
    Ok(needs_confirming)
}

/// Nothing is written unless every value is good. Returns the settings, as read back.
pub fn write(
    lines: &mut Lines,
    handles: &Handles,
    id: InstrumentId,
    values: &[(String, String)],
    confirmation: Option<&Confirmation>,
) -> Result<Vec<Setting>, Trouble> {
    check(lines, handles, id, values)?;
    let profile = lines.profile(id);
    let permit = Permit::from(confirmation);
    let typed = find_points(&profile, values)?;
    let saves = save_commands(&profile, &typed);
    let context = points_to_read_first(&profile, &typed, &saves);
    lines.read(id, &context, Purpose::Needed)?;

    let held = &lines.device(id).image;
    let mut settings = to_settings(&profile, &typed, held)?;
    settings.extend(entailed(&profile, &settings, held).map_err(Misuse::UnusedPoint)?);
    for write in lines.writes_for(id, &settings, Writing::All) {
        lines.check(id, &write, permit)?;
    }
    lines.check_nothing_is_live(id)?;
    let ordered = Ordered::of(&profile, &settings);
    check_others_stay_in_reach(lines, id, &ordered)?;

    if let Some(group) = &ordered.group {
        lines.select(id, group, Purpose::Needed)?;
        lines.read(id, &context, Purpose::Needed)?;
    }
    write_and_save(lines, id, &ordered.plain, &saves, permit)?;
    for setting in ordered.address.iter().chain(&ordered.baud) {
        move_instrument(lines, handles, id, setting, permit)?;
    }
    let name = lines.device(id).instrument.title();
    handles.reporter.note(text!("station.wrote", name = name, what = in_words(&profile, &settings)));
    Ok(settings)
}

impl Ordered {
    fn of(profile: &Profile, settings: &[Setting]) -> Self {
        let group_point = profile.tester.as_ref().and_then(|tester| tester.group());
        let mut ordered = Self::default();
        for setting in settings.iter().cloned() {
            let point = Some(setting.point);
            if point == group_point {
                ordered.group = Some(setting);
            } else if point == profile.line.address_point {
                ordered.address = Some(setting);
            } else if point == profile.line.baud_point {
                ordered.baud = Some(setting);
            } else {
                ordered.plain.push(setting);
            }
        }
        ordered
    }
}

fn find_points<'a>(profile: &Profile, values: &'a [(String, String)]) -> Result<Vec<Typed<'a>>, Trouble> {
    let mut typed: Vec<Typed> = Vec::new();
    for (name, text) in values {
        let id = profile.find(name).map_err(Misuse::UnknownName)?;
        let point = profile.point(id);
        if point.access == Access::ReadOnly {
            return Err(Misuse::ReadOnlyPoint { point: point.name.clone() }.into());
        }
        if typed.iter().any(|earlier| earlier.point == id) {
            return Err(Misuse::PointGivenTwice { point: point.name.clone() }.into());
        }
        typed.push(Typed { point: id, text });
    }
    Ok(typed)
}

/// `held` is what the instrument holds. A point that picks another's unit is set first.
fn to_settings(profile: &Profile, typed: &[Typed], held: &Image) -> Result<Vec<Setting>, Trouble> {
    let mut typed = typed.to_vec();
    typed.sort_by_key(|typed| profile.point(typed.point).selector.is_some());
    let mut image = held.clone();
    let mut settings = Vec::new();
    for Typed { point, text } in typed {
        match encode::setting(profile, point, text, &mut image) {
            Ok(setting) => settings.push(setting),
            Err(why) => {
                return Err(Misuse::BadValue { point: profile.point(point).name.clone(), why: Box::new(why) }.into());
            }
        }
    }
    Ok(settings)
}

fn blocks<'a>(profile: &'a Profile, typed: &[Typed]) -> Vec<&'a Block> {
    typed.iter().filter_map(|typed| profile.block_of(profile.point(typed.point).span)).collect()
}

/// The commands that make these writes take effect: each once, in the order of their names.
fn save_commands(profile: &Profile, typed: &[Typed]) -> Vec<CommandId> {
    let mut saves: Vec<CommandId> = blocks(profile, typed).iter().filter_map(|block| block.save).collect();
    saves.sort_by_key(|&save| &profile.command(save).name);
    saves.dedup();
    saves
}

/// What the writes will carry besides the new values, and so must be known: the rest of each register, the rest of
/// each block that is written whole, and the settings that a save writes again.
fn points_to_read_first(profile: &Profile, typed: &[Typed], saves: &[CommandId]) -> Vec<PointId> {
    let mut points: Vec<PointId> = typed.iter().map(|typed| typed.point).collect();
    for block in blocks(profile, typed) {
        if block.whole {
            points.extend(&block.points);
        }
    }
    points.extend(carried_points(profile, saves));
    points
}

fn carried_points(profile: &Profile, saves: &[CommandId]) -> Vec<PointId> {
    let fields = saves.iter().flat_map(|&save| &profile.command(save).fields);
    fields.map(|field| field.at(Channel::FIRST.number())).collect()
}

/// A new address or rate must not cut off another instrument.
fn check_others_stay_in_reach(lines: &Lines, id: InstrumentId, ordered: &Ordered) -> Result<(), Trouble> {
    let mut others = Vec::new();
    for other in lines.ids().filter(|&other| other != id) {
        others.push(&lines.device(other).instrument);
    }
    if let Some(address) = &ordered.address
        && let Some(other) = others.iter().find(|other| u32::from(other.address.0) == whole_number(address))
    {
        return Err(Misuse::AddressTaken { address: other.address, by: other.name.clone() }.into());
    }
    if let Some(baud) = &ordered.baud
        && whole_number(baud) != lines.settings().baud
        && let Some(other) = others.first()
    {
        return Err(Misuse::BaudShared { with: other.name.clone() }.into());
    }
    Ok(())
}

fn write_and_save(
    lines: &mut Lines,
    id: InstrumentId,
    settings: &[Setting],
    saves: &[CommandId],
    permit: Permit,
) -> Result<(), Trouble> {
    if settings.is_empty() {
        return Ok(());
    }
    // What a save carries needs no write of its own, which would be in a form that the manual does not show.
    let profile = lines.profile(id);
    let carried = carried_points(&profile, saves);
    let separate: Vec<Setting> = settings.iter().filter(|setting| !carried.contains(&setting.point)).cloned().collect();
    lines.write_leading_blocks(id, &separate, permit, Purpose::Needed)?;
    lines.write(id, &separate, Writing::All, permit, Purpose::Needed)?;
    for &command in saves {
        // A save may carry settings, and must carry the new ones even if the instrument still shows the old.
        let save = Call { output: Output::first_of(id), command, carries: Carries::HeldWith(settings) };
        lines.call(save, Permit::None, Purpose::Needed)?;
    }
    lines.await_settings(id, settings, Purpose::Needed)?;
    lines.device(id).holds(settings).map_err(Obstacle::Differs)?;
    Ok(())
}

/// Writes a new address or rate and follows the instrument there. If it is not there, goes back.
fn move_instrument(
    lines: &mut Lines,
    handles: &Handles,
    id: InstrumentId,
    setting: &Setting,
    permit: Permit,
) -> Result<(), Trouble> {
    let old_address = lines.device(id).instrument.address;
    let old_baud = lines.settings().baud;
    let is_address = Some(setting.point) == lines.device(id).profile().line.address_point;
    let new_address = if is_address { Address(whole_number(setting) as u8) } else { old_address };
    let new_baud = if is_address { old_baud } else { whole_number(setting) };
    let settings = std::slice::from_ref(setting);
    for write in lines.writes_for(id, settings, Writing::All) {
        // The reply may be lost although the instrument has moved, and then a second try would reach nobody.
        match lines.send(id, &write, permit, Purpose::Move) {
            Err(Trouble::Line(LineTrouble::WrongReply(..))) => {}
            Ok(_) | Err(Trouble::Line(LineTrouble::Silent(_) | LineTrouble::Garbled(_) | LineTrouble::OnlyEcho(_))) => {
            }
            Err(trouble) => return Err(trouble),
        }
    }
    if look_for(lines, id, setting, new_address, new_baud).is_err() {
        look_for(lines, id, setting, old_address, old_baud)?;
    }
    lines.device(id).holds(settings).map_err(Obstacle::Differs)?;
    let instrument = &lines.device(id).instrument;
    let baud = lines.settings().baud;
    handles.reporter.note(text!(
        "station.moved",
        model = instrument.title(),
        address = instrument.address,
        baud = baud
    ));
    Ok(())
}

/// Reads a setting's point from the instrument, at this address and rate.
fn look_for(
    lines: &mut Lines,
    id: InstrumentId,
    setting: &Setting,
    address: Address,
    baud: u32,
) -> Result<(), Trouble> {
    lines.follow(id, address, baud)?;
    lines.read(id, &[setting.point], Purpose::DespiteStop)
}

/// An address or a baud rate. A rate's code may be only its place in a list, so its value is taken where it has one.
fn whole_number(setting: &Setting) -> u32 {
    match setting.value.number() {
        Some(number) => number.to_f64() as u32,
        None => setting.code as u32,
    }
}

fn in_words(profile: &Profile, settings: &[Setting]) -> String {
    list(settings.iter().map(|setting| {
        let point = profile.point(setting.point);
        format!("{} = {}", point.name, point.show(&setting.value))
    }))
}
