//! What to export, and as what. Enter alone takes the session as CSV.

use strum::{Display, EnumString, VariantArray};

use super::{Content, EXPORT, Response};
use crate::record::{Filter, Format};
use crate::tui::context::Context;
use crate::tui::form::{Alternative, Change, Field, Form, SINCE, UNTIL};
use crate::tui::intent::{Intent, Task};
use crate::tui::keys::Press;
use crate::tui::records::SelectedRun;

/// The names of the form's fields.
const FORMAT: &str = "format";
const EXTENT: &str = "extent";
const DUT: &str = "dut";

/// Which runs are exported. Its name is its entry in the catalogue's `export` section.
#[derive(Clone, Copy, PartialEq, Eq, Display, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase")]
enum Extent {
    Session,
    Unit,
    Dates,
    /// The selected one.
    Run,
}

#[derive(Clone)]
pub struct ExportDialog {
    form: Form,
}

impl ExportDialog {
    pub fn new(selected: Option<&SelectedRun>, context: Context) -> Self {
        let extent = if selected.is_some_and(|run| run.is_open) { Extent::Run } else { Extent::Session };
        Self { form: Form::new(fields(Format::Csv, extent, selected, context)) }
    }

    pub(super) fn form(&self) -> &Form {
        &self.form
    }

    pub(super) fn insert(&mut self, text: &str) {
        self.form.insert(text);
    }

    pub(super) fn press(&mut self, press: Press, selected: Option<&SelectedRun>, context: Context) -> Response {
        if EXPORT.has(press.code()) {
            match self.task(selected) {
                Ok(task) => return Response::CloseWith(Intent::Perform(task)),
                Err(why) => self.form.set_error(why),
            }
        } else if self.form.press(press.key) == Change::Choice {
            self.form.replace_fields(fields(self.format(), self.extent(), selected, context));
        }
        Response::StayOpen
    }

    pub(super) fn content(&self, columns: u16) -> Content {
        Content::calm(tr!("dialog.export"), self.form.lines(columns))
    }

    fn format(&self) -> Format {
        let name = self.form.get(FORMAT);
        Format::VARIANTS.iter().copied().find(|format| format.name() == name).unwrap_or(Format::Csv)
    }

    fn extent(&self) -> Extent {
        self.form.get(EXTENT).parse().unwrap_or(Extent::Session)
    }

    fn task(&self, selected: Option<&SelectedRun>) -> Result<Task, String> {
        let filter = match self.extent() {
            Extent::Session => return Ok(Task::ExportSession(self.format())),
            Extent::Unit => {
                let Some(dut) = self.form.filled(DUT) else { return Err(tr!("export.needs_serial")) };
                Filter { dut: Some(dut.to_owned()), ..Filter::default() }
            }
            Extent::Dates => self.form.day_range()?,
            Extent::Run => Filter { run: selected.map(|run| run.id.to_string()), ..Filter::default() },
        };
        Ok(Task::Export(self.format(), filter))
    }
}

/// The two choices, and then whatever the chosen extent needs to know.
fn fields(format: Format, extent: Extent, selected: Option<&SelectedRun>, context: Context) -> Vec<Field> {
    let formats = Alternative::unlabelled(Format::VARIANTS.iter().map(|format| format.name()));
    let about_format = tr!(&format!("export.{}", format.name()));
    let mut extents = Vec::new();
    for &offered in Extent::VARIANTS {
        if offered != Extent::Run || selected.is_some() {
            extents.push(Alternative::new(offered, tr!(&format!("export.{offered}"))));
        }
    }
    let mut fields = vec![
        Field::choice(FORMAT, tr!("export.format"), formats, format.name()).hint(about_format),
        Field::choice(EXTENT, tr!("export.scope"), extents, &extent.to_string()),
    ];
    match extent {
        Extent::Unit => fields.push(Field::text(DUT, tr!("pane.serial"), likely_unit(selected, context))),
        Extent::Dates => {
            let today = context.world.calendar().date_on_the_clock().to_string();
            fields.push(Field::text(SINCE, tr!("export.since"), &today));
            fields.push(Field::text(UNTIL, tr!("export.until"), &today));
        }
        Extent::Session | Extent::Run => {}
    }
    fields
}

/// The serial of the selected run, or else of the last run, or else of the next.
fn likely_unit<'a>(selected: Option<&'a SelectedRun>, context: Context<'a>) -> &'a str {
    if let Some(run) = selected {
        &run.dut
    } else if let Some(run) = context.world.recent.front() {
        &run.dut
    } else {
        &context.choices.dut
    }
}
