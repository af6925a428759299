//! A solution of a relaxation, as separators see it.

use std::sync::Arc;

use crate::{AdId, Cut, EdgeId, Expression, Instance, Relaxation};

/// A read-only solution of a relaxation.
#[derive(Clone, Debug)]
pub struct Point {
    instance: Arc<Instance>,
    relaxation: Relaxation,
    y: Vec<f64>,
    a: Vec<f64>,
}

impl Point {
    /// A point from its `y` (or `z`) values, stage by stage. Missing values are 0.
    pub fn new(instance: Arc<Instance>, relaxation: Relaxation, mut y: Vec<f64>) -> Self {
        let (stages, ads, edges) = (relaxation.stages(&instance), instance.ad_count(), instance.edge_count());
        y.resize(stages * edges, 0.0);
        let mut a = vec![1.0; stages * ads];
        for stage in 1..stages {
            a.copy_within((stage - 1) * ads..stage * ads, stage * ads);
            let probabilities = instance.probabilities(stage - 1);
            for (edge, value) in instance.edges().iter().zip(&y[(stage - 1) * edges..]) {
                a[stage * ads + edge.ad.index()] -= probabilities[edge.kind.index()] * value;
            }
        }
        Self { instance, relaxation, y, a }
    }

    /// The instance.
    pub fn instance(&self) -> &Instance {
        &self.instance
    }

    /// The relaxation that the point solves.
    pub fn relaxation(&self) -> Relaxation {
        self.relaxation
    }

    /// The chance that an edge is used at a stage, given that its type arrives. In the static
    /// relaxation, stage 0 holds the chance that it is ever used.
    #[inline]
    pub fn y(&self, edge: EdgeId, stage: usize) -> f64 {
        self.y_at(stage)[edge.index()]
    }

    /// The chance that an ad is free at the start of a stage.
    #[inline]
    pub fn a(&self, ad: AdId, stage: usize) -> f64 {
        self.a_at(stage)[ad.index()]
    }

    /// `y` for every edge at a stage.
    #[inline]
    pub fn y_at(&self, stage: usize) -> &[f64] {
        let edges = self.instance.edge_count();
        &self.y[stage * edges..][..edges]
    }

    /// `a` for every ad at a stage.
    #[inline]
    pub fn a_at(&self, stage: usize) -> &[f64] {
        let ads = self.instance.ad_count();
        &self.a[stage * ads..][..ads]
    }

    /// The value of an expression here.
    pub fn value(&self, expression: &Expression) -> f64 {
        let y = expression.y_terms().iter().map(|&(edge, stage, coefficient)| coefficient * self.y(edge, stage));
        let a = expression.a_terms().iter().map(|&(ad, stage, coefficient)| coefficient * self.a(ad, stage));
        y.chain(a).sum()
    }

    /// By how much the point breaks a cut; negative if the cut is slack.
    pub fn violation(&self, cut: &Cut) -> f64 {
        self.value(&cut.lhs) - cut.rhs
    }
}
