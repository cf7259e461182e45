//! Reading a profile: its files, what they extend, and the checks that need all of it.

mod commands;
mod line;
mod points;
mod tester;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use strum::VariantArray;

use super::{Access, Assumption, PointId, Profile, Signature, Slots};
use crate::document::{Fields, Node, Source, suggest};
use crate::modbus::Table;
use crate::quantity::fold;
use crate::text::{Text, fit};

/// The embedded profiles, by name.
pub const BUILT_IN: [(&str, &str); 5] = [
    ("etcr3580", include_str!("../../../config/profiles/etcr3580.toml")),
    ("etcr3580-bt", include_str!("../../../config/profiles/etcr3580-bt.toml")),
    ("cht9922", include_str!("../../../config/profiles/cht9922.toml")),
    ("analyzer6", include_str!("../../../config/profiles/analyzer6.toml")),
    ("rd-relay", include_str!("../../../config/profiles/rd-relay.toml")),
];

const MAX_DEPTH: usize = 8;

const KEYS: [&str; 14] = [
    "format",
    "name",
    "extends",
    "model",
    "label",
    "version",
    "line",
    "block",
    "point",
    "switch",
    "command",
    "tester",
    "test",
    "signature",
];

/// A built-in profile, or else a file, which is sought beside the file that names it.
fn locate(name: &str, from: Option<&Source>) -> Result<Source, Text> {
    if let Some((name, text)) = BUILT_IN.iter().find(|(known, _)| *known == fold(name)) {
        return Ok(Source::new(&format!("{name}.toml"), text));
    }
    let path = from.map_or_else(|| Path::new(name).to_owned(), |from| from.beside(name));
    if !path.exists() && !name.contains(['.', '/', '\\']) {
        let hint = suggest(name, BUILT_IN.map(|(name, _)| name));
        return Err(text!("profile.no_profile", name = fit(name, 60), hint = hint));
    }
    Source::read(&path)
}

impl Profile {
    /// Loads a built-in profile or a file. `from` is the file that names it, if one does.
    pub fn load(name: &str, from: Option<&Source>) -> Result<Arc<Self>, Text> {
        Self::parse(locate(name, from)?)
    }

    pub fn parse(source: Source) -> Result<Arc<Self>, Text> {
        Self::from_chain(source, |name, from| locate(name, Some(from)))
    }

    /// Loads a profile from the `sources` that a record kept.
    pub fn restore(sources: &[Arc<str>]) -> Result<Arc<Self>, Text> {
        let mut sources = sources.iter().map(|text| Source::new("record", text));
        let mut next = || sources.next().ok_or_else(|| text!("file.missing", key = "profile"));
        Self::from_chain(next()?, |_, _| next())
    }

    fn from_chain(
        mut source: Source,
        mut base: impl FnMut(&str, &Source) -> Result<Source, Text>,
    ) -> Result<Arc<Self>, Text> {
        let (mut nodes, mut sources, mut lineage) = (Vec::new(), Vec::<Arc<str>>::new(), Vec::new());
        let path = source.path.as_deref().and_then(|path| std::path::absolute(path).ok());
        let mut merged = loop {
            let node = Node::parse(&source)?;
            node.table()?.check_format()?;
            let fields = node.fields(&KEYS)?;
            fields.need("format")?;
            let stem = source.path.as_deref().and_then(Path::file_stem).map(|stem| fold(&stem.to_string_lossy()));
            lineage.push(fit(&fields.maybe("name", Node::name)?.or(stem).unwrap_or_else(|| "profile".into()), 64));
            sources.push(source.text.clone());
            let Some(extends) = fields.get("extends") else { break node };
            source = base(extends.text()?, &source).map_err(|why| extends.error(why))?;
            if sources.contains(&source.text) {
                return Err(extends.error(text!("profile.cycle", file = source.name)));
            }
            if nodes.len() == MAX_DEPTH {
                return Err(extends.error(text!("profile.too_deep", most = MAX_DEPTH)));
            }
            nodes.push(node);
        };
        nodes.into_iter().rev().for_each(|node| merged.merge(node));
        let locator = path.map_or_else(|| lineage[0].clone(), |path| path.display().to_string());
        Self::build(merged.table()?, lineage, locator, sources).map(Arc::new)
    }

    fn build(top: Fields, lineage: Vec<String>, locator: String, sources: Vec<Arc<str>>) -> Result<Self, Text> {
        let name = lineage[0].clone();
        let mut profile = Self {
            model: fit(top.maybe("model", Node::text)?.unwrap_or(&name), 40),
            label: top.maybe("label", Node::words)?.unwrap_or_default(),
            line: line::rules(top.get("line").unwrap_or(&Node::typed(&[])))?,
            blocks: Vec::new(),
            points: Vec::new(),
            commands: Vec::new(),
            tester: None,
            version: None,
            signature: Signature::default(),
            assumptions: Vec::new(),
            switches: Vec::new(),
            by_name: HashMap::new(),
            name,
            lineage,
            locator,
            sources,
        };
        profile.load_blocks(top)?;
        profile.load_points(top)?;
        profile.load_commands(top)?;
        profile.tester = top.maybe("tester", |tester| profile.load_tester(tester, top))?;
        if let (None, Some(tests)) = (&profile.tester, top.get("test")) {
            return Err(tests.error(text!("file.missing", key = "[tester]")));
        }
        profile.version = top.maybe("version", |node| profile.named(node))?;
        if let Some(line) = top.maybe("line", Node::table)? {
            profile.line.address_point = line.maybe("address_point", |node| profile.named(node))?;
            profile.line.baud_point = line.maybe("baud_point", |node| profile.named(node))?;
        }
        // A wrong address or baud rate loses the instrument.
        for id in [profile.line.address_point, profile.line.baud_point].into_iter().flatten() {
            let access = &mut profile.points[id.0].access;
            *access = if *access == Access::ReadOnly { *access } else { Access::Confirm };
        }
        if let Some(signature) = top.maybe("signature", |node| node.fields(&["valid", "refuses"]))? {
            let refusal = |node: &Node| {
                let cell = node.fields(&["table", "address"])?;
                Ok((table(cell)?, cell.need("address")?.integer(0..=u16::MAX)?))
            };
            profile.signature = Signature {
                valid: signature.each("valid", |node| profile.named(node))?,
                refuses: signature.each("refuses", refusal)?,
            };
        }
        gather_assumptions(top, &mut Vec::new(), &mut profile.assumptions)?;
        Ok(profile)
    }

    fn named(&self, node: &Node) -> Result<PointId, Text> {
        self.find(node.text()?).map_err(|why| node.error(why))
    }

    /// The points that `name` gives for `{n}` from 1 to `count`.
    fn slots(&self, node: &Node, name: &str, count: u16) -> Result<Slots, Text> {
        let count = if fold(name).contains("{n}") { count } else { 1 };
        let point = |n: u16| self.find(&fold(name).replace("{n}", &n.to_string())).map_err(|why| node.error(why));
        (1..=count).map(point).collect::<Result<_, _>>().map(Slots)
    }
}

/// The `table` key, which defaults to the holding registers.
fn table(fields: Fields) -> Result<Table, Text> {
    Ok(fields
        .maybe("table", |node| {
            node.choice(&Table::VARIANTS.iter().map(|&table| (table.name(), table)).collect::<Vec<_>>())
        })?
        .unwrap_or(Table::Holding))
}

/// A note is keyed by the line that embodies it, and is dropped once another file overrides that line.
fn gather_assumptions<'a>(
    fields: Fields<'a>,
    path: &mut Vec<&'a Node>,
    found: &mut Vec<Assumption>,
) -> Result<(), Text> {
    for note in fields.section("assumed")? {
        let line = fields.get(&note.key).ok_or_else(|| note.error(text!("profile.assumes_nothing", key = note.key)))?;
        if line.place.file == note.place.file {
            let header = path.iter().map(|node| node.written_key()).collect::<Vec<_>>().join(".");
            found.push(Assumption {
                note: note.words()?,
                path: path.iter().map(|node| node.key.clone()).collect(),
                lines: format!("[{header}]\n{} = {line}", line.written_key()),
                place: line.place.clone(),
            });
        }
    }
    for node in fields.all().filter(|node| node.is_table() && path.len() < 2).collect::<Vec<_>>() {
        path.push(node);
        gather_assumptions(node.table()?, path, found)?;
        path.pop();
    }
    Ok(())
}

fn is_writable(table: Table) -> bool {
    matches!(table, Table::Coil | Table::Holding)
}
