//! Modbus as bytes: requests, the two framings, and finding a reply in a stream. No port and no clock.

mod character;
mod finder;
mod frame;
mod framing;
mod misfit;
mod pdu;

pub use character::{Character, Parity, Rts};
pub use finder::{Flow, Listening, PieceKind, split};
pub use frame::{Direction, Fault, Frame};
pub use framing::{Address, Framing};
pub use misfit::Misfit;
pub use pdu::{COIL_ON, Reply, Request, Shape, Table};
