//! Stand-ins for made-up instruments, through the bytes of a simulated line. `tests/cli/rehearsal.rs` runs plans on them.

use super::*;
use crate::clock::millis;
use crate::document::Source;
use crate::sim::Specimen;

const METER: &str = include_str!("../../tests/data/rehearsal/meter.toml");
const MEMORY: &str = include_str!("../../tests/data/rehearsal/memory.toml");
const PROGRAM: &str = include_str!("../../tests/data/rehearsal/program.toml");
const SCANNER: &str = include_str!("../../tests/data/rehearsal/scanner.toml");

struct Master {
    bus: Bus,
    framing: Framing,
    address: Address,
    now: Moment,
}

impl Master {
    fn of(profile: &str) -> Self {
        let instrument = Instrument::new(Profile::parse(Source::new("made-up.toml", profile)).unwrap());
        let mut bus = Bus::new(9600, 1);
        StandIn::new(InstrumentId::FIRST, &instrument, 9600, &Foresight::default()).join(&mut bus, Address(1));
        Self { bus, framing: instrument.profile.line.framing, address: Address(1), now: Moment::ORIGIN }
    }

    /// The reply's PDU, which is empty if none comes.
    fn ask(&mut self, pdu: &[u8]) -> Vec<u8> {
        self.bus.receive(self.now, &self.framing.wrap(self.address, pdu));
        let mut frame = Vec::new();
        while let Some(due) = self.bus.next_due() {
            self.now = due;
            frame.extend(self.bus.take(due));
        }
        self.now += millis(20);
        self.framing.unwrap(&frame).map(|(_, pdu)| pdu.to_vec()).unwrap_or_default()
    }

    #[track_caller]
    fn read(&mut self, function: u8, start: u8, count: u8) -> Vec<u16> {
        let reply = self.ask(&[function, 0, start, 0, count]);
        assert_eq!(reply[..2], [function, 2 * count]);
        reply[2..].chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect()
    }

    #[track_caller]
    fn write(&mut self, address: u8, word: u16) {
        let [high, low] = word.to_be_bytes();
        assert_eq!(self.ask(&[6, 0, address, high, low]), [6, 0, address, high, low]);
    }

    /// Lets time pass, and returns what the output has done, without the times.
    fn wait(&mut self, milliseconds: u64) -> Vec<String> {
        self.now += millis(milliseconds);
        let events = self.bus.events(self.now);
        events.iter().map(|event| event.to_string().split(" time=").next().unwrap().to_owned()).collect()
    }
}

#[test]
fn it_refuses_what_its_profile_does_not_allow() {
    let refused: [(&str, &[u8], u8); 12] = [
        (METER, &[4, 0, 4, 0, 2], 2),
        (METER, &[4, 0, 9, 0, 1], 2),
        (METER, &[2, 0, 0, 0, 8], 2),
        (METER, &[4, 0, 0, 0, 0], 3),
        (METER, &[1, 0, 2, 0, 1], 3),
        (METER, &[6, 0, 1, 0, 7], 2),
        (METER, &[6, 0, 0, 0, 101], 3),
        (METER, &[0x41, 1], 1),
        (MEMORY, &[0x41, 2], 1),
        (MEMORY, &[6, 0, 1, 0, 3], 3),
        (PROGRAM, &[0x10, 0, 3, 0, 1, 2, 0, 5], 3),
        (SCANNER, &[0x10, 0, 10, 0, 1, 2, 1, 1], 1),
    ];
    for (profile, request, code) in refused {
        let mut master = Master::of(profile);
        assert_eq!(master.ask(request), [request[0] | 0x80, code], "{request:02X?}");
        assert!(master.wait(100).is_empty());
    }
    assert_eq!(Master::of(PROGRAM).ask(&[6, 0, 40, 0, 1]), [0x86, 1]);
}

#[test]
fn a_meter_begins_with_allowed_values_and_keeps_what_is_written() {
    for framing in ["", "framing = 'bluetooth', "] {
        let mut master = Master::of(&METER.replace("coil_alignment", &format!("{framing}coil_alignment")));
        let readings = master.read(4, 0, 4);
        let volts = f32::from_bits(u32::from(readings[0]) << 16 | u32::from(readings[1]));
        assert!((225.0..235.0).contains(&volts) && (4900..5100).contains(&readings[2]), "{readings:?}");
        assert_eq!(readings[3], 3);
        assert_ne!(master.read(4, 0, 4), readings);

        assert_eq!(master.read(3, 0, 1), [5]);
        master.write(0, 100);
        assert_eq!(master.read(3, 0, 1), [100]);
        master.ask(&[5, 0, 2, 0xFF, 0]);
        assert_eq!(master.ask(&[1, 0, 0, 0, 8]), [1, 1, 0b100]);
    }
}

#[test]
fn one_channel_runs_at_a_time_until_its_own_stop_or_its_end() {
    let mut master = Master::of(SCANNER);
    master.write(12, 0x102);
    assert_eq!(master.ask(&[6, 0, 10, 1, 1]), [0x86, 6]);
    master.write(10, 1);
    assert_eq!(master.read(3, 10, 4), [1, 1, 0x102, 1]);
    assert!((990..1010).contains(&master.read(4, 6, 1)[0]));
    assert_eq!(master.wait(1500), ["output on address=1 channel=3 cause=host"]);
    assert_eq!(master.wait(500), ["output off address=1 channel=3 cause=finished"]);
    assert_eq!(master.read(3, 12, 1), [0x202]);

    master.write(12, 0x101);
    master.write(12, 1);
    assert_eq!(master.wait(0)[1], "output off address=1 channel=3 cause=host");
    assert_eq!(master.read(3, 12, 1), [1]);
}

#[test]
fn a_linked_group_runs_with_its_own_settings_and_fills_the_next_result() {
    let mut master = Master::of(MEMORY);
    master.bus.set_unit(Specimen::Resistor(2e6));
    for (address, word) in [(0, 2), (1, 2), (2, 500), (4, 5), (0, 1)] {
        master.write(address, word);
    }
    assert_eq!(master.read(3, 1, 1), [1]);
    for (address, word) in [(2, 1000), (6, 1)] {
        master.write(address, word);
    }
    assert_eq!(master.ask(&[0x41, 1]), [0x41, 1]);
    assert_eq!(master.wait(2200).len(), 2);
    assert_eq!(master.read(4, 0, 1), [2], "the discharge shows as testing");
    assert_eq!(
        master.wait(9000),
        ["output on address=1 group=2 cause=sequence", "output off address=1 group=2 cause=failed"]
    );

    let results = master.read(4, 0, 15);
    let float = |at: usize| f32::from_bits(u32::from(results[at]) << 16 | u32::from(results[at + 1]));
    assert_eq!([results[0], results[1], results[2], results[3], results[7]], [3, 1, 1, 1, 4]);
    assert_eq!([results[8], results[9], results[10], results[14]], [1, 2, 2, 2]);
    assert!((float(5) - 0.5).abs() < 0.005 && (float(12) - 2.0).abs() < 0.02, "{results:?}");

    assert_eq!(master.ask(&[0x41, 1]), [0xC1, 6], "it starts again only after its reset");
    assert_eq!(master.ask(&[0x42]), [0x42]);
    assert_eq!(master.read(4, 0, 1), [1]);
}

#[test]
fn it_moves_to_the_address_that_is_written() {
    let mut master = Master::of(MEMORY);
    assert_eq!(master.read(3, 7, 1), [1]);
    master.write(7, 9);
    assert!(master.ask(&[3, 0, 7, 0, 1]).is_empty());
    master.address = Address(9);
    assert_eq!(master.read(3, 7, 1), [9]);
}

#[test]
fn no_request_makes_it_panic() {
    let mut rng = fastrand::Rng::with_seed(3580);
    for profile in [METER, MEMORY, PROGRAM, SCANNER] {
        let mut master = Master::of(profile);
        for _ in 0..1000 {
            let mut pdu = vec![rng.choice([1, 2, 3, 4, 5, 6, 6, 6, 15, 16, 0x41, 0x42]).unwrap()];
            for _ in 0..rng.choice([0, 1, 4, 4, 4, 7]).unwrap() {
                pdu.push(rng.choice([0, 0, 0, 1, 1, 2, 3, 10, 40, 255]).unwrap());
            }
            let reply = master.ask(&pdu);
            assert!(reply.first().is_none_or(|function| function & 0x7F == pdu[0]), "{pdu:02X?}");
            master.address = Address(1);
            master.wait(200);
        }
    }
}
