//! What a sample costs, by a model, so that no result depends on a clock. A unit is about a nanosecond.

use cutloop_model::Instance;
use cutloop_solver::Fluid;

use crate::Regret;

/// Drawing a stage and putting it to a player, and looking at one of its edges.
const STAGE: f64 = 20.0;
const EDGE: f64 = 3.0;
/// Looking an edge up in one subset's table.
pub(crate) const TABLE_EDGE: f64 = 20.0;
/// With this many rows in all tables, hardly a row is in a cache, and that takes so many times as long.
const COLD_ROWS: f64 = 2e6;
const COLD_FACTOR: f64 = 4.0;
/// Judging it takes this many times as long where its reward depends on counts.
const SHAPE_FACTOR: f64 = 5.0;
/// An edge in the search for the best matching, for each root of the ads if weights differ.
const SEARCHED_EDGE: f64 = 10.0;
/// How often an epoch's edges come up there at most.
const SEARCHES: f64 = 4.0;
/// A call to CLP, and each of its columns.
const SOLVE: f64 = 5e4;
const COLUMN: f64 = 500.0;
/// Setting a model up and solving it from a basis takes this many such calls.
const FRESH_SOLVE: f64 = 3.0;

/// The edges that the arrivals of a sequence are expected to have.
pub(crate) fn edges_met(instance: &Instance) -> f64 {
    instance.types().map(|kind| instance.edge_range(kind).len() as f64 * instance.expected_arrivals_of(kind)).sum()
}

/// The nanoseconds that a policy takes on one sequence, by a model.
pub fn of_play(instance: &Instance) -> f64 {
    STAGE * instance.stages() as f64 + EDGE * edges_met(instance)
}

/// Looking an edge up in one of so many tables.
pub(crate) fn of_lookup(instance: &Instance, tables: usize) -> f64 {
    let cold_share = (tables as f64 * instance.stages() as f64 / COLD_ROWS).min(1.0);
    TABLE_EDGE * (1.0 + (COLD_FACTOR - 1.0) * cold_share)
}

/// Judging a sequence.
pub(crate) fn of_judging(regret: &Regret) -> f64 {
    let factor = if regret.has_shapes() { SHAPE_FACTOR } else { 1.0 };
    factor * of_lookup(regret.instance(), regret.tables().len()) * regret.expected_work(|_| 1.0)
}

/// Arrivals that are alike are matched as one.
pub(crate) fn of_offline(instance: &Instance) -> f64 {
    if !instance.is_matching() {
        return STAGE * instance.stages() as f64 + FRESH_SOLVE * of_warm_solve(Fluid::size(instance));
    }
    let epochs = instance.epochs().count();
    let searched = edges_met(instance).min(SEARCHES * (instance.edge_count() * epochs) as f64);
    let depth = if instance.common_weight().is_some() { 1.0 } else { (instance.ad_count() as f64).sqrt() };
    STAGE * instance.stages() as f64 + SEARCHED_EDGE * depth * searched
}

pub(crate) fn of_warm_solve(columns: usize) -> f64 {
    SOLVE + COLUMN * columns as f64
}
