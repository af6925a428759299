//! From sampled values to a mean whose error can be trusted. Nothing here knows of matching.

mod estimate;
mod in_order;
mod quota;
mod stopping;

use cutloop_model::effort::SAMPLES;
use cutloop_model::{Allowance, Stop};

pub(crate) use estimate::Doubt;
pub use estimate::{Estimate, Outcomes};
pub use in_order::in_order;
pub(crate) use quota::Quota;
use quota::in_batches;
pub(crate) use stopping::{Leader, Stopping};

/// Takes samples until the rule, the allowance or the stop says so. `prepare` makes a function with its own
/// buffers, which gives the value of the sample of a number.
pub(crate) fn estimate<Value, Error: Send>(
    stopping: Stopping,
    allowance: &Allowance,
    doubt: Doubt,
    stop: &Stop,
    prepare: impl Fn() -> Value + Sync,
) -> Result<Outcomes, Error>
where
    Value: FnMut(usize) -> Result<f64, Error>,
{
    let mut outcomes = Outcomes { values: Vec::new(), doubt };
    let mut quota = Quota::new(0, *SAMPLES.start(), stopping.most_samples, allowance);
    while !stop.requested()
        && !outcomes.estimate().is_some_and(|value| stopping.is_met(value))
        && let Some(samples) = quota.next(stopping.next_look(outcomes.values.len()))
    {
        let batches = in_batches(samples, stop, |numbers| {
            // The stop may have cut the last one short.
            let is_whole = |value: &Result<f64, Error>| value.is_err() || !stop.requested();
            numbers.map(prepare()).take_while(is_whole).collect::<Result<Vec<_>, _>>()
        })?;
        outcomes.values.extend(batches.into_iter().flatten());
    }
    Ok(outcomes)
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use cutloop_model::generate::Random;

    use super::*;

    fn endless() -> Allowance {
        Allowance::of(&cutloop_model::Meter::default(), f64::INFINITY)
    }

    /// The hardest values for an interval are constant but for a spike that few samples see.
    #[test]
    fn three_errors_cover_the_mean_of_rare_spikes() {
        const TRIALS: u64 = 600;
        let stopping = Stopping { precision: 1e-3, ..Stopping::after(4000) };
        for chance in [1e-5, 1e-3, 3e-3, 6e-3, 9e-3, 0.03, 0.3] {
            let is_covered = |&seed: &u64| {
                let value =
                    |number| Ok::<_, Infallible>(4.0 + f64::from(Random::new(seed, number as u64).unit() < chance));
                let Ok(outcomes) =
                    estimate(stopping, &endless(), Doubt { rounding: 0.0, swing: 1.0 }, &Stop::default(), || value);
                let found = outcomes.estimate().unwrap();
                (found.mean - 4.0 - chance).abs() <= 3.0 * found.stderr
            };
            let covered = (0..TRIALS).filter(is_covered).count();
            assert!(covered as f64 >= 0.975 * TRIALS as f64, "chance {chance}: {covered} of {TRIALS}");
        }
    }

    #[test]
    fn a_stop_leaves_the_first_samples() {
        let stop = Stop::default();
        let value = |number| {
            (number == 777).then(|| stop.interrupt());
            Ok::<_, Infallible>(number as f64)
        };
        let Ok(outcomes) =
            estimate(Stopping::after(100_000), &endless(), Doubt { rounding: 0.0, swing: 0.0 }, &stop, || value);
        assert!(
            outcomes.values.len() <= 778 && outcomes.values.iter().enumerate().all(|(k, &value)| value == k as f64)
        );
    }
}
