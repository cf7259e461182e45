//! `check` against an instrument: the simulator on a pseudo-terminal.

use crate::common::*;

/// Its patience keeps a loaded machine from being reported as a slow instrument.
fn site_profile(home: &Home, base: &str, changes: &str) {
    home.write("site.toml", format!("format = 1\nextends = '{base}'\nline.first_byte = '2 s'\n{changes}"));
}

fn check(home: &Home, sim: &Sim, flags: &str) -> Ended {
    home.run(&format!("check --port {} --device site.toml {flags}", sim.port))
}

#[test]
fn a_sound_instrument_fits_and_its_assumptions_come_with_their_lines() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    site_profile(&home, "cht9922", "");
    let report = check(&home, &sim, "--json").exits(0).object();
    assert_eq!(report["ok"], true);
    assert_eq!(report["findings"], json!([]));
    assert!(report["blocks"].as_array().unwrap().iter().all(|block| block["read"] == block["points"]));
    assert!(report["reply_time"]["median"].as_f64().unwrap() > 0.0);
    check(&home, &sim, "").exits(0).prints("[point.\"dc.min_current\"]\n      scale = 0.001").prints("now reads");
    check(&home, &sim, "--lang zh").exits(0).prints("请人工确认");
    assert_eq!(sim.starts(), 0);
}

#[test]
fn a_wrong_word_order_fails_until_the_printed_lines_are_used() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922");
    site_profile(&home, "cht9922", "[point.'ir.min_resistance']\norder = 'abcd'");
    let finding = check(&home, &sim, "--json").exits(1).object()["findings"][0].clone();
    assert_eq!(finding["kind"], "word_order");
    site_profile(&home, "cht9922", finding["lines"].as_str().unwrap());
    check(&home, &sim, "").exits(0);
}

#[test]
fn a_missing_point_is_named() {
    let home = Home::new();
    let sim = Sim::start("--device rd-relay --fault hole");
    site_profile(&home, "rd-relay", "");
    check(&home, &sim, "").exits(1).prints("100 of 101 points read").prints("(input50): exception 02");
}

#[test]
fn a_silent_instrument_is_a_line_error_and_the_next_is_still_checked() {
    let sim = Sim::start("--device cht9922@2");
    let check = format!("check --port {} --device etcr3580@1 --device cht9922@2 --timeout 500 --json", sim.port);
    let reports = Home::new().run(&check).exits(3).says("no reply from ETCR3580").objects();
    assert_eq!(reports[0]["ok"], false);
    assert_eq!(reports[1]["blocks"][0]["read"], 19);
}

#[test]
fn progress_shows_on_a_terminal_and_ctrl_c_aborts() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922@2");
    let mut terminal = Terminal::start(home.command(&format!("check --port {} --device cht9922", sim.port)));
    terminal.wait_for("Reading CHT9922, block 1 of 6");
    terminal.send("\x03");
    assert_eq!(terminal.wait(), Some(4));
}

#[test]
fn with_neither_a_file_nor_a_port_it_asks_for_one() {
    Home::new().run("check").exits(2).says("name a FILE");
}
