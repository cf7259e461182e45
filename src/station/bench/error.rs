//! Why a bench cannot be put together, or saved.

use thiserror::Error;

use crate::document::Diagnostic;
use crate::modbus::Address;
use crate::text::{fit, list};

/// The columns that a message gives to an address as it was typed.
const ADDRESS_COLUMNS: usize = 20;

#[derive(Debug, Clone, Error)]
pub enum BenchError {
    #[error(transparent)]
    Profile(#[from] Diagnostic),
    #[error("{}", tr!("bench.bad_address", text = fit(typed, ADDRESS_COLUMNS), model = model, most = most))]
    BadAddress { typed: String, model: String, most: u8 },
    /// One of the two uses a framing that has no address, so it must be alone on its port.
    #[error("{}", tr!("bench.framing", one = one, other = other))]
    CannotShare { one: String, other: String },
    #[error("{}", tr!("bench.same_address", one = one, other = other, address = address))]
    SameAddress { one: String, other: String, address: Address },
    /// The same on the command line, where the remedy is spelt differently.
    #[error("{}", tr!("bench.same_address_given", one = one, other = other, address = address))]
    SameAddressGiven { one: String, other: String, address: Address },
    #[error("{}", tr!("bench.same_name", name = _0))]
    SameName(String),
    #[error("{}", tr!("bench.too_many", most = most))]
    TooMany { most: usize },
    #[error("{}", tr!("bench.no_instruments"))]
    NoInstruments,
    #[error("{}", tr!("bench.no_shared_baud", rates = list(_0)))]
    NoSharedBaud(Vec<Rates>),
    /// Their profiles differ in this key of `[line]`. Each is named with its value.
    #[error("{}", tr!("bench.disagree", key = key, one = one, other = other, flag = key.replace('_', "-")))]
    Disagree { key: &'static str, one: String, other: String },
    /// `cause` is what the operating system said.
    #[error("{}", tr!("record.export_failed", path = path, error = cause))]
    NotSaved { path: String, cause: String },
}

into_text!(BenchError);

/// The baud rates that one instrument can use.
#[derive(Debug, Clone)]
pub struct Rates {
    pub instrument: String,
    pub bauds: Vec<u32>,
}

impl std::fmt::Display for Rates {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {:?}", self.instrument, self.bauds)
    }
}
