//! The `assumed` tables: notes on the lines that rest on one reading of an unclear manual.

use super::error::ProfileError;
use crate::document::{Diagnostic, Fields, Node};
use crate::profile::Assumption;

/// Notes stand no deeper than in a table such as `[point.voltage]`.
const MAX_DEPTH: usize = 2;

pub fn gather(top: Fields) -> Result<Vec<Assumption>, Diagnostic> {
    gather_within(top, &[])
}

/// `path` holds the tables that lead to `table`, including itself.
fn gather_within(table: Fields, path: &[&Node]) -> Result<Vec<Assumption>, Diagnostic> {
    let mut found = Vec::new();
    for note in table.section("assumed")? {
        // A note has the same key as the line that it is about.
        let Some(line) = table.get(&note.key) else {
            return Err(note.error(ProfileError::NoteOnNothing { key: note.key.clone() }));
        };
        // Once another file overrides that line, the matter is settled.
        if line.place.file == note.place.file {
            found.push(assumption(note, line, path)?);
        }
    }
    if path.len() < MAX_DEPTH {
        for inner in table.all().filter(|node| node.is_table()) {
            found.extend(gather_within(inner.table()?, &[path, &[inner]].concat())?);
        }
    }
    Ok(found)
}

fn assumption(note: &Node, line: &Node, path: &[&Node]) -> Result<Assumption, Diagnostic> {
    let header: Vec<String> = path.iter().map(|table| table.written_key()).collect();
    Ok(Assumption {
        note: note.words()?,
        path: path.iter().map(|table| table.key.clone()).collect(),
        lines: format!("[{}]\n{} = {line}", header.join("."), line.written_key()),
        place: line.place.clone(),
    })
}
