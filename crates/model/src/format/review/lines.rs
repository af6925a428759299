//! The weights as a matrix, seen by its rows or by its columns.

use crate::spec::ResolvedEdge;
use crate::{InstanceError, InstanceSpec};

/// The types, or the ads, each with its weights.
pub(super) struct Lines<'a> {
    /// `type` or `ad`.
    pub noun: &'static str,
    pub names: Vec<&'a str>,
    pub cells: Vec<Vec<Cell>>,
    /// How many lines cross these.
    pub crossing: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// The line that crosses here.
    pub across: usize,
    /// At the first stage.
    pub weight: f64,
}

impl<'a> Lines<'a> {
    pub fn of(spec: &'a InstanceSpec) -> Result<[Self; 2], InstanceError> {
        let empty =
            |noun, names: Vec<&'a str>, crossing| Self { noun, cells: vec![Vec::new(); names.len()], names, crossing };
        let mut types = empty("type", spec.types.iter().map(|kind| &*kind.name).collect(), spec.ads.len());
        let mut ads = empty("ad", spec.ads.iter().map(|ad| &*ad.name).collect(), spec.types.len());
        for ResolvedEdge { kind, ad, position: edge, .. } in spec.resolve_edges()? {
            let weight = spec.edges[edge].weight.as_ref().and_then(|weight| weight.values().next()).unwrap_or(1.0);
            types.cells[kind].push(Cell { across: ad, weight });
            ads.cells[ad].push(Cell { across: kind, weight });
        }
        Ok([types, ads])
    }

    pub fn weights(&self, line: usize) -> impl Iterator<Item = f64> + Clone {
        self.cells[line].iter().map(|cell| cell.weight)
    }
}
