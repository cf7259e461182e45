//! Timing, framing and addressing on a sound line, and the hands that tests lay on the instruments.

use proptest::prelude::*;

use strum::VariantArray;

use super::*;

const QUERY: &str = "01 04 00 00 00 01 31 CA";

#[test]
fn reply_follows_one_silence_at_the_baud_rate() {
    // 8 bytes out, the silence, and 85 bytes back.
    for (baud, micros) in [(1200, 804_166), (9600, 100_520), (19_200, 50_260), (115_200, 9822)] {
        let mut bus = Bus::new(baud, 1);
        bus.attach(Model::Etcr3580, 1);
        bus.receive(Moment::ORIGIN, &hex("01 04 00 00 00 28 F0 14"));
        let mut count = 0;
        let mut last = Moment::ORIGIN;
        while let Some(due) = bus.next_due() {
            count += bus.take(due - Duration::from_nanos(1)).len();
            assert_eq!(bus.take(due).len(), 1, "the group's last byte comes exactly when due");
            count += 1;
            last = due;
        }
        assert_eq!((count, last.since_origin().as_micros()), (85, micros), "{baud}");
    }
}

#[test]
fn other_rates_addresses_and_damaged_requests_get_silence() {
    let mut master = Master::new(Model::Etcr3580);
    assert!(master.send(&with_crc(&hex("02 04 00 00 00 01"))).is_empty());
    assert!(master.send(&hex("01 04 00 00 00 01 31 CB")).is_empty());
    master.bus.set_master_baud(19_200);
    assert!(master.send(&hex(QUERY)).is_empty());
    master.bus.set_master_baud(9600);
    assert_eq!(master.send(&hex(QUERY)).len(), 7);
}

#[test]
fn half_a_request_does_not_spoil_the_next() {
    for model in [Model::Etcr3580, Model::Etcr3580Bt] {
        let mut master = Master::new(model);
        master.bus.receive(master.now, &master.frame(&pdu(4, &[0, 1]))[..5]);
        master.wait(0.02);
        assert_eq!(master.read(Input, 0, 1), Ok(vec![0]));
    }
}

#[test]
fn instruments_share_a_line_and_answer_for_themselves() {
    let mut master = Master::new(Model::Etcr3580);
    master.bus.attach(Model::Cht9922, 2);
    assert_eq!(master.read(Input, 0x3000, 1), Err(Exception(2)));
    master.address = 2;
    assert_eq!(master.read(Input, 0x3000, 1), Ok(vec![1]));
    assert_eq!(master.bus.requests(2).iter().map(|heard| &heard.pdu).collect::<Vec<_>>(), [&hex("04 30 00 00 01")]);
}

#[test]
fn events_tell_when_output_goes_on_and_off() {
    let mut master = Master::new(Model::Etcr3580);
    assert_eq!(master.bus.next_event(), None);
    master.set(2, 0x0601).unwrap();
    let request = master.bus.requests(1).remove(0);
    assert!(request.is_start && !master.bus.is_live(request.at - millis(1), 1) && master.bus.is_live(request.at, 1));
    let mut lines = Vec::new();
    while let Some(due) = master.bus.next_event() {
        assert_eq!(master.bus.events(due - millis(1)), []);
        lines.extend(master.bus.events(due).iter().map(Switching::to_string));
    }
    let expected = [
        "output on address=1 channel=3 cause=host time=0.008",
        "output off address=1 channel=3 cause=finished time=20.008",
    ];
    assert_eq!(lines, expected);
}

#[test]
fn what_nobody_collects_is_bounded() {
    let mut master = Master::new(Model::Analyzer6);
    master.write(144, &[1]).unwrap();
    master.start().unwrap();
    assert_eq!(master.bus.events(Moment::ORIGIN + Duration::from_secs(20_000)).len(), 1024);
    let mut master = Master::new(Model::Etcr3580);
    for second in 0..2000 {
        master.bus.receive(Moment::ORIGIN + Duration::from_secs(second), &hex(QUERY));
    }
    assert_eq!(master.bus.take(Moment::ORIGIN + Duration::from_secs(3000)).len(), 256 * 7);
}

#[test]
fn output_survives_a_pulled_cable_but_not_a_power_cut() {
    let mut master = Master::new(Model::Cht9922);
    master.start().unwrap();
    master.bus.pull_cable(master.now, 1);
    assert_eq!((master.stop(), master.is_live()), (Err(Silence), true));
    master.bus.plug_cable(master.now, 1);
    assert_eq!(master.status(), 2);
    master.bus.power_off(master.now, 1);
    master.wait(1.0);
    assert_eq!((master.start(), master.is_live()), (Err(Silence), false));
    master.bus.power_on(master.now, 1);
    master.wait(1.0);
    assert_eq!((master.status(), master.last_test().ending), (1, Some(Ending::Restart)));
}

#[test]
fn names_are_parsed_and_mistakes_explained() {
    for &model in Model::VARIANTS {
        assert_eq!(model.name().parse(), Ok(model));
    }
    assert!("etcr".parse::<Model>().is_err());
    assert_eq!(["good", "bad", "mixed"].map(str::parse), [Specimen::Good, Specimen::Bad, Specimen::Mixed].map(Ok));
    assert!("wet".parse::<Specimen>().unwrap_err().to_string().contains("good, bad, mixed, open"));
    for &kind in Kind::VARIANTS {
        assert_eq!(kind.name().parse(), Ok(Injection::every(kind, kind.default_every())));
        assert!(kind.description().contains(' '));
    }
    assert_eq!("late:3".parse(), Ok(Injection::every(Kind::Late, 3)));
    assert!("lat".parse::<Injection>().unwrap_err().to_string().contains("late, duplicate"));
    for bad in ["late:0", "late:", "late:-1", "late:x", "late:99999999999"] {
        assert!(bad.parse::<Injection>().unwrap_err().to_string().contains("late:5"), "{bad}");
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn chunking_changes_neither_the_reply_nor_its_time(size in 1..60_usize, bluetooth: bool) {
        let model = if bluetooth { Model::Etcr3580Bt } else { Model::Analyzer6 };
        let request = known_frame(model, if bluetooth { "read ch1" } else { "the program" });
        let whole = Master::new(model).timed(&request);
        let mut master = Master::new(model);
        for chunk in request.chunks(size) {
            master.bus.receive(Moment::ORIGIN, chunk);
        }
        let chunked = master.timed(&[]);
        prop_assert!(!whole.is_empty() && whole.len() == chunked.len());
        for ((expected_at, expected), (at, bytes)) in whole.into_iter().zip(chunked) {
            prop_assert!(bytes == expected && at.since_origin().abs_diff(expected_at.since_origin()) < Duration::from_micros(1));
        }
    }

    #[test]
    fn no_request_or_fault_leaves_an_instrument_deaf(seed: u64, model in prop::sample::select(Model::VARIANTS)) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut master = Master::seeded(model, seed);
        for &kind in Kind::VARIANTS {
            master.bus.inject(Injection::random(kind, 0.03));
        }
        for _ in 0..40 {
            let near = rng.choice([0, 98, 118, 141, 145, 0x3000, 0x4000, 0x4010, 0x4030, 0xFFFC]).unwrap();
            let values: Vec<u16> = (0..rng.u8(..6)).map(|_| rng.choice([0, 1, 2, 3, 0x0601, 0xFFFF]).unwrap()).collect();
            let start = near + rng.u16(..4);
            let count = values.len() as u16;
            let request = match rng.choice([0, 1, 3, 4, 5, 6, 0x10, 0x65, 0x66, 0xFF]).unwrap() {
                0 => (0..rng.u8(1..)).map(|_| rng.u8(..)).collect(),
                0x10 => master.frame(&[pdu(0x10, &[start, count]), pdu(2 * count as u8, &values)].concat()),
                function @ 0x65.. => master.frame(&[function]),
                function => master.frame(&pdu(function, &[start, *values.first().unwrap_or(&0)])),
            };
            master.send(&request);
        }
        master.bus.clear_faults();
        master.wait(10.0);
        let hardware = &master.bus.responders[0].hardware;
        let baud = hardware.baud.rate();
        master.address = hardware.address;
        master.bus.set_master_baud(baud);
        let request = master.frame(&pdu(3, &[if model == Model::Cht9922 { 0x4000 } else { 0 }, 1]));
        // The first may bring a late reply with it.
        master.send(&request);
        prop_assert_eq!(master.send(&request).len(), request.len() - 1);
    }
}
