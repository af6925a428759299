//! Excel's three formats, as calamine reads them.

use std::io::{Cursor, Read};

use calamine::{Data, Dimensions, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, Xlsb, Xlsx};

use super::grid::{Area, Content, Grid, NO_VALUE};
use super::{Book, Tab, damaged};
use crate::format::Fault;
use crate::limits;

type Bytes<'a> = Cursor<&'a [u8]>;

/// In `.xls`: the record that starts a sheet, and those of cells, which start with their row and their column.
const SHEET_RECORD: u16 = 0x0809;
const CELL_RECORDS: [u16; 8] = [0x0006, 0x00bd, 0x00d6, 0x00fd, 0x0203, 0x0204, 0x0205, 0x027e];

pub(super) fn open_archive(bytes: &[u8]) -> Result<Box<dyn Book + '_>, Fault> {
    if let Ok(book) = Xlsx::new(Cursor::new(bytes)) {
        return Ok(Box::new(book));
    }
    Ok(Box::new(Xlsb::new(Cursor::new(bytes)).map_err(|_| no_workbook())?))
}

pub(super) fn open_compound_file(bytes: &[u8]) -> Result<Box<dyn Book + '_>, Fault> {
    check_extent(bytes)?;
    Ok(Box::new(Xls::new(Cursor::new(bytes)).map_err(|_| no_workbook())?))
}

fn no_workbook() -> Fault {
    Fault::Content("this is an archive, but no workbook that can be opened; unpack it, or save the sheet as CSV".into())
}

/// calamine lays out every sheet of an `.xls` file up to its farthest cell, so that is looked for first.
fn check_extent(bytes: &[u8]) -> Result<(), Fault> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
    let stream = file.open_stream("Workbook").or_else(|_| file.open_stream("Book")).map_err(|_| no_workbook())?;
    let mut records = Vec::new();
    stream.take(limits::FILE_BYTES).read_to_end(&mut records).map_err(damaged)?;
    let word = |at: usize| records.get(at..at + 2).map_or(0, |pair| u16::from_le_bytes([pair[0], pair[1]]));
    let (mut at, mut earlier_cells, mut rows, mut columns) = (0, 0, 0, 0);
    while at < records.len() {
        if word(at) == SHEET_RECORD {
            earlier_cells += std::mem::take(&mut rows) * std::mem::take(&mut columns);
        } else if CELL_RECORDS.contains(&word(at)) {
            rows = u64::max(rows, 1 + u64::from(word(at + 4)));
            columns = u64::max(columns, 1 + u64::from(word(at + 6)));
        }
        at += 4 + usize::from(word(at + 2));
    }
    Ok(limits::check("cells up to the farthest of each sheet", earlier_cells + rows * columns, limits::TABLE_CELLS)?)
}

impl Book for Xlsx<Bytes<'_>> {
    fn tabs(&self) -> Vec<Tab> {
        tabs(self)
    }

    fn grid(&mut self, name: &str) -> Result<Grid, Fault> {
        let mut grid = merged(self.merge_cells_by_sheet_name(name).map_err(damaged)?);
        let mut reader = self.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            let unworked = cell.formula.map(|_| Content::Error(NO_VALUE.into()));
            put(&mut grid, cell.pos, content(&cell.value.into()).or(unworked))?;
        }
        drop(reader);
        let mut reader = self.worksheet_cells_reader(name).map_err(damaged)?;
        let has_percent_heading = grid.has_percent_heading();
        while has_percent_heading && let Some((row, column, style)) = reader.next_style_id().map_err(damaged)? {
            let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
            if format.is_some_and(|format| shows_percentage(&format.format_code)) {
                grid.show_as_percentage((row as usize, column as usize));
            }
        }
        Ok(grid)
    }
}

impl Book for Xlsb<Bytes<'_>> {
    fn tabs(&self) -> Vec<Tab> {
        tabs(self)
    }

    fn grid(&mut self, name: &str) -> Result<Grid, Fault> {
        let mut grid = merged(self.merge_cells_by_sheet_name(name).map_err(damaged)?);
        let mut reader = self.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            put(&mut grid, cell.get_position(), content(&cell.get_value().clone().into()))?;
        }
        Ok(grid)
    }
}

impl Book for Xls<Bytes<'_>> {
    fn tabs(&self) -> Vec<Tab> {
        tabs(self)
    }

    fn grid(&mut self, name: &str) -> Result<Grid, Fault> {
        let mut grid = merged(self.merge_cells_by_sheet_name(name).map_err(damaged)?);
        let range = self.worksheet_range(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            put(&mut grid, (top + row as u32, left + column as u32), content(data))?;
        }
        Ok(grid)
    }
}

fn tabs<'a>(book: &impl Reader<Bytes<'a>>) -> Vec<Tab> {
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    sheets.map(|sheet| Tab { name: sheet.name.clone(), is_hidden: sheet.visible != SheetVisible::Visible }).collect()
}

/// An empty grid with some merged cells.
fn merged(areas: Vec<Dimensions>) -> Grid {
    let mut grid = Grid::default();
    for Dimensions { start, end } in areas {
        grid.merge(Area { rows: start.0 as usize..end.0 as usize + 1, columns: start.1 as usize..end.1 as usize + 1 });
    }
    grid
}

fn put(grid: &mut Grid, (row, column): (u32, u32), content: Option<Content>) -> Result<(), Fault> {
    content.map_or(Ok(()), |content| grid.fill(Area::of((row as usize, column as usize), 1, 1), &content))
}

fn content(data: &Data) -> Option<Content> {
    Some(match data {
        Data::Empty => return None,
        Data::Int(number) => Content::Number(*number as f64),
        Data::Float(number) => Content::Number(*number),
        Data::DateTime(time) => moment(time),
        Data::DateTimeIso(text) => Content::moment(text),
        Data::Error(error) => Content::Error(error.to_string().into()),
        other => Content::text(&other.to_string()),
    })
}

fn moment(time: &ExcelDateTime) -> Content {
    let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
    let time_of_day = format!("{hour:02}:{minute:02}:{second:02}");
    // Days count from 1, so less is a time alone.
    if time.as_f64() < 1.0 {
        return Content::text(&time_of_day);
    }
    Content::moment(&format!("{year}-{month:02}-{day:02}T{time_of_day}"))
}

/// In quotes or after a backslash, the sign is only text.
fn shows_percentage(format: &str) -> bool {
    format.split('"').step_by(2).any(|part| part.replace("\\%", "").contains('%'))
}
