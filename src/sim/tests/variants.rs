//! Each variant differs from the plain instrument in the way that its description says.

use strum::VariantArray;

use super::*;

const TESTERS: [Model; 3] = [Model::Cht9922, Model::Analyzer6, Model::Etcr3580];
const CHT9922_BLANK: [u16; 7] = [1, 1, 1, 0, 0, 0, 0];

fn master(model: Model, variant: Variant) -> Master {
    let mut master = Master::new(model);
    assert!(master.bus.vary(variant));
    master
}

/// The registers of the first reading that `Master::start` leads to.
fn reading(master: &mut Master) -> Vec<u16> {
    match master.model {
        Model::Cht9922 => master.read(Input, 0x3005, 2),
        Model::Analyzer6 => master.read(Holding, 152, 2),
        _ => master.read(Input, 0, 1),
    }
    .unwrap()
}

fn is_blank(words: &[u16]) -> bool {
    words.iter().all(|&word| word == 0)
}

/// Starts a test, and waits until just after its output has gone off.
fn run_to_the_end(master: &mut Master) {
    master.start().unwrap();
    while master.is_live() {
        master.wait(0.01);
    }
}

#[test]
fn every_variant_is_described_and_is_refused_by_the_relay() {
    for &variant in Variant::VARIANTS {
        assert!(!variant.description().contains("variant."));
        assert_eq!(variant.name().parse(), Ok(variant));
        assert!(!Master::new(Model::RdRelay).bus.vary(variant));
    }
}

#[test]
fn results_can_come_at_the_end_or_after_the_status() {
    for model in TESTERS {
        for variant in [Variant::ResultsAtEnd, Variant::LateResults] {
            let mut master = master(model, variant);
            master.start().unwrap();
            master.wait(1.0);
            assert!(is_blank(&reading(&mut master)));
            while master.is_live() {
                master.wait(0.01);
            }
            assert_eq!(is_blank(&reading(&mut master)), variant == Variant::LateResults, "{model:?}");
            master.wait(0.15);
            assert!(!is_blank(&reading(&mut master)));
        }
    }
}

#[test]
fn a_start_or_a_reset_can_clear_the_results() {
    let mut at_reset = master(Model::Cht9922, Variant::ClearsAtReset);
    at_reset.run();
    at_reset.stop().unwrap();
    assert_eq!(at_reset.read(Input, 0x3001, 7).unwrap(), CHT9922_BLANK);

    let mut at_start = master(Model::Cht9922, Variant::ClearsAtStart);
    at_start.run();
    at_start.stop().unwrap();
    assert_eq!(at_start.get(Input, 0x3007), 1);
    at_start.start().unwrap();
    at_start.stop().unwrap();
    assert_eq!(at_start.read(Input, 0x3001, 7).unwrap(), CHT9922_BLANK);
}

#[test]
fn a_live_meter_reads_the_voltage_only_while_it_is_there() {
    for (model, address) in [(Model::Cht9922, 0x3004), (Model::Etcr3580, 32)] {
        let mut master = master(model, Variant::LiveMeter);
        master.start().unwrap();
        master.wait(1.0);
        assert!(master.get(Input, address) > 1400);
        master.wait(70.0);
        assert_eq!(master.get(Input, address), 0);
    }
}

#[test]
fn a_steady_meter_reads_every_unit_alike() {
    for model in TESTERS {
        let mut master = master(model, Variant::SteadyMeter);
        master.run();
        let first = reading(&mut master);
        master.stop().unwrap();
        master.run();
        assert_eq!(reading(&mut master), first);
    }
}

#[test]
fn settings_can_be_forgotten() {
    let mut channel = master(Model::Etcr3580, Variant::ForgetsSettings);
    channel.run();
    assert_eq!(channel.get(Holding, 0), 0x4000);
    let mut channel = master(Model::Etcr3580, Variant::StateOnly);
    channel.start().unwrap();
    assert_eq!(channel.get(Holding, 0), 0x2000);
    let mut analyzer = master(Model::Analyzer6, Variant::ForgetsSettings);
    analyzer.run();
    assert_eq!(analyzer.get(Holding, 122), 0);
}

#[test]
fn the_status_at_the_end_can_be_another() {
    for (model, variant, unit, status) in [
        (Model::Cht9922, Variant::ReadyAfterPass, Specimen::Good, 1),
        (Model::Cht9922, Variant::ReadyAfterPass, Specimen::Bad, 3),
        (Model::Analyzer6, Variant::StoppedAfterFail, Specimen::Good, 3),
        (Model::Analyzer6, Variant::StoppedAfterFail, Specimen::Bad, 2),
    ] {
        let mut master = master(model, variant);
        master.bus.set_unit(unit);
        master.run();
        assert_eq!(master.status(), status);
    }
    for (model, status) in [(Model::Cht9922, 1), (Model::Etcr3580, 7)] {
        let mut master = master(model, Variant::ReadyAfterStop);
        master.start().unwrap();
        master.stop().unwrap();
        assert_eq!(master.status(), status);
    }
}

#[test]
fn the_status_can_outlast_the_output() {
    for (model, running) in [(Model::Cht9922, 2), (Model::Analyzer6, 1), (Model::Etcr3580, 1)] {
        let mut master = master(model, Variant::DischargeTail);
        run_to_the_end(&mut master);
        master.wait(1.4);
        assert_eq!(master.status(), running);
        master.wait(0.1);
        assert_ne!(master.status(), running);
    }
}

#[test]
fn starts_timers_and_replies_can_take_their_time() {
    let mut late = master(Model::Cht9922, Variant::LateStart);
    late.run();
    assert!(late.last_test().began.since_origin() > millis(1200));
    for (variant, micros) in [(Variant::FastTimer, 3_447_500), (Variant::SlowTimer, 3_552_500)] {
        let mut master = master(Model::Cht9922, variant);
        master.run();
        assert_eq!(length(&master.last_test()).as_micros(), micros);
    }
    let mut slow = master(Model::Cht9922, Variant::SlowReplies);
    slow.status();
    assert!(slow.now.since_origin() > millis(150));
}

#[test]
fn only_the_manuals_forms_may_be_taken() {
    let mut analyzer = master(Model::Analyzer6, Variant::ManualForms);
    assert_eq!(analyzer.read(Holding, 150, 20), Err(Silence));
    assert_eq!(analyzer.read(Holding, 121, 3), Err(Silence));
    assert_eq!(analyzer.write(147, &[2]), Err(Silence));
    assert!(analyzer.read(Holding, 150, 120).is_ok() && analyzer.write(146, &[1, 2]).is_ok());
    let mut hipot = master(Model::Cht9922, Variant::ManualForms);
    assert_eq!(hipot.write(0x4010, &[1000, 100]), Err(Exception(3)));
    assert_eq!(hipot.write(0x4035, &[0x0000, 0x42C8]), Ok(()));
    assert_eq!(master(Model::Etcr3580, Variant::ManualForms).read(Holding, 0, 8), Err(Exception(3)));
}

#[test]
fn the_program_may_have_to_come_first() {
    let mut master = master(Model::Analyzer6, Variant::ProgramFirst);
    assert_eq!(master.start(), Err(Silence));
    let program = master.read(Holding, 0, 120).unwrap();
    master.write(0, &program).unwrap();
    master.start().unwrap();
    assert!(master.is_live());
}

#[test]
fn a_write_can_keep_an_instrument_busy() {
    let mut busy = master(Model::Cht9922, Variant::BusyAfterWrite);
    busy.set(0x4010, 1000).unwrap();
    assert_eq!(busy.read(Holding, 0x4010, 1), Err(Exception(6)));
    let mut late = master(Model::Cht9922, Variant::LateReadBack);
    late.set(0x4010, 1000).unwrap();
    assert_eq!(late.get(Holding, 0x4010), 1500);
    for mut master in [busy, late] {
        master.wait(0.3);
        assert_eq!(master.get(Holding, 0x4010), 1000);
    }
    let mut deaf = master(Model::Analyzer6, Variant::DeafAfterSave);
    deaf.write(146, &[1]).unwrap();
    assert_eq!(deaf.read(Holding, 123, 1), Err(Silence));
    deaf.wait(0.7);
    assert_eq!(deaf.status(), 2);
}

#[test]
fn groups_can_share_their_settings() {
    let mut master = master(Model::Cht9922, Variant::SharedSettings);
    master.set(0x4010, 1234).unwrap();
    master.set(0x4000, 5).unwrap();
    assert_eq!(master.get(Holding, 0x4010), 1234);
}

#[test]
fn orders_units_and_times_can_be_read_otherwise() {
    for (variant, low_at, range) in [(Variant::HighWordFirst, 1, 1.0..1.5), (Variant::BaseUnits, 0, 0.001..0.0015)] {
        let mut master = master(Model::Cht9922, variant);
        master.run();
        let words = reading(&mut master);
        let value = f32::from_bits(u32::from(words[1 - low_at]) << 16 | u32::from(words[low_at]));
        assert!(range.contains(&value), "{value}");
    }
    let mut inside = master(Model::Cht9922, Variant::LeadInsideTime);
    inside.run();
    assert_eq!(length(&inside.last_test()), millis(3000));

    let mut coarse = master(Model::Cht9922, Variant::CoarseDcMinimum);
    coarse.set(0x4000, 2).unwrap();
    coarse.run();
    assert_eq!(*coarse.last_test().settings.limits.start(), 0.0001);

    let mut analyzer = master(Model::Analyzer6, Variant::PlainPowerFactor);
    analyzer.run();
    assert!((860..=872).contains(&analyzer.get(Holding, 245)));
}
