//! CSV and TSV files with a header: named types and ads, and optional weights.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::graph::{Graph, Symmetry};
use super::text::{could_group_thousands, quoted, weight};
use super::{Fault, ReadOptions};
use crate::limits;

const TYPE_HEADERS: &[&str] = &["type", "types", "impression", "impressiontype", "source", "from", "row", "left"];
const AD_HEADERS: &[&str] = &["ad", "ads", "advertiser", "target", "to", "column", "col", "right"];
const WEIGHT_HEADERS: &[&str] = &["weight", "weights", "value", "reward", "bid"];
const DELIMITERS: [u8; 5] = *b",;\t| ";
/// How far down a title, notes and empty rows may push the header.
const HEADER_LINES: usize = 20;

struct Header {
    /// The number of lines above it.
    above: usize,
    delimiter: u8,
    cells: Vec<String>,
}

impl Header {
    fn find(text: &str) -> Option<Self> {
        let lines = text.lines().take(HEADER_LINES).enumerate();
        lines.flat_map(|(above, line)| DELIMITERS.map(|delimiter| (above, line, delimiter))).find_map(
            |(above, line, delimiter)| {
                let record = reader(line, delimiter).into_records().next()?.ok()?;
                let header = Self { above, delimiter, cells: record.iter().map(|cell| clean(cell).into()).collect() };
                let is_prose = delimiter == b' ' && (header.cells.len() > 3 || line.starts_with(['#', '%']));
                let has = |names| header.columns(names).next().is_some();
                (!is_prose && has(TYPE_HEADERS) && has(AD_HEADERS)).then_some(header)
            },
        )
    }

    fn columns(&self, names: &[&str]) -> impl Iterator<Item = usize> {
        let key = |cell: &String| cell.chars().filter(|c| c.is_alphanumeric()).collect::<String>().to_lowercase();
        self.cells
            .iter()
            .enumerate()
            .filter(move |(_, cell)| names.contains(&key(cell).as_str()))
            .map(|(index, _)| index)
    }

    fn column(&self, names: &[&str]) -> Result<Option<usize>, Fault> {
        match self.columns(names).collect::<Vec<_>>()[..] {
            [first, second, ..] => {
                let (first, second) = (quoted(&self.cells[first]), quoted(&self.cells[second]));
                Err(Fault::Line(
                    self.above + 1,
                    format!("both {first} and {second} could be the {}; rename one", names[0]),
                ))
            }
            ref found => Ok(found.first().copied()),
        }
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

fn clean(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}

pub(super) fn has_header(text: &str) -> bool {
    Header::find(text)
        .is_some_and(|header| !text.lines().nth(header.above).is_some_and(|line| line.starts_with(['#', '%'])))
}

/// Names in the order of their first appearance.
#[derive(Default)]
struct Names {
    list: Vec<String>,
    positions: HashMap<String, usize>,
}

impl Names {
    fn position(&mut self, name: &str) -> usize {
        // An accent may be stored with its letter or after it, and is the same accent.
        *self.positions.entry(name.nfc().collect()).or_insert_with_key(|name| {
            self.list.push(name.clone());
            self.list.len() - 1
        })
    }

    /// A note on the first two names that may be one name typed twice.
    fn look_alikes(&self) -> Option<String> {
        let mut seen = HashMap::new();
        self.list.iter().find_map(|name| {
            let key: String = name.nfkc().flat_map(char::to_lowercase).filter(|c| !c.is_whitespace()).collect();
            let other = seen.insert(key.trim_end_matches(['.', ',']).to_owned(), name)?;
            Some(format!("{} and {} look alike, but are kept apart", quoted(other), quoted(name)))
        })
    }
}

pub(super) fn parse(text: &str, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Graph, Fault> {
    let no_header = || {
        Fault::Line(1, "expected numeric ids, or a header with the columns `type`, `ad` and optionally `weight`".into())
    };
    let header = Header::find(text).ok_or_else(no_header)?;
    let (type_column, ad_column) =
        header.column(TYPE_HEADERS)?.zip(header.column(AD_HEADERS)?).ok_or_else(no_header)?;
    let weight_column = header.column(WEIGHT_HEADERS)?;
    for (index, cell) in header.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
        if index == type_column || index == ad_column || Some(index) == weight_column {
            continue;
        }
        if weight_column.is_none() && !options.unweighted {
            let cause =
                format!("column {} is unknown: name it `weight`, or pass --unweighted to ignore it", quoted(cell));
            return Err(Fault::Line(header.above + 1, cause));
        }
        notes.push(format!("column {} ignored", quoted(cell)));
    }
    if header.above > 0 {
        notes.push(format!("the header is on line {}; what is above it is skipped", header.above + 1));
    }
    let body = text.splitn(header.above + 2, '\n').nth(header.above + 1).unwrap_or_default();
    let (mut types, mut ads) = (Names::default(), Names::default());
    let (mut entries, mut weights) = (Vec::new(), Vec::new());
    let mut last_line = header.above + 1;
    for record in reader(body, header.delimiter).into_records() {
        let record = record.map_err(|error| Fault::Content(error.to_string()))?;
        // A record's position is that of the empty lines before it.
        let start = record.position().map_or((0, 0), |position| (position.line() as usize, position.byte() as usize));
        let line = header.above + 1 + start.0 + body.bytes().skip(start.1).take_while(|&byte| byte == b'\n').count();
        last_line = line;
        let cells: Vec<&str> = record.iter().map(clean).collect();
        let repeats_header = cells.iter().eq(&header.cells);
        if repeats_header || cells.iter().all(|cell| cell.is_empty()) {
            continue;
        }
        if cells
            .iter()
            .skip(header.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1))
            .any(|cell| !cell.is_empty())
        {
            return Err(Fault::Line(
                line,
                "has more cells than the header; quote a cell that holds the delimiter".into(),
            ));
        }
        let cell = |column: usize| {
            let empty = || Fault::Line(line, format!("the cell under {} is empty", quoted(&header.cells[column])));
            cells.get(column).copied().filter(|cell| !cell.is_empty()).ok_or_else(empty)
        };
        entries.push((types.position(cell(type_column)?), ads.position(cell(ad_column)?), 1.0));
        limits::check("edges", entries.len() as u64, limits::EDGES)?;
        if let Some(column) = weight_column.filter(|_| !options.unweighted) {
            weights.push((line, cell(column)?.to_owned()));
        }
    }
    if types.list.iter().chain(&ads.list).any(|name| name.contains('\n')) && body.matches('"').count() % 2 == 1 {
        return Err(Fault::Line(last_line, "a quote is opened and never closed".into()));
    }
    notes.extend(types.look_alikes().into_iter().chain(ads.look_alikes()));
    let mark = decimal_mark(&weights, header.delimiter)?;
    for (entry, (line, cell)) in entries.iter_mut().zip(&weights) {
        entry.2 = weight(*line, &cell.replace(mark, "."))?;
    }
    Ok(Graph { types: types.list, ads: ads.list, entries, symmetry: Symmetry::General })
}

/// The one decimal mark that the weights use. A cell like `1,234` proves neither.
fn decimal_mark(weights: &[(usize, String)], delimiter: u8) -> Result<char, Fault> {
    let proves = |mark: char| {
        weights.iter().any(|(_, cell)| {
            cell.contains(mark) && !could_group_thousands(cell, mark) && cell.matches([',', '.']).count() == 1
        })
    };
    let (mark, other) = if proves(',') || (delimiter == b';' && !proves('.')) { (',', '.') } else { ('.', ',') };
    match weights.iter().find(|(_, cell)| cell.contains(other)) {
        Some((line, cell)) => Err(Fault::Line(
            *line,
            format!(
                "{} is ambiguous: write every weight with `{mark}` as the decimal mark and no grouping",
                quoted(cell)
            ),
        )),
        None => Ok(mark),
    }
}
