//! The best in hindsight for one log. Only how often each type has come in each epoch matters to it.

use std::collections::BTreeMap;
use std::iter::repeat_n;

use cutloop_model::{Instance, Stop, TypeId};
use cutloop_policy::OfflineMatcher;

use crate::Offline;
use crate::packing::{Group, Packing};

pub(crate) struct Counts<'a> {
    instance: &'a Instance,
    /// By epoch and type: one of their stages, and their number.
    groups: BTreeMap<(usize, TypeId), (usize, usize)>,
}

pub(crate) struct Best {
    pub value: f64,
    pub kind: Offline,
    /// The best that was found, if the value is only a bound.
    pub found: Option<f64>,
    /// False if the stop cut the solver short.
    pub is_complete: bool,
}

impl<'a> Counts<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        Self { instance, groups: BTreeMap::new() }
    }

    pub fn add(&mut self, stage: usize, kind: TypeId) {
        self.groups.entry((self.instance.period(stage).epoch(), kind)).or_insert((stage, 0)).1 += 1;
    }

    /// `earned` is the most that a policy has earned. A linear or an integer program ends at `stop`.
    pub fn best(&self, earned: f64, stop: &Stop) -> Result<Best, cutloop_mip::Error> {
        // A solver is exact only to its tolerance, and the policy's decisions are a solution too.
        let optimum =
            |value| Best { value: earned.max(value) + 0.0, kind: Offline::Optimum, found: None, is_complete: true };
        if self.instance.is_matching() {
            let arrivals = self.groups.iter().flat_map(|(&(_, kind), &(stage, count))| repeat_n((stage, kind), count));
            return Ok(optimum(OfflineMatcher::new(self.instance).best_value_of(arrivals)));
        }
        let packing = self.packing();
        let by_prices = packing.price_bound(earned, stop);
        let relaxed = packing.solve(false, stop)?;
        let lp = if relaxed.is_complete { relaxed.bound + 0.0 } else { by_prices };
        if self.instance.has_chances() {
            return Ok(Best { value: lp, kind: Offline::Lp, found: None, is_complete: relaxed.is_complete });
        }
        let whole = packing.solve(true, stop)?;
        let found = whole.reward.map_or(earned, |reward| reward.max(earned));
        if whole.is_complete {
            return Ok(optimum(found));
        }
        Ok(Best { value: lp.min(whole.bound).max(found), kind: Offline::Bound, found: Some(found), is_complete: false })
    }

    fn packing(&self) -> Packing<'a> {
        let instance = self.instance;
        let group = |(&(_, kind), &(stage, arrivals)): (&(usize, TypeId), &(usize, usize))| {
            let possible = instance.edges_of_type(kind).filter(|&edge| instance.fits(edge, instance.capacities()));
            let weighted = possible.map(|edge| (edge, instance.expected_weights(stage)[edge.index()]));
            Group { arrivals, edges: weighted.filter(|&(_, weight)| weight > 0.0).collect() }
        };
        Packing::new(instance, self.groups.iter().map(group).collect())
    }
}
