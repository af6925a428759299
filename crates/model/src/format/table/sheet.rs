//! A table before its meaning is known: its delimiter, its header, its index column and its rows.

use super::delimiter::Delimiter;
use super::rows::{Cell, Row, Rows};
use crate::format::role::{self, Role};
use crate::format::text::quoted;
use crate::format::{Columns, Fault, Layout, Remarks};
use crate::limits;

/// How far down a title, notes and empty rows may push the header.
const HEADER_LINES: usize = 20;
/// Fewer rows than this count 0, 1, 2, … by chance too easily to be taken for an index.
const INDEX_ROWS: usize = 4;

pub(super) struct Header {
    pub line: usize,
    pub text: String,
    /// A heading for each column. That of an index which the header leaves out is empty.
    pub headings: Vec<String>,
    pub is_comment: bool,
}

pub(super) struct Sheet<'a> {
    pub text: &'a str,
    /// Whether the file's name says that it is a spreadsheet's, and not a graph's.
    pub is_spreadsheet: bool,
    pub delimiter: Delimiter,
    pub header: Option<Header>,
    pub rows: Vec<Row<'a>>,
}

impl<'a> Sheet<'a> {
    /// Splits the text, and takes out titles, comments and a header of known headings.
    pub fn new(text: &'a str, extension: &str, columns: &Columns, remarks: &mut Remarks) -> Result<Self, Fault> {
        Self::with_header(text, extension, |headings| announces_edges(headings, columns), remarks)
    }

    /// Like [`Self::new`], for a table whose header `is_known` recognises.
    pub fn with_header(
        text: &'a str,
        extension: &str,
        is_known: impl Fn(&[String]) -> bool,
        remarks: &mut Remarks,
    ) -> Result<Self, Fault> {
        let filled_lines = text.lines().filter(|line| line.bytes().any(|byte| byte.is_ascii_alphanumeric())).count();
        limits::check("rows", filled_lines.saturating_sub(HEADER_LINES) as u64, limits::EDGES)?;
        let delimiter = Delimiter::detect(text, |row| row.line <= HEADER_LINES && is_known(&row.texts()));
        let rows = Rows::new(text, delimiter).collect::<Result<Vec<_>, _>>()?;
        let mut sheet =
            Self { text, is_spreadsheet: matches!(extension, "csv" | "tsv"), delimiter, header: None, rows };
        sheet.take_known_header(is_known, remarks);
        sheet.drop_comments(remarks);
        if sheet.header.is_none() {
            sheet.drop_titles(remarks);
        }
        Ok(sheet)
    }

    fn take_known_header(&mut self, is_known: impl Fn(&[String]) -> bool, remarks: &mut Remarks) {
        let is_header = |row: &Row| row.line <= HEADER_LINES && !row.is_comment() && is_known(&row.texts());
        if let Some(position) = self.rows.iter().take(HEADER_LINES).position(is_header) {
            if self.rows.drain(..position).any(|row| !row.is_comment()) {
                remarks.note(format!("the header is on line {}; what is above it is skipped", self.rows[0].line));
            }
            return self.take_header();
        }
        // NumPy writes its header as a comment, right above the data.
        let comments = self.rows.iter().take_while(|row| row.is_comment()).count();
        let (Some(last), Some(data)) = (self.rows[..comments].last(), self.rows.get(comments)) else { return };
        let bare =
            Rows::new(last.text.trim_start_matches(['#', '%']).trim_start(), self.delimiter).find_map(Result::ok);
        let headings = bare.map(|row| row.texts()).unwrap_or_default();
        if headings.len() == data.cells.len() && is_known(&headings) {
            self.header = Some(Header { line: last.line, text: last.text.into(), headings, is_comment: true });
        }
    }

    /// Makes the first row the header, and drops its repetitions.
    pub fn take_header(&mut self) {
        if self.rows.is_empty() {
            return;
        }
        let first = self.rows.remove(0);
        let mut headings = first.texts();
        let is_numbers = first.cells.iter().all(|cell| cell.is_integer());
        self.rows.retain(|row| {
            is_numbers || !row.cells.iter().map(|cell| cell.text()).eq(headings.iter().map(String::as_str))
        });
        // A header that ends in delimiters has columns with no heading there.
        headings.resize(self.width().clamp(headings.len(), first.width), String::new());
        let lacks_index_heading = self.rows.iter().all(|row| row.cells.len() == headings.len() + 1)
            && !self.rows.is_empty()
            && self.has_distinct(0)
            && (self.counts_rows(0) || self.rows[0].cell(0).is_quoted() || self.delimiter.is_blank());
        if lacks_index_heading {
            headings.insert(0, String::new());
        }
        self.header = Some(Header { line: first.line, text: first.text.into(), headings, is_comment: false });
    }

    /// A row that starts with `#` is a comment, unless the names themselves start so.
    fn drop_comments(&mut self, remarks: &mut Remarks) {
        let is_under_header = self.header.as_ref().is_some_and(|header| !header.is_comment);
        let width = self.header.as_ref().map_or(0, |header| header.headings.len());
        let is_whole_row = |row: &&Row| row.is_comment() && row.cells.len() == width;
        if is_under_header && 2 * self.rows.iter().filter(is_whole_row).count() >= self.rows.len() {
            return;
        }
        let preamble = if is_under_header { 0 } else { self.rows.iter().take_while(|row| row.is_comment()).count() };
        let mut skipped = self.rows[preamble..].iter().filter(|row| row.is_comment());
        if let Some(first) = skipped.next() {
            let more = match skipped.count() {
                0 => String::new(),
                count => format!(", like {count} more"),
            };
            let (line, text) = (first.line, quoted(first.text));
            remarks.note(format!(
                "line {line}, {text}, is skipped as a comment{more} (a name that starts so needs quotes)"
            ));
        }
        self.rows.retain(|row| !row.is_comment());
    }

    fn drop_titles(&mut self, remarks: &mut Remarks) {
        let titles = self.rows.iter().take(HEADER_LINES).take_while(|row| row.cells.len() == 1).count();
        if titles < self.rows.len() {
            self.rows.drain(..titles).for_each(|row| {
                remarks.note(format!("line {}, {}, is skipped as a title", row.line, quoted(row.text)))
            });
        }
    }

    /// Decides whether the first row is a header, if its headings have not told.
    pub fn settle_header(&mut self, layout: Layout, given: Option<bool>, remarks: &mut Remarks) -> Result<(), Fault> {
        match (given, &self.header) {
            (Some(false), Some(header)) if !header.is_comment => {
                let cause = format!("{} is a header, though --header no is given", quoted(&header.text));
                return Err(Fault::Line(header.line, cause));
            }
            (Some(false), _) | (_, Some(_)) => {}
            (Some(true), None) => self.take_header(),
            (None, None) if self.starts_with_words_over_numbers() => self.take_header(),
            (None, None) => self.settle_column_numbers(layout, remarks),
        }
        Ok(())
    }

    /// Whether the first row has a word in a column that otherwise holds numbers.
    pub fn starts_with_words_over_numbers(&self) -> bool {
        let Some((first, rest)) = self.rows.split_first().filter(|(_, rest)| !rest.is_empty()) else { return false };
        let is_word = |cell: Cell| cell.number().is_none() && !cell.is_missing() && !cell.is_empty();
        let holds_numbers = |column| {
            rest.iter().all(|row| !is_word(row.cell(column))) && rest.iter().any(|row| !row.cell(column).is_empty())
        };
        let has_empty_corner = first.cell(0).is_empty() && rest.iter().all(|row| !row.cell(0).is_empty());
        // R leaves out the heading of the row names, so its headings stand one column early.
        let shift = usize::from(rest.iter().all(|row| row.cells.len() == first.cells.len() + 1));
        has_empty_corner
            || (0..first.cells.len()).any(|column| is_word(first.cell(column)) && holds_numbers(column + shift))
    }

    /// pandas heads unnamed columns 0, 1, 2, …, which may also be a row of data.
    fn settle_column_numbers(&mut self, layout: Layout, remarks: &mut Remarks) {
        let Some((first, rest)) = self.rows.split_first().filter(|(_, rest)| !rest.is_empty()) else { return };
        if !first.texts().into_iter().eq((0..first.cells.len()).map(|column| column.to_string())) {
            return;
        }
        let stands_out = |column| rest.iter().all(|row| !row.cell(column).is_integer());
        let has_node_zero = rest.iter().any(|row| row.cell(0).id() == Some(0) || row.cell(1).id() == Some(0));
        let is_header = match layout {
            Layout::Edges => self.is_spreadsheet && ((0..first.cells.len()).any(stands_out) || !has_node_zero),
            Layout::Matrix => first.cells.len() > 2,
        };
        let place = format!("line {}, {},", first.line, quoted(first.text));
        if is_header {
            remarks
                .note(format!("{place} is taken for a header of pandas column numbers (--header no reads it as data)"));
            self.take_header();
        } else if self.is_spreadsheet {
            remarks
                .note(format!("{place} is read as data, but could be pandas column numbers (--header yes skips it)"));
        }
    }

    pub fn headings(&self) -> &[String] {
        self.header.as_ref().map_or(&[], |header| &header.headings)
    }

    /// Whether it has no header, or one only in a comment.
    pub fn is_plain_list(&self) -> bool {
        self.header.as_ref().is_none_or(|header| header.is_comment)
    }

    /// Whether some heading is more than a number.
    pub fn has_named_columns(&self) -> bool {
        self.headings().iter().any(|heading| !heading.is_empty() && heading.parse::<usize>().is_err())
    }

    /// The cells of the widest row, the header included.
    pub fn width(&self) -> usize {
        self.rows.iter().map(|row| row.cells.len()).fold(self.headings().len(), usize::max)
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = Cell<'a>> + Clone {
        self.rows.iter().map(move |row| row.cell(column))
    }

    /// Whether a column holds a number, and nothing else but gaps.
    pub fn holds_numbers(&self, column: usize) -> bool {
        let mut filled = self.column(column).filter(|cell| !cell.is_empty() && !cell.is_missing()).peekable();
        filled.peek().is_some() && filled.all(|cell| cell.number().is_some())
    }

    pub fn has_distinct(&self, column: usize) -> bool {
        let mut seen = std::collections::HashSet::new();
        self.column(column).all(|cell| seen.insert(cell.text()))
    }

    /// Whether a column counts the rows, from 0 or from 1.
    pub fn counts_rows(&self, column: usize) -> bool {
        [0, 1].into_iter().any(|first| self.counts_rows_from(column, first))
    }

    fn counts_rows_from(&self, column: usize, first: u64) -> bool {
        self.column(column).zip(first..).all(|(cell, number)| cell.id() == Some(number))
    }

    /// Whether the first column is an index by its heading, or else because it counts from 0.
    pub fn has_index(&self) -> bool {
        match self.headings().first() {
            Some(heading) => role::is_index(heading),
            None => self.rows.len() >= INDEX_ROWS && self.counts_rows_from(0, 0),
        }
    }

    /// The column that a user means by a heading, or by a number from 1.
    pub fn find(&self, wanted: &str) -> Option<usize> {
        let by_number = wanted.parse::<usize>().ok().filter(|number| (1..=self.width()).contains(number));
        let by_heading = || self.headings().iter().position(|heading| heading == wanted);
        let loosely = || self.headings().iter().position(|heading| role::same_heading(heading, wanted));
        by_number.map(|number| number - 1).or_else(by_heading).or_else(loosely)
    }

    /// The one column among `candidates` for a role, if there is any.
    pub fn only(&self, role: Role, candidates: &[usize]) -> Result<Option<usize>, Fault> {
        if let [first, second, ..] = *candidates {
            let (first, second, role) = (self.label(first), self.label(second), role.name());
            return Err(
                self.fault(format!("both {first} and {second} could be the {role}; choose with --columns {role}=…"))
            );
        }
        Ok(candidates.first().copied())
    }

    /// A column by its heading, or else by its number.
    pub fn label(&self, column: usize) -> String {
        match self.headings().get(column).filter(|heading| !heading.is_empty() && heading.parse::<usize>().is_err()) {
            Some(heading) => format!("column {}", quoted(heading)),
            None => format!("column {}", column + 1),
        }
    }

    /// The number of the first line, and that line in quotes.
    pub fn first_line(&self) -> (usize, String) {
        let header = self.header.as_ref().map(|header| (header.line, quoted(&header.text)));
        header.or(self.rows.first().map(|row| (row.line, quoted(row.text)))).unwrap_or((1, quoted("")))
    }

    /// A fault of the table's shape, which is blamed on its first line.
    pub fn fault(&self, cause: String) -> Fault {
        Fault::Line(self.first_line().0, cause)
    }

    /// Refuses the sums that a spreadsheet or pandas puts under a table with names in this column.
    pub fn expect_no_total_row(&self, names: usize) -> Result<(), Fault> {
        let Some((last, others)) = self.rows.split_last() else { return Ok(()) };
        let is_named_so =
            ["total", "totals", "grand total", "sum", "all"].contains(&&*last.cell(names).text().to_lowercase());
        let is_largest = |column| {
            let value = |row: &Row| row.cell(column).number().unwrap_or(0.0);
            others.iter().all(|row| value(row) <= value(last))
        };
        if is_named_so && (0..self.width()).filter(|&column| column != names).all(is_largest) {
            return Err(Fault::Line(
                last.line,
                format!("{} looks like a row of totals; remove it, or rename it", quoted(last.text)),
            ));
        }
        Ok(())
    }

    pub fn expect_rows(&self) -> Result<(), Fault> {
        match (&self.header, self.rows.is_empty()) {
            (_, false) => Ok(()),
            (Some(header), true) => {
                Err(self.fault(format!("the table has the header {} and no rows", quoted(&header.text))))
            }
            (None, true) => Err(Fault::Content("the file has only comments".into())),
        }
    }

    /// Refuses a row with more cells than the header has headings.
    pub fn expect_no_extra_cells(&self) -> Result<(), Fault> {
        let Some(header) = &self.header else { return Ok(()) };
        match self.rows.iter().find(|row| row.cells.len() > header.headings.len()) {
            Some(row) => {
                let cause = format!(
                    "has more cells than the header: {}; quote a cell that holds the delimiter",
                    quoted(row.text)
                );
                Err(Fault::Line(row.line, cause))
            }
            None => Ok(()),
        }
    }

    /// The delimiter and the header, in words.
    pub fn shape(&self) -> String {
        let header =
            self.header.as_ref().map_or("no header".into(), |header| format!("header on line {}", header.line));
        format!("{} rows split at {}, {header}", self.rows.len(), self.delimiter)
    }
}

/// Whether headings name a type and an ad, or all the columns that the user has asked for.
fn announces_edges(headings: &[String], columns: &Columns) -> bool {
    let has = |wanted: &str| headings.iter().any(|heading| role::same_heading(heading, wanted));
    let is_asked =
        |role| columns.get(role).is_some_and(|wanted| columns.headings().any(|own| own == wanted) && has(wanted));
    role::end_columns(headings).is_some() || (headings.len() > 1 && (is_asked(Role::Type) || is_asked(Role::Ad)))
}
