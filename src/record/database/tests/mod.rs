//! Upgrades, on a ladder that has two rungs more than the product's. So here the product itself is the older version.

mod processes;
mod rungs;

use std::fs::{self, File};

use rusqlite::types::Value;
use tempfile::{TempDir, tempdir};

use super::ladder::Rung;
use super::*;
use crate::record::tests::{connect, record, run, session, stored};
use crate::record::{Recorder, Store};
use crate::text::Text;
use rungs::{add_lines, spell_frames};

/// Three are in `format-1.db`. The others make the file several times the size of SQLite's index of its log.
const RUNS: u16 = 103;

/// The product's format.
fn old() -> i32 {
    LADDER.top()
}

/// The database as a later version sees it, whose ladder has these further rungs.
fn newer_version(dir: &Path, further: &[Rung]) -> Database {
    let rungs = [LADDER.rungs, further].concat().leak();
    Database { ladder: Ladder { rungs }, patience: Duration::from_millis(200), ..Database::of(dir) }
}

fn upgrade(dir: &Path, further: &[Rung]) -> Result<Connection, RecordError> {
    let database = newer_version(dir, further);
    database.open_to_write().map_err(|error| database.explain(error))
}

fn old_folder() -> TempDir {
    let dir = tempdir().unwrap();
    fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/format-1.db"), dir.path().join(FILE)).unwrap();
    let session = session(2);
    let runs: Vec<_> = (4..=RUNS).map(|number| run(&session, number, &"9".repeat(300), "1 GΩ")).collect();
    record(dir.path(), &session, &runs);
    dir
}

fn backup_of(dir: &Path, format: i32) -> PathBuf {
    dir.join(format!("ohmdeck.format-{format}.db"))
}

/// The names in a folder that have to do with backups, whole or not.
fn backups(dir: &Path) -> Vec<String> {
    let names = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut backups: Vec<_> = names.filter(|name| name.contains("format")).collect();
    backups.sort();
    backups
}

/// All that a database holds.
#[derive(PartialEq)]
struct Dump {
    format: i32,
    schema: Vec<Vec<Value>>,
    tables: Vec<Vec<Vec<Value>>>,
}

/// Also fails if SQLite finds the file damaged.
fn dump_file(file: &Path) -> Dump {
    let db = Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_WRITE).unwrap();
    assert_eq!(rows(&db, "PRAGMA integrity_check"), [[Value::Text("ok".into())]]);
    let mut tables = Vec::new();
    for row in rows(&db, "SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY name") {
        let Value::Text(name) = &row[0] else { panic!("{row:?}") };
        tables.push(rows(&db, &format!("SELECT * FROM {name}")));
    }
    Dump {
        format: db.pragma_query_value(None, "user_version", |row| row.get(0)).unwrap(),
        schema: rows(&db, "SELECT name, sql FROM sqlite_schema ORDER BY name"),
        tables,
    }
}

fn dump(dir: &Path) -> Dump {
    dump_file(&dir.join(FILE))
}

fn rows(db: &Connection, sql: &str) -> Vec<Vec<Value>> {
    let mut statement = db.prepare(sql).unwrap();
    let columns = statement.column_count();
    let rows = statement.query_map([], |row| (0..columns).map(|column| row.get(column)).collect()).unwrap();
    rows.map(Result::unwrap).collect()
}

fn count(db: &Connection, from: &str) -> u16 {
    db.query_row(&format!("SELECT count(*) FROM {from}"), [], |row| row.get(0)).unwrap()
}

/// What `old_folder` holds after an undisturbed upgrade by these rungs.
fn expected_after(further: &[Rung]) -> Dump {
    let dir = old_folder();
    upgrade(dir.path(), further).unwrap();
    dump(dir.path())
}

#[track_caller]
fn assert_says(error: RecordError, english: &[&str], chinese: &str) {
    let text = Text::from(error);
    for words in english {
        assert!(text.en.contains(words), "{}", text.en);
    }
    assert!(text.zh.contains(chinese) && text.zh.contains(FILE), "{}", text.zh);
}

#[test]
fn an_older_database_is_backed_up_and_then_climbs_every_rung() {
    let dir = old_folder();
    let before = dump(dir.path());
    let db = upgrade(dir.path(), &[add_lines, spell_frames]).unwrap();

    assert_eq!(dump(dir.path()).format, old() + 2);
    assert_eq!(count(&db, "runs JOIN sessions s ON s.id = session JOIN test_lines l ON l.id = s.line"), RUNS);
    assert_eq!(count(&db, "test_spellings WHERE spelling = '01 04 00 00 00 01 31 CA'"), RUNS);
    assert_eq!(backups(dir.path()), [format!("ohmdeck.format-{}.db", old())]);
    assert!(dump_file(&backup_of(dir.path(), old())) == before);
}

#[test]
fn a_program_that_only_reads_upgrades_too() {
    let dir = old_folder();
    newer_version(dir.path(), &[add_lines, spell_frames]).open_to_read().unwrap();
    assert!(dump(dir.path()) == expected_after(&[add_lines, spell_frames]));
}

#[test]
fn a_new_database_has_the_tables_of_an_upgraded_one_and_needs_no_backup() {
    let dir = tempdir().unwrap();
    upgrade(dir.path(), &[add_lines, spell_frames]).unwrap();
    let new = dump(dir.path());
    let upgraded = expected_after(&[add_lines, spell_frames]);
    assert_eq!(new.format, upgraded.format);
    assert_eq!(new.schema, upgraded.schema);
    assert_eq!(backups(dir.path()), [""; 0]);
}

#[test]
fn a_current_database_is_neither_copied_nor_locked() {
    let dir = tempdir().unwrap();
    record(dir.path(), &session(1), &[]);
    let _reader = Store::open(dir.path()).unwrap();
    record(dir.path(), &session(2), &[]);
    assert_eq!(backups(dir.path()), [""; 0]);
    assert!(!dir.path().join("upgrade.lock").exists());
}

#[test]
fn the_older_version_refuses_the_upgraded_database_and_opens_its_backup() {
    let dir = old_folder();
    let runs = stored(dir.path());
    upgrade(dir.path(), &[add_lines]).unwrap();
    let upgraded = fs::read(dir.path().join(FILE)).unwrap();

    let newer = RecordError::Newer { path: dir.path().join(FILE), found: old() + 1, known: old() };
    assert_eq!(Store::open(dir.path()).err(), Some(newer.clone()));
    assert_eq!(Recorder::open(dir.path(), session(3)).err(), Some(newer));
    assert!(fs::read(dir.path().join(FILE)).unwrap() == upgraded);

    fs::rename(backup_of(dir.path(), old()), dir.path().join(FILE)).unwrap();
    assert_eq!(stored(dir.path()), runs);
}

#[test]
fn a_format_above_the_last_rung_is_refused_with_no_backup() {
    let dir = old_folder();
    upgrade(dir.path(), &[add_lines, spell_frames]).unwrap();
    let before = dump(dir.path());
    let backups_before = backups(dir.path());
    let error = upgrade(dir.path(), &[add_lines]).unwrap_err();
    assert_eq!(error, RecordError::Newer { path: dir.path().join(FILE), found: old() + 2, known: old() + 1 });
    assert!(dump(dir.path()) == before);
    assert_eq!(backups(dir.path()), backups_before);
}

#[test]
fn a_format_below_the_first_is_not_ours() {
    let dir = old_folder();
    for format in [0, -1] {
        connect(dir.path()).pragma_update(None, "user_version", format).unwrap();
        let error = upgrade(dir.path(), &[add_lines]).unwrap_err();
        assert_eq!(error, RecordError::Foreign { path: dir.path().join(FILE) });
    }
}

#[test]
fn an_older_recorder_goes_on_recording_and_the_upgrade_follows_once_it_has_ended() {
    let dir = old_folder();
    let mut older = Recorder::open(dir.path(), session(3)).unwrap();
    let under_way = run(&session(3), RUNS + 1, "A", "1 GΩ");
    older.begin(&under_way);
    older.sync().unwrap();

    let error = upgrade(dir.path(), &[add_lines]).unwrap_err();
    assert_says(error, &["an older ohmdeck is recording", FILE, "close"], "旧版本");
    assert_eq!(backups(dir.path()), [""; 0]);

    older.finish(&under_way);
    older.sync().unwrap();
    drop(older);
    assert_eq!(stored(dir.path()).last(), Some(&under_way));
    let db = upgrade(dir.path(), &[add_lines]).unwrap();
    assert_eq!(count(&db, "runs"), RUNS + 1);
}

/// The lock is spelled out as format 1's release takes it, since that program cannot follow a change here.
#[test]
fn the_first_release_counts_as_recording_for_as_long_as_it_holds_its_lock_file() {
    let dir = old_folder();
    let lock = File::create(dir.path().join("live/019b3f0e-7a10-7c52-9d41-6f2f3a8c5e01.lock")).unwrap();
    lock.lock().unwrap();
    let error = upgrade(dir.path(), &[add_lines]).unwrap_err();
    assert_eq!(error, RecordError::OlderIsRecording { path: dir.path().join(FILE), found: old(), known: old() + 1 });

    // A kill leaves the file, but not the lock.
    lock.unlock().unwrap();
    upgrade(dir.path(), &[add_lines]).unwrap();
}

#[test]
fn an_older_program_that_has_the_file_open_without_a_session_holds_the_upgrade_off() {
    let dir = old_folder();
    let reader = Store::open(dir.path()).unwrap();
    let error = upgrade(dir.path(), &[add_lines]).unwrap_err();
    assert_eq!(error, RecordError::Locked { path: dir.path().join(FILE) });
    assert_eq!(backups(dir.path()), [""; 0]);
    assert_eq!(reader.latest_session().unwrap(), Some(session(2)));
    drop(reader);
    upgrade(dir.path(), &[add_lines]).unwrap();
}

#[test]
fn the_backup_has_what_a_killed_recorder_left_in_the_log_and_replaces_a_stale_one() {
    let dir = old_folder();
    fs::copy(dir.path().join(FILE), backup_of(dir.path(), old())).unwrap();
    let killed = connect(dir.path());
    killed.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true).unwrap();
    killed.execute("INSERT INTO texts (body) VALUES ('only in the log')", []).unwrap();
    drop(killed);

    upgrade(dir.path(), &[add_lines]).unwrap();
    let backup = Connection::open(backup_of(dir.path(), old())).unwrap();
    assert_eq!(count(&backup, "texts WHERE body = 'only in the log'"), 1);
}

#[test]
fn the_backup_is_as_private_as_the_database() {
    use std::os::unix::fs::PermissionsExt;
    let dir = old_folder();
    fs::set_permissions(dir.path().join(FILE), fs::Permissions::from_mode(0o600)).unwrap();
    upgrade(dir.path(), &[add_lines]).unwrap();
    assert_eq!(fs::metadata(backup_of(dir.path(), old())).unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn no_rung_is_climbed_without_a_backup() {
    let dir = old_folder();
    let before = dump(dir.path());
    let backup = backup_of(dir.path(), old());
    fs::create_dir(&backup).unwrap();
    let error = upgrade(dir.path(), &[add_lines]).unwrap_err();
    assert_says(error, &["cannot copy", backup.to_str().unwrap(), "free space"], "备份");
    assert!(dump(dir.path()) == before);
    assert_eq!(backups(dir.path()).len(), 1, "the draft is removed");
}

#[test]
fn a_rung_that_fails_is_undone_and_the_rung_before_it_stays() {
    fn fail_at_the_end(transaction: &Transaction) -> Result<(), RawError> {
        spell_frames(transaction)?;
        Ok(transaction.execute_batch("DELETE FROM no_such_table")?)
    }
    let dir = old_folder();
    let before = dump(dir.path());
    let backup = backup_of(dir.path(), old());
    let error = upgrade(dir.path(), &[add_lines, fail_at_the_end]).unwrap_err();
    let whole_in = format!("whole in format {}", old() + 1);
    assert_says(error, &["no_such_table", &whole_in, backup.to_str().unwrap(), "try again"], "升级");
    assert!(dump(dir.path()) == expected_after(&[add_lines]));

    upgrade(dir.path(), &[add_lines, spell_frames]).unwrap();
    assert!(dump(dir.path()) == expected_after(&[add_lines, spell_frames]));
    assert!(dump_file(&backup) == before);
}

fn delete_a_run(db: &Connection, row: i64) -> rusqlite::Result<()> {
    db.execute_batch(&format!("DROP TRIGGER IF EXISTS runs_no_delete; DELETE FROM runs WHERE id = {row}"))
}

#[test]
fn a_rung_that_loses_a_row_that_others_refer_to_is_undone() {
    let dir = old_folder();
    let before = dump(dir.path());
    let error = upgrade(dir.path(), &[|transaction| Ok(delete_a_run(transaction, 1)?)]).unwrap_err();
    assert_says(error, &["rows would be lost"], "丢失");
    assert!(dump(dir.path()) == before);
}

#[test]
fn a_row_that_was_deleted_by_hand_does_not_block_the_upgrade() {
    let dir = old_folder();
    let by_hand = connect(dir.path());
    by_hand.pragma_update(None, "foreign_keys", false).unwrap();
    delete_a_run(&by_hand, 1).unwrap();
    drop(by_hand);
    let db = upgrade(dir.path(), &[add_lines]).unwrap();
    assert_eq!(count(&db, "runs"), RUNS - 1);
}
