//! What is made of a scanned or pasted text: a field's text, or a serial that is whole or refused.

use crate::text::{fit, without_escapes};
use crate::tui::intent::Task;
use crate::tui::notice::Notice;
use crate::tui::view::{LONGEST_SERIAL, View};
use crate::tui::world::World;

/// What a notice gives to the text that it is about.
const QUOTED_COLUMNS: usize = 24;

#[derive(Clone, Copy)]
pub enum Refusal {
    InPieces,
    Unreadable,
    TooLong,
}

/// The text without escape sequences, and without a control character such as STX before it.
pub fn read(raw: &str) -> Result<String, Refusal> {
    let text = without_escapes(raw).ok_or(Refusal::Unreadable)?;
    // It stands for any byte that was not UTF-8, so two units could come to share a serial.
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err(Refusal::Unreadable);
    }
    if text.chars().count() > LONGEST_SERIAL {
        return Err(Refusal::TooLong);
    }
    Ok(text.trim_start_matches(char::is_control).to_owned())
}

pub fn take_as_serial(raw: &str, view: &mut View, world: &World) -> Option<Task> {
    match read(raw) {
        Ok(serial) if serial.trim().is_empty() => None,
        Ok(serial) => {
            view.set_serial(&serial, world);
            None
        }
        Err(why) => Some(refuse_serial(why, view, world)),
    }
}

/// Another unit has come, so the last serial must not stand for it.
pub fn refuse_serial(why: Refusal, view: &mut View, world: &World) -> Task {
    view.drop_serial(world);
    tell(why)
}

pub fn tell(why: Refusal) -> Task {
    let words = match why {
        Refusal::InPieces => tr!("console.scan_in_pieces"),
        Refusal::Unreadable => tr!("console.scan_unreadable"),
        Refusal::TooLong => tr!("console.scan_too_long", most = LONGEST_SERIAL),
    };
    Task::Say(Notice::problem(words))
}

/// Says that a further field or line was left out, unless it has nothing in it.
pub fn tell_of_surplus(raw: &str) -> Option<Task> {
    let text = read(raw).unwrap_or_else(|_| raw.to_owned());
    if text.trim().is_empty() {
        return None;
    }
    Some(Task::Say(Notice::problem(tr!("console.surplus", text = fit(text.trim(), QUOTED_COLUMNS)))))
}

pub fn tell_too_fast(raw: &str) -> Task {
    Task::Say(Notice::problem(tr!("console.too_fast", keys = fit(raw.trim(), QUOTED_COLUMNS))))
}
