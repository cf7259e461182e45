//! What to export, and as what. Enter alone takes the session as CSV.

use strum::VariantArray;

use super::form::{Field, Form};
use crate::record::{Filter, Format};
use crate::tui::panes::history::day_range;
use crate::tui::view::{Effect, Tab, View};
use crate::tui::world::World;

/// The form for the choices made so far.
pub fn form(old: &Form, view: &View, world: &World) -> Form {
    let formats = Format::VARIANTS.iter().map(|format| (format.name().to_owned(), format.name().to_owned()));
    let chosen =
        Format::VARIANTS.iter().copied().find(|format| format.name() == old.get("format")).unwrap_or(Format::Csv);
    let selected = view.history.selected(world).filter(|_| view.tab == Tab::History);
    let scopes = ["session", "unit", "dates"].into_iter().chain(selected.map(|_| "run"));
    let scopes = scopes.map(|scope| (scope.to_owned(), tr!(&format!("export.{scope}"))));
    let scope = if old.fields.is_empty() && view.tab == Tab::History && view.history.is_run() {
        "run"
    } else {
        old.get("scope")
    };
    let mut fields = vec![
        Field::choice("format", tr!("export.format"), formats.collect(), chosen.name())
            .hint(tr!(&format!("export.{}", chosen.name()))),
        Field::choice("scope", tr!("export.scope"), scopes.collect(), scope),
    ];
    let last = selected.map(|run| &run.dut).or(world.recent.front().map(|run| &run.dut)).unwrap_or(&view.dut);
    match scope {
        "unit" => fields.push(Field::text("dut", tr!("pane.serial"), last)),
        "dates" => fields.extend(
            ["since", "until"].map(|key| Field::text(key, tr!(&format!("export.{key}")), &world.today().to_string())),
        ),
        _ => {}
    }
    Form { focus: old.focus, ..Form::new(fields) }
}

pub fn effect(form: &Form, view: &View, world: &World) -> Result<Effect, String> {
    let format =
        Format::VARIANTS.iter().copied().find(|format| format.name() == form.get("format")).unwrap_or(Format::Csv);
    let filter = match form.get("scope") {
        "unit" if form.get("dut").is_empty() => return Err(tr!("export.needs_serial")),
        "unit" => Filter { dut: Some(form.get("dut").to_owned()), ..Filter::default() },
        "dates" => day_range(form)?,
        "run" => Filter { run: view.history.selected(world).map(|run| run.id.to_string()), ..Filter::default() },
        _ => Filter::default(),
    };
    Ok(Effect::Export { format, filter, session: form.get("scope") == "session" })
}
