//! The subset DP in whole numbers, with every optimal action kept.
//!
//! A stage's values are multiplied by the denominators of all probabilities from it on, so no
//! fraction is ever reduced.

use cutloop_model::Stop;
use dashu_int::ops::BitTest;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use crate::Error;
use crate::error::{poll, within};
use crate::rational::{lcm, scaled};
use crate::region::{Action, Region};

const MOST_DENOMINATOR_BITS: usize = 8192;

/// The maximum of a left-hand side over a region, and the actions that attain it.
pub(crate) struct Ties<'a> {
    pub region: &'a Region,
    pub maximum: RBig,
    /// By stage, state and type: a bit for each optimal one of its actions.
    optimal: Vec<u16>,
}

impl<'a> Ties<'a> {
    /// `coefficients` are by stage and edge. An action within `tolerance` of the best is optimal too.
    pub fn solve(region: &'a Region, coefficients: &[RBig], tolerance: &RBig, stop: &Stop) -> Result<Self, Error> {
        let multiple = common_denominator(coefficients.iter().chain([tolerance]))?;
        let (states, kinds, edges) = (region.states.count(), region.kinds.len(), region.edges.len());
        let mut optimal = vec![0; region.stages * states * kinds];
        let mut values = vec![IBig::ZERO; states];
        let mut scale = IBig::ONE;
        let mut gains = Vec::new();
        for stage in (0..region.stages).rev() {
            let arrivals = region.arrivals(stage);
            scale *= &arrivals.denominator;
            let in_units = |number: &RBig| scaled(number, &multiple) * &scale;
            let rewards: Vec<IBig> = coefficients[stage * edges..][..edges].iter().map(in_units).collect();
            let slack = in_units(tolerance);
            let later = values.clone();
            for (state, value) in values.iter_mut().enumerate() {
                poll(stop)?;
                *value *= &arrivals.denominator;
                for (kind, chance) in arrivals.chances.iter().enumerate() {
                    gains.clear();
                    let gain = |action| region.gain(state, action, chance, &rewards, &later);
                    gains.extend(region.actions(state, kind).map(gain));
                    let best = gains.iter().max().unwrap_or(&gains[0]);
                    let least = best - &slack;
                    let bits = gains.iter().enumerate().map(|(bit, gain)| u16::from(*gain >= least) << bit);
                    optimal[(stage * states + state) * kinds + kind] = bits.sum();
                    *value += best;
                }
            }
        }
        let maximum = RBig::from_parts_signed(values.swap_remove(region.states.full()), scale * multiple);
        Ok(Self { region, maximum, optimal })
    }

    /// The optimal actions. There is at least one.
    pub fn actions(&self, stage: usize, state: usize, kind: usize) -> impl Iterator<Item = Action> {
        let bits = self.optimal[(stage * self.region.states.count() + state) * self.region.kinds.len() + kind];
        let actions = self.region.actions(state, kind).enumerate();
        actions.filter(move |(bit, _)| bits >> bit & 1 == 1).map(|(_, action)| action)
    }

    /// For each stage, the states that some optimal policy can be in.
    pub fn reachable(&self) -> Vec<Vec<usize>> {
        let region = self.region;
        let mut by_stage = vec![vec![region.states.full()]];
        for stage in 0..region.stages - 1 {
            let arrivals = region.arrivals(stage);
            let mut next = if arrivals.may_skip() { by_stage[stage].clone() } else { Vec::new() };
            for &state in &by_stage[stage] {
                for kind in (0..region.kinds.len()).filter(|&kind| !arrivals.chances[kind].is_zero()) {
                    next.extend(self.actions(stage, state, kind).map(|action| region.after(state, action)));
                }
            }
            next.sort_unstable();
            next.dedup();
            by_stage.push(next);
        }
        by_stage
    }
}

fn common_denominator<'a>(mut numbers: impl Iterator<Item = &'a RBig>) -> Result<UBig, Error> {
    numbers.try_fold(UBig::ONE, |multiple, number| {
        let multiple = lcm(multiple, number.denominator());
        within("bits of the coefficients' common denominator", multiple.bit_len(), MOST_DENOMINATOR_BITS)?;
        Ok(multiple)
    })
}
