//! The numbers of an instance file.

use std::fmt;

use serde::de::{self, Deserializer, Unexpected, Visitor};
use serde::{Deserialize, Serialize};

/// A number that is the same at every stage, or one number for each stage.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Schedule {
    /// The same at every stage.
    Constant(f64),
    /// First arrival first.
    PerStage(Vec<f64>),
}

impl Schedule {
    pub(crate) fn values(&self) -> &[f64] {
        match self {
            Self::Constant(value) => std::slice::from_ref(value),
            Self::PerStage(values) => values,
        }
    }

    pub(crate) fn at(&self, stage: usize) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::PerStage(values) => values[stage],
        }
    }

    pub(crate) fn varies(&self) -> bool {
        self.values().windows(2).any(|pair| pair[0] != pair[1])
    }

    pub(crate) fn check(&self, stages: usize, wanted: &str, accepts: impl Fn(f64) -> bool) -> Result<(), String> {
        if matches!(self, Self::PerStage(values) if values.len() != stages) {
            return Err(format!("has {} values, but there are {stages} stages", self.values().len()));
        }
        match self.values().iter().find(|&&value| !accepts(value)) {
            Some(value) => Err(format!("{value:?} is not {wanted}")),
            None => Ok(()),
        }
    }
}

// Written out because the error of a derived untagged enum does not say what was expected.
impl<'de> Deserialize<'de> for Schedule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NumberOrList;
        impl<'de> Visitor<'de> for NumberOrList {
            type Value = Schedule;
            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a number, or a list with a number for each stage")
            }
            fn visit_f64<E>(self, value: f64) -> Result<Schedule, E> {
                Ok(Schedule::Constant(value))
            }
            fn visit_i64<E>(self, value: i64) -> Result<Schedule, E> {
                Ok(Schedule::Constant(value as f64))
            }
            fn visit_u64<E>(self, value: u64) -> Result<Schedule, E> {
                Ok(Schedule::Constant(value as f64))
            }
            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Schedule, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(list)).map(Schedule::PerStage)
            }
        }
        deserializer.deserialize_any(NumberOrList)
    }
}

/// A count, which programs that keep all numbers as floats write as `2.0`.
struct Whole(u64);

impl<'de> Deserialize<'de> for Whole {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Count;
        impl Visitor<'_> for Count {
            type Value = Whole;
            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a whole number that is not negative")
            }
            fn visit_u64<E>(self, value: u64) -> Result<Whole, E> {
                Ok(Whole(value))
            }
            fn visit_i64<E: de::Error>(self, value: i64) -> Result<Whole, E> {
                u64::try_from(value).map(Whole).map_err(|_| E::invalid_value(Unexpected::Signed(value), &self))
            }
            fn visit_f64<E: de::Error>(self, value: f64) -> Result<Whole, E> {
                let is_whole = value as u64 as f64 == value;
                is_whole.then_some(Whole(value as u64)).ok_or_else(|| E::invalid_value(Unexpected::Float(value), &self))
            }
        }
        deserializer.deserialize_any(Count)
    }
}

pub(crate) fn whole<'de, D: Deserializer<'de>, T: TryFrom<u64>>(deserializer: D) -> Result<T, D::Error> {
    let Whole(value) = Whole::deserialize(deserializer)?;
    T::try_from(value).map_err(|_| de::Error::custom(format!("{value} is too large")))
}

pub(crate) fn optional_whole<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    Ok(Option::<Whole>::deserialize(deserializer)?.map(|whole| whole.0))
}

/// A name, which programs write as a number if it is one.
pub(crate) fn name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    struct TextOrNumber;
    impl Visitor<'_> for TextOrNumber {
        type Value = String;
        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            formatter.write_str("a name: text or a number")
        }
        fn visit_str<E>(self, text: &str) -> Result<String, E> {
            Ok(text.into())
        }
        fn visit_u64<E>(self, value: u64) -> Result<String, E> {
            Ok(value.to_string())
        }
        fn visit_i64<E>(self, value: i64) -> Result<String, E> {
            Ok(value.to_string())
        }
        fn visit_f64<E>(self, value: f64) -> Result<String, E> {
            Ok(value.to_string())
        }
    }
    deserializer.deserialize_any(TextOrNumber)
}
