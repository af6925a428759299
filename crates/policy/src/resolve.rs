//! The policy `re-solve`: follow the fluid LP, and solve it again as the horizon shrinks.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use cutloop_model::generate::Random;
use cutloop_model::{EdgeId, Instance, Period, Use};
use cutloop_solver::{Fluid, Plan, Resolver, SolverError};

use crate::{Player, Policy, Turn, tie_tolerance};

/// The LP is solved again whenever the expected arrivals have fallen to this share.
const SHRINKAGE: f64 = 0.8;
/// Below this many arrivals there is nothing left to plan.
const FEWEST_ARRIVALS: f64 = 0.5;

/// Sends each arrival to an edge at random, in the shares of the fluid LP for the traffic that is still
/// expected and the capacity that is left. If that ad is used up, or the type was not expected at all, the
/// LP's prices choose.
pub struct Resolve {
    fluid: Arc<Fluid>,
    /// The stages from which a new solution holds, after the first.
    renewals: Vec<usize>,
    tolerance: f64,
}

impl Resolve {
    /// From an instance's solved fluid LP.
    pub fn new(instance: &Instance, fluid: Arc<Fluid>) -> Self {
        Self { fluid, renewals: renewals(instance), tolerance: tie_tolerance(instance) }
    }
}

fn renewals(instance: &Instance) -> Vec<usize> {
    let mut left: f64 = instance.expected_arrivals().iter().sum();
    let (mut due, mut renewals) = (SHRINKAGE * left, Vec::new());
    for period in instance.periods().iter().filter(|period| !period.arrivals().is_empty()) {
        let (rate, mut stages): (f64, _) = (period.arrivals().iter().map(|(_, chance)| chance).sum(), period.stages());
        while !stages.is_empty() && left >= FEWEST_ARRIVALS {
            if left <= due {
                renewals.push(stages.start);
                due = SHRINKAGE * left;
            }
            let waited = (((left - due) / rate).ceil() as usize).clamp(1, stages.len());
            stages.start += waited;
            left -= waited as f64 * rate;
        }
    }
    renewals
}

impl Policy for Resolve {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(self.fresh_player())
    }

    fn portable_player(&self) -> Option<Box<dyn Player + Send + '_>> {
        Some(Box::new(self.fresh_player()))
    }
}

impl Resolve {
    fn fresh_player(&self) -> Planner<'_> {
        let (plan, renewals) = (Cow::Borrowed(self.fluid.plan()), &self.renewals[..]);
        Planner {
            policy: self,
            solver: None,
            plan,
            renewals,
            routes_end: 0,
            routes: Vec::new(),
            of_types: Vec::new(),
            is_expected: Vec::new(),
        }
    }
}

struct Planner<'a> {
    policy: &'a Resolve,
    /// Each sample has its own, as a solver's answer to a tie depends on all that it has seen.
    solver: Option<Resolver<'a>>,
    plan: Cow<'a, Plan>,
    /// Those to come.
    renewals: &'a [usize],
    /// The stage at which the routes stop holding.
    routes_end: usize,
    /// Edges with the running sums of their shares, and each type's run of them.
    routes: Vec<(EdgeId, f64)>,
    of_types: Vec<Range<usize>>,
    /// For each type, whether the plan has reckoned with it. In a log it may come all the same.
    is_expected: Vec<bool>,
}

impl Planner<'_> {
    /// `None` if the solver has failed.
    #[inline]
    fn catch_up(&mut self, turn: &mut Turn) -> Option<()> {
        if turn.stage() >= self.routes_end {
            self.renew(turn).map_err(|error| turn.fail(error.to_string())).ok()?;
        }
        Some(())
    }

    /// Solves again if that is due, and lays out the routes for the turn's period.
    fn renew(&mut self, turn: &Turn) -> Result<(), SolverError> {
        let (instance, stage, fluid) = (turn.instance(), turn.stage(), &*self.policy.fluid);
        let due = self.renewals.partition_point(|&renewal| renewal <= stage);
        if due > 0 {
            self.renewals = &self.renewals[due..];
            let solver = self.solver.take().map_or_else(|| fluid.solver(), Ok)?;
            self.plan = Cow::Owned(self.solver.insert(solver).solve(instance, stage, turn.left)?);
        }
        let period = instance.period(stage);
        let epoch_end = if instance.has_constant_weights() { instance.stages() } else { period.stages().end };
        self.routes_end = self.renewals.first().map_or(epoch_end, |&renewal| renewal.min(epoch_end));
        self.routes.clear();
        self.of_types.clear();
        self.of_types.resize(instance.type_count(), 0..0);
        self.is_expected = vec![false; instance.type_count()];
        let to_come = instance.periods_from(stage).iter().take_while(|own| own.stages().start < epoch_end);
        to_come.flat_map(Period::arrivals).for_each(|(kind, _)| self.is_expected[kind.index()] = true);
        for (kind, edge, share) in fluid.shares(&self.plan, period.epoch()) {
            let own = &mut self.of_types[kind.index()];
            let so_far = self.routes[own.clone()].last().map_or(0.0, |route| route.1);
            self.routes.push((edge, so_far + share));
            *own = self.routes.len() - own.len() - 1..self.routes.len();
        }
        Ok(())
    }
}

impl Player for Planner<'_> {
    fn reset(&mut self, _: &mut Random) {
        *self = self.policy.fresh_player();
    }

    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        self.catch_up(turn)?;
        let (routes, draw) = (&self.routes[self.of_types[turn.kind().index()].clone()], turn.random().unit());
        match routes.iter().find(|route| draw < route.1) {
            Some(&(edge, _)) if turn.fits(edge) => return Some(edge),
            None if self.is_expected[turn.kind().index()] => return None,
            _ => {}
        }
        turn.best_surplus(self.policy.tolerance, |ad| self.plan.prices()[ad.index()])
    }

    fn price(&mut self, turn: &mut Turn, uses: &[Use]) -> Option<f64> {
        self.catch_up(turn)?;
        Some(Use::worth(uses, |ad| self.plan.prices()[ad.index()]))
    }

    fn take_work(&mut self) -> f64 {
        self.solver.as_mut().map_or(0.0, Resolver::take_work)
    }
}

#[cfg(test)]
mod tests {
    use cutloop_model::{InstanceSpec, Schedule};

    use super::*;

    #[test]
    fn renewals_follow_the_traffic_and_not_the_clock() {
        let mut spec = InstanceSpec::with_periods(vec![1_000_000, 100]);
        spec.add_type("visit", Some(Schedule::PerStage(vec![0.0, 1.0])));
        let renewals = renewals(&Instance::new(spec).unwrap());
        assert_eq!(renewals[..3], [1_000_020, 1_000_036, 1_000_049]);
        assert_eq!(renewals.last(), Some(&1_000_099));
    }
}
