//! Exact numbers, as text and as JSON.

use std::fmt;
use std::str::FromStr;

use dashu_int::ops::Gcd;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use serde::{Serialize, Serializer};

use crate::Error;

/// The most characters of a number, and the largest magnitude of its exponent.
const DIGITS: usize = 400;

/// An exact number. It reads `7/3`, `0.1` and `1e-3` as they are written.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rational(pub(crate) RBig);

impl Rational {
    pub(crate) fn whole(number: impl Into<IBig>) -> Self {
        Self(number.into().into())
    }

    /// For serde: a string even if it is whole.
    pub(crate) fn as_text<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }

    pub(crate) fn as_optional_text<S: Serializer>(number: &Option<Self>, serializer: S) -> Result<S::Ok, S::Error> {
        number.as_ref().map(Self::to_string).serialize(serializer)
    }

    /// The nearest floating-point number.
    pub fn to_f64(&self) -> f64 {
        self.0.to_f64().value()
    }
}

impl From<i64> for Rational {
    fn from(number: i64) -> Self {
        Self::whole(number)
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// A JSON number if it is whole and fits 64 bits, and otherwise a string.
impl Serialize for Rational {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match i64::try_from(self.0.numerator()) {
            Ok(whole) if self.0.denominator().is_one() => serializer.serialize_i64(whole),
            _ => self.as_text(serializer),
        }
    }
}

impl FromStr for Rational {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text.len() > DIGITS {
            return Err(Error::TooLarge(format!("a number has more than {DIGITS} characters")));
        }
        let (top, bottom) = text.split_once('/').unwrap_or((text, "1"));
        match (decimal(top.trim()), decimal(bottom.trim())) {
            (Some(top), Some(bottom)) if !bottom.is_zero() => Ok(Self(top / bottom)),
            _ => Err(Error::Invalid(format!("{text:?} is not a number such as 2, 0.25, 1e-3 or \"7/3\""))),
        }
    }
}

fn decimal(text: &str) -> Option<RBig> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let exponent = exponent.parse::<isize>().ok().filter(|exponent| exponent.unsigned_abs() <= DIGITS)?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if mantissa.contains('_') || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let digits = RBig::from(format!("{whole}{fraction}").parse::<IBig>().ok()?);
    let shift = exponent - fraction.len() as isize;
    let power = RBig::from(UBig::from(10u8).pow(shift.unsigned_abs()));
    Some(if shift < 0 { digits / power } else { digits * power })
}

/// The least common multiple of two positive numbers.
pub(crate) fn lcm(first: UBig, second: &UBig) -> UBig {
    let divisor = (&first).gcd(second);
    first / divisor * second
}

/// `number · multiple`, where that is whole.
pub(crate) fn scaled(number: &RBig, multiple: &UBig) -> IBig {
    number.numerator() * IBig::from(multiple / number.denominator())
}

#[cfg(test)]
mod tests {
    use super::Rational;

    #[test]
    fn numbers_are_read_as_written() {
        let cases = [("0.1", "1/10"), ("-2.50e1", "-25"), (" 14 / 6 ", "7/3"), ("1E-3", "1/1000"), ("-.5", "-1/2")];
        for (text, exact) in cases {
            assert_eq!(text.parse::<Rational>().unwrap().to_string(), exact);
        }
        for text in ["", "1/0", "1/2/3", "nan", "1e999999999999", "1_0", "0x10", "1.-2", "."] {
            assert!(text.parse::<Rational>().is_err(), "{text}");
        }
    }
}
