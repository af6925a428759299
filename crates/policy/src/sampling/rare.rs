//! Types that are so rare that plain samples may miss them, and so heavy that this matters.
//!
//! A sample is then two sequences. The first, ω, has common types only. The second, ω⁺, is ω with
//! the rare types laid over it, and one of them forced in. Each rare type has a size, and the forced
//! arrival is drawn in proportion to its chance times its size. With `h` the total size of a
//! sequence's rare arrivals, that makes ω⁺ `h / E[h]` times as likely as it is by nature, so
//!
//! ```text
//! f(ω) + (f(ω⁺) − f(ω)) · E[h] / h(ω⁺)
//! ```
//!
//! has the mean of `f`. A size is the type's weight plus the mean weight of a rare arrival. The one
//! keeps a heavy arrival's share small, and the other a light one's.

use cutloop_model::generate::Random;
use cutloop_model::{Instance, Period, Stop, TypeId};

use super::arrivals::{Arrival, Arrivals};

/// The rare types together come at most this often in a sequence.
const MOST_ARRIVALS: f64 = 0.1;
/// They are worth a second sequence if the heaviest is this many times as heavy as any common type.
const HEAVY: f64 = 4.0;

/// What a type can add to a sequence.
#[derive(Clone, Copy)]
pub(super) struct Stake {
    kind: TypeId,
    /// The expected number in a sequence.
    arrivals: f64,
    /// Its heaviest edge, at a stage where it can come.
    pub weight: f64,
}

pub(super) struct Rare {
    stakes: Vec<Stake>,
    /// For each type; 0 for a common one.
    sizes: Vec<f64>,
    expected_size: f64,
    /// The common types, given that no rare one comes.
    pub common: Arrivals,
    rare: Arrivals,
}

/// The types that can come, heaviest first.
pub(super) fn stakes(instance: &Instance) -> Vec<Stake> {
    let mut heaviest = vec![0.0; instance.type_count()];
    for period in instance.periods() {
        let weights = instance.weights(period.stages().start);
        for &(kind, _) in period.arrivals() {
            heaviest[kind.index()] =
                weights[instance.edge_range(kind)].iter().copied().fold(heaviest[kind.index()], f64::max);
        }
    }
    let stake = |(kind, arrivals): (TypeId, f64)| Stake { kind, arrivals, weight: heaviest[kind.index()] };
    let coming = instance.types().zip(instance.expected_arrivals()).filter(|&(_, arrivals)| arrivals > 0.0);
    let mut stakes: Vec<Stake> = coming.map(stake).collect();
    stakes.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    stakes
}

impl Rare {
    /// Takes the rare types off the front of `stakes`, if there are any that matter.
    pub fn split_off(instance: &Instance, stakes: &mut Vec<Stake>) -> Option<Self> {
        let mut arrivals = 0.0;
        let is_rare = |stake: &&Stake| {
            arrivals += stake.arrivals;
            arrivals <= MOST_ARRIVALS && stake.weight > 0.0
        };
        let count = stakes.iter().take_while(is_rare).count();
        let heaviest_common = stakes.get(count).map_or(0.0, |stake| stake.weight);
        (stakes.first()?.weight > HEAVY * heaviest_common).then(|| Self::new(instance, stakes.drain(..count).collect()))
    }

    fn new(instance: &Instance, stakes: Vec<Stake>) -> Self {
        let arrivals: f64 = stakes.iter().map(|stake| stake.arrivals).sum();
        let mean_weight: f64 = stakes.iter().map(|stake| stake.arrivals / arrivals * stake.weight).sum();
        let mut sizes = vec![0.0; instance.type_count()];
        stakes.iter().for_each(|stake| sizes[stake.kind.index()] = 1.0 + stake.weight / mean_weight);
        let is_rare = |&(kind, _): &(TypeId, f64)| sizes[kind.index()] > 0.0;
        let common = Arrivals::new(instance, |chances| {
            let rare: f64 = chances.extract_if(.., |entry| is_rare(entry)).map(|(_, chance)| chance).sum();
            chances.iter_mut().for_each(|(_, chance)| *chance /= 1.0 - rare);
        });
        let rare = Arrivals::new(instance, |chances| chances.retain(is_rare));
        let expected_size = stakes.iter().map(|stake| stake.arrivals * sizes[stake.kind.index()]).sum();
        Self { stakes, sizes, expected_size, common, rare }
    }

    /// The expected weight of the rare arrivals in a sequence.
    pub fn expected_weight(&self) -> f64 {
        self.stakes.iter().map(|stake| stake.arrivals * stake.weight).sum()
    }

    /// Draws the rare arrivals of ω⁺, and returns them with its share.
    pub fn draw(&self, instance: &Instance, mut random: Random, stop: &Stop) -> (Vec<Arrival>, f64) {
        let mut arrivals = vec![self.forced(instance, &mut random)];
        arrivals.extend(self.rare.draw(random, &[], stop));
        // Of two arrivals at one stage, the forced one stays.
        arrivals.sort_by_key(|&(stage, _)| stage);
        arrivals.dedup_by_key(|&mut (stage, _)| stage);
        let size: f64 = arrivals.iter().map(|(_, kind)| self.sizes[kind.index()]).sum();
        (arrivals, self.expected_size / size)
    }

    fn forced(&self, instance: &Instance, random: &mut Random) -> Arrival {
        let sized = self.stakes.iter().map(|stake| stake.arrivals * self.sizes[stake.kind.index()]);
        let Stake { kind, arrivals, .. } = self.stakes[pick(sized, random.unit() * self.expected_size)];
        let mass = |period: &Period| {
            let position = period.arrivals().binary_search_by_key(&kind, |&(kind, _)| kind);
            position.map_or(0.0, |position| period.arrivals()[position].1 * period.stages().len() as f64)
        };
        let stages = instance.periods()[pick(instance.periods().iter().map(mass), random.unit() * arrivals)].stages();
        (stages.start + random.below(stages.len()), kind)
    }
}

/// The position at which the running sum of `masses` passes `target`. Rounding never picks a mass of 0.
fn pick(masses: impl Iterator<Item = f64>, mut target: f64) -> usize {
    let mut picked = 0;
    for (position, mass) in masses.enumerate().filter(|&(_, mass)| mass > 0.0) {
        picked = position;
        target -= mass;
        if target < 0.0 {
            break;
        }
    }
    picked
}
