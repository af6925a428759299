//! The variables of L-BFGS, and the changes to a part's transfers that they stand for.
//!
//! A variable moves one transfer at one knot, and variables for the same edge, free ad and knot
//! sum to 0 over the parts. Each is scaled by its curvature, and a transfer that depends on another
//! ad is centred on that ad's availability, so that it leaves the mean reward alone.

use std::collections::HashMap;

use cutloop_model::{AdId, Edge, Instance};

use crate::guide::Guide;
use crate::part::Part;

/// Floors that keep steps finite. The first is a share of a typical mass.
const LEAST_MASS_SHARE: f64 = 1e-3;
const LEAST_MASS: f64 = 1e-30;
const LEAST_AVAILABILITY: f64 = 0.1;
const LEAST_VARIANCE: f64 = 0.02;
/// Allows for ads that move together.
const CORRELATION: f64 = 3.0;

/// Where a part's variables lie, and what they mean.
pub(crate) struct Coordinates {
    pub start: usize,
    /// For each edge and ad, the group that has to sum to 0.
    pub groups: Vec<u32>,
    /// For each variable, the change of its transfer by one unit; 0 if it has no counterpart.
    pub scales: Vec<f32>,
    /// If it is joint: rows of its ads' availability, and for each knot and edge the start of the row that
    /// is centred on.
    centres: Vec<f32>,
    centre_starts: Vec<u32>,
}

impl Coordinates {
    /// As if they were the first.
    pub fn new(instance: &Instance, scaling: &Scaling, part: &Part, groups: Vec<u32>, group_sizes: &[f32]) -> Self {
        let (guide, mut scales) = (scaling.guide, Vec::with_capacity(part.transfers.len()));
        let (mut centres, mut centre_starts, mut starts) = (Vec::new(), Vec::new(), HashMap::new());
        for knot in 0..guide.masses.len() {
            for ((edge, ad), &group) in part.terms().zip(&groups) {
                let has_counterpart = group_sizes[group as usize] > 1.0;
                scales.push(if has_counterpart { scaling.of_transfer(knot, instance.edge(edge), ad) } else { 0.0 });
            }
            for (kind, positions) in part.types.iter().filter(|_| part.is_joint) {
                let start = *starts.entry(guide.moment(knot, *kind)).or_insert_with_key(|&moment| {
                    centres.extend(part.ads.iter().map(|ad| guide.availability[moment][ad.index()]));
                    (centres.len() - part.ads.len()) as u32
                });
                centre_starts.extend(positions.clone().map(|_| start));
            }
        }
        Self { start: 0, groups, scales, centres, centre_starts }
    }

    /// For each knot and edge: the position of the edge's ad, and its centres.
    fn rows<'a>(&'a self, part: &'a Part) -> impl Iterator<Item = (usize, &'a [f32])> {
        let starts = part.edges.iter().cycle().zip(&self.centre_starts);
        starts.map(|(&(_, own), &start)| (own, &self.centres[start as usize..][..part.ads.len()]))
    }

    pub fn transfers(&self, part: &Part, x: &[f32]) -> Vec<f32> {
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
    pub fn write_gradient(&self, part: &Part, flows: &[f32], gradient: &mut [f32]) {
        gradient.copy_from_slice(flows);
        if part.is_joint {
            for (row, (own, centres)) in gradient.chunks_exact_mut(part.ads.len()).zip(self.rows(part)) {
                let plain = row[own];
                row.iter_mut().zip(centres).for_each(|(flow, centre)| *flow -= centre * plain);
                row[own] = plain;
            }
        }
        gradient.iter_mut().zip(&self.scales).for_each(|(slope, scale)| *slope *= scale);
    }
}

/// Scales each variable by the root of its curvature, which grows with its type's arrivals around its knot.
pub(crate) struct Scaling<'a> {
    guide: &'a Guide,
    least_mass: f64,
}

impl<'a> Scaling<'a> {
    pub fn new(instance: &Instance, guide: &'a Guide) -> Self {
        let total_mass: f64 = guide.masses.iter().flatten().sum();
        let typical_mass = total_mass / (guide.masses.len() * instance.type_count()) as f64;
        Self { guide, least_mass: f64::max(LEAST_MASS_SHARE * typical_mass, LEAST_MASS) }
    }

    pub fn of_type(&self, knot: usize, kind: usize, spread: f64) -> f64 {
        let mass = self.guide.masses[knot][kind].max(self.least_mass);
        (mass * spread).sqrt().recip()
    }

    /// For the transfer that an edge earns while `ad` is free.
    fn of_transfer(&self, knot: usize, edge: Edge, ad: AdId) -> f32 {
        let free = &self.guide.availability[self.guide.moment(knot, edge.kind)];
        let other = f64::from(free[ad.index()]);
        let variance = if edge.ad == ad { 1.0 } else { CORRELATION * (other * (1.0 - other) + LEAST_VARIANCE) };
        let spread = (f64::from(free[edge.ad.index()]) + LEAST_AVAILABILITY) * variance;
        self.of_type(knot, edge.kind.index(), spread) as f32
    }
}

/// Numbers the terms of the parts, so that those for one edge and free ad share a number. Returns
/// each part's numbers, and how many terms have each.
pub(crate) fn groups(parts: &[Part]) -> (Vec<Vec<u32>>, Vec<f32>) {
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
