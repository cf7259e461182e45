//! What the witness makes of each series of status reads. Times are in milliseconds.

use super::*;
use crate::plan::Timing;
use crate::profile::Phase::{self, Finished, Ready, Running, Unknown};
use crate::station::witness::OldStatus::{self, Cleared, MayRemain};
use crate::station::witness::{Beginning, StatusRead, Testimony, Witness};

const START_WITHIN: Duration = millis(2000);

#[derive(Clone, Copy)]
enum Heard {
    /// A status that was asked for at the first time, and came at the second.
    Status(u64, u64, Phase),
    /// A read that was sent at this time, and got no answer.
    Lost(u64),
    OtherRequestLost,
}
use Heard::{Lost, OtherRequestLost, Status};

fn at(time: u64) -> Moment {
    Moment::ORIGIN + millis(time)
}

/// What was seen, the slack, the slack where replies were lost, and the most that it ran.
fn ran(seen: u64, slack: u64, blind_slack: u64, at_most: u64) -> Timing {
    Timing {
        seen: Some(millis(seen)),
        slack: millis(slack),
        blind_slack: millis(blind_slack),
        at_most: millis(at_most),
    }
}

/// Tells the witness of each read, and returns what it made of the last status.
fn tell(witness: &mut Witness, series: &[Heard]) -> Option<Testimony> {
    let mut last = None;
    for &heard in series {
        match heard {
            Status(asked, answered, phase) => {
                last = Some(witness.hear(StatusRead { asked: at(asked), answered: at(answered), phase }));
            }
            Lost(asked) => witness.hear_nothing(at(asked)),
            OtherRequestLost => witness.hear_of_lost_request(),
        }
    }
    last
}

fn timing(beginning: Beginning, series: &[Heard]) -> Timing {
    let mut witness = Witness::new(beginning, Cleared, START_WITHIN, beginning.at());
    assert_eq!(tell(&mut witness, series), Some(Testimony::Ended(Finished)));
    witness.timing()
}

/// Each series follows a start that we sent at time 0.
#[track_caller]
fn check(old_status: OldStatus, cases: &[(&str, &[Heard], Testimony)]) {
    for (case, series, expected) in cases {
        let mut witness = Witness::new(Beginning::Sent(at(0)), old_status, START_WITHIN, at(0));
        assert_eq!(tell(&mut witness, series), Some(*expected), "{case}");
    }
}

/// So does each of these.
#[track_caller]
fn check_timing(cases: &[(&str, &[Heard], Timing)]) {
    for (case, series, expected) in cases {
        assert_eq!(timing(Beginning::Sent(at(0)), series), *expected, "{case}");
    }
}

#[test]
fn a_start_must_show_in_the_status() {
    check(
        Cleared,
        &[
            ("at once", &[Status(10, 20, Running)], Testimony::Running),
            ("in the end", &[Status(10, 20, Ready), Status(1990, 2010, Running)], Testimony::Running),
            ("not yet", &[Status(10, 20, Ready), Status(1980, 1999, Ready)], Testimony::NotYetRunning),
            ("never", &[Status(10, 20, Ready), Status(1980, 2000, Ready)], Testimony::NeverStarted),
            ("an unknown status is no start", &[Status(1980, 2000, Unknown)], Testimony::NeverStarted),
            ("it came and went between two reads", &[Status(10, 20, Finished)], Testimony::Ended(Finished)),
        ],
    );
}

#[test]
fn a_finished_status_that_may_be_the_last_tests_is_no_start() {
    check(
        MayRemain,
        &[
            ("at first", &[Status(10, 20, Finished)], Testimony::NotYetRunning),
            ("for good", &[Status(10, 20, Finished), Status(1990, 2000, Finished)], Testimony::NeverStarted),
            ("until the test shows", &[Status(10, 20, Finished), Status(30, 40, Running)], Testimony::Running),
        ],
    );
}

#[test]
fn any_other_status_ends_a_test_that_was_running() {
    for phase in [Finished, Ready, Unknown] {
        check(Cleared, &[("ended", &[Status(10, 20, Running), Status(30, 40, phase)], Testimony::Ended(phase))]);
    }
}

#[test]
fn time_counts_only_between_two_reads_that_saw_the_test_running() {
    let running = Status(10, 20, Running);
    let finished = Status(2000, 2010, Finished);
    check_timing(&[
        ("closely watched", &[running, Status(1980, 1990, Running), finished], ran(1960, 50, 0, 2010)),
        ("a gap at the end", &[running, Status(500, 510, Running), finished], ran(480, 170, 0, 2010)),
        ("one slow answer earns nothing", &[running, Status(500, 1900, Running), finished], ran(480, 170, 0, 2010)),
        (
            "a late start",
            &[Status(990, 1000, Ready), Status(1010, 1020, Running), Status(1980, 1990, Running), finished],
            ran(960, 60, 0, 1020),
        ),
        (
            "a gap at the start",
            &[Status(10, 20, Ready), Status(1000, 1010, Running), Status(1980, 1990, Running), finished],
            ran(970, 180, 0, 2000),
        ),
        (
            "a slow line has more slack",
            &[Status(170, 340, Running), Status(1650, 1820, Running), Status(1840, 2010, Finished)],
            ran(1310, 700, 0, 2010),
        ),
        ("never seen", &[Status(10, 20, Finished)], Timing { seen: None, ..ran(0, 0, 0, 20) }),
    ]);
}

#[test]
fn an_answer_after_lost_requests_is_believed_only_of_the_first_of_them() {
    let running = Status(10, 20, Running);
    let still = Status(1000, 1010, Running);
    let finished = Status(1020, 1030, Finished);
    check_timing(&[
        ("none lost", &[running, still, finished], ran(980, 50, 0, 1030)),
        ("two lost", &[running, Lost(400), Lost(700), still, finished], ran(380, 20, 150, 1030)),
        ("a poll lost", &[running, OtherRequestLost, still, finished], ran(0, 20, 150, 1030)),
        ("the next is fresh", &[running, Lost(400), Status(700, 710, Running), still, finished], ran(980, 50, 0, 1030)),
        ("lost from the start on", &[Lost(10), Status(900, 910, Running), still, finished], ran(90, 30, 150, 1030)),
        ("a late 'ready'", &[Lost(100), Status(900, 910, Ready), still, finished], ran(0, 20, 150, 930)),
    ]);
}

#[test]
fn two_seconds_without_a_status_is_a_loss_of_contact() {
    let running = Status(490, 500, Running);
    let cases: [(&str, &[Heard], u64, bool); 4] = [
        ("just short", &[running, Lost(600)], 2499, false),
        ("two seconds", &[running, Lost(600), Lost(1500)], 2500, true),
        ("from the start", &[Lost(0)], 2000, true),
        ("an answer begins the count again", &[Lost(0), Status(1900, 1910, Running), Lost(2000)], 2500, false),
    ];
    for (case, series, now, is_lost) in cases {
        let mut witness = Witness::new(Beginning::Sent(at(0)), Cleared, START_WITHIN, at(0));
        tell(&mut witness, series);
        assert_eq!(witness.is_contact_lost(at(now)), is_lost, "{case}");
    }
}

#[test]
fn a_test_that_someone_else_started_is_timed_from_when_it_was_seen() {
    let series = [Status(2990, 3000, Running), Status(3010, 3020, Finished)];
    let cases = [
        ("off just before", Some(at(950)), ran(1990, 80, 0, 2070)),
        ("off a while before", Some(at(500)), ran(1990, 180, 0, 2520)),
        ("not seen off", None, Timing { at_most: Duration::MAX, ..ran(1990, 30, 0, 0) }),
    ];
    for (case, off, expected) in cases {
        assert_eq!(timing(Beginning::Found { off, running: at(1000) }, &series), expected, "{case}");
    }
}
