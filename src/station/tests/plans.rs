//! The example plans, from start to verdict.

use super::*;
use crate::plan::EXAMPLES;
use crate::sim::Unit;

#[test]
fn each_example_plan_passes_a_good_unit_and_fails_a_bad_one() {
    for ((name, plan), profile) in EXAMPLES.into_iter().zip(["cht9922", "analyzer6", "etcr3580"]) {
        let mut rig = Rig::new(&[profile]);
        for (unit, expected) in [(Unit::Good, Verdict::Pass), (Unit::Bad, Verdict::Fail), (Unit::Good, Verdict::Pass)] {
            rig.bus.lock().set_unit(unit);
            let run = rig.run(plan);
            assert_eq!(verdict(&run), expected, "{name}: {:?}", run.outcome);
            assert!(!rig.bus.lock().is_live(rig.clock.now(), 1));
        }
    }
}
