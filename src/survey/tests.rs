//! Surveys of simulated instruments, some of which disagree with their profiles.

use strum::VariantArray;

use super::*;
use crate::clock::Moment;
use crate::document::Source;
use crate::sim::{Bus, Injection, Kind, Model, SharedBus, SimPort, Table};

struct Rig {
    bus: SharedBus,
    bench: Bench,
}

impl Rig {
    /// `changes` are the lines of a profile that extends the model's.
    fn new(model: Model, changes: &str) -> Self {
        let text = format!("format = 1\nextends = '{}'\n{changes}", model.name());
        let instruments = vec![Instrument::new(Profile::parse(Source::new("site.toml", &text)).unwrap())];
        let bench = Bench { instruments, ..Bench::default() };
        let mut bus = Bus::new(bench.settings().baud, 1);
        bus.attach(model, 1);
        Self { bus: SharedBus::new(bus), bench }
    }

    fn with(self, kind: Kind, nth: u32) -> Self {
        self.bus.lock().inject(Injection::every(kind, nth));
        self
    }

    fn holding(self, start: u16, words: &[u16]) -> Self {
        self.bus.lock().poke(Moment::ORIGIN, 1, Table::Holding, start, words);
        self
    }

    fn survey(&self, on_block: OnBlock) -> Result<Report, Halt> {
        let clock = Clock::simulated(f64::INFINITY);
        let port = Box::new(SimPort { bus: self.bus.clone(), clock: clock.clone() });
        survey(&mut open(&self.bench, port, clock).unwrap(), &self.bench, &self.bench.instruments[0], on_block)
    }

    fn report(&self) -> Report {
        self.survey(&mut |_, _| ControlFlow::Continue(())).unwrap()
    }

    fn only_finding(&self) -> Finding {
        let findings = self.report().findings;
        assert_eq!(findings.len(), 1, "{findings:#?}");
        findings[0].clone()
    }
}

/// Its kind as scripts see it.
fn json_kind(finding: &Finding) -> serde_json::Value {
    serde_json::json!(finding.kind)
}

#[test]
fn every_point_of_a_sound_instrument_is_read_and_nothing_is_written() {
    for &model in Model::VARIANTS {
        let rig = Rig::new(model, "");
        let report = rig.report();
        let profile = &rig.bench.instruments[0].profile;
        assert!(report.findings.is_empty(), "{:#?}", report.findings);
        assert_eq!(
            profile.blocks.iter().map(|it| report.points_read(profile, it)).sum::<usize>(),
            profile.points.len()
        );
        let requests = rig.bus.lock().requests(1);
        assert!(requests.iter().all(|heard| (1..=4).contains(&heard.pdu[0])));
        assert_eq!(report.reply_times.len(), requests.len());
    }
}

#[test]
fn a_bad_line_is_counted_but_not_blamed_on_the_profile() {
    for (kind, fault) in
        [(Kind::Flip, Fault::BadCrc), (Kind::Silence, Fault::Timeout), (Kind::Exception, Fault::Exception)]
    {
        let report = Rig::new(Model::Cht9922, "").with(kind, 3).report();
        assert!(report.findings.is_empty(), "{:#?}", report.findings);
        assert!(report.faults[&fault] > 0);
    }
}

#[test]
fn a_hole_is_narrowed_to_its_point() {
    let finding = Rig::new(Model::RdRelay, "").with(Kind::Hole, 1).only_finding();
    assert_eq!(json_kind(&finding), "missing_points");
    assert_eq!((finding.is_problem, finding.points), (true, vec!["input50".into()]));
    assert_eq!(finding.lines, "[block.inputs]\ntable = \"input\"\nfirst = 0\nlast = 100");
}

#[test]
fn a_missing_block_is_found_whether_refused_or_ignored() {
    let extra = "[block.extra]\nfirst = 900\nlast = 939\n[point.'x{n}']\naddress = 900\nrepeat = 40";
    for (model, why) in [(Model::Cht9922, "exception 02"), (Model::Analyzer6, "no reply")] {
        let finding = Rig::new(model, extra).only_finding();
        assert_eq!(json_kind(&finding), "missing_block");
        assert_eq!(finding.points.len(), 40);
        assert!(finding.what.en.contains(why), "{}", finding.what);
    }
}

#[test]
fn a_block_that_must_be_read_singly_is_no_problem() {
    let finding = Rig::new(Model::Etcr3580, "").with(Kind::SingleReads, 1).only_finding();
    assert_eq!(json_kind(&finding), "split_block");
    assert!(!finding.is_problem);
}

#[test]
fn a_float_in_the_other_word_order_comes_with_the_lines_that_mend_it() {
    // 1.15 and 100.0, high word first.
    for words in [[0x3F93, 0x3333], [0x42C8, 0x0000]] {
        let finding = Rig::new(Model::Cht9922, "").holding(0x4035, &words).only_finding();
        assert_eq!(finding.lines, "[point.\"ir.min_resistance\"]\norder = \"abcd\"");
        assert!(Rig::new(Model::Cht9922, &finding.lines).holding(0x4035, &words).report().findings.is_empty());
    }
}

#[test]
fn a_value_beyond_its_range_is_reported_with_the_range() {
    let finding = Rig::new(Model::Cht9922, "").holding(0x4010, &[6000]).only_finding();
    assert_eq!(json_kind(&finding), "out_of_range");
    assert!(finding.what.en.contains("6000 V") && finding.lines.contains("max = \"5 kV\""), "{finding:?}");
}

/// An ETCR3580 whose first two channels have an item that its profile does not name.
fn with_unnamed_items(changes: &str) -> Rig {
    Rig::new(Model::Etcr3580, changes).holding(0, &[0x0605, 0x0605])
}

#[test]
fn repeats_with_an_unnamed_code_share_one_finding_whose_lines_load() {
    let finding = with_unnamed_items("").only_finding();
    assert_eq!(json_kind(&finding), "unknown_value");
    assert_eq!(finding.points, ["ch1.item", "ch2.item"]);
    assert!(with_unnamed_items(&finding.lines).report().findings.is_empty());
}

#[test]
fn a_slow_reply_suggests_a_longer_wait() {
    let profile = Profile::load("rd-relay", None).unwrap();
    assert!(findings::slowness(&profile, Duration::from_millis(60)).is_none());
    assert_eq!(
        findings::slowness(&profile, Duration::from_millis(200)).unwrap().lines,
        "[line]\nfirst_byte = \"300 ms\""
    );
}

#[test]
fn an_instrument_that_falls_silent_is_a_line_error_and_not_missing_blocks() {
    for (kind, nth) in [(Kind::Silence, 1), (Kind::Unplug, 3)] {
        let rig = Rig::new(Model::Cht9922, "").with(kind, nth);
        assert!(matches!(rig.survey(&mut |_, _| ControlFlow::Continue(())), Err(Halt::Line(_))));
    }
    let rig = Rig::new(Model::Cht9922, "");
    let ended = rig.survey(&mut |block, _| {
        if block >= 2 {
            rig.bus.lock().pull_cable(Moment::ORIGIN, 1);
        }
        ControlFlow::Continue(())
    });
    assert!(matches!(ended, Err(Halt::Line(why)) if why.text().en.starts_with("no reply")));
}

#[test]
fn another_model_is_named_as_such_even_if_some_registers_overlap() {
    for (expected, present) in
        [(Model::Cht9922, Model::Etcr3580), (Model::Analyzer6, Model::RdRelay), (Model::RdRelay, Model::Etcr3580)]
    {
        let bench = Rig::new(expected, "").bench;
        let mut bus = Bus::new(bench.settings().baud, 1);
        bus.attach(present, 1);
        let ended = Rig { bus: SharedBus::new(bus), bench }.survey(&mut |_, _| ControlFlow::Continue(()));
        assert!(
            matches!(ended, Err(Halt::Line(why)) if why.text().en.contains("but it is no") && why.text().en.contains("scan"))
        );
    }
}

#[test]
fn cancelling_sends_no_more() {
    let rig = Rig::new(Model::Cht9922, "");
    assert!(matches!(rig.survey(&mut |_, _| ControlFlow::Break(())), Err(Halt::Cancelled)));
    assert!(rig.bus.lock().requests(1).is_empty());
}
