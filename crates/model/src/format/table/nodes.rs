//! The types and ads of an edge table: which there are, and in what order.

use super::cell;
use super::columns::EdgeColumns;
use super::sheet::Sheet;
use crate::format::graph::{Graph, Symmetry};
use crate::format::names::Names;
use crate::format::preamble::{DeclaredSize, Preamble};
use crate::format::{Fault, Remarks, role};

const ONE_SIDED: &str = "each node is both a type and an ad (a first line `% bip` keeps the columns apart)";

/// The graph with an entry of weight 1 for each row.
pub(super) fn graph(
    sheet: &Sheet,
    columns: &EdgeColumns,
    preamble: &Preamble,
    remarks: &mut Remarks,
) -> Result<Graph, Fault> {
    let symmetry = preamble.symmetry;
    let names_ads = sheet.headings().get(columns.ad).is_some_and(|heading| role::is_plainly_ads(heading));
    let two_sided = symmetry == Symmetry::General
        && (!sheet.is_plain_list()
            || preamble.is_bipartite
            || sheet.is_spreadsheet
            || sheet.delimiter.suggests_two_sides()
            || names_ads);
    let has_ids = [columns.kind, columns.ad].iter().all(|&column| sheet.column(column).all(|cell| cell.id().is_some()));
    let graph = if has_ids && (sheet.is_plain_list() || !(sheet.has_named_columns() || sheet.starts_with_header)) {
        numbered_nodes(sheet, columns, preamble, two_sided, remarks)?
    } else {
        named_nodes(sheet, columns, two_sided, symmetry, remarks)
    };
    Ok(Graph { symmetry, ..graph })
}

/// Nodes in the order of their numbers.
fn numbered_nodes(
    sheet: &Sheet,
    columns: &EdgeColumns,
    preamble: &Preamble,
    two_sided: bool,
    remarks: &mut Remarks,
) -> Result<Graph, Fault> {
    let ids = |column| sheet.column(column).filter_map(|cell| cell.id()).collect::<Vec<u64>>();
    let (from, to) = (ids(columns.kind), ids(columns.ad));
    let (types, ads) = match &preamble.size {
        Some(size) => declared_nodes(sheet, size, preamble.symmetry, &from, &to)?,
        None if two_sided => (distinct(from.clone()), distinct(to.clone())),
        None => {
            remarks.note(ONE_SIDED.into());
            let nodes = preamble.with_isolated_nodes(distinct([&from[..], &to[..]].concat()), remarks);
            (nodes.clone(), nodes)
        }
    };
    let position = |ids: &[u64], id: u64| ids.partition_point(|&other| other < id);
    let entries = from.iter().zip(&to).map(|(&kind, &ad)| (position(&types, kind), position(&ads, ad), 1.0)).collect();
    let names = |ids: &[u64]| ids.iter().map(u64::to_string).collect();
    Ok(Graph::new(names(&types), names(&ads), entries))
}

fn distinct(mut ids: Vec<u64>) -> Vec<u64> {
    ids.sort_unstable();
    ids.dedup();
    ids
}

fn declared_nodes(
    sheet: &Sheet,
    size: &DeclaredSize,
    symmetry: Symmetry,
    from: &[u64],
    to: &[u64],
) -> Result<(Vec<u64>, Vec<u64>), Fault> {
    if symmetry != Symmetry::General && size.rows != size.columns {
        return Err(Fault::Line(size.line, "an undirected graph needs as many rows as columns".into()));
    }
    let first = u64::from(from.iter().chain(to).all(|&id| id > 0));
    let is_outside = |(kind, ad): (&u64, &u64)| kind - first >= size.rows || ad - first >= size.columns;
    if let Some(position) = from.iter().zip(to).position(is_outside) {
        let DeclaredSize { rows, columns, line, .. } = size;
        let cause =
            format!("the ids, counted from {first}, are outside the {rows} × {columns} that line {line} declares");
        return Err(Fault::Line(sheet.rows[position].line, cause));
    }
    Ok(((first..first + size.rows).collect(), (first..first + size.columns).collect()))
}

/// Nodes in the order of their first appearance. In a plain list, a name in both columns shows that
/// they are of one graph.
fn named_nodes(
    sheet: &Sheet,
    columns: &EdgeColumns,
    two_sided: bool,
    symmetry: Symmetry,
    remarks: &mut Remarks,
) -> Graph {
    let (mut types, mut ads) = (Names::default(), Names::default());
    let ends = cell::names(sheet.column(columns.kind)).zip(cell::names(sheet.column(columns.ad)));
    let mut entries: Vec<_> = ends.map(|(kind, ad)| (types.position(&kind), ads.position(&ad), 1.0)).collect();
    if !two_sided && (symmetry != Symmetry::General || ads.list.iter().any(|name| types.contains(name))) {
        remarks.note(ONE_SIDED.into());
        entries.iter_mut().for_each(|entry| entry.1 = types.position(&ads.list[entry.1]));
        ads = types.clone();
    }
    Graph::new(types.list, ads.list, entries)
}
