//! A separator in any language: a child process, spoken to in JSON lines. `docs/protocol.md` has
//! the messages.

mod child;
mod group;

use cutloop_model::{AdId, EdgeId, Expression, Instance, Point, Relaxation};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Offer, Offers, Search, Separator, SeparatorError};
use child::Child;

const PROTOCOL: u32 = 1;

/// Why the child gave no usable answer, with the last lines of its standard error.
#[derive(Debug, thiserror::Error)]
#[error("{cause}{}", stderr.iter().map(|line| format!("\n  | {line}")).collect::<String>())]
pub struct ExternalError {
    cause: String,
    stderr: Vec<String>,
}

/// A separator that runs a command. The command starts at the first round, and it and its
/// descendants are killed when this is dropped.
pub struct External {
    command: std::process::Command,
    relaxation: Relaxation,
    timeout: f64,
    parameters: Value,
    takes_bundles: bool,
    child: Option<Child>,
    round: usize,
}

#[derive(Deserialize)]
struct Greeting {
    protocol: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Answer {
    cuts: Vec<AnsweredCut>,
    #[serde(default)]
    search: Search,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AnsweredCut {
    #[serde(default)]
    y: Vec<(EdgeId, usize, f64)>,
    #[serde(default)]
    a: Vec<(AdId, usize, f64)>,
    rhs: Option<f64>,
}

/// Parses the line that answers a `separate` message. The cuts still have to be [vetted](crate::vet).
pub fn parse_answer(line: &[u8]) -> Result<(Vec<Offer>, Search), serde_json::Error> {
    let answer: Answer = serde_json::from_slice(line)?;
    let offer = |cut: AnsweredCut| Offer { lhs: Expression::from_terms(cut.y, cut.a), rhs: cut.rhs };
    Ok((answer.cuts.into_iter().map(offer).collect(), answer.search))
}

impl External {
    /// A separator that runs `command`, sends it `parameters`, and waits up to `timeout` seconds
    /// for each answer.
    pub fn new(command: std::process::Command, relaxation: Relaxation, timeout: f64, parameters: Value) -> Self {
        Self { command, relaxation, timeout, parameters, takes_bundles: false, child: None, round: 0 }
    }

    /// Says whether the command knows of bundles, units and chances.
    #[must_use]
    pub fn taking_bundles(self, takes_bundles: bool) -> Self {
        Self { takes_bundles, ..self }
    }

    fn start_message(&self, instance: &Instance) -> Value {
        let mut message = self.matching_message(instance);
        if self.takes_bundles {
            let edges = || (0..instance.edge_count()).map(EdgeId::new);
            let uses = |edge| instance.uses(edge).iter().map(|taken| (taken.ad, taken.units)).collect::<Vec<_>>();
            message["capacities"] = json!(instance.capacities());
            message["uses"] = json!(edges().map(uses).collect::<Vec<_>>());
            message["chances"] = json!(edges().map(|edge| instance.chance(edge)).collect::<Vec<_>>());
        }
        message
    }

    fn matching_message(&self, instance: &Instance) -> Value {
        let stages = || 0..self.relaxation.stages(instance);
        json!({
            "protocol": PROTOCOL,
            "message": "start",
            "relaxation": self.relaxation,
            "parameters": self.parameters,
            "stages": instance.stages(),
            "types": instance.types().map(|kind| instance.type_name(kind)).collect::<Vec<_>>(),
            "ads": instance.ads().map(|ad| instance.ad_name(ad)).collect::<Vec<_>>(),
            "edges": instance.edges().iter().map(|edge| (edge.kind, edge.ad)).collect::<Vec<_>>(),
            "probabilities": stages().map(|stage| instance.probabilities(stage)).collect::<Vec<_>>(),
            "weights": stages().map(|stage| instance.weights(stage)).collect::<Vec<_>>(),
        })
    }

    fn separate_message(&self, point: &Point, threshold: f64) -> Value {
        let stages = || 0..self.relaxation.stages(point.instance());
        json!({
            "protocol": PROTOCOL,
            "message": "separate",
            "round": self.round,
            "threshold": threshold,
            "y": stages().map(|stage| point.y_at(stage)).collect::<Vec<_>>(),
            "a": stages().map(|stage| point.a_at(stage)).collect::<Vec<_>>(),
        })
    }
}

impl Separator for External {
    fn relaxation(&self) -> Relaxation {
        self.relaxation
    }

    fn takes_bundles(&self) -> bool {
        self.takes_bundles
    }

    fn separate(&mut self, point: &Point, offers: &mut Offers) -> Result<Search, SeparatorError> {
        let mut child = match self.child.take() {
            Some(child) => child,
            None => {
                let mut child = Child::spawn(&mut self.command)?;
                let Some(line) = child.ask(&self.start_message(point.instance()), self.timeout, offers.stop())? else {
                    return Ok(Search::Skipped);
                };
                match serde_json::from_slice(&line) {
                    Ok(Greeting { protocol: PROTOCOL }) => child,
                    Ok(Greeting { protocol }) => {
                        return Err(child
                            .fail(format!("it speaks protocol {protocol}, and this release {PROTOCOL}"))
                            .into());
                    }
                    Err(error) => return Err(child.fail(malformed(&line, &error)).into()),
                }
            }
        };
        self.round += 1;
        let Some(line) = child.ask(&self.separate_message(point, offers.threshold()), self.timeout, offers.stop())?
        else {
            return Ok(Search::Skipped);
        };
        let (list, search) = parse_answer(&line).map_err(|error| child.fail(malformed(&line, &error)))?;
        offers.list.extend(list);
        self.child = Some(child);
        Ok(search)
    }
}

fn malformed(line: &[u8], error: &serde_json::Error) -> String {
    let start = String::from_utf8_lossy(&line[..line.len().min(80)]);
    format!("malformed answer {:?}: {error} (print anything else to standard error)", start.trim_end())
}
