//! Writing: durability, failing disks, shared folders and retention.

use tempfile::tempdir;

use super::*;
use crate::record::database::Database;
use crate::record::queue::{Queue, QueuedEntry, ROOM_FOR_FRAMES, ROOM_FOR_POLLS, Taker};
use crate::record::writer::{PoolSizes, Writer};

fn outcome(run: &Run) -> (Verdict, &str) {
    let outcome = run.outcome.as_ref().unwrap();
    let reason = outcome.reason.as_ref().map(|reason| reason.en.as_str());
    (outcome.verdict, reason.unwrap_or_default())
}

fn with_writer(dir: &Path, session: &Session, change: impl FnOnce(&mut Writer)) -> Recorder {
    let mut writer = Writer::open(Database::of(dir), session).unwrap();
    change(&mut writer);
    Recorder::start(writer).unwrap()
}

#[test]
fn hostile_serials_come_back_exactly_and_find_only_themselves() {
    let dir = tempdir().unwrap();
    let session = session(1);
    let runs: Vec<_> = (1..).zip(hostile_serials()).map(|(n, dut)| run(&session, n, &dut, "1 GΩ")).collect();
    record(dir.path(), &session, &runs);
    assert_eq!(stored(dir.path()), runs);
    let store = Store::open(dir.path()).unwrap();
    for run in &runs {
        let dut = Some(run.dut.clone());
        for filter in [Filter { dut: dut.clone(), ..Filter::default() }, Filter { text: dut, ..Filter::default() }] {
            assert_eq!(store.newest(&filter, 9).unwrap().iter().map(|it| it.id).collect::<Vec<_>>(), [run.id]);
        }
    }
}

#[test]
fn an_open_run_is_hidden_while_its_session_lives_and_aborted_after() {
    let dir = tempdir().unwrap();
    let session = session(1);
    let open = Run { outcome: None, ..run(&session, 1, "A", "1 GΩ") };
    let mut recorder = Recorder::open(dir.path(), session.clone()).unwrap();
    recorder.begin(&open);
    recorder.frames(poll(130, None));
    recorder.finish(&open);
    recorder.sync().unwrap();
    let store = Store::open(dir.path()).unwrap();
    assert_eq!(store.run(open.id).unwrap(), None);

    // What a kill leaves: the database, its log, and a lock file that nobody holds.
    let killed = tempdir().unwrap();
    let lock = format!("live/{}.lock", session.id);
    std::fs::create_dir(killed.path().join("live")).unwrap();
    std::fs::write(killed.path().join(&lock), "").unwrap();
    for file in ["ohmdeck.db", "ohmdeck.db-wal"] {
        std::fs::copy(dir.path().join(file), killed.path().join(file)).unwrap();
    }
    let found = stored(killed.path()).remove(0);
    assert_eq!(outcome(&found), (Verdict::Aborted, "the program ended before this run's verdict was stored"));
    assert_eq!(found.steps, open.steps);
    assert_eq!(found.outcome.as_ref().unwrap().ended, at(130));
    record(killed.path(), &super::session(2), &[]);
    assert_eq!(std::fs::read_dir(killed.path().join("live")).unwrap().count(), 0);

    drop(recorder);
    let aborted = Filter { verdict: Some(Verdict::Aborted), ..Filter::default() };
    assert_eq!(store.newest(&aborted, 9).unwrap().len(), 1);
}

#[test]
fn a_pass_that_did_not_fit_on_the_disk_is_an_error_and_the_next_run_is_whole() {
    let dir = tempdir().unwrap();
    let session = session(1);
    let mut recorder = with_writer(dir.path(), &session, |writer| {
        writer.link.as_ref().unwrap().db.pragma_update(None, "max_page_count", 40).unwrap()
    });
    let first = run(&session, 1, "A", "1 GΩ");
    let second = run(&session, 2, "B", "1 GΩ");
    recorder.begin(&first);
    recorder.sync().unwrap();
    recorder.send(Entry::Step(Box::new(StepResult { curve: vec![(1.0, 1e9); 50_000], ..first.steps[0].clone() })));
    assert!(recorder.sync().unwrap_err().en.contains("is full"));
    recorder.finish(&first);
    recorder.flusher().flush().unwrap();
    assert!(recorder.sync().unwrap_err().en.contains("is full"));

    recorder.sync().unwrap();
    recorder.begin(&second);
    recorder.finish(&second);
    recorder.sync().unwrap();
    let runs = stored(dir.path());
    assert_eq!(outcome(&runs[0]).0, Verdict::Error);
    assert!(outcome(&runs[0]).1.starts_with("part of this run could not be stored"));
    assert_eq!(runs[1], second);
    let events = Store::open(dir.path()).unwrap().events(Scope::Session(session.id)).unwrap();
    assert!(events[0].text.en.ends_with("could not be stored: 1"));
}

#[test]
fn a_run_that_could_not_be_stored_at_all_leaves_a_trace_once_the_disk_works() {
    let dir = tempdir().unwrap();
    let session = session(1);
    let mut recorder = with_writer(dir.path(), &session, |writer| {
        writer.link.as_ref().unwrap().db.busy_timeout(Duration::ZERO).unwrap()
    });
    let other = connect(dir.path());
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    for run in [run(&session, 1, "A", "1 GΩ"), run(&session, 2, "B", "1 MΩ")] {
        recorder.begin(&run);
        recorder.finish(&run);
        assert!(recorder.sync().unwrap_err().en.contains("has locked"));
    }
    other.execute_batch("ROLLBACK").unwrap();
    recorder.sync().unwrap();
    let verdicts: Vec<_> = stored(dir.path()).iter().map(|run| outcome(run).0).collect();
    assert_eq!(verdicts, [Verdict::Error, Verdict::Fail]);
}

#[test]
fn a_stalled_disk_loses_idle_polls_first_and_owns_up_to_losing_more() {
    let dir = tempdir().unwrap();
    let session = session(1);
    let mut recorder = Recorder::open(dir.path(), session.clone()).unwrap();
    let first = run(&session, 1, "A", "1 GΩ");
    let second = run(&session, 2, "B", "1 GΩ");
    let other = connect(dir.path());
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    recorder.frames((0..ROOM_FOR_POLLS * 2).flat_map(|_| poll(0, None)));
    recorder.begin(&first);
    recorder.frames(poll(100, None));
    recorder.finish(&first);
    recorder.begin(&second);
    recorder.frames((0..ROOM_FOR_FRAMES).flat_map(|_| poll(200, None)));
    recorder.finish(&second);
    other.execute_batch("ROLLBACK").unwrap();
    assert!(recorder.sync().unwrap_err().en.contains("not keeping up"));

    let runs = stored(dir.path());
    assert_eq!(runs[0], first);
    assert_eq!(outcome(&runs[1]).0, Verdict::Error);
    assert_eq!(frames_of(&Store::open(dir.path()).unwrap(), Scope::Run(first.id)), poll(100, None));
    let idle: usize = other.query_row("SELECT count(*) FROM frames WHERE run IS NULL", [], |row| row.get(0)).unwrap();
    assert!(idle <= 2 * ROOM_FOR_POLLS, "one batch in hand and one queue, not {idle}");
}

#[test]
fn consoles_that_race_to_create_a_folder_all_keep_their_runs() {
    for _ in 0..5 {
        let dir = tempdir().unwrap();
        let start = std::sync::Barrier::new(5);
        std::thread::scope(|threads| {
            for console in 0..4 {
                let dir = dir.path();
                let start = &start;
                threads.spawn(move || {
                    let session = session(console);
                    let runs: Vec<_> = (0..5).map(|n| run(&session, console * 5 + n, "A", "1 GΩ")).collect();
                    start.wait();
                    record(dir, &session, &runs);
                });
            }
            start.wait();
            for _ in 0..20 {
                assert!(stored(dir.path()).iter().all(|run| outcome(run).0 == Verdict::Pass && run.steps.len() == 1));
            }
        });
        assert_eq!(stored(dir.path()).len(), 20);
    }
}

fn with_small_pools(dir: &Path, session: &Session) -> Recorder {
    with_writer(dir, session, |writer| writer.pool_sizes = PoolSizes { polls: 4, faults: 6 })
}

#[test]
fn only_routine_frames_expire_and_a_fault_keeps_its_request() {
    let dir = tempdir().unwrap();

    let write = poll(1, None).map(|frame| Frame { routine: false, ..frame });
    let mut first = with_small_pools(dir.path(), &session(1));
    let run = run(&session(1), 1, "A", "1 GΩ");
    first.frames(write.clone());
    first.begin(&run);
    first.frames(poll(2, None));
    first.finish(&run);
    first.frames((10..20).flat_map(|second| poll(second, Some(Fault::Timeout))));
    let [request, spoiled] = poll(20, Some(Fault::BadCrc));
    first.frames([request]);
    first.sync().unwrap();
    first.frames([spoiled]);
    first.frames((21..30).flat_map(|second| poll(second, None)));
    drop(first);
    with_small_pools(dir.path(), &session(2)).frames((30..40).flat_map(|second| poll(second, Some(Fault::Echo))));

    let store = Store::open(dir.path()).unwrap();
    let faults = [poll(18, Some(Fault::Timeout)), poll(19, Some(Fault::Timeout)), poll(20, Some(Fault::BadCrc))];
    assert_eq!(
        frames_of(&store, Scope::Session(session(1).id)),
        [&[write, poll(2, None)][..], &faults].concat().concat()
    );
    assert_eq!(
        frames_of(&store, Scope::Session(session(2).id)),
        [38, 39].map(|at| poll(at, Some(Fault::Echo))).concat()
    );
}

#[test]
fn a_flusher_shows_waiting_frames_and_outlives_its_recorder() {
    let dir = tempdir().unwrap();
    let mut recorder = Recorder::open(dir.path(), session(1)).unwrap();
    let flusher = recorder.flusher();
    recorder.frames(poll(0, None));
    flusher.flush().unwrap();
    assert_eq!(frames_of(&Store::open(dir.path()).unwrap(), Scope::Session(session(1).id)), poll(0, None));
    drop(recorder);
    assert!(flusher.flush().is_err());
}

#[test]
fn a_sync_is_refused_rather_than_left_waiting_when_the_disk_thread_is_gone() {
    let queue = Arc::new(Queue::default());
    let (answer, answered) = mpsc::channel();
    queue.push(QueuedEntry::Sync(answer.clone(), None));
    drop(Taker(Arc::clone(&queue)));
    queue.push(QueuedEntry::Sync(answer, None));
    assert_eq!(answered.try_iter().collect::<Vec<_>>(), vec![Err(text!("record.closed")); 2]);
}
