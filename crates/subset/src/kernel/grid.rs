//! The states of a part with counts, as rows of whole vectors.
//!
//! The inner ads take every count along a row, and the outer ones from row to row. A move is then a shifted
//! read, and a reward that depends on counts is a vector for the place in the row plus a number for the row.

use std::ops::Range;

use cutloop_model::subset_dp::Move;

use super::{BARRED, LANES, Problem};

pub(super) type Tile = [f32; LANES];

/// Setting up an edge's rewards along a row, and a row's own work, each cost about this many vectors.
const TABLE_COST: usize = 4;
const ROW_COST: usize = 1;

/// The inner or the outer ads.
pub(super) struct Axis {
    /// Their positions in the part, and for each the step from one count to the next.
    ads: Vec<usize>,
    steps: Vec<usize>,
    /// The number of their states.
    pub length: usize,
}

impl Axis {
    fn new(ads: Vec<usize>, levels: &[usize]) -> Self {
        let mut length = 1;
        let step = |&ad: &usize| {
            length *= levels[ad];
            length / levels[ad]
        };
        Self { steps: ads.iter().map(step).collect(), ads, length }
    }

    pub fn vectors(&self) -> usize {
        self.length.div_ceil(LANES)
    }

    fn step(&self, ad: usize) -> Option<usize> {
        self.ads.iter().position(|&own| own == ad).map(|index| self.steps[index])
    }

    /// A number for each of its states, and `beyond` after them.
    fn tiles(&self, beyond: f32, number: impl Fn(usize) -> f32) -> Vec<Tile> {
        let at = |index| if index < self.length { number(index) } else { beyond };
        (0..self.vectors()).map(|vector| std::array::from_fn(|lane| at(vector * LANES + lane))).collect()
    }

    /// Its first state in which its last ad has at least the count that `least` gives.
    fn first(&self, least: &[usize]) -> usize {
        self.ads.last().zip(self.steps.last()).map_or(0, |(&ad, step)| least[ad] * step)
    }
}

/// The functions that an ad's shapes are sums of: one for each of its knots, with a peak there.
#[derive(Default)]
pub(super) struct Hats {
    pub is_outer: bool,
    /// By vector of its axis, and knot.
    pub tiles: Vec<Tile>,
}

pub(super) struct Grid {
    pub inner: Axis,
    pub outer: Axis,
    /// For each move, what it takes off an index.
    pub shifts: Vec<usize>,
    /// By vector of a row and move, and by row and move: 0 where those ads allow it, and `BARRED` elsewhere.
    pub inner_bars: Vec<Tile>,
    pub outer_bars: Vec<f32>,
    /// For each ad, if the part has shapes.
    pub hats: Vec<Hats>,
}

impl Grid {
    pub fn new(problem: &Problem) -> Self {
        let part = problem.part;
        let levels: Vec<usize> = (0..part.ads.len()).map(|ad| part.states.levels(ad)).collect();
        let inner_ads = if part.has_shapes() { cheapest_inner_ads(&levels) } else { (0..levels.len()).collect() };
        let outer = Axis::new((0..levels.len()).filter(|ad| !inner_ads.contains(ad)).collect(), &levels);
        let inner = Axis::new(inner_ads, &levels);
        let left = |step: usize, ad: usize, index: usize| index / step % levels[ad];
        let bar = |axis: &Axis, taken: &Move, index: usize| {
            let lacks = |&(ad, units): &(usize, usize)| axis.step(ad).is_some_and(|step| left(step, ad, index) < units);
            if taken.takes.iter().any(lacks) { BARRED } else { 0.0 }
        };
        let shift = |taken: &Move| {
            let step = |ad| inner.step(ad).or(outer.step(ad).map(|step| step * inner.vectors() * LANES)).unwrap_or(0);
            taken.takes.iter().filter(|_| taken.stride > 0).map(|&(ad, units)| units * step(ad)).sum()
        };
        let hats = |ad: usize| {
            let (knots, is_outer) = (&problem.count_knots[part.ads[ad].index()], inner.step(ad).is_none());
            let axis = if is_outer { &outer } else { &inner };
            let used = |index| levels[ad] - 1 - left(axis.step(ad).unwrap_or(1), ad, index);
            let height = |knot, index| {
                knots.around(used(index)).iter().filter(|near| near.0 == knot).map(|near| near.1 as f32).sum()
            };
            Hats {
                is_outer,
                tiles: interleaved((0..knots.stages().len()).map(|knot| axis.tiles(0.0, |index| height(knot, index)))),
            }
        };
        Self {
            shifts: part.moves.iter().map(shift).collect(),
            inner_bars: interleaved(
                part.moves.iter().map(|taken| inner.tiles(BARRED, |index| bar(&inner, taken, index))),
            ),
            outer_bars: (0..outer.length)
                .flat_map(|row| part.moves.iter().map(move |taken| (row, taken)))
                .map(|(row, taken)| bar(&outer, taken, row))
                .collect(),
            hats: (0..levels.len()).filter(|_| part.has_shapes()).map(hats).collect(),
            inner,
            outer,
        }
    }

    /// The numbers in a row.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.inner.vectors() * LANES
    }

    /// The index of the state in which nothing is used.
    pub fn full(&self) -> usize {
        (self.outer.length - 1) * self.width() + self.inner.length - 1
    }

    /// Rows, and vectors of each, that hold all states with at least the `least` of each ad.
    pub fn window(&self, least: &[usize]) -> Window {
        Window {
            rows: self.outer.first(least)..self.outer.length,
            vectors: self.inner.first(least) / LANES..self.inner.vectors(),
        }
    }
}

#[derive(Clone)]
pub(super) struct Window {
    pub rows: Range<usize>,
    pub vectors: Range<usize>,
}

/// The first tile of each list, then the second of each, and so on.
fn interleaved(lists: impl Iterator<Item = Vec<Tile>>) -> Vec<Tile> {
    let lists: Vec<Vec<Tile>> = lists.collect();
    (0..lists.first().map_or(0, Vec::len)).flat_map(|index| lists.iter().map(move |list| list[index])).collect()
}

/// The run of ads, in the order of their sizes, that wastes the least on padding and on setting up.
fn cheapest_inner_ads(levels: &[usize]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..levels.len()).collect();
    order.sort_by_key(|&ad| levels[ad]);
    let states: usize = levels.iter().product();
    let cost = |run: &&[usize]| {
        let length: usize = run.iter().map(|&ad| levels[ad]).product();
        let (rows, vectors) = (states / length, length.div_ceil(LANES));
        rows * (vectors + ROW_COST) + TABLE_COST * (vectors + rows.div_ceil(LANES))
    };
    let runs = (1..=order.len()).flat_map(|size| order.windows(size));
    runs.min_by_key(cost).unwrap_or_default().to_vec()
}
