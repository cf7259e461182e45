//! The table of results as a workbook, with numbers and times as such.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rust_xlsxwriter::{Color, DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::table::{COLUMNS, TableCell, each_row};
use super::{Exported, FormatError, SIMULATED, has_simulated_runs};
use crate::record::{Filter, RecordError, Store};
use crate::text::printable;

// Excel's limits.
pub const SHEET_ROWS: u32 = 1_048_576;
const CELL_CHARACTERS: usize = 32_767;

const HEADING_COLOUR: Color = Color::RGB(0xE8_EC_F1);
/// The start and the serial stay in view.
const FROZEN_COLUMNS: u16 = 2;

/// A table longer than `sheet_rows` goes on in further sheets.
pub fn write(store: &Store, filter: &Filter, out: impl Write + Send, sheet_rows: u32) -> Result<Exported, FormatError> {
    // The library panics if the disk under its scratch file fills up.
    match catch_unwind(AssertUnwindSafe(|| write_book(store, filter, out, sheet_rows))) {
        Ok(written) => written,
        Err(_) => Err(RecordError::Full { path: std::env::temp_dir() }.into()),
    }
}

fn write_book(
    store: &Store,
    filter: &Filter,
    out: impl Write + Send,
    sheet_rows: u32,
) -> Result<Exported, FormatError> {
    let mut book = Workbook::new();
    if has_simulated_runs(store, filter)? {
        book.set_properties(&DocProperties::new().set_title(SIMULATED));
    }
    let mut sheet = Sheet::new(&mut book, 1)?;
    let exported = each_row(store, filter, |cells| {
        if sheet.last_row + 1 == sheet_rows {
            let next = Sheet::new(&mut book, sheet.number + 1)?;
            std::mem::replace(&mut sheet, next).finish(&mut book)?;
        }
        sheet.add_row(cells)
    })?;
    sheet.finish(&mut book)?;
    book.save_to_writer(out)?;
    Ok(exported)
}

/// The sheet that is being filled.
struct Sheet {
    cells: Worksheet,
    /// From 1.
    number: usize,
    /// The headings are row 0.
    last_row: u32,
    as_text: Format,
    as_time: Format,
}

impl Sheet {
    fn new(book: &mut Workbook, number: usize) -> Result<Self, XlsxError> {
        let mut cells = book.new_worksheet_with_constant_memory()?;
        cells.set_name(if number == 1 { "results".into() } else { format!("results {number}") })?;
        cells.set_freeze_panes(1, FROZEN_COLUMNS)?;
        let bold = Format::new().set_bold().set_background_color(HEADING_COLOUR);
        for (index, column) in (0..).zip(COLUMNS) {
            cells.set_column_width(index, column.width)?;
            cells.write_string_with_format(0, index, column.heading, &bold)?;
        }
        let as_text = Format::new().set_num_format("@");
        let as_time = Format::new().set_num_format("yyyy-mm-dd hh:mm:ss");
        Ok(Self { cells, number, last_row: 0, as_text, as_time })
    }

    fn add_row(&mut self, cells: Vec<TableCell>) -> Result<(), FormatError> {
        self.last_row += 1;
        for (column, cell) in (0..).zip(cells) {
            self.put(column, cell)?;
        }
        Ok(())
    }

    fn put(&mut self, column: u16, cell: TableCell) -> Result<(), FormatError> {
        let row = self.last_row;
        match cell {
            TableCell::Empty | TableCell::Text("") => return Ok(()),
            TableCell::Text(text) => {
                self.cells.write_string_with_format(row, column, cell_text(text), &self.as_text)?
            }
            TableCell::Id(id) => self.cells.write_string(row, column, id.to_string())?,
            // By way of its text, a decimal becomes the float that is nearest to it.
            TableCell::Number(number) => self.cells.write_number(row, column, number.to_string().parse::<f64>()?)?,
            TableCell::Time(stamp) => match ExcelDateTime::parse_from_str(&format!("{:.3}", stamp.civil())) {
                Ok(time) => self.cells.write_datetime_with_format(row, column, time, &self.as_time)?,
                // Excel has no dates before 1900.
                Err(_) => self.cells.write_string(row, column, stamp.to_string())?,
            },
        };
        Ok(())
    }

    fn finish(mut self, book: &mut Workbook) -> Result<(), XlsxError> {
        self.cells.autofilter(0, 0, self.last_row, COLUMNS.len() as u16 - 1)?;
        book.push_worksheet(self.cells);
        Ok(())
    }
}

/// XML allows neither U+FFFE nor U+FFFF.
fn cell_text(text: &str) -> String {
    printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}").chars().take(CELL_CHARACTERS).collect()
}
