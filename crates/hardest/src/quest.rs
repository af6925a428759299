//! What to search for, and among which instances.

use std::str::FromStr;

use crate::Error;

const MOST_TYPES: usize = 8;
const MOST_ADS: usize = 6;
const MOST_STAGES: usize = 30;
/// Types × ads × stages.
const MOST_VARIABLES: usize = 400;
const MOST_THREADS: usize = 1024;
const EFFORTS: std::ops::RangeInclusive<f64> = 0.01..=1000.0;

/// How the types arrive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arrivals {
    /// With the same probabilities at every stage.
    #[default]
    Iid,
    /// Type `t` can come only at stage `t`.
    Bernoulli,
}

impl FromStr for Arrivals {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "iid" => Ok(Self::Iid),
            "bernoulli" => Ok(Self::Bernoulli),
            _ => Err(Error::Invalid(format!("arrivals: {name:?} is not iid or bernoulli"))),
        }
    }
}

/// A ratio, and the instances to make it small on. Each ad has capacity 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Quest {
    /// The numerator and the denominator: `exact`, `offline`, a bound's phase, or a policy.
    pub figures: [String; 2],
    /// The most types.
    pub types: usize,
    /// The most ads.
    pub ads: usize,
    /// The stages. There are as many as types by default, and always under Bernoulli arrivals.
    pub stages: Option<usize>,
    /// How the types arrive.
    pub arrivals: Arrivals,
    /// Whether every edge has weight 1.
    pub is_unweighted: bool,
    /// A factor on the number of instances that are tried.
    pub effort: f64,
    /// The seed of the search.
    pub seed: u64,
    /// The threads, if not all cores. The result does not depend on them.
    pub threads: Option<usize>,
}

impl Quest {
    /// The least `numerator / denominator` over weighted instances with i.i.d. arrivals.
    pub fn new(numerator: impl Into<String>, denominator: impl Into<String>, types: usize, ads: usize) -> Self {
        Self {
            figures: [numerator.into(), denominator.into()],
            types,
            ads,
            stages: None,
            arrivals: Arrivals::default(),
            is_unweighted: false,
            effort: 1.0,
            seed: 1,
            threads: None,
        }
    }

    /// The same for a ratio that is written as `A/B`.
    pub fn of_ratio(ratio: &str, types: usize, ads: usize) -> Result<Self, Error> {
        match ratio.split('/').map(str::trim).collect::<Vec<_>>()[..] {
            [numerator, denominator] => Ok(Self::new(numerator, denominator, types, ads)),
            _ => Err(Error::Invalid(format!("ratio: {ratio:?} is not of the form A/B, such as dual-price/exact"))),
        }
    }

    /// The stages of an instance with so many types.
    pub(crate) fn stages_with(&self, types: usize) -> usize {
        match self.arrivals {
            Arrivals::Iid => self.stages.unwrap_or(self.types),
            Arrivals::Bernoulli => types,
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let within = |what: &str, size: usize, limit: usize| match size {
            0 => Err(Error::Invalid(format!("{what}: must be at least 1"))),
            _ if size > limit => Err(Error::Invalid(format!("{what}: {size} is past the limit of {limit}"))),
            _ => Ok(()),
        };
        let stages = self.stages.unwrap_or(self.types);
        within("types", self.types, MOST_TYPES)?;
        within("ads", self.ads, MOST_ADS)?;
        within("stages", stages, MOST_STAGES)?;
        within("types × ads × stages", self.types * self.ads * stages, MOST_VARIABLES)?;
        within("threads", self.threads.unwrap_or(1), MOST_THREADS)?;
        if stages != self.stages_with(self.types) {
            let cause = format!("under Bernoulli arrivals each of the {} types has one stage", self.types);
            return Err(Error::Invalid(format!("stages: is {stages}, but {cause}")));
        }
        if !EFFORTS.contains(&self.effort) {
            return Err(Error::Invalid(format!("effort: {} is not from 0.01 to 1000", self.effort)));
        }
        Ok(())
    }
}
