//! What a search tells of itself.

use std::fmt;
use std::sync::Arc;

use cutloop_engine::{Names, Status};
use cutloop_model::Instance;
use serde::{Serialize, Serializer};

use crate::judge::{Judge, Scored};

/// The hardest instance that was found. Its JSON is what `cutloop hardest --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Found {
    /// The numerator over the denominator, on this instance.
    pub ratio: f64,
    /// Its standard error, if a figure was simulated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stderr: Option<f64>,
    /// The first figure.
    pub numerator: f64,
    /// The second figure.
    pub denominator: f64,
    /// Whether the search came to its own end.
    pub status: Status,
    /// The instances that were tried.
    pub evaluations: usize,
    /// The wall time.
    pub seconds: f64,
    /// The arguments with which `cutloop run` gives these figures.
    pub arguments: Vec<String>,
    /// The instance, without the types and ads that play no part.
    #[serde(serialize_with = "as_written")]
    pub instance: Arc<Instance>,
}

fn as_written<S: Serializer>(instance: &Instance, serializer: S) -> Result<S::Ok, S::Error> {
    instance.spec().serialize(serializer)
}

impl Found {
    pub(crate) fn new(judge: &Judge, best: &Scored, status: Status, seconds: f64) -> Option<Self> {
        let ([numerator, denominator], options) = (best.figures, judge.gauge.options());
        let listed = |names: &Option<Names>| {
            let names = names.as_ref().and_then(Names::explicit).filter(|names| !names.is_empty());
            names.map_or("none".into(), |names| names.join(","))
        };
        let mut arguments =
            vec![("--separators", listed(&options.separators)), ("--policies", listed(&options.policies))];
        if judge.is_sampled {
            arguments.extend([("--samples", options.samples?.to_string()), ("--seed", options.seed().to_string())]);
        }
        Some(Self {
            ratio: best.ratio(),
            stderr: judge.is_sampled.then(|| best.stderr()),
            numerator: numerator.mean,
            denominator: denominator.mean,
            status,
            evaluations: judge.evaluations(),
            seconds,
            arguments: arguments.into_iter().flat_map(|(option, value)| [option.into(), value]).collect(),
            instance: Arc::new(best.draft.instance(judge.quest)?),
        })
    }
}

/// Where a search stands.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The types of the size that is being searched.
    pub types: usize,
    /// Its ads.
    pub ads: usize,
    /// The least ratio so far.
    pub ratio: Option<f64>,
    /// About how many instances have been tried, and how many there are to be.
    pub steps: (usize, usize),
}

impl fmt::Display for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "searching {} × {}", self.types, self.ads)?;
        self.ratio.map_or(Ok(()), |ratio| write!(formatter, "; least ratio {ratio:.4}"))
    }
}
