//! The classes of facets of Q on a complete graph.
//!
//! The extreme rays of a cone give candidates, and each is kept if its face has full rank. The rays
//! are enumerated for fewer ads and stages first. If time runs short before the whole size is
//! reached, the cones that are left are searched.

mod cone;
mod enumerate;
mod search;

use std::collections::{BTreeMap, BTreeSet};

use cutloop_model::Stop;
use cutloop_model::generate::Random;
use dashu_int::IBig;
use dashu_int::ops::Abs;
use dashu_ratio::RBig;
use itertools::{Itertools, iproduct};
use rayon::prelude::*;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use crate::error::{poll, within};
use crate::face::Tolerances;
use crate::inequality::Grid;
use crate::paper::{Families, reduced};
use crate::region::Region;
use crate::strength::strength;
use crate::subspace::Vector;
use crate::symmetry::Orbit;
use crate::{Error, Face, Family, Inequality, Rational, Size};
use cone::Cone;

const MOST_TYPES: usize = 12;
const MOST_ADS: usize = 6;
const MOST_STAGES: usize = 8;
/// 2^ads × types × stages, which the cone's dimension is below.
const MOST_CELLS: usize = 1_000;
/// The search ends at this many classes, facets or not, before memory runs short.
const MOST_CLASSES: usize = 100_000;
const SECONDS: f64 = 30.0;
/// The share of the time that enumeration may take.
const ENUMERATION_SHARE: f64 = 0.75;
/// Rays that are judged at a time, and tries that are made at a time.
const RAY_BATCH: usize = 512;
const TRY_BATCH: usize = 16;

/// When the work on a list ends.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limit {
    /// The seconds in all.
    pub seconds: f64,
    /// The random tries, if the facets cannot be enumerated.
    pub tries: Option<usize>,
    /// The seed of the tries.
    pub seed: u64,
    /// Ends the work at once, with the classes so far.
    pub stop: Stop,
}

impl Default for Limit {
    fn default() -> Self {
        Self { seconds: SECONDS, tries: None, seed: 1, stop: Stop::default() }
    }
}

/// Facets that differ only in the names of the ads, and of the types at each stage.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Class {
    /// One of them, with whole coefficients that have no common factor.
    pub inequality: Inequality,
    /// How many there are.
    pub facets: Rational,
    /// The paper's family that they belong to.
    pub family: Option<Family>,
    /// The most that the dynamic LP gives the left-hand side, over the right-hand side if that is not 0.
    pub strength: Option<Rational>,
}

impl Serialize for Class {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Class", 6)?;
        fields.serialize_field("y", self.inequality.y())?;
        fields.serialize_field("rhs", &self.inequality.rhs().map(Rational::to_string))?;
        fields.serialize_field("facets", &self.facets)?;
        fields.serialize_field("family", &self.family.as_ref().map(Family::to_string))?;
        fields.serialize_field("strength", &self.strength.as_ref().map(Rational::to_string))?;
        fields.serialize_field("notation", &self.inequality.to_string())?;
        fields.end()
    }
}

/// The facets of Q that were found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FacetList {
    /// The graph and the horizon.
    pub size: Size,
    /// Whether these are proved to be all.
    pub complete: bool,
    /// How many there are in all classes.
    pub facets: Rational,
    /// The simplest first.
    pub classes: Vec<Class>,
}

/// Derives the facets of Q. `progress` hears what is being done.
pub fn facets(size: Size, limit: &Limit, progress: &mut dyn FnMut(&str)) -> Result<FacetList, Error> {
    within("types", size.types, MOST_TYPES)?;
    within("ads", size.ads, MOST_ADS)?;
    within("stages", size.stages, MOST_STAGES)?;
    within("2^ads × types × stages", (size.types * size.stages) << size.ads, MOST_CELLS)?;
    if limit.seconds.is_nan() || limit.seconds < 0.0 {
        return Err(Error::Invalid(format!("time-limit: {} is not a number of seconds", limit.seconds)));
    }
    let mut found = Found { size, region: size.region()?, judged: BTreeMap::new(), count: 0 };
    let families = Families::of(size);
    let (all_time, first_part) = (limit.stop.after(limit.seconds), limit.stop.after(ENUMERATION_SHARE * limit.seconds));
    // The paper's classes include the bounds on a single type, which no cone has.
    found.judge(families.classes().cloned().collect(), &Stop::default())?;
    let cones = iproduct!(1..=size.ads, 2..=size.stages).map(|(ads, stages)| Cone::new(Size { ads, stages, ..size }));
    let mut open: Vec<Cone> = cones.sorted_by_key(|cone| std::cmp::Reverse(cone.variables)).collect();
    while open.pop_if(|cone| found.enumerate(cone, &first_part, &all_time, progress).is_ok()).is_some() {}
    // A search can only end by being stopped, or at its limits.
    found.search(&open, limit, &all_time, progress).ok();
    Ok(found.into_list(&families, open.is_empty()))
}

/// The classes that have been looked at.
struct Found {
    size: Size,
    region: Region,
    /// With the face of each one that is a facet.
    judged: BTreeMap<Grid<IBig>, Option<Face>>,
    count: usize,
}

impl Found {
    fn enumerate(
        &mut self,
        cone: &Cone,
        deadline: &Stop,
        stop: &Stop,
        progress: &mut dyn FnMut(&str),
    ) -> Result<(), Error> {
        let mut tell = |count: usize, what: String| progress(&format!("{count} classes; {}: {what}", cone.size));
        let rows = cone.rows.len();
        let mut on_row = |row, rays| tell(self.count, format!("row {row} of {rows}, {rays} rays"));
        let rays = enumerate::rays(cone, deadline, &mut on_row)?;
        for (index, batch) in rays.chunks(RAY_BATCH).enumerate() {
            tell(self.count, format!("ray {} of {}", index * RAY_BATCH, rays.len()));
            let classes: Vec<_> =
                batch.par_iter().map(|ray| self.classes_of(cone, ray, stop)).collect::<Result<_, _>>()?;
            self.judge(classes.into_iter().flatten().collect(), stop)?;
        }
        Ok(())
    }

    fn search(
        &mut self,
        cones: &[Cone],
        limit: &Limit,
        stop: &Stop,
        progress: &mut dyn FnMut(&str),
    ) -> Result<(), Error> {
        let tries = if cones.is_empty() { 0 } else { limit.tries.unwrap_or(usize::MAX) };
        for first in (0..tries).step_by(TRY_BATCH) {
            progress(&format!("{} classes; searching, {first} tries", self.count));
            let attempt = |number: usize| {
                let cone = &cones[cones.len() - 1 - number % cones.len()];
                let ray = search::random_ray(cone, &mut Random::new(limit.seed, number as u64), stop);
                ray.and_then(|ray| self.classes_of(cone, &ray, stop)).unwrap_or_default()
            };
            let numbers = (first..tries.min(first + TRY_BATCH)).into_par_iter();
            self.judge(numbers.flat_map_iter(attempt).collect(), stop)?;
            within("classes", self.judged.len(), MOST_CLASSES)?;
        }
        Ok(())
    }

    fn classes_of(&self, cone: &Cone, ray: &Vector, stop: &Stop) -> Result<Vec<Grid<IBig>>, Error> {
        let left_sides = cone.left_sides(ray, self.size)?.into_iter().take_while(|_| !stop.requested());
        Ok(left_sides.map(|y| Orbit::of(&reduced(&y, self.size)).least()).collect())
    }

    /// Finds out which of the new classes are facets. After a stop, it keeps those that it got to.
    fn judge(&mut self, classes: BTreeSet<Grid<IBig>>, stop: &Stop) -> Result<(), Error> {
        let verdict = |y: Grid<IBig>| {
            let exact = self.size.grid(|stage, kind, ad| RBig::from(y[stage][kind][ad].clone()));
            let mut face =
                Face::new(&self.region, &exact.concat().concat(), None, &Tolerances::default(), stop).ok()?;
            if face.facet {
                face.strength = strength(&exact, &face.tightest_rhs.0, stop).ok()?;
            }
            Some((y, face.facet.then_some(face)))
        };
        let fresh = classes.into_par_iter().filter(|y| !self.judged.contains_key(y));
        let verdicts: Vec<_> = fresh.filter_map(verdict).collect();
        self.count += verdicts.iter().filter(|(_, face)| face.is_some()).count();
        self.judged.extend(verdicts);
        poll(stop)
    }

    fn into_list(self, families: &Families, complete: bool) -> FacetList {
        let mut facets: Vec<_> = self.judged.into_iter().filter_map(|(y, face)| Some((y, face?))).collect();
        facets.sort_by_cached_key(|(y, _)| y.iter().flatten().flatten().map(Abs::abs).sum::<IBig>());
        let class = |(y, face): (Grid<IBig>, Face)| Class {
            facets: Rational::whole(Orbit::of(&y).count()),
            family: families.find(&y),
            strength: face.strength,
            inequality: Inequality::whole(y, face.tightest_rhs),
        };
        let classes: Vec<Class> = facets.into_par_iter().map(class).collect();
        let facets = Rational(classes.iter().fold(RBig::ZERO, |sum, class| sum + &class.facets.0));
        FacetList { size: self.size, complete, facets, classes }
    }
}
