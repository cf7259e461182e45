//! Simulated instruments, at byte level.
//!
//! They follow the makers' protocols and use neither the profiles nor the Modbus codec, so a mistake
//! in either fails a test. A [`Bus`] has no thread, clock or port: every call says what time it is.

pub use bus::Bus;
pub use fault::{Fault, Kind};
pub use model::Model;
pub use port::{SharedBus, SimPort};
pub use unit::Unit;
#[cfg(test)]
pub use {
    event::{Change, Ending, Event, Place, Starter},
    request::Table,
    trial::Method,
    truth::Test,
};

mod analyzer6;
mod bench;
mod bus;
mod cht9922;
mod device;
mod etcr3580;
mod event;
mod fault;
mod model;
mod outbox;
mod port;
mod rd_relay;
mod request;
#[cfg(test)]
mod tests;
mod trial;
#[cfg(test)]
mod truth;
mod unit;
mod wire;
