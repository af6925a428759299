//! From text to rows of cells. The `csv` crate cannot split at `::` or at runs of blanks, nor say
//! whether a cell was quoted, which is what tells R's `NA` from a name.

use std::borrow::Cow;

use super::delimiter::Delimiter;
use crate::format::Fault;
use crate::format::text::{is_comment, number};

/// A cell as it stands in the file, with its quotes.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell<'a>(&'a str);

impl<'a> Cell<'a> {
    pub fn text(self) -> Cow<'a, str> {
        match self.0.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map(trim) {
            Some(inner) if inner.contains('"') => inner.replace("\"\"", "\"").into(),
            Some(inner) => inner.into(),
            None => self.0.into(),
        }
    }

    pub fn is_quoted(self) -> bool {
        self.0.starts_with('"')
    }

    pub fn is_empty(self) -> bool {
        self.text().is_empty()
    }

    /// Whether it is a program's mark for a missing value. In quotes, that is a name.
    pub fn is_missing(self) -> bool {
        ["NA", "NaN", "nan", "<NA>", "#N/A", "N/A", "NULL", "\\N"].contains(&self.0)
    }

    /// Its value, if it is a number with either decimal mark.
    pub fn number(self) -> Option<f64> {
        number(&self.text())
    }

    /// Its value as the number of a node, which NumPy writes as `1.000e+00`.
    pub fn id(self) -> Option<u64> {
        /// Up to here a float holds every whole number.
        const EXACT: f64 = 9e15;
        let text = self.text();
        let as_float = || text.parse::<f64>().ok().filter(|value| text.contains('.') && (0.0..EXACT).contains(value));
        text.parse().ok().or_else(|| as_float().filter(|value| value.fract() == 0.0).map(|value| value as u64))
    }

    /// Whether it is digits alone.
    pub fn is_integer(self) -> bool {
        self.text().parse::<u64>().is_ok()
    }
}

/// A line of the file, or several if a quoted cell holds line ends.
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
        is_comment(self.text)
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
            cells.push(Cell(trim(&self.rest[..length])));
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

fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}
