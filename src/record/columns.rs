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
use crate::id::Channel;
use crate::plan::Reading;
use crate::plan::Stated;
use crate::quantity::{Limits, Measurement, Quantity, Scale, Unit, Value};
use crate::text::Text;

/// Something with a name or a written form, as text: `front_panel`, `1.25 mA`, a UUID.
pub struct AsText<T>(pub T);

impl<T: Serialize> ToSql for AsText<T> {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        assign(column, serde_json::to_value(&self.0).and_then(String::deserialize))
    }
}

impl<T: DeserializeOwned> FromSql for AsText<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        let parsed: Result<T, serde::de::value::Error> = T::deserialize(value.as_str()?.into_deserializer());
        parsed.map(Self).map_err(unreadable)
    }
}

/// A list, as JSON text.
pub struct AsJson<T>(pub T);

impl<T: Serialize> ToSql for AsJson<T> {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        assign(column, serde_json::to_string(&self.0))
    }
}

impl<T: DeserializeOwned> FromSql for AsJson<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        serde_json::from_str(value.as_str()?).map(Self).map_err(unreadable)
    }
}

fn assign(column: Assign, text: serde_json::Result<String>) -> rusqlite::Result<()> {
    column.assign_transient_text(text.map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?)
}

fn unreadable(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> FromSqlError {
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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub commissioned: Vec<String>,
}

/// A value as two texts: its kind, and what more there is to say for that kind.
pub struct StoredValue {
    pub kind: &'static str,
    pub text: String,
}

impl StoredValue {
    pub fn of(value: &Value) -> Self {
        let text = match value {
            Value::Number(quantity) | Value::MoreThan(quantity) | Value::LessThan(quantity) => quantity.to_string(),
            Value::Name(text) | Value::Text(text) => text.clone(),
            Value::Bit(bit) => bit.to_string(),
            Value::Unknown(code) => code.to_string(),
            Value::OverRange | Value::NoReading | Value::Invalid => String::new(),
        };
        Self { kind: kind_of(value), text }
    }

    /// A measurement that a profile has named has no unit but its point's. With no number to bear that, it stands alone.
    pub fn of_reading(reading: &Reading) -> Self {
        let mut stored = Self::of(&reading.value);
        if is_bare(&reading.value) && !reading.measurement.is_known() {
            stored.text = reading.measurement.unit().symbol().to_owned();
        }
        stored
    }
}

/// Whether its kind says all.
fn is_bare(value: &Value) -> bool {
    matches!(value, Value::OverRange | Value::NoReading | Value::Invalid)
}

pub fn kind_of(value: &Value) -> &'static str {
    match value {
        Value::Number(_) => "number",
        Value::MoreThan(_) => "more_than",
        Value::LessThan(_) => "less_than",
        Value::Name(_) => "name",
        Value::Bit(_) => "bit",
        Value::Text(_) => "text",
        Value::OverRange => "over_range",
        Value::NoReading => "no_reading",
        Value::Invalid => "invalid",
        Value::Unknown(_) => "unknown_code",
    }
}

fn restore_value(kind: &str, text: String) -> FromSqlResult<Value> {
    Ok(match kind {
        "number" => Value::Number(Quantity::restore(&text).map_err(unreadable)?),
        "more_than" => Value::MoreThan(Quantity::restore(&text).map_err(unreadable)?),
        "less_than" => Value::LessThan(Quantity::restore(&text).map_err(unreadable)?),
        "name" => Value::Name(text),
        "bit" => Value::Bit(text.parse().map_err(unreadable)?),
        "text" => Value::Text(text),
        "over_range" => Value::OverRange,
        "no_reading" => Value::NoReading,
        "invalid" => Value::Invalid,
        "unknown_code" => Value::Unknown(text.parse().map_err(unreadable)?),
        _ => return Err(unreadable(kind)),
    })
}

/// What stands before the key of a stated value, among a step's settings. No point's name has a colon.
const CHECKED: &str = "checked:";
const UNCHECKED: &str = "unchecked:";

/// A step's settings and stated values, as a list of `[name, kind, text]`.
pub fn stored_settings(settings: &[(String, Value)], stated: &[Stated]) -> impl ToSql {
    let mut named = settings.to_vec();
    for Stated { key, value, is_checked } in stated {
        let mark = if *is_checked { CHECKED } else { UNCHECKED };
        named.push((format!("{mark}{key}"), Value::Number(*value)));
    }
    let mut list = Vec::new();
    for (name, value) in named {
        let StoredValue { kind, text } = StoredValue::of(&value);
        list.push((name, kind, text));
    }
    AsJson(list)
}

/// Takes the stated values out of what was stored as settings.
pub fn take_stated(settings: &mut Vec<(String, Value)>) -> Vec<Stated> {
    let mut stated = Vec::new();
    for (name, value) in std::mem::take(settings) {
        match (name.strip_prefix(CHECKED).or(name.strip_prefix(UNCHECKED)), value.number()) {
            (Some(key), Some(value)) => {
                stated.push(Stated { key: key.to_owned(), value, is_checked: name.starts_with(CHECKED) });
            }
            _ => settings.push((name, value)),
        }
    }
    stated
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
        let index = self.next;
        self.next += 1;
        self.row.get(index)
    }

    /// What was stored with [`AsText`].
    pub fn parsed<T: DeserializeOwned>(&mut self) -> rusqlite::Result<T> {
        Ok(self.get::<AsText<T>>()?.0)
    }

    pub fn optional_parsed<T: DeserializeOwned>(&mut self) -> rusqlite::Result<Option<T>> {
        Ok(self.get::<Option<AsText<T>>>()?.map(|text| text.0))
    }

    pub fn json<T: DeserializeOwned>(&mut self) -> rusqlite::Result<T> {
        Ok(self.get::<AsJson<T>>()?.0)
    }

    pub fn time(&mut self) -> rusqlite::Result<Timestamp> {
        Ok(Timestamp::from_microsecond(self.get()?).map_err(unreadable)?)
    }

    /// A time, then its offset in seconds.
    pub fn stamp(&mut self) -> rusqlite::Result<Stamp> {
        Ok(Stamp { instant: self.time()?, offset: Offset::from_seconds(self.get()?).map_err(unreadable)? })
    }

    /// English, then Chinese.
    pub fn text(&mut self) -> rusqlite::Result<Text> {
        Ok(Text { en: self.get()?, zh: self.get()? })
    }

    pub fn optional_text(&mut self) -> rusqlite::Result<Option<Text>> {
        let en: Option<String> = self.get()?;
        let zh: Option<String> = self.get()?;
        let Some(en) = en else { return Ok(None) };
        let zh = zh.unwrap_or_else(|| en.clone());
        Ok(Some(Text { en, zh }))
    }

    pub fn channel(&mut self) -> rusqlite::Result<Option<Channel>> {
        Ok(self.get::<Option<u16>>()?.map(Channel::new))
    }

    /// The lower limit, then the upper.
    pub fn limits(&mut self) -> rusqlite::Result<Limits> {
        Ok(Limits { min: self.optional_parsed()?, max: self.optional_parsed()? })
    }

    /// The measurement, the two columns of a [`StoredValue`], the limits, and the raw words.
    pub fn reading(&mut self) -> rusqlite::Result<Reading> {
        let measurement: Measurement = self.parsed()?;
        let kind: String = self.get()?;
        let text: String = self.get()?;
        let value = restore_value(&kind, text.clone())?;
        let limits = self.limits()?;
        let own_unit = if is_bare(&value) { Scale::as_written(&text).map(|scale| scale.unit) } else { value.unit() };
        let unit = limits.min.or(limits.max).map(Quantity::unit).or(own_unit).unwrap_or(Unit::None);
        Ok(Reading { measurement: measurement.in_unit(unit), value, limits, raw: self.json()? })
    }

    /// What was stored with [`stored_settings`].
    pub fn settings(&mut self) -> rusqlite::Result<Vec<(String, Value)>> {
        let stored: Vec<(String, String, String)> = self.json()?;
        let mut settings = Vec::new();
        for (point, kind, text) in stored {
            settings.push((point, restore_value(&kind, text)?));
        }
        Ok(settings)
    }
}
