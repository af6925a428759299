//! Right-star cuts on the static relaxation:
//!
//! ```text
//! Σ_{i∈I} z(i,j) ≤ capacity(j)·(1 − (1 − p(I))^T)
//! ```
//!
//! A unit of an ad is matched to a type in `I` only if one arrives at all. The right-hand side is concave in
//! `p(I)`, so the most violated `I` is a prefix of the ad's types sorted by `z / p`. Separation is
//! exact, and costs one sort for each ad.

use cutloop_model::{EdgeId, Expression, Point, Relaxation};

use crate::{Offers, Search, Separator, SeparatorError};

/// Offering a few prefixes of an ad, not only the best, saves rounds.
const CUTS_PER_AD: usize = 3;

/// The exact, greedy separator of right-star cuts.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RightStar {}

impl Separator for RightStar {
    fn relaxation(&self) -> Relaxation {
        Relaxation::Static
    }

    fn takes_counts(&self) -> bool {
        true
    }

    fn separate(&mut self, point: &Point, offers: &mut Offers) -> Result<Search, SeparatorError> {
        let instance = point.instance();
        let probability = |edge: EdgeId| instance.probability(instance.edge(edge).kind, 0);
        let density = |edge: EdgeId| point.y(edge, 0) / probability(edge).max(f64::MIN_POSITIVE);
        for ad in instance.ads() {
            let mut edges: Vec<EdgeId> =
                instance.edges_of_ad(ad).iter().copied().filter(|&edge| point.y(edge, 0) > 0.0).collect();
            edges.sort_by(|&a, &b| density(b).total_cmp(&density(a)));
            let (mut matched, mut mass) = (0.0, 0.0);
            let mut violated = Vec::new();
            for (last, &edge) in edges.iter().enumerate() {
                matched += point.y(edge, 0);
                mass += probability(edge);
                let any_arrives = -(instance.stages() as f64 * (-f64::min(mass, 1.0)).ln_1p()).exp_m1();
                let rhs = instance.capacity(ad) as f64 * any_arrives;
                violated.extend((matched - rhs > offers.threshold()).then_some((matched - rhs, last, rhs)));
            }
            violated.sort_by(|a, b| b.0.total_cmp(&a.0));
            for &(_, last, rhs) in violated.iter().take(CUTS_PER_AD) {
                let mut lhs = Expression::new();
                for &edge in &edges[..=last] {
                    lhs.add_y(edge, 0, 1.0);
                }
                offers.cut(lhs.at_most(rhs));
            }
        }
        Ok(Search::Exact)
    }
}

#[cfg(test)]
mod tests {
    use cutloop_model::{Instance, InstanceSpec, Stop};

    use super::*;

    #[test]
    fn a_type_that_comes_half_the_time_fills_an_ad_three_times_in_four() {
        let mut spec = InstanceSpec::new(2);
        spec.add_ad("ad", None);
        for name in ["used", "idle"] {
            spec.add_type(name, None);
            spec.add_edge(name, "ad", None);
        }
        let instance = std::sync::Arc::new(Instance::new(spec).unwrap());
        let sides = |used: f64| {
            let mut offers = Offers::new(1e-9, Stop::default());
            let point = Point::new(instance.clone(), Relaxation::Static, vec![used, 0.0]);
            RightStar::default().separate(&point, &mut offers).unwrap();
            offers.into_list().iter().map(|offer| format!("{:.9}", offer.rhs.unwrap())).collect::<Vec<_>>()
        };
        assert_eq!(sides(0.76), ["0.750000000"]);
        assert!(sides(0.74).is_empty());
    }
}
