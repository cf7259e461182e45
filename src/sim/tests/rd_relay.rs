//! The relay's rules, and its meters.

use super::*;

fn energy(meters: &[u16]) -> u32 {
    u32::from(meters[7]) << 16 | u32::from(meters[8])
}

#[test]
fn meters_show_a_live_feeder() {
    let mut master = Master::new(Model::RdRelay);
    let first = master.read(Input, 0, 9).unwrap();
    master.wait(3600.0);
    let later = master.read(Input, 0, 9).unwrap();
    for meters in [&first, &later] {
        assert!(meters[..3].iter().all(|volts| (2250..2350).contains(volts)));
        assert!(meters[3..6].iter().all(|amps| (300..500).contains(amps)));
        assert!((4990..5010).contains(&meters[6]));
    }
    assert_eq!(energy(&later) - energy(&first), 2600);
}

#[test]
fn first_byte_comes_within_50_ms_at_every_rate() {
    for baud in [1200, 2400, 4800, 9600] {
        let mut bus = Bus::new(baud, 1);
        bus.attach(Model::RdRelay, 1);
        bus.receive(Moment::ORIGIN, &known_frame(Model::RdRelay, "the longest read"));
        assert!(bus.next_due().unwrap() - bus.requests(1)[0].at < millis(50));
    }
}

#[test]
fn outputs_switch_on_and_off() {
    let mut master = Master::new(Model::RdRelay);
    for (coil, value, byte) in [(7, 0xFF00, 0x80), (0, 0xFF00, 0x81), (7, 0, 0x01)] {
        master.ask(&pdu(5, &[coil, value])).unwrap();
        assert_eq!(master.ask(&pdu(1, &[0, 128])).unwrap()[..2], [16, byte]);
    }
}

#[test]
fn bad_requests_get_their_exceptions() {
    let mut master = Master::new(Model::RdRelay);
    assert!(master.read(Holding, 15, 86).is_ok() && master.read(Input, 100, 1).is_ok());
    assert_eq!(master.write(100, &[2026, 0x0C15, 0, 0, 0]), Err(Exception(1)), "the clock is set only by broadcast");
    let requests = [
        (2, [0, 8], 1),
        (1, [4, 8], 2),
        (1, [120, 16], 2),
        (1, [0, 7], 3),
        (3, [100, 2], 2),
        (4, [101, 1], 2),
        (4, [0, 87], 3),
        (5, [8, 0xFF00], 2),
        (5, [0, 1], 3),
        (6, [98, 0x8000], 2),
        (6, [100, 2026], 2),
        (6, [99, 1], 3),
    ];
    for (function, words, code) in requests {
        assert_eq!(master.ask(&pdu(function, &words)), Err(Exception(code)), "{function} {words:?}");
    }
}
