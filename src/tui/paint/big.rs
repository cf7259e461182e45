//! A verdict that reads from across a bench.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::{bottom, put_centred, span, theme, top, wrap};
use crate::plan::Verdict;
use crate::record::Run;
use crate::text::fit;

/// Five rows of three dots, the top row in the highest octal digit.
fn glyph(letter: char) -> u16 {
    match letter {
        'A' => 0o75755,
        'B' => 0o65656,
        'D' => 0o65556,
        'E' => 0o74647,
        'F' => 0o74644,
        'I' => 0o72227,
        'L' => 0o44447,
        'M' => 0o57755,
        'O' => 0o75557,
        'P' => 0o75744,
        'R' => 0o65655,
        'S' => 0o74717,
        'T' => 0o72222,
        'U' => 0o55557,
        _ => 0,
    }
}

fn letters(buf: &mut Buffer, mut area: Rect, verdict: Verdict) {
    let word = verdict.name().to_uppercase();
    let dots = word.len() * 4 - 1;
    let across = usize::from(area.width) / dots;
    let size = (usize::from(area.height) / 5).min(across.div_ceil(2)).min(3);
    let margin = (area.height - size as u16 * 5) / 2;
    top(&mut area, margin);
    for row in (0..5 * size).map(|row| row / size) {
        let dot = |at: usize| at % 4 < 3 && glyph(word.as_bytes()[at / 4].into()) >> (14 - row * 3 - at % 4) & 1 == 1;
        let line: String = (0..dots).map(|at| if dot(at) { "█" } else { " " }.repeat(across.min(size * 2))).collect();
        put_centred(buf, top(&mut area, 1), vec![span(line, theme::verdict(verdict))]);
    }
}

/// A finished run's verdict in letters as large as fit, then in words with its unit and reason.
pub fn verdict(buf: &mut Buffer, mut area: Rect, run: &Run) {
    let Some(outcome) = &run.outcome else { return };
    let style = theme::verdict(outcome.verdict);
    let mut caption = vec![span(format!(" {} ", outcome.verdict), style.patch(theme::SELECTED))];
    caption.extend((!run.dut.is_empty()).then(|| span(format!("  {}", fit(&run.dut, 40)), theme::STRONG)));
    caption.push(span(format!("  {}", outcome.ended.civil().strftime("%H:%M:%S")), theme::DIM));
    let reason = outcome.reason.iter().flat_map(|why| wrap(why, area.width.saturating_sub(2), style));
    let lines: Vec<_> = [caption].into_iter().chain(reason).collect();
    let height = (lines.len() as u16 + 16).min(area.height);
    let margin = (area.height - height) / 2;
    top(&mut area, margin);
    let mut area = top(&mut area, height);
    let mut words = bottom(&mut area, lines.len() as u16);
    lines.into_iter().for_each(|line| put_centred(buf, top(&mut words, 1), line));
    letters(buf, area, outcome.verdict);
}
