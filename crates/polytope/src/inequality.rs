//! Inequalities on the complete graph with uniform arrivals, which is the paper's setting.

use std::fmt;

use cutloop_model::{Instance, InstanceSpec, Stop};
use dashu_ratio::RBig;

use crate::error::within;
use crate::face::Tolerances;
use crate::notation::{self, Style};
use crate::region::Region;
use crate::strength::strength;
use crate::{Error, Face, Rational};

const MOST_ADS: usize = 12;

/// Coefficients by stage, type and ad.
pub(crate) type Grid<T> = Vec<Vec<Vec<T>>>;

/// A complete graph and a horizon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// The impression types, which are equally likely.
    pub types: usize,
    /// The ads.
    pub ads: usize,
    /// The arrivals.
    pub stages: usize,
}

impl Size {
    /// The paper's `n`, `m` and `T`.
    pub fn new(types: usize, ads: usize, stages: usize) -> Self {
        Self { types, ads, stages }
    }

    /// Refuses an empty size, and one whose faces would take too long.
    pub(crate) fn check(self) -> Result<(), Error> {
        if self.types == 0 || self.ads == 0 || self.stages == 0 {
            return Err(Error::Invalid("there has to be at least one type, one ad and one stage".into()));
        }
        within("ads", self.ads, MOST_ADS)?;
        Region::check(1 << self.ads, self.types.saturating_mul(self.ads), self.stages)
    }

    pub(crate) fn region(self) -> Result<Region, Error> {
        self.check()?;
        let mut spec = InstanceSpec::new(self.stages);
        (0..self.ads).for_each(|ad| spec.add_ad(ad.to_string(), None));
        for kind in 0..self.types {
            spec.add_type(kind.to_string(), None);
            (0..self.ads).for_each(|ad| spec.add_edge(kind.to_string(), ad.to_string(), None));
        }
        let instance = Instance::new(spec).map_err(|error| Error::Invalid(error.to_string()))?;
        Region::new(&instance, &instance.ads().collect::<Vec<_>>())
    }

    /// The grid of a function of stage, type and ad.
    pub(crate) fn grid<T>(self, entry: impl Fn(usize, usize, usize) -> T) -> Grid<T> {
        let row = |stage, kind| (0..self.ads).map(|ad| entry(stage, kind, ad)).collect();
        (0..self.stages).map(|stage| (0..self.types).map(|kind| row(stage, kind)).collect()).collect()
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let counted = |count, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let Self { types, ads, stages } = *self;
        write!(formatter, "{}, {} and {}", counted(types, "type"), counted(ads, "ad"), counted(stages, "stage"))
    }
}

/// `Σ coefficient · y(type, ad, stage) ≤ rhs`. It is shown in the paper's notation.
#[derive(Clone, Debug, PartialEq)]
pub struct Inequality {
    pub(crate) y: Grid<Rational>,
    pub(crate) rhs: Option<Rational>,
}

impl Inequality {
    /// `y` has the coefficients by stage, type and ad. Without `rhs`, the tightest is meant.
    pub fn new(y: Vec<Vec<Vec<Rational>>>, rhs: Option<Rational>) -> Result<Self, Error> {
        size_of_grid(&y)?;
        Ok(Self { y, rhs })
    }

    /// The coefficients by stage, type and ad.
    pub fn y(&self) -> &[Vec<Vec<Rational>>] {
        &self.y
    }

    /// The right-hand side, if it was given.
    pub fn rhs(&self) -> Option<&Rational> {
        self.rhs.as_ref()
    }

    /// The same left-hand side with another right-hand side.
    #[must_use]
    pub fn at_most(self, rhs: Rational) -> Self {
        Self { rhs: Some(rhs), ..self }
    }

    /// Its graph and horizon.
    pub fn size(&self) -> Size {
        Size::new(self.y[0].len(), self.y[0][0].len(), self.y.len())
    }

    /// Whether it is valid, the dimension of its face, and its strength.
    pub fn face(&self, stop: &Stop) -> Result<Face, Error> {
        let y = self.size().grid(|stage, kind, ad| self.y[stage][kind][ad].0.clone());
        let rhs = self.rhs.as_ref().map(|rhs| &rhs.0);
        let face = Face::new(&self.size().region()?, &y.concat().concat(), rhs, &Tolerances::default(), stop)?;
        Ok(Face { strength: strength(&y, rhs.unwrap_or(&face.tightest_rhs.0), stop)?, ..face })
    }

    pub(crate) fn written(&self, style: Style) -> String {
        let Size { types, stages, .. } = self.size();
        let terms = self.y.iter().enumerate().flat_map(|(stage, rows)| {
            notation::stage_terms(&(stages - stage).to_string(), rows, Some(notation::ALL_TYPES), style)
        });
        // The paper's variable is the unconditional chance, `y / n`.
        let rhs = self.rhs.as_ref().map_or("?".into(), |rhs| (&rhs.0 / RBig::from(types)).to_string());
        style.inequality(terms, &rhs)
    }
}

impl fmt::Display for Inequality {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.written(Style::Text))
    }
}

/// The size of a grid that is not ragged, and is within the limits.
pub(crate) fn size_of_grid<T>(y: &Grid<T>) -> Result<Size, Error> {
    let types = y.first().map_or(0, Vec::len);
    let ads = y.first().and_then(|rows| rows.first()).map_or(0, Vec::len);
    for (stage, rows) in y.iter().enumerate() {
        if rows.len() != types {
            return Err(Error::Invalid(format!("y[{stage}]: has {} types, but y[0] has {types}", rows.len())));
        }
        if let Some((kind, row)) = rows.iter().enumerate().find(|(_, row)| row.len() != ads) {
            return Err(Error::Invalid(format!("y[{stage}][{kind}]: has {} ads, but y[0][0] has {ads}", row.len())));
        }
    }
    let size = Size::new(types, ads, y.len());
    size.check()?;
    Ok(size)
}
