//! The meter that every kernel adds its work to, and allowances of that work.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::effort::Operation;

/// Work is summed in whole ticks, so that the order of the threads changes no reading.
const TICKS_IN_A_UNIT: f64 = 1e12;

/// The work that has been done. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Meter(Arc<AtomicU64>);

impl Meter {
    /// Adds so many operations.
    #[inline]
    pub fn count(&self, operation: Operation, count: usize) {
        self.add(operation.times(count as f64));
    }

    /// Adds work that has been summed elsewhere.
    #[inline]
    pub fn add(&self, work: f64) {
        self.0.fetch_add((work * TICKS_IN_A_UNIT) as u64, Ordering::Relaxed);
    }

    /// The work so far.
    pub fn reading(&self) -> f64 {
        self.0.load(Ordering::Relaxed) as f64 / TICKS_IN_A_UNIT
    }
}

/// Work that may still be done: up to a reading of a meter, and before a deadline if there is one.
///
/// Time is converted to work at the pace that has been measured. Without a deadline no clock enters.
#[derive(Clone, Debug)]
pub struct Allowance {
    meter: Meter,
    first_reading: f64,
    last_reading: f64,
    opened: Instant,
    deadline: Option<Instant>,
    /// The work in a second, until some of its own has been measured.
    first_pace: f64,
}

impl Allowance {
    /// So much work from now on.
    pub fn of(meter: &Meter, work: f64) -> Self {
        let first_reading = meter.reading();
        Self {
            meter: meter.clone(),
            first_reading,
            last_reading: first_reading + work,
            opened: Instant::now(),
            deadline: None,
            first_pace: 1.0,
        }
    }

    /// The same work, but none after so many seconds from now.
    #[must_use]
    pub fn within_seconds(self, seconds: f64) -> Self {
        let wait = Duration::try_from_secs_f64(seconds.max(0.0)).ok();
        Self { deadline: wait.and_then(|wait| Instant::now().checked_add(wait)), ..self }
    }

    /// The meter that it is spent on.
    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    /// The work that it was opened with, whatever its deadline.
    pub fn work(&self) -> f64 {
        self.last_reading - self.first_reading
    }

    /// The work since it was opened.
    pub fn spent(&self) -> f64 {
        self.meter.reading() - self.first_reading
    }

    /// The work that it still affords.
    pub fn left(&self) -> f64 {
        self.work_left().min(self.seconds_left() * self.pace())
    }

    /// A share of what is left, from now on.
    #[must_use]
    pub fn share(&self, share: f64) -> Self {
        self.part(share * self.work_left(), share * self.seconds_left())
    }

    /// What is left from now on, but for some work that is kept back.
    #[must_use]
    pub fn less(&self, work: f64) -> Self {
        self.part(self.work_left() - work, self.seconds_left() - work / self.pace())
    }

    /// So much work from now on, whatever is left of its own, and by the same deadline.
    #[must_use]
    pub fn renewed(&self, work: f64) -> Self {
        self.part(work, self.seconds_left())
    }

    fn part(&self, work: f64, seconds: f64) -> Self {
        Self { first_pace: self.pace(), ..Self::of(&self.meter, work).within_seconds(seconds) }
    }

    fn work_left(&self) -> f64 {
        f64::max(self.last_reading - self.meter.reading(), 0.0)
    }

    fn seconds_left(&self) -> f64 {
        let until = |deadline: Instant| deadline.saturating_duration_since(Instant::now()).as_secs_f64();
        self.deadline.map_or(f64::INFINITY, until)
    }

    fn pace(&self) -> f64 {
        let measured = self.spent() / self.opened.elapsed().as_secs_f64();
        if measured.is_normal() { measured } else { self.first_pace }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_share_leaves_stays_with_the_whole() {
        let meter = Meter::default();
        let whole = Allowance::of(&meter, 8.0);
        let quarter = whole.share(0.25);
        meter.add(0.5);
        assert_eq!((quarter.left(), whole.left(), whole.less(7.0).left()), (1.5, 7.5, 0.5));
        meter.add(9.0);
        assert_eq!((quarter.left(), whole.spent(), whole.renewed(2.0).left()), (0.0, 9.5, 2.0));
    }

    #[test]
    fn a_deadline_limits_any_amount_of_work() {
        let endless = Allowance::of(&Meter::default(), f64::INFINITY);
        assert_eq!(endless.share(0.5).less(1.0).left(), f64::INFINITY);
        assert!(endless.clone().within_seconds(3600.0).share(0.5).left() <= 1800.0);
        assert_eq!(endless.within_seconds(0.0).renewed(5.0).left(), 0.0);
    }
}
