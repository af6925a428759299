//! The smoothed bound as a function of changes to a split, in coordinates that suit L-BFGS.
//!
//! A variable moves one transfer at one knot, and variables for the same edge, free ad and knot
//! sum to 0 over the parts. Each is scaled by its curvature, and a transfer that depends on another
//! ad is centred on that ad's availability, so that it leaves the mean reward alone.

use std::collections::HashMap;

use cutloop_model::decomposition::Knots;
use cutloop_model::{AdId, Edge, Instance, Stop};
use rayon::prelude::*;

use crate::blocks::{blocks, longest};
use crate::guide::Guide;
use crate::kernel::{Problem, value_and_gradient};
use crate::part::Part;
use crate::split::{Split, charge_prices};

/// Floors that keep steps finite. The first is a share of a typical mass.
const LEAST_MASS_SHARE: f64 = 1e-3;
const LEAST_MASS: f64 = 1e-30;
const LEAST_AVAILABILITY: f64 = 0.1;
const LEAST_VARIANCE: f64 = 0.02;
/// Allows for ads that move together.
const CORRELATION: f64 = 3.0;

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

/// An edge's chance of ever being matched, over the parts that hold it.
#[derive(Clone, Copy)]
struct Usage {
    sum: f64,
    parts: f64,
    least: f64,
    most: f64,
}

impl Usage {
    const NONE: Self = Self { sum: 0.0, parts: 0.0, least: f64::INFINITY, most: 0.0 };

    fn add(&mut self, chance: f64) {
        self.sum += chance;
        self.parts += 1.0;
        self.least = self.least.min(chance);
        self.most = self.most.max(chance);
    }

    fn mean(&self) -> f64 {
        self.sum / self.parts.max(1.0)
    }

    fn disagreement(&self) -> f64 {
        f64::max(self.most - self.mean(), self.mean() - self.least)
    }
}

/// Scales each variable by the root of its curvature, which grows with its type's arrivals around its knot.
struct Scaling<'a> {
    guide: &'a Guide,
    least_mass: f64,
}

impl<'a> Scaling<'a> {
    fn new(Setting { instance, guide, .. }: &'a Setting) -> Self {
        let total_mass: f64 = guide.masses.iter().flatten().sum();
        let typical_mass = total_mass / (guide.masses.len() * instance.type_count()) as f64;
        Self { guide, least_mass: f64::max(LEAST_MASS_SHARE * typical_mass, LEAST_MASS) }
    }

    fn of_type(&self, knot: usize, kind: usize, spread: f64) -> f64 {
        let mass = self.guide.masses[knot][kind].max(self.least_mass);
        (mass * spread).powf(-0.5)
    }

    /// For the transfer that an edge earns while `ad` is free.
    fn of_transfer(&self, knot: usize, edge: Edge, ad: AdId) -> f32 {
        let free = &self.guide.availability[knot];
        let other = free[ad.index()];
        let variance = if edge.ad == ad { 1.0 } else { CORRELATION * (other * (1.0 - other) + LEAST_VARIANCE) };
        let spread = (free[edge.ad.index()] + LEAST_AVAILABILITY) * variance;
        self.of_type(knot, edge.kind.index(), spread) as f32
    }
}

/// Numbers the terms of the parts, so that those for one edge and free ad share a number. Returns
/// each part's numbers, and how many terms have each.
fn groups(parts: &[Part]) -> (Vec<Vec<u32>>, Vec<f32>) {
    let (mut ids, mut sizes) = (HashMap::new(), Vec::new());
    let mut group = |term| {
        let id = *ids.entry(term).or_insert(sizes.len());
        sizes.resize(sizes.len().max(id + 1), 0.0);
        sizes[id] += 1.0;
        id as u32
    };
    let groups = parts.iter().map(|part| part.terms().map(&mut group).collect()).collect();
    (groups, sizes)
}

impl Objective {
    pub fn new(setting: &Setting, origin: Split) -> Self {
        let Setting { instance, guide, .. } = setting;
        let (scaling, knots) = (Scaling::new(setting), 0..guide.masses.len());
        let (groups, group_sizes) = groups(&origin.parts);
        let (mut coordinates, mut start) = (Vec::new(), 0);
        for (part, groups) in origin.parts.iter().zip(groups) {
            let mut scales = Vec::with_capacity(part.transfers.len());
            let mut centres = Vec::new();
            for knot in knots.clone() {
                for ((edge, ad), &group) in part.terms().zip(&groups) {
                    let has_counterpart = group_sizes[group as usize] > 1.0;
                    scales.push(if has_counterpart { scaling.of_transfer(knot, instance.edge(edge), ad) } else { 0.0 });
                }
                centres.extend(part.ads.iter().map(|ad| guide.availability[knot][ad.index()] as f32));
            }
            coordinates.push(Coordinates { start, groups, scales, centres });
            start += part.transfers.len();
        }
        let mut price_scales = Vec::new();
        for knot in knots {
            let scale = |(kind, &is_priced)| if is_priced { scaling.of_type(knot, kind, 1.0) } else { 0.0 };
            price_scales.extend(origin.is_priced.iter().enumerate().map(scale));
        }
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
        let mut usages = vec![Usage::NONE; instance.edge_count()];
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
                usages[edge.index()].add(usage);
            }
            coordinates.append_gradient(part, &flows, &mut gradient);
        }
        self.project(&mut gradient);
        for (slope, scale) in price_slopes.iter().flatten().zip(&self.price_scales) {
            gradient.push((slope * scale) as f32);
        }
        let usage = usages.iter().map(Usage::mean).collect();
        let disagreement = usages.iter().map(Usage::disagreement).fold(0.0, f64::max);
        Some(Evaluation { value, gradient, usage, disagreement })
    }

    /// The types' own smoothed value `Σ p·max(0, price)`, and its slope by each price.
    fn types_value(&self, setting: &Setting, prices: &[Vec<f64>], temperature: f64) -> (f64, Vec<Vec<f64>>) {
        let instance = setting.instance;
        let (mut value, mut slopes) = (0.0, vec![vec![0.0; instance.type_count()]; prices.len()]);
        for stage in 0..instance.stages() {
            let around = setting.knots.around(stage);
            let types = instance.probabilities(stage).iter().enumerate();
            for (kind, probability) in types.filter(|&(kind, _)| self.origin.is_priced[kind]) {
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
                for (&group, slope) in groups.iter().zip(&gradient[start + knot * groups.len()..]) {
                    means[group as usize] += slope;
                }
            }
            means.iter_mut().zip(&self.group_sizes).for_each(|(mean, size)| *mean /= size);
            for Coordinates { start, groups, .. } in &self.coordinates {
                for (&group, slope) in groups.iter().zip(&mut gradient[start + knot * groups.len()..]) {
                    *slope -= means[group as usize];
                }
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
        if part.is_joint {
            for (row, (own, centres)) in transfers.chunks_exact_mut(part.ads.len()).zip(self.rows(part)) {
                let plain = std::mem::take(&mut row[own]);
                let at_centres: f32 = row.iter().zip(centres).map(|(change, centre)| change * centre).sum();
                row[own] = plain - at_centres;
            }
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
        let rows = flows.chunks_exact(size).zip(self.scales.chunks_exact(size));
        for ((flows, scales), (own, centres)) in rows.zip(self.rows(part)) {
            let start = gradient.len();
            let centred = flows.iter().zip(centres).map(|(flow, centre)| flow - centre * flows[own]);
            gradient.extend(centred.zip(scales).map(|(flow, scale)| scale * flow));
            gradient[start + own] = scales[own] * flows[own];
        }
    }
}
