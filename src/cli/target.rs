//! Which instrument a point or a command means: `NAME`, or `DEVICE:NAME`.

use crate::document::suggest;
use crate::id::InstrumentId;
use crate::profile::{Instrument, Profile};
use crate::text::{Text, fit, list};

/// The instruments that have what `word` names, each with what `find` found there. There is at least one.
pub fn all<T>(
    instruments: &[Instrument],
    word: &str,
    find: impl Fn(&Profile, &str) -> Result<T, Text>,
    known: impl Fn(&Profile) -> Vec<String>,
) -> Result<Vec<(InstrumentId, T)>, Text> {
    let (device, name) = match word.rsplit_once(':') {
        Some((device, name)) => (Instrument::find(instruments, device)?, name),
        None if instruments.len() == 1 => (InstrumentId::FIRST, word),
        None => {
            let found =
                InstrumentId::enumerate(instruments).map(|(id, instrument)| (id, find(&instrument.profile, word)));
            let found: Vec<_> = found.filter_map(|(device, found)| Some((device, found.ok()?))).collect();
            if found.is_empty() {
                let hint = suggest(word, instruments.iter().flat_map(|instrument| known(&instrument.profile)));
                return Err(text!("cli.nobody_has", name = fit(word, 60), hint = hint));
            }
            return Ok(found);
        }
    };
    Ok(vec![(device, find(&instruments[device].profile, name)?)])
}

/// What changes an instrument is never sent to one that was guessed.
pub fn only<T>(
    instruments: &[Instrument],
    word: &str,
    mut found: Vec<(InstrumentId, T)>,
) -> Result<(InstrumentId, T), Text> {
    if found.len() > 1 {
        let names = list(found.iter().map(|(device, _)| qualified(instruments, *device, &fit(word, 60))));
        return Err(text!("profile.many_instruments", name = fit(word, 60), names = names));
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
