//! Which columns of a matrix name its rows, and which hold its entries.

use super::super::cell::Cell;
use super::super::sheet::Sheet;
use crate::format::review::look_like_ids;
use crate::format::role::{self, Role};
use crate::format::{Fault, ReadOptions, Remarks};

/// What people write in a matrix of yes and no, in any case.
const TICKS: [(&str, bool); 7] =
    [("x", true), ("yes", true), ("y", true), ("✓", true), ("✔", true), ("no", false), ("n", false)];
/// Under an unknown header, this many columns of entries make a matrix even after a second column of words.
const PLAINLY_WIDE: usize = 3;
/// Fewer rows than this count 1, 2, 3, … by chance too easily to be taken for ids.
const COUNTING_ROWS: usize = 4;

pub(in crate::format::table) struct Frame {
    pub labels: Option<usize>,
    pub entries: Vec<usize>,
    /// Columns of words among the entries.
    unused: Vec<usize>,
}

pub(super) fn tick(cell: Cell) -> Option<bool> {
    let text = cell.text();
    TICKS.iter().find(|(word, _)| word.eq_ignore_ascii_case(&text)).map(|&(_, is_edge)| is_edge)
}

impl Frame {
    pub(super) fn find(sheet: &Sheet, options: &ReadOptions, remarks: &mut Remarks) -> Result<Self, Fault> {
        let mut columns = sheet.columns();
        let labels = match (options.columns.get(Role::Type), options.labels) {
            (Some(wanted), _) if sheet.find(wanted).is_some() => {
                remarks.found.insert(wanted.into());
                sheet.find(wanted)
            }
            (_, Some(given)) => columns.first().copied().filter(|_| given),
            _ => labels(sheet, &columns, remarks),
        };
        let is_index =
            |column: usize| labels.is_some_and(|labels| column < labels) && role::is_index(sheet.heading(column));
        columns.retain(|&column| Some(column) != labels && !is_index(column));
        let is_described = |&column: &usize| sheet.header.is_some() && holds_words(sheet, column);
        let (unused, entries): (Vec<usize>, Vec<usize>) = columns.into_iter().partition(is_described);
        if entries.is_empty() {
            return Err(sheet.fault("the matrix has no column of numbers".into()));
        }
        sheet.note_unused(unused.iter().copied(), remarks);
        Ok(Self { labels, entries, unused })
    }

    /// Whether a table whose first row is a header has the frame of a labelled matrix.
    pub fn fits(sheet: &Sheet, options: &ReadOptions) -> bool {
        let mut headed = Sheet { header: None, rows: sheet.rows.clone(), ..*sheet };
        headed.take_header(&mut Remarks::default());
        headed.clear_columns(&options.ignore, &mut Remarks::default());
        let Ok(Self { labels: Some(labels), entries, unused }) = Self::find(&headed, options, &mut Remarks::default())
        else {
            return false;
        };
        let is_for_edges =
            |&column: &usize| [Role::Ad, Role::Weight].iter().any(|role| role.is_headed(headed.heading(column)));
        let could_be_ads = |column: usize| {
            unused.first().is_some_and(|&words| words < column) || role::suggests_ids(headed.heading(column))
        };
        let is_announced = role::names_nodes(headed.heading(labels)) || role::is_index(headed.heading(labels));
        let fewest = if could_be_ads(entries[0]) || !is_announced { PLAINLY_WIDE } else { 2 };
        entries.len() >= fewest && headed.has_distinct(labels) && !entries.iter().chain(&unused).any(is_for_edges)
    }
}

/// Whether most of what a column holds can be no entry. A few such cells are mistakes.
fn holds_words(sheet: &Sheet, column: usize) -> bool {
    let filled = || sheet.column(column).filter(|cell| !cell.is_gap());
    2 * filled().filter(|&cell| cell.is_word() && !cell.is_error() && tick(cell).is_none()).count() > filled().count()
}

/// The first column, or the one after an index, if it names the rows.
fn labels(sheet: &Sheet, columns: &[usize], remarks: &mut Remarks) -> Option<usize> {
    let is_headed = |column: usize| {
        let heading = sheet.heading(column);
        role::is_index(heading)
            || Role::Type.is_headed(heading)
            || (role::names_nodes(heading) && sheet.has_distinct(column))
    };
    let is_index = |column: usize| {
        sheet.header.is_some()
            && role::is_index(sheet.heading(column))
            && sheet.column(column).all(|cell| cell.id().is_some())
    };
    let indices = columns.iter().take_while(|&&column| is_index(column)).count();
    let last_index = columns[..indices].last().copied();
    let Some((&first, rest)) = columns[indices..].split_first() else { return last_index };
    let has_words = if indices > 0 { holds_words(sheet, first) } else { sheet.column(first).any(Cell::is_word) };
    if has_words || (sheet.header.is_some() && is_headed(first)) {
        return Some(first);
    }
    if !holds_ids(sheet, first, rest) {
        return last_index;
    }
    let way_out = if indices > 0 { "--labels yes" } else { "--labels no" };
    remarks.note(format!("{} holds ids, and names the rows ({way_out} reads it as weights)", sheet.label(first)));
    Some(first)
}

/// Whether a column under a heading of its own has distinct whole numbers that are no weights.
fn holds_ids(sheet: &Sheet, column: usize, others: &[usize]) -> bool {
    let heading = sheet.heading(column);
    let ids = || sheet.column(column).filter_map(Cell::id);
    let is_unlike_the_rest = |is_so: &dyn Fn(usize) -> bool| is_so(column) && !others.iter().any(|&other| is_so(other));
    let counts_rows = |column| sheet.rows.len() >= COUNTING_ROWS && sheet.counts_rows(column);
    let largest = others.iter().flat_map(|&other| sheet.column(other)).filter_map(Cell::number).fold(0.0, f64::max);
    let is_attribute = [Role::Count, Role::Probability, Role::Capacity].iter().any(|role| role.is_hinted(heading));
    heading.chars().any(|letter| !letter.is_ascii_digit())
        && !others.is_empty()
        && ids().count() == sheet.rows.len()
        && sheet.has_distinct(column)
        && (is_unlike_the_rest(&|column| role::suggests_ids(sheet.heading(column)))
            || (!is_attribute
                && (is_unlike_the_rest(&counts_rows) || look_like_ids(ids().map(|id| id as f64), largest))))
}
