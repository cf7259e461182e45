//! Polling simulated instruments on bad lines. Every register holds its own number, so a wrong value shows.

use Kind::*;

use super::*;

const KINDS: [Kind; 10] = [Echo, NoiseBefore, NoiseAfter, Pieces, Late, Duplicate, Stray, Flip, Cut, Silence];

/// Reads eight voltages one at a time, so that all replies look alike. Returns how many were missed.
fn misses(rig: &mut Rig, rounds: u16, interval: Duration) -> usize {
    let profile = rig.bench.instruments[0].profile.clone();
    let mut missed = 0;
    for (round, channel) in (1..=rounds).flat_map(|round| (1..=8).map(move |channel| (round, channel))) {
        let (id, word) = (profile.find(&format!("ch{channel}.voltage")).unwrap(), round * 100 + channel);
        // The next one too, which a longer read may fetch early.
        rig.poke(Table::Input, 31 + channel, &[word, word + 1][..if channel < 8 { 2 } else { 1 }]);
        match rig.station.poll(FIRST, &[id]).fresh.is_empty() {
            true => missed += 1,
            false => assert_eq!(
                profile.point(id).words(&rig.station.devices[0].image),
                Some(vec![word]),
                "{}",
                rig.last_frames()
            ),
        }
        rig.clock.sleep_until(rig.now() + interval);
    }
    missed
}

#[test]
fn with_any_one_kind_of_fault_every_value_is_read_and_none_is_wrong() {
    for bench in [bench(&["etcr3580"]), bench(&["etcr3580-bt"])] {
        for (kind, nth) in KINDS.into_iter().flat_map(|kind| [kind.default_every(), 2, 3].map(|nth| (kind, nth))) {
            let mut rig = Rig::on(bench.clone(), 1);
            rig.bus().inject(Injection::every(kind, nth));
            assert_eq!(misses(&mut rig, 4, Duration::ZERO), 0, "{kind:?}:{nth} {:?}", bench.framing());
            assert!(!rig.station.devices[0].faults.is_empty(), "{kind:?} was not counted");
        }
    }
}

#[test]
fn with_all_kinds_at_once_no_value_is_wrong() {
    let benches = [bench(&["etcr3580"]), bench(&["etcr3580-bt"])];
    for seed in 0..90 {
        let mut rig = Rig::on(benches[seed % 2].clone(), seed as u64);
        KINDS.into_iter().for_each(|kind| rig.bus().inject(Injection::random(kind, 0.1)));
        assert!(misses(&mut rig, 5, [0, 300, 3000].map(millis)[seed % 3]) < 20, "{seed}");
    }
}

#[test]
fn replies_that_all_come_one_request_late_give_no_wrong_value() {
    for interval in [0, 3000].map(millis) {
        let mut rig = Rig::new(&["etcr3580"]);
        rig.inject(Late);
        misses(&mut rig, 4, interval);
    }
}
