//! The database file: its format, its guards, and files that are not ours.

use std::fs;

use tempfile::tempdir;

use strum::VariantArray;

use super::*;

/// What tests/data/format-1.db holds. Neither may ever change.
fn format_1() -> (Session, Vec<Run>, Event) {
    let session = session(1);
    let failed = run(&session, 1, "电机-07", "85.0 MΩ");
    let mut retest = run(&session, 2, "电机-07", "1234 MΩ");
    retest.retest_of = Some(failed.id);
    retest.calibration_overridden = true;
    let values = [
        Value::Name("auto".into()),
        Value::Bit(true),
        Value::Text("V1".into()),
        Value::OverRange,
        Value::NoReading,
        Value::Invalid,
        Value::Unknown(9),
    ];

    retest.steps[0].readings.push(reading(Measurement::Current, "0.405 µA", Some("1 nA"), Some("1.50 mA")));
    retest.steps.push(StepResult {
        number: 2,
        channel: Some(crate::id::Channel::new(3)),
        output: None,
        settings: (0..).zip(values.clone()).map(|(n, value)| (format!("point{n}"), value)).collect(),
        readings: Measurement::VARIANTS
            .iter()
            .copied()
            .zip(values)
            .map(|(measurement, value)| Reading { value, ..reading(measurement, "1", None, None) })
            .collect(),
        curve: Vec::new(),
        verdict: Verdict::Measured,
        ..retest.steps[0].clone()
    });
    let cut_short = Run {
        origin: Origin::FrontPanel,
        plan_text: None,
        steps: Vec::new(),
        outcome: None,
        ..run(&session, 3, "", "1 Ω")
    };
    (session, vec![failed, retest, cut_short], Event { time: at(101).instant, text: words("stop pressed", "按下停止") })
}

fn record_format_1(dir: &Path) {
    let (session, runs, event) = format_1();
    let mut recorder = Recorder::open(dir, session).unwrap();
    recorder.frames(poll(0, Some(Fault::Timeout)));
    recorder.begin(&runs[0]);
    recorder.frames(poll(100, None));
    recorder.send(Entry::Event(event));
    recorder.finish(&runs[0]);
    for run in &runs[1..] {
        recorder.begin(run);
        recorder.finish(run);
    }
}

fn assert_holds_format_1(dir: &Path) {
    let (session, mut runs, event) = format_1();
    runs[2].outcome =
        Some(Outcome { ended: at(300), verdict: Verdict::Aborted, reason: Some(text!("record.interrupted")) });
    let store = Store::open(dir).unwrap();
    let found = stored(dir);
    assert_eq!(found, runs);
    assert_eq!(found[0].steps[0].readings[0].value.to_string(), "85.0 MΩ");
    assert_eq!(store.latest_session_with_runs().unwrap().unwrap(), session);
    assert_eq!(
        frames_of(&store, Scope::Session(session.id)),
        [poll(0, Some(Fault::Timeout)), poll(100, None)].concat()
    );
    assert_eq!(frames_of(&store, Scope::Run(runs[0].id)), poll(100, None));
    assert_eq!(store.events(Scope::Run(runs[0].id)).unwrap(), [event]);
}

#[test]
fn everything_recorded_reads_back() {
    let dir = tempdir().unwrap();
    record_format_1(dir.path());
    assert_holds_format_1(dir.path());
}

#[test]
fn a_database_of_format_1_reads_whole_before_and_after_a_new_session() {
    let dir = tempdir().unwrap();
    fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/format-1.db"), dir.path().join("ohmdeck.db")).unwrap();
    assert_holds_format_1(dir.path());
    record(dir.path(), &session(2), &[]);
    assert_holds_format_1(dir.path());
}

#[test]
fn records_cannot_be_edited_and_texts_are_kept_once() {
    let dir = tempdir().unwrap();
    record_format_1(dir.path());
    let db = connect(dir.path());
    let tables = "texts.body sessions.port runs.dut outcomes.verdict steps.verdict readings.value curves.points \
                  events.text_en frames.fault";
    let edits = tables.split(' ').flat_map(|name| {
        let (table, column) = name.split_once('.').unwrap();
        [format!("UPDATE {table} SET {column} = 'x'"), format!("DELETE FROM {table}")]
    });
    let others =
        ["UPDATE frames SET pool = 'poll'", "INSERT INTO steps VALUES (NULL,1,2,'','','','',1,'',1,1,1,'','')"];
    for sql in edits.chain(others.map(String::from)) {
        assert!(db.execute(&sql, []).unwrap_err().to_string().contains("never edited"), "{sql}");
    }
    // One plan, two profile files and one list of instruments.
    assert_eq!(db.query_row("SELECT count(*) FROM texts", [], |row| row.get(0)), Ok(4));
}

/// The bytes of the database and of its log, each if it is there.
fn contents(dir: &Path) -> [Option<Vec<u8>>; 2] {
    ["ohmdeck.db", "ohmdeck.db-wal"].map(|file| fs::read(dir.join(file)).ok())
}

fn assert_refused_untouched(dir: &Path, message: &str) {
    let before = contents(dir);
    for error in [Store::open(dir).err(), Recorder::open(dir, session(9)).err()] {
        let error = error.unwrap().to_string();
        assert!(error.contains(message) && error.contains("ohmdeck.db"), "{error}");
    }
    assert!(contents(dir) == before);
}

#[test]
fn a_newer_database_is_refused_untouched_even_with_a_leftover_log() {
    for leave_log in [false, true] {
        let dir = tempdir().unwrap();
        record_format_1(dir.path());
        let db = connect(dir.path());
        db.set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, leave_log).unwrap();
        db.pragma_update(None, "user_version", 2).unwrap();
        drop(db);
        assert_refused_untouched(dir.path(), "newer ohmdeck (format 2");
    }
}

#[test]
fn a_live_recorder_stops_writing_when_a_newer_version_takes_over() {
    let dir = tempdir().unwrap();
    let mut recorder = Recorder::open(dir.path(), session(1)).unwrap();
    connect(dir.path()).pragma_update(None, "user_version", 2).unwrap();
    assert!(recorder.sync().unwrap_err().en.contains("newer ohmdeck"));
}

#[test]
fn foreign_and_damaged_files_are_refused_untouched() {
    let text = tempdir().unwrap();
    let foreign = tempdir().unwrap();
    let cut = tempdir().unwrap();
    fs::write(text.path().join("ohmdeck.db"), "a shopping list\n".repeat(99)).unwrap();
    assert_refused_untouched(text.path(), "not an ohmdeck database");
    connect(foreign.path()).execute_batch("CREATE TABLE runs (miles)").unwrap();
    assert_refused_untouched(foreign.path(), "not an ohmdeck database");
    record_format_1(cut.path());
    fs::File::options().write(true).open(cut.path().join("ohmdeck.db")).unwrap().set_len(6000).unwrap();
    assert_refused_untouched(cut.path(), "is damaged");
}

#[test]
fn reading_where_nothing_was_recorded_creates_nothing() {
    let dir = tempdir().unwrap();
    let store = Store::open(&dir.path().join("none")).unwrap();
    assert_eq!(store.runs(&Filter::default()).count(), 0);
    assert_eq!(store.latest_session().unwrap(), None);
    assert_eq!(store.statistics(&Filter::default()).unwrap(), Statistics::default());
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0);
}
