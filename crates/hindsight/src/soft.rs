//! A soft minimum with no exponential.
//!
//! `−τ·ln(e^(−a/τ) + e^(−b/τ))` is `min(a, b)` less a bump that depends on `|a − b|`. The bump here is
//! a fourth power with the same height and slope at 0, and is within 0.02·τ of the true one.

use fearless_simd::{Simd, SimdBase, SimdFloat, f32x16};

pub(crate) const LANES: usize = 16;
/// Stands for a state or a choice that does not exist. A few may be added up.
pub(crate) const NEVER: f32 = 1e30;

pub(crate) type Vector<S> = f32x16<S>;

#[derive(Clone, Copy)]
pub(crate) struct Softness {
    height: f32,
    inverse_width: f32,
}

impl Softness {
    /// The true minimum.
    pub const HARD: Self = Self { height: 0.0, inverse_width: 0.0 };

    pub fn new(temperature: f32) -> Self {
        let height = temperature * std::f32::consts::LN_2;
        Self { height, inverse_width: 1.0 / (8.0 * height) }
    }

    #[inline(always)]
    pub fn min(self, a: f32, b: f32) -> f32 {
        let (low, distance) = if a < b { (a, b - a) } else { (b, a - b) };
        let near = 1.0 - distance * self.inverse_width;
        let square = if near > 0.0 { near * near } else { 0.0 };
        low - self.height * square * square
    }

    #[inline(always)]
    pub fn min_lanes<S: Simd>(self, simd: S, a: Vector<S>, b: Vector<S>) -> Vector<S> {
        let splat = |value| Vector::splat(simd, value);
        let near = (a - b).abs().mul_add(splat(-self.inverse_width), splat(1.0)).max(splat(0.0));
        let square = near * near;
        (square * square).mul_add(splat(-self.height), a.min(b))
    }

    /// The soft minimum over the lanes.
    #[inline(always)]
    pub fn across<S: Simd>(self, simd: S, mut lanes: Vector<S>) -> f32 {
        lanes = self.min_lanes(simd, lanes, lanes.rotate_elements_left::<8>());
        lanes = self.min_lanes(simd, lanes, lanes.rotate_elements_left::<4>());
        lanes = self.min_lanes(simd, lanes, lanes.rotate_elements_left::<2>());
        self.min_lanes(simd, lanes, lanes.rotate_elements_left::<1>())[0]
    }
}

#[cfg(test)]
mod tests {
    use super::Softness;

    #[test]
    fn the_bump_is_close_to_that_of_the_exponentials() {
        for distance in (0..100).map(|step| 0.1 * step as f32) {
            let truth = -(1.0 + (-distance).exp()).ln();
            assert!((Softness::new(1.0).min(0.0, distance) - truth).abs() < 0.02, "{distance}");
            assert_eq!(Softness::HARD.min(distance, 0.0), 0.0);
        }
    }
}
