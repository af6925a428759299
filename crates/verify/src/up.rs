//! Arithmetic whose results are never below the exact ones.
//!
//! IEEE 754 rounds each operation to a nearest number, so the next one up is an upper bound.
//! Results that are exact because of a zero are left alone, which keeps a bound of 0 at 0.

#[inline]
pub fn add(a: f64, b: f64) -> f64 {
    let sum = a + b;
    if (a == 0.0) | (b == 0.0) | (sum == 0.0) { sum } else { above(sum) }
}

#[inline]
pub fn mul(a: f64, b: f64) -> f64 {
    if (a == 0.0) | (b == 0.0) { 0.0 } else { above(a * b) }
}

pub fn div(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { above(a / b) }
}

/// At least `x.next_up()`, with no branch, so that loops vectorise: the step is at least the gap
/// between `x` and its neighbours. An overflow toward −∞ gives NaN, which no bound survives.
#[inline]
fn above(x: f64) -> f64 {
    x + (x.abs() * f64::EPSILON + f64::MIN_POSITIVE)
}

pub fn sum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, add)
}

/// Unlike `f64::max`, it does not hide a NaN.
#[inline]
pub fn max(a: f64, b: f64) -> f64 {
    if (a > b) | a.is_nan() { a } else { b }
}

#[cfg(test)]
mod tests {
    #[test]
    fn above_is_never_below_the_next_number() {
        for exponent in -1074..1023 {
            for mantissa in [1.0, 1.0 + f64::EPSILON, 1.5, 2.0 - f64::EPSILON] {
                let x = mantissa * f64::from(exponent).exp2();
                assert!([x, -x, 0.0].into_iter().all(|x| super::above(x) >= x.next_up()), "{x:e}");
            }
        }
    }
}
