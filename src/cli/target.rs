//! Which instrument a point or a command means: `NAME`, or `DEVICE:NAME`.

use super::wording::short_name;
use crate::document::suggest;
use crate::id::InstrumentId;
use crate::profile::{Instrument, Profile};
use crate::text::{Text, list};

/// What a word names on one instrument.
pub struct Named<T> {
    pub device: InstrumentId,
    pub item: T,
}

/// What `word` names on each instrument that has it. There is at least one.
/// `find` looks a name up in a profile, and `known` lists a profile's names, for a hint.
pub fn all<'a, T>(
    instruments: &'a [Instrument],
    word: &str,
    find: impl Fn(&'a Profile, &str) -> Result<T, Text>,
    known: fn(&Profile) -> Vec<String>,
) -> Result<Vec<Named<T>>, Text> {
    // Where only one instrument can be meant, its own error is the most exact.
    if let Some((device, name)) = word.rsplit_once(':') {
        let device = Instrument::find(instruments, device)?;
        return Ok(vec![Named { device, item: find(&instruments[device].profile, name)? }]);
    }
    if let [instrument] = instruments {
        return Ok(vec![Named { device: InstrumentId::FIRST, item: find(&instrument.profile, word)? }]);
    }
    let mut found = Vec::new();
    for (device, instrument) in InstrumentId::enumerate(instruments) {
        if let Ok(item) = find(&instrument.profile, word) {
            found.push(Named { device, item });
        }
    }
    if found.is_empty() {
        let hint = suggest(word, instruments.iter().flat_map(|instrument| known(&instrument.profile)));
        return Err(text!("cli.nobody_has", name = short_name(word), hint = hint));
    }
    Ok(found)
}

/// Like [`all`], but an error if several have it. What changes an instrument is never sent to one that was guessed.
pub fn only<'a, T>(
    instruments: &'a [Instrument],
    word: &str,
    find: impl Fn(&'a Profile, &str) -> Result<T, Text>,
    known: fn(&Profile) -> Vec<String>,
) -> Result<Named<T>, Text> {
    let mut found = all(instruments, word, find, known)?;
    if found.len() > 1 {
        let name = short_name(word);
        let names = list(found.iter().map(|named| qualified(instruments, named.device, &name)));
        return Err(text!("profile.many_instruments", name = name, names = names));
    }
    Ok(found.remove(0))
}

/// A name as it would be typed on this line.
pub fn qualified(instruments: &[Instrument], device: InstrumentId, name: &str) -> String {
    if instruments.len() > 1 { format!("{}:{name}", instruments[device].name) } else { name.to_owned() }
}

pub fn point_names(profile: &Profile) -> Vec<String> {
    profile.points.iter().map(|point| point.name.clone()).collect()
}
