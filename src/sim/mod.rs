//! Simulated instruments, at byte level.
//!
//! They follow the makers' protocols and use neither the profiles nor the Modbus codec, so a mistake
//! in either fails a test. A [`Bus`] has no thread, clock or port: every call says what time it is.
//!
//! Each instrument on a bus is a `Responder`. Its `Firmware` is one model's registers and rules, and its `Hardware`
//! switches the output and measures a `Specimen`. An `Injection` makes the line or an instrument misbehave,
//! and a `Variant` makes an instrument take another reading of its manual. A `Guest` from another layer may share the line.

pub use bus::Bus;
pub use guest::{Guest, Mount};
pub use injection::{Injection, Kind};
pub use model::Model;
pub use port::{SharedBus, SimPort};
pub use specimen::Specimen;
pub use switching::{Change, Ending, Place, Starter};
pub use variant::Variant;
pub use wire::Framing;
#[cfg(test)]
pub use {
    instruction::Table,
    switching::Switching,
    trial::Method,
    truth::{Heard, Test},
};

mod analyzer6;
mod bus;
mod cht9922;
mod etcr3580;
mod firmware;
mod guest;
#[cfg(test)]
mod hands;
mod hardware;
mod injection;
mod instruction;
mod lag;
mod model;
mod outbox;
mod port;
mod rd_relay;
mod responder;
mod specimen;
mod switching;
#[cfg(test)]
mod tests;
mod trial;
#[cfg(test)]
mod truth;
mod variant;
mod wire;
