//! The regret of a decision, measured against subset cuts with bound `B`.
//!
//! When type `i` arrives, subset `J` values an edge that touches it at `Q(e) = θ + W(s+1,S) − q·price`, with
//! the price `W(s+1,S) − W(s+1,S−u)`, and anything else at `W(s+1,S)`. A decision's regret is
//!
//! ```text
//! Σ_J (max Q − Q(the decision)) + r(i,s) − (what the subsets leave unpaid of the match)
//! ```
//!
//! It is never negative, and every policy has the value `B − E[Σ regret]`. `docs/regret.md` has the proof.

use std::ops::Range;
use std::sync::Arc;

use cutloop_model::decomposition::{Decomposition, Shapes, SubsetCut, Unpaid};
use cutloop_model::effort::Operation;
use cutloop_model::subset_dp::{Move, Restriction, States, ValueTable};
use cutloop_model::{AdId, EdgeId, Instance, Stop, TypeId};

use crate::Attempt;

/// The tables are in single precision, so a mean is no better than this share of the bound.
const TABLE_PRECISION: f64 = 2e-7;

/// Subset cuts with their value tables, laid out to judge decisions. Ads are counts.
#[derive(Debug)]
pub struct Regret {
    instance: Arc<Instance>,
    cuts: Arc<Decomposition>,
    tables: Arc<[ValueTable]>,
    unpaid: Unpaid,
    bound: f64,
    rounding: f64,
    /// For each subset: its edges with the numbers of their moves, those moves, and the layout of its shapes.
    edges: Vec<Vec<(EdgeId, usize)>>,
    moves: Vec<Vec<Move>>,
    shapes: Vec<Shapes>,
    /// For each type, the subsets that it touches.
    touches: Vec<Vec<Touch>>,
}

/// A type's edges in one subset.
#[derive(Clone, Debug)]
pub struct Touch {
    /// The subset.
    pub subset: usize,
    /// Their positions among [its edges](Regret::edges).
    pub positions: Range<usize>,
}

impl Regret {
    /// Solves the subsets' tables. `None` if stopped.
    pub fn new(instance: Arc<Instance>, cuts: Arc<Decomposition>, stop: &Stop) -> Option<Self> {
        let tables: Arc<[ValueTable]> = cuts.thinned_tables(&instance, stop)?.into();
        let (mut edges, mut moves) = (Vec::new(), Vec::new());
        let mut touches = vec![Vec::new(); instance.type_count()];
        for (subset, cut) in cuts.subsets.iter().enumerate() {
            let restriction = Restriction::new(&instance, &cut.ads);
            for (kind, positions) in restriction.by_type(&instance) {
                touches[kind.index()].push(Touch { subset, positions });
            }
            edges.push(restriction.edges().to_vec());
            moves.push(restriction.moves(tables[subset].states()));
        }
        let shapes = cuts.subsets.iter().map(|cut| cuts.shapes(&instance, cut)).collect();
        let unpaid = cuts.unpaid(&instance);
        let bound = cuts.subsets.iter().map(|cut| cut.rhs).sum::<f64>() + unpaid.expected(&instance);
        let rounding = TABLE_PRECISION * bound.abs() + tables.iter().map(ValueTable::interpolation_error).sum::<f64>();
        Some(Self { instance, cuts, tables, unpaid, bound, rounding, edges, moves, shapes, touches })
    }

    /// The instance.
    pub fn instance(&self) -> &Instance {
        &self.instance
    }

    /// `B`, without the margin for rounding that a certified bound has.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// How far rounding and interpolation in the tables can move a total regret.
    pub fn rounding(&self) -> f64 {
        self.rounding
    }

    /// The expected work of a sequence, given that of one arrival's edge in a subset with so many states.
    pub fn expected_work(&self, of_edge: impl Fn(f64) -> f64) -> f64 {
        let of_touch =
            |touch: &Touch| touch.positions.len() as f64 * of_edge(self.tables[touch.subset].states().count() as f64);
        let of_type = |(kind, arrivals): (TypeId, f64)| arrivals * self.touches(kind).iter().map(of_touch).sum::<f64>();
        self.instance.types().zip(self.instance.expected_arrivals()).map(of_type).sum()
    }

    /// Each subset's values.
    pub fn tables(&self) -> &Arc<[ValueTable]> {
        &self.tables
    }

    /// What the subsets leave unpaid.
    pub fn unpaid(&self) -> &Unpaid {
        &self.unpaid
    }

    /// What a subset's edges can take.
    #[inline]
    pub fn moves(&self, subset: usize) -> &[Move] {
        &self.moves[subset]
    }

    /// A subset's edges, each with the number of its move. For a match, that is the position of its ad.
    #[inline]
    pub fn edges(&self, subset: usize) -> &[(EdgeId, usize)] {
        &self.edges[subset]
    }

    /// The subsets that a type touches.
    #[inline]
    pub fn touches(&self, kind: TypeId) -> &[Touch] {
        &self.touches[kind.index()]
    }

    /// What the subsets pay at a stage.
    #[inline]
    pub fn rewards(&self, stage: usize) -> StageRewards<'_> {
        let knots = (!self.cuts.knots.has_own_clocks()).then(|| self.cuts.knots.around(stage));
        StageRewards { regret: self, stage, weights: self.instance.expected_weights(stage), knots }
    }

    /// The same, and faster, if only one type's edges are asked for.
    #[inline]
    fn rewards_of(&self, kind: TypeId, stage: usize) -> StageRewards<'_> {
        let knots = Some(self.cuts.knots.of_type(&self.instance, kind, stage));
        StageRewards { regret: self, stage, weights: self.instance.expected_weights(stage), knots }
    }
}

/// The rewards `θ` of one stage.
#[derive(Clone)]
pub struct StageRewards<'a> {
    regret: &'a Regret,
    stage: usize,
    weights: &'a [f64],
    /// Absent if they differ by type.
    knots: Option<[(usize, f64); 2]>,
}

impl<'a> StageRewards<'a> {
    /// Those of one subset.
    #[inline]
    pub fn of(&self, subset: usize) -> SubsetRewards<'a> {
        let (cut, edges) = (&self.regret.cuts.subsets[subset], self.regret.edges(subset));
        SubsetRewards { cut, edges, shapes: &self.regret.shapes[subset], stage: self.clone() }
    }
}

/// The rewards `θ` of one subset at one stage.
pub struct SubsetRewards<'a> {
    cut: &'a SubsetCut,
    edges: &'a [(EdgeId, usize)],
    shapes: &'a Shapes,
    stage: StageRewards<'a>,
}

impl SubsetRewards<'_> {
    #[inline(always)]
    fn knots(&self, position: usize) -> [(usize, f64); 2] {
        let StageRewards { regret: Regret { instance, cuts, .. }, stage, knots, .. } = self.stage;
        knots.unwrap_or_else(|| cuts.knots.of_type(instance, instance.edge(self.edges[position].0).kind, stage))
    }

    /// The two slots that the rewards of the edge at `position` come from, each with its factor.
    #[inline(always)]
    fn slots(&self, position: usize) -> [(usize, f64); 2] {
        self.knots(position)
            .map(|(knot, share)| (knot * self.edges.len() + position, share * self.stage.regret.cuts.unit))
    }

    /// The positions of the ads whose counts the edge's pay depends on.
    pub fn counted_ads(&self, position: usize) -> impl Iterator<Item = usize> {
        self.shapes.of_edge(position).iter().map(|shape| shape.ad)
    }

    /// What it pays more for the edge, given how much is used of those. An ad for which `used` has no answer
    /// is left out.
    #[inline(always)]
    pub fn by_count(&self, position: usize, used: impl Fn(usize) -> Option<usize>) -> f64 {
        let (cuts, mut total) = (&self.stage.regret.cuts, 0.0);
        for shape in self.shapes.of_edge(position) {
            let Some(used) = used(shape.ad) else { continue };
            for (knot, share) in self.knots(position) {
                total += share * cuts.count_reward(self.cut, self.shapes, shape, knot, used);
            }
        }
        total
    }

    /// What it pays for the edge at `position`, whatever its other ads are.
    #[inline(always)]
    pub fn plain(&self, position: usize) -> f64 {
        let (edge, own) = self.edges[position];
        let [early, late] = self.slots(position).map(|(slot, share)| share * self.cut.own_reward(slot, own));
        self.cut.share(position, own) * self.stage.weights[edge.index()] + early + late
    }

    /// What it pays more while each of its ads is free. There are none if all are 0.
    #[inline(always)]
    pub fn joint(&self, position: usize) -> impl Iterator<Item = f64> {
        let ([(first, first_share), (second, second_share)], own) = (self.slots(position), self.edges[position].1);
        let ends = self.cut.joint_rewards(first).iter().zip(self.cut.joint_rewards(second));
        ends.enumerate().map(move |(ad, (&early, &late))| {
            if ad == own { 0.0 } else { first_share * f64::from(early) + second_share * f64::from(late) }
        })
    }

    /// The sum of those over the ads that are free in a state.
    #[inline(always)]
    fn joint_in(&self, position: usize, states: &States, state: usize) -> f64 {
        let slots = self.slots(position);
        let [early, late] = slots.map(|(slot, _)| self.cut.joint_rewards(slot));
        if early.is_empty() {
            return 0.0;
        }
        let mut others = states.free_ads(state) & !(1 << self.edges[position].1);
        let mut sums = [0.0; 2];
        while others != 0 {
            let ad = others.trailing_zeros() as usize;
            sums = [sums[0] + f64::from(early[ad]), sums[1] + f64::from(late[ad])];
            others &= others - 1;
        }
        slots[0].1 * sums[0] + slots[1].1 * sums[1]
    }
}

/// Follows the subsets' states through a sample, and judges each decision.
pub struct Referee<'a> {
    regret: &'a Regret,
    states: Vec<usize>,
    lookups: usize,
}

impl<'a> Referee<'a> {
    /// Starts a sample.
    pub fn new(regret: &'a Regret) -> Self {
        Self { regret, states: regret.tables.iter().map(|table| table.states().full()).collect(), lookups: 0 }
    }

    /// Its work so far.
    pub(crate) fn work(&self) -> f64 {
        Operation::Lookup.times(self.lookups as f64)
    }

    /// The regret of matching an arrival to a free ad for a weight, or of passing. The decision is then made.
    pub fn judge(&mut self, stage: usize, kind: TypeId, decision: Option<(AdId, f64)>) -> f64 {
        let edge = decision.and_then(|(ad, _)| self.regret.instance.find_edge(kind, ad));
        self.regret_of(stage, kind, edge, decision.map_or(0.0, |(_, weight)| weight), true)
    }

    /// The regret of choosing an edge that fits. It does not depend on the success, but the next states do.
    pub fn judge_edge(&mut self, stage: usize, edge: EdgeId, has_succeeded: bool) -> f64 {
        let instance = &self.regret.instance;
        let weight = instance.expected_weights(stage)[edge.index()];
        self.regret_of(stage, instance.edge(edge).kind, Some(edge), weight, has_succeeded)
    }

    /// The regret of an attempt or a pass on an instance that is its own, or has copies of its ads.
    #[inline]
    pub(crate) fn judge_attempt(
        &mut self,
        played: &Instance,
        stage: usize,
        kind: TypeId,
        attempt: Option<Attempt>,
    ) -> f64 {
        let Some(Attempt { edge, has_succeeded }) = attempt else { return self.judge(stage, kind, None) };
        if played.edge_count() == self.regret.instance.edge_count() {
            return self.judge_edge(stage, edge, has_succeeded);
        }
        self.judge(stage, kind, Some((played.counted_ad(played.edge(edge).ad), played.weight(edge, stage))))
    }

    #[inline]
    fn regret_of(
        &mut self,
        stage: usize,
        kind: TypeId,
        choice: Option<EdgeId>,
        weight: f64,
        has_succeeded: bool,
    ) -> f64 {
        let Regret { instance, tables, unpaid, .. } = self.regret;
        let rewards = self.regret.rewards_of(kind, stage);
        // A match's rewards and what is unpaid of it add up to its weight.
        let mut regret = unpaid.of_type(instance, kind, stage) - weight;
        for Touch { subset, positions } in self.regret.touches(kind) {
            let (table, state, moves) = (&tables[*subset], self.states[*subset], self.regret.moves(*subset));
            let (rewards, values, states, mut best) = (rewards.of(*subset), table.at(stage), table.states(), 0.0);
            for position in positions.clone() {
                let (edge, number) = rewards.edges[position];
                if !states.allows(state, &moves[number]) {
                    continue;
                }
                let stride = moves[number].stride;
                let price = instance.chance(edge) * table.unit() * f64::from(values.loss(state, stride));
                self.lookups += 1 + rewards.shapes.of_edge(position).len();
                let in_state = rewards.joint_in(position, states, state)
                    + rewards.by_count(position, |ad| Some(states.used(state, ad)));
                best = f64::max(best, rewards.plain(position) + in_state - price);
                if choice == Some(edge) {
                    regret += price;
                    self.states[*subset] -= if has_succeeded { stride } else { 0 };
                }
            }
            regret += best;
            self.lookups += 1;
        }
        regret
    }
}
