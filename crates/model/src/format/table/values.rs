//! The numbers of a table, which all have one decimal mark.

use super::rows::{Cell, Row};
use super::sheet::Sheet;
use crate::format::Fault;
use crate::format::text::{could_group_thousands, quoted};

/// Reads the numbers of some columns.
pub(super) struct Values<'a> {
    sheet: &'a Sheet<'a>,
    mark: char,
}

impl<'a> Values<'a> {
    /// Finds the decimal mark of these columns. A cell like `1,234` proves neither.
    pub fn new(sheet: &'a Sheet<'a>, columns: impl Iterator<Item = usize> + Clone) -> Self {
        let proves = |mark: char| {
            let is_proof = |cell: Cell| {
                let text = cell.text();
                text.contains(mark)
                    && !could_group_thousands(&text, mark)
                    && text.matches([',', '.']).count() == 1
                    && cell.number().is_some()
            };
            columns.clone().any(|column| sheet.column(column).any(is_proof))
        };
        let has_commas = proves(',') || (sheet.delimiter.suggests_decimal_commas() && !proves('.'));
        Self { sheet, mark: if has_commas { ',' } else { '.' } }
    }

    /// A cell's number, written with a decimal point.
    pub fn plain(&self, row: &Row, column: usize) -> Result<String, Fault> {
        let text = filled(self.sheet, row, column)?.text();
        if text.contains(if self.mark == ',' { '.' } else { ',' }) {
            let mark = self.mark;
            let cause = format!(
                "{} is ambiguous: write every number with `{mark}` as the decimal mark and no grouping",
                quoted(&text)
            );
            return Err(Fault::Line(row.line, cause));
        }
        Ok(text.replace(self.mark, "."))
    }
}

/// A cell that has to hold something.
pub(super) fn filled<'a>(sheet: &Sheet, row: &Row<'a>, column: usize) -> Result<Cell<'a>, Fault> {
    let cell = row.cell(column);
    if cell.is_empty() {
        let label = sheet.label(column);
        let place = label.strip_prefix("column ").filter(|rest| rest.starts_with('"')).unwrap_or(&label);
        return Err(Fault::Line(row.line, format!("the cell under {place} is empty")));
    }
    Ok(cell)
}
