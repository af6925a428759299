//! The face of Q that an inequality defines.
//!
//! A left-hand side `c` is constant on the face exactly if it is indifferent between any two actions
//! that are tied in a state that optimal policies reach. Those `c` form a subspace, and the face's
//! dimension is Q's less the subspace's. It is built from the last stage back. Earlier stages see
//! a later `c` only through its values `W(s,·)`, so the work is linear in the stages.

use cutloop_model::{Cut, Instance, Relaxation, Stop};
use dashu_int::IBig;
use dashu_ratio::RBig;
use serde::Serialize;

use crate::error::poll;
use crate::region::Region;
use crate::subspace::{Vector, echelon, reduce, restrict, unit};
use crate::ties::Ties;
use crate::{Error, Rational};

/// In a floating-point cut, gains that differ by this share of the largest coefficient are tied.
const TIE: f64 = 1e-10;
/// Such a cut is tight if its right-hand side is this close, relative to its norm.
const TIGHT: f64 = 1e-9;
/// With more states, the echelon form costs more than the vectors that it saves.
const ECHELON_STATES: usize = 64;

/// What an inequality is to Q.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Face {
    /// Whether every policy satisfies it.
    pub valid: bool,
    /// The largest value that a policy gives the left-hand side.
    #[serde(serialize_with = "Rational::as_text")]
    pub tightest_rhs: Rational,
    /// The dimension of Q.
    pub dimension: usize,
    /// That of the face; −1 if the inequality is slack or invalid.
    pub face_dimension: i64,
    /// Whether the face is one dimension below Q.
    pub facet: bool,
    /// The most that the dynamic LP gives the left-hand side, over the right-hand side. There is none
    /// unless that is positive, for a run's cut, and past the limits of the exact LP.
    #[serde(serialize_with = "Rational::as_optional_text")]
    pub strength: Option<Rational>,
}

/// How far the numbers of an inequality may be from what was meant.
#[derive(Default)]
pub(crate) struct Tolerances {
    tie: RBig,
    rhs: RBig,
}

impl Face {
    /// `coefficients` are by stage and edge. Without `rhs`, the tightest is taken.
    pub(crate) fn new(
        region: &Region,
        coefficients: &[RBig],
        rhs: Option<&RBig>,
        tolerances: &Tolerances,
        stop: &Stop,
    ) -> Result<Self, Error> {
        let ties = Ties::solve(region, coefficients, &tolerances.tie, stop)?;
        let slack = rhs.map_or(RBig::ZERO, |rhs| rhs - &ties.maximum);
        let valid = slack >= -&tolerances.rhs;
        let dimension = region.dimension();
        let is_tight = valid && slack <= tolerances.rhs;
        let normals = if is_tight { Some(normals(&ties, stop)?) } else { None };
        Ok(Self {
            valid,
            tightest_rhs: Rational(ties.maximum),
            dimension,
            face_dimension: normals.map_or(-1, |normals| (dimension - normals) as i64),
            facet: normals == Some(1),
            strength: None,
        })
    }

    /// The face that a run's cut defines of Q restricted to its ads. Its numbers are rounded, so ties
    /// and tightness are judged to ten and nine digits. The rank that follows from the ties is exact.
    pub fn of_cut(instance: &Instance, relaxation: Relaxation, cut: &Cut, stop: &Stop) -> Result<Self, Error> {
        if let Some(cause) = cut.lhs.misfit(instance, relaxation) {
            return Err(Error::Invalid(cause));
        }
        if !instance.is_matching() {
            return Err(Error::Invalid("faces are not made for bundles, units or chances".into()));
        }
        let ads = cut.lhs.ads(instance);
        let region = Region::new(instance, &ads)?;
        let spread = (relaxation == Relaxation::Static).then(|| cut.lhs.spread_over_stages(instance));
        let lhs = spread.as_ref().unwrap_or(&cut.lhs);
        let edges = region.edges.len();
        let mut coefficients = vec![RBig::ZERO; region.dimension()];
        for &(edge, stage, coefficient) in lhs.y_terms() {
            coefficients[stage * edges + region.edges.partition_point(|entry| entry.0 < edge)] += exact(coefficient);
        }
        // An availability is the capacity less all earlier matches.
        let mut rhs = exact(cut.rhs);
        for &(ad, until, coefficient) in lhs.a_terms() {
            let coefficient = exact(coefficient);
            rhs -= &coefficient * RBig::from(instance.capacity(ad));
            for (kind, range) in region.kinds.iter().enumerate() {
                let Some(edge) = range.clone().find(|&edge| ads[region.edges[edge].1] == ad) else { continue };
                for stage in 0..until {
                    coefficients[stage * edges + edge] -= &coefficient * region.arrivals(stage).probability(kind);
                }
            }
        }
        let tolerances = Tolerances { tie: exact(TIE * lhs.largest_coefficient()), rhs: exact(TIGHT * lhs.norm()) };
        Self::new(&region, &coefficients, Some(&rhs), &tolerances, stop)
    }
}

fn exact(number: f64) -> RBig {
    RBig::try_from(number).unwrap_or_default()
}

/// The dimension of the space of left-hand sides that are constant on the face.
fn normals(ties: &Ties, stop: &Stop) -> Result<usize, Error> {
    let (states, edges) = (ties.region.states.count(), ties.region.edges.len());
    // Each vector stands for a left-hand side on the later stages: its values, then this stage's rewards.
    let mut basis: Vec<Vector> = Vec::new();
    // Those whose values are 0 in every state meet no further condition.
    let mut settled = 0;
    for (stage, reachable) in ties.reachable().iter().enumerate().rev() {
        basis.iter_mut().for_each(|vector| vector.resize(states + edges, IBig::ZERO));
        basis.extend((0..edges).map(|edge| unit(states + edges, states + edge)));
        for &state in reachable {
            poll(stop)?;
            keep_indifferent(ties, stage, state, &mut basis);
        }
        let count = basis.len();
        basis = basis.iter().map(|vector| step_back(ties, stage, reachable, vector, stop)).collect::<Result<_, _>>()?;
        basis.retain(|values| values.iter().any(|value| !value.is_zero()));
        if basis.len() > reachable.len() && states <= ECHELON_STATES {
            basis = echelon(basis);
        }
        settled += count - basis.len();
    }
    Ok(settled + basis.len())
}

fn keep_indifferent(ties: &Ties, stage: usize, state: usize, basis: &mut Vec<Vector>) {
    let region = ties.region;
    for (kind, chance) in region.arrivals(stage).chances.iter().enumerate() {
        let mut actions = ties.actions(stage, state, kind);
        let first = actions.next().flatten();
        for other in actions {
            restrict(basis, |vector| {
                let (later, rewards) = vector.split_at(region.states.count());
                region.gain(state, other, chance, rewards, later) - region.gain(state, first, chance, rewards, later)
            });
        }
    }
}

/// The values at a stage under an optimal policy.
fn step_back(ties: &Ties, stage: usize, reachable: &[usize], vector: &[IBig], stop: &Stop) -> Result<Vector, Error> {
    poll(stop)?;
    let (region, arrivals) = (ties.region, ties.region.arrivals(stage));
    let (later, rewards) = vector.split_at(region.states.count());
    let mut values = vec![IBig::ZERO; later.len()];
    for &state in reachable {
        let gain = |(kind, chance)| {
            let action = ties.actions(stage, state, kind).next().flatten();
            region.gain(state, action, chance, rewards, later)
        };
        let gains: IBig = arrivals.chances.iter().enumerate().map(gain).sum();
        values[state] = &later[state] * &arrivals.denominator + gains;
    }
    reduce(&mut values);
    Ok(values)
}
