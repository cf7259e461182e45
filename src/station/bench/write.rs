//! The text of a new station file, with a comment on each key in the current language.

use super::Bench;
use crate::document::quoted;
use crate::profile::Instrument;

impl Bench {
    /// A station file that `parse` reads back as this bench.
    pub fn to_toml(&self) -> String {
        let settings = self.settings();
        let timeout = self.timeout.map(|timeout| format!("\"{} ms\"", timeout.as_millis()));
        let mut lines = vec![
            comment(tr!("bench.about_file")),
            "format = 1".to_owned(),
            comment(tr!("bench.about_name")),
            format!("name = {}", quoted(&self.name)),
            comment(tr!("bench.about_port")),
            value_or_example("port", self.port.as_deref().map(quoted), "\"COM3\""),
            format!("baud = {}", settings.baud),
            comment(tr!("bench.about_parity")),
            format!("parity = {}", quoted(settings.character.parity.name())),
            format!("stop_bits = {}", settings.character.stop_bits),
            comment(tr!("bench.about_rts")),
            value_or_example("rts", self.rts.map(|rts| quoted(rts.name())), "\"high\""),
            comment(tr!("bench.about_timeout")),
            value_or_example("timeout", timeout, "\"500 ms\""),
            comment(tr!("bench.about_simulated")),
            format!("simulated = {}", self.simulated),
        ];
        for instrument in &self.instruments {
            lines.extend(instrument_lines(instrument));
        }
        lines.join("\n") + "\n"
    }
}

fn instrument_lines(instrument: &Instrument) -> Vec<String> {
    // `cht9922` and `cht9922@2` are names that the bench gave, and it will give them again.
    let is_named_by_user = instrument.name.split('@').next() != Some(&instrument.profile.name);
    let name = if is_named_by_user { Some(quoted(&instrument.name)) } else { None };
    vec![
        String::new(),
        "[[instrument]]".to_owned(),
        comment(tr!("bench.about_profile")),
        format!("profile = {}", quoted(&instrument.profile.locator)),
        format!("address = {}", instrument.address),
        comment(tr!("bench.about_instrument")),
        value_or_example("name", name, "\"left bay\""),
        value_or_example("serial", instrument.serial.as_deref().map(quoted), "\"A12345\""),
        value_or_example("calibration_due", instrument.calibration_due.map(|date| date.to_string()), "2027-03-01"),
    ]
}

fn comment(words: String) -> String {
    format!("# {words}")
}

/// A key that has no value is written as a comment, with an example to edit.
fn value_or_example(key: &str, value: Option<String>, example: &str) -> String {
    match value {
        Some(value) => format!("{key} = {value}"),
        None => format!("# {key} = {example}"),
    }
}
