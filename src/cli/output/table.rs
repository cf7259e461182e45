//! Lining up columns of text.

use crate::text::{printable, width};

const GAP: usize = 2;

/// Rows with their columns aligned, wide characters included. A column that is empty throughout is left out.
pub fn columns(rows: &[Vec<String>]) -> Vec<String> {
    let rows: Vec<Vec<String>> = rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    let widths = column_widths(&rows);
    rows.iter().map(|row| padded(row, &widths)).collect()
}

fn column_widths(rows: &[Vec<String>]) -> Vec<usize> {
    let count = rows.iter().map(Vec::len).max().unwrap_or(0);
    let mut widths = vec![0; count];
    for row in rows {
        for (column, cell) in row.iter().enumerate() {
            widths[column] = widths[column].max(width(cell));
        }
    }
    widths
}

fn padded(row: &[String], widths: &[usize]) -> String {
    let mut line = String::new();
    for (cell, &widest) in row.iter().zip(widths) {
        if widest > 0 {
            line += cell;
            line += &" ".repeat(widest + GAP - width(cell));
        }
    }
    line
}
