//! The dialog for a form that a pane, the set-up screen or the view asks to have filled in.

use super::{Content, OK, Response};
use crate::tui::form::Question;
use crate::tui::intent::Intent;
use crate::tui::keys::Press;

pub(super) fn press(question: &mut Question, press: Press) -> Response {
    if OK.has(press.code()) {
        return Response::CloseWith(Intent::Answer(question.clone()));
    }
    question.form.press(press.key);
    Response::StayOpen
}

pub(super) fn content(question: &Question, columns: u16) -> Content {
    Content::calm(question.title.clone(), question.form.lines(columns))
}
