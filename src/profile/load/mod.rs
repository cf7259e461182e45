//! Reading a profile, and checking all of it before it is used.
//!
//! `Loader` builds the profile in stages, since each part refers by name to those before it. Each child module reads
//! one kind of table.

mod assumptions;
mod blocks;
mod bounds;
mod chain;
mod codes;
mod coil_words;
mod commands;
mod commissioned;
mod dangers;
mod error;
mod idle;
mod keys;
mod line;
mod points;
mod references;
mod signature;
mod signs;
mod spec;
mod test;
mod tester;
mod units;

use std::collections::HashMap;
use std::sync::Arc;

pub use chain::{BUILT_IN, KEYS};

use self::chain::Chain;
use self::references::References;
use super::point::Access;
use super::{Dangers, Profile, Signature};
use crate::document::{Diagnostic, Fields, Node, Source};
use crate::text::fit;

const MODEL_COLUMNS: usize = 40;

/// A profile that is being built from the tables under `top`.
pub struct Loader<'a> {
    top: Fields<'a>,
    profile: Profile,
}

impl<'a> Loader<'a> {
    pub fn load(name: &str, from: Option<&Source>) -> Result<Profile, Diagnostic> {
        Loader::parse(chain::locate(name, from)?)
    }

    pub fn parse(source: Source) -> Result<Profile, Diagnostic> {
        Loader::build(&Chain::read(source)?)
    }

    pub fn restore(sources: &[Arc<str>]) -> Result<Profile, Diagnostic> {
        Loader::build(&Chain::restore(sources)?)
    }

    fn build(chain: &'a Chain) -> Result<Profile, Diagnostic> {
        let mut loader = Self::begin(chain)?;
        loader.add_blocks()?;
        loader.add_points()?;
        loader.add_commands()?;
        loader.add_saves()?;
        loader.add_tester()?;
        loader.add_version()?;
        loader.add_moving_points()?;
        loader.add_signature()?;
        loader.profile.commissioned = commissioned::read(&loader.profile, chain.own.table()?)?;
        loader.profile.assumptions = assumptions::gather(loader.top)?;
        loader.profile.idle_keys = idle::find(&loader.profile, loader.top)?;
        loader.profile.dangers = dangers::find(&loader.profile, loader.top)?;
        Ok(loader.profile)
    }

    /// A profile with only the parts that refer to no other.
    fn begin(chain: &'a Chain) -> Result<Self, Diagnostic> {
        let top = chain.merged.table()?;
        let name = &chain.names[0];
        let profile = Profile {
            name: name.clone(),
            lineage: chain.names.clone(),
            locator: chain.locator.clone(),
            sources: chain.texts.clone(),
            model: fit(top.maybe("model", Node::text)?.unwrap_or(name), MODEL_COLUMNS),
            label: top.maybe("label", Node::words)?.unwrap_or_default(),
            line: line::rules(top.get("line").unwrap_or(&Node::typed(&[])))?,
            blocks: Vec::new(),
            points: Vec::new(),
            commands: Vec::new(),
            tester: None,
            version: None,
            signature: Signature::default(),
            assumptions: Vec::new(),
            commissioned: Vec::new(),
            idle_keys: Vec::new(),
            dangers: Dangers::default(),
            switches: Vec::new(),
            by_name: HashMap::new(),
            document: chain.merged.clone(),
        };
        Ok(Self { top, profile })
    }

    fn references(&self) -> References<'_> {
        References::new(&self.profile)
    }

    fn add_blocks(&mut self) -> Result<(), Diagnostic> {
        for node in self.top.section("block")? {
            let block = blocks::read(&self.profile, node)?;
            self.profile.blocks.push(block);
        }
        Ok(())
    }

    fn add_points(&mut self) -> Result<(), Diagnostic> {
        let nodes = self.top.section("point")?;
        for (index, node) in nodes.iter().enumerate() {
            points::check_selector_is_above(&self.profile, node, &nodes[index + 1..])?;
            points::add(&mut self.profile, node)?;
        }
        if self.profile.points.is_empty() {
            return Err(self.top.node.missing("[point]"));
        }
        points::sort_within_blocks(&mut self.profile);
        bounds::add(&mut self.profile, self.top)
    }

    /// A further form of the stop, in a file that this one extends. If this file has moved the stop or the switches, it
    /// may no longer be one, and is left out.
    fn is_inherited_stop(&self, command: &Node) -> bool {
        let Some(effect) = command.table().ok().and_then(|fields| fields.get("effect")) else { return false };
        let Some(extends) = self.top.get("extends") else { return false };
        effect.text().is_ok_and(|effect| effect == "stops") && effect.place.file != extends.place.file
    }

    fn add_commands(&mut self) -> Result<(), Diagnostic> {
        commands::check_count(self.top)?;
        self.profile.switches = self.top.each_entry("switch", commands::switch)?;
        let channels = tester::channels(self.top)?;
        for node in self.top.section("command")? {
            match commands::read(&self.profile, node, channels) {
                Ok(command)
                    if self.is_inherited_stop(node) && !commands::overlaps_the_stop(&self.profile, &command) => {}
                Ok(command) => self.profile.commands.push(command),
                Err(_) if self.is_inherited_stop(node) => {}
                Err(why) => return Err(why),
            }
        }
        Ok(())
    }

    /// Gives each block the command that saves it.
    fn add_saves(&mut self) -> Result<(), Diagnostic> {
        for (index, node) in self.top.section("block")?.into_iter().enumerate() {
            let save = node.table()?.maybe("save", |name| self.references().harmless_command(name))?;
            self.profile.blocks[index].save = save;
        }
        Ok(())
    }

    fn add_tester(&mut self) -> Result<(), Diagnostic> {
        if let Some(node) = self.top.get("tester") {
            self.profile.tester = Some(tester::read(&self.profile, node, self.top)?);
        } else if let Some(tests) = self.top.get("test") {
            return Err(tests.missing("[tester]"));
        }
        Ok(())
    }

    fn add_version(&mut self) -> Result<(), Diagnostic> {
        self.profile.version = self.top.maybe("version", |node| self.references().point(node))?;
        Ok(())
    }

    /// The points that change the instrument's address and baud rate. A wrong value in either loses the instrument, so
    /// the user must confirm a write to them, whatever their own tables say.
    fn add_moving_points(&mut self) -> Result<(), Diagnostic> {
        let Some(line) = self.top.maybe("line", Node::table)? else { return Ok(()) };
        let address = line.maybe("address_point", |node| self.references().point(node))?;
        let baud = line.maybe("baud_point", |node| self.references().point(node))?;
        self.profile.line.address_point = address;
        self.profile.line.baud_point = baud;
        for id in [address, baud].into_iter().flatten() {
            let point = &mut self.profile.points[id.0];
            if point.access == Access::Write {
                point.access = Access::Confirm;
            }
        }
        Ok(())
    }

    fn add_signature(&mut self) -> Result<(), Diagnostic> {
        let Some(node) = self.top.get("signature") else { return Ok(()) };
        self.profile.signature = signature::read(self.references(), node)?;
        Ok(())
    }
}
