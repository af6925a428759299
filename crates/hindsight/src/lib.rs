//! The hindsight bound. No policy has less regret than one that knows all arrivals, so
//!
//! ```text
//! optimum ≤ B − E[ the least total regret of a sequence ]
//! ```
//!
//! The mean is sampled, so this bound is statistical: it has a standard error and no certificate.
//! `docs/regret.md` has the proof and the method.

mod chain;
mod relaxation;
mod soft;

use std::ops::ControlFlow;

use cutloop_model::{Stop, TypeId};
use cutloop_policy::{Estimate, Regret, Simulation, in_order};
use rayon::prelude::*;

use chain::Shape;
use relaxation::Relaxation;

/// The first of the sampled sequences. They are none of those that policies are simulated on, so the
/// two errors are independent.
const FIRST_SEQUENCE: usize = 1 << 29;
/// The sequence that chooses the temperature, and is not counted.
const PILOT_SEQUENCE: usize = FIRST_SEQUENCE - 1;
/// The first temperatures to choose from. Where many subsets share each decision and regrets are
/// small, as on dense graphs, a hot start loses more than it finds.
const TEMPERATURES: [f32; 2] = [0.012, 0.0012];
/// The fixed cost of an edge in a subset, in states.
const EDGE_OVERHEAD: f64 = 600.0;
/// A state with counts costs this many without, as fewer can be left out.
const COUNT_FACTOR: f64 = 3.0;
/// A message and two costs for each state, in single precision.
const STATE_BYTES: f64 = 12.0;

/// Bounds the least regret of sequences, against one set of subset cuts.
pub struct Hindsight<'a> {
    regret: &'a Regret,
    shapes: Vec<Shape>,
    /// False if each type is one subset's alone, as where components are solved whole. That subset's
    /// own choices then have no regret.
    has_conflicts: bool,
}

impl<'a> Hindsight<'a> {
    /// For these cuts.
    pub fn new(regret: &'a Regret) -> Self {
        let shapes = regret
            .tables()
            .iter()
            .enumerate()
            .map(|(subset, table)| Shape::new(table.states(), regret.moves(subset)))
            .collect();
        Self { regret, shapes, has_conflicts: regret.instance().types().any(|kind| regret.touches(kind).len() > 1) }
    }

    /// A lower bound on the total regret of every way to match a sequence, given the stage and type
    /// of each arrival. `None` if stopped.
    pub fn least_regret(&self, sequence: &[(usize, TypeId)], stop: &Stop) -> Option<f64> {
        Some(self.best_temperature(sequence, stop)?.1)
    }

    /// The temperature that gives a sequence its best bound, and that bound.
    fn best_temperature(&self, sequence: &[(usize, TypeId)], stop: &Stop) -> Option<(f32, f64)> {
        let tried = TEMPERATURES.par_iter().map(|&heat| Some((heat, self.least_regret_from(heat, sequence, stop)?)));
        tried.collect::<Option<Vec<_>>>()?.into_iter().rev().max_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn least_regret_from(&self, temperature: f32, sequence: &[(usize, TypeId)], stop: &Stop) -> Option<f64> {
        // A sequence does not say which edges would have succeeded, so only 0 is known to be below its regret.
        if !self.has_conflicts || self.regret.instance().has_chances() {
            return Some(0.0);
        }
        let bound = Relaxation::new(self.regret, &self.shapes, sequence).raise(temperature, stop)?;
        Some(f64::max(0.0, bound - self.regret.rounding()))
    }

    /// The statistical upper bound from `sequences` sequences of a seed; after a stop, from those
    /// before the first that is not done. `progress` hears of each. `None` with fewer than two.
    pub fn bound(&self, sequences: usize, seed: u64, stop: &Stop, progress: impl Fn() + Sync) -> Option<Estimate> {
        let simulation = Simulation::new(self.regret.instance(), 0, seed);
        let draw = |sample: usize| {
            let mut sequence = Vec::new();
            simulation.arrivals(sample, &mut sequence);
            sequence
        };
        let (temperature, _) = self.best_temperature(&draw(PILOT_SEQUENCE), stop)?;
        let one = |number: usize| {
            let regret = self.least_regret_from(temperature, &draw(FIRST_SEQUENCE + number), stop);
            regret.inspect(|_| progress());
            if stop.requested() { ControlFlow::Break(regret) } else { ControlFlow::Continue(regret) }
        };
        let regrets: Vec<f64> = in_order(sequences, one).into_iter().flatten().collect();
        Some(Estimate::of(&regrets)?.taken_from(self.regret.bound(), self.regret.rounding()))
    }

    /// The time for a sequence, in states × edges.
    pub fn work(&self) -> f64 {
        let factor = if self.regret.instance().has_capacities() { COUNT_FACTOR } else { 1.0 };
        self.regret.expected_work(|states| factor * states + EDGE_OVERHEAD)
    }

    /// The memory for a sequence, which each thread takes.
    pub fn bytes(&self) -> f64 {
        self.regret.expected_work(|states| STATE_BYTES * (states + EDGE_OVERHEAD / 10.0))
    }
}
