//! Online policies, their simulation and regret, and the two benchmarks: the exact optimum and the expected
//! offline matching.

mod baseline;
mod correction;
mod estimator;
pub mod exact;
mod offline;
mod on_copies;
mod prices;
mod profile;
mod regret;
mod resolve;
mod sampling;
mod seat;
mod simulate;
mod surplus;
mod tables;
mod work;

use cutloop_model::generate::Random;
use cutloop_model::{AdId, EdgeId, Instance, TypeId};

pub use baseline::{Greedy, Ranking};
pub use estimator::{Estimate, Outcomes, in_order};
pub use offline::OfflineMatcher;
pub use on_copies::OnCopies;
pub use prices::PriceTable;
pub use profile::Profile;
pub use regret::{Referee, Regret, StageRewards, SubsetRewards, Touch};
pub use resolve::Resolve;
pub use seat::IllegalMatch;
pub use simulate::Simulation;
pub use tables::TablePolicy;
pub use work::of_play as work_of_a_play;

/// A rule that matches each arrival at once. It holds what all samples share; what changes during
/// a sample belongs to its [`Player`].
///
/// ```
/// use cutloop_model::{EdgeId, generate::Class};
/// use cutloop_policy::{Player, Policy, Simulation, Turn};
///
/// /// Takes the free ad that the fewest types can use.
/// struct Scarce;
///
/// impl Policy for Scarce {
///     fn player(&self) -> Box<dyn Player + '_> {
///         Box::new(Scarce)
///     }
/// }
///
/// impl Player for Scarce {
///     fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
///         let instance = turn.instance();
///         turn.options().min_by_key(|&(_, ad)| instance.edges_of_ad(ad).len()).map(|(edge, _)| edge)
///     }
/// }
///
/// let instance = Class::Small.generate(1, None)?;
/// let outcomes = Simulation::new(&instance, 1000, 1).policy(&Scarce)?;
/// assert!(outcomes.estimate().is_some_and(|value| value.mean > 0.0 && value.stderr < 0.1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Policy: Send + Sync {
    /// A player, which one thread uses for many samples in turn.
    fn player(&self) -> Box<dyn Player + '_>;

    /// About how many nanoseconds it needs for a sequence, beyond a look at each edge. A run that chooses
    /// its own number of samples takes fewer of a costly policy.
    fn work(&self) -> f64 {
        0.0
    }
}

/// Plays a [`Policy`] through one sample after another.
pub trait Player {
    /// Starts a sample, with every ad free. It must forget the last one, or results would depend
    /// on the number of threads.
    fn reset(&mut self, _random: &mut Random) {}

    /// One of the turn's [options](Turn::options), which is then matched, or `None` to pass.
    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId>;
}

/// An arrival, and all that a policy may know at that moment.
pub struct Turn<'a> {
    instance: &'a Instance,
    stage: usize,
    kind: TypeId,
    left: &'a [u32],
    random: &'a mut Random,
    failure: Option<String>,
}

impl<'a> Turn<'a> {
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

    /// The arrival's edges to free ads, each with its ad.
    #[inline]
    pub fn options(&self) -> impl Iterator<Item = (EdgeId, AdId)> + use<'a> {
        let left = self.left;
        self.instance
            .edges_of_type(self.kind)
            .zip(self.instance.neighbours(self.kind))
            .filter(move |(_, ad)| left[ad.index()] > 0)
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
    #[inline]
    fn put_to(mut self, player: &mut dyn Player) -> Result<Option<EdgeId>, String> {
        let choice = player.choose(&mut self);
        let is_option = |edge: &EdgeId| {
            self.instance.edge_range(self.kind).contains(&edge.index()) && self.is_free(self.instance.edge(*edge).ad)
        };
        match (choice.filter(|edge| !is_option(edge)), self.failure) {
            (_, Some(failure)) => Err(failure),
            (Some(edge), None) => {
                Err(format!("it chose edge {}, which does not join the arriving type to a free ad", edge.index()))
            }
            (None, None) => Ok(choice),
        }
    }

    /// The option with the largest weight less `price`, if that is not negative. Surpluses within
    /// `tolerance` are tied, and ties are broken at random, with a ticket for each unit that is left.
    #[inline]
    pub fn best_surplus(&mut self, tolerance: f64, mut price: impl FnMut(AdId) -> f64) -> Option<EdgeId> {
        let weights = self.instance.weights(self.stage);
        let (mut choice, mut best, mut ties) = (None, 0.0, 0);
        for (edge, ad) in self.options() {
            let surplus = weights[edge.index()] - price(ad);
            if surplus < best - tolerance || weights[edge.index()] <= 0.0 {
                continue;
            }
            if ties == 0 || surplus > best + tolerance {
                (choice, best, ties) = (Some(edge), surplus, self.left(ad));
            } else {
                ties += self.left(ad);
                choice = if self.random.below(ties) < self.left(ad) { Some(edge) } else { choice };
            }
        }
        choice
    }
}

/// Prices that differ by less than this differ by a solver's noise. It follows the median weight,
/// so that a few huge ones do not turn all other choices into ties.
fn tie_tolerance(instance: &Instance) -> f64 {
    let mut weights: Vec<f64> = instance.weights(0).iter().copied().filter(|&weight| weight > 0.0).collect();
    weights.sort_by(f64::total_cmp);
    1e-6 * weights.get(weights.len().saturating_sub(1) / 2).unwrap_or(&0.0)
}
