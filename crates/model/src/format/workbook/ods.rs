//! OpenDocument spreadsheets. calamine lays those out up to their farthest cell, and drops their merged cells.

use std::collections::HashSet;
use std::io::{BufReader, Read};

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::grid::{Area, Content, Grid, NO_VALUE};
use super::{Book, Tab, damaged};
use crate::format::Fault;
use crate::limits;

/// The member of the archive that has the cells.
pub(super) const CONTENT: &str = "content.xml";
/// A run of blanks is cut to this many.
const MOST_BLANKS: usize = 100;

#[derive(Default)]
pub(super) struct Document {
    sheets: Vec<(Tab, Grid)>,
    /// The cells of all sheets but the last.
    earlier_cells: u64,
    /// The style that is being defined, and those that hide a sheet.
    style: String,
    hiding_styles: HashSet<String>,
    /// The rows that the present one stands for, and its next column.
    row: usize,
    repeats: usize,
    column: usize,
    cell: Option<OpenCell>,
    /// How many comments and paragraphs are open.
    comments: usize,
    paragraphs: usize,
}

/// A cell whose text is still to come.
struct OpenCell {
    area: Area,
    /// What its attributes say that it holds.
    value: Option<Content>,
    is_formula: bool,
    is_error: bool,
    paragraphs: Vec<String>,
}

pub(super) fn read(content: impl Read) -> Result<Document, Fault> {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(content)), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    let mut document = Document::default();
    loop {
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(element) => document.open(&element),
            Event::End(element) => document.close(element.local_name().as_ref())?,
            Event::Text(text) => document.write(&text.xml10_content()),
            Event::GeneralRef(entity) => match entity.resolve_char_ref().map_err(damaged)? {
                Some(letter) => document.write(letter.encode_utf8(&mut [0; 4])),
                None => document.write(resolve_predefined_entity(&entity.xml10_content()).unwrap_or_default()),
            },
            Event::Eof => return Ok(document),
            _ => {}
        }
        buffer.clear();
    }
}

impl Book for Document {
    fn tabs(&self) -> Vec<Tab> {
        self.sheets.iter().map(|(tab, _)| tab.clone()).collect()
    }

    fn grid(&mut self, name: &str) -> Result<Grid, Fault> {
        let sheet = self.sheets.iter_mut().find(|(tab, _)| tab.name == name);
        Ok(sheet.map(|(_, grid)| std::mem::take(grid)).unwrap_or_default())
    }
}

impl Document {
    fn open(&mut self, element: &BytesStart) {
        let text = |key| attribute(element, key).unwrap_or_default();
        match element.local_name().as_ref() {
            "style" => self.style = text("style:name"),
            "table-properties" if text("table:display") == "false" => {
                self.hiding_styles.insert(self.style.clone());
            }
            "table" => {
                let tab =
                    Tab { name: text("table:name"), is_hidden: self.hiding_styles.contains(&text("table:style-name")) };
                self.earlier_cells += self.sheets.last().map_or(0, |(_, grid)| grid.count());
                self.sheets.push((tab, Grid::default()));
                self.row = 0;
            }
            "table-row" => (self.repeats, self.column) = (count(element, "table:number-rows-repeated"), 0),
            "table-cell" | "covered-table-cell" => self.open_cell(element),
            "annotation" => self.comments += 1,
            "p" if self.comments == 0 => {
                self.paragraphs += 1;
                self.cell.iter_mut().for_each(|cell| cell.paragraphs.push(String::new()));
            }
            "s" => self.write(&" ".repeat(count(element, "text:c").min(MOST_BLANKS))),
            _ => {}
        }
    }

    fn open_cell(&mut self, element: &BytesStart) {
        let place = (self.row, self.column);
        let area = Area::of(place, self.repeats, count(element, "table:number-columns-repeated"));
        let span = (count(element, "table:number-rows-spanned"), count(element, "table:number-columns-spanned"));
        if let Some((_, grid)) = self.sheets.last_mut().filter(|_| span != (1, 1)) {
            grid.merge(Area::of(place, span.0, span.1));
        }
        self.column = area.columns.end;
        self.cell = Some(OpenCell {
            area,
            value: value(element),
            is_formula: attribute(element, "table:formula").is_some(),
            is_error: attribute(element, "calcext:value-type").is_some_and(|kind| kind == "error"),
            paragraphs: Vec::new(),
        });
    }

    fn write(&mut self, text: &str) {
        let cell = self.cell.as_mut().filter(|_| self.comments == 0 && self.paragraphs > 0);
        cell.and_then(|cell| cell.paragraphs.last_mut()).into_iter().for_each(|paragraph| paragraph.push_str(text));
    }

    fn close(&mut self, name: &str) -> Result<(), Fault> {
        match name {
            "table-row" => self.row = self.row.saturating_add(self.repeats),
            "table-cell" | "covered-table-cell" => return self.close_cell(),
            "annotation" => self.comments = self.comments.saturating_sub(1),
            "p" if self.comments == 0 => self.paragraphs = self.paragraphs.saturating_sub(1),
            _ => {}
        }
        Ok(())
    }

    fn close_cell(&mut self) -> Result<(), Fault> {
        let (Some(cell), Some((_, grid))) = (self.cell.take(), self.sheets.last_mut()) else { return Ok(()) };
        let text = cell.paragraphs.join("\n");
        let content = match cell.value {
            _ if cell.is_error => Content::Error(text.into()),
            Some(value) => value,
            None if !text.is_empty() => Content::text(&text),
            None if cell.is_formula && cell.paragraphs.is_empty() => Content::Error(NO_VALUE.into()),
            None => return Ok(()),
        };
        limits::check("cells in the workbook", self.earlier_cells + grid.count(), limits::TABLE_CELLS)?;
        grid.fill(cell.area, &content)
    }
}

/// `None` for text, and for a time, which is taken as it is shown.
fn value(cell: &BytesStart) -> Option<Content> {
    let number = || attribute(cell, "office:value")?.parse().ok();
    match &*attribute(cell, "office:value-type")? {
        "float" | "currency" => number().map(Content::Number),
        "percentage" => number().map(Content::Share),
        "date" => attribute(cell, "office:date-value").as_deref().map(Content::moment),
        "boolean" => attribute(cell, "office:boolean-value").as_deref().map(Content::text),
        _ => attribute(cell, "office:string-value").as_deref().map(Content::text),
    }
}

fn attribute(element: &BytesStart, key: &str) -> Option<String> {
    Some(element.try_get_attribute(key).ok()??.normalized_value(XmlVersion::Implicit1_0).ok()?.into())
}

/// 1 if it is not given.
fn count(element: &BytesStart, key: &str) -> usize {
    attribute(element, key).and_then(|text| text.parse().ok()).unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Remarks;

    #[test]
    fn a_sheet_is_read_as_it_looks() {
        let content = r#"<d><style:style style:name="h"><style:table-properties table:display="false"/></style:style>
            <table:table table:name="old" table:style-name="h"/>
            <table:table table:name="S"><table:table-row>
                <table:table-cell table:number-rows-spanned="2"><office:annotation><text:p>note</text:p></office:annotation>
                    <text:p>a<text:s/>&amp;<text:span> b</text:span></text:p></table:table-cell>
                <table:table-cell office:value-type="float" office:value="2" table:number-columns-repeated="2"/>
            </table:table-row><table:table-row><table:covered-table-cell/>
                <table:table-cell office:value-type="date" office:date-value="2026-08-07T00:00:00"/>
                <table:table-cell table:formula="of:=1+1"/>
            </table:table-row><table:table-row table:number-rows-repeated="1000000">
                <table:table-cell table:number-columns-repeated="1000"/></table:table-row></table:table></d>"#;
        let mut document = read(content.as_bytes()).unwrap();
        assert_eq!(document.tabs().iter().map(|tab| tab.is_hidden).collect::<Vec<_>>(), [true, false]);
        let cells = document.grid("S").unwrap().into_cells("S", &mut Remarks::default()).unwrap();
        assert_eq!(cells.text, format!("a & b,2,2,a & b,2026-08-07,{NO_VALUE},"));
    }
}
