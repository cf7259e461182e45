//! How the line's time is spent.

use super::*;

fn requests_to(sent: &[Sent], address: u8) -> usize {
    sent.iter().filter(|sent| sent.bytes[0] == address).count()
}

fn serve_until_sent(rig: &mut Rig, requests: usize) {
    rig.sent();
    while rig.seen().sent.len() < requests {
        rig.station.turn();
    }
}

#[test]
fn every_point_of_four_instruments_on_one_line_is_read_and_stays_fresh() {
    let mut rig = Rig::new(&ALL_FOUR);
    rig.serve(4.0);
    for focus in InstrumentId::all(4) {
        rig.controls.set_focus(focus);
        rig.serve(5.0);
        let device = &rig.station.devices()[focus];
        assert!(
            device
                .profile()
                .ordered()
                .all(|id| device.value(id).is_some() && device.stale_age(id, rig.now()).is_none())
        );
        assert_eq!((&device.link, device.faults.len()), (&Link::Online, 0));
    }
}

#[test]
fn a_dead_instrument_backs_off_while_the_others_keep_their_rate_and_it_rejoins_by_itself() {
    let bench = bench(&ALL_FOUR);
    for dead in 1..=4 {
        let mut rig = Rig::on(bench.clone(), 1);
        rig.serve(5.0);
        rig.sent();
        rig.serve(40.0);
        let before = rig.sent();
        rig.bus().pull_cable(rig.now(), dead);
        rig.serve(40.0);
        let after = rig.sent();
        for other in (1..=4).filter(|&other| other != dead) {
            let before = requests_to(&before, other);
            let after = requests_to(&after, other);
            assert!(after * 10 >= before * 9, "{other} fell from {before} to {after} when {dead} died");
        }
        let device = &rig.station.devices()[usize::from(dead) - 1];
        assert!(matches!(&device.link, Link::Lost(why) if why.en.contains("check the cable")));
        assert!(device.profile().ordered().all(|id| device.stale_age(id, rig.now()).is_some()));
        rig.bus().plug_cable(rig.now(), dead);
        rig.serve(6.0);
        assert_eq!(rig.station.devices()[usize::from(dead) - 1].link, Link::Online);
    }
}

/// It may be another instrument now, so nothing that was read before its absence may stand.
#[test]
fn an_instrument_that_comes_back_in_the_middle_of_a_round_is_read_whole_at_once() {
    // The relay's whole map is five reads. The outages vary, so that some end on the second read of a round.
    for reads_before in 1..=5 {
        for reads_missed in 3..=8 {
            let mut rig = Rig::new(&["rd-relay"]);
            serve_until_sent(&mut rig, reads_before);
            rig.bus().pull_cable(rig.now(), 1);
            serve_until_sent(&mut rig, reads_missed);
            assert!(matches!(rig.station.devices()[0].link, Link::Lost(_)));

            let plugged = rig.now();
            rig.bus().plug_cable(plugged, 1);
            serve_until_sent(&mut rig, 1 + 5);
            let device = &rig.station.devices()[0];
            // Left to their periods, the registers would wait 2 s or more.
            let soon = plugged..plugged + secs(2.0);
            let stale = device.profile().ordered().filter(|&id| !soon.contains(&device.read_at(id).unwrap())).count();
            assert_eq!(stale, 0, "silent after {reads_before} reads, for {reads_missed}");
        }
    }
}

#[test]
fn while_output_is_live_reads_are_short_and_an_absent_instrument_is_left_alone() {
    let mut rig = Rig::new(&ALL_FOUR);
    rig.bus().pull_cable(rig.now(), 3);
    rig.serve(5.0);
    assert_ends(&rig.run(WINDING), Verdict::Pass, "");
    let test = rig.tests().remove(0);
    let mut sent = rig.sent();
    sent.retain(|sent| (test.began..test.ended.unwrap()).contains(&sent.at));
    assert_eq!(requests_to(&sent, 3), 0);
    assert!(requests_to(&sent, 4) > 10);
    let registers = sent.iter().filter(|sent| matches!(sent.bytes[1], 3 | 4)).map(|sent| sent.bytes[5]);
    assert!(registers.max() <= Some(16));
}

#[test]
fn one_spoiled_reply_does_not_leave_an_instrument_unread_for_the_rest_of_a_test() {
    let mut rig = Rig::new(&["etcr3580", "cht9922"]);
    rig.serve(2.0);
    rig.bus().inject(Injection::every(Kind::Flip, 10).at(2));
    rig.run(WINDING);
    let device = &rig.station.devices()[1];
    assert!(device.age(device.profile().find("status").unwrap(), rig.now()) < Some(secs(4.0)));
}

#[test]
fn the_forty_measurements_are_one_request_at_the_wires_limit() {
    let mut rig = Rig::new(&["etcr3580"]);
    let points = rig.station.devices()[0].profile().blocks[0].points.clone();
    for _ in 0..21 {
        assert_eq!(rig.station.poll(FIRST, &points).fresh.len(), 40);
    }
    let sent = rig.sent();
    assert!(sent.iter().all(|sent| sent.bytes == [0x01, 0x04, 0x00, 0x00, 0x00, 0x28, 0xF0, 0x14]));
    // The request, the reply and two silences are 100 characters.
    let share = secs(20.0 * 1000.0 / 9600.0).div_duration_f64(sent[20].at - sent[0].at);
    assert!((0.99..=1.0001).contains(&share), "{share}");
}

#[test]
fn a_gap_is_bridged_only_where_that_is_cheaper_than_another_request() {
    let mut rig = Rig::new(&["rd-relay"]);
    let points = ["input0", "input10", "input90"].map(|name| rig.station.devices()[0].profile().find(name).unwrap());
    rig.station.poll(FIRST, &points);
    assert_eq!(rig.sent().iter().map(|sent| (sent.bytes[3], sent.bytes[5])).collect::<Vec<_>>(), [(0, 11), (90, 1)]);
}

#[test]
fn the_relay_is_read_whole_at_each_of_its_rates() {
    for baud in [1200, 2400, 4800, 9600] {
        let mut rig = Rig::on(Bench { baud: Some(baud), ..bench(&["rd-relay"]) }, 1);
        let points: Vec<_> = rig.station.devices()[0].profile().ordered().collect();
        let poll = rig.station.poll(FIRST, &points);
        assert_eq!((poll.fresh.len(), poll.errors, rig.sent().len()), (128 + 2 * 101, vec![], 5), "{baud}");
    }
}

#[test]
fn a_merged_read_that_meets_a_hole_is_split_and_only_the_missing_point_is_marked() {
    for (profile, missing) in
        [("rd-relay", "input50"), ("etcr3580", "ch8.pi"), ("etcr3580-bt", "ch8.pi"), ("cht9922", "result3.voltage")]
    {
        let mut rig = Rig::new(&[profile]);
        let points: Vec<_> = rig.station.devices()[0].profile().ordered().collect();
        rig.station.poll(FIRST, &points);
        let whole = rig.sent().len();
        rig.inject(Kind::Hole);
        for is_remembered in [false, true] {
            let poll = rig.station.poll(FIRST, &points);
            assert_eq!(poll.fresh.len(), points.len() - 1);
            assert!(poll.errors.last().unwrap().en.ends_with(&format!("does not have {missing}")));
            assert_eq!(rig.sent().len() <= whole + 1, is_remembered);
        }
    }
}

#[test]
fn an_unplugged_adapter_is_reported_and_reopened() {
    let mut rig = Rig::new(&["cht9922"]);
    rig.serve(1.0);
    rig.bus().unplug(rig.now(), secs(3.0));
    rig.serve(1.0);
    assert!(rig.station.snapshot().port_trouble.is_some());
    rig.serve(3.0);
    let snapshot = rig.station.snapshot();
    assert_eq!((snapshot.port_trouble, &snapshot.devices[0].link), (None, &Link::Online));
}
