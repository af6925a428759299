//! One sheet of a workbook of Excel or LibreOffice, as cells.

use std::io::{Cursor, Read};
use std::panic::catch_unwind;

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets, open_workbook_auto_from_rs};

use super::remarks::listed;
use super::text::quoted;
use super::{Cells, Fault, Remarks, Value};
use crate::limits;

const ZIP: &[u8] = b"PK\x03\x04";
/// The container of `.xls`.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";
/// Up to here a float holds every whole number.
const EXACT: f64 = 9e15;

type Book<'a> = Sheets<Cursor<&'a [u8]>>;

/// A cell that holds something. Rows and columns count from 0.
struct Filled {
    row: usize,
    column: usize,
    data: Data,
}

pub(super) fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

/// The sheet of a name, or else the first that is shown and holds anything.
pub(super) fn read(bytes: &[u8], wanted: Option<&str>, remarks: &mut Remarks) -> Result<Cells, Fault> {
    if bytes.starts_with(ZIP) {
        check_unpacked_size(bytes)?;
    }
    // A damaged workbook can make its parser panic.
    let found = catch_unwind(|| find_sheet(bytes, wanted)).unwrap_or_else(|_| Err(damaged("it cannot be parsed")));
    let (name, filled, others) = found?;
    remarks.reading(format!("a workbook, read at the sheet {}", quoted(&name)));
    if wanted.is_none() && !others.is_empty() {
        let others = listed(others.iter().map(String::as_str));
        remarks.note(format!("only the sheet {} is read, and not {others} (FILE#SHEET names another)", quoted(&name)));
    }
    into_cells(&name, filled)
}

fn damaged(cause: impl std::fmt::Display) -> Fault {
    Fault::Content(format!("this workbook is damaged: {cause}"))
}

/// The sizes that an archive declares may be wrong, so its members are unpacked and counted.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), Fault> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut size = 0;
    for index in 0..archive.len() {
        let mut member = archive.by_index(index).map_err(damaged)?.take(limits::TABLE_BYTES + 1 - size);
        size += std::io::copy(&mut member, &mut std::io::sink()).map_err(damaged)?;
        limits::check("bytes in the unpacked workbook", size, limits::TABLE_BYTES)?;
    }
    Ok(())
}

/// The sheet's name, its cells, and the names of the sheets after it.
fn find_sheet(bytes: &[u8], wanted: Option<&str>) -> Result<(String, Vec<Filled>, Vec<String>), Fault> {
    let unknown = |_| {
        Fault::Content(
            "this is an archive, but no workbook that can be opened; unpack it, or save the sheet as CSV".into(),
        )
    };
    let mut book = open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unknown)?;
    let mut sheets: Vec<_> =
        book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    sheets.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
    let names: Vec<String> = sheets.into_iter().map(|sheet| sheet.name).collect();
    for (position, name) in names.iter().enumerate() {
        if wanted.is_none_or(|wanted| wanted.to_lowercase() == name.to_lowercase()) {
            let filled = filled_cells(&mut book, name)?;
            if !filled.is_empty() {
                return Ok((name.clone(), filled, names[position + 1..].to_vec()));
            }
        }
    }
    let which = wanted.map(|name| format!(" {}", quoted(name))).unwrap_or_default();
    let names = listed(names.iter().map(String::as_str));
    Err(Fault::Content(format!("the workbook has no sheet{which} with anything in it; its sheets are {names}")))
}

/// Excel's own format is read cell by cell, as one stray cell far away would make a range huge.
fn filled_cells(book: &mut Book, name: &str) -> Result<Vec<Filled>, Fault> {
    let Sheets::Xlsx(excel) = book else {
        let range = book.worksheet_range(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        let place = |(row, column, data): (usize, usize, &Data)| Filled {
            row: top as usize + row,
            column: left as usize + column,
            data: data.clone(),
        };
        return Ok(range.used_cells().map(place).collect());
    };
    let (mut reader, mut filled) = (excel.worksheet_cells_reader(name).map_err(damaged)?, Vec::new());
    let mut bytes = 0;
    while let Some(cell) = reader.next_cell().map_err(damaged)? {
        let ((row, column), data) = (cell.get_position(), Data::from(cell.get_value().clone()));
        // Many cells may share one long text in the file.
        bytes += if let Data::String(text) = &data { text.len() as u64 } else { 0 };
        filled.extend((data != Data::Empty).then_some(Filled { row: row as usize, column: column as usize, data }));
        limits::check("cells in the table", filled.len() as u64, limits::TABLE_CELLS)?;
        limits::check("bytes in the table", bytes, limits::TABLE_BYTES)?;
    }
    Ok(filled)
}

fn into_cells(name: &str, mut filled: Vec<Filled>) -> Result<Cells, Fault> {
    filled.sort_by_key(|cell| (cell.row, cell.column));
    let columns = || filled.iter().map(|cell| cell.column);
    let columns = columns().min().unwrap_or(0)..=columns().max().unwrap_or(0);
    let mut cells = Cells::new(name);
    cells.has_header = false;
    for row in filled.chunk_by(|a, b| a.row == b.row) {
        let at = |column| {
            row.binary_search_by_key(&column, |cell| cell.column).map_or(Value::Gap, |at| value(&row[at].data))
        };
        cells.push_line(row[0].row + 1, columns.clone().map(at))?;
    }
    Ok(cells)
}

fn value(data: &Data) -> Value<'_> {
    match data {
        Data::Int(number) => Value::Integer(*number),
        Data::Float(number) if number.fract() == 0.0 && number.abs() < EXACT => Value::Integer(*number as i64),
        Data::Float(number) => Value::Float(*number),
        Data::String(text) => Value::Text(text.trim().into()),
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            Value::Text(format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}").into())
        }
        other => Value::Text(other.to_string().into()),
    }
}
