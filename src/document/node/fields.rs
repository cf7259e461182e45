//! Reading the keys of a table.

use indexmap::IndexMap;

use super::{Kind, Node};
use crate::document::diagnostic::Diagnostic;
use crate::document::mistake::Mistake;

/// The only version of the file formats that there is so far.
const FORMAT: u32 = 1;

/// A node that is known to be a table.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    pub node: &'a Node,
    entries: &'a IndexMap<String, Node>,
}

impl<'a> Fields<'a> {
    pub(super) fn new(node: &'a Node, entries: &'a IndexMap<String, Node>) -> Self {
        Self { node, entries }
    }

    pub fn get(self, key: &str) -> Option<&'a Node> {
        self.entries.get(key)
    }

    pub fn need(self, key: &str) -> Result<&'a Node, Diagnostic> {
        self.get(key).ok_or_else(|| self.node.missing(key))
    }

    /// Reads a key if it is there.
    pub fn maybe<T>(
        self,
        key: &str,
        read: impl FnOnce(&'a Node) -> Result<T, Diagnostic>,
    ) -> Result<Option<T>, Diagnostic> {
        self.get(key).map(read).transpose()
    }

    /// A boolean that is false unless it is given.
    pub fn flag(self, key: &str) -> Result<bool, Diagnostic> {
        Ok(self.maybe(key, Node::flag)?.unwrap_or(false))
    }

    /// Reads each item of a list, which may be missing.
    pub fn each<T>(self, key: &str, read: impl FnMut(&'a Node) -> Result<T, Diagnostic>) -> Result<Vec<T>, Diagnostic> {
        let Some(list) = self.get(key) else { return Ok(Vec::new()) };
        list.items().iter().map(read).collect()
    }

    pub fn all(self) -> impl Iterator<Item = &'a Node> {
        self.entries.values()
    }

    /// The entries of the table under `key`, which may be missing, without those that `false` has removed.
    pub fn section(self, key: &str) -> Result<Vec<&'a Node>, Diagnostic> {
        let Some(table) = self.maybe(key, Node::table)? else { return Ok(Vec::new()) };
        Ok(table.all().filter(|node| !matches!(node.kind, Kind::Flag(false))).collect())
    }

    /// Reads each entry of a section.
    pub fn each_entry<T>(
        self,
        key: &str,
        read: impl FnMut(&'a Node) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        self.section(key)?.into_iter().map(read).collect()
    }

    /// Refuses a file that a later version of the format describes.
    pub fn check_format(self) -> Result<(), Diagnostic> {
        match self.get("format") {
            Some(node) if node.integer(FORMAT..=FORMAT).is_err() => Err(node.error(Mistake::NewerFormat)),
            _ => Ok(()),
        }
    }
}
