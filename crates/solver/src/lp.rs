//! The relaxations written out as columns and rows, for CLP and for export.

use cutloop_model::{AdId, Cut, EdgeId, Instance, Relaxation};

use crate::SolverError;

/// A type is rare if fewer than this are expected in all.
const RARE_ARRIVALS: f64 = 0.01;

/// A variable between two bounds.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Column {
    /// Its coefficient in the objective, which is maximised.
    pub reward: f64,
    /// Its lower bound.
    pub lower: f64,
    /// Its upper bound, which may be infinite.
    pub upper: f64,
}

/// A constraint `terms ≤ rhs`, or `terms = rhs`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// Column and coefficient.
    pub terms: Vec<(usize, f64)>,
    /// The right-hand side.
    pub rhs: f64,
    /// Whether it holds with equality.
    pub is_equation: bool,
}

impl Row {
    /// The row `terms ≤ rhs`.
    pub fn at_most(terms: impl IntoIterator<Item = (usize, f64)>, rhs: f64) -> Self {
        Self { terms: terms.into_iter().collect(), rhs, is_equation: false }
    }

    /// The row `terms = rhs`.
    pub fn equal(terms: impl IntoIterator<Item = (usize, f64)>, rhs: f64) -> Self {
        Self { is_equation: true, ..Self::at_most(terms, rhs) }
    }
}

/// A relaxation in compact form. The columns are `y` stage by stage, then `a` stage by stage.
/// The rows of the types come first, stage by stage.
#[derive(Clone, Copy, Debug)]
pub struct LinearProgram<'a> {
    instance: &'a Instance,
    relaxation: Relaxation,
}

impl<'a> LinearProgram<'a> {
    /// The LP of a relaxation.
    pub fn new(instance: &'a Instance, relaxation: Relaxation) -> Result<Self, SolverError> {
        if relaxation == Relaxation::Static && !instance.is_stationary() {
            return Err(SolverError::NotStationary);
        }
        Ok(Self { instance, relaxation })
    }

    fn stages(self) -> usize {
        self.relaxation.stages(self.instance)
    }

    fn is_static(self) -> bool {
        self.relaxation == Relaxation::Static
    }

    pub(crate) fn y_count(self) -> usize {
        self.stages() * self.instance.edge_count()
    }

    pub(crate) fn type_row_count(self) -> usize {
        self.stages() * self.instance.type_count()
    }

    fn y(self, edge: EdgeId, stage: usize) -> usize {
        stage * self.instance.edge_count() + edge.index()
    }

    fn a(self, ad: AdId, stage: usize) -> usize {
        self.y_count() + stage * self.instance.ad_count() + ad.index()
    }

    /// Every column.
    pub fn columns(self) -> Vec<Column> {
        let mut columns = Vec::new();
        for stage in 0..self.stages() {
            for (edge, weight) in self.instance.edges().iter().zip(self.instance.weights(stage)) {
                let mass = if self.is_static() { 1.0 } else { self.instance.probability(edge.kind, stage) };
                columns.push(Column { reward: mass * weight, lower: 0.0, upper: f64::INFINITY });
            }
        }
        for stage in (0..self.stages()).filter(|_| !self.is_static()) {
            columns.extend(self.instance.initial_availability().into_iter().map(|capacity| {
                let (lower, upper) = if stage == 0 { (capacity, capacity) } else { (0.0, f64::INFINITY) };
                Column { reward: 0.0, lower, upper }
            }));
        }
        columns
    }

    /// About how large a column can get, if that is far below 1: a power of two. A solver's absolute
    /// tolerances would swallow the static variables of a rare type.
    pub(crate) fn column_size(self, column: usize) -> f64 {
        if !self.is_static() {
            return 1.0;
        }
        let arrivals = self.instance.stages() as f64 * self.instance.probability(self.instance.edges()[column].kind, 0);
        if (f64::MIN_POSITIVE..RARE_ARRIVALS).contains(&arrivals) { arrivals.log2().round().exp2() } else { 1.0 }
    }

    /// A name such as `y_3_7_0` (type, ad, stage), `a_7_0` or `z_3_7`, counted from 0.
    pub fn column_name(self, column: usize) -> String {
        let (edges, ads) = (self.instance.edge_count().max(1), self.instance.ad_count().max(1));
        if let Some(offset) = column.checked_sub(self.y_count()) {
            return format!("a_{}_{}", offset % ads, offset / ads);
        }
        let edge = self.instance.edges()[column % edges];
        let (kind, ad) = (edge.kind.index(), edge.ad.index());
        if self.is_static() { format!("z_{kind}_{ad}") } else { format!("y_{kind}_{ad}_{}", column / edges) }
    }

    /// Every row but the cuts.
    pub fn rows(self) -> Vec<Row> {
        let instance = self.instance;
        let mut rows = Vec::new();
        for (stage, kind) in (0..self.stages()).flat_map(|stage| instance.types().map(move |kind| (stage, kind))) {
            let arrivals =
                if self.is_static() { instance.stages() as f64 * instance.probability(kind, 0) } else { 1.0 };
            rows.push(Row::at_most(instance.edges_of_type(kind).map(|edge| (self.y(edge, stage), 1.0)), arrivals));
        }
        for (stage, ad) in (0..self.stages()).flat_map(|stage| instance.ads().map(move |ad| (stage, ad))) {
            let edges = instance.edges_of_ad(ad).iter().copied();
            if self.is_static() {
                rows.push(Row::at_most(edges.map(|edge| (self.y(edge, 0), 1.0)), instance.capacity(ad) as f64));
                continue;
            }
            rows.extend(
                edges.clone().map(|edge| Row::at_most([(self.y(edge, stage), 1.0), (self.a(ad, stage), -1.0)], 0.0)),
            );
            if stage + 1 < self.stages() {
                let used =
                    edges.map(|edge| (self.y(edge, stage), instance.probability(instance.edge(edge).kind, stage)));
                let terms =
                    used.filter(|term| term.1 > 0.0).chain([(self.a(ad, stage), -1.0), (self.a(ad, stage + 1), 1.0)]);
                rows.push(Row::equal(terms, 0.0));
            }
        }
        rows
    }

    /// The row of a cut.
    pub fn cut_row(self, cut: &Cut) -> Row {
        let y = cut.lhs.y_terms().iter().map(|&(edge, stage, coefficient)| (self.y(edge, stage), coefficient));
        let a = cut.lhs.a_terms().iter().map(|&(ad, stage, coefficient)| (self.a(ad, stage), coefficient));
        Row::at_most(y.chain(a), cut.rhs)
    }
}
