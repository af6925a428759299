//! The numbers of an instance, while they are being changed.

use cutloop_model::{Instance, InstanceSpec, Schedule};

use crate::{Arrivals, Quest};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Draft {
    /// For each type.
    pub chances: Vec<f64>,
    /// By type and ad; 0 where there is no edge.
    pub weights: Vec<Vec<f64>>,
}

impl Draft {
    /// A complete graph with equal numbers.
    pub fn plain(types: usize, ads: usize) -> Self {
        Self { chances: vec![0.5 / types as f64; types], weights: vec![vec![1.0; ads]; types] }
    }

    pub fn weight(&self, kind: usize, ad: usize) -> f64 {
        self.weights.get(kind).and_then(|row| row.get(ad)).copied().unwrap_or(0.0)
    }

    /// Without the types and ads that play no part. `None` if none is left, or if the chances sum to over 1.
    pub fn instance(&self, quest: &Quest) -> Option<Instance> {
        let plays = |&kind: &usize| self.chances[kind] > 0.0 && self.weights[kind].iter().any(|&weight| weight > 0.0);
        let kinds: Vec<usize> = (0..self.chances.len()).filter(plays).collect();
        let is_asked = |&ad: &usize| kinds.iter().any(|&kind| self.weights[kind][ad] > 0.0);
        let ads: Vec<usize> = (0..self.weights[*kinds.first()?].len()).filter(is_asked).collect();
        let mut spec = InstanceSpec::new(quest.stages_with(kinds.len()));
        let ad_name = |position: usize| format!("a{}", position + 1);
        (0..ads.len()).for_each(|position| spec.add_ad(ad_name(position), None));
        for (position, &kind) in kinds.iter().enumerate() {
            let (name, chance) = (format!("t{}", position + 1), self.chances[kind]);
            let at = |stage| if stage == position { chance } else { 0.0 };
            let probability = match quest.arrivals {
                Arrivals::Iid => Schedule::Constant(chance),
                Arrivals::Bernoulli => Schedule::PerStage((0..kinds.len()).map(at).collect()),
            };
            spec.add_type(&name, Some(probability));
            for (position, weight) in
                ads.iter().map(|&ad| self.weights[kind][ad]).enumerate().filter(|edge| edge.1 > 0.0)
            {
                spec.add_edge(&name, ad_name(position), (!quest.is_unweighted).then_some(Schedule::Constant(weight)));
            }
        }
        Instance::new(spec).ok()
    }
}

/// The nearest number with so many significant digits.
pub(crate) fn rounded(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}
