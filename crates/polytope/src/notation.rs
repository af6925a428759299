//! Sums of `Z^t_{I,J}`, as text and as LaTeX. Types and ads are numbered from 1.

use std::fmt::Display;

use itertools::Itertools;

/// The paper's name for the set of all types.
pub(crate) const ALL_TYPES: &str = "N";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    Text,
    Latex,
}

impl Style {
    fn set(self, members: &[usize]) -> String {
        let list = members.iter().map(|member| member + 1).join(",");
        match self {
            _ if members.len() == 1 => list,
            Self::Text => format!("{{{list}}}"),
            Self::Latex => format!("\\{{{list}\\}}"),
        }
    }

    fn term(self, coefficient: &str, stage: &str, types: &str, ads: &str) -> String {
        let factor = match coefficient {
            "1" => String::new(),
            "-1" => "-".into(),
            _ if self == Self::Text => format!("{coefficient}·"),
            _ => coefficient.into(),
        };
        let stage = if stage.len() == 1 { stage.into() } else { format!("{{{stage}}}") };
        format!("{factor}Z^{stage}_{{{types},{ads}}}")
    }

    pub fn inequality(self, terms: impl IntoIterator<Item = String>, rhs: &str) -> String {
        let sum = terms.into_iter().join(" + ").replace("+ -", "- ");
        let sum = if sum.is_empty() { "0" } else { &sum };
        format!("{sum} {} {rhs}", if self == Self::Text { "≤" } else { "\\le" })
    }
}

/// The positions of each distinct item, in the order of their first appearance.
fn positions<T: PartialEq>(items: &[T]) -> impl Iterator<Item = (&T, Vec<usize>)> {
    let firsts = items.iter().enumerate().filter(|&(index, item)| !items[..index].contains(item));
    firsts.map(|(_, item)| (item, items.iter().positions(|other| other == item).collect()))
}

/// The terms of a stage, from a row of coefficients for each type. Types with equal rows share
/// their terms. `all` is what the types are called if they are all alike.
pub(crate) fn stage_terms<T>(stage: &str, rows: &[Vec<T>], all: Option<&str>, style: Style) -> Vec<String>
where
    T: PartialEq + Default + Display,
{
    let mut terms = Vec::new();
    for (row, kinds) in positions(rows) {
        let types = all.filter(|_| kinds.len() == rows.len()).map_or_else(|| style.set(&kinds), String::from);
        for (coefficient, ads) in positions(row).filter(|(coefficient, _)| **coefficient != T::default()) {
            terms.push(style.term(&coefficient.to_string(), stage, &types, &style.set(&ads)));
        }
    }
    terms
}
