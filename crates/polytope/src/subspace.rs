//! Linear algebra on vectors of whole numbers, which matter only up to a positive factor.

use dashu_int::ops::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

pub(crate) type Vector = Vec<IBig>;

pub(crate) fn unit(length: usize, position: usize) -> Vector {
    let mut vector = vec![IBig::ZERO; length];
    vector[position] = IBig::ONE;
    vector
}

/// Divides by the greatest common divisor, and returns it.
pub(crate) fn reduce(vector: &mut [IBig]) -> UBig {
    let mut entries = vector.iter().filter(|entry| !entry.is_zero());
    let mut divisor = entries.next().map_or(UBig::ONE, UnsignedAbs::unsigned_abs);
    while let Some(entry) = entries.next().filter(|_| !divisor.is_one()) {
        divisor = (&divisor).gcd(entry);
    }
    if !divisor.is_one() {
        vector.iter_mut().for_each(|entry| *entry /= &divisor);
    }
    divisor
}

/// A vector, and the value that some linear function has on it.
pub(crate) struct Pivot {
    pub vector: Vector,
    /// Positive.
    pub value: IBig,
}

impl Pivot {
    /// Turns the vector round if the value is negative.
    pub fn new(vector: Vector, value: IBig) -> Self {
        if value < IBig::ZERO {
            return Self { vector: vector.into_iter().map(|entry| -entry).collect(), value: -value };
        }
        Self { vector, value }
    }

    /// Moves a vector, on which the function has `value`, along the pivot until it has 0.
    pub fn cancel(&self, vector: &mut [IBig], value: &IBig) {
        if !value.is_zero() {
            cancel(vector, value, &self.vector, &self.value);
        }
    }
}

/// `vector ← pivot_value·vector − value·pivot`, reduced.
pub(crate) fn cancel(vector: &mut [IBig], value: &IBig, pivot: &[IBig], pivot_value: &IBig) {
    for (entry, along) in vector.iter_mut().zip(pivot) {
        if !entry.is_zero() {
            *entry *= pivot_value;
        }
        if !along.is_zero() {
            *entry -= value * along;
        }
    }
    reduce(vector);
}

/// Cuts the span of `basis` down to where a linear function is 0. Returns the direction that is lost,
/// unless it was 0 everywhere. Of equally small values, the last one's vector goes.
pub(crate) fn restrict(basis: &mut Vec<Vector>, function: impl Fn(&[IBig]) -> IBig) -> Option<Pivot> {
    let mut values: Vec<IBig> = basis.iter().map(|vector| function(vector)).collect();
    let candidates = (0..basis.len()).rev().filter(|&index| !values[index].is_zero());
    let chosen = candidates.min_by_key(|&index| values[index].bit_len())?;
    let pivot = Pivot::new(basis.remove(chosen), values.remove(chosen));
    basis.iter_mut().zip(&values).for_each(|(vector, value)| pivot.cancel(vector, value));
    Some(pivot)
}

/// The reduced echelon basis of a span. It depends on the span alone, so its numbers stay small.
pub(crate) fn echelon(mut vectors: Vec<Vector>) -> Vec<Vector> {
    let mut basis: Vec<Vector> = Vec::new();
    for position in 0..vectors.first().map_or(0, Vec::len) {
        let Some(pivot) = restrict(&mut vectors, |vector| vector[position].clone()) else { continue };
        for vector in &mut basis {
            let value = vector[position].clone();
            pivot.cancel(vector, &value);
        }
        basis.push(pivot.vector);
    }
    basis
}
