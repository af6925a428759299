//! Numeric edge lists as SNAP, KONECT and the Network Repository write them.

use super::graph::{Graph, Symmetry, check_claim, numbered};
use super::text::{data_lines, is_comment, numbered_lines, weight, whole_number};
use super::{Fault, ReadOptions};
use crate::limits;

/// The size that a header claims.
pub(super) struct DeclaredSize {
    pub line: usize,
    pub rows: u64,
    pub columns: u64,
    pub entries: u64,
}

impl DeclaredSize {
    /// Finds a comment `% entries n` or `% entries rows columns` above the data.
    pub fn find(text: &str) -> Option<Self> {
        header(text).find_map(|(line, comment)| {
            let numbers: Option<Vec<u64>> =
                comment.strip_prefix('%')?.split_whitespace().take(4).map(|field| field.parse().ok()).collect();
            match numbers?[..] {
                [entries, size] => Some(Self { line, rows: size, columns: size, entries }),
                [entries, rows, columns] => Some(Self { line, rows, columns, entries }),
                _ => None,
            }
        })
    }

    pub fn expect_entries(&self, found: usize) -> Result<(), Fault> {
        if found as u64 != self.entries {
            return Err(Fault::Line(self.line, format!("declares {} entries, but the file has {found}", self.entries)));
        }
        Ok(())
    }
}

fn header(text: &str) -> impl Iterator<Item = (usize, &str)> {
    numbered_lines(text).take_while(|(_, line)| is_comment(line))
}

pub(super) fn declares_size(text: &str) -> bool {
    DeclaredSize::find(text).is_some()
}

/// Splits at semicolons, or at commas that follow the first id, or else at blanks.
fn fields(line: &str) -> Vec<&str> {
    let after_id = line.trim_start_matches(|c: char| c.is_ascii_digit() || c == '"').trim_start();
    let mut fields: Vec<&str> = match after_id.chars().next() {
        Some(delimiter @ (';' | ',')) => {
            line.split(delimiter).take(8).map(|field| field.trim().trim_matches('"')).collect()
        }
        _ => line.split_whitespace().take(8).collect(),
    };
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    fields
}

/// Whether the first data line starts with two ids, or there is only a header.
pub(super) fn is_numeric(text: &str) -> bool {
    data_lines(text).next().is_none_or(|(_, line)| {
        matches!(fields(line)[..], [from, to, ..] if from.parse::<u64>().is_ok() && to.parse::<u64>().is_ok())
    })
}

/// `two_sided` says that the two columns number different things even if no comment does.
pub(super) fn parse(
    text: &str,
    two_sided: bool,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Graph, Fault> {
    let comments: Vec<String> =
        header(text).map(|(_, line)| line.trim_start_matches(['%', '#', ' ']).to_lowercase()).collect();
    let says = |word: &str| comments.iter().any(|comment| comment.split_whitespace().next() == Some(word));
    let declared = DeclaredSize::find(text);
    if let Some(size) = &declared {
        check_claim(size.line, size.rows, size.columns, size.entries)?;
    }
    let entries = read_entries(text, options, notes)?;
    let symmetry = if says("sym") || says("undirected") { Symmetry::Symmetric } else { Symmetry::General };
    if let Some(size) = declared {
        return with_declared_size(&size, &entries, symmetry);
    }
    check_snap_header(text, entries.len())?;
    if entries.is_empty() {
        return Err(Fault::Content("the file has only comments".into()));
    }
    let distinct = |mut ids: Vec<u64>| {
        ids.sort_unstable();
        ids.dedup();
        ids
    };
    let (mut rows, mut columns): (Vec<u64>, Vec<u64>) = entries.iter().map(|entry| (entry.row, entry.column)).unzip();
    if symmetry == Symmetry::General && (two_sided || says("bip")) {
        notes.push("edge list: the ids in the first column are the types, those in the second the ads".into());
    } else {
        notes.push(
            "edge list: each node is both a type and an ad (a first line `% bip` keeps the columns apart)".into(),
        );
        rows.extend(&columns);
        columns.clone_from(&rows);
    }
    let (rows, columns) = (distinct(rows), distinct(columns));
    let position = |ids: &[u64], id: u64| ids.partition_point(|&other| other < id);
    let entries = entries
        .iter()
        .map(|entry| (position(&rows, entry.row), position(&columns, entry.column), entry.value))
        .collect();
    let names = |ids: &[u64]| ids.iter().map(u64::to_string).collect();
    Ok(Graph { types: names(&rows), ads: names(&columns), entries, symmetry })
}

struct Entry {
    line: usize,
    row: u64,
    column: u64,
    value: f64,
}

fn read_entries(text: &str, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Vec<Entry>, Fault> {
    let mut entries = Vec::new();
    let mut width = None;
    for (line, text) in data_lines(text) {
        let fields = fields(text);
        if fields.is_empty() {
            continue;
        }
        let expected = *width.get_or_insert(fields.len());
        if fields.len() != expected || !(2..=4).contains(&expected) {
            let cause =
                format!("has {} fields; every line needs the same of: two ids, a weight, a time stamp", fields.len());
            return Err(Fault::Line(line, cause));
        }
        let value = fields.get(2).filter(|_| !options.unweighted).map_or(Ok(1.0), |field| weight(line, field))?;
        entries.push(Entry {
            line,
            row: whole_number(line, fields[0])?,
            column: whole_number(line, fields[1])?,
            value,
        });
        limits::check("edges", entries.len() as u64, limits::EDGES)?;
    }
    match width {
        Some(3) if !options.unweighted => {
            notes.push("the third column is read as the weight (--unweighted ignores it)".into())
        }
        Some(4) => notes.push("the fourth column is taken for a time stamp and ignored".into()),
        _ => {}
    }
    Ok(entries)
}

fn with_declared_size(size: &DeclaredSize, entries: &[Entry], symmetry: Symmetry) -> Result<Graph, Fault> {
    size.expect_entries(entries.len())?;
    if symmetry != Symmetry::General && size.rows != size.columns {
        return Err(Fault::Line(size.line, "an undirected graph needs as many rows as columns".into()));
    }
    let first = u64::from(entries.iter().all(|entry| entry.row > 0 && entry.column > 0));
    if let Some(entry) =
        entries.iter().find(|entry| entry.row - first >= size.rows || entry.column - first >= size.columns)
    {
        let cause = format!(
            "the ids, counted from {first}, are outside the {} × {} that line {} declares",
            size.rows, size.columns, size.line
        );
        return Err(Fault::Line(entry.line, cause));
    }
    let entries =
        entries.iter().map(|entry| ((entry.row - first) as usize, (entry.column - first) as usize, entry.value));
    Ok(Graph {
        types: numbered(first, size.rows),
        ads: numbered(first, size.columns),
        entries: entries.collect(),
        symmetry,
    })
}

/// Catches a truncated SNAP file by its `# Nodes: N Edges: M`. Some list each edge both ways, so
/// more lines than edges are no fault.
fn check_snap_header(text: &str, found: usize) -> Result<(), Fault> {
    for (line, comment) in header(text) {
        let words: Vec<&str> = comment.trim_start_matches('#').split_whitespace().take(5).collect();
        if let ["Nodes:", nodes, "Edges:", edges] = words[..] {
            let (nodes, entries) = (whole_number(line, nodes)?, whole_number(line, edges)?);
            check_claim(line, nodes, nodes, entries)?;
            if (found as u64) < entries {
                DeclaredSize { line, rows: nodes, columns: nodes, entries }.expect_entries(found)?;
            }
        }
    }
    Ok(())
}
