//! What the graph formats have in common: entries that are mirrored, merged and dropped.

use super::{Fault, ReadOptions, Remarks};
use crate::{InstanceSpec, Schedule, limits};

/// How a stored entry stands for the one across the diagonal.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
}

/// The entries of a graph file. Rows are types and columns are ads.
pub(super) struct Graph {
    pub types: Vec<String>,
    pub ads: Vec<String>,
    /// Row and column from 0, and the value.
    pub entries: Vec<(usize, usize, f64)>,
    pub symmetry: Symmetry,
}

/// The names `first`, `first + 1`, … for `count` nodes.
pub(super) fn numbered(first: u64, count: u64) -> Vec<String> {
    (first..first + count).map(|number| number.to_string()).collect()
}

impl Graph {
    pub fn new(types: Vec<String>, ads: Vec<String>, entries: Vec<(usize, usize, f64)>) -> Self {
        Self { types, ads, entries, symmetry: Symmetry::General }
    }

    /// An instance with a single stage, as a graph has no horizon of its own.
    pub fn into_spec(mut self, options: &ReadOptions, remarks: &mut Remarks) -> Result<InstanceSpec, Fault> {
        let mut note = |count: usize, what: &str| remarks.notes.extend((count > 0).then(|| format!("{count} {what}")));
        let stored = self.entries.len();
        if self.symmetry != Symmetry::General && !options.no_mirror {
            let sign = if self.symmetry == Symmetry::Skew { -1.0 } else { 1.0 };
            let across = self.entries.iter().filter(|entry| entry.0 != entry.1);
            let across: Vec<_> = across.map(|&(row, column, value)| (column, row, sign * value)).collect();
            self.entries.extend(across);
        }
        note(self.entries.len() - stored, "entries mirrored (--no-mirror takes only those stored)");
        if options.unweighted {
            self.entries.iter_mut().for_each(|entry| entry.2 = 1.0);
        }
        let all = self.entries.len();
        self.entries.retain(|entry| entry.2 > 0.0);
        let positive = self.entries.len();
        note(all - positive, "entries with a non-positive weight dropped (--unweighted keeps them)");
        self.entries.sort_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(b.2.total_cmp(&a.2)));
        self.entries.dedup_by_key(|entry| (entry.0, entry.1));
        note(positive - self.entries.len(), "duplicates merged, keeping the largest weight");

        limits::check_sizes(self.types.len() as u64, self.ads.len() as u64, self.entries.len() as u64, 1)?;
        let mut spec = InstanceSpec::new(1);
        for (row, column, weight) in self.entries {
            spec.add_edge(&self.types[row], &self.ads[column], (weight != 1.0).then_some(Schedule::Constant(weight)));
        }
        self.types.into_iter().for_each(|name| spec.add_type(name, None));
        self.ads.into_iter().for_each(|name| spec.add_ad(name, None));
        Ok(spec)
    }
}
