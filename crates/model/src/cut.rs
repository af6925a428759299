//! Linear inequalities on the variables of a relaxation.

use serde::{Deserialize, Serialize};

use crate::{AdId, EdgeId, Instance};

/// Which LP a point or a cut belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Relaxation {
    /// One variable for each edge: `z`, the chance that it is ever used. Terms name stage 0.
    Static,
    /// `y(edge, stage)` and the availability `a(ad, stage)`.
    Dynamic,
}

impl Relaxation {
    /// How many stages its variables are indexed by.
    pub fn stages(self, instance: &Instance) -> usize {
        match self {
            Self::Static => 1,
            Self::Dynamic => instance.stages(),
        }
    }
}

/// The left-hand side of a cut: a weighted sum of `y(edge, stage)` and `a(ad, stage)`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Expression {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    y: Vec<(EdgeId, usize, f64)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    a: Vec<(AdId, usize, f64)>,
}

impl Expression {
    /// The empty sum.
    pub fn new() -> Self {
        Self::default()
    }

    /// The sum of terms on `y` and on `a`, each as (edge or ad, stage, coefficient).
    pub fn from_terms(y: Vec<(EdgeId, usize, f64)>, a: Vec<(AdId, usize, f64)>) -> Self {
        Self { y, a }
    }

    /// Adds `coefficient · y(edge, stage)`.
    pub fn add_y(&mut self, edge: EdgeId, stage: usize, coefficient: f64) -> &mut Self {
        self.y.push((edge, stage, coefficient));
        self
    }

    /// Adds `coefficient · a(ad, stage)`.
    pub fn add_a(&mut self, ad: AdId, stage: usize, coefficient: f64) -> &mut Self {
        self.a.push((ad, stage, coefficient));
        self
    }

    /// The cut `self ≤ rhs`, with its terms sorted by stage and merged.
    pub fn at_most(mut self, rhs: f64) -> Cut {
        merge(&mut self.y);
        merge(&mut self.a);
        Cut { lhs: self, rhs }
    }

    /// The terms on `y`, as (edge, stage, coefficient).
    pub fn y_terms(&self) -> &[(EdgeId, usize, f64)] {
        &self.y
    }

    /// The terms on `a`, as (ad, stage, coefficient).
    pub fn a_terms(&self) -> &[(AdId, usize, f64)] {
        &self.a
    }

    /// The stage and coefficient of every term.
    fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        let y = self.y.iter().map(|&(_, stage, coefficient)| (stage, coefficient));
        y.chain(self.a.iter().map(|&(_, stage, coefficient)| (stage, coefficient)))
    }

    /// The stages from the first term to the last; empty if there is no term.
    pub fn window(&self) -> std::ops::Range<usize> {
        let stages = || self.terms().map(|(stage, _)| stage);
        stages().min().unwrap_or(0)..stages().max().map_or(0, |last| last + 1)
    }

    /// The largest magnitude of a coefficient.
    pub fn largest_coefficient(&self) -> f64 {
        self.terms().map(|(_, coefficient)| coefficient.abs()).fold(0.0, f64::max)
    }

    /// The Euclidean norm of the coefficients.
    pub fn norm(&self) -> f64 {
        self.terms().map(|(_, coefficient)| coefficient * coefficient).sum::<f64>().sqrt()
    }

    /// The ads that the terms touch, in order.
    pub fn ads(&self, instance: &Instance) -> Vec<AdId> {
        let matched = self.y.iter().flat_map(|&(edge, ..)| instance.uses(edge)).map(|taken| taken.ad);
        let mut ads: Vec<AdId> = matched.chain(self.a.iter().map(|&(ad, ..)| ad)).collect();
        ads.sort_unstable();
        ads.dedup();
        ads
    }

    /// The first reason why the terms do not fit a relaxation of an instance, if there is one.
    pub fn misfit(&self, instance: &Instance, relaxation: Relaxation) -> Option<String> {
        let (edges, ads, stages) = (instance.edge_count(), instance.ad_count(), relaxation.stages(instance));
        if let Some((edge, ..)) = self.y.iter().find(|(edge, ..)| edge.index() >= edges) {
            return Some(format!("there is no edge {}: the instance has {edges}, counted from 0", edge.index()));
        }
        if let Some((ad, ..)) = self.a.iter().find(|(ad, ..)| ad.index() >= ads) {
            return Some(format!("there is no ad {}: the instance has {ads}, counted from 0", ad.index()));
        }
        if relaxation == Relaxation::Static && !instance.is_matching() {
            return Some("there is no static relaxation with bundles, units or chances".into());
        }
        if relaxation == Relaxation::Static && !self.a.is_empty() {
            return Some("the static relaxation has no availability".into());
        }
        self.terms().find_map(|(stage, coefficient)| {
            if stage >= stages {
                return Some(format!("there is no stage {stage}: the relaxation has {stages}, counted from 0"));
            }
            let usable = coefficient.abs() <= crate::limits::WEIGHT;
            (!usable).then(|| format!("the coefficient {coefficient:?} is not a number of magnitude up to 1e100"))
        })
    }

    /// A static expression in the dynamic variables, by `z(edge) = Σ_s p · y(edge, s)`.
    pub fn spread_over_stages(&self, instance: &Instance) -> Self {
        let mut spread = Self::new();
        for stage in 0..instance.stages() {
            for &(edge, _, coefficient) in &self.y {
                spread.add_y(edge, stage, coefficient * instance.probability(instance.edge(edge).kind, stage));
            }
        }
        spread
    }
}

fn merge<Id: Copy + Ord>(terms: &mut Vec<(Id, usize, f64)>) {
    terms.sort_by_key(|&(id, stage, _)| (stage, id));
    terms.dedup_by(|later, kept| {
        let same = (later.0, later.1) == (kept.0, kept.1);
        if same {
            kept.2 += later.2;
        }
        same
    });
    terms.retain(|term| term.2 != 0.0);
}

/// The inequality `lhs ≤ rhs`. Make one with [`Expression::at_most`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cut {
    /// The left-hand side.
    pub lhs: Expression,
    /// The right-hand side.
    pub rhs: f64,
}

impl Cut {
    /// The same inequality with its largest coefficient between 1/2 and 2. The factor is a power
    /// of two, so nothing is rounded. A cut that would overflow is left as it is.
    pub fn rescaled(mut self) -> Self {
        let largest = self.lhs.largest_coefficient();
        let factor = (-largest.log2().round()).exp2();
        if factor.is_normal() && (self.rhs * factor).is_finite() {
            self.lhs.y.iter_mut().for_each(|term| term.2 *= factor);
            self.lhs.a.iter_mut().for_each(|term| term.2 *= factor);
            self.rhs *= factor;
        }
        self
    }
}
