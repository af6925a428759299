//! Blocks of stages, on which the split is optimised. Only the certificate needs every stage.
//!
//! Where a subset is seldom touched, several stages act much like one in which each type is that
//! many times as likely. That is one explicit Euler step, so their mass has to stay near 1 or
//! below. Its error comes from allowing only one match, and grows with the matches in a block.

use cutloop_model::decomposition::Knots;
use cutloop_model::{AdId, Instance};

/// A block is at most one part in this many of the stages after it, as prices fall fastest at the end.
const GRADING: f64 = 12.0;
const STABLE_MASS: f64 = 1.2;

/// Consecutive stages between two knots.
#[derive(Clone, Copy)]
pub(crate) struct Block {
    /// Its first stage.
    pub stage: usize,
    pub length: f32,
    /// The two knots, each with its weight at the block's centre.
    pub knots: [(usize, f32); 2],
}

/// The length of a block in which these ads have about `matches` matches, if a stage's arrival
/// touches them with the chance `mass`.
pub(crate) fn longest(instance: &Instance, ads: &[AdId], mass: f64, matches: f64) -> f64 {
    if !instance.is_stationary() {
        return 1.0;
    }
    let stages = instance.stages() as f64;
    let rate = mass.min(ads.iter().map(|&ad| instance.capacity(ad) as f64).sum::<f64>() / stages);
    f64::min(STABLE_MASS / mass, matches / rate).clamp(1.0, stages)
}

/// Blocks of at most `longest` stages, in order.
pub(crate) fn blocks(instance: &Instance, knots: &Knots, longest: f64) -> Vec<Block> {
    let ends = knots.stages().iter().skip(1).copied().chain([instance.stages()]);
    let mut blocks = Vec::new();
    for (mut stage, end) in knots.stages().iter().copied().zip(ends) {
        while stage < end {
            let most = longest.min(1.0 + (instance.stages() - stage) as f64 / GRADING).round() as usize;
            let length = (end - stage).div_ceil((end - stage).div_ceil(most));
            let (first, last) = (knots.around(stage), knots.around(stage + length - 1));
            let knots = [0, 1].map(|side| (first[side].0, (0.5 * (first[side].1 + last[side].1)) as f32));
            blocks.push(Block { stage, length: length as f32, knots });
            stage += length;
        }
    }
    blocks
}

/// About how many blocks that makes.
pub(crate) fn count(instance: &Instance, longest: f64) -> f64 {
    let stages = instance.stages() as f64;
    stages.min(stages / longest.round() + GRADING * longest.ln())
}
