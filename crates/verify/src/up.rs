//! Arithmetic whose results are never below the exact ones.
//!
//! IEEE 754 rounds each operation to a nearest number, so the next one up is an upper bound.
//! Results that are exact because of a zero are left alone, which keeps a bound of 0 at 0.

pub fn add(a: f64, b: f64) -> f64 {
    let sum = a + b;
    if a == 0.0 || b == 0.0 || sum == 0.0 { sum } else { sum.next_up() }
}

pub fn mul(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { (a * b).next_up() }
}

pub fn sum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, add)
}

/// Unlike `f64::max`, it does not hide a NaN.
pub fn max(a: f64, b: f64) -> f64 {
    if a > b || a.is_nan() { a } else { b }
}
