//! Rows of vectors that leave out the blocks in which a type cannot arrive.

use std::ops::Range;

use cutloop_model::{Instance, TypeId};

use super::grid::Grid;
use super::lanes::Slot;

/// Where the numbers of one type or edge lie: a run of a full row's vectors that has all its live blocks.
#[derive(Clone, Copy)]
pub(super) struct Row {
    start: usize,
    /// The first of those vectors, and their number.
    first: usize,
    pub length: usize,
}

impl Row {
    /// A row for each of some types, one after the other.
    pub fn of_types(instance: &Instance, grid: &Grid, kinds: &[TypeId]) -> Vec<Self> {
        let row = |kind: TypeId| {
            let blocks = instance.live_stages(kind).runs().flat_map(|run| grid.blocks_of(run).take(grid.width()));
            let vectors = blocks.map(|block| block % grid.width());
            let first = vectors.clone().min().unwrap_or(0);
            Self { start: 0, first, length: vectors.max().map_or(0, |last| last + 1 - first) }
        };
        let shapes: Vec<Self> = instance.types().map(row).collect();
        Self::packed(kinds.iter().map(|kind| shapes[kind.index()]))
    }

    /// Rows of these shapes, one after the other.
    pub fn packed(shapes: impl Iterator<Item = Self>) -> Vec<Self> {
        let mut end = 0;
        let place = |shape: Self| {
            end += shape.length;
            Self { start: end - shape.length, ..shape }
        };
        shapes.map(place).collect()
    }

    /// The vectors of consecutive rows.
    #[inline(always)]
    pub fn span(rows: &[Self]) -> Range<usize> {
        rows.first().zip(rows.last()).map_or(0..0, |(first, last)| first.start..last.cells().end)
    }

    /// Its vectors among those of all rows.
    #[inline(always)]
    pub fn cells(self) -> Range<usize> {
        self.start..self.start + self.length
    }

    /// The vectors of a full row that they stand for.
    #[inline(always)]
    pub fn vectors(self) -> Range<usize> {
        self.first..self.first + self.length
    }

    /// The same row, if the first `vectors` of all are cut off.
    #[inline(always)]
    pub fn after(self, vectors: usize) -> Self {
        Self { start: self.start - vectors, ..self }
    }

    /// The same row, if there were no others.
    #[inline(always)]
    pub fn alone(self) -> Self {
        self.after(self.start)
    }

    /// Where it has what a full row has at `slot`, if it does.
    #[inline(always)]
    pub fn find(self, slot: Slot) -> Option<Slot> {
        self.vectors().contains(&slot.vector()).then(|| slot.in_vector(self.start + slot.vector() - self.first))
    }
}
