//! The command line, tested on the real binary through pseudo-terminals.
#![cfg(unix)]

#[path = "../common/mod.rs"]
mod common;

mod arguments;
#[cfg(target_os = "linux")]
mod awake;
mod blocked_port;
mod bounds;
mod cells;
mod clock;
mod commission;
mod confirming;
mod console;
mod dangers;
mod durability;
mod endings;
mod facts;
mod fifth_tester;
mod files;
mod first_profile;
mod format_1;
mod guardian;
mod idle_keys;
mod items;
mod launch;
mod line_defaults;
mod made_up_meter;
mod makers;
mod manual;
mod modes;
mod moved;
mod plans;
mod points;
mod ports;
mod records;
mod rehearsal;
mod scan;
mod schema;
mod survey;
mod typing;
mod values;
mod variants;
mod wire;
mod wrong_replies;
