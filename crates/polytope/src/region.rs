//! Q restricted to a few ads of an instance, with exact probabilities.

use std::ops::Range;

use cutloop_model::subset_dp::{Restriction, States};
use cutloop_model::{AdId, EdgeId, Instance, TypeId};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use crate::Error;
use crate::error::within;
use crate::rational::{lcm, scaled};

const MOST_STATES: usize = 1 << 12;
const MOST_STAGES: usize = 1_000;
/// States × edges × stages.
const MOST_WORK: usize = 2_000_000;
/// The most variables of one stage, whose square the rank's memory grows with.
const MOST_EDGES: usize = 500;

/// A type's choice at a stage: no match, or the edge at a position of the region.
pub(crate) type Action = Option<usize>;

/// Its variables are `y` for each stage and each of its edges.
pub(crate) struct Region {
    pub stages: usize,
    pub states: States,
    /// Each edge with the position of its ad, grouped by type.
    pub edges: Vec<(EdgeId, usize)>,
    /// The positions of each type's edges.
    pub kinds: Vec<Range<usize>>,
    /// For each stage, or one for all.
    arrivals: Vec<Arrivals>,
}

/// The probabilities of the region's types at a stage, over one denominator.
pub(crate) struct Arrivals {
    pub chances: Vec<IBig>,
    pub denominator: IBig,
}

impl Arrivals {
    /// A probability is the simplest fraction that rounds to its floating-point value.
    fn new(instance: &Instance, kinds: &[TypeId], stage: usize) -> Self {
        let exact = |&kind: &TypeId| RBig::simplest_from_f64(instance.probability(kind, stage)).unwrap_or_default();
        let probabilities: Vec<RBig> = kinds.iter().map(exact).collect();
        let denominator = probabilities.iter().map(RBig::denominator).fold(UBig::ONE, lcm);
        let chances = probabilities.iter().map(|probability| scaled(probability, &denominator)).collect();
        Self { chances, denominator: denominator.into() }
    }

    pub fn probability(&self, kind: usize) -> RBig {
        RBig::from_parts_signed(self.chances[kind].clone(), self.denominator.clone())
    }

    /// Whether it can happen that none of the region's types arrives.
    pub fn may_skip(&self) -> bool {
        self.chances.iter().sum::<IBig>() < self.denominator
    }
}

impl Region {
    /// Refuses the sizes whose faces would take too long.
    pub fn check(states: usize, edges: usize, stages: usize) -> Result<(), Error> {
        within("states of the ads", states, MOST_STATES)?;
        within("edges", edges, MOST_EDGES)?;
        within("stages", stages, MOST_STAGES)?;
        within("states × edges × stages", states * edges * stages, MOST_WORK)
    }

    pub fn new(instance: &Instance, ads: &[AdId]) -> Result<Self, Error> {
        let restriction = Restriction::new(instance, ads);
        let edges = restriction.edges().to_vec();
        Self::check(States::count_of(instance, ads) as usize, edges.len(), instance.stages())?;
        let (ids, kinds): (Vec<_>, Vec<_>) = restriction.by_type(instance).into_iter().unzip();
        let distinct_stages = if instance.is_stationary() { 1 } else { instance.stages() };
        let arrivals = (0..distinct_stages).map(|stage| Arrivals::new(instance, &ids, stage)).collect();
        Ok(Self { stages: instance.stages(), states: States::new(instance, ads), edges, kinds, arrivals })
    }

    /// The number of variables. Q has full dimension, as a policy can use any one of them alone.
    pub fn dimension(&self) -> usize {
        self.stages * self.edges.len()
    }

    pub fn arrivals(&self, stage: usize) -> &Arrivals {
        self.arrivals.get(stage).unwrap_or(&self.arrivals[0])
    }

    /// What a type can do in a state. No match comes first.
    pub fn actions(&self, state: usize, kind: usize) -> impl Iterator<Item = Action> {
        let open = self.kinds[kind].clone().filter(move |&edge| self.states.is_free(state, self.edges[edge].1));
        std::iter::once(None).chain(open.map(Some))
    }

    /// The state after an action, if its type arrives.
    pub fn after(&self, state: usize, action: Action) -> usize {
        action.map_or(state, |edge| state - self.states.stride(self.edges[edge].1))
    }

    /// `c(edge) + p·(W(S∖ad) − W(S))`, in the units of the stage before `later`.
    pub fn gain(&self, state: usize, action: Action, chance: &IBig, rewards: &[IBig], later: &[IBig]) -> IBig {
        action.map_or(IBig::ZERO, |edge| &rewards[edge] + chance * (&later[self.after(state, action)] - &later[state]))
    }
}
