//! Draws arrivals one at a time, so that nothing is kept for each stage.

use cutloop_model::generate::Random;
use cutloop_model::{Instance, Period, Stop, TypeId};

/// The stages between two looks at the stop. Only a horizon past the dynamic LP's limit is cut short.
const POLL_STAGES: usize = 1 << 17;
/// The buckets that a search starts from, for each type.
const BUCKETS: usize = 4;

/// A stage, and the type that comes at it.
pub(crate) type Arrival = (usize, TypeId);

/// The distribution of each period.
pub(super) struct Arrivals(Vec<Distribution>);

struct Distribution {
    /// The stage after the period.
    end: usize,
    kinds: Vec<TypeId>,
    /// Running sums of their chances, and then one that no draw reaches.
    sums: Vec<f64>,
    /// For equal parts of [0, 1), the first sum that can be above a draw there.
    starts: Vec<u32>,
}

impl Arrivals {
    /// The arrivals of an instance, after `change` has been applied to each period's chances.
    pub fn new(instance: &Instance, change: impl Fn(&mut Vec<(TypeId, f64)>)) -> Self {
        let distribution = |period: &Period| {
            let mut chances = period.arrivals().to_vec();
            change(&mut chances);
            let (kinds, mut sums): (Vec<TypeId>, Vec<f64>) = chances.into_iter().unzip();
            (1..sums.len()).for_each(|kind| sums[kind] += sums[kind - 1]);
            sums.push(f64::INFINITY);
            // A power of two keeps a bucket's bounds exact.
            let buckets = (BUCKETS * kinds.len()).next_power_of_two();
            let start = |bucket: usize| sums.partition_point(|&sum| sum <= bucket as f64 / buckets as f64) as u32;
            Distribution { end: period.stages().end, starts: (0..buckets).map(start).collect(), kinds, sums }
        };
        Self(instance.periods().iter().map(distribution).collect())
    }

    /// A sequence, in which the `overlay`'s arrivals take the place of any others at their stages.
    pub fn draw<'a>(&'a self, random: Random, overlay: &'a [Arrival], stop: &'a Stop) -> Sequence<'a> {
        Sequence { periods: &self.0, stage: 0, random, overlay, stop }
    }
}

impl Distribution {
    #[inline]
    fn invert(&self, draw: f64) -> Option<TypeId> {
        let mut position = self.starts[(draw * self.starts.len() as f64) as usize] as usize;
        while self.sums[position] <= draw {
            position += 1;
        }
        self.kinds.get(position).copied()
    }
}

/// The arrivals of one sequence, in order. One number is drawn for each stage, whatever its outcome.
pub(crate) struct Sequence<'a> {
    periods: &'a [Distribution],
    stage: usize,
    random: Random,
    overlay: &'a [Arrival],
    stop: &'a Stop,
}

impl Iterator for Sequence<'_> {
    type Item = Arrival;

    #[inline(always)]
    fn next(&mut self) -> Option<Arrival> {
        loop {
            let (period, stage) = (self.periods.first()?, self.stage);
            self.stage += 1;
            if self.stage == period.end {
                self.periods = &self.periods[1..];
            }
            if self.stage.is_multiple_of(POLL_STAGES) && self.stop.requested() {
                self.periods = &[];
            }
            let drawn = period.invert(self.random.unit());
            if self.overlay.first().is_some_and(|laid| laid.0 == stage) {
                return self.overlay.split_off_first().copied();
            }
            if let Some(kind) = drawn {
                return Some((stage, kind));
            }
        }
    }
}
