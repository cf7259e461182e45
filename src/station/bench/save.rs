//! Writing a station file. In one that is there already, only the values that have changed are touched.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use toml_edit::{ArrayOfTables, DocumentMut, Item, Table};

use super::Bench;
use crate::document::{Source, quoted};
use crate::quantity::fold;
use crate::text::{Text, printable};

const INSTRUMENT: &str = "instrument";

impl Bench {
    /// A station file that `parse` reads back as this bench.
    pub fn to_toml(&self) -> String {
        let mut out = String::new();
        let mut line = |comment: &str, setting: String| {
            let _ = if comment.is_empty() {
                writeln!(out, "{setting}")
            } else {
                writeln!(out, "# {}\n{setting}", tr!(comment))
            };
        };
        let optional = |key: &str, value: Option<String>, example: &str| {
            value.map_or(format!("# {key} = {example}"), |value| format!("{key} = {value}"))
        };
        line("bench.about_file", "format = 1".into());
        line("bench.about_name", format!("name = {}", quoted(&self.name)));
        line("bench.about_port", optional("port", self.port.as_deref().map(quoted), "\"COM3\""));
        line("", format!("baud = {}", self.settings().baud));
        line("bench.about_parity", format!("parity = {}", quoted(self.parity.name())));
        line("", format!("stop_bits = {}", self.settings().stop_bits));
        line(
            "bench.about_timeout",
            optional("timeout", self.timeout.map(|time| format!("\"{} ms\"", time.as_millis())), "\"500 ms\""),
        );
        line("bench.about_simulated", format!("simulated = {}", self.simulated));
        for instrument in &self.instruments {
            line("", "\n[[instrument]]".into());
            line("bench.about_profile", format!("profile = {}", quoted(&instrument.profile.locator)));
            line("", format!("address = {}", instrument.address));
            let is_named = instrument.name.split('@').next() != Some(&instrument.profile.name);
            line(
                "bench.about_instrument",
                optional("name", is_named.then(|| quoted(&instrument.name)), "\"left bay\""),
            );
            line("", optional("serial", instrument.serial.as_deref().map(quoted), "\"A12345\""));
            line(
                "",
                optional("calibration_due", instrument.calibration_due.map(|date| date.to_string()), "2027-03-01"),
            );
        }
        out
    }

    /// Says what was done. A file that is replaced is first copied to a name that is not yet taken.
    pub fn save(&self, path: &Path) -> Result<Text, Text> {
        let name = printable(&path.display().to_string());
        let old = Source::read(path).ok().and_then(|source| Some((Self::parse(&source).ok()?, source)));
        if old.as_ref().is_some_and(|(old, _)| old.to_toml() == self.to_toml()) {
            return Ok(text!("bench.unchanged", path = name));
        }
        let text = old.and_then(|(old, source)| self.edited(&old, &source)).unwrap_or_else(|| self.to_toml());
        match replace(path, &text).map_err(|error| text!("record.export_failed", path = name, error = error))? {
            Some(backup) => {
                Ok(text!("bench.saved_over", path = name, backup = backup.file_name().unwrap_or_default().display()))
            }
            None => Ok(text!("bench.saved", path = name)),
        }
    }

    /// The user's own file with the differences from `old` put in, provided that it then reads as this bench.
    fn edited(&self, old: &Self, source: &Source) -> Option<String> {
        let document = |text: &str| text.parse::<DocumentMut>().ok();
        let (mut own, mut before, after) =
            (document(&source.text)?, document(&old.to_toml())?, document(&self.to_toml())?);
        if old.baud.is_none() {
            // The rate that goes without saying depends on the instruments.
            before.remove("baud");
        }
        carry(&mut own, &before, &after);
        let key = spelling(&own, INSTRUMENT);
        let (owns, befores) = (own.get(&key)?.as_array_of_tables()?, before[INSTRUMENT].as_array_of_tables()?);
        let mut tables = ArrayOfTables::new();
        for (was, after) in self.places_in(old).into_iter().zip(after[INSTRUMENT].as_array_of_tables()?) {
            let (mut table, before) = match was {
                Some(at) => (owns.get(at)?.clone(), befores.get(at)?.clone()),
                None => Default::default(),
            };
            carry(&mut table, &before, after);
            table.set_position(None);
            tables.push(table);
        }
        own[&key] = Item::ArrayOfTables(tables);
        let text = own.to_string();
        let read_back = Self::parse(&Source { text: text.as_str().into(), ..source.clone() }).ok()?;
        (read_back.to_toml() == self.to_toml()).then_some(text)
    }

    /// Where each instrument was on an earlier bench: the same model at its address, or else one that has moved.
    fn places_in(&self, old: &Self) -> Vec<Option<usize>> {
        let mut places = vec![None; self.instruments.len()];
        for may_have_moved in [false, true] {
            for (at, new) in self.instruments.iter().enumerate() {
                let found = old.instruments.iter().enumerate().position(|(was, old)| {
                    old.profile.locator == new.profile.locator
                        && (may_have_moved || old.address == new.address)
                        && !places.contains(&Some(was))
                });
                places[at] = places[at].or(found);
            }
        }
        places
    }
}

/// A key as the user has written it.
fn spelling(table: &Table, key: &str) -> String {
    table.iter().map(|(written, _)| written).find(|written| fold(written) == key).unwrap_or(key).to_owned()
}

/// Makes in `own` the changes of value that lead from `before` to `after`.
fn carry(own: &mut Table, before: &Table, after: &Table) {
    let written = |table: &Table, key| Some(table.get(key)?.as_value()?.clone().decorated("", "").to_string());
    for (key, _) in after.iter().chain(before).filter(|(key, _)| written(before, key) != written(after, key)) {
        let spelt = spelling(own, key);
        let Some(mut value) = after.get(key).and_then(Item::as_value).cloned() else {
            own.remove(&spelt);
            continue;
        };
        // A comment at the end of the line belongs to the value.
        *value.decor_mut() =
            own.get(&spelt).and_then(Item::as_value).map(|old| old.decor().clone()).unwrap_or_default();
        own[&spelt] = value.into();
    }
}

/// Replaces a file in one step, so that a crash leaves the old one or the new one. Returns the old one's copy.
fn replace(path: &Path, text: &str) -> std::io::Result<Option<PathBuf>> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    std::io::Write::write_all(&mut file, text.as_bytes())?;
    file.as_file().sync_all()?;
    let names = (1..).map(|n| path.with_added_extension(if n == 1 { "bak".into() } else { format!("{n}.bak") }));
    let backup = names.take_while(|_| path.exists()).find(|name| !name.exists());
    if let Some(backup) = &backup {
        std::fs::copy(path, backup)?;
        file.as_file().set_permissions(path.metadata()?.permissions())?;
    }
    file.persist(path)?;
    Ok(backup)
}
