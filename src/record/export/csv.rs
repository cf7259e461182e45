//! The table of results as CSV that a spreadsheet opens safely.

use std::io::Write;

use super::table::{COLUMNS, TableCell, each_row};
use super::{Exported, FormatError};
use crate::quantity::fold;
use crate::record::{Filter, Store};
use crate::text::printable;

/// Without it, Excel reads the file in the system's own encoding.
const BYTE_ORDER_MARK: &str = "\u{feff}";

pub fn write(store: &Store, filter: &Filter, mut out: impl Write) -> Result<Exported, FormatError> {
    out.write_all(BYTE_ORDER_MARK.as_bytes())?;
    let mut table = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(out);
    table.write_record(COLUMNS.iter().map(|column| column.heading))?;
    let exported = each_row(store, filter, |cells| Ok(table.write_record(cells.into_iter().map(field))?))?;
    table.flush()?;
    Ok(exported)
}

fn field(cell: TableCell) -> String {
    match cell {
        TableCell::Empty => String::new(),
        TableCell::Text(text) => inert(text),
        TableCell::Id(id) => id.to_string(),
        TableCell::Number(number) => number.to_string(),
        TableCell::Time(stamp) => stamp.to_string(),
    }
}

/// Text that a spreadsheet would take for a formula gets an apostrophe in front.
fn inert(text: &str) -> String {
    let mut safe = String::new();
    // Where the list separator is a semicolon, a spreadsheet starts a new cell there, even inside quotes.
    for piece in printable(text).split_inclusive(';') {
        if looks_like_a_formula(piece) {
            safe.push('\'');
        }
        safe.push_str(piece);
    }
    safe
}

fn looks_like_a_formula(text: &str) -> bool {
    let Some(first) = text.chars().find(|c| !c.is_whitespace() && *c != '"') else { return false };
    // Folding makes a full-width sign a plain one.
    !first.is_ascii_alphanumeric() && fold(&first.to_string()).starts_with(['=', '+', '-', '@'])
}
