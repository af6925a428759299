//! The stages of a cut, and the knots among them that its coefficients are linear between.

use std::ops::Range;

/// The two knots around a stage, each with its share in it.
pub(crate) type Shares = [(usize, f64); 2];

pub(crate) struct Window {
    pub stages: Range<usize>,
    pub knots: usize,
    shares: Vec<Shares>,
}

impl Window {
    /// At most `knots` knots, evenly spread from the first stage to the last.
    pub fn new(stages: Range<usize>, knots: usize) -> Self {
        let knots = knots.min(stages.len());
        let last = knots - 1;
        let offset = |knot: usize| knot * (stages.len() - 1) / last;
        let mut shares = Vec::new();
        for knot in 0..last {
            let span = offset(knot + 1) - offset(knot);
            let late = (0..span).map(|step| step as f64 / span as f64);
            shares.extend(late.map(|late| [(knot, 1.0 - late), (knot + 1, late)]));
        }
        shares.push([(last, 1.0), (last, 0.0)]);
        Self { stages, knots, shares }
    }

    /// Each stage with its knots.
    pub fn places(&self) -> impl DoubleEndedIterator<Item = (usize, Shares)> {
        self.stages.clone().zip(self.shares.iter().copied())
    }

    pub fn has_every_knot(&self) -> bool {
        self.knots == self.stages.len()
    }
}

/// A stage's coefficients, from the rows of its knots.
pub(crate) fn interpolate(by_knot: &[f64], [(first, early), (second, late)]: Shares, row: &mut [f64]) {
    let width = row.len();
    for ((entry, before), after) in row.iter_mut().zip(&by_knot[first * width..]).zip(&by_knot[second * width..]) {
        *entry = early * before + late * after;
    }
}

/// Adds a stage's values to the rows of its knots.
pub(crate) fn spread(row: &[f64], shares: Shares, by_knot: &mut [f64]) {
    for (knot, share) in shares {
        by_knot[knot * row.len()..].iter_mut().zip(row).for_each(|(sum, entry)| *sum += share * entry);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coefficients_are_linear_between_knots_and_spreading_is_the_transpose() {
        let window = Window::new(3..8, 3);
        let (by_knot, mut sums, mut rows) = ([0.0, 4.0, 2.0], [0.0; 3], Vec::new());
        for (stage, shares) in window.places() {
            let mut row = [0.0];
            interpolate(&by_knot, shares, &mut row);
            spread(&[stage as f64], shares, &mut sums);
            rows.push(row[0]);
        }
        assert_eq!(rows, [0.0, 2.0, 4.0, 3.0, 2.0]);
        assert_eq!(sums, [3.0 + 2.0, 2.0 + 5.0 + 3.0, 3.0 + 7.0]);
    }
}
