//! One arrival as a policy sees it, and the choice by prices that most policies make.

use cutloop_model::generate::Random;
use cutloop_model::{AdId, EdgeId, Instance, TypeId};

use crate::Player;
use crate::rule::Chances;

/// An arrival, and all that a policy may know at that moment.
pub struct Turn<'a> {
    instance: &'a Instance,
    stage: usize,
    kind: TypeId,
    pub(crate) left: &'a [u32],
    random: &'a mut Random,
    pub(crate) failure: Option<String>,
}

impl<'a> Turn<'a> {
    #[inline]
    pub(crate) fn new(
        instance: &'a Instance,
        stage: usize,
        kind: TypeId,
        left: &'a [u32],
        random: &'a mut Random,
    ) -> Self {
        Self { instance, stage, kind, left, random, failure: None }
    }

    /// The instance.
    pub fn instance(&self) -> &'a Instance {
        self.instance
    }

    /// The stage, from 0.
    pub fn stage(&self) -> usize {
        self.stage
    }

    /// The type that arrived.
    pub fn kind(&self) -> TypeId {
        self.kind
    }

    /// Puts the same turn to `job` as one at a stage of another instance, which has the same edges.
    pub(crate) fn as_of<T>(&mut self, instance: &Instance, stage: usize, job: impl FnOnce(&mut Turn) -> T) -> T {
        let mut turn = Turn::new(instance, stage, self.kind, self.left, self.random);
        let result = job(&mut turn);
        self.failure = turn.failure;
        result
    }

    /// Whether an ad is still free.
    #[inline]
    pub fn is_free(&self, ad: AdId) -> bool {
        self.left(ad) > 0
    }

    /// How often an ad can still be matched: 1 or 0, unless ads are numbered as counts.
    #[inline]
    pub fn left(&self, ad: AdId) -> usize {
        self.left[ad.index()] as usize
    }

    /// Whether enough is left for an edge.
    #[inline]
    pub fn fits(&self, edge: EdgeId) -> bool {
        self.instance.fits(edge, self.left)
    }

    /// The arrival's edges that fit, each with its ad.
    #[inline]
    pub fn options(&self) -> impl Iterator<Item = (EdgeId, AdId)> + use<'a> {
        let (instance, left) = (self.instance, self.left);
        self.instance
            .edges_of_type(self.kind)
            .zip(self.instance.neighbours(self.kind))
            .filter(move |&(edge, _)| instance.fits(edge, left))
    }

    /// The policy's own random numbers, which are independent of the arrivals.
    pub fn random(&mut self) -> &mut Random {
        self.random
    }

    /// Ends the simulation with an error, for a policy that cannot decide.
    pub fn fail(&mut self, cause: impl Into<String>) {
        self.failure = Some(format!("it failed: {}", cause.into()));
    }

    /// A player's choice, or what is wrong with it.
    #[inline(always)]
    pub(crate) fn put_to(mut self, player: &mut (impl Player + ?Sized)) -> Result<Option<EdgeId>, String> {
        let choice = player.choose(&mut self);
        self.check(choice).map(|()| choice)
    }

    /// Whether the policy has not failed, and has chosen only among the options.
    #[inline]
    pub(crate) fn check(mut self, choices: impl IntoIterator<Item = EdgeId>) -> Result<(), String> {
        let failure = self.failure.take();
        let is_option = |edge: &EdgeId| self.instance.edge_range(self.kind).contains(&edge.index()) && self.fits(*edge);
        match (choices.into_iter().find(|edge| !is_option(edge)), failure) {
            (_, Some(failure)) => Err(failure),
            (Some(edge), None) => {
                Err(format!("it chose edge {}, which does not join the arriving type to a free ad", edge.index()))
            }
            (None, None) => Ok(()),
        }
    }

    /// The option with the largest weight less the `price` of each unit that it takes, times its chance, if that
    /// is not negative. Surpluses within `tolerance` are tied, and ties are broken at random. On a matching
    /// instance, each unit that is left has a ticket.
    #[inline]
    pub fn best_surplus(&mut self, tolerance: f64, mut price: impl FnMut(AdId) -> f64) -> Option<EdgeId> {
        let instance = self.instance;
        self.best_by(&mut (tolerance, |edge| instance.charge(edge, &mut price)))
    }

    /// The same by any pricing.
    #[inline]
    pub(crate) fn best_by(&mut self, pricing: &mut impl Pricing) -> Option<EdgeId> {
        let mut choice = None;
        self.arrival().contenders(pricing, |Contender { edge, tickets, all_tickets }| {
            if tickets == all_tickets || self.random.below(all_tickets) < tickets {
                choice = Some(edge);
            }
        });
        choice
    }

    /// Each option that [`best_surplus`](Self::best_surplus) may take, with the chance that it does.
    pub fn surplus_chances(
        &self,
        tolerance: f64,
        mut price: impl FnMut(AdId) -> f64,
        chances: &mut Vec<(EdgeId, f64)>,
    ) {
        self.chances_by(&mut (tolerance, |edge| self.instance.charge(edge, &mut price)), chances);
    }

    /// The same by any pricing.
    pub(crate) fn chances_by(&self, pricing: &mut impl Pricing, chances: &mut Chances) {
        let mut total = 0;
        self.arrival().contenders(pricing, |Contender { edge, tickets, all_tickets }| {
            if tickets == all_tickets {
                chances.clear();
            }
            chances.push((edge, tickets as f64));
            total = all_tickets;
        });
        chances.iter_mut().for_each(|(_, chance)| *chance /= total as f64);
    }

    #[inline]
    fn arrival(&self) -> Arrival<'a> {
        Arrival { instance: self.instance, stage: self.stage, kind: self.kind, left: self.left }
    }
}

/// How a policy weighs a turn's options.
pub(crate) trait Pricing {
    /// Surpluses that differ by no more than this are tied.
    fn tolerance(&self) -> f64;

    /// What choosing an edge is expected to cost.
    fn charge(&mut self, edge: EdgeId) -> f64;

    /// Whether an edge is better than passing, although its surplus seems to be negative.
    fn overrules(&self, _edge: EdgeId, _surplus: f64) -> bool {
        false
    }
}

/// A tolerance and the charges.
impl<Charge: FnMut(EdgeId) -> f64> Pricing for (f64, Charge) {
    #[inline(always)]
    fn tolerance(&self) -> f64 {
        self.0
    }

    #[inline(always)]
    fn charge(&mut self, edge: EdgeId) -> f64 {
        self.1(edge)
    }
}

/// A turn without its random numbers.
struct Arrival<'a> {
    instance: &'a Instance,
    stage: usize,
    kind: TypeId,
    left: &'a [u32],
}

impl Arrival<'_> {
    #[inline(always)]
    fn contenders(self, pricing: &mut impl Pricing, mut visit: impl FnMut(Contender)) {
        let Self { instance, stage, kind, left } = self;
        let (weights, is_matching) = (instance.expected_weights(stage), instance.is_matching());
        let (tolerance, mut best, mut all_tickets) = (pricing.tolerance(), f64::NEG_INFINITY, 0);
        for (edge, ad) in instance.edges_of_type(kind).zip(instance.neighbours(kind)) {
            let tickets = if is_matching { left[ad.index()] as usize } else { usize::from(instance.fits(edge, left)) };
            if tickets == 0 {
                continue;
            }
            let surplus = weights[edge.index()] - pricing.charge(edge);
            if surplus < best - tolerance || weights[edge.index()] <= 0.0 {
                continue;
            }
            if surplus < -tolerance && !pricing.overrules(edge, surplus) {
                continue;
            }
            if all_tickets == 0 || surplus > best + tolerance {
                (best, all_tickets) = (surplus, 0);
            }
            all_tickets += tickets;
            visit(Contender { edge, tickets, all_tickets });
        }
    }
}

/// An option that is the best so far, or tied with it.
struct Contender {
    edge: EdgeId,
    tickets: usize,
    /// Its own and those of the options that it is tied with.
    all_tickets: usize,
}

/// Prices that differ by less than this differ by a solver's noise. It follows the median weight,
/// so that a few huge ones do not turn all other choices into ties.
pub(crate) fn tie_tolerance(instance: &Instance) -> f64 {
    let mut weights: Vec<f64> = instance.expected_weights(0).iter().copied().filter(|&weight| weight > 0.0).collect();
    weights.sort_by(f64::total_cmp);
    1e-6 * weights.get(weights.len().saturating_sub(1) / 2).unwrap_or(&0.0)
}
