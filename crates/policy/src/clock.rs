//! The stages of one horizon as those of another, which covers the same time with more or fewer arrivals.

/// A map that is linear within each period.
#[derive(Clone, Debug)]
pub struct Clock {
    /// Where each period starts in the new horizon and in the planned one; then where the last ends.
    anchors: Vec<(usize, usize)>,
}

impl Clock {
    /// From the lengths of the same periods in the new horizon and in the planned one.
    pub fn new(new: &[usize], planned: &[usize]) -> Self {
        let ends = new.iter().zip(planned).scan((0, 0), |end, (new, planned)| {
            *end = (end.0 + new, end.1 + planned);
            Some(*end)
        });
        Self { anchors: std::iter::once((0, 0)).chain(ends).collect() }
    }

    /// The planned stage in which a new one ends. So the last new stage is the last planned one.
    #[inline]
    pub fn planned_stage(&self, stage: usize) -> usize {
        let next = self.anchors.partition_point(|anchor| anchor.0 <= stage);
        let (new_start, planned_start) = self.anchors[next - 1];
        let Some(&(new_end, planned_end)) = self.anchors.get(next) else { return planned_start.saturating_sub(1) };
        let passed = (stage + 1 - new_start) as u64 * (planned_end - planned_start) as u64;
        (planned_start + passed.div_ceil((new_end - new_start) as u64) as usize).saturating_sub(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stages(new: &[usize], planned: &[usize]) -> Vec<usize> {
        (0..new.iter().sum()).map(|stage| Clock::new(new, planned).planned_stage(stage)).collect()
    }

    #[test]
    fn each_period_is_stretched_on_its_own() {
        assert_eq!(stages(&[3, 2], &[3, 2]), [0, 1, 2, 3, 4]);
        assert_eq!(stages(&[6], &[2]), [0, 0, 0, 1, 1, 1]);
        assert_eq!(stages(&[2, 0, 2], &[6, 5, 1]), [2, 5, 11, 11]);
    }
}
