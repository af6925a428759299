//! A matrix with a row for each type and a column for each ad. A zero or a gap is no edge.

use super::names::{self, Names};
use super::rows::{Cell, Row};
use super::sheet::Sheet;
use super::values::{Values, filled};
use crate::format::graph::{Graph, numbered};
use crate::format::role::{self, Role};
use crate::format::text::{entry, quoted};
use crate::format::{Fault, ReadOptions, Remarks};
use crate::limits;

pub(super) fn is_truth_value(cell: Cell) -> bool {
    truth_value(cell).is_some()
}

fn truth_value(cell: Cell) -> Option<bool> {
    cell.text().to_ascii_lowercase().parse().ok()
}

pub(super) fn read(sheet: &Sheet, options: &ReadOptions, remarks: &mut Remarks) -> Result<Graph, Fault> {
    sheet.expect_rows()?;
    sheet.expect_no_extra_cells()?;
    if !options.columns.is_empty() {
        return Err(sheet.fault("a matrix has no columns to name, so --columns does not apply".into()));
    }
    let has_labels = has_labels(sheet);
    let columns = usize::from(has_labels)..sheet.width();
    limits::check_sizes(sheet.rows.len() as u64, columns.len() as u64, 0, 1)?;
    limits::check("cells in the table", (sheet.rows.len() * columns.len()) as u64, limits::TABLE_CELLS)?;
    let types = if has_labels { row_labels(sheet)? } else { numbered(1, sheet.rows.len() as u64) };
    let ads =
        if sheet.header.is_some() { column_labels(sheet, columns.clone())? } else { numbered(1, columns.len() as u64) };
    let values = Values::new(sheet, columns.clone());
    let mut entries = Vec::new();
    for (kind, row) in sheet.rows.iter().enumerate() {
        expect_full_row(sheet, row, columns.end)?;
        for (ad, column) in columns.clone().enumerate() {
            let value = match (row.cell(column), truth_value(row.cell(column))) {
                (cell, _) if cell.is_empty() || cell.is_missing() => 0.0,
                (_, Some(truth)) => f64::from(truth),
                _ => entry(row.line, &values.plain(row, column)?, options.unweighted)?,
            };
            entries.extend((value != 0.0).then_some((kind, ad, value)));
        }
        limits::check("edges", entries.len() as u64, limits::EDGES)?;
    }
    let labels = if has_labels { "named in column 1" } else { "numbered from 1" };
    remarks.reading(format!("a matrix: {}; the rows are the types, {labels}, and the columns the ads", sheet.shape()));
    Ok(Graph::new(types, ads, entries))
}

fn has_labels(sheet: &Sheet) -> bool {
    let is_entry = |cell: Cell| cell.is_empty() || cell.is_missing() || cell.number().is_some() || is_truth_value(cell);
    let is_headed = |heading: &String| role::is_index(heading) || Role::Type.is_headed(heading);
    sheet.headings().first().is_some_and(is_headed) || !sheet.column(0).all(is_entry)
}

fn row_labels(sheet: &Sheet) -> Result<Vec<String>, Fault> {
    sheet.expect_no_total_row(0)?;
    let mut types = Names::default();
    for (position, (name, row)) in names::of(sheet.column(0)).zip(&sheet.rows).enumerate() {
        filled(sheet, row, 0)?;
        if types.position(&name) != position {
            return Err(Fault::Line(row.line, format!("the type {} has a row already", quoted(&name))));
        }
    }
    Ok(types.list)
}

fn column_labels(sheet: &Sheet, columns: std::ops::Range<usize>) -> Result<Vec<String>, Fault> {
    let mut ads = Names::default();
    for (position, column) in columns.enumerate() {
        let heading = sheet.headings().get(column).filter(|heading| !heading.is_empty());
        let heading = heading.ok_or_else(|| sheet.fault(format!("column {} has no heading", column + 1)))?;
        if ads.position(heading) != position {
            return Err(sheet.fault(format!("the ad {} has two columns", quoted(heading))));
        }
    }
    Ok(ads.list)
}

/// A row may end in gaps, but then it has their delimiters.
fn expect_full_row(sheet: &Sheet, row: &Row, width: usize) -> Result<(), Fault> {
    if row.width < width {
        let cause = format!("has {} fields, and the matrix {width} columns, split at {}", row.width, sheet.delimiter);
        return Err(Fault::Line(row.line, cause));
    }
    Ok(())
}
