//! What the graph formats have in common: entries that are mirrored, merged and dropped.

use super::text::quoted;
use super::{Fault, ReadOptions, Remarks};
use crate::{InstanceSpec, Schedule, limits};

/// How a stored entry stands for the one across the diagonal.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
}

/// Row and column from 0, and the value.
pub(super) type Entry = (usize, usize, f64);

/// The entries of a graph file. Rows are types and columns are ads.
pub(super) struct Graph {
    pub types: Vec<String>,
    pub ads: Vec<String>,
    pub entries: Vec<Entry>,
    pub symmetry: Symmetry,
}

/// The names `first`, `first + 1`, … for `count` nodes.
pub(super) fn numbered(first: u64, count: u64) -> Vec<String> {
    (first..first + count).map(|number| number.to_string()).collect()
}

impl Graph {
    pub fn new(types: Vec<String>, ads: Vec<String>, entries: Vec<Entry>) -> Self {
        Self { types, ads, entries, symmetry: Symmetry::General }
    }

    /// An instance with a single stage, as a graph has no horizon of its own.
    pub fn into_spec(mut self, options: &ReadOptions, remarks: &mut Remarks) -> Result<InstanceSpec, Fault> {
        if self.symmetry != Symmetry::General && !options.no_mirror {
            self.mirror(remarks);
        }
        if options.unweighted {
            self.entries.iter_mut().for_each(|entry| entry.2 = 1.0);
        }
        let dropped: Vec<Entry> = self.entries.extract_if(.., |entry| entry.2 <= 0.0).collect();
        self.note(&dropped, "entries with a non-positive weight dropped (--unweighted keeps them)", remarks);
        self.entries.sort_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(b.2.total_cmp(&a.2)));
        let mut last = None;
        let is_repeat = |entry: &mut Entry| last.replace((entry.0, entry.1)) == Some((entry.0, entry.1));
        let repeats: Vec<Entry> = self.entries.extract_if(.., is_repeat).collect();
        self.note(&repeats, "duplicates merged, keeping the largest weight", remarks);

        let weight = |weight: f64| (weight != 1.0).then_some(Schedule::Constant(weight));
        let edges =
            std::mem::take(&mut self.entries).into_iter().map(|(row, column, value)| (row, column, weight(value)));
        self.with_edges(edges)
    }

    /// An instance with these edges in place of the entries.
    pub fn with_edges(
        self,
        edges: impl ExactSizeIterator<Item = (usize, usize, Option<Schedule>)>,
    ) -> Result<InstanceSpec, Fault> {
        limits::check_sizes(self.types.len() as u64, self.ads.len() as u64, edges.len() as u64, 1)?;
        let mut spec = InstanceSpec::new(1);
        edges.for_each(|(row, column, weight)| spec.add_edge(&self.types[row], &self.ads[column], weight));
        self.types.into_iter().for_each(|name| spec.add_type(name, None));
        self.ads.into_iter().for_each(|name| spec.add_ad(name, None));
        Ok(spec)
    }

    fn mirror(&mut self, remarks: &mut Remarks) {
        let sign = if self.symmetry == Symmetry::Skew { -1.0 } else { 1.0 };
        let across = self.entries.iter().filter(|entry| entry.0 != entry.1);
        let across: Vec<Entry> = across.map(|&(row, column, value)| (column, row, sign * value)).collect();
        if !across.is_empty() {
            remarks.note(format!("{} entries mirrored (--no-mirror takes only those stored)", across.len()));
        }
        self.entries.extend(across);
    }

    /// Says what has become of some entries, and names the first.
    pub fn note(&self, entries: &[Entry], fate: &str, remarks: &mut Remarks) {
        if let Some(&(row, column, _)) = entries.first() {
            let (kind, ad) = (quoted(&self.types[row]), quoted(&self.ads[column]));
            remarks.note(format!("{} {fate}; the first is {kind} to {ad}", entries.len()));
        }
    }
}
