//! What the dynamic LP's solution tells the subset phase, averaged around each knot.

use cutloop_model::Point;
use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::Knots;

pub(crate) struct Guide {
    /// The expected arrivals of each type around each knot, by knot.
    pub masses: Vec<Vec<f64>>,
    /// The chance that each ad is free, by knot.
    pub availability: Vec<Vec<f64>>,
    /// The price of each type in units of weight, by knot.
    pub type_prices: Vec<Vec<f64>>,
    /// The chance that each edge is ever matched.
    pub usage: Vec<f64>,
}

impl Guide {
    pub fn new(point: &Point, multipliers: &Multipliers, knots: &Knots, unit: f64) -> Self {
        let instance = point.instance();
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
        Self { masses, availability, type_prices, usage }
    }
}
