//! Results as a table with one row a measurement. CSV and the workbook both hold this table.

use rust_decimal::Decimal;

use super::{Exported, FormatError, SIMULATED};
use crate::plan::Reading;
use crate::quantity::{Quantity, Value};
use crate::record::columns::kind_of;
use crate::record::{Filter, Run, Stamp, StepResult, Store};
use crate::text::Text;

const SECONDS_IN_AN_HOUR: i32 = 3600;

pub enum TableCell<'a> {
    Empty,
    Text(&'a str),
    Id(uuid::Uuid),
    Number(Decimal),
    Time(Stamp),
}

/// A run with no steps, and a step with no readings, still has a row.
#[derive(Clone, Copy)]
struct TableRow<'a> {
    run: &'a Run,
    step: Option<&'a StepResult>,
    reading: Option<&'a Reading>,
}

/// Gives a row's cell in one column, or `None` to leave it empty.
type CellOf = for<'a> fn(TableRow<'a>) -> Option<TableCell<'a>>;

pub struct TableColumn {
    pub heading: &'static str,
    /// In characters, for a workbook.
    pub width: u8,
    cell: CellOf,
}

const fn column(heading: &'static str, width: u8, cell: CellOf) -> TableColumn {
    TableColumn { heading, width, cell }
}

pub const COLUMNS: &[TableColumn] = &[
    column("started", 20, |row| Some(TableCell::Time(row.run.started))),
    column("dut", 20, |row| Some(TableCell::Text(&row.run.dut))),
    column("plan", 20, |row| Some(TableCell::Text(&row.run.plan))),
    column("run_verdict", 14, |row| Some(TableCell::Text(row.run.outcome.as_ref()?.verdict.name()))),
    column("simulated", 13, |row| flag(row.run.simulated, SIMULATED)),
    column("step", 8, |row| Some(TableCell::Number(row.step?.number.into()))),
    column("device", 12, |row| Some(TableCell::Text(&row.step?.device))),
    column("test", 14, |row| Some(TableCell::Text(&row.step?.test))),
    column("channel", 11, |row| Some(TableCell::Number(row.step?.channel?.number().into()))),
    column("set_output", 13, |row| number(row.step?.output)),
    column("set_output_unit", 18, |row| Some(TableCell::Text(row.step?.output?.unit().symbol()))),
    column("step_verdict", 15, |row| Some(TableCell::Text(row.step?.verdict.name()))),
    column("measurement", 16, |row| Some(TableCell::Text(row.reading?.measurement.name()))),
    column("value", 15, |row| number(row.reading?.value.number())),
    column("unit", 7, unit),
    column("min", 13, |row| number(row.reading?.limits.min)),
    column("max", 13, |row| number(row.reading?.limits.max)),
    column("note", 12, note),
    column("duration", 11, duration),
    column("step_reason", 32, |row| english(row.step?.reason.as_ref())),
    column("run_reason", 32, |row| english(row.run.outcome.as_ref()?.reason.as_ref())),
    column("ended", 20, |row| Some(TableCell::Time(row.run.outcome.as_ref()?.ended))),
    column("utc_offset", 13, utc_offset),
    column("station", 14, |row| Some(TableCell::Text(&row.run.station))),
    column("operator", 12, |row| Some(TableCell::Text(&row.run.operator))),
    column("instrument_serial", 19, instrument_serial),
    column("calibration_overridden", 24, |row| flag(row.run.calibration_overridden, "yes")),
    column("run_id", 38, |row| Some(TableCell::Id(row.run.id))),
    column("retest_of", 38, |row| row.run.retest_of.map(TableCell::Id)),
    column("session", 38, |row| Some(TableCell::Id(row.run.session))),
    column("bound", 15, |row| number(row.reading?.value.bound())),
];

/// Hands each row's cells to `write`, in the order of `COLUMNS`.
pub fn each_row(
    store: &Store,
    filter: &Filter,
    mut write: impl FnMut(Vec<TableCell>) -> Result<(), FormatError>,
) -> Result<Exported, FormatError> {
    let mut exported = Exported::default();
    for run in store.runs_without_curves(filter) {
        let run = run?;
        for row in rows_of(&run) {
            write(COLUMNS.iter().map(|column| (column.cell)(row).unwrap_or(TableCell::Empty)).collect())?;
        }
        exported.runs += 1;
    }
    Ok(exported)
}

fn rows_of(run: &Run) -> Vec<TableRow<'_>> {
    let mut rows = Vec::new();
    if run.steps.is_empty() {
        rows.push(TableRow { run, step: None, reading: None });
    }
    for step in &run.steps {
        if step.readings.is_empty() {
            rows.push(TableRow { run, step: Some(step), reading: None });
        }
        for reading in &step.readings {
            rows.push(TableRow { run, step: Some(step), reading: Some(reading) });
        }
    }
    rows
}

/// In base SI units.
fn number(quantity: Option<Quantity>) -> Option<TableCell<'static>> {
    Some(TableCell::Number(quantity?.base()))
}

fn english(text: Option<&Text>) -> Option<TableCell<'_>> {
    Some(TableCell::Text(&text?.en))
}

fn flag(is_set: bool, word: &str) -> Option<TableCell<'_>> {
    if is_set { Some(TableCell::Text(word)) } else { None }
}

fn unit(row: TableRow<'_>) -> Option<TableCell<'_>> {
    let reading = row.reading?;
    let unit = reading.value.unit().unwrap_or(reading.measurement.unit());
    Some(TableCell::Text(unit.symbol()))
}

/// Why the value is empty.
fn note(row: TableRow<'_>) -> Option<TableCell<'_>> {
    match &row.reading?.value {
        Value::Number(_) => None,
        other => Some(TableCell::Text(kind_of(other))),
    }
}

/// In seconds, to the millisecond.
fn duration(row: TableRow<'_>) -> Option<TableCell<'_>> {
    let milliseconds = i64::try_from(row.step?.duration.as_millis()).ok()?;
    Some(TableCell::Number(Decimal::new(milliseconds, 3).normalize()))
}

/// In hours.
fn utc_offset(row: TableRow<'_>) -> Option<TableCell<'_>> {
    let hours = Decimal::from(row.run.started.offset.seconds()) / Decimal::from(SECONDS_IN_AN_HOUR);
    Some(TableCell::Number(hours.round_dp(4).normalize()))
}

fn instrument_serial(row: TableRow<'_>) -> Option<TableCell<'_>> {
    let device = &row.step?.device;
    let instrument = row.run.instruments.iter().find(|instrument| instrument.name == *device)?;
    Some(TableCell::Text(instrument.serial.as_ref()?))
}
