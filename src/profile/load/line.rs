//! The `[line]` table.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::keys;
use crate::document::{Diagnostic, Key, Keys, Node, Shape, variant_names};
use crate::modbus::{Address, Framing, Parity, Rts};
use crate::profile::rules::{LineRules, WriteFunction};
use crate::text::Text;

pub const KEYS: Keys = Keys {
    section: "schema_line",
    rows: &[
        Key::new("framing", Shape::Choice(variant_names::<Framing>)),
        Key::new("bauds", Shape::List(&Shape::Integer)),
        Key::new("parity", Shape::Choice(variant_names::<Parity>)),
        Key::new("stop_bits", Shape::Integer),
        Key::new("rts", Shape::Choice(variant_names::<Rts>)),
        Key::new("address", Shape::Integer),
        Key::new("max_address", Shape::Integer),
        Key::new("max_frame", Shape::Integer),
        Key::new("silence_bits", Shape::Integer),
        Key::new("first_byte", Shape::Value),
        Key::new("between_bytes", Shape::Value),
        Key::new("write", Shape::Choice(variant_names::<WriteFunction>)),
        Key::new("coil_alignment", Shape::Integer),
        Key::new("exceptions", Shape::Entries(&Shape::Words)),
        Key::new("resend_on", Shape::Integer),
        Key::new("address_point", Shape::Value),
        Key::new("baud_point", Shape::Value),
        keys::ASSUMED,
    ],
};

const BAUDS: RangeInclusive<u32> = 50..=4_000_000;
const MIN_FRAME: u16 = 16;
const MAX_SILENCE_BITS: u32 = 10_000;
const COIL_ALIGNMENTS: [(&str, u16); 3] = [("1", 1), ("8", 8), ("16", 16)];

/// The highest address and the longest frame that Modbus RTU allows.
const MODBUS_MAX_ADDRESS: u8 = 247;
const MODBUS_MAX_FRAME: u16 = 256;

const DEFAULT_BAUD: u32 = 9600;
const DEFAULT_FIRST_BYTE: Duration = Duration::from_millis(200);
const DEFAULT_BETWEEN_BYTES: Duration = Duration::from_millis(100);

/// All but `address_point` and `baud_point`, which must wait for the points.
pub fn rules(node: &Node) -> Result<LineRules, Diagnostic> {
    let line = node.keyed(&KEYS)?;
    let mut bauds = line.each("bauds", |node| node.integer(BAUDS))?;
    if bauds.is_empty() {
        bauds.push(DEFAULT_BAUD);
    }
    let max_address = line.maybe("max_address", |node| node.integer(1..=u8::MAX))?.unwrap_or(MODBUS_MAX_ADDRESS);
    let framing = line.maybe("framing", Node::variant)?.unwrap_or(Framing::Rtu);
    let address = line.maybe("address", |node| node.integer(1..=max_address))?.unwrap_or(1);
    let max_frame = line.maybe("max_frame", |node| node.integer(MIN_FRAME..=MODBUS_MAX_FRAME))?;
    Ok(LineRules {
        framing,
        bauds,
        parity: line.maybe("parity", Node::variant)?,
        stop_bits: line.maybe("stop_bits", |node| node.integer(1..=2))?,
        rts: line.maybe("rts", Node::variant)?,
        address: Address(address),
        max_address,
        max_frame: max_frame.unwrap_or(MODBUS_MAX_FRAME).into(),
        silence_bits: line.maybe("silence_bits", |node| node.integer(0..=MAX_SILENCE_BITS))?.unwrap_or(0),
        first_byte: line.maybe("first_byte", Node::duration)?.unwrap_or(DEFAULT_FIRST_BYTE),
        between_bytes: line.maybe("between_bytes", Node::duration)?.unwrap_or(DEFAULT_BETWEEN_BYTES),
        write: line.maybe("write", Node::variant)?.unwrap_or(WriteFunction::Either),
        coil_alignment: line.maybe("coil_alignment", |node| node.choice(&COIL_ALIGNMENTS))?.unwrap_or(1),
        exceptions: line.each_entry("exceptions", exception)?,
        resend_on: line.maybe("resend_on", |node| node.integer(1..=u8::MAX))?,
        address_point: None,
        baud_point: None,
    })
}

/// `2 = "bad address"`
fn exception(node: &Node) -> Result<(u8, Text), Diagnostic> {
    Ok((node.key_integer(1..=u8::MAX)?, node.words()?))
}
