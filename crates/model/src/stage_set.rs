//! Sets of stages, held as runs.

use std::ops::Range;

/// Some of the stages. Its size follows its runs, however long they are.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StageSet {
    /// In order and apart, each with the number of members before it.
    runs: Vec<(Range<usize>, usize)>,
}

impl StageSet {
    /// The stages that are in any of the ranges.
    pub fn union(ranges: impl IntoIterator<Item = Range<usize>>) -> Self {
        let mut ranges: Vec<Range<usize>> = ranges.into_iter().collect();
        ranges.sort_unstable_by_key(|range| range.start);
        let mut set = Self::default();
        ranges.into_iter().for_each(|range| set.push(range));
        set
    }

    /// Adds a range that starts no earlier than any before it.
    pub(crate) fn push(&mut self, range: Range<usize>) {
        let earlier = self.len();
        match self.runs.last_mut() {
            Some((last, _)) if range.start <= last.end => last.end = last.end.max(range.end),
            _ if range.is_empty() => {}
            _ => self.runs.push((range, earlier)),
        }
    }

    /// Its runs, in order.
    pub fn runs(&self) -> impl DoubleEndedIterator<Item = Range<usize>> + Clone {
        self.runs.iter().map(|(run, _)| run.clone())
    }

    /// How many stages it has.
    #[inline]
    pub fn len(&self) -> usize {
        self.runs.last().map_or(0, |(run, earlier)| earlier + run.len())
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// How many of its stages come before this one.
    #[inline]
    pub fn rank(&self, stage: usize) -> usize {
        let (run, earlier) = match &self.runs[..] {
            [] => return 0,
            [only] => only,
            runs => &runs[runs.partition_point(|(run, _)| run.start <= stage).saturating_sub(1)],
        };
        earlier + stage.min(run.end).saturating_sub(run.start)
    }

    /// Whether it has this stage.
    #[inline]
    pub fn contains(&self, stage: usize) -> bool {
        self.rank(stage + 1) > self.rank(stage)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_count_the_earlier_members() {
        let ranges = [7..9, 2..4, 3..5, 12..12, 5..6, 11..12];
        let set = StageSet::union(ranges.clone());
        assert_eq!(set.runs().collect::<Vec<_>>(), [2..6, 7..9, 11..12]);
        let is_member = |stage: &usize| ranges.iter().any(|range| range.contains(stage));
        for stage in 0..14 {
            assert_eq!(set.rank(stage), (0..stage).filter(is_member).count());
            assert_eq!(set.contains(stage), is_member(&stage));
        }
    }
}
