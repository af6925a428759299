//! A specification's periods as they are written. Without any, each stage is one.

use super::InstanceSpec;
use crate::error::{InstanceError, invalid};
use crate::{Schedule, TypeId, limits};

impl InstanceSpec {
    /// An instance with periods of these lengths and nothing else yet. A [`Schedule`] then goes by period.
    pub fn with_periods(lengths: Vec<usize>) -> Self {
        let mut spec = Self::new(0);
        spec.set_periods(lengths);
        spec
    }

    /// The number of stages in each period, if it has been given periods.
    pub fn periods(&self) -> Option<&[usize]> {
        (!self.periods.is_empty()).then_some(&self.periods)
    }

    pub(crate) fn set_periods(&mut self, lengths: Vec<usize>) {
        self.stages = lengths.iter().copied().fold(0, usize::saturating_add);
        self.periods = lengths;
    }

    /// Changes the horizon. Periods keep their shares of it.
    pub(crate) fn set_stages(&mut self, stages: usize) {
        let sizes: Vec<f64> = self.periods.iter().map(|&length| length as f64).collect();
        self.periods = apportion(stages, &sizes);
        self.stages = stages;
    }

    /// How many values a list has.
    pub(crate) fn period_count(&self) -> usize {
        self.periods().map_or(self.stages, <[usize]>::len)
    }

    /// What a position in a list stands for.
    pub(super) fn period_noun(&self) -> &'static str {
        if self.periods.is_empty() { "stage" } else { "period" }
    }

    pub(super) fn schedules(&self) -> impl Iterator<Item = &Schedule> {
        let probabilities = self.types.iter().flat_map(|kind| &kind.probability);
        probabilities.chain(self.edges.iter().flat_map(|edge| &edge.weight))
    }

    pub(crate) fn weights_vary(&self) -> bool {
        self.edges.iter().flat_map(|edge| &edge.weight).any(|weight| weight.varies(self.period_count()))
    }

    pub(crate) fn probabilities_vary(&self) -> bool {
        self.types.iter().flat_map(|kind| &kind.probability).any(|chance| chance.varies(self.period_count()))
    }

    /// The length of each period, or the whole horizon if nothing varies.
    pub(crate) fn distinct_periods(&self) -> Vec<usize> {
        if !self.probabilities_vary() && !self.weights_vary() {
            return vec![self.stages];
        }
        self.periods().map_or_else(|| vec![1; self.stages], <[usize]>::to_vec)
    }

    pub(crate) fn probability(&self, kind: usize, period: usize) -> f64 {
        self.types[kind].probability.as_ref().map_or(1.0 / self.types.len() as f64, |given| given.at(period))
    }

    pub(crate) fn weight(&self, edge: usize, period: usize) -> f64 {
        self.edges[edge].weight.as_ref().map_or(1.0, |weight| weight.at(period))
    }

    /// For each period in turn, the types that can arrive, with their chances.
    pub(crate) fn arrivals(&self) -> impl Iterator<Item = Vec<(TypeId, f64)>> {
        let (mut everywhere, mut listed) = (Vec::new(), Vec::new());
        for (kind, given) in self.types.iter().enumerate() {
            match &given.probability {
                Some(Schedule::Sparse(values)) => listed.extend(values.keys().map(|&period| (period, kind))),
                _ => everywhere.push(kind),
            }
        }
        listed.sort_unstable();
        let mut listed = listed.into_iter().peekable();
        (0..self.period_count()).map(move |period| {
            let mut kinds = everywhere.clone();
            kinds.extend(std::iter::from_fn(|| listed.next_if(|entry| entry.0 == period)).map(|entry| entry.1));
            kinds.sort();
            let chances = kinds.into_iter().map(|kind| (TypeId::new(kind), self.probability(kind, period)));
            chances.filter(|&(_, chance)| chance > 0.0).collect()
        })
    }

    /// Checks the periods, and the room that the numbers by period take for this many edges.
    pub(crate) fn check_periods(&self, edges: u64) -> Result<(), InstanceError> {
        let total = self.periods.iter().copied().fold(0, usize::saturating_add);
        if self.periods().is_some() && total != self.stages {
            return Err(invalid("periods", format!("have {total} stages in all, but `stages` is {}", self.stages)));
        }
        let (periods, weights_vary) = (self.period_count() as u64, self.weights_vary());
        if weights_vary || self.probabilities_vary() {
            let is_dense = |kind: &&super::TypeSpec| !matches!(kind.probability, Some(Schedule::Sparse(_)));
            let dense_types = self.types.iter().filter(is_dense).count() as u64;
            limits::check("periods", periods, limits::PERIODS)?;
            limits::check("types with a chance in every period × periods", dense_types * periods, limits::NODE_STAGES)?;
        }
        if weights_vary {
            limits::check("edges × periods with time-varying weights", edges * periods, limits::VARYING_WEIGHTS)?;
        }
        Ok(())
    }
}

/// Whole numbers that sum to `total`, in the proportions of `sizes`. Each running sum is the nearest.
pub(crate) fn apportion(total: usize, sizes: &[f64]) -> Vec<usize> {
    let all: f64 = sizes.iter().sum();
    let (mut running, mut given) = (0.0, 0);
    let share = |size: &f64| {
        running += size;
        let due = (total as f64 * (running / all)).round() as usize;
        due.saturating_sub(std::mem::replace(&mut given, due))
    };
    sizes.iter().map(share).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_sum_to_the_total() {
        assert_eq!(apportion(10, &[1.0, 1.0, 1.0]), [3, 4, 3]);
        assert_eq!(apportion(96, &[0.1, 0.0, 0.3]), [24, 0, 72]);
        assert_eq!(apportion(1, &[5.0, 1.0]), [1, 0]);
    }
}
