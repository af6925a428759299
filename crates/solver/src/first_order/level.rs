//! The dynamic LP on one grid of blocks: its data, its diagonal steps and its iterate.

use std::sync::Arc;

use cutloop_model::{AdId, Cut, EdgeId, Instance};
use fearless_simd::dispatch;
use rayon::prelude::*;

use super::grid::Grid;
use super::kernel::{self, Ad, Anchored, Blend, Distance, Entry, Shard, Shared};
use super::lanes::{Lanes, Real, Slot, accumulate, row};

/// Variables that make a shard worth a thread.
const SHARD_VARIABLES: usize = 20_000;
const MOST_SHARDS: usize = 16;
/// How much a cut counts beside a row of the LP. New cuts start unpriced, and need long steps.
const CUT_WEIGHT: f64 = 4.0;

pub(super) struct Level<R> {
    pub grid: Grid,
    /// The weight that prices are measured in.
    pub unit: f64,
    pub shards: Vec<Shard<R>>,
    /// The shard of each edge, and its row there.
    pub homes: Vec<(usize, usize)>,
    /// The shard of each ad, and its position there.
    ad_homes: Vec<(usize, usize)>,
    pub masses: Vec<Lanes<R>>,
    own_shares: Vec<Lanes<R>>,
    pub type_prices: Anchored<Lanes<R>>,
    type_steps: Vec<f64>,
    pub cut_prices: Anchored<f64>,
    /// The right-hand side and the step of each cut.
    cut_rows: Vec<(f64, f64)>,
}

impl<R: Real> Level<R> {
    /// The LP on `grid`, with an iterate of zeros.
    pub fn new(instance: &Instance, grid: Grid) -> Self {
        let (blocks, unit) = (grid.blocks(), instance.weight_scale());
        let mass = |kind, block| grid.stages(block).map(|stage| instance.probability(kind, stage)).sum();
        let masses = instance.types().flat_map(|kind| row(blocks, move |block| mass(kind, block))).collect();
        let rows = |count: usize| vec![Lanes::default(); count * grid.width()];
        let (mut homes, mut ad_homes) = (vec![(0, 0); instance.edge_count()], vec![(0, 0); instance.ad_count()]);
        let mut shards = Vec::new();
        for members in split_ads(instance, blocks) {
            let (mut edges, mut ads) = (Vec::new(), Vec::new());
            for ad in members {
                ad_homes[ad.index()] = (shards.len(), ads.len());
                let first = edges.len();
                edges.extend_from_slice(instance.edges_of_ad(ad));
                ads.push(Ad { edges: first..edges.len(), y_entries: Vec::new(), a_entries: Vec::new() });
            }
            edges.iter().enumerate().for_each(|(index, edge)| homes[edge.index()] = (shards.len(), index));
            shards.push(Shard {
                kinds: edges.iter().map(|&edge| instance.edge(edge).kind.index()).collect(),
                weights: edges.iter().flat_map(|&edge| block_weights(instance, &grid, edge, unit)).collect(),
                y: Anchored::new(rows(edges.len())),
                mu: Anchored::new(rows(edges.len())),
                primal_steps: rows(ads.len()),
                dual_steps: rows(ads.len()),
                rents: rows(ads.len()),
                type_loads: rows(instance.type_count()),
                cut_loads: Vec::new(),
                scratch: rows(ads.iter().map(|ad| ad.edges.len()).max().unwrap_or(0)),
                primal_distance: Distance::default(),
                dual_distance: Distance::default(),
                ads,
            });
        }
        let mut level = Self {
            type_prices: Anchored::new(rows(instance.type_count())),
            type_steps: instance.types().map(|kind| 1.0 / instance.edge_range(kind).len().max(1) as f64).collect(),
            own_shares: row(blocks, |block| grid.own_share(block)).collect(),
            cut_prices: Anchored::default(),
            cut_rows: Vec::new(),
            grid,
            unit,
            shards,
            homes,
            ad_homes,
            masses,
        };
        level.set_cuts(instance, &[], Vec::new());
        level
    }

    /// The LP on a finer grid, with this iterate interpolated. It still has to be restarted.
    pub fn refined(&self, instance: &Instance, grid: Grid) -> Self {
        let places: Vec<Place> = (0..grid.blocks()).map(|block| self.place(grid.centre(block))).collect();
        let (coarse_width, width) = (self.grid.width(), grid.width());
        let carry = |from: &Anchored<Lanes<R>>, from_row: usize, to: &mut Anchored<Lanes<R>>, to_row: usize| {
            let values = row(places.len(), |block| places[block].get(&from.current, from_row * coarse_width));
            to.current[to_row * width..].iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        };
        let mut finer = Self::new(instance, grid);
        for (&(from_shard, from), &(to_shard, to)) in self.homes.iter().zip(&finer.homes) {
            carry(&self.shards[from_shard].y, from, &mut finer.shards[to_shard].y, to);
            carry(&self.shards[from_shard].mu, from, &mut finer.shards[to_shard].mu, to);
        }
        (0..instance.type_count()).for_each(|kind| carry(&self.type_prices, kind, &mut finer.type_prices, kind));
        // The rents follow from μ.
        finer.set_cuts(instance, &[], Vec::new());
        finer
    }

    /// Where to interpolate a row at a time.
    pub fn place(&self, time: f64) -> Place {
        let (first, second, share) = self.grid.around(time);
        Place { slots: [first, second].map(|block| Slot::new(0, block, self.grid.width())), share }
    }

    /// Replaces the cuts, which need a full grid, and recomputes Pock and Chambolle's steps: one
    /// over the absolute sum of each column and row.
    pub fn set_cuts(&mut self, instance: &Instance, cuts: &[Arc<Cut>], prices: Vec<f64>) {
        for ad in self.shards.iter_mut().flat_map(|shard| &mut shard.ads) {
            ad.y_entries.clear();
            ad.a_entries.clear();
        }
        let scales: Vec<f64> =
            cuts.iter().enumerate().map(|(index, cut)| self.enter_cut(instance, index, cut)).collect();
        let mut row_sums = vec![0.0; cuts.len()];
        let width = self.grid.width();
        let (vectors, inverse) = (fearless_simd::Level::new(), |value| Lanes::<R>::splat(1.0) / value);
        for shard in &mut self.shards {
            shard.cut_loads = vec![0.0; cuts.len()];
            for (index, ad) in shard.ads.iter().enumerate() {
                let mut earlier = vec![Lanes::default(); width];
                let rent = &mut shard.rents[index * width..][..width];
                rent.fill(Lanes::default());
                for (edge, k) in ad.edges.clone().flat_map(|edge| (0..width).map(move |k| (edge, k))) {
                    let mass = self.masses[shard.kinds[edge] * width + k];
                    earlier[k] = earlier[k] + mass;
                    rent[k] = rent[k] + mass * shard.mu.current[edge * width + k];
                }
                let mut later = earlier.clone();
                dispatch!(vectors, simd => accumulate::<_, R, false>(simd, &mut earlier, &self.own_shares));
                let mut in_cuts = vec![Lanes::<R>::default(); ad.edges.len() * width];
                for entry in &ad.y_entries {
                    entry.slot.add(&mut in_cuts, scales[entry.cut] * entry.per_mass.abs());
                    row_sums[entry.cut] += entry.coefficient.abs();
                }
                for entry in &ad.a_entries {
                    entry.slot.add(&mut later, scales[entry.cut] * entry.coefficient.abs());
                    row_sums[entry.cut] += entry.coefficient.abs() * entry.slot.get(&earlier);
                }
                dispatch!(vectors, simd => accumulate::<_, R, true>(simd, &mut later, &self.own_shares));
                for k in 0..width {
                    let most = in_cuts
                        .iter()
                        .skip(k)
                        .step_by(width)
                        .fold(Lanes::default(), |most, &sum| most + (sum - most).positive_part());
                    shard.primal_steps[index * width + k] = inverse(Lanes::splat(2.0) + later[k] + most);
                    shard.dual_steps[index * width + k] = inverse(Lanes::splat(1.0) + earlier[k]);
                }
            }
        }
        let rows = cuts.iter().zip(scales).zip(row_sums);
        self.cut_rows = rows.map(|((cut, scale), sum)| (cut.rhs, scale / sum.max(1e-9))).collect();
        self.cut_prices = Anchored::new(prices);
    }

    /// Hands a cut's terms to their ads, and returns the mass that its row is weighed by.
    fn enter_cut(&mut self, instance: &Instance, index: usize, cut: &Cut) -> f64 {
        let width = self.grid.width();
        let mut scale = f64::INFINITY;
        for &(edge, stage, coefficient) in cut.lhs.y_terms() {
            let ends = instance.edge(edge);
            let mass = instance.probability(ends.kind, stage);
            if mass > 0.0 {
                let (shard, position) = self.ad_homes[ends.ad.index()];
                let ad = &mut self.shards[shard].ads[position];
                let slot = Slot::new(self.homes[edge.index()].1 - ad.edges.start, stage, width);
                ad.y_entries.push(Entry { cut: index, slot, coefficient, per_mass: coefficient / mass });
                scale = scale.min(mass / coefficient.abs());
            }
        }
        for &(ad, stage, coefficient) in cut.lhs.a_terms() {
            let (shard, position) = self.ad_homes[ad.index()];
            let entry = Entry { cut: index, slot: Slot::new(0, stage, width), coefficient, per_mass: 0.0 };
            self.shards[shard].ads[position].a_entries.push(entry);
        }
        CUT_WEIGHT * scale.min(1.0)
    }

    /// One iteration. If `MEASURE`, returns how far the primal and the dual variables went.
    pub fn step<const MEASURE: bool>(&mut self, blend: Blend, balance: f64) -> (Distance, Distance) {
        let (masses, own_shares) = (&self.masses[..], &self.own_shares[..]);
        let shared = Shared {
            masses,
            own_shares,
            type_prices: &self.type_prices.current,
            cut_prices: &self.cut_prices.current,
            blend,
            balance,
        };
        let vectors = fearless_simd::Level::new();
        let step_shard =
            |shard: &mut Shard<R>| dispatch!(vectors, simd => kernel::step::<_, R, MEASURE>(simd, shard, &shared));
        self.shards.par_iter_mut().with_max_len(1).for_each(step_shard);
        let (prices, steps) = (&mut self.type_prices, &self.type_steps);
        let mut dual = dispatch!(vectors, simd => kernel::step_types::<_, R, MEASURE>(simd, prices, &self.shards, masses, steps, blend, balance));
        for (cut, &(rhs, step)) in self.cut_rows.iter().enumerate() {
            let load: f64 = self.shards.iter().map(|shard| shard.cut_loads[cut]).sum();
            let (old, start) = (self.cut_prices.current[cut], self.cut_prices.anchor[cut]);
            let new = f64::max(0.0, old + step * balance * (load - rhs));
            self.cut_prices.current[cut] = blend.next * new + blend.current * old + blend.anchor * start;
            if MEASURE {
                dual.from_current += (new - old).powi(2) / step;
                dual.from_anchor += (new - start).powi(2) / step;
            }
        }
        let mut primal = Distance::default();
        for shard in &self.shards {
            for (total, part) in [(&mut primal, shard.primal_distance), (&mut dual, shard.dual_distance)] {
                total.from_current += part.from_current;
                total.from_anchor += part.from_anchor;
            }
        }
        (primal, dual)
    }

    /// Makes the iterate the anchor.
    pub fn restart(&mut self) {
        self.shards.par_iter_mut().for_each(|shard| {
            shard.y.restart();
            shard.mu.restart();
        });
        self.type_prices.restart();
        self.cut_prices.restart();
    }
}

/// A time between the centres of two blocks.
#[derive(Clone, Copy)]
pub(super) struct Place {
    slots: [Slot; 2],
    share: f64,
}

impl Place {
    /// The value there of the row that starts at vector `offset`.
    #[inline]
    pub fn get<R: Real>(self, rows: &[Lanes<R>], offset: usize) -> f64 {
        let [first, second] = self.slots.map(|slot| slot.shifted(offset).get(rows));
        f64::max(0.0, first + self.share * (second - first))
    }
}

/// Splits the ads evenly by edges. The split depends on the size alone, never on the threads, so
/// that sums are taken in one order. Each shard keeps a row for each type, which limits their number.
fn split_ads(instance: &Instance, blocks: usize) -> Vec<Vec<AdId>> {
    let edges = instance.edge_count().max(1);
    let affordable = (edges / (6 * instance.type_count().max(1))).clamp(2, MOST_SHARDS);
    let count = 1 << (edges * blocks / SHARD_VARIABLES).clamp(1, affordable).ilog2();
    let mut shards = vec![Vec::new(); count];
    let mut before = 0;
    for ad in instance.ads() {
        shards[usize::min(before * count / edges, count - 1)].push(ad);
        before += instance.edges_of_ad(ad).len();
    }
    shards
}

/// An edge's mean weight in each block, or its one weight.
fn block_weights<R: Real>(instance: &Instance, grid: &Grid, edge: EdgeId, unit: f64) -> Vec<Lanes<R>> {
    // Any negative weight keeps its edge unused, and a huge one would overflow.
    let weight = |stage| f64::max(instance.weight(edge, stage) / unit, -1.0);
    if instance.is_stationary() {
        return vec![Lanes::splat(weight(0))];
    }
    row(grid.blocks(), |block| grid.stages(block).map(weight).sum::<f64>() / grid.stages(block).len() as f64).collect()
}
