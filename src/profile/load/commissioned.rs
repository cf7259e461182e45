//! The `[commissioned]` table: the tests that have been proved on a known load.

use crate::document::{Diagnostic, Fields, Key, Keys, Node, Shape, parse_date, suggest};
use crate::profile::{Commissioned, Profile};
use crate::quantity::Unit;

pub const KEYS: Keys = Keys {
    section: "schema_commissioned",
    rows: &[Key::new("date", Shape::Value), Key::new("load", Shape::Value), Key::new("simulated", Shape::Flag)],
};

/// `own` is the top of the profile's own file. A file that extends a commissioned one may have changed anything, so it
/// inherits no mark.
pub fn read(profile: &Profile, own: Fields) -> Result<Vec<Commissioned>, Diagnostic> {
    own.each_entry("commissioned", |node| mark(profile, node))
}

fn mark(profile: &Profile, node: &Node) -> Result<Commissioned, Diagnostic> {
    let tests: Vec<&str> = profile.tester.iter().flat_map(|tester| &tester.tests).map(|test| &*test.name).collect();
    if !tests.contains(&node.key.as_str()) {
        let hint = suggest(&node.key, tests);
        return Err(node.error(text!(
            "commission.no_test",
            model = profile.model,
            name = node.written_key(),
            hint = hint
        )));
    }
    let fields = node.keyed(&KEYS)?;
    let date = fields.need("date")?;
    parse_date(date.text()?).map_err(|why| date.invalid(why))?;
    fields.need("load")?.quantity(Unit::Ohm)?;
    Ok(Commissioned { test: node.key.clone(), is_simulated: fields.flag("simulated")? })
}
