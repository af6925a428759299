//! From text to rows of cells. The `csv` crate cannot split at `::` or at runs of blanks, nor say
//! whether a cell was quoted, which is what tells R's `NA` from a name.

use super::Source;
use super::cell::{Cell, Kind, trim};
use super::delimiter::Delimiter;
use crate::format::text::{is_comment, numbered_lines};
use crate::format::{Cells, Fault};

/// A line of the file, or several if a quoted cell holds line ends.
#[derive(Clone)]
pub(super) struct Row<'a> {
    /// From 1.
    pub line: usize,
    pub text: &'a str,
    /// Without the empty ones at its end.
    pub cells: Box<[Cell<'a>]>,
    /// With them.
    pub width: usize,
}

impl<'a> Row<'a> {
    /// Cells past the end are empty.
    pub fn cell(&self, column: usize) -> Cell<'a> {
        self.cells.get(column).copied().unwrap_or_default()
    }

    pub fn texts(&self) -> Vec<String> {
        self.cells.iter().map(|cell| cell.text().into()).collect()
    }

    pub fn is_comment(&self) -> bool {
        self.cell(0).kind == Kind::Written && is_comment(self.text)
    }
}

/// The rows of a text that have something in them.
pub(super) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    delimiter: Delimiter,
    /// Rows are refused once they have this many cells in all.
    cells_left: usize,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, delimiter: Delimiter) -> Self {
        Self { rest: text, line: 1, delimiter, cells_left: crate::limits::TABLE_CELLS as usize }
    }

    fn row(&mut self) -> Result<Row<'a>, Fault> {
        let start = self.rest;
        let line = self.line;
        // A comment is prose, in which a quote opens nothing.
        let knows_quotes = !is_comment(start.trim_start_matches([' ', '\t']));
        let mut cells = Vec::new();
        self.rest = self.delimiter.skip_padding(self.rest);
        loop {
            let too_many =
                || Fault::Line(line, format!("the table is past the limit of {} cells", crate::limits::TABLE_CELLS));
            self.cells_left = self.cells_left.checked_sub(1).ok_or_else(too_many)?;
            let protected = if knows_quotes { self.protected_length(line)? } else { 0 };
            let (length, next) = self.delimiter.end_of_cell(self.rest, protected);
            cells.push(Cell { raw: trim(&self.rest[..length]), kind: Kind::Written });
            self.rest = &self.rest[next.unwrap_or(length)..];
            if next.is_none() {
                break;
            }
        }
        let text = &start[..start.len() - self.rest.len()];
        self.rest = self.rest.strip_prefix('\n').unwrap_or(self.rest);
        self.line += 1 + text.matches('\n').count();
        let with_gaps = cells.len();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let width = if let Delimiter::Blanks(_) = self.delimiter { cells.len() } else { with_gaps };
        Ok(Row { line, text: text.trim(), cells: cells.into(), width })
    }

    /// How much of the next cell holds no delimiter: up to its closing quote, or a dictionary as
    /// networkx writes it.
    fn protected_length(&self, line: usize) -> Result<usize, Fault> {
        let cell = self.rest.trim_start_matches(' ');
        let padding = self.rest.len() - cell.len();
        if cell.starts_with("{'") {
            return Ok(padding + cell.lines().next().unwrap_or_default().len());
        }
        let mut length = 0;
        while cell[length..].starts_with('"') {
            let unclosed = || Fault::Line(line, "a quote is opened and never closed".into());
            length += 2 + cell[length + 1..].find('"').ok_or_else(unclosed)?;
        }
        Ok(if length > 0 { padding + length } else { 0 })
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Row<'a>, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            match self.row() {
                Ok(row) if row.cells.is_empty() => {}
                Ok(row) => return Some(Ok(row)),
                Err(fault) => {
                    self.rest = "";
                    return Some(Err(fault));
                }
            }
        }
        None
    }
}

/// The rows of a table in memory that have something in them. Its header counts even if it has not.
pub(super) fn of_cells(table: &Cells) -> Vec<Row<'_>> {
    let (mut rows, mut first_cell, mut position) = (Vec::new(), 0, 0);
    for stored in &table.rows {
        let start = position;
        let mut cells = Vec::new();
        for cell in &table.cells[first_cell..stored.end] {
            cells.push(Cell {
                raw: &table.text[position..cell.end],
                kind: if cell.is_number { Kind::Number } else { Kind::Text },
            });
            position = cell.end + 1;
        }
        first_cell = stored.end;
        let width = cells.len();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if !cells.is_empty() || (table.has_header && stored.line == 1) {
            let text = &table.text[start..position.saturating_sub(1).max(start)];
            rows.push(Row { line: stored.line, text, cells: cells.into(), width });
        }
    }
    rows
}

/// The rows that are there but hold nothing: those of a table in memory, and the `""` that stands for one cell.
pub(super) fn blank_rows(source: Source<'_>) -> Vec<Row<'_>> {
    let lines: Vec<usize> = match source {
        Source::Text { text, .. } => numbered_lines(text).filter(|line| line.1 == r#""""#).map(|line| line.0).collect(),
        Source::Cells(table) if table.has_header => {
            let filled: Vec<usize> = of_cells(table).iter().map(|row| row.line).collect();
            table.rows.iter().map(|row| row.line).filter(|line| filled.binary_search(line).is_err()).collect()
        }
        Source::Cells(_) => Vec::new(),
    };
    lines.into_iter().map(|line| Row { line, text: "", cells: Box::default(), width: 0 }).collect()
}
