//! Tables with a column of stages.

use std::collections::{BTreeMap, BTreeSet};

use super::rows::Row;
use super::sheet::Sheet;
use crate::format::graph::{Entry, Graph};
use crate::format::text::quoted;
use crate::format::{Draft, Fault, Origin, Remarks};
use crate::{Schedule, limits};

/// The stage of each row, from 0, and how many stages there are.
pub(super) fn stages(sheet: &Sheet, column: usize) -> Result<(Vec<usize>, usize), Fault> {
    let number = |row: &Row| {
        let cell = row.cell(column);
        cell.id().ok_or_else(|| Fault::Line(row.line, format!("{} is not the number of a stage", quoted(&cell.text()))))
    };
    let numbers: Vec<u64> = sheet.rows.iter().map(number).collect::<Result<_, _>>()?;
    let distinct: BTreeSet<u64> = numbers.iter().copied().collect();
    let first = distinct.first().map_or(0, |&first| first.min(1));
    match distinct.iter().zip(first..).find(|(number, expected)| **number != *expected) {
        Some((_, missing)) => Err(Fault::Content(format!(
            "no row is for stage {missing}; stages count from 0 or from 1, with none left out"
        ))),
        None => Ok((numbers.into_iter().map(|number| (number - first) as usize).collect(), distinct.len())),
    }
}

/// The instance of a graph with an entry for each row, which is an edge at a stage.
pub(super) fn draft(sheet: &Sheet, column: usize, graph: Graph, remarks: &mut Remarks) -> Result<Draft, Fault> {
    let (stage_of_row, stages) = stages(sheet, column)?;
    let mut edges: BTreeMap<(usize, usize), Vec<f64>> = BTreeMap::new();
    let mut repeats: Vec<Entry> = Vec::new();
    for (&(kind, ad, weight), stage) in graph.entries.iter().zip(stage_of_row) {
        let known = &mut edges.entry((kind, ad)).or_insert_with(|| vec![f64::NAN; stages])[stage];
        repeats.extend((!known.is_nan()).then_some((kind, ad, weight)));
        *known = weight.max(*known);
        limits::check(
            "edges × stages with time-varying weights",
            (edges.len() * stages) as u64,
            limits::VARYING_WEIGHTS,
        )?;
    }
    graph.note(&repeats, "duplicates merged, keeping the largest weight", remarks);
    let has_gaps = |(&(kind, ad), weights): (&(usize, usize), &Vec<f64>)| {
        weights.iter().any(|weight| weight.is_nan()).then_some((kind, ad, 0.0))
    };
    graph.note(
        &Vec::from_iter(edges.iter().filter_map(has_gaps)),
        "edges have no row at some stage, and weigh 0 there",
        remarks,
    );
    let edge = |((kind, ad), weights): ((usize, usize), Vec<f64>)| {
        let weights = weights.into_iter().map(|weight| if weight.is_nan() { 0.0 } else { weight });
        (kind, ad, Some(Schedule::PerStage(weights.collect())))
    };
    let mut spec = graph.with_edges(edges.into_iter().map(edge))?;
    spec.stages = stages;
    Ok(Draft { stages: Some(stages), ..Draft::new(spec, Origin::Table) })
}
