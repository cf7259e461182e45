//! Scans of the simulator, through bytes, on the injected clock.

use std::io;

use strum::VariantArray;

use super::*;
use crate::clock::Moment;
use crate::document::Source;
use crate::sim::{Bus, Injection, Kind, Model, SharedBus, SimPort, Variant};
use crate::text::list;

struct Rig {
    bus: SharedBus,
    clock: Clock,
}

impl Rig {
    fn new(baud: u32, instruments: &[(Model, u8)]) -> Self {
        let mut bus = Bus::new(baud, 1);
        for &(model, address) in instruments {
            bus.attach(model, address);
        }
        Self { bus: SharedBus::new(bus), clock: Clock::simulated(f64::INFINITY) }
    }

    fn with(self, kind: Kind, nth: u32) -> Self {
        self.bus.lock().inject(Injection::every(kind, nth));
        self
    }

    fn scan_telling(&self, options: &Options, on_status: OnStatus) -> Result<Findings, ScanError> {
        let port = SimPort { bus: self.bus.clone(), clock: self.clock.clone() };
        scan_on(Box::new(port), self.clock.clone(), options, on_status)
    }

    fn scan(&self, options: &Options) -> Findings {
        self.scan_telling(options, &mut |_| ControlFlow::Continue(())).unwrap()
    }
}

fn names(findings: &Findings) -> Vec<String> {
    findings.found.iter().map(|it| format!("{}@{} {}", it.profiles.join("|"), it.address, it.baud)).collect()
}

fn remarks(findings: &Findings) -> String {
    list(&findings.remarks)
}

const FOUR: [(Model, u8); 4] = [(Model::Etcr3580, 1), (Model::Cht9922, 2), (Model::Analyzer6, 3), (Model::RdRelay, 16)];
const FOUR_NAMES: [&str; 4] = ["etcr3580@1 38400", "cht9922@2 38400", "analyzer6@3 38400", "rd-relay@16 38400"];

#[test]
fn each_instrument_is_named_at_each_of_its_rates_within_ten_seconds_of_line_time() {
    let rates: [&[u32]; 5] = [&[9600], &[9600], &[9600, 19200, 38400], &[115_200], &[1200, 2400, 4800, 9600]];
    for (&model, bauds) in Model::VARIANTS.iter().zip(rates) {
        for &baud in bauds {
            let rig = Rig::new(baud, &[(model, 1)]);
            let mut first = None;
            let findings = rig.scan_telling(&Options::default(), &mut |status| {
                if !status.found.is_empty() {
                    first.get_or_insert(rig.clock.now());
                }
                ControlFlow::Continue(())
            });
            let findings = findings.unwrap();
            assert_eq!(names(&findings), [format!("{}@1 {baud}", model.name())]);
            assert_eq!(remarks(&findings), "");
            assert!(first.unwrap().since_origin() < Duration::from_secs(10), "{model:?} at {baud} took {first:?}");
        }
    }
}

#[test]
fn every_variant_is_named() {
    for &variant in Variant::VARIANTS {
        for &model in variant.models() {
            let rig = Rig::new(if model == Model::Analyzer6 { 115_200 } else { 9600 }, &[(model, 1)]);
            rig.bus.lock().vary(variant);
            let findings = rig.scan(&Options { addresses: vec![1], ..Options::default() });
            let profiles: Vec<&String> = findings.found.iter().flat_map(|found| &found.profiles).collect();
            assert_eq!(profiles, [model.name()], "{variant:?}");
        }
    }
}

#[test]
fn a_shared_line_is_scanned_with_reads_alone() {
    let rig = Rig::new(38_400, &FOUR);
    assert_eq!(names(&rig.scan(&Options::default())), FOUR_NAMES);
    for (_, address) in FOUR {
        let requests = rig.bus.lock().requests(address);
        assert!(!requests.is_empty() && requests.iter().all(|heard| (1..=4).contains(&heard.pdu[0])), "{requests:?}");
    }
}

#[test]
fn a_bad_line_changes_no_name() {
    let habits = [Kind::Echo, Kind::NoiseBefore, Kind::NoiseAfter, Kind::Pieces].map(|kind| (kind, 1));
    let mishaps = [Kind::Flip, Kind::Cut, Kind::Duplicate, Kind::Exception, Kind::Silence].map(|kind| (kind, 4));
    for (kind, nth) in habits.into_iter().chain(mishaps) {
        assert_eq!(names(&Rig::new(38_400, &FOUR).with(kind, nth).scan(&Options::default())), FOUR_NAMES, "{kind:?}");
    }
}

#[test]
fn only_the_given_addresses_and_rates_are_tried_and_never_the_broadcast() {
    let rig = Rig::new(57_600, &[(Model::Cht9922, 1), (Model::Cht9922, 255)]);
    let findings = rig.scan(&Options { addresses: vec![0, 255], bauds: vec![57_600], ..Options::default() });
    assert_eq!(names(&findings), ["cht9922@255 57600"]);
    assert!(rig.bus.lock().requests(1).is_empty());
}

/// The remarks of a scan that must find nothing.
fn heard(rig: Rig) -> String {
    let findings = rig.scan(&Options::default());
    assert_eq!(findings.found, []);
    remarks(&findings)
}

#[test]
fn silence_echo_garbage_and_lateness_are_told_apart() {
    assert!(heard(Rig::new(9600, &[])).starts_with("nothing answered"));
    assert!(heard(Rig::new(9600, &[]).with(Kind::Echo, 1)).contains("own echo"));
    assert!(heard(Rig::new(9600, &FOUR[..1]).with(Kind::Flip, 1)).starts_with("only garbage on demo, at 9600 baud"));
    let impatient =
        Options { timeout: Some(Duration::from_millis(1)), addresses: (1..9).collect(), ..Options::default() };
    let findings = Rig::new(9600, &FOUR[1..2]).scan(&Options { bauds: vec![9600], ..impatient });
    assert!(remarks(&findings).contains("address 2 answers too late"), "{findings:?}");
}

#[test]
fn two_profiles_that_fit_are_both_named() {
    let twin = Profile::parse(Source::new("twin.toml", "format = 1\nname = 'twin'\nextends = 'rd-relay'")).unwrap();
    let findings = Rig::new(9600, &FOUR[3..]).scan(&Options { profiles: vec![twin], ..Options::default() });
    assert_eq!(names(&findings), ["rd-relay|twin@16 9600"]);
    assert!(remarks(&findings).starts_with("cannot tell which of rd-relay, twin"));
}

#[test]
fn the_set_ups_scan_takes_an_extension_for_its_original_and_says_what_has_no_signature() {
    let twin = "format = 1\nextends = 'rd-relay'";
    let bare = "format = 1\nname = 'bare'\nblock.all = { first = 0, last = 0 }\npoint.x.address = 0";
    let profiles = [Source::new("twin.toml", twin), Source::new("bare.toml", bare)];
    let options = Options { profiles: profiles.map(|it| Profile::parse(it).unwrap()).into(), ..Options::default() };
    let findings = Rig::new(9600, &FOUR[3..]).scan(&options.without_mere_extensions());
    assert_eq!(names(&findings), ["rd-relay@16 9600"]);
    assert!(remarks(&findings).starts_with("bare has no [signature]"), "{findings:?}");
}

#[test]
fn an_instrument_that_fits_no_signature_is_listed_without_a_name() {
    let rig = Rig::new(9600, &FOUR[1..2]);
    rig.bus.lock().poke(Moment::ORIGIN, 2, crate::sim::Table::Holding, 0x4003, &[9]);
    let findings = rig.scan(&Options::default());
    assert_eq!(names(&findings), ["@2 9600"]);
    assert!(remarks(&findings).contains("fits no profile"));
}

fn stop_at_first(status: &ScanStatus) -> ControlFlow<()> {
    if status.found.is_empty() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

#[test]
fn cancelling_keeps_what_was_found_and_sends_no_more() {
    let rig = Rig::new(38_400, &FOUR);
    let findings = rig.scan_telling(&Options::default(), &mut stop_at_first).unwrap();
    assert_eq!((names(&findings), findings.cancelled), (vec![FOUR_NAMES[0].to_owned()], true));
    assert!(rig.bus.lock().requests(2).is_empty());
}

#[test]
fn progress_never_goes_back_and_ends_complete() {
    let mut shares = Vec::new();
    let scanned = Rig::new(38_400, &FOUR).scan_telling(&Options::default(), &mut |status| {
        shares.push(status.done as f64 / status.total as f64);
        ControlFlow::Continue(())
    });
    scanned.unwrap();
    assert!(shares.is_sorted() && shares.last() == Some(&1.0), "{shares:?}");
}

#[test]
fn a_port_that_goes_is_an_error() {
    let rig = Rig::new(9600, &[]).with(Kind::Unplug, 3);
    let why = rig.scan_telling(&Options::default(), &mut |_| ControlFlow::Continue(())).unwrap_err();
    assert!(why.text().en.contains(&io::Error::from(io::ErrorKind::BrokenPipe).to_string()), "{why}");
}
