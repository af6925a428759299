//! The numbers of an instance file.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{self, Deserializer, Unexpected, Visitor};
use serde::{Deserialize, Serialize, Serializer};

/// A number over time. It goes by period if the instance [has any](crate::InstanceSpec::with_periods),
/// and otherwise by stage.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Schedule {
    /// The same at every stage.
    Constant(f64),
    /// First arrival first.
    PerStage(Vec<f64>),
    /// For some periods, counted from 0. It is 0 in the rest.
    Sparse(#[serde(serialize_with = "by_text_keys")] BTreeMap<usize, f64>),
}

/// TOML has no other keys.
fn by_text_keys<S: Serializer>(values: &BTreeMap<usize, f64>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(values.iter().map(|(period, value)| (period.to_string(), value)))
}

impl Schedule {
    /// Each number that is written, with its period.
    pub(crate) fn entries(&self) -> Box<dyn Iterator<Item = (usize, f64)> + '_> {
        match self {
            Self::Constant(value) => Box::new([(0, *value)].into_iter()),
            Self::PerStage(values) => Box::new(values.iter().copied().enumerate()),
            Self::Sparse(values) => Box::new(values.iter().map(|(&period, &value)| (period, value))),
        }
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = f64> {
        self.entries().map(|(_, value)| value)
    }

    pub(crate) fn at(&self, period: usize) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::PerStage(values) => values[period],
            Self::Sparse(values) => values.get(&period).copied().unwrap_or(0.0),
        }
    }

    pub(crate) fn varies(&self, periods: usize) -> bool {
        match self {
            Self::Constant(_) => false,
            Self::PerStage(values) => values.windows(2).any(|pair| pair[0] != pair[1]),
            Self::Sparse(values) => {
                let usual = if values.len() < periods { 0.0 } else { self.at(0) };
                values.values().any(|&value| value != usual)
            }
        }
    }

    /// `noun` is what each of the `periods` is called.
    pub(crate) fn check(
        &self,
        periods: usize,
        noun: &str,
        wanted: &str,
        accepts: impl Fn(f64) -> bool,
    ) -> Result<(), String> {
        match self {
            Self::PerStage(values) if values.len() != periods => {
                return Err(format!("has {} values, but there are {periods} {noun}s", values.len()));
            }
            Self::Sparse(values) => {
                if let Some((period, _)) = values.range(periods..).next() {
                    return Err(format!("has a value for {noun} {period}, but there are {periods}, counted from 0"));
                }
            }
            _ => {}
        }
        self.values().find(|&value| !accepts(value)).map_or(Ok(()), |value| Err(format!("{value:?} is not {wanted}")))
    }
}

// Written out because the error of a derived untagged enum does not say what was expected.
impl<'de> Deserialize<'de> for Schedule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NumberOrList;
        impl<'de> Visitor<'de> for NumberOrList {
            type Value = Schedule;
            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str(
                    "a number, or a list with a number for each stage or period, or an object with some of those",
                )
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
            fn visit_map<A: de::MapAccess<'de>>(self, mut entries: A) -> Result<Schedule, A::Error> {
                let mut values = BTreeMap::new();
                while let Some((key, value)) = entries.next_entry::<String, f64>()? {
                    let wrong = |cause| de::Error::custom(format!("the key {key:?} {cause}"));
                    let period = key.parse().map_err(|_| wrong("is not the number of a period, counted from 0"))?;
                    if values.insert(period, value).is_some() {
                        return Err(wrong("repeats a period"));
                    }
                }
                Ok(Schedule::Sparse(values))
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

pub(crate) fn optional_wholes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<u64>>, D::Error> {
    Ok(Option::<Vec<Whole>>::deserialize(deserializer)?.map(|list| list.into_iter().map(|whole| whole.0).collect()))
}

pub(crate) fn optional_whole<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    Ok(Option::<Whole>::deserialize(deserializer)?.map(|whole| whole.0))
}

/// An object of whole numbers, in the order of its keys.
pub(crate) fn optional_wholes_by_name<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Vec<(String, u64)>>, D::Error> {
    struct Entries;
    impl<'de> Visitor<'de> for Entries {
        type Value = Vec<(String, u64)>;
        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            formatter.write_str("an object with the units of each ad")
        }
        fn visit_map<A: de::MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
            let entries = std::iter::from_fn(|| entries.next_entry::<String, Whole>().transpose());
            entries.map(|entry| entry.map(|(name, units)| (name, units.0))).collect()
        }
    }
    deserializer.deserialize_map(Entries).map(Some)
}

pub(crate) fn write_by_name<S: Serializer>(
    entries: &Option<Vec<(String, u64)>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().flatten().map(|(name, number)| (name, number)))
}

pub(crate) fn optional_name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    name(deserializer).map(Some)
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
