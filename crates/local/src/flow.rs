//! The target cut of a window with a knot at every stage, from Q written as a flow.
//!
//! `m(s,S)` is the chance of a state, and `x(s,S,e)` that of being there and ready to match edge `e`:
//!
//! ```text
//! max λ    subject to    λ·y(e,s) ≤ Σ_S x(s,S,e),    Σ_{e of type i} x(s,S,e) ≤ m(s,S),
//!                        m(s+1,S) = m(s,S) + Σ p·(x into S) − Σ p·(x out of S)
//! ```
//!
//! The multipliers of the first rows are the cut. Generating Q's vertices instead takes tens of
//! thousands of pivots at this size.

use cutloop_model::Stop;
use cutloop_solver::{Row, SmallLp};

use crate::site::{Site, nudged};

/// Well above CLP's tolerances. A violation of about this size can be missed.
const NUDGE: f64 = 1e-7;
/// Any bound on `λ` above 1 will do. It makes the first basis dual feasible.
const FARTHEST: f64 = 2.0;

/// The inequality that the target breaks by the largest factor, or zeros if it is far inside. `None`
/// if CLP fails or is stopped.
pub(crate) fn separate(site: &Site, target: &[f64], stop: &Stop) -> Option<Vec<f64>> {
    let mut lp = SmallLp::default();
    let factor = lp.add_column(1.0, FARTHEST);
    let mut coordinates: Vec<Row> =
        nudged(target, NUDGE).into_iter().map(|value| Row::at_most([(factor, value)], 0.0)).collect();
    let mut rows = Vec::new();
    let new_chances = |lp: &mut SmallLp, stage| -> Vec<Option<usize>> {
        let column = |state| site.is_reachable(state, stage).then(|| lp.add_column(0.0, f64::INFINITY));
        (0..site.states.count()).map(column).collect()
    };

    let mut chances = new_chances(&mut lp, site.window.stages.start);
    rows.push(Row::at_most(chances.iter().flatten().map(|&chance| (chance, 1.0)), 1.0));
    for (state, chance) in chances.iter().enumerate() {
        for (row, used) in coordinates[site.first_ad()..].iter_mut().zip(site.uses(state)) {
            row.terms.extend(chance.filter(|_| used > 0.0).map(|chance| (chance, -used)));
        }
    }
    for (knot, stage) in site.window.stages.clone().enumerate() {
        // For each state, the terms of its chance at the next stage.
        let mut balances: Vec<Vec<(usize, f64)>> =
            chances.iter().map(|chance| chance.iter().map(|&chance| (chance, 1.0)).collect()).collect();
        for choice in &site.choices {
            let Some(chance) = chances[choice.state] else { continue };
            let probability = site.instance.probability(choice.kind, stage);
            let mut at_most_one = Row::at_most([(chance, -1.0)], 0.0);
            for option in &site.moves[choice.moves.clone()] {
                let ready = lp.add_column(0.0, f64::INFINITY);
                at_most_one.terms.push((ready, 1.0));
                coordinates[knot * site.edges.len() + option.edge].terms.push((ready, -1.0));
                balances[choice.state].push((ready, -probability));
                balances[option.next].push((ready, probability));
            }
            rows.push(at_most_one);
        }
        if stage + 1 < site.window.stages.end {
            chances = new_chances(&mut lp, stage + 1);
            let balanced = |(terms, chance): (Vec<_>, &Option<usize>)| {
                Some(Row::equal(terms.into_iter().chain([((*chance)?, -1.0)]), 0.0))
            };
            rows.extend(balances.into_iter().zip(&chances).filter_map(balanced));
        }
    }
    coordinates.append(&mut rows);
    let (values, prices) = lp.maximise(&coordinates, stop).ok()??;
    Some(prices[..target.len()].iter().map(|price| price.max(0.0) / values[factor]).collect())
}
