//! A test for each place where a maker's manual is wrong (`corrected`) or silent (`assumed`).

mod analyzer6;
mod cht9922;
mod etcr3580;
mod rd_relay;

use Table::{Holding, Input};
use Verdict::{Aborted, Error, Fail, Pass, Skipped};

use super::*;

#[test]
fn assumed_a_test_that_ends_in_under_90_percent_of_its_time_was_stopped() {
    for (stop, expected) in [(17.7, Aborted), (18.5, Pass)] {
        let mut rig = Rig::new(&["etcr3580"]);
        rig.after(stop, |bus, now, _| bus.press_stop(now, 1));
        assert_eq!(verdict(&rig.run(WINDING)), expected);
    }
}

#[test]
fn assumed_a_failure_can_end_a_test_at_any_moment() {
    let mut rig = Rig::new(&["cht9922"]);
    // The unit draws 1.25 mA, so this trips on the ramp.
    assert_ends(&rig.run(&AC.replace("5 mA", "0.01 mA")), Fail, "");
    assert!(rig.tests()[0].ended.unwrap() - rig.tests()[0].began < millis(100));
}

#[test]
fn assumed_a_start_shows_in_the_status_within_2_s() {
    for (changes, expected) in [("", Pass), ("tester.start_within = '0.5 s'", Error)] {
        let mut rig = Rig::with_changed("analyzer6", changes);
        rig.inject(Kind::SlowStart);
        assert_eq!(verdict(&rig.run(WITHSTAND)), expected);
    }
}

#[test]
fn a_profile_can_lower_the_share_of_the_voltage_that_a_pass_needs() {
    for (changes, expected) in [("", Error), ("tester.min_output = '0 %'", Pass)] {
        let mut rig = Rig::with_changed("cht9922", changes);
        rig.inject(Kind::LowOutput);
        assert_eq!(verdict(&rig.run(AC)), expected);
    }
}
