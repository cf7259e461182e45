//! The `[switch]` and `[command]` tables.

use jiff::civil::DateTime;

use super::points::bits;
use super::table;
use crate::document::{Fields, Node};
use crate::profile::command::{Action, ClockPart, Switch, Word};
use crate::profile::number::Bits;
use crate::profile::{Command, CommandId, Effect, Image, Profile, Span};
use crate::text::Text;

const MAX_COMMANDS: usize = 256;

fn word(node: &Node) -> Result<Word, Text> {
    let name = node.name()?;
    if !name.starts_with(char::is_alphabetic) {
        return node.integer(0..=u16::MAX).map(Word::Fixed);
    }
    let part = |name: &str| name.trim().parse().ok();
    let parts = name.splitn(2, ',').map(part).collect::<Option<_>>();
    parts.map(Word::Clock).ok_or_else(|| node.unknown(<ClockPart as strum::VariantNames>::VARIANTS))
}

fn switch(node: &Node) -> Result<Switch, Text> {
    let switch = node.fields(&["table", "address", "repeat", "stride", "bits", "off", "assumed"])?;
    let address = switch.need("address")?.integer(0..=u16::MAX)?;
    let stride = switch.maybe("stride", |node| node.integer(1..=0xFFFF))?.unwrap_or(1);
    let repeat = switch.maybe("repeat", |node| node.integer(1..=256))?.unwrap_or(1);
    switch.need("off")?;
    Ok(Switch {
        table: table(switch)?,
        addresses: (address..=u16::MAX).step_by(stride).take(repeat).collect(),
        bits: switch.maybe("bits", |node| bits(node, 16))?.unwrap_or(Bits { low: 0, count: 16 }),
        off: switch.each("off", |node| node.integer(0..=0xFFFF))?,
    })
}

impl Profile {
    pub(super) fn load_commands(&mut self, top: Fields) -> Result<(), Text> {
        let (switches, commands) = (top.section("switch")?, top.section("command")?);
        if let Some(node) = switches.get(MAX_COMMANDS).or(commands.get(MAX_COMMANDS)) {
            return Err(node.error(text!("profile.too_many", what = "[command], [switch]", most = MAX_COMMANDS)));
        }
        self.switches = switches.into_iter().map(switch).collect::<Result<_, _>>()?;
        let channels = top.maybe("tester", |node| node.table()?.maybe("channels", |node| node.integer(1..=64)))?;
        for node in commands {
            let command = self.load_command(node, channels.flatten().unwrap_or(1))?;
            self.commands.push(command);
        }
        for (index, block) in top.section("block")?.into_iter().enumerate() {
            self.blocks[index].save = block.table()?.maybe("save", |node| self.harmless_command(node))?;
        }
        Ok(())
    }

    /// A command that a procedure may send unasked.
    pub(super) fn harmless_command(&self, node: &Node) -> Result<CommandId, Text> {
        if let Ok(id) = self.find_command(node.text()?)
            && self.command(id).effect <= Effect::Writes
        {
            return Ok(id);
        }
        let harmless = self.commands.iter().filter(|command| command.effect <= Effect::Writes);
        Err(node.unknown(harmless.map(|command| &command.name)))
    }

    fn load_command(&self, node: &Node, channels: u16) -> Result<Command, Text> {
        let is_vendor = node.table()?.get("function").is_some();
        let own: &[&str] =
            if is_vendor { &["function", "data", "reply"] } else { &["table", "address", "stride", "words", "fields"] };
        let fields = node.fields(&[&["label", "effect", "broadcast", "assumed"], own].concat())?;
        let effects = [
            ("reads", Effect::Reads),
            ("writes", Effect::Writes),
            ("confirm", Effect::Confirm),
            ("energizes", Effect::Energizes),
        ];
        let stated = fields.maybe("effect", |node| node.choice(&effects[usize::from(!is_vendor)..]))?;
        let command = Command {
            name: node.key.clone(),
            label: fields.maybe("label", Node::words)?.unwrap_or_else(|| Text::of(&node.key)),
            effect: match node.key.as_str() {
                "start" => Effect::Energizes,
                "stop" => Effect::Stops,
                _ => stated.unwrap_or(Effect::Writes),
            },
            broadcast: fields.maybe("broadcast", Node::duration)?,
            fields: fields.each("fields", |node| self.slots(node, node.text()?, channels))?,
            action: if is_vendor { vendor(fields)? } else { self.register_write(fields)? },
        };
        if command.broadcast.is_some() && matches!(command.effect, Effect::Energizes | Effect::Stops) {
            return Err(node.invalid(text!("profile.broadcast_start")));
        }
        for slot in 1..=channels {
            let request = self.request(&command, slot, &Image::default(), DateTime::ZERO);
            let Some((table, start, words)) = request.written() else { continue };
            let span = Span { table, start, count: words.len() as u16 };
            if let Some(field) =
                command.fields.iter().map(|field| self.point(field.at(slot))).find(|field| !span.contains(field.span))
            {
                return Err(node.error(text!("profile.field_outside", name = field.name)));
            }
            // The guard goes by the switches, so a start that no switch covers could be sent as a plain write.
            match (command.effect == Effect::Energizes, crate::profile::effect::turns_a_switch_on(self, &request)) {
                (true, false) => return Err(node.invalid(text!("profile.needs_switch"))),
                (false, true) => return Err(node.invalid(text!("profile.turns_a_switch"))),
                _ => {}
            }
        }
        Ok(command)
    }

    fn register_write(&self, command: Fields) -> Result<Action, Text> {
        let (table, address) = (table(command)?, command.need("address")?.integer(0..=u16::MAX)?);
        let words = command.each("words", word)?;
        if !super::is_writable(table) {
            return Err(command.node.invalid(text!("profile.cannot_be_written")));
        }
        if words.is_empty() {
            return Err(command.node.error(text!("file.missing", key = "words")));
        }
        if words.len() > self.line.most_cells_written(table).into() {
            return Err(command.node.invalid(text!("profile.beyond_a_frame")));
        }
        Ok(Action::Write {
            table,
            address,
            words,
            stride: command.maybe("stride", |node| node.integer(0..=1000))?.unwrap_or(0),
        })
    }
}

fn vendor(command: Fields) -> Result<Action, Text> {
    let node = command.need("function")?;
    let function = node.integer(7..=0x7F)?;
    // These write registers, which would get past the switches.
    if matches!(function, 0x0F | 0x10 | 0x16 | 0x17) {
        return Err(node.invalid(text!("profile.standard_function")));
    }
    let data = command.each("data", |node| node.integer(0..=u8::MAX))?;
    if data.len() > 240 {
        return Err(command.node.invalid(text!("profile.beyond_a_frame")));
    }
    let reply_len = command.maybe("reply", |node| node.integer(0..=240))?.unwrap_or(data.len());
    Ok(Action::Vendor { function, data, reply_len })
}
