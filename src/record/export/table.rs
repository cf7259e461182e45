//! Results as a table with one row a measurement, in CSV or as a workbook.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rust_decimal::Decimal;
use rust_xlsxwriter::{Color, DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::{Exported, FormatError, SIMULATED, has_simulated_runs};
use crate::plan::Reading;
use crate::quantity::{Quantity, Value, fold};
use crate::record::columns::split;
use crate::record::{Filter, RecordError, Run, Stamp, StepResult, Store};
use crate::text::{Text, printable};

/// Excel's limits.
pub const SHEET_ROWS: u32 = 1_048_576;
const CELL_CHARACTERS: usize = 32_767;

enum Cell<'a> {
    Empty,
    Text(&'a str),
    Id(uuid::Uuid),
    Number(Decimal),
    Time(Stamp),
}

#[derive(Clone, Copy)]
struct Row<'a> {
    run: &'a Run,
    step: Option<&'a StepResult>,
    reading: Option<&'a Reading>,
}

fn number(quantity: Option<Quantity>) -> Option<Cell<'static>> {
    quantity.map(|quantity| Cell::Number(quantity.base()))
}

fn english(text: Option<&Text>) -> Option<Cell<'_>> {
    text.map(|text| Cell::Text(&text.en))
}

/// A heading, a width in a workbook, and the cell.
type Column = (&'static str, u8, for<'a> fn(Row<'a>) -> Option<Cell<'a>>);

const COLUMNS: &[Column] = &[
    ("started", 20, |row| Some(Cell::Time(row.run.started))),
    ("dut", 20, |row| Some(Cell::Text(&row.run.dut))),
    ("plan", 20, |row| Some(Cell::Text(&row.run.plan))),
    ("run_verdict", 14, |row| Some(Cell::Text(row.run.outcome.as_ref()?.verdict.name()))),
    ("simulated", 13, |row| row.run.simulated.then_some(Cell::Text(SIMULATED))),
    ("step", 8, |row| Some(Cell::Number(row.step?.number.into()))),
    ("device", 12, |row| Some(Cell::Text(&row.step?.device))),
    ("test", 14, |row| Some(Cell::Text(&row.step?.test))),
    ("channel", 11, |row| Some(Cell::Number(row.step?.channel?.number().into()))),
    ("set_output", 13, |row| number(row.step?.output)),
    ("set_output_unit", 18, |row| Some(Cell::Text(row.step?.output?.unit().symbol()))),
    ("step_verdict", 15, |row| Some(Cell::Text(row.step?.verdict.name()))),
    ("measurement", 16, |row| Some(Cell::Text(row.reading?.measurement.name()))),
    ("value", 15, |row| number(row.reading?.value.number())),
    ("unit", 7, |row| {
        let Reading { value, measurement, .. } = row.reading?;
        Some(Cell::Text(value.number().map_or(measurement.unit(), Quantity::unit).symbol()))
    }),
    ("min", 13, |row| number(row.reading?.limits.min)),
    ("max", 13, |row| number(row.reading?.limits.max)),
    ("note", 12, |row| match &row.reading?.value {
        Value::Number(_) => None,
        other => Some(Cell::Text(split(other).0)),
    }),
    ("duration", 11, |row| {
        Some(Cell::Number(Decimal::new(row.step?.duration.as_millis().try_into().ok()?, 3).normalize()))
    }),
    ("step_reason", 32, |row| english(row.step?.reason.as_ref())),
    ("run_reason", 32, |row| english(row.run.outcome.as_ref()?.reason.as_ref())),
    ("ended", 20, |row| Some(Cell::Time(row.run.outcome.as_ref()?.ended))),
    ("utc_offset", 13, |row| {
        Some(Cell::Number(
            (Decimal::from(row.run.started.offset.seconds()) / Decimal::from(3600)).round_dp(4).normalize(),
        ))
    }),
    ("station", 14, |row| Some(Cell::Text(&row.run.station))),
    ("operator", 12, |row| Some(Cell::Text(&row.run.operator))),
    ("instrument_serial", 19, |row| {
        let device = &row.step?.device;
        Some(Cell::Text(row.run.instruments.iter().find(|instrument| instrument.name == *device)?.serial.as_ref()?))
    }),
    ("calibration_overridden", 24, |row| row.run.calibration_overridden.then_some(Cell::Text("yes"))),
    ("run_id", 38, |row| Some(Cell::Id(row.run.id))),
    ("retest_of", 38, |row| row.run.retest_of.map(Cell::Id)),
    ("session", 38, |row| Some(Cell::Id(row.run.session))),
];

/// Each item, or one `None` if there are none.
fn at_least_one<T>(items: &[T]) -> impl Iterator<Item = Option<&T>> {
    items.iter().map(Some).chain(items.is_empty().then_some(None))
}

fn each_row(
    store: &Store,
    filter: &Filter,
    mut write: impl FnMut(Vec<Cell>) -> Result<(), FormatError>,
) -> Result<Exported, FormatError> {
    let mut exported = Exported::default();
    for run in store.runs_without_curves(filter) {
        let run = &run?;
        for step in at_least_one(&run.steps) {
            for reading in at_least_one(step.map_or(&[][..], |step| &step.readings)) {
                let row = Row { run, step, reading };
                write(COLUMNS.iter().map(|(.., cell)| cell(row).unwrap_or(Cell::Empty)).collect())?;
            }
        }
        exported.runs += 1;
    }
    Ok(exported)
}

/// Text that a spreadsheet would take for a formula gets an apostrophe in front.
fn inert(text: &str) -> String {
    // Where the list separator is a semicolon, a spreadsheet starts a new cell there, even inside quotes.
    let piece = |piece: &str| {
        let is_formula = |first| fold(String::from(first).as_str()).starts_with(['=', '+', '-', '@']);
        let first = piece.chars().find(|c| !c.is_whitespace() && *c != '"');
        let quote = if first.is_some_and(|c| !c.is_ascii_alphanumeric() && is_formula(c)) { "'" } else { "" };
        format!("{quote}{piece}")
    };
    printable(text).split_inclusive(';').map(piece).collect()
}

pub fn csv(store: &Store, filter: &Filter, mut out: impl Write) -> Result<Exported, FormatError> {
    out.write_all("\u{feff}".as_bytes())?;
    let mut table = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(out);
    table.write_record(COLUMNS.iter().map(|(heading, ..)| heading))?;
    let exported = each_row(store, filter, |cells| {
        Ok(table.write_record(cells.into_iter().map(|cell| match cell {
            Cell::Empty => String::new(),
            Cell::Text(text) => inert(text),
            Cell::Id(id) => id.to_string(),
            Cell::Number(number) => number.to_string(),
            Cell::Time(stamp) => stamp.to_string(),
        }))?)
    })?;
    table.flush()?;
    Ok(exported)
}

fn new_sheet(book: &mut Workbook, number: usize) -> Result<Worksheet, XlsxError> {
    let mut sheet = book.new_worksheet_with_constant_memory()?;
    sheet.set_name(if number == 1 { "results".into() } else { format!("results {number}") })?;
    sheet.set_freeze_panes(1, 2)?;
    let bold = Format::new().set_bold().set_background_color(Color::RGB(0xE8_EC_F1));
    for (column, (heading, width, _)) in (0..).zip(COLUMNS) {
        sheet.set_column_width(column, *width)?.write_string_with_format(0, column, *heading, &bold)?;
    }
    Ok(sheet)
}

/// A table longer than `sheet_rows` goes on in further sheets.
pub fn xlsx(store: &Store, filter: &Filter, out: impl Write + Send, sheet_rows: u32) -> Result<Exported, FormatError> {
    // The library panics if the disk under its scratch file fills up.
    let written = catch_unwind(AssertUnwindSafe(|| workbook(store, filter, out, sheet_rows)));
    written.unwrap_or_else(|_| Err(RecordError::Full { path: std::env::temp_dir() }.into()))
}

fn workbook(store: &Store, filter: &Filter, out: impl Write + Send, sheet_rows: u32) -> Result<Exported, FormatError> {
    let mut book = Workbook::new();
    if has_simulated_runs(store, filter)? {
        book.set_properties(&DocProperties::new().set_title(SIMULATED));
    }
    let (as_text, as_time) = (Format::new().set_num_format("@"), Format::new().set_num_format("yyyy-mm-dd hh:mm:ss"));
    let close = |book: &mut Workbook, mut sheet: Worksheet, last_row| {
        sheet.autofilter(0, 0, last_row, COLUMNS.len() as u16 - 1)?;
        book.push_worksheet(sheet);
        Ok::<_, XlsxError>(())
    };
    let (mut sheet, mut sheets, mut row) = (new_sheet(&mut book, 1)?, 1, 0);
    let exported = each_row(store, filter, |cells| {
        if row + 1 == sheet_rows {
            sheets += 1;
            let full = std::mem::replace(&mut sheet, new_sheet(&mut book, sheets)?);
            close(&mut book, full, std::mem::take(&mut row))?;
        }
        row += 1;
        for (column, cell) in (0..).zip(cells) {
            match cell {
                Cell::Empty | Cell::Text("") => continue,
                Cell::Text(text) => sheet.write_string_with_format(row, column, cell_text(text), &as_text),
                Cell::Id(id) => sheet.write_string(row, column, id.to_string()),
                Cell::Number(number) => sheet.write_number(row, column, number.to_string().parse::<f64>()?),
                Cell::Time(stamp) => match ExcelDateTime::parse_from_str(&format!("{:.3}", stamp.civil())) {
                    Ok(time) => sheet.write_datetime_with_format(row, column, time, &as_time),
                    Err(_) => sheet.write_string(row, column, stamp.to_string()),
                },
            }?;
        }
        Ok(())
    })?;
    close(&mut book, sheet, row)?;
    book.save_to_writer(out)?;
    Ok(exported)
}

/// XML has no place for the last two code points of the first plane.
fn cell_text(text: &str) -> String {
    printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}").chars().take(CELL_CHARACTERS).collect()
}
