//! A profile's files: its own, the one that it extends, the one that that extends, and so on.

use std::path::Path;
use std::sync::Arc;

use super::error::ProfileError;
use super::{blocks, commands, commissioned, keys, line, points, signature, test, tester};
use crate::document::{Diagnostic, Fields, Key, Keys, Mistake, Node, Shape, Source, suggest};
use crate::quantity::fold;
use crate::text::fit;

/// The embedded profiles, by name.
pub const BUILT_IN: [(&str, &str); 5] = [
    ("etcr3580", include_str!("../../../config/profiles/etcr3580.toml")),
    ("etcr3580-bt", include_str!("../../../config/profiles/etcr3580-bt.toml")),
    ("cht9922", include_str!("../../../config/profiles/cht9922.toml")),
    ("analyzer6", include_str!("../../../config/profiles/analyzer6.toml")),
    ("rd-relay", include_str!("../../../config/profiles/rd-relay.toml")),
];

const MAX_DEPTH: usize = 8;
const NAME_COLUMNS: usize = 64;

pub const KEYS: Keys = Keys {
    section: "schema_profile",
    rows: &[
        Key::shared("format", Shape::Integer),
        Key::new("name", Shape::Value),
        Key::new("extends", Shape::Value),
        Key::new("model", Shape::Value),
        keys::LABEL,
        Key::new("version", Shape::Value),
        Key::new("line", Shape::Table(&line::KEYS)),
        Key::new("block", Shape::Entries(&Shape::Table(&blocks::KEYS))),
        Key::new("point", Shape::Entries(&Shape::Table(&points::KEYS))),
        Key::new("switch", Shape::Entries(&Shape::Table(&commands::SWITCH_KEYS))),
        Key::new("command", Shape::Entries(&commands::SHAPE)),
        Key::new("tester", Shape::Table(&tester::KEYS)),
        Key::new("test", Shape::Entries(&Shape::Table(&test::KEYS))),
        Key::new("signature", Shape::Table(&signature::KEYS)),
        Key::new("commissioned", Shape::Entries(&Shape::Table(&commissioned::KEYS))),
    ],
};

/// All of a profile's files, read and merged. Its lists begin with the profile's own file.
pub struct Chain {
    /// Each file laid over the one that it extends.
    pub merged: Node,
    /// The first file alone.
    pub own: Node,
    pub names: Vec<String>,
    pub texts: Vec<Arc<str>>,
    /// What finds the first file again: a built-in name or an absolute path.
    pub locator: String,
}

impl Chain {
    /// Follows `extends` from `source` to built-in profiles and other files.
    pub fn read(source: Source) -> Result<Self, Diagnostic> {
        Self::follow(source, |name, from| locate(name, Some(from)))
    }

    /// The chain whose `texts` these were. No file is opened.
    pub fn restore(texts: &[Arc<str>]) -> Result<Self, Diagnostic> {
        let mut texts = texts.iter();
        let first = recorded(texts.next())?;
        Self::follow(first, |_, _| recorded(texts.next()))
    }

    /// `find_base` is given the name that a file extends, and that file.
    fn follow(
        mut source: Source,
        mut find_base: impl FnMut(&str, &Source) -> Result<Source, Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let own_path = source.path.clone();
        let mut names = Vec::new();
        let mut texts = Vec::new();
        let mut overlays = Vec::new();
        let mut merged = loop {
            let node = Node::parse(&source)?;
            let top = checked_top(&node)?;
            names.push(name_of(top, &source)?);
            texts.push(source.text.clone());
            let Some(extends) = top.get("extends") else { break node };
            source = find_base(extends.text()?, &source).map_err(|why| extends.error(why))?;
            if texts.contains(&source.text) {
                return Err(extends.error(ProfileError::ExtendsItself { file: source.name.to_string() }));
            }
            if overlays.len() == MAX_DEPTH {
                return Err(extends.error(ProfileError::ExtendsTooDeep { most: MAX_DEPTH }));
            }
            overlays.push(node);
        };
        let own = overlays.first().unwrap_or(&merged).clone();
        for overlay in overlays.into_iter().rev() {
            merged.merge(overlay);
        }
        let locator = match own_path.map(std::path::absolute) {
            Some(Ok(path)) => path.display().to_string(),
            _ => names[0].clone(),
        };
        Ok(Self { merged, own, names, texts, locator })
    }
}

/// A built-in profile, or else a file, which is sought beside the file that names it.
pub fn locate(name: &str, from: Option<&Source>) -> Result<Source, Diagnostic> {
    if let Some((name, text)) = BUILT_IN.iter().find(|(known, _)| *known == fold(name)) {
        return Ok(Source::new(&format!("{name}.toml"), text));
    }
    let path = match from {
        Some(from) => from.beside(name),
        None => name.into(),
    };
    let looks_like_a_path = name.contains(['.', '/', '\\']);
    if !path.exists() && !looks_like_a_path {
        let hint = suggest(name, BUILT_IN.map(|(name, _)| name));
        return Err(Diagnostic::unplaced(ProfileError::NoSuchProfile { name: name.to_owned(), hint }));
    }
    Source::read(&path)
}

fn recorded(text: Option<&Arc<str>>) -> Result<Source, Diagnostic> {
    match text {
        Some(text) => Ok(Source::new("record", text)),
        None => Err(Diagnostic::unplaced(Mistake::MissingKey { key: "profile".to_owned() })),
    }
}

fn checked_top(node: &Node) -> Result<Fields<'_>, Diagnostic> {
    // The format comes first, since a newer one may have keys that are not known here.
    node.table()?.check_format()?;
    let top = node.keyed(&KEYS)?;
    top.need("format")?;
    Ok(top)
}

/// The `name` key, or else the name of the file.
fn name_of(top: Fields, source: &Source) -> Result<String, Diagnostic> {
    let name = if let Some(node) = top.get("name") {
        node.name()?
    } else if let Some(stem) = source.path.as_deref().and_then(Path::file_stem) {
        fold(&stem.to_string_lossy())
    } else {
        "profile".to_owned()
    };
    Ok(fit(&name, NAME_COLUMNS))
}
