//! Every screen at 80×24, in both languages.

use super::*;
use crate::text::Lang;

/// Goes through every screen, and hands each to `look` with its name.
fn tour(look: &mut dyn FnMut(&str, &App)) {
    let mut desk = Desk::new();
    look("channels_idle", &desk.app);
    look("channels_start", &desk.scan("M-0001\r").press("mms↓→↓100 MΩ").app);
    look("channels_live", &desk.press("↑y").until_live().pass(100).app);
    look("channels", &desk.until_verdict().app);

    look("steps_start", &desk.scan("SN-0042\r").press("2s").until_dialog().app);
    look("steps_live", &desk.press("y").until_live().app);
    look("steps", &desk.until_verdict().pass(1).app);
    look("steps_edit", &desk.press("↓↓\r").app);

    look("plan_start", &desk.press("\x1b").choose_plan("analyzer6").scan("K-0007\r").app);
    look("plan_live", &desk.press("y").until_live().pass(2).app);
    look("plan", &desk.until_verdict().pass(6).app);
    look("program", &desk.press("2i").pass(6).app);

    look("frames", &desk.press("3p↑↑").app);
    look("registers", &desk.press("4i/result1\r↓↓↓↓").pass(3).app);
    look("history", &desk.press("5").until_read().app);
    look("history_run", &desk.press("↓↓\r↓").until_read().press("↓").app);
    look("statistics", &desk.press("t").until_read().app);
    look("export", &desk.press("e").app);
    look("help", &desk.press("\x1b?").app);
    look("set_up", &desk.press("\x1bg").app);
}

/// A run's id is random, so it is shown as `x`s. The screen may have cut it short.
fn masked(mut screen: String, id: &str) -> String {
    const SHORTEST: usize = 8;
    for length in (SHORTEST..=id.len()).rev() {
        screen = screen.replace(&id[..length], &"x".repeat(length));
    }
    screen
}

fn snapshots(lang: Lang) {
    let mut screens = String::new();
    lang.scope(|| {
        tour(&mut |name, app| {
            let mut screen = text_of(app, 80, 24, Theme::default());
            if let Some(detail) = &app.world.records.detail {
                screen = masked(screen, &detail.run.id.to_string());
            }
            screens += &format!("==== {name}\n{screen}");
        })
    });
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(format!("{lang:?}").to_lowercase(), screens);
    });
}

#[test]
fn every_screen_in_english() {
    snapshots(Lang::En);
}

#[test]
fn every_screen_in_chinese() {
    snapshots(Lang::Zh);
}

#[test]
fn every_screen_draws_at_any_size_and_in_ascii() {
    tour(&mut |name, app| {
        for (width, height) in [(0, 0), (1, 1), (20, 5), (60, 18), (61, 19), (79, 19), (133, 41), (250, 18)] {
            let screen = text_of(app, width, height, Theme { no_colour: true, ascii: true });
            assert!(screen.is_ascii(), "{name} at {width}×{height}:\n{screen}");
        }
    });
}
