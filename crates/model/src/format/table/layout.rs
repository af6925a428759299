//! Whether a table lists edges or is a matrix.

use std::collections::HashSet;

use super::matrix::Frame;
use super::rows::Row;
use super::sheet::Sheet;
use crate::format::preamble::Preamble;
use crate::format::role::Role;
use crate::format::{Fault, Layout, ReadOptions, Remarks};

/// An edge list has at most two ids, a weight and a time stamp.
pub(super) const EDGE_FIELDS: usize = 4;
/// A matrix of a graph has at least this share of zeros or gaps, unless the graph is nearly complete.
const SPARSE_SHARE: f64 = 0.15;

/// The layout of a sheet whose header is taken only if its headings are known.
pub(super) fn detect(sheet: &Sheet, options: &ReadOptions, remarks: &mut Remarks) -> Result<Layout, Fault> {
    let names_ends = [Role::Ad, Role::Weight].iter().any(|&role| options.columns.get(role).is_some());
    if sheet.header.is_some() || names_ends || Preamble::read(sheet.text).describes_a_graph() {
        return Ok(Layout::Edges);
    }
    let has_words = sheet.starts_with_header || sheet.starts_with_words_over_numbers();
    let has_corner = sheet.is_spreadsheet && (sheet.starts_with_corner() || sheet.starts_with_ids());
    let layout = by_shape(sheet, options.header.unwrap_or(has_words), remarks)?;
    // A list of edges under such a header could only be refused, so less proof of a matrix will do.
    let has_header = options.header.unwrap_or(has_words || has_corner);
    Ok(if layout == Layout::Edges && has_header && Frame::fits(sheet, options) { Layout::Matrix } else { layout })
}

fn by_shape(sheet: &Sheet, has_header: bool, remarks: &mut Remarks) -> Result<Layout, Fault> {
    let rows = &sheet.rows[usize::from(has_header).min(sheet.rows.len())..];
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let has_corner =
        has_header && (sheet.rows.first()).is_some_and(|first| first.cell(0).is_empty() || first.cells.len() < width);
    let has_labels = has_corner || rows.iter().any(|row| is_word(row, 0));
    let body = Body { rows, columns: usize::from(has_labels)..width };
    if !body.could_be_matrix(has_labels) {
        return Ok(Layout::Edges);
    }
    // A label that is a word is a type in either layout, and one that is a number is an index.
    let first_id = usize::from(has_labels && !rows.iter().any(|row| is_word(row, 0)));
    let is_wide = width - first_id > EDGE_FIELDS;
    let has_ids = width >= first_id + 2
        && rows
            .iter()
            .all(|row| row.cell(first_id + 1).id().is_some() && (is_word(row, 0) || row.cell(first_id).id().is_some()));
    let has_named_rows = has_corner && first_id == 0;
    if has_ids && !body.is_sparse(first_id) && !is_wide && !has_named_rows {
        return Ok(Layout::Edges);
    }
    let (line, text) = sheet.first_line();
    if has_ids && !body.is_sparse(first_id) && !has_labels && !repeats_a_pair(rows, first_id) {
        let cause = format!(
            "{text} has {width} fields, and the table could be a matrix or a list of edges; give --layout matrix, or \
             --columns type=1,ad=2,weight=3"
        );
        return Err(Fault::Line(line, cause));
    }
    if has_ids && !(has_header && has_labels && first_id == 0) {
        remarks.note(format!(
            "line {line}, {text}, looks like the start of a matrix (--layout edges reads a list of edges)"
        ));
    }
    Ok(Layout::Matrix)
}

/// The cells that would be a matrix's entries.
struct Body<'a> {
    rows: &'a [Row<'a>],
    columns: std::ops::Range<usize>,
}

impl Body<'_> {
    fn could_be_matrix(&self, has_labels: bool) -> bool {
        let mut labels = HashSet::new();
        let has_numbers = |row: &Row| self.columns.clone().all(|column| !is_word(row, column));
        // One stray id in a long list of edges is a mistake there, and makes no matrix.
        let has_no_ids = |row: &&Row| row.cell(1).id().is_none() || (!has_labels && row.cell(0).id().is_none());
        let strays = self.rows.iter().filter(has_no_ids).count();
        let is_flawed_list =
            strays > 0 && 10 * strays < self.rows.len() && self.columns.end <= EDGE_FIELDS && !self.is_sparse(0);
        // Under labels, a few words are mistakes in a matrix, which its reader will point at.
        let is_numeric =
            self.rows.iter().filter(|row| !has_numbers(row)).count() * 4 <= usize::from(has_labels) * self.rows.len();
        !self.columns.is_empty()
            && !is_flawed_list
            && is_numeric
            && (!has_labels || self.rows.iter().all(|row| labels.insert(row.cell(0).text())))
    }

    /// Whether there are zeros where a list of edges has none: among its weights, or so many among
    /// its ids that pairs repeat.
    fn is_sparse(&self, first_id: usize) -> bool {
        let zeros = |columns: std::ops::Range<usize>| -> usize {
            let is_zero = |row: &Row, column| row.cell(column).number().is_none_or(|value| value == 0.0);
            self.rows.iter().map(|row| columns.clone().filter(|&column| is_zero(row, column)).count()).sum()
        };
        let are_many = |columns: std::ops::Range<usize>| {
            !columns.is_empty()
                && zeros(columns.clone()) as f64 >= SPARSE_SHARE * (self.rows.len() * columns.len()) as f64
        };
        let weights = first_id + 2..self.columns.end;
        let has_missing_edges =
            if weights.is_empty() { repeats_a_pair(self.rows, first_id) } else { zeros(weights.clone()) > 0 };
        has_missing_edges
            && are_many(self.columns.clone())
            && (weights.len() > 1 || zeros(self.columns.start..first_id + 2) > 0)
    }
}

fn is_word(row: &Row, column: usize) -> bool {
    row.cell(column).is_word()
}

fn repeats_a_pair(rows: &[Row], first_id: usize) -> bool {
    let mut pairs = HashSet::new();
    !rows.iter().all(|row| pairs.insert((row.cell(first_id).text(), row.cell(first_id + 1).text())))
}
