//! A table whose cells are known, as those of a workbook or a data frame are.

use std::borrow::Cow;
use std::fmt::Write;

use crate::{InstanceError, limits};

/// What a cell holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value<'a> {
    /// Nothing.
    Gap,
    /// A name, or a number as people write one.
    Text(Cow<'a, str>),
    /// A whole number.
    Integer(i64),
    /// Any number. NaN is a gap.
    Float(f64),
}

/// A table in memory. Messages count its rows as the lines of a file, with the header as line 1.
#[derive(Clone, Debug)]
pub struct Cells {
    name: String,
    /// Whether its first row is known to be its header.
    pub(super) has_header: bool,
    /// Every cell with a comma after it.
    pub(super) text: String,
    pub(super) cells: Vec<StoredCell>,
    pub(super) rows: Vec<StoredRow>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct StoredCell {
    /// In the text.
    pub end: usize,
    pub is_number: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct StoredRow {
    pub line: usize,
    /// Among the cells.
    pub end: usize,
}

impl Cells {
    /// An empty table, whose first row will be its header. `name` stands for it in messages.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), has_header: true, text: String::new(), cells: Vec::new(), rows: Vec::new() }
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Adds a row, unless that is past the limit on cells.
    pub fn push_row<'a>(&mut self, values: impl IntoIterator<Item = Value<'a>>) -> Result<(), InstanceError> {
        self.push_line(self.rows.len() + 1, values)
    }

    pub(super) fn push_line<'a>(
        &mut self,
        line: usize,
        values: impl IntoIterator<Item = Value<'a>>,
    ) -> Result<(), InstanceError> {
        for value in values {
            limits::check("cells in the table", self.cells.len() as u64 + 1, limits::TABLE_CELLS)?;
            // Writing to a string cannot fail.
            let _ = match &value {
                Value::Text(text) => self.text.write_str(text),
                Value::Integer(number) => write!(self.text, "{number}"),
                Value::Float(number) if !number.is_nan() => write!(self.text, "{number:?}"),
                Value::Float(_) | Value::Gap => Ok(()),
            };
            let is_number = matches!(value, Value::Integer(_) | Value::Float(_));
            self.cells.push(StoredCell { end: self.text.len(), is_number });
            self.text.push(',');
            limits::check("bytes in the table", self.text.len() as u64, limits::TABLE_BYTES)?;
        }
        self.rows.push(StoredRow { line, end: self.cells.len() });
        Ok(())
    }
}
