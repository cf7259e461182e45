//! At 80×24 the screen tells all that a result rests on, what is wrong, and what to do next.

use super::*;
use crate::sim::Specimen;

fn with_unit(unit: Specimen) -> Desk {
    let desk = Desk::new();
    desk.bus.lock().set_unit(unit);
    desk
}

#[test]
fn every_channel_limit_and_reading_of_a_plan_is_whole() {
    let mut desk = with_unit(Specimen::Bad);
    desk.choose_plan("min_dar").press("sy").until_verdict();
    let run = desk.app.world.recent[0].clone();
    for keys in ["6", "5\r"] {
        for key in keys.chars() {
            desk.press(&key.to_string()).until_read();
        }
        for step in &run.steps {
            let resistance = step.readings[0].value.to_string();
            let dar = step.readings[1].value.to_string();
            let title = format!("ch{} Insulation and DAR", step.channel.unwrap());
            desk.shows_line(&[&title, "≥ 100 MΩ", &resistance, "FAIL"]).shows_line(&["DAR ≥ 1.25", &dar]);
        }
    }
}

#[test]
fn a_step_with_three_limits_shows_them_all() {
    let mut desk = with_unit(Specimen::Good);
    desk.choose_plan("analyzer6").press("sy").until_verdict().pass(6);
    for keys in ["6", "2i"] {
        desk.press(keys).pass(6).lacks("…");
        desk.shows_line(&["≤ 25", " A", " A", "PASS"]).shows_line(&["≤ 4000", " W", " W"]);
        desk.shows_line(&["Power factor ≤ 1.0", " 0."]);
    }
}

#[test]
fn a_plan_longer_than_its_table_scrolls() {
    let mut desk = Desk::new();
    desk.own_plan("[[step]]\ndevice='etcr3580'\ntest='dar'\nvoltage='500 V'\nchannels=[1,2,3,4,5,6,7,8]");
    desk.lacks("ch8").press(&"↓".repeat(8)).shows_line(&["▸", "ch8"]);
}

#[test]
fn after_a_verdict_the_plan_says_what_comes_next() {
    let mut desk = with_unit(Specimen::Bad);
    desk.choose_plan("cht9922").scan("K-1\r").press("y").until_live().shows("Unit K-1").lacks("next unit");
    desk.until_verdict().shows("Last unit K-1").shows("Press r to retest, or scan the next unit");
    desk.bus.lock().set_unit(Specimen::Good);
    desk.press("ry").until_verdict().shows("Scan the next unit").lacks("retest");
}

#[test]
fn steps_numbers_a_plans_results_as_its_verdict_does() {
    let step = "[[step]]\ndevice='cht9922'\ntime='1 s'\nvoltage='500 V'\n";
    let withstand = format!("{step}test='ac_withstand'\nmax_current='0.2 mA'\n");
    let insulation = format!("{step}test='insulation'\nmin_resistance='1 MΩ'\n");
    let mut desk = with_unit(Specimen::Good);
    desk.own_plan(&format!("on_fail='continue'\n{withstand}{insulation}"))
        .press("sy")
        .until_verdict()
        .press("2")
        .shows("step 1:");
    desk.shows_line(&["1 ", "AC withstand", "FAIL"]).shows_line(&["2 ", "Insulation", "PASS"]);
}

#[test]
fn a_programs_earlier_steps_are_done_but_have_no_verdict_yet() {
    let mut desk = Desk::new();
    desk.press("2i").choose_plan("analyzer6").press("sy");
    desk.until(|app| app.world.snapshot.live.as_ref().is_some_and(|live| live.current == 2));
    for tab in ["6", "2"] {
        desk.press(tab).shows_line(&["Withstand", "done"]).shows_line(&["Ground bond", "done"]);
        desk.shows_line(&["Insulation", "running"]).lacks("PASS");
    }
}

#[test]
fn a_channel_is_neither_shorted_when_untested_nor_finished_when_stopped() {
    let mut desk = Desk::new();
    desk.lacks("0 kΩ").press("sy").until_live().press(" ").until_verdict().pass(2);
    desk.shows_line(&["1  stopped", "ABORTED"]);
    desk.bus.lock().pull_cable(desk.now(), ETCR);
    desk.pass(12).shows_line(&["address 1  read ", " s ago"]).lacks("…");
}

#[test]
fn a_start_on_a_lost_instrument_says_why_nothing_happens() {
    let mut desk = Desk::new();
    desk.bus.lock().pull_cable(desk.now(), CHT);
    desk.press("2").pass(12).shows("Press g").shows("No test can start").lacks("Press s");
    desk.press("s").until(|app| !app.awaits_stored).shows("not started: no reply");
}

#[test]
fn another_model_at_the_address_is_not_called_online() {
    let mut desk = Desk::on(|_| {}, |bench| bench.instruments[1] = Bench::instrument("rd-relay@2").unwrap());
    desk.press("2")
        .pass(10)
        .shows("○ wrong model")
        .shows("at address 2, but it is no CHT9922. Press g")
        .lacks("Press s");
}

#[test]
fn a_new_address_or_rate_is_offered_for_saving() {
    let mut desk = Desk::with(|bench| {
        bench.port = Some("no-such-port".into());
        bench.baud = Some(9600);
        bench.instruments = vec![Bench::instrument("cht9922").unwrap()];
    });
    desk.press("4/address\r").pass(6).press("\r7\ry").pass(3).shows("now at address 7, 9600 baud. Press g and save");
    desk.press("\x1b/baud\r").pass(6).press("\r→\ry").pass(3).shows("now at address 7, 19200 baud");
    desk.press("g").shows("CHT9922, address 7").shows_line(&["Line and station name", "19200"]).lacks("Press g");
}

#[test]
fn a_mistake_in_a_field_is_named_by_its_label() {
    let mut desk = Desk::new();
    desk.press("s↓↓100mohm↑y").shows("Resistance at least: \"100mohm\"").lacks("min_resistance");
    desk.press("\x1b2i").pass(6).press("\r→\r").shows("is empty; type a value");
}
