//! Text tables of every kind: edge lists, CSV files, matrices, and lists of types or ads.
//!
//! One reader finds the delimiter, the header and the index column ([`Sheet`]), and then the layout.
//! Where the file allows a second reading, a note quotes the line and names the option that
//! settles it. Where neither reading is the likelier, the file is refused in the same words.

mod columns;
mod delimiter;
mod detect;
mod edges;
mod layout;
mod matrix;
mod names;
mod nodes;
mod rows;
mod sheet;
pub(super) mod side;
mod values;

use super::graph::Graph;
use super::{Fault, Layout, ReadOptions, Remarks};
use sheet::Sheet;
use side::SideTable;

/// Reads a table of edges or a matrix, and what its columns say of types and ads.
pub(super) fn parse(
    text: &str,
    extension: &str,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Result<(Graph, Vec<SideTable>), Fault> {
    let mut sheet = Sheet::new(text, extension, &options.columns, remarks)?;
    let layout = match options.layout {
        Some(layout) => layout,
        None => layout::detect(&sheet, options, remarks)?,
    };
    sheet.settle_header(layout, options.header, remarks)?;
    match layout {
        Layout::Edges => edges::read(sheet, options, remarks),
        Layout::Matrix => Ok((matrix::read(&sheet, options, remarks)?, Vec::new())),
    }
}
