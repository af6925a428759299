//! One sheet of a workbook of Excel or LibreOffice, as it looks there.

mod excel;
mod grid;
mod ods;

use std::io::{Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use zip::ZipArchive;

use super::remarks::listed;
use super::text::quoted;
use super::{Cells, Fault, Remarks};
use crate::limits;
use grid::Grid;
pub(super) use grid::NO_VALUE;

const ZIP: &[u8] = b"PK\x03\x04";
/// The container of `.xls`.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

/// A workbook in one of the formats.
trait Book {
    /// Its sheets of cells, in order.
    fn tabs(&self) -> Vec<Tab>;

    /// The cells of one of those.
    fn grid(&mut self, name: &str) -> Result<Grid, Fault>;
}

#[derive(Clone)]
struct Tab {
    name: String,
    is_hidden: bool,
}

pub(super) fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

/// The sheet of a name, or else the first that holds anything. Hidden ones come last.
pub(super) fn read(bytes: &[u8], wanted: Option<&str>, remarks: &mut Remarks) -> Result<Cells, Fault> {
    // A damaged workbook can make its parser panic.
    let found = catch_unwind(AssertUnwindSafe(|| find_sheet(&mut *open(bytes)?, wanted)));
    let (tab, grid, later_tabs) = found.unwrap_or_else(|_| Err(damaged("it cannot be parsed")))?;
    let name = quoted(&tab.name);
    remarks.reading(format!("a workbook, read at the sheet {name}"));
    if tab.is_hidden {
        remarks.note(format!("the sheet {name} is hidden, and is read all the same"));
    }
    if wanted.is_none() && !later_tabs.is_empty() {
        let others = listed(later_tabs.iter().map(|tab| &*tab.name));
        remarks.caveat(format!("only the sheet {name} is read, and not {others} (FILE#SHEET names another)"));
    }
    grid.into_cells(&tab.name, remarks)
}

fn damaged(cause: impl std::fmt::Display) -> Fault {
    Fault::Content(format!("this workbook is damaged: {cause}"))
}

fn open(bytes: &[u8]) -> Result<Box<dyn Book + '_>, Fault> {
    if !bytes.starts_with(ZIP) {
        return excel::open_compound_file(bytes);
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    check_unpacked_size(&mut archive)?;
    match archive.by_name(ods::CONTENT) {
        Ok(content) => Ok(Box::new(ods::read(content)?)),
        Err(_) => excel::open_archive(bytes),
    }
}

/// The sizes that an archive declares may be wrong, so its members are unpacked and counted.
fn check_unpacked_size(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Result<(), Fault> {
    let mut size = 0;
    for index in 0..archive.len() {
        let mut member = archive.by_index(index).map_err(damaged)?.take(limits::TABLE_BYTES + 1 - size);
        size += std::io::copy(&mut member, &mut std::io::sink()).map_err(damaged)?;
        limits::check("bytes in the unpacked workbook", size, limits::TABLE_BYTES)?;
    }
    Ok(())
}

/// The sheet, its cells, and the sheets after it.
fn find_sheet(book: &mut dyn Book, wanted: Option<&str>) -> Result<(Tab, Grid, Vec<Tab>), Fault> {
    let mut tabs = book.tabs();
    tabs.sort_by_key(|tab| tab.is_hidden);
    for (position, tab) in tabs.iter().enumerate() {
        if wanted.is_none_or(|wanted| wanted.to_lowercase() == tab.name.to_lowercase()) {
            let grid = book.grid(&tab.name)?;
            if !grid.is_empty() {
                return Ok((tab.clone(), grid, tabs[position + 1..].to_vec()));
            }
        }
    }
    let which = wanted.map(|name| format!(" {}", quoted(name))).unwrap_or_default();
    let names = listed(tabs.iter().map(|tab| &*tab.name));
    Err(Fault::Content(format!("the workbook has no sheet{which} with anything in it; its sheets are {names}")))
}
