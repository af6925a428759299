//! An instance as people write it: named types and ads, capacities, and defaults.

mod periods;
mod probabilities;
mod written;

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::error::{InstanceError, invalid};
use crate::number::{name, optional_whole};
use crate::{Schedule, limits};
pub(crate) use periods::apportion;
use written::{FIRST_FORMAT, PERIODS_FORMAT};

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
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "written::Read")]
#[non_exhaustive]
pub struct InstanceSpec {
    /// The version that its file states, if this release does not know it.
    unknown_format: Option<u64>,
    /// The number of arrivals.
    pub stages: usize,
    /// The stages of each period. Empty if each stage is one.
    periods: Vec<usize>,
    /// The impression types.
    pub types: Vec<TypeSpec>,
    /// The ads.
    pub ads: Vec<AdSpec>,
    /// The edges.
    pub edges: Vec<EdgeSpec>,
}

/// An edge of the specification, by the positions of its type, its ad and itself.
pub(crate) type ResolvedEdge = (usize, usize, usize);

impl InstanceSpec {
    /// An instance with `stages` arrivals and nothing else yet.
    pub fn new(stages: usize) -> Self {
        Self {
            unknown_format: None,
            stages,
            periods: Vec::new(),
            types: Vec::new(),
            ads: Vec::new(),
            edges: Vec::new(),
        }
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
        if let Some(format) = self.unknown_format {
            let known = format!("{FIRST_FORMAT} and {PERIODS_FORMAT}");
            return Err(invalid("format", format!("version {format} is unknown; this release reads {known}")));
        }
        if self.stages == 0 {
            return Err(invalid("stages", "must be at least 1"));
        }
        if let Some(index) = self.ads.iter().position(|ad| ad.copies() > limits::CAPACITY) {
            let cause = format!("{} is past the limit of {}", self.ads[index].copies(), limits::CAPACITY);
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
        self.check_periods(edges)
    }

    fn check_schedule(&self, schedule: &Schedule, wanted: &str, accepts: impl Fn(f64) -> bool) -> Result<(), String> {
        schedule.check(self.period_count(), self.period_noun(), wanted, accepts)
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
                self.check_schedule(weight, "a weight: 0, or a number of magnitude 1e-100 to 1e100", is_weight)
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
