//! The names of types and ads, in the order of their first appearance.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::rows::Cell;
use crate::format::text::quoted;

#[derive(Clone, Default)]
pub(super) struct Names {
    pub list: Vec<String>,
    positions: HashMap<String, usize>,
}

impl Names {
    pub fn position(&mut self, name: &str) -> usize {
        if let Some(&position) = self.positions.get(name) {
            return position;
        }
        *self.positions.entry(normal(name)).or_insert_with_key(|name| {
            self.list.push(name.clone());
            self.list.len() - 1
        })
    }

    pub fn contains(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }

    /// A note on the first two names that may be one name typed twice.
    pub fn look_alikes(&self) -> Option<String> {
        let mut seen = HashMap::new();
        self.list.iter().find_map(|name| {
            let other = seen.insert(loose(name), name)?;
            Some(format!("{} and {} look alike, but are kept apart", quoted(other), quoted(name)))
        })
    }
}

/// An accent may be stored with its letter or after it, and is the same accent.
pub(super) fn normal(name: &str) -> String {
    name.nfc().collect()
}

/// What two spellings of one name have in common.
pub(super) fn loose(name: &str) -> String {
    let key: String = name.nfkc().flat_map(char::to_lowercase).filter(|c| !c.is_whitespace()).collect();
    key.trim_end_matches(['.', ',']).into()
}

/// The names in some cells. Where all are whole numbers, `1.0` is the node `1`.
pub(super) fn of<'a>(cells: impl Iterator<Item = Cell<'a>> + Clone) -> impl Iterator<Item = String> {
    let are_ids = cells.clone().all(|cell| cell.id().is_some());
    cells.map(move |cell| match cell.id().filter(|_| are_ids && !cell.is_integer()) {
        Some(id) => id.to_string(),
        None => normal(&cell.text()),
    })
}
