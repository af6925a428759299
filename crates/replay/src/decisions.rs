//! A policy's decision on each arrival of a log.

use std::io::Write;

use cutloop_model::{EdgeId, Instance, Use};
use cutloop_store::files::spreadsheet_text;

/// A row of the table of decisions.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// From 0.
    pub stage: usize,
    /// As the log has it.
    #[serde(rename = "type")]
    pub kind: String,
    /// None for a pass. A bundle is written as in `fri + 2 sat`.
    pub ad: Option<String>,
    /// What it has earned, which is 0 if the edge has failed.
    pub weight: f64,
    /// What the policy charges for the edge's units, if it has prices.
    pub price: Option<f64>,
    /// What the edge takes of its ad, or of all its ads together.
    pub units: Option<u64>,
}

pub(crate) fn ads_of(instance: &Instance, edge: EdgeId) -> String {
    let mut uses = instance.uses(edge).to_vec();
    if let [only] = uses[..] {
        return instance.ad_name(only.ad).into();
    }
    uses.sort_unstable();
    let text = |taken: &Use| match taken.units {
        1 => instance.ad_name(taken.ad).into(),
        units => format!("{units} {}", instance.ad_name(taken.ad)),
    };
    uses.iter().map(text).collect::<Vec<String>>().join(" + ")
}

/// Writes decisions as CSV.
pub(crate) struct DecisionFile<'a>(csv::Writer<&'a mut dyn Write>);

impl<'a> DecisionFile<'a> {
    /// The header comes with the first row.
    pub fn new(file: &'a mut dyn Write) -> Self {
        Self(csv::Writer::from_writer(file))
    }

    /// Adds a row.
    pub fn write(&mut self, decision: Decision) -> std::io::Result<()> {
        let (kind, ad) = (spreadsheet_text(&decision.kind), decision.ad.as_deref().map(spreadsheet_text));
        Ok(self.0.serialize(Decision { kind, ad, ..decision })?)
    }

    /// Writes the rows that it still holds.
    pub fn finish(mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}
