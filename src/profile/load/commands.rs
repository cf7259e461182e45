//! The `[switch]` and `[command]` tables.

use std::ops::RangeInclusive;

use jiff::civil::DateTime;
use strum::VariantNames;

use super::coil_words;
use super::error::ProfileError;
use super::keys;
use super::references::References;
use crate::document::{Diagnostic, Fields, Key, Keys, Node, Shape, choice_names};
use crate::modbus::Request;
use crate::profile::command::{Action, ClockPart, Command, Effect, Switch, Word};
use crate::profile::effect::turns_a_switch_on;
use crate::profile::image::Image;
use crate::profile::number::Bits;
use crate::profile::rules::LineRules;
use crate::profile::span::Span;
use crate::profile::{Profile, encode};

/// The names that give a command its part in a test.
pub const START: &str = "start";
pub const STOP: &str = "stop";
pub const RESET: &str = "reset";

pub const SWITCH_KEYS: Keys = Keys {
    section: "schema_switch",
    rows: &[
        keys::TABLE,
        keys::ADDRESS,
        Key::new("repeat", Shape::Integer),
        Key::new("stride", Shape::Integer),
        Key::new("bits", Shape::Value),
        Key::new("off", Shape::List(&Shape::Integer)),
        keys::ASSUMED,
    ],
};

/// A command is a vendor function if it has the key `function`, and otherwise a write.
pub const SHAPE: Shape = Shape::Either(&[Shape::Table(&WRITE_KEYS), Shape::Table(&VENDOR_KEYS)]);

const VENDOR_KEYS: Keys = Keys {
    section: "schema_vendor_command",
    rows: &[
        keys::LABEL,
        Key::shared("effect", Shape::Choice(|| choice_names(&VENDOR_EFFECTS))),
        Key::shared("broadcast", Shape::Value),
        keys::ASSUMED,
        Key::new("function", Shape::Integer),
        Key::new("data", Shape::List(&Shape::Integer)),
        Key::new("reply", Shape::Integer),
    ],
};

const WRITE_KEYS: Keys = Keys {
    section: "schema_write_command",
    rows: &[
        keys::LABEL,
        Key::shared("effect", Shape::Choice(|| choice_names(&WRITE_EFFECTS))),
        Key::shared("broadcast", Shape::Value),
        keys::ASSUMED,
        keys::TABLE,
        keys::ADDRESS,
        Key::new("stride", Shape::Integer),
        Key::new("words", Shape::List(&Shape::Value)),
        Key::new("coil_word", Shape::Integer),
        Key::new("fields", Shape::List(&Shape::Value)),
    ],
};

const VENDOR_EFFECTS: [(&str, Effect); 5] = [
    ("reads", Effect::Reads),
    ("stops", Effect::Stops),
    ("writes", Effect::Writes),
    ("confirm", Effect::Confirm),
    ("energizes", Effect::Energizes),
];
const WRITE_EFFECTS: [(&str, Effect); 4] = [
    ("stops", Effect::Stops),
    ("writes", Effect::Writes),
    ("confirm", Effect::Confirm),
    ("energizes", Effect::Energizes),
];

const MAX_COMMANDS: usize = 256;
const MAX_SWITCH_REPEAT: u16 = 256;
const MAX_COMMAND_STRIDE: u16 = 1000;
const MAX_VENDOR_BYTES: u8 = 240;

/// Below these lie the standard reads and single writes, and above them the exception replies.
const VENDOR_FUNCTIONS: RangeInclusive<u8> = 0x07..=0x7F;
/// These write coils or registers. Sent as vendor functions, they would get past the switches.
const STANDARD_WRITES: [u8; 4] = [0x0F, 0x10, 0x16, 0x17];

pub fn check_count(top: Fields) -> Result<(), Diagnostic> {
    let switches = top.section("switch")?;
    let commands = top.section("command")?;
    match switches.get(MAX_COMMANDS).or(commands.get(MAX_COMMANDS)) {
        Some(extra) => Err(extra.error(ProfileError::TooMany { tables: "[command], [switch]", most: MAX_COMMANDS })),
        None => Ok(()),
    }
}

pub fn switch(node: &Node) -> Result<Switch, Diagnostic> {
    let switch = node.keyed(&SWITCH_KEYS)?;
    let address = keys::address(switch)?;
    let stride = switch.maybe("stride", |node| node.integer(1..=u16::MAX))?.unwrap_or(1);
    let repeat = switch.maybe("repeat", |node| node.integer(1..=MAX_SWITCH_REPEAT))?.unwrap_or(1);
    switch.need("off")?;
    let table = keys::table(switch)?;
    let bits = switch.maybe("bits", |node| keys::bits(node, u16::BITS))?;
    Ok(Switch {
        table,
        addresses: (address..=u16::MAX).step_by(stride.into()).take(repeat.into()).collect(),
        // Any other bit of a coil would always count as off.
        bits: bits.filter(|_| !table.holds_bits()).unwrap_or(Bits { low: 0, count: u16::BITS }),
        off: switch.each("off", |node| node.integer(0..=u64::from(u16::MAX)))?,
    })
}

/// One command, checked for each of the tester's channels. The profile must have its switches by now.
pub fn read(profile: &Profile, node: &Node, channels: u16) -> Result<Command, Diagnostic> {
    let is_vendor = node.table()?.get("function").is_some();
    let fields = if is_vendor { node.keyed(&VENDOR_KEYS)? } else { node.keyed(&WRITE_KEYS)? };
    let effects: &[_] = if is_vendor { &VENDOR_EFFECTS } else { &WRITE_EFFECTS };
    let stated_effect = fields.maybe("effect", |node| node.choice(effects))?;
    let command = Command {
        name: node.key.clone(),
        label: keys::label(fields)?,
        effect: match node.key.as_str() {
            START => Effect::Energizes,
            STOP => Effect::Stops,
            _ => stated_effect.unwrap_or(Effect::Writes),
        },
        broadcast: fields.maybe("broadcast", Node::duration)?,
        fields: fields.each("fields", |node| References::new(profile).with_slots(channels).slots(node))?,
        action: if is_vendor { vendor_action(fields)? } else { write_action(&profile.line, fields)? },
    };
    if command.broadcast.is_some() && matches!(command.effect, Effect::Energizes | Effect::Stops) {
        return Err(node.invalid(ProfileError::BroadcastStartOrStop));
    }
    for slot in 1..=channels {
        check_write(profile, node, &command, slot)?;
    }
    Ok(command)
}

/// Whether a command writes what the stop writes, as another form of that must. It is taken to, unless both are writes.
pub fn overlaps_the_stop(profile: &Profile, command: &Command) -> bool {
    let Ok(stop) = profile.find_command(STOP) else { return true };
    match (written_by(profile, profile.command(stop)), written_by(profile, command)) {
        (Some(by_stop), Some(by_command)) => by_command.contains(by_stop),
        _ => true,
    }
}

/// A key that changes what a command sends, and is in the profile's own file. Every file has its own `format`.
pub fn own_change<'a>(top: Fields, command: Fields<'a>) -> Result<Option<&'a Node>, Diagnostic> {
    let own_file = &top.need("format")?.place.file;
    let keys = ["words", "coil_word", "address", "table", "stride", "fields", "function", "data"];
    Ok(keys.into_iter().filter_map(|key| command.get(key)).find(|node| node.place.file == *own_file))
}

/// Whether a command is refused for being a stop that turns a switch on.
pub fn is_a_stop_that_energizes(profile: &Profile, node: &Node) -> bool {
    let Err(why) = read(profile, node, profile.channels()) else { return false };
    why.cause.downcast_ref() == Some(&ProfileError::StopTurnsASwitchOn)
}

fn written_by(profile: &Profile, command: &Command) -> Option<Span> {
    Span::written_by(profile, &encode::request(profile, command, 1, &Image::default(), DateTime::ZERO))
}

/// Builds the command's request for a slot, and checks what that writes.
fn check_write(profile: &Profile, node: &Node, command: &Command, slot: u16) -> Result<(), Diagnostic> {
    let request = encode::request(profile, command, slot, &Image::default(), DateTime::ZERO);
    let Some(written) = Span::written_by(profile, &request) else { return Ok(()) };
    for field in &command.fields {
        let point = profile.point(field.at(slot));
        if !written.contains(point.span) || point.words_a_cell() != word_count(&request) / written.count {
            return Err(node.error(ProfileError::FieldOutsideCommand { point: point.name.clone() }));
        }
    }
    let energizes = command.effect == Effect::Energizes;
    let switches_on = turns_a_switch_on(profile, &request);
    // The write guard goes by the switches, so a start that no switch covers could be sent as a plain write.
    if energizes && !switches_on {
        return Err(node.invalid(ProfileError::EnergizesWithoutASwitch));
    }
    if switches_on && command.effect == Effect::Stops {
        return Err(node.invalid(ProfileError::StopTurnsASwitchOn));
    }
    if switches_on && !energizes {
        return Err(node.invalid(ProfileError::TurnsASwitchOn));
    }
    Ok(())
}

fn word_count(request: &Request) -> u16 {
    request.written().map_or(0, |(_, _, words)| words.len() as u16)
}

fn write_action(line: &LineRules, command: Fields) -> Result<Action, Diagnostic> {
    if let Some(word) = command.get("coil_word") {
        return coil_words::action(command, word, stride(command)?);
    }
    let table = keys::table(command)?;
    let address = keys::address(command)?;
    let words = command.each("words", word)?;
    if !keys::is_writable(table) {
        return Err(command.node.invalid(ProfileError::CannotBeWritten));
    }
    if words.is_empty() {
        return Err(command.node.missing("words"));
    }
    if words.len() > line.most_cells_written(table).into() {
        return Err(command.node.invalid(ProfileError::BeyondAFrame));
    }
    Ok(Action::Write { table, address, stride: stride(command)?, words })
}

fn stride(command: Fields) -> Result<u16, Diagnostic> {
    Ok(command.maybe("stride", |node| node.integer(0..=MAX_COMMAND_STRIDE))?.unwrap_or(0))
}

/// `0x1234`, `"year"` or `"hour,minute"`
fn word(node: &Node) -> Result<Word, Diagnostic> {
    let name = node.name()?;
    if !name.starts_with(char::is_alphabetic) {
        return Ok(Word::Fixed(node.integer(0..=u16::MAX)?));
    }
    let mut parts = Vec::new();
    for part in name.splitn(2, ',') {
        let Ok(part) = part.trim().parse() else { return Err(node.unknown(ClockPart::VARIANTS)) };
        parts.push(part);
    }
    Ok(Word::Clock(parts))
}

fn vendor_action(command: Fields) -> Result<Action, Diagnostic> {
    let node = command.need("function")?;
    let function = node.integer(VENDOR_FUNCTIONS)?;
    if STANDARD_WRITES.contains(&function) {
        return Err(node.invalid(ProfileError::StandardFunction));
    }
    let data = command.each("data", |node| node.integer(0..=u8::MAX))?;
    if data.len() > MAX_VENDOR_BYTES.into() {
        return Err(command.node.invalid(ProfileError::BeyondAFrame));
    }
    let reply_len = match command.get("reply") {
        Some(node) => node.integer(0..=MAX_VENDOR_BYTES)?.into(),
        None => data.len(),
    };
    Ok(Action::Vendor { function, data, reply_len })
}
