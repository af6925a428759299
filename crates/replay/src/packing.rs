//! The best in hindsight with bundles, units or chances: how often each group of arrivals takes each edge.

use cutloop_mip::good_lp::{Expression, Solution, variable};
use cutloop_mip::{Answer, Error, Mip, TOLERANCE};
use cutloop_model::{EdgeId, Instance, Stop};

/// The subgradient steps for a bound that stands in for the LP's, if that is not solved in time.
const PRICE_STEPS: usize = 100;

/// Arrivals that are alike.
pub(crate) struct Group {
    pub arrivals: usize,
    /// The edges that can earn something, each with its expected weight.
    pub edges: Vec<(EdgeId, f64)>,
}

pub(crate) struct Packing<'a> {
    instance: &'a Instance,
    groups: Vec<Group>,
    /// The weight that counts as 1 in the solver.
    scale: f64,
}

/// In the units of the weights.
pub(crate) struct Solved {
    pub bound: f64,
    /// The reward of the best point, if that is whole.
    pub reward: Option<f64>,
    pub is_complete: bool,
}

impl<'a> Packing<'a> {
    pub fn new(instance: &'a Instance, groups: Vec<Group>) -> Self {
        let weights = || groups.iter().flat_map(|group| &group.edges).map(|&(_, weight)| weight);
        let (lightest, heaviest) = (weights().reduce(f64::min), weights().reduce(f64::max));
        // Midway between them, so that the solver's tolerances lose neither.
        let midway = |(lightest, heaviest): (f64, f64)| f64::max((lightest * heaviest).sqrt(), TOLERANCE * heaviest);
        Self { instance, scale: lightest.zip(heaviest).map_or(1.0, midway), groups }
    }

    /// A bound on the LP from a price for each ad, which is there whenever it is stopped. `earned` is a reward
    /// to aim the steps at.
    pub fn price_bound(&self, earned: f64, stop: &Stop) -> f64 {
        let mut prices = vec![0.0; self.instance.ad_count()];
        let mut best = f64::INFINITY;
        for number in 1..=PRICE_STEPS {
            let (bound, mut slack) = self.at_prices(&prices);
            best = best.min(bound);
            slack
                .iter_mut()
                .zip(&prices)
                .filter(|(_, price)| **price == 0.0)
                .for_each(|(slack, _)| *slack = slack.min(0.0));
            let step = (bound - earned) / (number as f64 * slack.iter().map(|slack| slack * slack).sum::<f64>());
            if !step.is_finite() || step <= 0.0 || stop.requested() {
                break;
            }
            prices.iter_mut().zip(slack).for_each(|(price, slack)| *price = f64::max(0.0, *price - step * slack));
        }
        best
    }

    /// The bound that prices prove, and what is left of each ad if every arrival takes its best edge at them.
    fn at_prices(&self, prices: &[f64]) -> (f64, Vec<f64>) {
        let instance = self.instance;
        let mut slack: Vec<f64> = instance.capacities().iter().map(|&capacity| capacity.into()).collect();
        let mut bound: f64 = slack.iter().zip(prices).map(|(capacity, price)| capacity * price).sum();
        for Group { arrivals, edges } in &self.groups {
            let surpluses =
                edges.iter().map(|&(edge, weight)| (weight - instance.charge(edge, |ad| prices[ad.index()]), edge));
            if let Some((surplus, edge)) = surpluses.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > 0.0) {
                bound += *arrivals as f64 * surplus;
                instance.consume(edge, *arrivals as f64, &mut slack);
            }
        }
        (bound, slack)
    }

    /// The integer program, or its LP.
    pub fn solve(&self, is_whole: bool, stop: &Stop) -> Result<Solved, Error> {
        let (instance, mut mip, mut rewards) = (self.instance, Mip::default(), Vec::new());
        let mut used = vec![Expression::default(); instance.ad_count()];
        for Group { arrivals, edges } in &self.groups {
            if stop.requested() {
                return Ok(Solved { bound: f64::INFINITY, reward: None, is_complete: false });
            }
            let mut taken = Expression::default();
            for &(edge, weight) in edges {
                let definition = variable().min(0).max(*arrivals as f64);
                let times = mip.add(if is_whole { definition.integer() } else { definition });
                rewards.push((times, weight));
                taken += times;
                for part in instance.uses(edge) {
                    used[part.ad.index()] += instance.chance(edge) * f64::from(part.units) * times;
                }
            }
            mip.require(taken.leq(*arrivals as f64));
        }
        used.into_iter().zip(instance.capacities()).for_each(|(used, &capacity)| mip.require(used.leq(capacity)));
        let objective: Expression = rewards.iter().map(|&(times, weight)| weight / self.scale * times).sum();
        let Answer { best, bound, is_complete, .. } = mip.maximise(objective, stop)?;
        let point = best.filter(|_| is_whole);
        let reward =
            point.map(|point| rewards.iter().map(|&(times, weight)| point.value(times).round() * weight).sum());
        Ok(Solved { bound: self.scale * bound, reward, is_complete })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_bound_the_lp_closely_and_also_after_a_stop() {
        let text = r#"{"stages": 9, "types": [{"name": "stay"}, {"name": "night"}],
            "ads": [{"name": "fri", "capacity": 3}, {"name": "sat", "capacity": 2}],
            "edges": [{"type": "stay", "uses": {"fri": 1, "sat": 1}}, {"type": "night", "ad": "fri"}]}"#;
        let instance = Instance::new(serde_json::from_str(text).unwrap()).unwrap();
        let group = |arrivals, edge, weight| Group { arrivals, edges: vec![(EdgeId::new(edge), weight)] };
        let packing = Packing::new(&instance, vec![group(4, 0, 3.0), group(5, 1, 1.0)]);
        // Two stays and a night.
        assert_eq!(packing.solve(true, &Stop::default()).unwrap().reward, Some(7.0));
        assert!((7.0..7.1).contains(&packing.price_bound(3.0, &Stop::default())));
        assert_eq!(packing.price_bound(3.0, &Stop::default().after(0.0)), 4.0 * 3.0 + 5.0);
    }
}
