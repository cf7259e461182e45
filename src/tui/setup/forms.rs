//! Correcting an instrument or the line by hand.

use strum::VariantArray;

use super::Setup;
use crate::document::parse_date;
use crate::line::Parity;
use crate::profile::BUILT_IN;
use crate::quantity::fold;
use crate::station::Bench;
use crate::text::{Text, fit};
use crate::tui::dialogs::form::{Field, Form};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// Its place on the bench, or none for a new one.
    Instrument(Option<usize>),
    Line,
}

fn options<T: ToString>(values: impl IntoIterator<Item = T>) -> Vec<(String, String)> {
    values.into_iter().map(|value| (value.to_string(), value.to_string())).collect()
}

impl Subject {
    pub fn title(self) -> String {
        if self == Self::Line { tr!("setup.line") } else { tr!("pane.instrument") }
    }

    pub(super) fn form(self, bench: &Bench) -> Form {
        let Self::Instrument(at) = self else {
            let settings = bench.settings();
            return Form::new([
                Field::text("baud", tr!("setup.baud"), &settings.baud.to_string()),
                Field::choice(
                    "parity",
                    tr!("setup.parity"),
                    options(Parity::VARIANTS.iter().map(|parity| parity.name())),
                    settings.parity.name(),
                ),
                Field::choice("stop_bits", tr!("setup.stop_bits"), options([1, 2]), &settings.stop_bits.to_string()),
                Field::text("name", tr!("report.station"), &bench.name).hint(tr!("setup.optional")),
                Field::choice(
                    "simulated",
                    tr!("setup.instruments"),
                    vec![("false".into(), tr!("setup.real")), ("true".into(), tr!("setup.simulated"))],
                    &bench.simulated.to_string(),
                )
                .hint(tr!("setup.about_simulated")),
            ]);
        };
        let old = at.and_then(|at| bench.instruments.get(at));
        let profile = old.map_or("", |old| &old.profile.locator);
        let profiles: indexmap::IndexSet<&str> =
            BUILT_IN.iter().map(|(name, _)| *name).chain(old.map(|_| profile)).collect();
        let free = (1..=u8::MAX).find(|&address| bench.instruments.iter().all(|other| other.address.0 != address));
        let name = old.filter(|old| old.name.split('@').next() != Some(&old.profile.name)).map_or("", |old| &old.name);
        let due = old.and_then(|old| old.calibration_due).map(|date| date.to_string()).unwrap_or_default();
        Form::new([
            Field::choice("profile", tr!("report.profile"), options(profiles), profile),
            Field::text(
                "address",
                tr!("report.address"),
                &old.map_or(free.unwrap_or(1), |old| old.address.0).to_string(),
            ),
            Field::text("name", tr!("setup.name"), name).hint(tr!("setup.optional")),
            Field::text("serial", tr!("report.serial"), old.and_then(|old| old.serial.as_deref()).unwrap_or_default())
                .hint(tr!("setup.optional")),
            Field::text("due", tr!("report.due"), &due).hint(tr!("dialog.optional", example = "2027-03-01")),
        ])
    }
}

impl Setup {
    /// Changes nothing unless all of the form is right.
    pub fn accept(&mut self, subject: Subject, form: &Form) -> Result<(), Text> {
        let filled = |key| Some(form.get(key)).filter(|text| !text.is_empty());
        let Subject::Instrument(at) = subject else {
            let baud = fold(form.get("baud")).parse().ok().filter(|baud| (50..=4_000_000).contains(baud));
            self.bench.baud = Some(baud.ok_or_else(|| text!("setup.bad_baud"))?);
            self.bench.parity = form.get("parity").parse().unwrap_or_default();
            (self.bench.two_stop_bits, self.bench.name) = (form.get("stop_bits") == "2", form.get("name").to_owned());
            self.bench.simulated = form.get("simulated") == "true";
            return Ok(());
        };
        let mut new = Bench::instrument(&format!("{}@{}", form.get("profile"), form.get("address")))?;
        new.name = filled("name").map_or(new.name, |name| fit(name, 64));
        (new.serial, new.calibration_due) =
            (filled("serial").map(str::to_owned), filled("due").map(parse_date).transpose()?);
        let mut all = self.bench.instruments.clone();
        match at {
            Some(at) => all[at] = new,
            None => all.push(new),
        }
        let mut bench = Bench { instruments: Vec::new(), ..self.bench.clone() };
        all.into_iter().try_for_each(|instrument| bench.add(instrument))?;
        self.bench = bench;
        Ok(())
    }
}
