//! A command that writes a coil with a word other than those for on and off.

use super::error::ProfileError;
use super::keys;
use crate::document::{Diagnostic, Fields, Node};
use crate::modbus::{COIL_ON, Table};
use crate::profile::command::Action;

/// What `words` may hold for a coil without surprise: off, and on in both its forms.
const USUAL: [u16; 3] = [0, 1, COIL_ON];

/// The action of a command that has the key `coil_word`.
pub fn action(command: Fields, word: &Node, stride: u16) -> Result<Action, Diagnostic> {
    if keys::table(command)? != Table::Coil || command.get("fields").is_some() {
        return Err(word.invalid(ProfileError::NotOneCoil));
    }
    Ok(Action::CoilWord { address: keys::address(command)?, stride, word: word.integer(0..=u16::MAX)? })
}

/// Each number in a coil command's `words` that is sent as plain on, although it looks like a word of the maker's own.
pub fn undeclared(top: Fields<'_>) -> Result<Vec<&Node>, Diagnostic> {
    let mut found = Vec::new();
    for command in top.each_entry("command", Node::table)? {
        let is_to_coils = keys::table(command).is_ok_and(|table| table == Table::Coil);
        if !is_to_coils || command.get("coil_word").is_some() {
            continue;
        }
        for node in command.get("words").map(Node::items).unwrap_or_default() {
            if let Ok(word) = node.integer(0..=u16::MAX)
                && !USUAL.contains(&word)
            {
                found.push(node);
            }
        }
    }
    Ok(found)
}
