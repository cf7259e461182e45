//! What is recorded, and when.

use Verdict::{Error, Pass, Skipped};

use super::*;
use crate::record::{Filter, Journal, Recorder, Store};

/// Of the journal's first `count` entries, those that a sync had put on disk.
fn synced(seen: &Seen, count: usize) -> impl Iterator<Item = &Entry> {
    let last_sync = seen.entries[..count].iter().rposition(|(_, entry)| matches!(entry, Entry::Sync(_)));
    seen.entries[..last_sync.unwrap_or(0)].iter().map(|(_, entry)| entry)
}

#[test]
fn a_run_is_on_disk_before_output_goes_on_and_its_verdicts_before_they_are_shown() {
    let mut rig = Rig::new(&["cht9922"]).observed();
    rig.run(&[AC, IR].concat());
    let on = rig.tests()[0].began;
    let seen = rig.seen();
    let before_output = seen.entries.partition_point(|(at, _)| *at < on);
    assert!(synced(&seen, before_output).any(|entry| matches!(entry, Entry::Begin(_))));
    for (count, snapshot) in &seen.snapshots {
        let Some(RunView { run, .. }) = &snapshot.run else { continue };
        assert!(run.steps.len() <= synced(&seen, *count).filter(|entry| matches!(entry, Entry::Step(_))).count());
        assert!(run.outcome.is_none() || synced(&seen, *count).any(|entry| matches!(entry, Entry::End(_))));
    }
    assert_eq!(verdict(&seen.snapshots.last().unwrap().1.run.as_ref().unwrap().run), Pass);
}

#[test]
fn a_run_keeps_its_identity_settings_limits_and_raw_registers() {
    let mut rig = Rig::new(&["cht9922"]);
    let run = rig.run(AC);
    assert_eq!((&*run.dut, &*run.operator, run.plan_text.as_deref()), ("SN1", "07", Some(AC)));
    assert_eq!(run.instruments[0].version.as_deref(), Some("CHT9922 V50"));
    let step = &run.steps[0];
    assert!(step.settings.iter().any(|(name, value)| name == "ac.voltage" && value.to_string() == "1500 V"));
    assert_eq!(step.readings[0].raw, rig.peek(Table::Input, 0x3005..=0x3006));
    assert_eq!(step.readings[0].limits.max.unwrap().to_string(), "5 mA");
    assert!((secs(2.5)..secs(2.7)).contains(&step.duration));
}

#[test]
fn a_curve_is_this_units_own() {
    let mut rig = Rig::new(&["etcr3580"]);
    rig.run(WINDING);
    rig.bus().set_unit(Specimen::Bad);
    let curve = rig.run(WINDING).steps[0].curve.clone();
    assert!(curve.len() > 50 && curve.iter().all(|(_, ohms)| *ohms < 100e6));
}

#[test]
fn no_test_starts_if_records_cannot_be_written() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.seen().syncs_left = Some(0);
    assert_ends(&rig.run(AC), Error, "no test starts while records cannot be written: the disk is full");
    rig.station.set_journal(Err(Text::of(&"no such folder")));
    assert_refused(rig.start(rig.job(AC)), "no such folder");
    assert_eq!(rig.writes(), [""; 0]);
}

#[test]
fn a_result_that_cannot_be_stored_is_shown_as_unsaved_and_ends_the_plan() {
    for (syncs, steps, words) in [(1, [Pass, Skipped], "ABORTED"), (2, [Pass, Pass], "PASS"), (3, [Pass, Pass], "PASS")]
    {
        let mut rig = Rig::new(&["cht9922"]);
        rig.seen().syncs_left = Some(syncs);
        let view = rig.start(rig.job(&[AC, IR].concat())).unwrap();
        assert_ends(&view.run, Error, &format!("({words}) is UNSAVED"));
        assert_eq!((view.unsaved, step_verdicts(&view.run)), (true, steps.to_vec()));
    }
}

/// A disk that stores a run's verdict, but too late: the station has stopped waiting for it.
struct LateDisk {
    recorder: Recorder,
    has_verdict: bool,
}

impl Journal for LateDisk {
    fn send(&mut self, entry: Entry) {
        self.has_verdict |= matches!(entry, Entry::End(_));
        if self.has_verdict && matches!(entry, Entry::Sync(_)) {
            self.recorder.flusher().flush().unwrap();
        } else {
            self.recorder.send(entry);
        }
    }
}

#[test]
fn a_pass_that_was_shown_as_unsaved_is_not_found_as_a_pass_later() {
    for (unit, verdict) in [(Specimen::Good, Error), (Specimen::Bad, Verdict::Fail)] {
        let folder = tempfile::tempdir().unwrap();
        let mut rig = Rig::new(&["cht9922"]);
        rig.bus().set_unit(unit);
        let recorder = Recorder::open(folder.path(), rig.station.session().clone()).unwrap();
        rig.station.set_journal(Ok(Box::new(LateDisk { recorder, has_verdict: false })));
        assert_ends(&rig.run(AC), Error, "is UNSAVED");
        drop(rig);
        let stored = Store::open(folder.path()).unwrap().newest(&Filter::default(), 9).unwrap();
        assert_eq!(stored[0].verdict, verdict);
    }
}

#[test]
fn a_stop_works_when_records_cannot_be_written() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.seen().syncs_left = Some(1);
    rig.after(1.0, |_, _, controls| controls.stop());
    assert_ends(&rig.run(AC), Error, "(ABORTED) is UNSAVED");
    assert_eq!(rig.tests()[0].ending, Some(sim::Ending::HostStop));
}

fn calibration_due_in(days: i64) -> (Rig, jiff::civil::Date) {
    let mut bench = bench(&["cht9922", "analyzer6"]);
    let today = Stamp::local(jiff::Timestamp::now()).civil().date();
    bench.instruments[0].calibration_due = Some(today.checked_add(jiff::Span::new().days(days)).unwrap());
    (Rig::on(bench, 1), today)
}

#[test]
fn calibration_is_warned_of_for_thirty_days() {
    for (days, warning) in [(31, None), (30, Some("days left: 30")), (0, Some("days left: 0")), (-1, Some("was due"))] {
        let (rig, today) = calibration_due_in(days);
        let warnings = rig.bench.warnings(today);
        assert_eq!(warnings.len(), usize::from(warning.is_some()));
        assert!(warning.is_none_or(|warning| warnings[0].en.contains(warning)));
    }
}

#[test]
fn overdue_calibration_refuses_a_plan_unless_overridden_which_is_recorded() {
    let (mut rig, _) = calibration_due_in(-1);
    assert_refused(rig.start(rig.job(AC)), "CHT9922's calibration was due on");
    assert!(rig.sent().is_empty());
    for (plan, is_recorded) in [(AC, true), (WITHSTAND, false)] {
        let run = rig.start(Job { override_calibration: true, ..rig.job(plan) }).unwrap().run;
        assert_eq!((verdict(&run), run.calibration_overridden), (Pass, is_recorded));
    }
    assert_eq!(verdict(&rig.run(WITHSTAND)), Pass);
}
