//! How the offline matching uses each edge.

use std::convert::Infallible;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use cutloop_model::effort::{BUDGET, ESTIMATE_SHARE, SAMPLES};
use cutloop_model::{Allowance, Edge, EdgeId, Instance, Meter, Stop};
use serde::{Deserialize, Serialize};

use crate::estimator::Quota;
use crate::sampling::Sampler;
use crate::{OfflineMatcher, Purpose};

const MOST_SAMPLES: usize = 10_000;

/// For each edge of a matching instance, the chance that an arrival of its type takes it in the offline matching.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct OfflineShares(Vec<f64>);

impl OfflineShares {
    /// Estimates them. `prices` speed the matchings up, as for [`OfflineMatcher::with_prices`]. `None` if stopped.
    pub fn estimate(instance: &Instance, prices: &[f64], seed: u64, stop: &Stop) -> Option<Self> {
        // The stop's meter may be one that others add to at the same time.
        let allowance = Allowance::of(&Meter::default(), ESTIMATE_SHARE * BUDGET);
        let quota = Quota::new(Purpose::OfflineShares.samples().start, *SAMPLES.start(), MOST_SAMPLES, &allowance);
        let (mut sampler, matcher) =
            (Sampler::new(instance, seed), OfflineMatcher::with_prices(instance, prices).in_given_order());
        sampler.stop = stop.clone();
        // Whole numbers add up alike in any order.
        let counters = |count| (0..count).map(|_| AtomicU64::new(0)).collect::<Vec<_>>();
        let (arrivals, matches) = (counters(instance.type_count()), counters(instance.edge_count()));
        let Ok(_) = quota.in_batches(stop, |numbers| {
            let (mut matcher, mut arrived) = (matcher.metered_by(allowance.meter()), vec![0; instance.type_count()]);
            for number in numbers {
                matcher.best_value_of(sampler.plain(number).inspect(|(_, kind)| arrived[kind.index()] += 1));
                matcher.matches(|kind, ad, count| {
                    if let Some(edge) = instance.find_edge(kind, ad) {
                        matches[edge.index()].fetch_add(count, Relaxed);
                    }
                });
            }
            for (total, count) in arrivals.iter().zip(arrived) {
                total.fetch_add(count, Relaxed);
            }
            Ok::<_, Infallible>(())
        });
        stop.meter().add(allowance.spent());
        let share = |(edge, matches): (&Edge, &AtomicU64)| {
            matches.load(Relaxed) as f64 / arrivals[edge.kind.index()].load(Relaxed).max(1) as f64
        };
        (!stop.requested()).then(|| Self(instance.edges().iter().zip(&matches).map(share).collect()))
    }

    /// An edge that the shares lack has 0.
    #[inline]
    pub fn of(&self, edge: EdgeId) -> f64 {
        self.0.get(edge.index()).copied().unwrap_or(0.0)
    }
}
