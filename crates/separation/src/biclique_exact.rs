//! Exact separation of two-stage biclique cuts, to measure what the heuristic misses.
//!
//! For each type `i₂` and stage, an integer program picks the ads (`x`) and the types (`u`):
//!
//! ```text
//! max Σ_j y(i₂,j,s+1)·x_j + Σ_i p(i,s)·t_i,   t_i ≤ u_i,   t_i ≤ 1 + Σ_j (y − a)(i,j,s)·x_j + M_i·(1 − u_i)
//! ```
//!
//! That is types × stages calls of CBC each round, so it suits small instances.

// Nothing is called through this crate, but it builds and links the library.
extern crate cbc_src;

use cutloop_model::Point;
use good_lp::{Expression, ProblemVariables, ResolutionError, Solution, SolverModel, Variable, variable};

use crate::site::Site;
use crate::{Offers, Search, Separator, SeparatorError};

/// CBC's tolerances are absolute, and violations are small.
const OBJECTIVE_SCALE: f64 = 1e4;

/// The exact separator of two-stage biclique cuts.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BicliqueExact {}

impl Separator for BicliqueExact {
    fn separate(&mut self, point: &Point, offers: &mut Offers) -> Result<Search, SeparatorError> {
        let instance = point.instance();
        for (stage, kind) in (1..instance.stages()).flat_map(|stage| instance.types().map(move |kind| (stage, kind))) {
            if offers.stop().requested() {
                return Ok(Search::Heuristic);
            }
            let site = Site::new(point, &[kind], stage).filter(|_| instance.probability(kind, stage) > 0.0);
            if let Some(site) = site.filter(|site| site.ceiling() > offers.threshold()) {
                let ads = best_ads(&site)?;
                if site.violation(&ads) > offers.threshold() {
                    offers.cut(site.cut(&ads, site.best_types(&ads)));
                }
            }
        }
        Ok(Search::Exact)
    }
}

fn best_ads(site: &Site) -> Result<Vec<usize>, ResolutionError> {
    let mut variables = ProblemVariables::new();
    let ads = variables.add_vector(variable().binary(), site.gains.len());
    let weighted = |weights: &[f64]| ads.iter().zip(weights).map(|(&ad, &weight)| weight * ad).sum::<Expression>();
    let mut objective = weighted(&site.gains);
    let mut constraints = Vec::new();
    for early in &site.early {
        let (is_chosen, term): (Variable, Variable) =
            (variables.add(variable().binary()), variables.add(variable().min(0)));
        let deepest: f64 = early.slack.iter().map(|slack| (-slack).max(0.0)).sum();
        objective += early.scale * term;
        constraints.push((term - is_chosen).leq(0));
        constraints.push((term - weighted(&early.slack) + deepest * is_chosen).leq(1.0 + deepest));
    }
    let mut model = variables.maximise(OBJECTIVE_SCALE * objective).using(good_lp::coin_cbc).with_all(constraints);
    let cbc: &mut coin_cbc::Model = model.as_inner_mut();
    // On programs this small, branching alone is the fastest.
    for (key, value) in [("log", "0"), ("slog", "0"), ("preprocess", "off"), ("cuts", "off"), ("heuristics", "off")] {
        cbc.set_parameter(key, value);
    }
    let solution = model.solve()?;
    Ok((0..ads.len()).filter(|&position| solution.value(ads[position]) > 0.5).collect())
}
