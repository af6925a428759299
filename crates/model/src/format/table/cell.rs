//! One cell, and what it could be.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use crate::format::amount::Amount;
use crate::format::text::number;

/// What programs write for a missing value.
const MISSING: [&str; 8] = ["NA", "NaN", "nan", "<NA>", "#N/A", "N/A", "NULL", "\\N"];
/// What a spreadsheet has where a formula has failed.
const ERRORS: [&str; 9] =
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", crate::format::workbook::NO_VALUE];
/// What programs and people write in a matrix where there is no edge, in any case.
const NO_EDGE: [&str; 10] = ["-inf", "-infinity", "-∞", "-", "--", "–", "—", ".", "none", "n.a."];

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Kind {
    /// As it stands in a text file, with its quotes.
    #[default]
    Written,
    Text,
    /// Its source knows it as a number, so its marks are beyond doubt.
    Number,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cell<'a> {
    pub raw: &'a str,
    pub kind: Kind,
}

impl<'a> Cell<'a> {
    pub fn text(self) -> Cow<'a, str> {
        let inner = self.raw.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        match inner.filter(|_| self.kind == Kind::Written).map(trim) {
            Some(inner) if inner.contains('"') => inner.replace("\"\"", "\"").into(),
            Some(inner) => inner.into(),
            None => trim(self.raw).into(),
        }
    }

    pub fn is_quoted(self) -> bool {
        self.kind == Kind::Written && self.raw.starts_with('"')
    }

    pub fn is_empty(self) -> bool {
        self.text().is_empty()
    }

    /// Whether it is a program's mark for a missing value. In quotes, that is a name.
    pub fn is_missing(self) -> bool {
        (self.kind == Kind::Written && MISSING.contains(&self.raw)) || self.is_error()
    }

    pub fn is_error(self) -> bool {
        ERRORS.contains(&self.raw)
    }

    /// Whether it says, among numbers, that there is none.
    pub fn is_gap(self) -> bool {
        let text = self.text();
        text.is_empty() || MISSING.iter().chain(&NO_EDGE).any(|mark| mark.eq_ignore_ascii_case(&text))
    }

    pub fn truth_value(self) -> Option<bool> {
        let text = self.text();
        [false, true]
            .into_iter()
            .zip(["false", "true"])
            .find(|(_, word)| word.eq_ignore_ascii_case(&text))
            .map(|pair| pair.0)
    }

    /// Whether it can only be a name.
    pub fn is_word(self) -> bool {
        self.number().is_none() && !self.is_gap() && self.truth_value().is_none()
    }

    /// Its value, if it is a number however written.
    pub fn number(self) -> Option<f64> {
        let text = self.text();
        let has_digits = || text.bytes().any(|byte| byte.is_ascii_digit());
        number(&text).or_else(|| has_digits().then(|| Amount::of(&text).rough_value())?)
    }

    /// Its value as the number of a node, which NumPy writes as `1.000e+00`.
    pub fn id(self) -> Option<u64> {
        /// Up to here a float holds every whole number.
        const EXACT: f64 = 9e15;
        let text = self.text();
        let as_float = || text.parse::<f64>().ok().filter(|value| text.contains('.') && (0.0..EXACT).contains(value));
        text.parse().ok().or_else(|| as_float().filter(|value| value.fract() == 0.0).map(|value| value as u64))
    }

    /// Whether it is digits alone.
    pub fn is_integer(self) -> bool {
        self.text().parse::<u64>().is_ok()
    }
}

/// The names in some cells. Where all are whole numbers, `1.0` is the node `1`. A program's own text
/// is kept as it is.
pub(super) fn names<'a>(cells: impl Iterator<Item = Cell<'a>> + Clone) -> impl Iterator<Item = String> {
    let are_ids = cells.clone().all(|cell| cell.id().is_some());
    cells.map(move |cell| match (cell.id().filter(|_| are_ids && !cell.is_integer()), cell.kind) {
        (Some(id), Kind::Written | Kind::Number) => id.to_string(),
        (_, Kind::Text) => cell.raw.into(),
        (None, _) => cell.text().nfc().collect(),
    })
}

pub(super) fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}
