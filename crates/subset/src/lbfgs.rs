//! L-BFGS for an objective that is computed in single precision and changes as it cools. The
//! curvature pairs are kept from one temperature to the next, and the line search allows for noise.

use std::collections::VecDeque;

use rayon::prelude::*;

use crate::objective::Evaluation;

const PAIRS: usize = 8;
/// The numbers that a thread takes at a time. They fit in its cache.
const CHUNK: usize = 1 << 15;
const BACKTRACKS: usize = 4;
/// The relative error of a value.
const NOISE: f64 = 2e-7;

/// A step, the change of gradient over it, and their product.
struct Pair {
    step: Vec<f32>,
    change: Vec<f32>,
    curvature: f64,
}

pub(crate) struct Lbfgs {
    pub x: Vec<f32>,
    pairs: VecDeque<Pair>,
    /// The inverse curvature that is assumed in directions not yet seen.
    scale: f64,
    pub evaluations: u64,
}

impl Lbfgs {
    pub fn new(dimension: usize, scale: f64) -> Self {
        Self { x: vec![0.0; dimension], pairs: VecDeque::new(), scale, evaluations: 0 }
    }

    /// Takes up to one step for each of `steps`, and returns the last evaluation, or `None` if `evaluate` did.
    /// It ends sooner once as many steps as it remembers have gained no more than rounding.
    pub fn descend(
        &mut self,
        steps: impl Iterator,
        evaluate: impl Fn(&[f32]) -> Option<Evaluation>,
    ) -> Option<Evaluation> {
        let mut here = evaluate(&self.x)?;
        self.evaluations += 1;
        let mut values = Vec::new();
        for _ in steps {
            values.push(here.value);
            if values.iter().rev().nth(PAIRS).is_some_and(|earlier| earlier - here.value <= NOISE * earlier.abs()) {
                break;
            }
            let mut step = self.direction(&here.gradient);
            let mut slope = dot(&step, &here.gradient);
            if slope.is_nan() || slope >= 0.0 {
                self.pairs.clear();
                break;
            }
            for _ in 0..BACKTRACKS {
                let trial: Vec<f32> = combined(&self.x, 1.0, &step);
                let there = evaluate(&trial)?;
                self.evaluations += 1;
                let rise = there.value - here.value;
                if rise <= 1e-4 * slope + NOISE * here.value.abs() {
                    self.remember(step, combined(&there.gradient, -1.0, &here.gradient));
                    (self.x, here) = (trial, there);
                    break;
                }
                // The minimum of the parabola through both values, within reason.
                let shrink = if rise.is_finite() { (-slope / (2.0 * (rise - slope))).clamp(0.1, 0.5) } else { 0.1 };
                step.iter_mut().for_each(|step| *step *= shrink as f32);
                slope *= shrink;
                self.scale *= shrink;
            }
        }
        Some(here)
    }

    fn remember(&mut self, step: Vec<f32>, change: Vec<f32>) {
        let (curvature, size) = (dot(&step, &change), dot(&change, &change));
        if curvature > 0.0 && (curvature / size).is_normal() {
            self.scale = curvature / size;
            self.pairs.truncate(PAIRS - 1);
            self.pairs.push_front(Pair { step, change, curvature });
        } else {
            // The objective is flat along this step, so the next may be longer.
            self.scale *= 2.0;
        }
    }

    /// The two-loop recursion. Each pass over the direction also takes the product that the next one needs.
    fn direction(&self, gradient: &[f32]) -> Vec<f32> {
        let mut direction = vec![0.0; gradient.len()];
        let (mut added, mut weights) = ((-1.0, gradient), Vec::new());
        for pair in &self.pairs {
            weights.push(add_and_dot(&mut direction, added, &pair.step) / pair.curvature);
            added = (-weights[weights.len() - 1], &pair.change);
        }
        // The direction is scaled only at the end, so the second loop works in units of the scale.
        for (pair, weight) in self.pairs.iter().zip(weights).rev() {
            let product = add_and_dot(&mut direction, added, &pair.change);
            added = (weight / self.scale - product / pair.curvature, &pair.step);
        }
        let (factor, scale) = (added.0 as f32, self.scale as f32);
        direction.par_chunks_mut(CHUNK).zip(added.1.par_chunks(CHUNK)).for_each(|(sums, added)| {
            sums.iter_mut().zip(added).for_each(|(sum, added)| *sum = scale * (*sum + factor * added));
        });
        direction
    }
}

/// `a + factor·b`.
fn combined(a: &[f32], factor: f32, b: &[f32]) -> Vec<f32> {
    a.par_iter().zip(b).with_min_len(CHUNK).map(|(a, b)| a + factor * b).collect()
}

/// Adds a multiple of one vector to `sum`, and returns the product of the result and another.
fn add_and_dot(sum: &mut [f32], (factor, added): (f64, &[f32]), other: &[f32]) -> f64 {
    let chunk = |((sum, added), other): ((&mut [f32], &[f32]), &[f32])| {
        sum.iter_mut().zip(added).for_each(|(sum, added)| *sum += factor as f32 * added);
        dot_of_chunk(sum, other)
    };
    let chunks = sum.par_chunks_mut(CHUNK).zip(added.par_chunks(CHUNK)).zip(other.par_chunks(CHUNK));
    chunks.map(chunk).collect::<Vec<_>>().iter().sum()
}

/// The chunks are summed in order, so the threads change nothing.
fn dot(a: &[f32], b: &[f32]) -> f64 {
    a.par_chunks(CHUNK).zip(b.par_chunks(CHUNK)).map(|(a, b)| dot_of_chunk(a, b)).collect::<Vec<_>>().iter().sum()
}

/// Sums short runs in independent `f32` lanes, which vectorises, and the runs in `f64`.
fn dot_of_chunk(a: &[f32], b: &[f32]) -> f64 {
    let run = |(a, b): (&[f32], &[f32])| {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
        let mut lanes = [0.0; 16];
        for (a, b) in a.iter().zip(b) {
            (0..16).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
        }
        lanes.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).map(f64::from).sum::<f64>()
    };
    a.chunks(2048).zip(b.chunks(2048)).map(run).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_badly_scaled_bowl_is_descended_to_its_bottom() {
        let curvature = |index: usize| 1.0 + 5.0 * index as f32;
        let bowl = |x: &[f32]| {
            let gradient: Vec<f32> = x.iter().enumerate().map(|(index, x)| curvature(index) * (x - 1.0)).collect();
            let value = x.iter().zip(&gradient).map(|(x, slope)| f64::from(0.5 * slope * (x - 1.0))).sum();
            Some(Evaluation { value, gradient, usage: Vec::new(), disagreement: 0.0, occupancies: Vec::new() })
        };
        let mut optimiser = Lbfgs::new(20, 1.0);
        optimiser.descend(0..60, bowl).unwrap();
        assert!(optimiser.x.iter().all(|x| (x - 1.0).abs() < 1e-3), "{:?}", optimiser.x);
    }
}
