//! Choosing a plan.

use std::sync::Arc;

use super::{Content, OK, Response, list};
use crate::plan::Plan;
use crate::text::fit;
use crate::tui::cursor::Cursor;
use crate::tui::intent::Intent;
use crate::tui::keys::Press;
use crate::tui::offers::Offer;
use crate::tui::paint::{Spans, plain, span, theme, wrap};

#[derive(Clone)]
pub struct PlansDialog {
    offers: Vec<Offer>,
    cursor: Cursor,
}

impl PlansDialog {
    /// It opens on the plan that is in use, if that is offered.
    pub fn new(offers: Vec<Offer>, in_use: Option<&Arc<Plan>>) -> Self {
        let place = offers.iter().position(|offer| offer.plan.as_ref().ok() == in_use);
        Self { offers, cursor: Cursor::new(place.unwrap_or(0)) }
    }

    pub(super) fn press(&mut self, press: Press) -> Response {
        let count = self.offers.len();
        if !OK.has(press.code()) {
            self.cursor.move_by(press.list_rows(), count);
            return Response::StayOpen;
        }
        match self.offers.get(self.cursor.among(count)) {
            Some(offer) => Response::CloseWith(Intent::ChoosePlan(offer.clone())),
            None => Response::Close,
        }
    }

    pub(super) fn content(&self, columns: u16, rows: usize) -> Content {
        if self.offers.is_empty() {
            return Content::calm(tr!("dialog.plans"), wrap(tr!("dialog.no_plans"), columns, theme::DIM));
        }
        let items: Vec<Spans> = self.offers.iter().map(item).collect();
        Content::calm(tr!("dialog.plans"), list::lines(&items, self.cursor, rows))
    }
}

fn item(offer: &Offer) -> Spans {
    match &offer.plan {
        Ok(plan) => vec![plain(fit(&plan.name, 44)), span(format!("  {}", offer.name), theme::DIM)],
        Err(_) => vec![span(&offer.name, theme::DIM), span(format!("  {}", tr!("dialog.unusable")), theme::BAD)],
    }
}
