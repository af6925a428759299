//! How many samples an allowance of work affords, going by those that have been taken.

use std::ops::{ControlFlow, Range};

use cutloop_model::{Allowance, Stop};

use super::in_order;

/// Samples that a thread takes at a time, with one set of buffers; or fewer, to make this many batches.
const BATCH: usize = 50;
const FEWEST_BATCHES: usize = 8;

/// The samples from a first number on: a few in any case, and more as the work allows.
pub(crate) struct Quota {
    first: usize,
    fewest: usize,
    most: usize,
    taken: usize,
    allowance: Allowance,
}

impl Quota {
    /// Whoever takes the samples adds their work to the allowance's meter.
    pub fn new(first: usize, fewest: usize, most: usize, allowance: &Allowance) -> Self {
        Self { first, fewest: fewest.min(most), most, taken: 0, allowance: allowance.share(1.0) }
    }

    /// The next samples, up to `limit` in all. `None` if no more are affordable.
    pub fn next(&mut self, limit: usize) -> Option<Range<usize>> {
        let affordable = match (self.taken, self.allowance.left()) {
            (_, f64::INFINITY) => self.most,
            (0, _) => self.fewest,
            (taken, left) => taken.saturating_add((taken as f64 * left / self.allowance.spent()) as usize),
        };
        let end = affordable.min(self.most).min(limit);
        let numbers = self.first + std::mem::replace(&mut self.taken, end)..self.first + end;
        (!numbers.is_empty()).then_some(numbers)
    }

    /// Hands all its samples to `job`, as [`in_batches`] does.
    pub fn in_batches<T: Send, Error: Send>(
        mut self,
        stop: &Stop,
        job: impl Fn(&mut dyn Iterator<Item = usize>) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        let mut results = Vec::new();
        while let Some(numbers) = self.next(usize::MAX).filter(|_| !stop.requested()) {
            results.extend(in_batches(numbers, stop, &job)?);
        }
        Ok(results)
    }
}

/// Hands `samples` to `job` in batches, and returns the results in order. After a stop, the samples
/// that were handed over are the first ones.
pub(super) fn in_batches<T: Send, Error: Send>(
    samples: Range<usize>,
    stop: &Stop,
    job: impl Fn(&mut dyn Iterator<Item = usize>) -> Result<T, Error> + Sync,
) -> Result<Vec<T>, Error> {
    let size = (samples.len() / FEWEST_BATCHES).clamp(1, BATCH);
    let batch = |index: usize| {
        let numbers = (samples.start + index * size..samples.end).take(size);
        let result = job(&mut numbers.take_while(|_| !stop.requested()));
        if result.is_err() || stop.requested() { ControlFlow::Break(result) } else { ControlFlow::Continue(result) }
    };
    in_order(samples.len().div_ceil(size), batch).into_iter().collect()
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use cutloop_model::Meter;

    use super::*;

    #[test]
    fn samples_go_on_until_the_work_is_spent_but_stay_within_their_limits() {
        let taken = |work: f64| {
            let meter = Meter::default();
            let quota = Quota::new(1000, 4, 300, &Allowance::of(&meter, work));
            let take = |numbers: &mut dyn Iterator<Item = usize>| {
                Ok::<_, Infallible>(numbers.inspect(|_| meter.add(0.5)).collect::<Vec<_>>())
            };
            quota.in_batches(&Stop::default(), take).unwrap().concat()
        };
        for (work, samples) in [(0.0, 4), (50.0, 100), (1e6, 300), (f64::INFINITY, 300)] {
            assert_eq!(taken(work), Vec::from_iter(1000..1000 + samples));
        }
    }
}
