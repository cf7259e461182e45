//! The properties that the fuzzer tries to break.
//!
//! The library exports only `main`, so the modules under test are compiled here from their own files.

#![allow(dead_code, unused_imports, unused_macros)]

#[macro_use]
#[path = "../../../src/text/mod.rs"]
mod text;
#[path = "../../../src/clock.rs"]
mod clock;
#[path = "../../../src/tui/input/decode.rs"]
mod decode;
#[path = "../../../src/id.rs"]
mod id;
#[path = "../../../src/modbus/mod.rs"]
mod modbus;
#[path = "../../../src/quantity/mod.rs"]
mod quantity;

pub mod frames;
pub mod keys;
pub mod quantities;
