//! A clock that has gone back, so that the newest record is later than it.

use jiff::{SignedDuration, Timestamp};

use crate::common::{Home, Sim, Terminal, json};

const RUN: &str = "run hipot --station station.toml --demo --speed 1000 --unit good --yes --json";
const WARNING: &str = "the clock is behind";
const A_YEAR: SignedDuration = SignedDuration::from_hours(365 * 24);

/// Unit A failed, on a clock that was so far `ahead` of this one. The tester's calibration is due in 100 days.
fn home_with_a_record(ahead: SignedDuration, simulated: bool) -> Home {
    let home = Home::new();
    let due = (Timestamp::now() + SignedDuration::from_hours(100 * 24)).strftime("%F").to_string();
    home.write("station.toml", format!("[[instrument]]\nprofile = 'cht9922'\ncalibration_due = {due}"));
    home.run(&format!("{} --dut A", RUN.replace("good", "bad"))).exits(1);
    move_last_run(&home, ahead, simulated);
    home
}

fn move_last_run(home: &Home, ahead: SignedDuration, simulated: bool) {
    let db = rusqlite::Connection::open(home.data_dir().join("ohmdeck.db")).unwrap();
    for table in ["sessions", "runs"] {
        let change = format!("started = started + {}, simulated = {simulated}", ahead.as_micros());
        db.execute_batch(&format!(
            "DROP TRIGGER IF EXISTS {table}_no_update;
             UPDATE {table} SET {change} WHERE id = (SELECT max(id) FROM {table})"
        ))
        .unwrap();
    }
}

#[test]
fn calibration_is_judged_by_the_newest_record_when_the_clock_is_behind_it() {
    let home = home_with_a_record(A_YEAR, false);
    home.run(RUN).exits(2).says(WARNING).says("--clock-is-right").says("calibration was due");
    home.run("command start --station station.toml --demo --speed 1000 --yes").exits(2).says(WARNING);
    home.run("check station.toml").exits(0).says(WARNING).says("calibration was due");
    home.run("check --station station.toml --demo").says(WARNING);
    let run = home.run(&format!("{RUN} --override-calibration")).exits(0).says(WARNING).object();
    assert_eq!(run["calibration_overridden"], true);
    // A later record of an earlier time does not take the newest one's place.
    move_last_run(&home, SignedDuration::ZERO, false);
    home.run(RUN).exits(2).says(WARNING);
}

#[test]
fn a_clock_that_is_declared_right_is_recorded_and_believed_until_it_goes_back_again() {
    let home = home_with_a_record(A_YEAR, false);
    let declared = home.run(&format!("{RUN} --dut B --clock-is-right")).exits(0).object();
    assert_eq!(declared["clock_declared_right"], true);
    assert_eq!(declared["calibration_overridden"], false);
    home.run("export --since 2020-01-01 --format json --output -").exits(0).prints("The clock was declared right");

    let next = home.run(&format!("{RUN} --dut C")).exits(0);
    assert!(!next.err.contains(WARNING), "{}", next.err);
    let stored: Vec<_> = home.history().iter().map(|run| run["clock_declared_right"].clone()).collect();
    assert_eq!(stored, [false, true, false]);
    assert_eq!(home.run("check station.toml --json").exits(0).object()["warnings"], json!([]));

    move_last_run(&home, A_YEAR / 2, false);
    home.run(RUN).exits(2).says(WARNING);
}

#[test]
fn a_small_step_back_another_time_zone_and_a_simulated_record_raise_no_doubt() {
    for (ahead, simulated) in [(SignedDuration::from_mins(5), false), (A_YEAR, true)] {
        let home = home_with_a_record(ahead, simulated);
        let run = crate::common::Process::piped(home.command(RUN).env("TZ", "XXX+12")).wait().exits(0);
        assert!(!run.err.contains("clock"), "{}", run.err);
    }
}

#[test]
fn history_and_yield_go_by_the_order_of_testing_and_not_by_the_clock() {
    let home = home_with_a_record(A_YEAR, true);
    home.run(&format!("{RUN} --dut A")).exits(0);
    assert_eq!(home.stored("verdict"), ["fail", "pass"]);
    assert_eq!(home.stored("retest_of")[1], home.stored("id")[0]);
    home.run("history --stats").exits(0).prints("(0 of 1)");
}

#[test]
fn the_console_says_that_the_clock_is_behind_until_it_is_declared_right() {
    let home = home_with_a_record(A_YEAR, false);
    let console = Terminal::start(home.command("--station station.toml --demo"));
    console.wait_for(WARNING);
    console.wait_for("calibration was due");
    drop(console);
    let console = Terminal::start(home.command("--station station.toml --demo --clock-is-right"));
    console.wait_for("The clock was declared right");
    let screen = console.wait_for("● online");
    assert!(!screen.contains(WARNING) && !screen.contains("calibration was due"), "{screen}");
}

#[test]
fn a_station_on_a_real_port_knows_the_newest_record_too() {
    let home = home_with_a_record(A_YEAR, false);
    let sim = Sim::start("--device cht9922");
    let console = Terminal::start(home.command(&format!("--station station.toml --port {}", sim.port)));
    console.wait_for(WARNING);
    console.wait_for("calibration was due");
}
