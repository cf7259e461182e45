//! The `[line]` and `[block]` tables.

use super::table;
use crate::clock::millis;
use crate::document::{Fields, Node};
use crate::modbus::{Address, Framing};
use crate::profile::rules::WriteFunction;
use crate::profile::{Block, LineRules, Profile, Span};
use crate::text::Text;

const MAX_BLOCKS: usize = 1024;

pub fn rules(node: &Node) -> Result<LineRules, Text> {
    let line = node.fields(&[
        "framing",
        "bauds",
        "address",
        "max_address",
        "max_frame",
        "silence_bits",
        "first_byte",
        "between_bytes",
        "write",
        "coil_alignment",
        "exceptions",
        "resend_on",
        "address_point",
        "baud_point",
        "assumed",
    ])?;
    let framings = [Framing::Rtu, Framing::Bluetooth].map(|framing| (framing.name(), framing));
    let functions =
        [("single", WriteFunction::Single), ("multiple", WriteFunction::Multiple), ("either", WriteFunction::Either)];
    let bauds = line.each("bauds", |node| node.integer(50..=4_000_000))?;
    let max_address = line.maybe("max_address", |node| node.integer(1..=255))?.unwrap_or(247);
    let exception = |node: &Node| Ok((node.key_integer(1..=255)?, node.words()?));
    Ok(LineRules {
        framing: line.maybe("framing", |node| node.choice(&framings))?.unwrap_or(Framing::Rtu),
        bauds: if bauds.is_empty() { vec![9600] } else { bauds },
        address: Address(line.maybe("address", |node| node.integer(1..=max_address))?.unwrap_or(1)),
        max_address,
        max_frame: line.maybe("max_frame", |node| node.integer(16..=256))?.unwrap_or(256),
        silence_bits: line.maybe("silence_bits", |node| node.integer(0..=10_000))?.unwrap_or(0),
        first_byte: line.maybe("first_byte", Node::duration)?.unwrap_or(millis(200)),
        between_bytes: line.maybe("between_bytes", Node::duration)?.unwrap_or(millis(100)),
        write: line.maybe("write", |node| node.choice(&functions))?.unwrap_or(WriteFunction::Either),
        coil_alignment: line
            .maybe("coil_alignment", |node| node.choice(&[("1", 1), ("8", 8), ("16", 16)]))?
            .unwrap_or(1),
        exceptions: line.section("exceptions")?.into_iter().map(exception).collect::<Result<_, Text>>()?,
        resend_on: line.maybe("resend_on", |node| node.integer(1..=255))?,
        address_point: None,
        baud_point: None,
    })
}

impl Profile {
    pub(super) fn load_blocks(&mut self, top: Fields) -> Result<(), Text> {
        for node in top.section("block")? {
            if self.blocks.len() == MAX_BLOCKS {
                return Err(node.error(text!("profile.too_many", what = "[block]", most = MAX_BLOCKS)));
            }
            let block = node.fields(&["table", "first", "last", "poll", "whole", "always", "save", "assumed"])?;
            let first = block.need("first")?.integer(0..=u16::MAX)?;
            let last = block.need("last")?.integer(first..=first.saturating_add(u16::MAX - 1))?;
            let span = Span { table: table(block)?, start: first, count: last - first + 1 };
            if let Some(other) = self.blocks.iter().find(|other| other.span.overlaps(span)) {
                return Err(node.error(text!("profile.overlap", name = node.key, other = other.name)));
            }
            let whole = block.flag("whole")?;
            if whole && span.count > self.line.most_cells_written(span.table) {
                return Err(node.invalid(text!("profile.beyond_a_frame")));
            }
            self.blocks.push(Block {
                name: node.key.clone(),
                span,
                poll: block.maybe("poll", Node::duration)?.unwrap_or(millis(1000)).max(millis(10)),
                whole,
                always: block.flag("always")?,
                save: None,
                points: Vec::new(),
            });
            block.maybe("save", Node::name)?;
        }
        Ok(())
    }
}
