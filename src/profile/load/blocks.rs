//! The `[block]` tables.

use std::time::Duration;

use super::error::ProfileError;
use super::keys;
use crate::document::{Diagnostic, Fields, Key, Keys, Node, Shape, variant_names};
use crate::profile::reads::ReadForm;
use crate::profile::span::Span;
use crate::profile::{Block, Profile};

pub const KEYS: Keys = Keys {
    section: "schema_block",
    rows: &[
        keys::TABLE,
        Key::new("first", Shape::Integer),
        Key::new("last", Shape::Integer),
        Key::new("item_words", Shape::Integer),
        Key::new("poll", Shape::Value),
        Key::new("manual_read", Shape::Choice(variant_names::<ReadForm>)),
        Key::new("whole", Shape::Flag),
        Key::new("always", Shape::Flag),
        Key::new("save", Shape::Value),
        keys::ASSUMED,
    ],
};

const MAX_BLOCKS: usize = 1024;
const DEFAULT_POLL: Duration = Duration::from_secs(1);
const FASTEST_POLL: Duration = Duration::from_millis(10);

/// One more block for the profile. It has no points and no `save` yet.
pub fn read(profile: &Profile, node: &Node) -> Result<Block, Diagnostic> {
    if profile.blocks.len() == MAX_BLOCKS {
        return Err(node.error(ProfileError::TooMany { tables: "[block]", most: MAX_BLOCKS }));
    }
    let block = node.keyed(&KEYS)?;
    let span = span(block)?;
    if let Some(other) = profile.blocks.iter().find(|other| other.span.overlaps(span)) {
        return Err(node.error(ProfileError::BlocksOverlap { block: node.key.clone(), other: other.name.clone() }));
    }
    let whole = block.flag("whole")?;
    if whole && span.count > profile.line.most_cells_written(span.table) {
        return Err(node.invalid(ProfileError::BeyondAFrame));
    }
    let poll = block.maybe("poll", Node::duration)?.unwrap_or(DEFAULT_POLL).max(FASTEST_POLL);
    let always = block.flag("always")?;
    let mut manual_read = block.maybe("manual_read", Node::variant)?;
    if manual_read == Some(ReadForm::Whole) && span.count > profile.line.most_cells_read(span.table) {
        // A file that shortens the frames of a profile that it extends must still open, so this is only an idle key.
        manual_read = None;
    }
    // Only its form can be checked until the commands are known.
    block.maybe("save", Node::name)?;
    let item_words = block.maybe("item_words", |node| node.integer(1..=profile.line.most_cells_read(span.table)))?;
    let is_taken_whole = whole || manual_read == Some(ReadForm::Whole);
    if item_words.is_some() && (is_taken_whole || span.table.holds_bits()) {
        return Err(block.need("item_words")?.invalid(ProfileError::NotItems));
    }
    let name = node.key.clone();
    Ok(Block { name, span, item_words, poll, whole, always, manual_read, save: None, points: Vec::new() })
}

fn span(block: Fields) -> Result<Span, Diagnostic> {
    let first = block.need("first")?.integer(0..=u16::MAX)?;
    // The count must fit in 16 bits as well, so no block has every address.
    let highest = first.saturating_add(u16::MAX - 1);
    let last = block.need("last")?.integer(first..=highest)?;
    Ok(Span { table: keys::table(block)?, start: first, count: last - first + 1 })
}
