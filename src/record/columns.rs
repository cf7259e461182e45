//! The plain forms in which values are stored. Every later version must read them, so they never change.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use rusqlite::Row;
use rusqlite::types::{Assign, FromSql, FromSqlError, FromSqlResult, ToSql, ValueRef};
use serde::de::{DeserializeOwned, IntoDeserializer};
use serde::{Deserialize, Serialize};

use super::Stamp;
use crate::quantity::{Quantity, Value};
use crate::text::Text;

/// Something with a name or a written form, as text: `front_panel`, `1.25 mA`, a UUID.
pub struct Word<T>(pub T);

impl<T: Serialize> ToSql for Word<T> {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        let word = serde_json::to_value(&self.0).and_then(String::deserialize);
        assign(column, word)
    }
}

impl<T: DeserializeOwned> FromSql for Word<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        T::deserialize(value.as_str()?.into_deserializer()).map(Self).map_err(|e: serde::de::value::Error| bad(e))
    }
}

/// A list, as JSON text.
pub struct Json<T>(pub T);

impl<T: Serialize> ToSql for Json<T> {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        assign(column, serde_json::to_string(&self.0))
    }
}

impl<T: DeserializeOwned> FromSql for Json<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        serde_json::from_str(value.as_str()?).map(Self).map_err(bad)
    }
}

fn assign(column: Assign, text: serde_json::Result<String>) -> rusqlite::Result<()> {
    column.assign_transient_text(text.map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?)
}

fn bad(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> FromSqlError {
    FromSqlError::Other(error.into())
}

/// An entry in the list of a session's or a run's instruments.
#[derive(Serialize, Deserialize)]
pub struct StoredInstrument {
    pub name: String,
    pub profile: String,
    /// Rows of `texts`.
    pub sources: Vec<i64>,
    pub address: u8,
    pub version: Option<String>,
    pub serial: Option<String>,
    pub calibration_due: Option<Date>,
}

/// A value's kind, and its text if that kind has any.
pub fn split(value: &Value) -> (&'static str, String) {
    match value {
        Value::Number(quantity) => ("number", quantity.to_string()),
        Value::Name(name) => ("name", name.clone()),
        Value::Bit(bit) => ("bit", bit.to_string()),
        Value::Text(text) => ("text", text.clone()),
        Value::OverRange => ("over_range", String::new()),
        Value::NoReading => ("no_reading", String::new()),
        Value::Invalid => ("invalid", String::new()),
        Value::Unknown(code) => ("unknown_code", code.to_string()),
    }
}

pub fn join(kind: &str, text: String) -> FromSqlResult<Value> {
    Ok(match kind {
        "number" => Value::Number(Quantity::parse_any(&text).map_err(bad)?),
        "name" => Value::Name(text),
        "bit" => Value::Bit(text.parse().map_err(bad)?),
        "text" => Value::Text(text),
        "over_range" => Value::OverRange,
        "no_reading" => Value::NoReading,
        "invalid" => Value::Invalid,
        "unknown_code" => Value::Unknown(text.parse().map_err(bad)?),
        _ => return Err(bad(kind)),
    })
}

pub fn micros(duration: Duration) -> i64 {
    duration.as_micros().try_into().unwrap_or(i64::MAX)
}

/// Takes a row's columns in the order of the query.
pub struct Columns<'a> {
    row: &'a Row<'a>,
    next: usize,
}

impl<'a> Columns<'a> {
    pub fn of(row: &'a Row<'a>) -> Self {
        Self { row, next: 0 }
    }

    pub fn get<T: FromSql>(&mut self) -> rusqlite::Result<T> {
        self.next += 1;
        self.row.get(self.next - 1)
    }

    pub fn word<T: DeserializeOwned>(&mut self) -> rusqlite::Result<T> {
        Ok(self.get::<Word<T>>()?.0)
    }

    pub fn optional_word<T: DeserializeOwned>(&mut self) -> rusqlite::Result<Option<T>> {
        Ok(self.get::<Option<Word<T>>>()?.map(|word| word.0))
    }

    pub fn json<T: DeserializeOwned>(&mut self) -> rusqlite::Result<T> {
        Ok(self.get::<Json<T>>()?.0)
    }

    pub fn time(&mut self) -> rusqlite::Result<Timestamp> {
        Ok(Timestamp::from_microsecond(self.get()?).map_err(bad)?)
    }

    /// A time, then its offset in seconds.
    pub fn stamp(&mut self) -> rusqlite::Result<Stamp> {
        Ok(Stamp { instant: self.time()?, offset: Offset::from_seconds(self.get()?).map_err(bad)? })
    }

    /// English, then Chinese.
    pub fn text(&mut self) -> rusqlite::Result<Text> {
        Ok(Text { en: self.get()?, zh: self.get()? })
    }

    pub fn optional_text(&mut self) -> rusqlite::Result<Option<Text>> {
        let (en, zh): (Option<String>, Option<String>) = (self.get()?, self.get()?);
        Ok(en.map(|en| Text { zh: zh.unwrap_or_else(|| en.clone()), en }))
    }

    /// A kind, then its text.
    pub fn value(&mut self) -> rusqlite::Result<Value> {
        Ok(join(&self.get::<String>()?, self.get()?)?)
    }
}
