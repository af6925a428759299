//! From a level's iterate to multipliers and a feasible point at full resolution, in `f64`.

use std::sync::Arc;

use cutloop_model::certificate::Multipliers;
use cutloop_model::{Cut, Instance, Relaxation, feasible};

use super::lanes::{Real, Slot};
use super::level::Level;

impl<R: Real> Level<R> {
    pub fn multipliers(&self, instance: &Instance, cuts: &[Arc<Cut>]) -> Multipliers {
        let mut types = Vec::with_capacity(instance.stages() * instance.type_count());
        for stage in 0..instance.stages() {
            let place = self.place(stage as f64);
            let price = |kind| place.get(&self.type_prices.current, kind * self.grid.width());
            types.extend(instance.probabilities(stage).iter().enumerate().map(|(kind, p)| p * self.unit * price(kind)));
        }
        Multipliers::new(
            Relaxation::Dynamic,
            types,
            cuts,
            self.cut_prices.iter().map(|price| price.current * self.unit),
        )
    }

    /// The value of a feasible point near the iterate. `keep` sees its `y`, stage by stage.
    pub fn feasible_value(&self, instance: &Instance, cuts: &[Arc<Cut>], keep: impl FnMut(&[f64])) -> f64 {
        if self.grid.is_full() {
            let propose = |stage, _: &[f64], y: &mut [f64]| {
                self.read_block(stage, y);
                // The iterations leave a type that cannot arrive out of the cuts, which is right only at 0.
                for kind in instance.types().filter(|&kind| instance.probability(kind, stage) == 0.0) {
                    y[instance.edge_range(kind)].fill(0.0);
                }
            };
            return feasible::repair(instance, cuts, propose, keep);
        }
        let mut spread = Spread {
            shares: vec![0.0; instance.edge_count()],
            totals: vec![0.0; instance.type_count()],
            free: instance.initial_availability(),
        };
        let propose = |stage, a: &[f64], y: &mut [f64]| {
            let block = self.grid.block_of(stage);
            if stage == self.grid.stages(block).start {
                spread.enter(self, instance, block);
            }
            spread.propose(instance, a, y);
        };
        feasible::repair(instance, cuts, propose, keep)
    }

    fn read_block(&self, block: usize, y: &mut [f64]) {
        let width = self.grid.width();
        let slot = Slot::new(0, block, width);
        for (y, &(shard, row)) in y.iter_mut().zip(&self.homes) {
            *y = slot.shifted(row * width).get(&self.shards[shard].y.current);
        }
    }
}

/// Spreads a block's `y` over its stages. Availability falls within a block, so a constant `y`
/// would lose value to first order in its length. Instead each edge keeps its share of the
/// availability, and edges with room make up the type's total.
struct Spread {
    /// `y / a` of each edge in the current block.
    shares: Vec<f64>,
    /// `Σ y` of each type in the current block.
    totals: Vec<f64>,
    /// The coarse LP's availability at the start of the next block.
    free: Vec<f64>,
}

impl Spread {
    fn enter<R: Real>(&mut self, level: &Level<R>, instance: &Instance, block: usize) {
        level.read_block(block, &mut self.shares);
        let mut used = vec![0.0; instance.ad_count()];
        self.totals.fill(0.0);
        for (edge, y) in instance.edges().iter().zip(&self.shares) {
            used[edge.ad.index()] += y * Slot::new(edge.kind.index(), block, level.grid.width()).get(&level.masses);
            self.totals[edge.kind.index()] += y;
        }
        for (edge, share) in instance.edges().iter().zip(&mut self.shares) {
            let typical = self.free[edge.ad.index()] - level.grid.own_share(block) * used[edge.ad.index()];
            *share = if *share > 0.0 { *share / typical.max(*share) } else { 0.0 };
        }
        self.free.iter_mut().zip(used).for_each(|(free, used)| *free -= used);
    }

    fn propose(&self, instance: &Instance, a: &[f64], y: &mut [f64]) {
        for (kind, total) in instance.types().zip(&self.totals) {
            let range = instance.edge_range(kind);
            let (y, shares) = (&mut y[range.clone()], &self.shares[range.clone()]);
            let (mut sum, mut room) = (0.0, 0.0);
            for ((y, share), edge) in y.iter_mut().zip(shares).zip(&instance.edges()[range]) {
                *y = share * a[edge.ad.index()];
                sum += *y;
                room += *y * (1.0 - share);
            }
            if room > 0.0 {
                let stretch = f64::clamp((total.min(1.0) - sum) / room, -4.0, 4.0);
                y.iter_mut().zip(shares).for_each(|(y, share)| *y += stretch * *y * (1.0 - share));
            }
        }
    }
}
