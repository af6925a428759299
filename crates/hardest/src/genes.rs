//! Drafts as points in a box: for each type, a gene for its chance and one for each of its weights.

use std::ops::RangeInclusive;

use crate::draft::{Draft, rounded};
use crate::{Arrivals, Quest};

/// Genes count as if they were from 0 to 1. The margins make ties, missing edges and sure arrivals likely.
pub(crate) const BOX: RangeInclusive<f64> = -0.2..=1.1;
/// A number is its gene to this power, as hard instances often have some that are tiny.
const WEIGHT_POWER: f64 = 3.0;
const CHANCE_POWER: f64 = 2.0;
/// The least weight. Some ratios fall to 0 with it.
const LIGHTEST: f64 = 1e-3;
/// Without weights, there is an edge above this gene.
const EDGE: f64 = 0.4;
pub(crate) const DIGITS: usize = 4;
/// Chances are multiples of one over this.
const CHANCE_STEPS: f64 = 1e4;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Size {
    pub types: usize,
    pub ads: usize,
}

impl Size {
    pub fn genes(self) -> usize {
        self.types * (1 + self.ads)
    }

    pub fn decode(self, quest: &Quest, genes: &[f64]) -> Draft {
        let rows = || genes.chunks(1 + self.ads);
        let chances = rows().map(|row| row[0].clamp(0.0, 1.0).powf(CHANCE_POWER));
        let total = if quest.arrivals == Arrivals::Iid { chances.clone().sum::<f64>().max(1.0) } else { 1.0 };
        let heaviest = rows().flat_map(|row| &row[1..]).fold(0.0, |most, gene| gene.min(1.0).max(most));
        let weight = |&gene: &f64| match quest.is_unweighted {
            true => f64::from(u8::from(gene > EDGE)),
            false if gene <= 0.0 => 0.0,
            false => rounded((gene.min(1.0) / heaviest).powf(WEIGHT_POWER).max(LIGHTEST), DIGITS),
        };
        Draft {
            chances: chances.map(|chance| (chance / total * CHANCE_STEPS).floor() / CHANCE_STEPS).collect(),
            weights: rows().map(|row| row[1..].iter().map(weight).collect()).collect(),
        }
    }

    /// About the genes of a draft that is no larger. Further types and ads have no edge.
    pub fn encode(self, draft: &Draft) -> Vec<f64> {
        let gene = |number: f64, power: f64| if number > 0.0 { number.powf(power.recip()) } else { BOX.start() / 2.0 };
        let row = |kind: usize| {
            let chance = gene(draft.chances.get(kind).copied().unwrap_or(0.0), CHANCE_POWER);
            std::iter::once(chance).chain((0..self.ads).map(move |ad| gene(draft.weight(kind, ad), WEIGHT_POWER)))
        };
        (0..self.types).flat_map(row).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_draft_is_the_same_instance_in_a_larger_size() {
        let quest = Quest::new("exact", "dynamic", 3, 3);
        let draft = Draft { chances: vec![0.25, 0.5625], weights: vec![vec![1.0, 0.0], vec![0.125, 0.3]] };
        let size = Size { types: 3, ads: 3 };
        let again = size.decode(&quest, &size.encode(&draft));
        assert_eq!(again.instance(&quest).unwrap().spec(), draft.instance(&quest).unwrap().spec());
    }
}
