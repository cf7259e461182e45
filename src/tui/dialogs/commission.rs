//! The question before an instrument is commissioned: what to clip on, and what will be applied to it.

use std::time::Instant;

use ratatui::style::Style;

use super::{Content, Response, is_no};
use crate::tui::commissioning::Proposal;
use crate::tui::intent::{Intent, Task};
use crate::tui::keys::Press;
use crate::tui::paint::{theme, wrap};

#[derive(Clone)]
pub struct CommissionDialog {
    proposal: Proposal,
    /// A key from before this moment confirms nothing.
    asked_at: Instant,
}

impl CommissionDialog {
    pub fn new(proposal: Proposal) -> Self {
        Self { proposal, asked_at: Instant::now() }
    }

    pub(super) fn press(&self, press: Press) -> Response {
        if is_no(press) {
            Response::Close
        } else if press.is_yes_since(self.asked_at) {
            Response::CloseWith(Intent::Perform(Task::Commission(self.proposal.clone())))
        } else {
            Response::StayOpen
        }
    }

    /// The question is the title, so that it shows however few rows there are.
    pub(super) fn content(&self, columns: u16) -> Content {
        let commissioning = &self.proposal.commissioning;
        let mut lines = Vec::new();
        for (place, line) in commissioning.briefing().into_iter().enumerate() {
            lines.extend(wrap(line, columns, if place < 2 { theme::STRONG } else { Style::new() }));
        }
        Content::grave(commissioning.question(), lines)
    }
}
