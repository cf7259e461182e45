//! The command line, tested on the real binary through pseudo-terminals.
#![cfg(unix)]

#[path = "../common/mod.rs"]
mod common;

mod commission;
mod console;
mod endings;
mod fifth_tester;
mod manual;
mod scan;
