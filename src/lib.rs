//! A terminal console for electrical-safety test stations.
//!
//! The supported interface is the `ohmdeck` command: its flags, exit codes, JSON and files.
//! The library exports only the entry point. Each module below uses only those listed before it.

#[macro_use]
mod text;

mod clock;

mod drill;

mod awake;

mod id;

mod quantity;

mod document;

mod modbus;

mod profile;

mod line;

mod plan;

mod record;

mod station;

mod sim;

mod rehearsal;

mod scan;

mod survey;

mod commission;

mod connect;

mod tui;

mod cli;

pub use cli::main;

/// Settings that make every property test quick and repeatable.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(3580), failure_persistence: None, ..Config::default() }
}
