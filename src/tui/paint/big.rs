//! A verdict that reads from across a bench.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::{Spans, middle_rows, put_middle, span, split_bottom, theme, wrap};
use crate::plan::Verdict;
use crate::record::{Outcome, Run};
use crate::text::fit;

/// A letter's size in dots.
const LETTER_WIDTH: usize = 3;
const LETTER_HEIGHT: usize = 5;
const MOST_ROWS_A_DOT: usize = 3;
/// The largest letters, and one free row.
const MOST_LETTER_ROWS: u16 = (LETTER_HEIGHT * MOST_ROWS_A_DOT + 1) as u16;

/// A finished run's verdict in letters as large as fit, then in words with its unit and reason.
pub fn verdict(buf: &mut Buffer, area: Rect, run: &Run) {
    let Some(outcome) = &run.outcome else { return };
    let mut lines = vec![caption(&run.dut, outcome)];
    if let Some(reason) = &outcome.reason {
        lines.extend(wrap(reason, area.width.saturating_sub(2), theme::verdict(outcome.verdict)));
    }
    let word_rows = lines.len() as u16;
    let [letters, words] = split_bottom(middle_rows(area, MOST_LETTER_ROWS + word_rows), word_rows);
    put_middle(buf, words, lines);
    put_middle(buf, letters, large_letters(outcome.verdict, letters));
}

fn caption(dut: &str, outcome: &Outcome) -> Spans {
    let mut line = vec![span(format!(" {} ", outcome.verdict), theme::verdict(outcome.verdict).patch(theme::SELECTED))];
    if !dut.is_empty() {
        line.push(span(format!("  {}", fit(dut, 40)), theme::STRONG));
    }
    line.push(span(format!("  {}", outcome.ended.civil().strftime("%H:%M:%S")), theme::DIM));
    line
}

/// The verdict's English name, with no lines at all if the area is too small for it.
fn large_letters(verdict: Verdict, area: Rect) -> Vec<Spans> {
    let word = verdict.name().to_uppercase();
    let dots_across = word.len() * (LETTER_WIDTH + 1) - 1;
    let most_columns = usize::from(area.width) / dots_across;
    // A cell is about twice as high as it is wide, so a square dot has two columns for each row.
    let rows_a_dot = (usize::from(area.height) / LETTER_HEIGHT).min(most_columns.div_ceil(2)).min(MOST_ROWS_A_DOT);
    let columns_a_dot = most_columns.min(rows_a_dot * 2);

    let mut lines = Vec::new();
    for row in 0..LETTER_HEIGHT {
        let letters: Vec<&str> = word.chars().map(|letter| dots(letter)[row]).collect();
        let text = letters.join(" ").replace(' ', &" ".repeat(columns_a_dot)).replace('#', &"█".repeat(columns_a_dot));
        for _ in 0..rows_a_dot {
            lines.push(vec![span(&text, theme::verdict(verdict))]);
        }
    }
    lines
}

/// A letter's rows, from the top. These are the letters of the verdicts that a run can have.
fn dots(letter: char) -> [&'static str; LETTER_HEIGHT] {
    match letter {
        'A' => ["###", "# #", "###", "# #", "# #"],
        'B' => ["## ", "# #", "## ", "# #", "## "],
        'D' => ["## ", "# #", "# #", "# #", "## "],
        'E' => ["###", "#  ", "## ", "#  ", "###"],
        'F' => ["###", "#  ", "## ", "#  ", "#  "],
        'I' => ["###", " # ", " # ", " # ", "###"],
        'L' => ["#  ", "#  ", "#  ", "#  ", "###"],
        'M' => ["# #", "###", "###", "# #", "# #"],
        'O' => ["###", "# #", "# #", "# #", "###"],
        'P' => ["###", "# #", "###", "#  ", "#  "],
        'R' => ["## ", "# #", "## ", "# #", "# #"],
        'S' => ["###", "#  ", "###", "  #", "###"],
        'T' => ["###", " # ", " # ", " # ", " # "],
        'U' => ["# #", "# #", "# #", "# #", "###"],
        _ => ["   "; LETTER_HEIGHT],
    }
}
