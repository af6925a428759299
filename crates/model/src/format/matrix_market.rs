//! Matrix Market files, coordinate and array, including those whose size is only in a comment.

use super::graph::{Graph, Symmetry, numbered};
use super::preamble::{DeclaredSize, Preamble};
use super::text::{data_lines, entry, is_comment, numbered_lines, quoted, whole_number};
use super::{Fault, Remarks};

struct Banner {
    is_array: bool,
    is_pattern: bool,
    symmetry: Symmetry,
}

fn banner_line(text: &str) -> Option<(usize, &str)> {
    let is_banner = |line: &str| {
        line.trim_start_matches(['%', ' ']).get(..12).is_some_and(|word| word.eq_ignore_ascii_case("matrixmarket"))
    };
    numbered_lines(text)
        .take_while(|(_, line)| !line.starts_with(|c: char| c.is_ascii_digit()))
        .find(|(_, line)| is_comment(line) && is_banner(line))
}

pub(super) fn has_banner(text: &str) -> bool {
    banner_line(text).is_some()
}

fn parse_banner(line: usize, banner: &str) -> Result<Banner, Fault> {
    let banner = banner.trim_start_matches('%').to_lowercase();
    let unsupported = |word: &str, known: &str| {
        Fault::Line(line, format!("{} is not supported here; expected {known}", quoted(word)))
    };
    let [_, "matrix", layout, field, symmetry] = banner.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err(Fault::Line(line, "expected a banner like `%%MatrixMarket matrix coordinate real general`".into()));
    };
    let is_array = match layout {
        "coordinate" => false,
        "array" => true,
        other => return Err(unsupported(other, "coordinate or array")),
    };
    let is_pattern = match field {
        "pattern" if !is_array => true,
        "real" | "double" | "integer" | "unsigned-integer" => false,
        other => return Err(unsupported(other, "real, integer, or pattern with coordinates")),
    };
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "symmetric" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        other => return Err(unsupported(other, "general, symmetric or skew-symmetric")),
    };
    Ok(Banner { is_array, is_pattern, symmetry })
}

pub(super) fn parse(text: &str, unweighted: bool, remarks: &mut Remarks) -> Result<Graph, Fault> {
    let (banner_at, banner) = banner_line(text).unwrap_or_default();
    let banner = parse_banner(banner_at, banner)?;
    let mut lines = data_lines(text).filter(|&(line, _)| line > banner_at);
    let size = match Preamble::read(text).size {
        Some(size) if !banner.is_array && lacks_size_line(&size, lines.clone()) => {
            remarks.note(format!("no size line, so the size is taken from the comment on line {}", size.line));
            size
        }
        _ => {
            parse_size(lines.next().ok_or(Fault::Line(banner_at, "no size line follows the banner".into()))?, &banner)?
        }
    };
    size.check()?;
    if banner.symmetry != Symmetry::General && size.rows != size.columns {
        return Err(Fault::Line(
            size.line,
            format!("a symmetric matrix must be square, not {} × {}", size.rows, size.columns),
        ));
    }
    let entries = if banner.is_array {
        array_entries(lines, &size, &banner, unweighted)?
    } else {
        coordinate_entries(lines, &size, &banner, unweighted)?
    };
    remarks.reading(format!("Matrix Market: {} rows, which are the types, and {} columns", size.rows, size.columns));
    Ok(Graph { symmetry: banner.symmetry, ..Graph::new(numbered(1, size.rows), numbered(1, size.columns), entries) })
}

/// Whether the comment accounts for every data line, and the first of them is no size line that
/// accounts for the others.
fn lacks_size_line<'a>(comment: &DeclaredSize, mut lines: impl Iterator<Item = (usize, &'a str)> + Clone) -> bool {
    let Some((_, first)) = lines.next() else { return comment.entries == 0 };
    let others = lines.clone().count() as u64;
    let ids =
        |text: &str| -> Vec<Option<u64>> { text.split_whitespace().take(4).map(|field| field.parse().ok()).collect() };
    let is_size_line = match ids(first)[..] {
        [Some(rows), Some(columns), Some(entries)] => {
            let is_inside =
                |(_, text)| matches!(ids(text)[..], [Some(row), Some(column), ..] if row <= rows && column <= columns);
            let restates =
                (rows, columns) == (comment.rows, comment.columns) && [others, comment.entries].contains(&entries);
            restates || (entries == others && lines.all(is_inside))
        }
        _ => false,
    };
    comment.entries == others + 1 && !is_size_line
}

fn parse_size((line, text): (usize, &str), banner: &Banner) -> Result<DeclaredSize, Fault> {
    let numbers =
        text.split_whitespace().take(4).map(|field| whole_number(line, field)).collect::<Result<Vec<_>, _>>()?;
    match (banner.is_array, &numbers[..]) {
        (false, &[rows, columns, entries]) => Ok(DeclaredSize { line, rows, columns, entries }),
        (true, &[rows, columns]) => Ok(DeclaredSize { line, rows, columns, entries: rows.saturating_mul(columns) }),
        (false, _) => Err(Fault::Line(line, "expected the size: rows, columns and entries".into())),
        (true, _) => Err(Fault::Line(line, "expected the size: rows and columns".into())),
    }
}

fn coordinate_entries<'a>(
    lines: impl Iterator<Item = (usize, &'a str)>,
    size: &DeclaredSize,
    banner: &Banner,
    unweighted: bool,
) -> Result<Vec<(usize, usize, f64)>, Fault> {
    let mut entries = Vec::new();
    for (line, text) in lines {
        if entries.len() as u64 == size.entries {
            return Err(Fault::Line(
                line,
                format!("more than the {} entries that line {} declares", size.entries, size.line),
            ));
        }
        let (row, column, value) = match text.split_whitespace().take(4).collect::<Vec<_>>()[..] {
            [row, column] | [row, column, "1"] if banner.is_pattern => (row, column, 1.0),
            [row, column, value] if !banner.is_pattern => (row, column, entry(line, value, unweighted)?),
            _ if banner.is_pattern => {
                return Err(Fault::Line(line, "expected a row and a column, as the banner says `pattern`".into()));
            }
            _ => return Err(Fault::Line(line, "expected a row, a column and a value".into())),
        };
        let index = |what: &str, field: &str, count: u64| match whole_number(line, field)? {
            number if (1..=count).contains(&number) => Ok(number as usize - 1),
            number => Err(Fault::Line(
                line,
                format!("{what} {number} is outside 1 to {count}, the size on line {}", size.line),
            )),
        };
        entries.push((index("row", row, size.rows)?, index("column", column, size.columns)?, value));
    }
    size.expect_entries(entries.len())?;
    Ok(entries)
}

/// Reads values column by column. A zero is the absence of an edge, not an edge to be dropped.
fn array_entries<'a>(
    lines: impl Iterator<Item = (usize, &'a str)>,
    size: &DeclaredSize,
    banner: &Banner,
    unweighted: bool,
) -> Result<Vec<(usize, usize, f64)>, Fault> {
    let mut values = lines.flat_map(|(line, text)| text.split_whitespace().map(move |field| (line, field)));
    let mut entries = Vec::new();
    for column in 0..size.columns as usize {
        let first_row = match banner.symmetry {
            Symmetry::General => 0,
            Symmetry::Symmetric => column,
            Symmetry::Skew => column + 1,
        };
        for row in first_row..size.rows as usize {
            let missing =
                || Fault::Line(size.line, format!("the file ends before row {}, column {}", row + 1, column + 1));
            let (line, field) = values.next().ok_or_else(missing)?;
            entries.extend(Some((row, column, entry(line, field, unweighted)?)).filter(|entry| entry.2 != 0.0));
        }
    }
    match values.next() {
        Some((line, _)) => Err(Fault::Line(line, format!("more values than the size on line {} holds", size.line))),
        None => Ok(entries),
    }
}
