//! A verdict that is shown can be found in the history, whatever has become of the database's files meanwhile.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use crate::common::{Ended, Home, Json, SHORT_PLAN, Signal, Sim, Terminal};

const DATABASE: &str = "ohmdeck.db";
const LOG: &str = "ohmdeck.db-wal";
const INDEX: &str = "ohmdeck.db-shm";

fn run_demo(home: &Home, more: &str) {
    home.run(&format!("run hipot --demo --speed 1000 --unit good --yes {more}")).exits(0);
}

/// Unit OLD is on record. Unit NEW gets two steps, and `meddle` is given the data folder during the second.
fn meddle_during_a_run(meddle: impl FnOnce(&Home, &Path)) -> (Home, Ended) {
    let home = Home::new();
    run_demo(&home, "--dut OLD");
    run_demo(&home, "--dut OTHER --data-dir other");
    let sim = Sim::start("--device cht9922 --unit good");
    home.write("plan.toml", [SHORT_PLAN, &SHORT_PLAN.replace("\"1 s\"", "\"4 s\"")].concat());
    let mut run = home.start(&format!("run plan.toml --dut NEW --yes --json {}", sim.flags()));
    sim.wait_on(2);
    meddle(&home, &home.data_dir());
    let ended = run.wait();
    (home, ended)
}

/// The run passed, and is stored just as it was shown, with both starts among its frames once each.
#[track_caller]
fn assert_stored_whole(home: &Home, ended: Ended, units: &[&str]) {
    let shown = ended.exits(0).object();
    assert_eq!(home.stored("dut"), units);
    let stored: Json = home.history().pop().unwrap();
    assert_eq!(stored["verdict"], "pass");
    assert_eq!(stored["id"], shown["id"]);
    assert_eq!(stored["steps"].as_array().unwrap().len(), 2);
    let frames = home.run("export --dut NEW --format hex --output -").exits(0).out;
    assert_eq!(frames.matches("TX cht9922 01 65 C0 0B").count(), 2, "{frames}");
    let db = rusqlite::Connection::open(home.data_dir().join(DATABASE)).unwrap();
    assert_eq!(db.query_row("PRAGMA integrity_check", [], |row| row.get(0)), Ok("ok".to_owned()));
}

#[test]
fn a_run_whose_database_is_deleted_is_stored_anew() {
    let (home, ended) = meddle_during_a_run(|_, folder| fs::remove_file(folder.join(DATABASE)).unwrap());
    assert_stored_whole(&home, ended, &["NEW"]);
    home.run("export --since 2020-01-01 --format json --output -").exits(0).prints("was deleted, moved or replaced");
}

#[test]
fn a_run_whose_database_is_emptied_is_stored_anew() {
    let (home, ended) = meddle_during_a_run(|_, folder| fs::write(folder.join(DATABASE), "").unwrap());
    assert_stored_whole(&home, ended, &["NEW"]);
}

#[test]
fn a_run_whose_folder_is_renamed_is_stored_anew_and_the_old_folder_keeps_its_runs() {
    let (home, ended) = meddle_during_a_run(|home, folder| fs::rename(folder, home.path().join("archive")).unwrap());
    assert_stored_whole(&home, ended, &["NEW"]);
    assert_eq!(home.run("history --data-dir archive --json").exits(0).objects()[0]["dut"], "OLD");
}

#[test]
fn a_run_whose_database_is_replaced_joins_the_runs_of_the_new_one() {
    let (home, ended) = meddle_during_a_run(|home, folder| {
        fs::rename(home.path().join("other").join(DATABASE), folder.join(DATABASE)).unwrap();
    });
    assert_stored_whole(&home, ended, &["OTHER", "NEW"]);
}

#[test]
fn a_run_whose_log_or_index_is_deleted_is_stored_once() {
    for names in [&[LOG][..], &[INDEX], &[LOG, INDEX]] {
        let (home, ended) = meddle_during_a_run(|_, folder| {
            for name in names {
                fs::remove_file(folder.join(name)).unwrap();
            }
        });
        assert_stored_whole(&home, ended, &["OLD", "NEW"]);
    }
}

#[test]
fn a_run_that_cannot_be_stored_where_it_will_be_looked_for_is_an_error() {
    let words = "not a database, but long enough to look like one".repeat(20);
    let (home, ended) = meddle_during_a_run(|home, folder| {
        home.write("words", &words);
        fs::rename(home.path().join("words"), folder.join(DATABASE)).unwrap();
    });
    let shown = ended.exits(3).object();
    assert_eq!(shown["verdict"], "error");
    assert!(shown["reason"].as_str().unwrap().contains("not an ohmdeck database"), "{shown}");
    assert_eq!(home.read(home.data_dir().join(DATABASE)), words);
}

#[test]
fn a_run_is_an_error_if_a_backup_that_its_log_does_not_fit_is_copied_over_the_database() {
    let home = Home::new();
    let database = home.data_dir().join(DATABASE);
    run_demo(&home, "--dut OLD --device cht9922");
    let backup = fs::read(&database).unwrap();
    for _ in 0..10 {
        run_demo(&home, "--dut LATER --device cht9922");
    }
    let sim = Sim::start("--device cht9922 --unit good");
    home.write("plan.toml", SHORT_PLAN.replace("\"1 s\"", "\"4 s\""));
    let mut run = home.start(&format!("run plan.toml --dut NEW --yes {}", sim.flags()));
    sim.wait_on(1);
    // It is never empty on the way, which would make it a new database.
    let mut file = fs::File::options().write(true).open(&database).unwrap();
    file.write_all(&backup).unwrap();
    file.set_len(backup.len() as u64).unwrap();
    run.wait().exits(3).says("UNSAVED").says("is damaged");
}

#[test]
fn two_programs_that_share_a_deleted_database_both_store_their_runs_in_the_new_one() {
    let home = Home::new();
    home.write("plan.toml", SHORT_PLAN.replace("\"1 s\"", "\"8 s\""));
    let sims = ["A", "B"].map(|_| Sim::start("--device cht9922 --unit good"));
    let mut runs = Vec::new();
    for sim in &sims {
        runs.push(home.start(&format!("run plan.toml --dut A --yes {}", sim.flags())));
    }
    for sim in &sims {
        sim.wait_on(1);
    }
    fs::remove_file(home.data_dir().join(DATABASE)).unwrap();
    for run in &mut runs {
        run.wait().exits(0);
    }
    assert_eq!(home.stored("verdict"), ["pass", "pass"]);
}

fn open_console(home: &Home, sim: &Sim) -> Terminal {
    home.write("plan.toml", SHORT_PLAN);
    let terminal = Terminal::start(home.command(&format!("--plan plan.toml {}", sim.flags())));
    terminal.wait_for("● online");
    terminal
}

/// Returns once the screen counts `nth` passes.
fn pass_unit(terminal: &Terminal, nth: usize) {
    for (key, words) in [(format!("UNIT{nth}\r"), format!("Unit UNIT{nth}")), ("s".into(), "Stand clear".into())] {
        std::thread::sleep(Duration::from_millis(800));
        terminal.send(&key);
        terminal.wait_for(&words);
    }
    std::thread::sleep(Duration::from_millis(800));
    terminal.send("y");
    terminal.wait_for(&format!("{nth} PASS"));
}

#[test]
fn passes_that_were_shown_outlast_the_deletion_of_the_log_and_a_kill() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922 --unit good");
    let mut terminal = open_console(&home, &sim);
    pass_unit(&terminal, 1);
    fs::remove_file(home.data_dir().join(LOG)).unwrap();
    pass_unit(&terminal, 2);
    terminal.process.signal(Signal::KILL);
    terminal.wait();
    assert_eq!(home.stored("verdict"), ["pass", "pass"]);
}

#[test]
fn a_console_goes_on_at_the_same_path_when_its_database_is_put_away_between_tests() {
    let home = Home::new();
    let sim = Sim::start("--device cht9922 --unit good");
    let terminal = open_console(&home, &sim);
    pass_unit(&terminal, 1);
    fs::create_dir(home.path().join("archive")).unwrap();
    fs::rename(home.data_dir().join(DATABASE), home.path().join("archive").join(DATABASE)).unwrap();
    pass_unit(&terminal, 2);
    assert_eq!(home.stored("dut").last().unwrap(), "UNIT2");
    let archived = home.run("history --data-dir archive --json").exits(0).object();
    assert_eq!([&archived["dut"], &archived["verdict"]], ["UNIT1", "pass"]);
}
