//! What a subset costs, by a model, so that no result depends on a clock.

use std::iter::Sum;
use std::ops::{Add, Sub};

use cutloop_model::subset_dp::{States, ValueTable};
use cutloop_model::{AdId, EdgeId, Instance};

use crate::blocks;

/// The work of one gradient in the last rounds at effort 1.
const WORK: f64 = 4e8;
/// The table entries that any effort may have, of four bytes each; a large one may have more.
const ENTRIES: f64 = 3e8;
const ENTRIES_PER_EFFORT: f64 = 3e7;
/// The fixed cost of an edge in a block, in states.
const EDGE_OVERHEAD: f64 = 150.0;
/// An edge that is seldom live shares its block's fixed passes over the states with few others. They
/// cost as much as this many edges.
const SPELL_OVERHEAD: f64 = 2.0;
/// The optimiser's cost for one reward, in states.
const REWARD_OVERHEAD: f64 = 150.0;
/// A state with counts costs this many with masks, as it cannot leave out the ads that are used up.
const COUNT_FACTOR: f64 = 3.0;
/// The exact passes over every stage, spread over all gradients.
const EXACT_SHARE: f64 = 0.05;
/// The matches in a block that the work is reckoned for.
const COARSENESS: f64 = 0.2;

#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    /// The time for one gradient, in states × edges × blocks.
    pub work: f64,
    /// States × stages: the size of the value table.
    pub entries: f64,
}

impl Cost {
    pub fn budget(effort: f64) -> Self {
        Self { work: WORK * effort, entries: ENTRIES.max(ENTRIES_PER_EFFORT * effort) }
    }

    pub fn of(instance: &Instance, ads: &[AdId], knots: usize) -> Self {
        let mut touching: Vec<EdgeId> = ads.iter().flat_map(|&ad| instance.edges_of_ad(ad)).copied().collect();
        if instance.guest_count() > 0 {
            touching.sort_unstable();
            touching.dedup();
        }
        let mut kinds: Vec<_> = touching.into_iter().map(|edge| instance.edge(edge).kind).collect();
        let (edges, stages) = (kinds.len() as f64, instance.stages() as f64);
        let share_of_blocks = |&kind| {
            let live = instance.live_stages(kind).len() as f64 / stages;
            live * (1.0 + SPELL_OVERHEAD * (1.0 - live))
        };
        let live_edges: f64 = kinds.iter().map(share_of_blocks).sum();
        kinds.sort_unstable();
        kinds.dedup();
        let arrivals: f64 =
            kinds.into_iter().map(|kind| instance.expected_arrivals_of(kind) * instance.best_chance(kind)).sum();
        let longest =
            blocks::longest(instance, arrivals / stages, blocks::match_share(instance, ads, arrivals), COARSENESS);
        let steps = blocks::count(instance, longest) + EXACT_SHARE * stages;
        let factor =
            if instance.is_matching() && ads.iter().all(|&ad| instance.capacity(ad) == 1) { 1.0 } else { COUNT_FACTOR };
        let of_step = live_edges * (factor * States::count_of(instance, ads) + EDGE_OVERHEAD);
        let work = of_step * steps + edges * REWARD_OVERHEAD * knots as f64;
        Self { work, entries: ValueTable::entries(instance, ads) }
    }

    /// The effort whose budget this work is.
    pub fn effort(self) -> f64 {
        self.work / WORK
    }

    /// The same memory, and a share of the work.
    pub fn share(self, share: f64) -> Self {
        Self { work: share * self.work, ..self }
    }

    pub fn is_within(self, budget: Self) -> bool {
        self.work <= budget.work && self.entries <= budget.entries
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { work: self.work + other.work, entries: self.entries + other.entries }
    }
}

impl Sub for Cost {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { work: self.work - other.work, entries: self.entries - other.entries }
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), Add::add)
    }
}
