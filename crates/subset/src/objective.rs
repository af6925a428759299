//! The smoothed bound as a function of changes to a split, in coordinates that suit L-BFGS.
//!
//! A variable moves one transfer at one knot, and variables for the same edge, free ad and knot
//! sum to 0 over the parts. Each is scaled by its curvature, and a transfer that depends on another
//! ad is centred on that ad's availability, so that it leaves the mean reward alone.

use std::collections::HashMap;

use cutloop_model::decomposition::Knots;
use cutloop_model::{AdId, Instance, Stop};
use rayon::prelude::*;

use crate::blocks::{blocks, longest};
use crate::guide::Guide;
use crate::kernel::{Problem, value_and_gradient};
use crate::part::Part;
use crate::split::{Split, charge_prices};

/// What stays the same through the phase.
pub(crate) struct Setting<'a> {
    pub instance: &'a Instance,
    pub knots: Knots,
    pub guide: Guide,
    pub unit: f64,
}

/// How far the objective is from the true bound.
#[derive(Clone, Copy)]
pub(crate) struct Smoothing {
    /// In units of weight.
    pub temperature: f64,
    /// The matches that a part may have in one block of stages.
    pub coarseness: f64,
}

/// Where a part's variables lie, and what they mean.
struct Coordinates {
    start: usize,
    /// For each edge and ad, the group that has to sum to 0.
    groups: Vec<u32>,
    /// For each variable, the change of its transfer by one unit; 0 if it has no counterpart.
    scales: Vec<f32>,
    /// For each knot and ad, the availability that is centred on.
    centres: Vec<f32>,
}

pub(crate) struct Objective {
    origin: Split,
    coordinates: Vec<Coordinates>,
    group_sizes: Vec<f32>,
    /// The first variable of the types' prices, which go by knot and type, and their scales.
    prices_start: usize,
    price_scales: Vec<f64>,
}

/// The smoothed bound at one point.
pub(crate) struct Evaluation {
    pub value: f64,
    pub gradient: Vec<f32>,
    /// The chance that each edge is ever matched, averaged over the parts.
    pub usage: Vec<f64>,
    /// The largest difference between that mean and one part's chance.
    pub disagreement: f64,
}

impl Objective {
    pub fn new(setting: &Setting, origin: Split) -> Self {
        let Setting { instance, guide, .. } = setting;
        let (mut ids, mut group_sizes) = (HashMap::new(), Vec::new());
        let mut group = |key| {
            let id = *ids.entry(key).or_insert(group_sizes.len());
            group_sizes.resize(group_sizes.len().max(id + 1), 0.0);
            group_sizes[id] += 1.0;
            id as u32
        };
        let groups: Vec<Vec<u32>> = origin.parts.iter().map(|part| part.terms().map(&mut group).collect()).collect();
        let typical_mass =
            guide.masses.iter().flatten().sum::<f64>() / (guide.masses.len() * instance.type_count()) as f64;
        let scale = |knot: usize, kind: usize, spread: f64| {
            (guide.masses[knot][kind].max(1e-3 * typical_mass).max(1e-30) * spread).powf(-0.5)
        };
        let (mut coordinates, mut start) = (Vec::new(), 0);
        for (part, groups) in origin.parts.iter().zip(groups) {
            let mut scales = Vec::with_capacity(part.transfers.len());
            for (knot, free) in guide.availability.iter().enumerate() {
                scales.extend(part.terms().zip(&groups).map(|((edge, ad), &group)| {
                    let (ends, other) = (instance.edge(edge), free[ad.index()]);
                    // The floors keep steps finite, and the factor allows for ads that move together.
                    let variance = if ends.ad == ad { 1.0 } else { 3.0 * (other * (1.0 - other) + 0.02) };
                    let is_free = group_sizes[group as usize] > 1.0;
                    if is_free {
                        scale(knot, ends.kind.index(), (free[ends.ad.index()] + 0.1) * variance) as f32
                    } else {
                        0.0
                    }
                }));
            }
            let centres =
                guide.availability.iter().flat_map(|free| part.ads.iter().map(|ad| free[ad.index()] as f32)).collect();
            coordinates.push(Coordinates { start, groups, scales, centres });
            start += part.transfers.len();
        }
        let prices = (0..guide.masses.len()).flat_map(|knot| (0..instance.type_count()).map(move |kind| (knot, kind)));
        let price_scales =
            prices.map(|(knot, kind)| if origin.is_priced[kind] { scale(knot, kind, 1.0) } else { 0.0 }).collect();
        Self { origin, coordinates, group_sizes, prices_start: start, price_scales }
    }

    /// The ads of each part.
    pub fn sets(&self) -> impl Iterator<Item = &[AdId]> + Clone {
        self.origin.parts.iter().map(|part| &part.ads[..])
    }

    pub fn dimension(&self) -> usize {
        self.prices_start + self.price_scales.len()
    }

    /// The split at `x`.
    pub fn split(&self, x: &[f32]) -> Split {
        let moved = |(part, coordinates): (&Part, &Coordinates)| Part {
            transfers: coordinates.transfers(part, x),
            ..part.clone()
        };
        let parts = self.origin.parts.iter().zip(&self.coordinates).map(moved).collect();
        Split { parts, type_prices: self.type_prices(x), is_priced: self.origin.is_priced.clone() }
    }

    fn type_prices(&self, x: &[f32]) -> Vec<Vec<f64>> {
        let mut prices = self.origin.type_prices.clone();
        let changes = x[self.prices_start..].iter().zip(&self.price_scales);
        prices.iter_mut().flatten().zip(changes).for_each(|(price, (&x, scale))| *price += f64::from(x) * scale);
        prices
    }

    /// `None` if stopped.
    pub fn evaluate(&self, setting: &Setting, x: &[f32], smoothing: Smoothing, stop: &Stop) -> Option<Evaluation> {
        let Smoothing { temperature, coarseness } = smoothing;
        let Setting { instance, knots, unit, .. } = setting;
        let prices = self.type_prices(x);
        let solve = |(part, coordinates): (&Part, &Coordinates)| {
            let mut rewards = coordinates.transfers(part, x);
            charge_prices(part, &prices, &mut rewards);
            let mut flows = vec![0.0; rewards.len()];
            let blocks = &blocks(instance, knots, longest(instance, &part.ads, part.mass(instance), coarseness));
            let problem = Problem { instance, blocks, part, rewards: &rewards, unit: *unit, temperature, stop };
            (value_and_gradient(&problem, &mut flows), flows)
        };
        let solved: Vec<(f64, Vec<f32>)> =
            self.origin.parts.par_iter().zip(&self.coordinates).with_max_len(1).map(solve).collect();
        if stop.requested() {
            return None;
        }
        let (mut value, mut price_slopes) = self.types_value(setting, &prices, temperature);
        let mut gradient = Vec::with_capacity(self.dimension());
        // For each edge: the sum of its chances over the parts, their number, the least and the largest.
        let mut usages = vec![(0.0, 0.0, f64::INFINITY, 0.0); instance.edge_count()];
        for ((part, coordinates), (optimum, flows)) in self.origin.parts.iter().zip(&self.coordinates).zip(solved) {
            value += optimum;
            let mut usage = vec![0.0; part.edges.len()];
            for (knot, slopes) in price_slopes.iter_mut().enumerate() {
                for ((kind, own, slot), usage) in part.plain_rewards(knot).zip(&mut usage) {
                    slopes[kind.index()] -= part.shares[own] * f64::from(flows[slot]);
                    *usage += f64::from(flows[slot]);
                }
            }
            for (&(edge, _), usage) in part.edges.iter().zip(usage) {
                let (sum, count, least, most) = usages[edge.index()];
                usages[edge.index()] = (sum + usage, count + 1.0, usage.min(least), usage.max(most));
            }
            coordinates.append_gradient(part, &flows, &mut gradient);
        }
        self.project(&mut gradient);
        gradient
            .extend(price_slopes.iter().flatten().zip(&self.price_scales).map(|(slope, scale)| (slope * scale) as f32));
        let usage: Vec<f64> = usages.iter().map(|&(sum, count, ..)| sum / f64::max(count, 1.0)).collect();
        let differences =
            usages.iter().zip(&usage).map(|(&(.., least, most), mean)| f64::max(most - mean, mean - least));
        Some(Evaluation { value, gradient, disagreement: differences.fold(0.0, f64::max), usage })
    }

    /// The types' own smoothed value `Σ p·max(0, price)`, and its slope by each price.
    fn types_value(&self, setting: &Setting, prices: &[Vec<f64>], temperature: f64) -> (f64, Vec<Vec<f64>>) {
        let instance = setting.instance;
        let (mut value, mut slopes) = (0.0, vec![vec![0.0; instance.type_count()]; prices.len()]);
        for stage in 0..instance.stages() {
            let around = setting.knots.around(stage);
            for (kind, probability) in
                instance.probabilities(stage).iter().enumerate().filter(|&(kind, _)| self.origin.is_priced[kind])
            {
                let price: f64 = around.iter().map(|&(knot, share)| share * prices[knot][kind]).sum();
                let slope = (price / temperature + 0.5).clamp(0.0, 1.0);
                value += probability * price.max(0.5 * slope * slope * temperature);
                around.iter().for_each(|&(knot, share)| slopes[knot][kind] += share * probability * slope);
            }
        }
        (value, slopes)
    }

    /// Takes each group's mean out of the transfers' gradient.
    fn project(&self, gradient: &mut [f32]) {
        let mut means = vec![0.0; self.group_sizes.len()];
        for knot in 0..self.origin.type_prices.len() {
            means.fill(0.0);
            for Coordinates { start, groups, .. } in &self.coordinates {
                groups
                    .iter()
                    .zip(&gradient[start + knot * groups.len()..])
                    .for_each(|(&group, slope)| means[group as usize] += slope);
            }
            means.iter_mut().zip(&self.group_sizes).for_each(|(mean, size)| *mean /= size);
            for Coordinates { start, groups, .. } in &self.coordinates {
                groups
                    .iter()
                    .zip(&mut gradient[start + knot * groups.len()..])
                    .for_each(|(&group, slope)| *slope -= means[group as usize]);
            }
        }
    }
}

impl Coordinates {
    /// For each knot and edge: the position of the edge's ad, and the centres of that knot.
    fn rows<'a>(&'a self, part: &'a Part) -> impl Iterator<Item = (usize, &'a [f32])> {
        self.centres
            .chunks_exact(part.ads.len())
            .flat_map(|centres| part.edges.iter().map(move |&(_, own)| (own, centres)))
    }

    fn transfers(&self, part: &Part, x: &[f32]) -> Vec<f32> {
        let mut transfers: Vec<f32> = self.scales.iter().zip(&x[self.start..]).map(|(scale, x)| scale * x).collect();
        for (row, (own, centres)) in
            transfers.chunks_exact_mut(part.ads.len()).zip(self.rows(part)).take_while(|_| part.is_joint)
        {
            let plain = std::mem::take(&mut row[own]);
            row[own] = plain - row.iter().zip(centres).map(|(change, centre)| change * centre).sum::<f32>();
        }
        transfers.iter_mut().zip(&part.transfers).for_each(|(transfer, origin)| *transfer += origin);
        transfers
    }

    /// The transpose of [`Self::transfers`].
    fn append_gradient(&self, part: &Part, flows: &[f32], gradient: &mut Vec<f32>) {
        if !part.is_joint {
            return gradient.extend(flows.iter().zip(&self.scales).map(|(flow, scale)| flow * scale));
        }
        let size = part.ads.len();
        for ((flows, scales), (own, centres)) in
            flows.chunks_exact(size).zip(self.scales.chunks_exact(size)).zip(self.rows(part))
        {
            let start = gradient.len();
            gradient.extend(
                flows
                    .iter()
                    .zip(centres)
                    .zip(scales)
                    .map(|((flow, centre), scale)| scale * (flow - centre * flows[own])),
            );
            gradient[start + own] = scales[own] * flows[own];
        }
    }
}
