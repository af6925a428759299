//! What the dynamic LP's solution tells the subset phase, averaged around each knot.

use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::Knots;
use std::ops::RangeInclusive;

use cutloop_model::{Instance, Point};

/// Knots for stationary data, whose best rewards are smooth in time. The more ads a type can choose
/// from, the later it runs short of them, and the more knots crowd toward the end.
const KNOTS: RangeInclusive<f64> = 8.0..=14.0;
const GRADING: RangeInclusive<f64> = 1.3..=3.5;
/// The mean degrees from which those begin to rise, and at which they have risen in full.
const DEGREES: RangeInclusive<f64> = 2.5..=16.0;
/// With capacities, horizons are long and ads run short only near the end.
const COUNT_KNOTS: usize = 16;
const COUNT_GRADING: f64 = 2.5;
const VARYING_KNOTS: usize = 64;

/// Where the subset phase starts from. It is far smaller than the LP's point.
pub struct Guide {
    pub(crate) knots: Knots,
    /// The expected arrivals of each type around each knot, by knot.
    pub(crate) masses: Vec<Vec<f64>>,
    /// The chance that each ad is free, by knot.
    pub(crate) availability: Vec<Vec<f64>>,
    /// The price of each type in units of weight, by knot.
    pub(crate) type_prices: Vec<Vec<f64>>,
    /// The chance that each edge is ever matched.
    pub(crate) usage: Vec<f64>,
}

impl Guide {
    /// From a primal and a dual solution of the dynamic LP.
    pub fn new(point: &Point, multipliers: &Multipliers) -> Self {
        let instance = point.instance();
        let (knots, unit) = (knots(instance), instance.weight_scale());
        let table = |width| vec![vec![0.0; width]; knots.stages().len()];
        let (mut masses, mut type_prices) = (table(instance.type_count()), table(instance.type_count()));
        let (mut availability, mut usage) = (table(instance.ad_count()), vec![0.0; instance.edge_count()]);
        let mut spans = vec![0.0; knots.stages().len()];
        let add = |sums: &mut [f64], share: f64, values: &[f64]| {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += share * value)
        };
        for stage in 0..instance.stages() {
            for (knot, share) in knots.around(stage) {
                spans[knot] += share;
                add(&mut masses[knot], share, instance.probabilities(stage));
                add(&mut type_prices[knot], share / unit, &multipliers.types[stage * instance.type_count()..]);
                add(&mut availability[knot], share, point.a_at(stage));
            }
            for ((usage, edge), y) in usage.iter_mut().zip(instance.edges()).zip(point.y_at(stage)) {
                *usage += instance.probability(edge.kind, stage) * y;
            }
        }
        for (knot, span) in spans.into_iter().enumerate() {
            availability[knot].iter_mut().for_each(|free| *free = (*free / span).clamp(0.0, 1.0));
            type_prices[knot]
                .iter_mut()
                .zip(&masses[knot])
                .for_each(|(price, &mass)| *price = if mass > 0.0 { *price / mass } else { 0.0 });
        }
        Self { knots, masses, availability, type_prices, usage }
    }
}

fn knots(instance: &Instance) -> Knots {
    match (instance.is_stationary(), instance.has_capacities()) {
        (false, _) => Knots::new(instance.stages(), VARYING_KNOTS),
        (true, true) => Knots::graded(instance.stages(), COUNT_KNOTS, COUNT_GRADING),
        (true, false) => {
            let degree = instance.edge_count() as f64 / instance.type_count().max(1) as f64;
            let rise = ((degree / DEGREES.start()).ln() / (DEGREES.end() / DEGREES.start()).ln()).clamp(0.0, 1.0);
            let within = |range: RangeInclusive<f64>| range.start() + rise * (range.end() - range.start());
            Knots::graded(instance.stages(), within(KNOTS).round() as usize, within(GRADING))
        }
    }
}
