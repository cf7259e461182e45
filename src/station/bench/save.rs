//! Saving a station file. In one that is there already, only the values that have changed are touched, so that the
//! user's comments and layout stay.

use std::path::Path;

use toml_edit::{ArrayOfTables, DocumentMut, Item, Table};

use super::Bench;
use super::error::BenchError;
use crate::document::{Source, keeping_schema_line, replace_file};
use crate::profile::Instrument;
use crate::quantity::fold;
use crate::text::{Text, printable};

const INSTRUMENT: &str = "instrument";

impl Bench {
    /// Says what was done. A file that is replaced is first copied to a name that is not yet taken.
    pub fn save(&self, path: &Path) -> Result<Text, BenchError> {
        let shown_path = printable(&path.display().to_string());
        let mut text = self.to_toml();
        if let Ok(source) = Source::read(path) {
            if let Ok(old) = Self::parse(&source) {
                if old.to_toml() == text {
                    return Ok(text!("bench.unchanged", path = shown_path));
                }
                if let Some(edited) = self.edited_into(&source, &old) {
                    text = edited;
                }
            }
            text = keeping_schema_line(&source.text, text);
        }
        match replace_file(path, &text) {
            Ok(None) => Ok(text!("bench.saved", path = shown_path)),
            Ok(Some(backup)) => {
                let backup = backup.file_name().unwrap_or_default().display();
                Ok(text!("bench.saved_over", path = shown_path, backup = backup))
            }
            Err(error) => Err(BenchError::NotSaved { path: shown_path, cause: error.to_string() }),
        }
    }

    /// The user's own file, which reads as `old`, with this bench's differences put in. `None` if the result would
    /// not read as this bench.
    ///
    /// The differences are found by writing both benches out in our own way, as `before` and `after`.
    fn edited_into(&self, source: &Source, old: &Self) -> Option<String> {
        let mut own: DocumentMut = source.text.parse().ok()?;
        let mut before: DocumentMut = old.to_toml().parse().ok()?;
        let after: DocumentMut = self.to_toml().parse().ok()?;
        if old.baud.is_none() {
            // The file gave no rate, and the one that it implies may change with the instruments. So it is written out.
            before.remove("baud");
        }
        if self.instruments.iter().any(|instrument| instrument.profile.line.character() != self.character()) {
            // The same goes for these, if the instruments do not imply them.
            before.remove("parity");
            before.remove("stop_bits");
        }
        carry_changes(&mut own, &before, &after);

        let key = spelling(&own, INSTRUMENT);
        let own_tables = own.get(&key)?.as_array_of_tables()?;
        let tables_before = before[INSTRUMENT].as_array_of_tables()?;
        let tables_after = after[INSTRUMENT].as_array_of_tables()?;
        let mut tables = ArrayOfTables::new();
        for (old_place, table_after) in self.places_in(old).into_iter().zip(tables_after) {
            let mut table = Table::default();
            let mut table_before = Table::default();
            if let Some(place) = old_place {
                table = own_tables.get(place)?.clone();
                table_before = tables_before.get(place)?.clone();
            }
            carry_changes(&mut table, &table_before, table_after);
            // A table remembers its place in the file, and would be written there.
            table.set_position(None);
            tables.push(table);
        }
        own[&key] = Item::ArrayOfTables(tables);

        let text = own.to_string();
        let read_back = Self::parse(&Source { text: text.as_str().into(), ..source.clone() }).ok()?;
        if read_back.to_toml() != self.to_toml() {
            return None;
        }
        Some(text)
    }

    /// Where each instrument was on an earlier bench; `None` for a new one.
    fn places_in(&self, old: &Self) -> Vec<Option<usize>> {
        let mut places = vec![None; self.instruments.len()];
        // Those that kept their address are matched first. Any other of the same profile has then moved.
        self.match_places(old, &mut places, |old, new| old.address == new.address);
        self.match_places(old, &mut places, |_, _| true);
        places
    }

    /// Gives each instrument that has no place yet the first free one of the same profile for which `is_match` holds.
    fn match_places(&self, old: &Self, places: &mut [Option<usize>], is_match: fn(&Instrument, &Instrument) -> bool) {
        for (index, new) in self.instruments.iter().enumerate() {
            for (place, old) in old.instruments.iter().enumerate() {
                let is_open = places[index].is_none() && !places.contains(&Some(place));
                if is_open && old.profile.locator == new.profile.locator && is_match(old, new) {
                    places[index] = Some(place);
                }
            }
        }
    }
}

/// A key as the user has written it, which may be in capitals or full-width letters.
fn spelling(table: &Table, key: &str) -> String {
    match table.iter().find(|(written, _)| fold(written) == key) {
        Some((written, _)) => written.to_owned(),
        None => key.to_owned(),
    }
}

/// Makes in `own` the changes of value that lead from `before` to `after`.
fn carry_changes(own: &mut Table, before: &Table, after: &Table) {
    for (key, _) in after.iter().chain(before) {
        if bare_value(before, key) == bare_value(after, key) {
            continue;
        }
        let own_key = spelling(own, key);
        let Some(mut value) = after.get(key).and_then(Item::as_value).cloned() else {
            own.remove(&own_key);
            continue;
        };
        // toml_edit keeps a comment at the end of the line as part of the value, so it is moved to the new one.
        match own.get(&own_key).and_then(Item::as_value) {
            Some(old) => *value.decor_mut() = old.decor().clone(),
            None => value.decor_mut().clear(),
        }
        own[&own_key] = value.into();
    }
}

/// A key's value as it is written, without the spaces and comment around it. `None` for a table.
fn bare_value(table: &Table, key: &str) -> Option<String> {
    let value = table.get(key)?.as_value()?.clone();
    Some(value.decorated("", "").to_string())
}
