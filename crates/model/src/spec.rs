//! An instance as people write it: named types and ads, capacities, and defaults.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::error::{InstanceError, invalid};
use crate::number::{name, optional_whole, whole};
use crate::{Schedule, limits};

/// The version of the instance format that this release writes.
pub(crate) const FORMAT: u32 = 1;
/// Decimal probabilities that sum to 1 may exceed it by this much in binary.
const PROBABILITY_ROUNDING: f64 = 1e-9;
/// Probabilities that were once in single precision may exceed 1 by this much.
const SINGLE_PRECISION: f64 = 1e-6;
/// A larger excess is a mistake, however few digits there are.
const MOST_PRINTING_ERROR: f64 = 0.005;

/// An impression type.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TypeSpec {
    /// Unique among types.
    #[serde(deserialize_with = "name")]
    pub name: String,
    /// The chance of arriving at a stage; by default one over the number of types.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub probability: Option<Schedule>,
}

/// An ad.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AdSpec {
    /// Unique among ads.
    #[serde(deserialize_with = "name")]
    pub name: String,
    /// How often it can be matched; by default once.
    #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "optional_whole")]
    pub capacity: Option<u64>,
}

impl AdSpec {
    pub(crate) fn copies(&self) -> u64 {
        self.capacity.unwrap_or(1)
    }
}

/// A type and an ad that can be matched.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct EdgeSpec {
    /// The type's name.
    #[serde(rename = "type", deserialize_with = "name")]
    pub type_name: String,
    /// The ad's name.
    #[serde(deserialize_with = "name")]
    pub ad: String,
    /// The reward; by default 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weight: Option<Schedule>,
}

/// The contents of an instance file. [`Instance::new`](crate::Instance::new) checks it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct InstanceSpec {
    #[serde(default = "first_format", deserialize_with = "whole")]
    format: u32,
    /// The number of arrivals.
    #[serde(deserialize_with = "whole")]
    pub stages: usize,
    /// The impression types.
    pub types: Vec<TypeSpec>,
    /// The ads.
    pub ads: Vec<AdSpec>,
    /// The edges.
    pub edges: Vec<EdgeSpec>,
}

fn first_format() -> u32 {
    1
}

/// An edge of the specification, by the positions of its type, its ad and itself.
pub(crate) type ResolvedEdge = (usize, usize, usize);

impl InstanceSpec {
    /// An instance with `stages` arrivals and nothing else yet.
    pub fn new(stages: usize) -> Self {
        Self { format: FORMAT, stages, types: Vec::new(), ads: Vec::new(), edges: Vec::new() }
    }

    /// Adds a type.
    pub fn add_type(&mut self, name: impl Into<String>, probability: Option<Schedule>) {
        self.types.push(TypeSpec { name: name.into(), probability });
    }

    /// Adds an ad.
    pub fn add_ad(&mut self, name: impl Into<String>, capacity: Option<u64>) {
        self.ads.push(AdSpec { name: name.into(), capacity });
    }

    /// Adds an edge between a named type and a named ad.
    pub fn add_edge(&mut self, type_name: impl Into<String>, ad: impl Into<String>, weight: Option<Schedule>) {
        self.edges.push(EdgeSpec { type_name: type_name.into(), ad: ad.into(), weight });
    }

    /// Checks everything, and returns the edges sorted by type and ad.
    pub(crate) fn resolve(&self) -> Result<Vec<ResolvedEdge>, InstanceError> {
        if self.format != FORMAT {
            return Err(invalid("format", format!("version {} is unknown; this release reads {FORMAT}", self.format)));
        }
        if self.stages == 0 {
            return Err(invalid("stages", "must be at least 1"));
        }
        if let Some(index) = self.ads.iter().position(|ad| ad.copies() > limits::ADS) {
            let cause = format!("{} is past the limit of {}", self.ads[index].copies(), limits::ADS);
            return Err(invalid(format!("ads[{index}].capacity"), cause));
        }
        let edges = self.resolve_edges()?;
        self.check_sizes(self.ads.len() as u64, edges.len() as u64)?;
        self.check_probabilities()?;
        Ok(edges)
    }

    /// Checks the limits for an instance with this many ads and edges.
    pub(crate) fn check_sizes(&self, ads: u64, edges: u64) -> Result<(), InstanceError> {
        limits::check_sizes(self.types.len() as u64, ads, edges, self.stages as u64)?;
        if self.weights_vary() {
            limits::check(
                "edges × stages with time-varying weights",
                edges * self.stages as u64,
                limits::VARYING_WEIGHTS,
            )?;
        }
        Ok(())
    }

    /// Scales down each stage whose probabilities exceed 1 by no more than their printing explains,
    /// and returns the largest such sum.
    pub(crate) fn scale_rounded_probabilities(&mut self) -> Option<f64> {
        let given: Vec<&Schedule> = self.types.iter().map(|kind| kind.probability.as_ref()).collect::<Option<_>>()?;
        let rows = if self.probabilities_vary() { self.stages } else { 1 };
        let is_checked = limits::check_sizes(given.len() as u64, 0, 0, rows as u64).is_ok();
        if !is_checked || given.iter().any(|schedule| schedule.check(self.stages, "", |_| true).is_err()) {
            return None;
        }
        let rounded_total = |stage| {
            let values = || given.iter().map(move |schedule| schedule.at(stage));
            let total: f64 = values().sum();
            (total > 1.0 + PROBABILITY_ROUNDING && total <= 1.0 + printing_error(values())).then_some(total)
        };
        let totals: Vec<Option<f64>> = (0..rows).map(rounded_total).collect();
        let largest = totals.iter().flatten().copied().reduce(f64::max)?;
        for schedule in self.types.iter_mut().flat_map(|kind| &mut kind.probability) {
            let scaled = |stage: usize| schedule.at(stage) / totals[stage].unwrap_or(1.0);
            *schedule = if rows == 1 {
                Schedule::Constant(scaled(0))
            } else {
                Schedule::PerStage((0..rows).map(scaled).collect())
            };
        }
        Some(largest)
    }

    pub(crate) fn weights_vary(&self) -> bool {
        self.edges.iter().flat_map(|edge| &edge.weight).any(Schedule::varies)
    }

    pub(crate) fn probabilities_vary(&self) -> bool {
        self.types.iter().flat_map(|kind| &kind.probability).any(Schedule::varies)
    }

    pub(crate) fn probability(&self, kind: usize, stage: usize) -> f64 {
        self.types[kind].probability.as_ref().map_or(1.0 / self.types.len() as f64, |given| given.at(stage))
    }

    pub(crate) fn resolve_edges(&self) -> Result<Vec<ResolvedEdge>, InstanceError> {
        let types = positions("types", self.types.iter().map(|kind| &kind.name))?;
        let ads = positions("ads", self.ads.iter().map(|ad| &ad.name))?;
        let mut resolved = Vec::with_capacity(self.edges.len());
        for (index, edge) in self.edges.iter().enumerate() {
            let find = |names: &HashMap<&String, usize>, key: &str, name: &String| {
                let unknown = || invalid(format!("edges[{index}].{key}"), format!("no {key} is named {name:?}"));
                names.get(name).copied().ok_or_else(unknown)
            };
            resolved.push((find(&types, "type", &edge.type_name)?, find(&ads, "ad", &edge.ad)?, index));
            if let Some(weight) = &edge.weight {
                weight
                    .check(self.stages, "a weight: 0, or a number of magnitude 1e-100 to 1e100", is_weight)
                    .map_err(|cause| invalid(format!("edges[{index}].weight"), cause))?;
            }
        }
        resolved.sort_unstable();
        match resolved.windows(2).find(|pair| (pair[0].0, pair[0].1) == (pair[1].0, pair[1].1)) {
            Some(pair) => Err(invalid(
                format!("edges[{}]", pair[1].2),
                format!("is a duplicate: edges[{}] joins the same type and ad", pair[0].2),
            )),
            None => Ok(resolved),
        }
    }

    pub(crate) fn check_probabilities(&self) -> Result<(), InstanceError> {
        for (index, kind) in self.types.iter().enumerate() {
            if let Some(probability) = &kind.probability {
                probability
                    .check(self.stages, "a probability between 0 and 1", |value| (0.0..=1.0).contains(&value))
                    .map_err(|cause| invalid(format!("types[{index}].probability"), cause))?;
            }
        }
        for stage in 0..if self.probabilities_vary() { self.stages } else { 1 } {
            let total: f64 = (0..self.types.len()).map(|kind| self.probability(kind, stage)).sum();
            if total > 1.0 + PROBABILITY_ROUNDING {
                return Err(invalid("types", format!("the probabilities at stage {stage} sum to {total}, above 1")));
            }
        }
        Ok(())
    }
}

/// By how much a sum of numbers can exceed that of those they were rounded from.
fn printing_error(values: impl Iterator<Item = f64>) -> f64 {
    let decimals = |value: f64| value.to_string().split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let (count, most_decimals) = values.fold((0.0, 0), |(count, most), value| (count + 1.0, decimals(value).max(most)));
    (count * 0.5 * 0.1f64.powi(most_decimals as i32)).clamp(SINGLE_PRECISION, MOST_PRINTING_ERROR)
}

pub(crate) fn is_weight(value: f64) -> bool {
    value == 0.0 || (1.0 / limits::WEIGHT..=limits::WEIGHT).contains(&value.abs())
}

fn positions<'a>(
    list: &str,
    names: impl Iterator<Item = &'a String>,
) -> Result<HashMap<&'a String, usize>, InstanceError> {
    let mut positions = HashMap::new();
    for (index, name) in names.enumerate() {
        if let Some(first) = positions.insert(name, index) {
            return Err(invalid(
                format!("{list}[{index}].name"),
                format!("{name:?} is already the name of {list}[{first}]"),
            ));
        }
    }
    Ok(positions)
}
