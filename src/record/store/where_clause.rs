//! Putting a `WHERE` clause together.

use rusqlite::types::Value;
use rusqlite::{Params, params_from_iter};

/// Terms that must all hold, and their parameters. Users' text is only ever a parameter.
#[derive(Clone, Default)]
pub struct WhereClause {
    terms: Vec<String>,
    values: Vec<Value>,
}

impl WhereClause {
    /// Adds a term with one `?`.
    pub fn and(self, term: &str, value: impl Into<Value>) -> Self {
        self.and_with(term, [value.into()])
    }

    /// Adds a term with one `?`, if there is a value for it.
    pub fn and_if_given(self, term: &str, value: Option<impl Into<Value>>) -> Self {
        match value {
            Some(value) => self.and(term, value),
            None => self,
        }
    }

    /// Adds a term with a `?` for each value.
    pub fn and_with(mut self, term: &str, values: impl IntoIterator<Item = Value>) -> Self {
        self.terms.push(term.to_owned());
        self.values.extend(values);
        self
    }

    pub fn sql(&self) -> String {
        if self.terms.is_empty() { "true".into() } else { self.terms.join(" AND ") }
    }

    pub fn params(&self) -> impl Params {
        params_from_iter(&self.values)
    }
}
