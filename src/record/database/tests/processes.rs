//! Upgrades by real processes, which are killed or meet each other. Each is this test program, running `upgrader`.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rustix::process::{Resource, Rlimit, Signal, getpid, kill_process, setrlimit};

use super::*;

const FOLDER_VARIABLE: &str = "UPGRADER_FOLDER";
const MISHAP_VARIABLE: &str = "UPGRADER_MISHAP";
/// In the data folder: a line for each rung that was begun, the error if any, and the sign that ends a pause.
const BEGUN: &str = "begun";
const ERROR: &str = "error";
const GO_ON: &str = "go-on";
const DEADLINE: Duration = Duration::from_secs(60);

/// What befalls an upgrader.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString)]
enum Mishap {
    None,
    /// It gives up on a locked database almost at once.
    Impatient,
    DiskFullDuringBackup,
    KilledDuringBackup,
    KilledAfterBackup,
    KilledInFirstRung,
    KilledBetweenRungs,
    KilledInLastRung,
    KilledAfterLastRung,
    PausedBetweenRungs,
}

fn own_folder() -> PathBuf {
    std::env::var_os(FOLDER_VARIABLE).unwrap().into()
}

fn own_mishap() -> Mishap {
    std::env::var(MISHAP_VARIABLE).unwrap().parse().unwrap()
}

fn die_if(mishap: Mishap) {
    if own_mishap() == mishap {
        kill_process(getpid(), Signal::KILL).unwrap();
    }
}

fn note_begun(rung: &str) {
    let mut file = File::options().create(true).append(true).open(own_folder().join(BEGUN)).unwrap();
    file.write_all(format!("{rung}\n").as_bytes()).unwrap();
}

fn begun(dir: &Path) -> String {
    fs::read_to_string(dir.join(BEGUN)).unwrap_or_default()
}

fn first_rung(transaction: &Transaction) -> Result<(), RawError> {
    die_if(Mishap::KilledAfterBackup);
    note_begun("first");
    add_lines(transaction)?;
    // A large rung spills its pages to the disk long before it commits.
    transaction.cache_flush()?;
    die_if(Mishap::KilledInFirstRung);
    Ok(())
}

fn last_rung(transaction: &Transaction) -> Result<(), RawError> {
    die_if(Mishap::KilledBetweenRungs);
    note_begun("last");
    if own_mishap() == Mishap::PausedBetweenRungs {
        wait_until(|| own_folder().join(GO_ON).exists());
    }
    spell_frames(transaction)?;
    transaction.cache_flush()?;
    die_if(Mishap::KilledInLastRung);
    if own_mishap() == Mishap::KilledAfterLastRung {
        // Closing then leaves the rungs in the log, so the kill finds the files as they are just after the commit.
        transaction.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    }
    Ok(())
}

/// The system sends `SIGXFSZ` to a process that writes past this size. Unless that is caught, it ends the process.
fn limit_files_to_half_the_database() {
    let half = fs::metadata(own_folder().join(FILE)).unwrap().len() / 2;
    setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) }).unwrap();
    setrlimit(Resource::Fsize, Rlimit { current: Some(half), maximum: Some(half) }).unwrap();
}

fn upgrade_own_folder(patience: Duration) -> Result<(), RecordError> {
    let database = Database { patience, ..newer_version(&own_folder(), &[first_rung, last_rung]) };
    let _db = database.open_to_write().map_err(|error| database.explain(error))?;
    die_if(Mishap::KilledAfterLastRung);
    Ok(())
}

#[test]
#[ignore = "it is the process that the other tests here start, and does nothing on its own"]
fn upgrader() {
    if std::env::var_os(FOLDER_VARIABLE).is_none() {
        return;
    }
    let mut patience = PATIENCE;
    match own_mishap() {
        Mishap::Impatient => patience = Duration::from_millis(10),
        Mishap::KilledDuringBackup => limit_files_to_half_the_database(),
        Mishap::DiskFullDuringBackup => {
            signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::new(AtomicBool::new(false))).unwrap();
            limit_files_to_half_the_database();
        }
        _ => {}
    }
    if let Err(error) = upgrade_own_folder(patience) {
        fs::write(own_folder().join(ERROR), error.to_string()).unwrap();
        panic!("{error}");
    }
}

/// It does not outlive its test.
struct Upgrader(Child);

impl Upgrader {
    fn start(dir: &Path, mishap: Mishap) -> Self {
        let (_crate, module) = module_path!().split_once("::").unwrap();
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--ignored", "--exact", &format!("{module}::upgrader")]);
        command.env(FOLDER_VARIABLE, dir).env(MISHAP_VARIABLE, mishap.to_string());
        Self(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }

    fn is_running(&mut self) -> bool {
        self.0.try_wait().unwrap().is_none()
    }

    fn wait(&mut self) -> ExitStatus {
        wait_until(|| !self.is_running());
        self.0.wait().unwrap()
    }

    #[track_caller]
    fn assert_succeeds(&mut self, dir: &Path) {
        assert!(self.wait().success(), "{:?}", fs::read_to_string(dir.join(ERROR)));
    }
}

impl Drop for Upgrader {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn wait_until(mut is_so: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_so() {
        assert!(began.elapsed() < DEADLINE);
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// What a kill left, in a folder of its own. Looking into a database tidies it, and the next upgrader must find it untidy.
fn copy_of(dir: &Path) -> TempDir {
    let copy = tempdir().unwrap();
    for entry in fs::read_dir(dir).unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file()) {
        fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    copy
}

/// After the mishap the database has climbed exactly `climbed`, and the next program finishes the upgrade.
fn assert_survives(mishap: Mishap, climbed: &[Rung]) {
    let dir = old_folder();
    let before = dump(dir.path());
    assert_eq!(Upgrader::start(dir.path(), mishap).wait().signal(), Some(Signal::KILL.as_raw()));
    let left = copy_of(dir.path());
    assert!(dump(left.path()) == expected_after(climbed));
    assert!(dump_file(&backup_of(left.path(), old())) == before);

    Upgrader::start(dir.path(), Mishap::None).assert_succeeds(dir.path());
    assert!(dump(dir.path()) == expected_after(&[add_lines, spell_frames]));
    assert!(dump_file(&backup_of(dir.path(), old())) == before);
}

#[test]
fn a_kill_during_the_backup_leaves_the_old_format_whole_and_no_file_that_passes_for_a_backup() {
    let dir = old_folder();
    let before = dump(dir.path());
    let ended = Upgrader::start(dir.path(), Mishap::KilledDuringBackup).wait();
    assert_eq!(ended.signal(), Some(Signal::XFSZ.as_raw()));
    let draft = format!("ohmdeck.format-{}.db.part", old());
    assert!(fs::metadata(dir.path().join(&draft)).unwrap().len() > 0);
    assert_eq!(backups(dir.path()), [draft]);
    assert!(dump(copy_of(dir.path()).path()) == before);

    Upgrader::start(dir.path(), Mishap::None).assert_succeeds(dir.path());
    assert_eq!(backups(dir.path()), [format!("ohmdeck.format-{}.db", old())]);
    assert!(dump_file(&backup_of(dir.path(), old())) == before);
    assert!(dump(dir.path()) == expected_after(&[add_lines, spell_frames]));
}

#[test]
fn a_kill_after_the_backup_leaves_the_old_format_whole() {
    assert_survives(Mishap::KilledAfterBackup, &[]);
}

#[test]
fn a_kill_inside_the_first_rung_leaves_the_old_format_whole() {
    assert_survives(Mishap::KilledInFirstRung, &[]);
}

#[test]
fn a_kill_between_rungs_leaves_the_format_between_them_whole() {
    assert_survives(Mishap::KilledBetweenRungs, &[add_lines]);
}

#[test]
fn a_kill_inside_the_last_rung_leaves_the_format_before_it_whole() {
    assert_survives(Mishap::KilledInLastRung, &[add_lines]);
}

#[test]
fn a_kill_after_the_last_rung_leaves_the_new_format_whole() {
    assert_survives(Mishap::KilledAfterLastRung, &[add_lines, spell_frames]);
}

#[test]
fn a_backup_that_does_not_fit_is_removed_and_no_rung_is_climbed() {
    let dir = old_folder();
    let before = dump(dir.path());
    assert!(!Upgrader::start(dir.path(), Mishap::DiskFullDuringBackup).wait().success());
    assert!(fs::read_to_string(dir.path().join(ERROR)).unwrap().starts_with("cannot copy"));
    assert_eq!(backups(dir.path()), [""; 0]);
    assert_eq!(begun(dir.path()), "");
    assert!(dump(dir.path()) == before);
}

#[test]
fn programs_that_open_it_at_once_upgrade_it_once() {
    let expected = expected_after(&[add_lines, spell_frames]);
    for _ in 0..5 {
        let dir = old_folder();
        let upgraders: Vec<_> = (0..4).map(|_| Upgrader::start(dir.path(), Mishap::None)).collect();
        for mut upgrader in upgraders {
            upgrader.assert_succeeds(dir.path());
        }
        assert_eq!(begun(dir.path()), "first\nlast\n");
        assert_eq!(backups(dir.path()).len(), 1);
        assert!(dump(dir.path()) == expected);
    }
}

/// One upgrader that is paused between the rungs, and a second that has waited for many times its patience.
fn one_paused_and_one_waiting(dir: &Path) -> [Upgrader; 2] {
    let paused = Upgrader::start(dir, Mishap::PausedBetweenRungs);
    wait_until(|| begun(dir) == "first\nlast\n");
    let mut waiting = Upgrader::start(dir, Mishap::Impatient);
    std::thread::sleep(Duration::from_secs(1));
    assert!(waiting.is_running(), "{:?}", fs::read_to_string(dir.join(ERROR)));
    [paused, waiting]
}

#[test]
fn a_second_program_waits_for_an_upgrade_however_long_it_takes() {
    let dir = old_folder();
    let upgraders = one_paused_and_one_waiting(dir.path());
    fs::write(dir.path().join(GO_ON), "").unwrap();
    for mut upgrader in upgraders {
        upgrader.assert_succeeds(dir.path());
    }
    assert_eq!(begun(dir.path()), "first\nlast\n");
    assert!(dump(dir.path()) == expected_after(&[add_lines, spell_frames]));
}

#[test]
fn a_program_that_was_waiting_finishes_the_upgrade_of_one_that_is_killed() {
    let dir = old_folder();
    let [paused, mut waiting] = one_paused_and_one_waiting(dir.path());
    drop(paused);
    waiting.assert_succeeds(dir.path());
    assert_eq!(begun(dir.path()), "first\nlast\nlast\n");
    assert!(dump(dir.path()) == expected_after(&[add_lines, spell_frames]));
}

#[test]
fn a_version_of_the_format_between_two_rungs_cannot_get_in_between_them() {
    let dir = old_folder();
    let _upgrader = Upgrader::start(dir.path(), Mishap::PausedBetweenRungs);
    wait_until(|| begun(dir.path()) == "first\nlast\n");
    let between = newer_version(dir.path(), &[add_lines]);
    let refused = between.connect(OpenFlags::empty()).err().map(|error| between.explain(error));
    assert_eq!(refused, Some(RecordError::Locked { path: dir.path().join(FILE) }));
}
