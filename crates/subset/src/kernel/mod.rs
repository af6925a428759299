//! The smoothed subset DP and its gradient: the hot path.
//!
//! Everything is in units of the temperature. A maximum is built up one edge at a time from the
//! hinge `h(x) = max(x, g²/2)`, whose slope is `g = clamp(x + ½, 0, 1)`. That is convex, needs no
//! exponential, and is exact beyond half a unit from a tie.

mod counts;
mod masks;

use cutloop_model::decomposition::Knots;
use cutloop_model::{Instance, Stop};
use fearless_simd::{Level, Simd, SimdFloat, dispatch};

use crate::part::Part;

/// Stands for "this ad is used up".
const BARRED: f32 = -1e30;
/// Stages between two looks at the stop.
const POLL_STAGES: usize = 64;

/// One subset with its rewards.
pub(crate) struct Problem<'a> {
    pub instance: &'a Instance,
    pub knots: &'a Knots,
    pub part: &'a Part,
    /// By knot, edge and ad, in units of `unit`.
    pub rewards: &'a [f32],
    pub unit: f64,
    pub temperature: f64,
    pub stop: &'a Stop,
}

/// Returns the smoothed optimum in units of `unit`, and adds its derivative by each reward to
/// `gradient`. After a stop both are meaningless.
pub(crate) fn value_and_gradient(problem: &Problem, gradient: &mut [f32]) -> f64 {
    if problem.part.states.are_masks() {
        dispatch!(Level::new(), simd => masks::value_and_gradient(simd, problem, gradient))
    } else {
        dispatch!(Level::new(), simd => counts::value_and_gradient(simd, problem, gradient))
    }
}

/// The smoothed `max(0, x)` and its slope.
#[inline(always)]
fn hinge<S: Simd, V: SimdFloat<S, Element = f32>>(x: V, zero: V) -> (V, V) {
    let slope = (x + 0.5).max(zero).min(zero + 1.0);
    (x.max(slope * slope * 0.5), slope)
}
