//! Carrying out an intent, as far as that changes only the view.

use super::{LONGEST_SERIAL, View};
use crate::text::fit;
use crate::tui::dialogs::{CommandsDialog, ConfirmDialog, Dialog, EditDialog};
use crate::tui::form::{Question, Recipient};
use crate::tui::intent::{Errand, Intent, Task};
use crate::tui::notice::Notice;
use crate::tui::offers::Offer;
use crate::tui::world::World;

const LONGEST_OPERATOR: usize = 100;

impl View {
    /// Returns what is left for the app to do.
    pub(super) fn carry_out(&mut self, intent: Intent, world: &World) -> Option<Task> {
        match intent {
            Intent::Ask(question) => self.open(Dialog::Question(question)),
            Intent::Answer(question) => self.answer(question, world),
            Intent::AskToStart(subject) => {
                self.ask_to_start(subject, world);
                None
            }
            Intent::EditPoint(instrument, point) => match EditDialog::point(instrument, point, world) {
                Ok(dialog) => self.open(Dialog::Edit(dialog)),
                Err(why) => Some(Task::Say(Notice::problem(why))),
            },
            Intent::EditStep { instrument, slot } => self.open(Dialog::Edit(EditDialog::step(instrument, slot, world))),
            Intent::OfferCommands(instrument) => match CommandsDialog::new(instrument, world) {
                Ok(dialog) => self.open(Dialog::Commands(dialog)),
                Err(why) => Some(Task::Say(Notice::problem(why))),
            },
            Intent::ChoosePlan(offer) => Some(self.choose_plan(offer)),
            Intent::Send(errand) => self.send(errand, world),
            Intent::RunPlan(job) => {
                // A plan file tests a whole unit, so the next unit must never go under this serial by oversight.
                // A retest has the serial of its earlier run, and leaves the next unit's alone.
                if job.plan.text.is_some() && job.retest_of.is_none() {
                    self.choices.dut.clear();
                }
                Some(Task::Run(job))
            }
            Intent::RunChannels { job, settings } => {
                self.choices.channel_settings = settings;
                Some(Task::Run(job))
            }
            Intent::Perform(task) => Some(task),
        }
    }

    /// Opening a dialog leaves nothing for the app to do.
    fn open(&mut self, dialog: Dialog) -> Option<Task> {
        self.dialog = Some(dialog);
        None
    }

    fn answer(&mut self, mut question: Question, world: &World) -> Option<Task> {
        match self.deliver(&question, world) {
            Ok(next) => self.carry_out(next?, world),
            Err(why) => {
                question.form.set_error(why);
                self.open(Dialog::Question(question))
            }
        }
    }

    /// Gives an answer to its recipient, which may ask for something in turn, or refuse the answer.
    fn deliver(&mut self, question: &Question, world: &World) -> Result<Option<Intent>, String> {
        match question.recipient {
            Recipient::Serial if question.text().chars().count() > LONGEST_SERIAL => {
                return Err(tr!("console.scan_too_long", most = LONGEST_SERIAL));
            }
            Recipient::Serial => self.set_serial(question.text(), world),
            Recipient::Operator => self.choices.operator = fit(question.text(), LONGEST_OPERATOR),
            Recipient::Asker => match &mut self.set_up {
                Some(set_up) => return set_up.answer(question),
                None => return self.tabs.shown_mut().answer(question),
            },
        }
        Ok(None)
    }

    fn choose_plan(&mut self, offer: Offer) -> Task {
        match offer.plan {
            Ok(plan) => {
                self.show_plan(plan);
                Task::RememberPlan(offer.origin)
            }
            Err(why) => Task::Say(Notice::problem(why)),
        }
    }

    fn send(&mut self, errand: Errand, world: &World) -> Option<Task> {
        if ConfirmDialog::is_needed_for(&errand, world) {
            self.open(Dialog::Confirm(ConfirmDialog::new(errand)))
        } else {
            Some(Task::Send(errand))
        }
    }
}
