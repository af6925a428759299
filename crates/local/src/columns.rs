//! The target cut of a window with few knots, by generating the vertices `v` of its polytope:
//!
//! ```text
//! min Σ λ(v)  subject to  Σ λ(v)·v ≥ target        =        max c·target  subject to  c·v ≤ 1,  c ≥ 0
//! ```
//!
//! The LP has a dozen dense rows and gets a new column at every pivot, thousands of times a round.
//! A pivot on a plain inverse costs less than a call into a solver. Rounding can only weaken a cut, as
//! each candidate is scaled by the DP's own maximum.

use cutloop_model::Stop;

use crate::oracle::Oracle;
use crate::site::{Site, dot, nudged};

/// The least gain of a column, the least pivot, and what the target is raised by against cycling.
const TOLERANCE: f64 = 1e-9;
/// The most pivots for each row.
const PIVOTS: usize = 30;
/// A cut will do once it has this share of the largest possible violation. The rest takes most of the pivots.
const GOOD_ENOUGH: f64 = 0.5;
/// The prices swing widely, so the oracle is first asked about a blend with this much of the best cut.
const SMOOTHING: f64 = 0.8;

/// A valid inequality that the target breaks by a large factor, if it breaks any.
pub(crate) fn separate(site: &Site, target: &[f64], stop: &Stop) -> Vec<f64> {
    let mut oracle = Oracle::new(site);
    let mut basis = Basis::of_units(nudged(target, TOLERANCE));
    let mut best = vec![0.0; target.len()];
    for _ in (0..PIVOTS * target.len()).take_while(|_| !stop.requested()) {
        let most_violation = dot(&basis.costs, &basis.values) - 1.0;
        if most_violation <= 0.0 || dot(&best, target) - 1.0 > GOOD_ENOUGH * most_violation {
            break;
        }
        let mut vertex_near = |smoothing: f64| {
            let blend = |(best, price): (&f64, &f64)| smoothing * best + (1.0 - smoothing) * price.max(0.0);
            let query: Vec<f64> = best.iter().zip(&basis.prices).map(blend).collect();
            let vertex = oracle.maximise(&query);
            let maximum = dot(&query, &vertex);
            if dot(&query, target) > maximum * dot(&best, target) {
                best = query.iter().map(|coefficient| coefficient / maximum).collect();
            }
            (dot(&basis.prices, &vertex) > 1.0 + TOLERANCE).then_some((vertex, 1.0))
        };
        let entering = basis.surplus().or_else(|| vertex_near(SMOOTHING)).or_else(|| vertex_near(0.0));
        if entering.and_then(|(column, cost)| basis.enter(&column, cost)).is_none() {
            break;
        }
    }
    best
}

struct Basis {
    costs: Vec<f64>,
    values: Vec<f64>,
    /// Column by column.
    inverse: Vec<Vec<f64>>,
    prices: Vec<f64>,
}

impl Basis {
    fn of_units(values: Vec<f64>) -> Self {
        let rows = values.len();
        let inverse = (0..rows).map(|row| on_axis(rows, row, 1.0)).collect();
        Self { costs: vec![1.0; rows], values, inverse, prices: vec![1.0; rows] }
    }

    /// The column of a row's surplus, with its cost, if a price is negative.
    fn surplus(&self) -> Option<(Vec<f64>, f64)> {
        let (row, price) = self.prices.iter().enumerate().min_by(|a, b| a.1.total_cmp(b.1))?;
        (*price < -TOLERANCE).then(|| (on_axis(self.prices.len(), row, -1.0), 0.0))
    }

    /// Brings a column in, unless rounding has left no row to pivot on.
    fn enter(&mut self, column: &[f64], cost: f64) -> Option<()> {
        let mut expressed = vec![0.0; column.len()];
        self.inverse.iter().zip(column).for_each(|(inverse, &entry)| add_multiple(&mut expressed, entry, inverse));
        let ratio = |row: usize| self.values[row].max(0.0) / expressed[row];
        let candidates = (0..column.len()).filter(|&row| expressed[row] > TOLERANCE);
        let row = candidates.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)))?;
        let (step, pivot) = (ratio(row), expressed[row]);
        let reduced_cost = cost - dot(&self.prices, column);
        expressed[row] -= 1.0;
        for (inverse, price) in self.inverse.iter_mut().zip(&mut self.prices) {
            let factor = inverse[row] / pivot;
            add_multiple(inverse, -factor, &expressed);
            *price += reduced_cost * factor;
        }
        add_multiple(&mut self.values, -step, &expressed);
        self.costs[row] = cost;
        Some(())
    }
}

fn on_axis(length: usize, position: usize, value: f64) -> Vec<f64> {
    let mut vector = vec![0.0; length];
    vector[position] = value;
    vector
}

fn add_multiple(sum: &mut [f64], factor: f64, addend: &[f64]) {
    sum.iter_mut().zip(addend).for_each(|(sum, addend)| *sum += factor * addend);
}
