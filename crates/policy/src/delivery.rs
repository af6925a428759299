//! How a policy uses each ad up over time.

use std::cmp::Reverse;

use cutloop_model::{AdId, Instance};
use serde::{Deserialize, Serialize};

use crate::Estimate;
use crate::estimator::Doubt;

/// Of more ads, those that can run out and have the largest capacities are followed.
const MOST_ADS: usize = 100;
const STEPS: usize = 40;

/// A policy's delivery, on one sequence or as a mean over several.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Delivery {
    /// The version of this format.
    pub format: u32,
    /// The policy's name.
    pub policy: String,
    /// The stages before which the ads were looked at. The last is the end.
    pub stages: Vec<usize>,
    /// Up to 100 ads.
    pub ads: Vec<AdDelivery>,
}

/// One ad's part of a [`Delivery`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AdDelivery {
    /// Its name.
    pub ad: String,
    /// Its units.
    pub capacity: usize,
    /// The mean of those that are used, before each of the stages.
    pub used: Vec<f64>,
    /// The same at the end.
    pub total: Estimate,
    /// The chance that too little is then left for any of its edges.
    pub used_up: Estimate,
}

/// Follows the ads through one sequence.
#[derive(Clone)]
pub struct Tracker<'a> {
    instance: &'a Instance,
    ads: Vec<AdId>,
    /// Each look's stage, and what was left then.
    looks: Vec<(usize, Vec<u32>)>,
    next_look: usize,
}

impl<'a> Tracker<'a> {
    /// Before the first arrival.
    pub fn new(instance: &'a Instance) -> Self {
        let mut ads: Vec<AdId> = instance.ads().filter(|&ad| !instance.edges_of_ad(ad).is_empty()).collect();
        ads.sort_by_key(|&ad| (!instance.is_scarce(ad), Reverse(instance.capacity(ad))));
        ads.truncate(MOST_ADS);
        Self { instance, ads, looks: Vec::new(), next_look: 0 }
    }

    /// Hears what is left before an arrival.
    #[inline]
    pub fn before(&mut self, stage: usize, left: &[u32]) {
        while self.next_look <= stage {
            self.look(self.next_look, left);
            self.next_look += self.instance.stages().div_ceil(STEPS);
        }
    }

    /// Hears what is left after so many stages, which are the last.
    #[must_use]
    pub fn ended(mut self, stages: usize, left: &[u32]) -> Self {
        self.before(stages.saturating_sub(1), left);
        self.look(stages, left);
        self
    }

    fn look(&mut self, stage: usize, left: &[u32]) {
        self.looks.push((stage, self.ads.iter().map(|ad| left[ad.index()]).collect()));
    }
}

impl Delivery {
    /// The version of the format that this release writes.
    pub const FORMAT: u32 = 1;

    /// From sequences that have ended at one stage. A single one is taken as a fact, with no error.
    pub fn of(policy: &str, sequences: &[Tracker]) -> Option<Self> {
        let Tracker { instance, ads, looks, .. } = sequences.first()?;
        let of_ad = |(position, &ad): (usize, &AdId)| {
            let capacity = instance.capacity(ad);
            let used =
                |look: usize| sequences.iter().map(move |one| (capacity - one.looks[look].1[position] as usize) as f64);
            let least_units = instance.edges_of_ad(ad).iter().map(|&edge| instance.units(edge, ad)).min().unwrap_or(1);
            let is_used_up = |used: f64| f64::from(u8::from(used + least_units as f64 > capacity as f64));
            AdDelivery {
                ad: instance.ad_name(ad).into(),
                capacity,
                used: (0..looks.len()).map(|look| used(look).sum::<f64>() / sequences.len() as f64).collect(),
                total: mean(used(looks.len() - 1).collect()),
                used_up: mean(used(looks.len() - 1).map(is_used_up).collect()),
            }
        };
        let stages = looks.iter().map(|look| look.0).collect();
        Some(Self {
            format: Self::FORMAT,
            policy: policy.into(),
            stages,
            ads: ads.iter().enumerate().map(of_ad).collect(),
        })
    }
}

fn mean(values: Vec<f64>) -> Estimate {
    let doubt = Doubt { rounding: 0.0, swing: 1.0 };
    Estimate::of(&values).map_or_else(|| Estimate::exactly(values[0]), |estimate| doubt.widen(estimate))
}
