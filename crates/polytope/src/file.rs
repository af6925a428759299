//! The inequality file.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use crate::inequality::{Grid, size_of_grid};
use crate::{Error, Inequality, Rational};

/// The version of the inequality file, and of the list of facets.
pub(crate) const FORMAT: u32 = 1;
/// Far more than the largest inequality needs.
const MOST_BYTES: usize = 8 << 20;

/// Numbers are kept as text, so that 0.1 is a tenth.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with the key \"y\"")]
struct Contents<'a> {
    format: Option<u32>,
    #[serde(borrow)]
    y: Grid<&'a RawValue>,
    rhs: Option<&'a RawValue>,
    // A class from a list of facets is a file too.
    #[serde(rename = "facets")]
    _facets: Option<IgnoredAny>,
    #[serde(rename = "family")]
    _family: Option<IgnoredAny>,
    #[serde(rename = "notation")]
    _notation: Option<IgnoredAny>,
    #[serde(rename = "strength")]
    _strength: Option<IgnoredAny>,
}

impl Inequality {
    /// Reads `{"y": [[[1, 0], [1, 0]], [[2, 0], [0, 0]]], "rhs": 2}`. A number may be a string such as `"7/3"`.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        crate::error::within("bytes", text.len(), MOST_BYTES)?;
        let contents: Contents = serde_json::from_str(text).map_err(|error| Error::Invalid(error.to_string()))?;
        if let Some(format) = contents.format.filter(|&format| format != FORMAT) {
            return Err(Error::Invalid(format!("format: version {format} is unknown; this release reads {FORMAT}")));
        }
        let entry = |stage: usize, kind: usize, ad: usize| {
            number(contents.y[stage][kind][ad], || format!("y[{stage}][{kind}][{ad}]"))
        };
        let stage = |rows: Vec<Vec<_>>| rows.into_iter().map(Result::from_iter).collect();
        let y = size_of_grid(&contents.y)?.grid(entry).into_iter().map(stage).collect::<Result<_, Error>>()?;
        let rhs = contents.rhs.map(|rhs| number(rhs, || "rhs".into())).transpose()?;
        Ok(Self { y, rhs })
    }
}

fn number(raw: &RawValue, place: impl Fn() -> String) -> Result<Rational, Error> {
    let quoted = serde_json::from_str::<String>(raw.get());
    quoted.as_deref().unwrap_or(raw.get()).parse().map_err(|cause| Error::Invalid(format!("{}: {cause}", place())))
}
