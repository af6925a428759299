//! The types or the ads that the edges have, as another table may spell them.

use std::collections::HashMap;

use crate::format::names::{normal, numeric};

/// Some names, to be found by any spelling.
pub struct Known {
    exact: HashMap<String, usize>,
    /// `None` where two names spell one number.
    numbers: HashMap<String, Option<usize>>,
}

impl Known {
    /// Each keeps its position.
    pub fn new(names: &[&str]) -> Self {
        let mut numbers = HashMap::new();
        for (position, number) in
            names.iter().enumerate().filter_map(|(position, name)| Some((position, numeric(name)?)))
        {
            numbers.entry(number.into()).and_modify(|only| *only = None).or_insert(Some(position));
        }
        Self { exact: names.iter().map(|name| normal(name)).zip(0..).collect(), numbers }
    }

    /// The position of a name. Spreadsheets drop the zeros of `007`, and pandas makes `7.0` of it.
    pub fn find(&self, name: &str) -> Option<usize> {
        let exact = self.exact.get(name).or_else(|| self.exact.get(&normal(name)));
        exact.copied().or_else(|| *self.numbers.get(numeric(name)?)?)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }
}
