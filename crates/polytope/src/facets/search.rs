//! One extreme ray of the cone, from a random left-hand side. It is tilted until another action ties,
//! and again with all ties kept, until no freedom is left.

use cutloop_model::Stop;
use cutloop_model::generate::Random;
use dashu_int::IBig;
use dashu_int::ops::Abs;

use super::cone::{Cone, Row};
use crate::Error;
use crate::error::poll;
use crate::subspace::{Pivot, Vector, restrict, unit};

/// A random `γ` is up to this, so that a start has few ties.
const RESOLUTION: usize = 1000;

pub(super) fn random_ray(cone: &Cone, random: &mut Random, stop: &Stop) -> Result<Vector, Error> {
    let mut point = random_start(cone, random);
    let mut freedom: Vec<Vector> = (0..cone.variables).map(|variable| unit(cone.variables, variable)).collect();
    // The sum of `γ` stays as it is, so the last stage keeps a term.
    restrict(&mut freedom, |direction| direction[..cone.sets.len()].iter().sum());
    let mut slack: Vec<&Row> = cone.rows.iter().collect();
    loop {
        for row in slack.extract_if(.., |row| row.at(&point).is_zero()) {
            poll(stop)?;
            restrict(&mut freedom, |direction| row.at(direction));
        }
        if freedom.is_empty() {
            return Ok(point);
        }
        let direction = &freedom[random.below(freedom.len())];
        // The nearest row, forward or back. As the cone holds no line, there is one.
        let crossings = slack.iter().map(|row| (row.at(&point), row.at(direction)));
        let crossings = crossings.filter(|(_, slope)| !slope.is_zero());
        let nearest = crossings.min_by(|a, b| (&a.0 * (&b.1).abs()).cmp(&(&b.0 * (&a.1).abs())));
        let Some((value, slope)) = nearest else { return Ok(point) };
        Pivot::new(direction.clone(), slope).cancel(&mut point, &value);
    }
}

fn random_start(cone: &Cone, random: &mut Random) -> Vector {
    let size = cone.size;
    let mut point = vec![IBig::ZERO; cone.variables];
    let mut total = 0;
    for _ in 0..=random.below(size.types * size.ads) {
        let amount = 1 + random.below(RESOLUTION);
        point[random.below(cone.sets.len())] += amount;
        total += amount;
    }
    // Coefficients on the scale of the prices, which grow by a factor of up to `n` with each stage back.
    for stage in (1..size.stages - 1).rev() {
        for (kind, ad) in itertools::iproduct!(0..size.types, 0..size.ads) {
            point[cone.coefficient(stage, kind, ad)] = random.below(total).into();
        }
        total *= size.types;
    }
    for group in &cone.groups {
        point[group.gain] = cone.rows[group.rows.clone()].iter().map(|row| -row.at(&point)).max().unwrap_or_default();
    }
    point
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::Size;
    use crate::facets::enumerate;

    #[test]
    fn the_search_finds_the_rays_of_the_enumeration() {
        let (cone, stop) = (Cone::new(Size::new(2, 2, 4)), Stop::default());
        let has_last_stage = |ray: &Vector| ray[..cone.sets.len()].iter().any(|amount| !amount.is_zero());
        let all: BTreeSet<Vector> =
            enumerate::rays(&cone, &stop, &mut |_, _| {}).unwrap().into_iter().filter(has_last_stage).collect();
        let found = (0..2000).map(|number| random_ray(&cone, &mut Random::new(1, number), &stop).unwrap());
        assert_eq!(found.collect::<BTreeSet<_>>(), all);
    }
}
