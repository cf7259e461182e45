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

fn ran(at_least: u64, at_most: u64) -> Testimony {
    Testimony::Finished(Timing { at_least: Some(millis(at_least)), at_most: millis(at_most) })
}

fn never_seen_running(at_most: u64) -> Testimony {
    Testimony::Finished(Timing { at_least: None, at_most: millis(at_most) })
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

fn last_testimony(beginning: Beginning, old_status: OldStatus, series: &[Heard]) -> Testimony {
    tell(&mut Witness::new(beginning, old_status, START_WITHIN, beginning.at), series).unwrap()
}

/// Each series follows a start that we sent at time 0.
#[track_caller]
fn check(old_status: OldStatus, cases: &[(&str, &[Heard], Testimony)]) {
    for (case, series, expected) in cases {
        assert_eq!(last_testimony(Beginning::sent(at(0)), old_status, series), *expected, "{case}");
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
            ("it came and went between two reads", &[Status(10, 20, Finished)], never_seen_running(20)),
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
fn only_a_finished_status_ends_a_test_with_a_result() {
    let running = Status(10, 20, Running);
    check(
        Cleared,
        &[
            ("finished", &[running, Status(30, 40, Finished)], ran(40, 40)),
            ("ready", &[running, Status(30, 40, Ready)], Testimony::EndedWithoutResult),
            ("unknown", &[running, Status(30, 40, Unknown)], Testimony::UnknownStatus),
        ],
    );
}

#[test]
fn a_test_is_credited_only_with_the_time_that_it_was_seen_running() {
    let running = Status(10, 20, Running);
    check(
        Cleared,
        &[
            ("closely watched", &[running, Status(1980, 1990, Running), Status(2000, 2010, Finished)], ran(2010, 2010)),
            ("a gap at the end", &[running, Status(500, 510, Running), Status(2000, 2010, Finished)], ran(600, 2010)),
            (
                "a slow answer is true of when it was asked for",
                &[running, Status(500, 1900, Running), Status(2000, 2010, Finished)],
                ran(600, 2010),
            ),
            (
                "a late start",
                &[Status(990, 1000, Ready), Status(1010, 1020, Running), Status(1030, 1040, Finished)],
                ran(50, 50),
            ),
            (
                "a gap at the start",
                &[Status(10, 20, Ready), Status(1000, 1010, Running), Status(1020, 1030, Finished)],
                ran(120, 1020),
            ),
        ],
    );
}

#[test]
fn an_answer_after_lost_requests_is_believed_only_of_the_first_of_them() {
    let running = Status(10, 20, Running);
    let finished = Status(1020, 1030, Finished);
    check(
        Cleared,
        &[
            ("none lost", &[running, Status(1000, 1010, Running), finished], ran(1030, 1030)),
            ("two lost", &[running, Lost(400), Lost(700), Status(1000, 1010, Running), finished], ran(500, 1030)),
            ("a poll lost", &[running, OtherRequestLost, Status(1000, 1010, Running), finished], ran(120, 1030)),
            (
                "the answer after that is fresh again",
                &[running, Lost(400), Status(700, 710, Running), Status(1000, 1010, Running), finished],
                ran(1030, 1030),
            ),
            (
                "a late 'ready' does not shorten the most that it ran",
                &[Lost(100), Status(900, 910, Ready), Status(1000, 1010, Running), finished],
                ran(120, 930),
            ),
        ],
    );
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
        let mut witness = Witness::new(Beginning::sent(at(0)), Cleared, START_WITHIN, at(0));
        tell(&mut witness, series);
        assert_eq!(witness.is_contact_lost(at(now)), is_lost, "{case}");
    }
}

#[test]
fn a_test_that_someone_else_started_is_timed_from_when_it_was_seen() {
    let series = [Status(2990, 3000, Running), Status(3010, 3020, Finished)];
    let unbounded = Testimony::Finished(Timing { at_least: Some(millis(2020)), at_most: Duration::MAX });
    let cases = [
        ("off just before", Beginning::between(at(950), at(1000)), ran(2070, 2070)),
        ("off a while before", Beginning::between(at(500), at(1000)), ran(2120, 2520)),
        ("not seen off", Beginning::found(at(1000)), unbounded),
    ];
    for (case, beginning, expected) in cases {
        assert_eq!(last_testimony(beginning, MayRemain, &series), expected, "{case}");
    }
}
