//! The keys that each kind of table may have. A loader refuses any other, and the editors' schema is made from them.
//!
//! A new key is one row in its table, and one text in `assets/text/schema.toml`.

use strum::VariantArray;

/// The keys of one kind of table.
pub struct Keys {
    /// The section of the catalogue that describes them.
    pub section: &'static str,
    pub rows: &'static [Key],
}

#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    is_shared: bool,
}

/// What a key may hold. The loader then checks ranges, units and what names refer to.
#[derive(Clone, Copy)]
pub enum Shape {
    /// A name, a quantity, a time or a point's value, which may be written with or without quotes.
    Value,
    /// A label or a note: one string, or English and Chinese.
    Words,
    Flag,
    Integer,
    /// One of these names.
    Choice(fn() -> Vec<&'static str>),
    /// A list of these, or one alone.
    List(&'static Shape),
    Table(&'static Keys),
    /// A table that may have other keys too, which only a profile can tell from mistakes.
    OpenTable(&'static Keys),
    /// A table of these under any names, in which `false` removes an entry.
    Entries(&'static Shape),
    /// Any one of these.
    Either(&'static [Shape]),
}

impl Key {
    pub const fn new(name: &'static str, shape: Shape) -> Self {
        Self { name, shape, is_shared: false }
    }

    /// A key that means the same in several kinds of table. It is described once, in `[schema_shared]`.
    pub const fn shared(name: &'static str, shape: Shape) -> Self {
        Self { name, shape, is_shared: true }
    }
}

impl Keys {
    pub fn names(&self) -> Vec<&'static str> {
        self.rows.iter().map(|key| key.name).collect()
    }

    /// What one of the keys means, in the current language.
    pub fn description(&self, key: &Key) -> String {
        let section = if key.is_shared { "schema_shared" } else { self.section };
        tr!(&format!("{section}.{}", key.name), n = "{n}")
    }
}

/// The names that [`super::Node::variant`] takes.
pub fn variant_names<T: VariantArray + Copy + Into<&'static str>>() -> Vec<&'static str> {
    T::VARIANTS.iter().map(|&variant| variant.into()).collect()
}

/// The names that [`super::Node::choice`] takes.
pub fn choice_names<T>(choices: &[(&'static str, T)]) -> Vec<&'static str> {
    choices.iter().map(|(name, _)| *name).collect()
}
