//! What `check` says of the slips that are made in a first profile.

use crate::common::*;
use crate::manual::save_examples;

/// The guide's profile, with one text in place of another.
fn home_with(old: &str, new: &str) -> Home {
    let home = Home::new();
    save_examples("docs/profiles.md", &home);
    let profile = home.read("gb40.toml");
    assert!(profile.contains(old));
    home.write("gb40.toml", profile.replace(old, new));
    home
}

#[test]
fn a_status_that_is_only_busy_or_idle_is_told_to_give_finished_alone() {
    let finished = "finished = \"done\"";
    home_with(finished, "").run("check gb40.toml").exits(2).says("write finished = \"ready\" in place of `ready`");
    home_with(finished, "finished = \"ready\"").run("check gb40.toml").exits(0).says("needs `finished` alone");
}

#[test]
fn a_plan_is_not_blamed_for_the_error_in_its_profile() {
    let checked = home_with("bauds", "bawds").run("check gb40.toml bond.toml").exits(2);
    assert!(!checked.err.contains("no built-in profile"), "{}", checked.err);
    checked.says("bond.toml is not checked until gb40.toml is corrected");
}

#[test]
fn a_setting_of_two_registers_cannot_be_written_singly() {
    home_with("[line]", "[line]\nwrite = 'single'").run("check gb40.toml").exits(0).says("write leaves limit with no");
}

#[test]
fn a_reset_needs_a_ready_status_to_lead_to() {
    home_with("ready = \"ready\"\n", "").run("check gb40.toml").exits(0).says("reset leads to a ready status");
}

#[test]
fn the_point_that_chooses_a_case_must_be_declared_above_whatever_its_address() {
    let case = "by_point = 'resistance', case = [{ from = 0, unit = 's' }], write";
    home_with("min = \"0.5 s\", write", case).run("check gb40.toml").exits(2).says("move that point above this one");
}
