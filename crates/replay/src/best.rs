//! The best in hindsight for one log. Only how often each type has come in each epoch matters to it.

use std::collections::BTreeMap;
use std::iter::repeat_n;

use cutloop_mip::good_lp::{Expression, Solution, variable};
use cutloop_mip::{Answer, Mip};
use cutloop_model::{Instance, Stop, TypeId};
use cutloop_policy::OfflineMatcher;

use crate::Offline;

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
}

impl<'a> Counts<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        Self { instance, groups: BTreeMap::new() }
    }

    pub fn add(&mut self, stage: usize, kind: TypeId) {
        self.groups.entry((self.instance.period(stage).epoch(), kind)).or_insert((stage, 0)).1 += 1;
    }

    /// An integer program ends at `stop`.
    pub fn best(&self, stop: &Stop) -> Result<Best, cutloop_mip::Error> {
        if self.instance.is_matching() {
            let arrivals = self.groups.iter().flat_map(|(&(_, kind), &(stage, count))| repeat_n((stage, kind), count));
            return Ok(Best {
                value: OfflineMatcher::new(self.instance).best_value_of(arrivals),
                kind: Offline::Optimum,
                found: None,
            });
        }
        let (relaxed, _) = self.solve(false, &Stop::default())?;
        let lp = self.instance.weight_scale() * relaxed.bound + 0.0;
        if self.instance.has_chances() {
            return Ok(Best { value: lp, kind: Offline::Lp, found: None });
        }
        Ok(match self.solve(true, stop)? {
            (answer, Some(value)) if answer.is_complete => Best { value, kind: Offline::Optimum, found: None },
            (answer, found) => {
                Best { value: lp.min(self.instance.weight_scale() * answer.bound), kind: Offline::Bound, found }
            }
        })
    }

    /// Has a variable for how often each group takes each edge. Returns the answer in units of the weights'
    /// scale, and the reward of its point if that is whole.
    fn solve(&self, is_whole: bool, stop: &Stop) -> Result<(Answer, Option<f64>), cutloop_mip::Error> {
        let (instance, mut mip, mut rewards) = (self.instance, Mip::default(), Vec::new());
        let mut used = vec![Expression::default(); instance.ad_count()];
        for (&(_, kind), &(stage, count)) in &self.groups {
            let mut taken = Expression::default();
            for edge in instance.edges_of_type(kind).filter(|&edge| instance.weight(edge, stage) > 0.0) {
                let definition = variable().min(0).max(count as f64);
                let times = mip.add(if is_whole { definition.integer() } else { definition });
                rewards.push((times, instance.expected_weights(stage)[edge.index()]));
                taken += times;
                for own in instance.uses(edge) {
                    used[own.ad.index()] += instance.chance(edge) * f64::from(own.units) * times;
                }
            }
            mip.require(taken.leq(count as f64));
        }
        used.into_iter().zip(instance.capacities()).for_each(|(used, &capacity)| mip.require(used.leq(capacity)));
        let objective: Expression =
            rewards.iter().map(|&(times, weight)| weight / instance.weight_scale() * times).sum();
        let answer = mip.maximise(objective, stop)?;
        let point = answer.best.as_ref().filter(|_| is_whole);
        let reward = point
            .map(|best| rewards.iter().map(|&(times, weight)| best.value(times).round() * weight).sum::<f64>() + 0.0);
        Ok((answer, reward))
    }
}
