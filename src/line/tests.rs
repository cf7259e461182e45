//! The master on lines that misbehave in scripted ways. Q is a read of input 0, and A its reply, 42.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};

use super::*;
use crate::clock::Moment;
use crate::id::InstrumentId;
use crate::modbus::{Fault, Framing, Table};
use crate::profile::Profile;

/// What comes after a request.
#[derive(Debug, Clone, Copy)]
enum Part {
    Q,
    A,
    /// The reply to the request before this one.
    Earlier,
    Bytes(&'static [u8]),
    /// The reply's first three bytes, and the rest.
    Head,
    Tail,
    Flipped,
    Stranger,
    Refusal,
    Pause(u64),
}
use Part::*;

/// Input register N holds 42 + N. Once the script has run out, each request gets its reply.
struct Scripted {
    clock: Clock,
    framing: Framing,
    script: VecDeque<Vec<Part>>,
    earlier: Vec<u8>,
    coming: VecDeque<(Moment, Vec<u8>)>,
    sent: Arc<Mutex<Vec<Moment>>>,
}

const BAUD: Settings = Settings::plain(9600);
const REFUSED_BAUD: u32 = 12_345;

/// Shares no code with the codec.
fn framed(framing: Framing, address: u8, pdu: &[u8]) -> Vec<u8> {
    // The CRC covers an address, but not the Bluetooth header.
    let head = match framing {
        Framing::Rtu => vec![],
        Framing::Bluetooth => vec![0x5A, 0xA5, pdu.len() as u8 + 5],
    };
    let covered = match framing {
        Framing::Rtu => [&[address], pdu].concat(),
        Framing::Bluetooth => pdu.to_vec(),
    };
    let mut crc: u16 = 0xFFFF;
    for &byte in &covered {
        crc ^= u16::from(byte);
        for _ in 0..8 {
            crc = if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
        }
    }
    [head, covered, crc.to_le_bytes().into()].concat()
}

/// With one bit wrong in the last byte before the CRC.
fn flipped(frame: &[u8]) -> Vec<u8> {
    let mut flipped = frame.to_vec();
    flipped[frame.len() - 3] ^= 1;
    flipped
}

impl Port for Scripted {
    fn name(&self) -> &str {
        "scripted"
    }

    fn open(&mut self, _: Settings) -> Result<(), PortError> {
        Ok(())
    }

    fn close(&mut self) {}

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        if baud == REFUSED_BAUD { Err(io::ErrorKind::InvalidInput.into()) } else { Ok(()) }
    }

    fn write(&mut self, request: &[u8]) -> io::Result<()> {
        self.sent.lock().unwrap().push(self.clock.now());
        let pdu = &request[self.framing.header_len()..request.len() - 2];
        let reply = match *pdu {
            [4, high, low, ..] => {
                framed(self.framing, 1, &[[4, 2], (u16::from_be_bytes([high, low]) + 42).to_be_bytes()].concat())
            }
            _ => request.to_vec(),
        };
        let mut at = self.clock.now() + BAUD.wire_time(request.len());
        if let Some((last, _)) = self.coming.back() {
            at = at.max(*last);
        }
        for part in self.script.pop_front().unwrap_or(vec![A]) {
            let bytes = match (part, self.framing) {
                (Q, _) => request.to_vec(),
                (A, _) => reply.clone(),
                (Earlier, _) => self.earlier.clone(),
                (Bytes(bytes), _) => bytes.to_vec(),
                (Head, _) => reply[..3].to_vec(),
                (Tail, _) => reply[3..].to_vec(),
                (Flipped, _) => flipped(&reply),
                (Stranger, Framing::Rtu) => framed(self.framing, 9, &[4, 2, 0, 7]),
                (Stranger, Framing::Bluetooth) => framed(self.framing, 9, &[3, 2, 0, 7]),
                (Refusal, _) => framed(self.framing, 1, &[pdu[0] | 0x80, 2]),
                (Pause(time), _) => {
                    at += millis(time);
                    continue;
                }
            };
            at += BAUD.wire_time(bytes.len());
            self.coming.push_back((at, bytes));
        }
        self.earlier = reply;
        Ok(())
    }

    fn read(&mut self, into: &mut Vec<u8>, until: Moment) -> io::Result<()> {
        let next = self.coming.front().map(|(at, _)| *at);
        self.clock.sleep_until(until.min(next.unwrap_or(Moment::NEVER)));
        while let Some((_, bytes)) = self.coming.pop_front_if(|(at, _)| *at <= self.clock.now()) {
            into.extend(bytes);
        }
        Ok(())
    }

    fn arm_guardian(&mut self, _: &Stops) -> io::Result<()> {
        Ok(())
    }
}

struct Master {
    line: Line,
    clock: Clock,
    rules: LineRules,
    sent: Arc<Mutex<Vec<Moment>>>,
}

impl Master {
    /// One for each framing.
    fn both(script: &[&[Part]]) -> [Self; 2] {
        static RULES: std::sync::LazyLock<[LineRules; 2]> = std::sync::LazyLock::new(|| {
            ["etcr3580", "etcr3580-bt"].map(|name| Profile::load(name, None).unwrap().line.clone())
        });
        RULES.clone().map(|rules| {
            let clock = Clock::simulated(f64::INFINITY);
            let sent = Arc::<Mutex<_>>::default();
            let port = Scripted {
                clock: clock.clone(),
                framing: rules.framing,
                script: script.iter().map(|parts| parts.to_vec()).collect(),
                earlier: Vec::new(),
                coming: VecDeque::new(),
                sent: sent.clone(),
            };
            Self { line: Line::new(Box::new(port), clock.clone(), BAUD, None), clock, rules, sent }
        })
    }

    fn ask(&mut self, request: &Request, attempts: u8) -> Result<Reply, LineError> {
        let target = Target { index: InstrumentId::FIRST, address: Address(1), rules: &self.rules };
        self.line.transact(target, request, Effort::unhurried(attempts)).map(|answer| answer.reply)
    }

    fn read(&mut self, start: u16, attempts: u8) -> Result<u16, LineError> {
        match self.ask(&Request::Read { table: Table::Input, start, count: 1 }, attempts)? {
            Reply::Cells(cells) => Ok(cells[0]),
            other => panic!("{other:?}"),
        }
    }

    fn faults(&mut self) -> Vec<Fault> {
        let mut faults: Vec<_> = self.line.take_log().iter().filter_map(|frame| frame.fault).collect();
        faults.sort();
        faults.dedup();
        faults
    }
}

#[test]
fn the_script_speaks_the_known_frames() {
    assert_eq!(framed(Framing::Rtu, 1, &[4, 2, 0, 42]), [0x01, 0x04, 0x02, 0x00, 0x2A, 0x38, 0xEF]);
    assert_eq!(framed(Framing::Bluetooth, 1, &[0x86, 6]), [0x5A, 0xA5, 0x07, 0x86, 0x06, 0xE3, 0xD2]);
}

#[test]
fn on_each_bad_line_every_value_is_read_and_none_is_wrong_and_the_fault_is_named() {
    type Script<'a> = &'a [&'a [Part]];
    let lines: [(&str, Script, &[Fault]); 17] = [
        ("clean", &[], &[]),
        ("echo", &[&[Q, A], &[Q, A], &[Q, A], &[Q, A]], &[Fault::Echo]),
        ("noise before", &[&[Bytes(&[0]), A]], &[Fault::Noise]),
        ("noise after", &[&[A, Bytes(&[0, 0, 0])]], &[Fault::Noise]),
        ("pieces", &[&[Head, Pause(35), Tail]], &[Fault::Pieces]),
        ("late, and alone", &[&[], &[Earlier]], &[Fault::Timeout]),
        ("late, so two replies", &[&[], &[Earlier, A]], &[Fault::Timeout, Fault::Late]),
        ("late, and the second much later", &[&[], &[Earlier, Pause(150), A]], &[Fault::Timeout, Fault::Late]),
        ("late, and the second after another read", &[&[], &[Earlier], &[Earlier, A]], &[Fault::Timeout, Fault::Late]),
        ("twice", &[&[A, A]], &[Fault::Duplicate]),
        ("twice, with a pause", &[&[A, Pause(30), A]], &[Fault::Duplicate]),
        ("twice, after the next request", &[&[A], &[Earlier, Pause(20), A]], &[Fault::Duplicate]),
        ("another unit", &[&[Stranger, A]], &[Fault::Stray]),
        ("flipped bit", &[&[Flipped]], &[Fault::BadCrc]),
        ("cut off", &[&[Head]], &[Fault::CutOff]),
        ("silence", &[&[], &[]], &[Fault::Timeout]),
        (
            "all at once",
            &[&[Q, Bytes(&[0]), Stranger, Head, Pause(20), Tail, A]],
            &[Fault::Noise, Fault::Echo, Fault::Stray],
        ),
    ];
    for (name, script, faults) in lines {
        for mut master in Master::both(script) {
            let values: Vec<_> = (0..4).map(|register| master.read(register, 3)).collect();
            assert_eq!(values, [Ok(42), Ok(43), Ok(44), Ok(45)], "{name} {:?}", master.rules.framing);
            let found = master.faults();
            assert!(
                faults.iter().all(|fault| found.contains(fault)) && found.is_empty() == faults.is_empty(),
                "{name}: {found:?}"
            );
        }
    }
}

#[test]
fn a_late_reply_is_never_taken_for_another_registers_value() {
    for delay in (0..4000).step_by(37) {
        for mut master in Master::both(&[&[Pause(delay), A], &[Pause(10), A]]) {
            for register in 0..4 {
                let value = master.read(register, 1).ok();
                assert!(value.is_none_or(|value| value == 42 + register), "{delay} ms: {value:?}");
            }
            assert_eq!(master.read(4, 3), Ok(46));
        }
    }
}

#[test]
fn retries_are_bounded_and_the_error_says_what_was_heard() {
    let lines: [(&[Part], _); 4] = [
        (&[], LineError::Silent),
        (&[Flipped], LineError::Garbled),
        (&[Head], LineError::Garbled),
        (&[Q], LineError::OnlyEcho),
    ];
    for (parts, error) in lines {
        for mut master in Master::both(&[parts; 9]) {
            assert_eq!(master.read(0, 3), Err(error.clone()));
            assert_eq!(master.sent.lock().unwrap().len(), 3);
        }
    }
}

#[test]
fn an_exception_is_reported_at_once_in_the_profiles_words() {
    for mut master in Master::both(&[&[Refusal]]) {
        assert_eq!(master.read(0, 3), Err(LineError::Refused(2)));
        assert!(master.clock.now().since_origin() < millis(30));
        assert_eq!(master.rules.exception(2).en, "exception 02 (bad address)");
    }
}

#[test]
fn data_that_looks_like_flow_control_is_data() {
    for mut master in Master::both(&[]) {
        assert_eq!(master.read(0x1113 - 42, 1), Ok(4371));
    }
}

#[test]
fn an_echo_alone_is_not_an_acknowledgement() {
    let requests = [
        Request::WriteCoil { address: 3, on: true },
        Request::WriteRegister { address: 2, word: 7 },
        Request::Vendor { function: 0x65, data: Vec::new(), reply_len: 0 },
        Request::Vendor { function: 0x66, data: Vec::new(), reply_len: 0 },
    ];
    for request in requests {
        for mut master in Master::both(&[&[Q, A], &[Q], &[Q, A], &[Q, Refusal]]) {
            master.read(0, 1).unwrap();
            let replies = [(); 3].map(|()| master.ask(&request, 1));
            assert_eq!(replies, [Err(LineError::OnlyEcho), Ok(Reply::Data(vec![])), Err(LineError::Refused(2))]);
        }
    }
}

#[test]
fn a_line_that_never_falls_silent_holds_no_request_back_for_long() {
    for mut master in Master::both(&[&[Bytes(&[0xFF; 2]); 5000]]) {
        assert_eq!([master.read(0, 1), master.read(0, 1)], [Err(LineError::Garbled), Err(LineError::Garbled)]);
        assert!(master.sent.lock().unwrap()[1].since_origin() < millis(2500));
    }
}

#[test]
fn the_silence_between_frames_is_kept() {
    let [mut master, _] = Master::both(&[]);
    for register in 0..2 {
        assert!(master.read(register, 1).is_ok());
    }
    let sent = master.sent.lock().unwrap();
    // 8 bytes out, 7 back, and 3.5 of silence, at ten bits each.
    assert!(((sent[1] - sent[0]).as_secs_f64() - 185.0 / 9600.0).abs() < 1e-6);
    assert_eq!(Settings::plain(115_200).silence(0), Duration::from_micros(1750));
}

#[test]
fn a_rate_that_the_port_refuses_is_not_kept() {
    let [mut master, _] = Master::both(&[]);
    master.line.connect().unwrap();
    assert!(matches!(master.line.set_baud(REFUSED_BAUD), Err(PortError::BadBaud { baud: REFUSED_BAUD, .. })));
    assert_eq!(master.line.settings(), BAUD);
    master.line.set_baud(19_200).unwrap();
    assert_eq!(master.line.settings(), Settings::plain(19_200));
}

proptest::proptest! {
    #![proptest_config(crate::seeded())]

    /// Each request gets its reply or not, spoiled or not, among things that are not its reply.
    #[test]
    fn no_mixture_of_faults_gives_a_wrong_value(picks in proptest::collection::vec(0..10_usize, 1..12)) {
        let kinds: [&[Part]; 10] = [
            &[], &[A], &[A, A], &[Q, A], &[Earlier, A], &[Flipped], &[Head], &[Pause(300), A], &[Stranger, A], &[A, Pause(9), A],
        ];
        for mut master in Master::both(&picks.iter().map(|&pick| kinds[pick]).collect::<Vec<_>>()) {
            for register in 0..12 {
                let value = master.read(register, 3).ok();
                proptest::prop_assert!(value.is_none_or(|value| value == 42 + register), "{register}: {value:?}");
            }
        }
    }
}
