//! What a cut on copies says of counts.
//!
//! Any policy can take each ad's copies in a random order. Every copy then has an equal part of its
//! ad's `y` and `a`, so the cut holds with the mean of each ad's coefficients. No variable is
//! negative, so it also holds with those means rounded down.

use std::collections::BTreeMap;

use cutloop_model::{AdId, Expression, Instance};

use crate::{Flaw, ensure, up};

/// The left-hand side on `counts` for one that fits `copies`.
pub fn fold(counts: &Instance, copies: &Instance, lhs: &Expression) -> Result<Expression, Flaw> {
    ensure(counts.has_capacities(), "a cut has a source, but no ad is a count")?;
    let mut on_y = Vec::new();
    for &(edge, stage, coefficient) in lhs.y_terms() {
        let ends = copies.edge(edge);
        let home = counts.find_edge(ends.kind, copies.counted_ad(ends.ad));
        on_y.push((
            home.ok_or_else(|| Flaw::Malformed("a copy has an edge that its ad lacks".into()))?,
            stage,
            coefficient,
        ));
    }
    let on_a = lhs.a_terms().iter().map(|&(ad, stage, coefficient)| (copies.counted_ad(ad), stage, coefficient));
    Ok(Expression::from_terms(means(counts, on_y, |edge| counts.edge(edge).ad), means(counts, on_a, |ad| ad)))
}

fn means<Id: Copy + Ord>(
    counts: &Instance,
    terms: impl IntoIterator<Item = (Id, usize, f64)>,
    ad_of: impl Fn(Id) -> AdId,
) -> Vec<(Id, usize, f64)> {
    let mut negated_sums = BTreeMap::new();
    for (id, stage, coefficient) in terms {
        let sum = negated_sums.entry((id, stage)).or_insert(0.0);
        *sum = up::add(*sum, -coefficient);
    }
    let mean = |((id, stage), sum)| (id, stage, -up::div(sum, counts.capacity(ad_of(id)) as f64));
    negated_sums.into_iter().map(mean).collect()
}
