//! Which serials name one unit: those that differ only in case, as with Caps Lock on.

/// A serial in the form in which serials are compared.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct UnitKey(String);

impl UnitKey {
    pub fn of(serial: &str) -> Self {
        Self(serial.chars().map(small).collect())
    }
}

/// The character itself, and its other case if it has one.
pub fn cases_of(character: char) -> Vec<char> {
    let small = small(character);
    match only(small.to_uppercase()) {
        Some(capital) if capital != small && self::small(capital) == small => vec![small, capital],
        _ => vec![small],
    }
}

/// Only two letters that lead to each other are a pair. So `ß` is not `SS`, and the ohm sign is not an omega.
fn small(character: char) -> char {
    match only(character.to_lowercase()) {
        Some(small) if only(small.to_uppercase()) == Some(character) => small,
        _ => character,
    }
}

fn only(mut characters: impl ExactSizeIterator<Item = char>) -> Option<char> {
    if characters.len() == 1 { characters.next() } else { None }
}
