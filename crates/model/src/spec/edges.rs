//! Edges as people write them: to one ad, or to a bundle.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::{InstanceSpec, is_weight, positions};
use crate::error::{InstanceError, invalid};
use crate::number::{name, optional_name, optional_whole, optional_wholes_by_name, write_by_name};
use crate::{Schedule, limits};

/// Something that an arrival of a type can be given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
#[non_exhaustive]
pub struct EdgeSpec {
    /// The type's name.
    pub type_name: String,
    /// The ad's name. It is empty if there are `uses`.
    pub ad: String,
    /// The reward for a success; by default 1.
    pub weight: Option<Schedule>,
    /// How much of the ad a success takes; by default 1.
    pub units: Option<u64>,
    /// The chance of a success; by default 1.
    pub chance: Option<f64>,
    /// In place of `ad` and `units`: each ad's name with its units.
    pub uses: Option<Vec<(String, u64)>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an edge")]
struct Written {
    #[serde(rename = "type", deserialize_with = "name")]
    type_name: String,
    #[serde(default, deserialize_with = "optional_name", skip_serializing_if = "Option::is_none")]
    ad: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    weight: Option<Schedule>,
    #[serde(default, deserialize_with = "optional_whole", skip_serializing_if = "Option::is_none")]
    units: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    chance: Option<f64>,
    #[serde(default, deserialize_with = "optional_wholes_by_name", serialize_with = "write_by_name")]
    #[serde(skip_serializing_if = "Option::is_none")]
    uses: Option<Vec<(String, u64)>>,
}

impl TryFrom<Written> for EdgeSpec {
    type Error = &'static str;

    fn try_from(Written { type_name, ad, weight, units, chance, uses }: Written) -> Result<Self, Self::Error> {
        match (&ad, &uses) {
            (None, None) => Err("missing field `ad`, or `uses` in its place"),
            (Some(_), Some(_)) => Err("`uses` replaces `ad`, so give only one of them"),
            _ => Ok(Self { type_name, ad: ad.unwrap_or_default(), weight, units, chance, uses }),
        }
    }
}

impl From<EdgeSpec> for Written {
    fn from(EdgeSpec { type_name, ad, weight, units, chance, uses }: EdgeSpec) -> Self {
        Self { type_name, ad: uses.is_none().then_some(ad), weight, units, chance, uses }
    }
}

impl EdgeSpec {
    /// Each ad that it takes units of, with their number.
    pub(crate) fn taken(&self) -> impl Iterator<Item = (&String, u64)> {
        let single = self.uses.is_none().then_some((&self.ad, self.units.unwrap_or(1)));
        single.into_iter().chain(self.uses.iter().flatten().map(|(name, units)| (name, *units)))
    }

    /// Whether it has none of the keys that the first format lacks.
    pub(crate) fn is_plain(&self) -> bool {
        self.units.is_none() && self.chance.is_none() && self.uses.is_none()
    }

    fn is_a_match(&self) -> bool {
        self.taken().map(|(_, units)| units).eq([1]) && self.chance.is_none_or(|chance| chance == 1.0)
    }
}

/// An edge with the positions of its type, its ads and itself.
pub(crate) struct ResolvedEdge {
    pub kind: usize,
    /// The one of its ads whose capacity allows the fewest successes.
    pub ad: usize,
    pub position: usize,
    /// Each ad with its units, that one first. Empty for a plain edge.
    pub uses: Vec<(usize, u32)>,
}

impl InstanceSpec {
    /// Adds an edge between a named type and a named ad.
    pub fn add_edge(&mut self, type_name: impl Into<String>, ad: impl Into<String>, weight: Option<Schedule>) {
        let (type_name, ad) = (type_name.into(), ad.into());
        self.edges.push(EdgeSpec { type_name, ad, weight, units: None, chance: None, uses: None });
    }

    /// Adds an edge that takes some units of each of some named ads, if it succeeds.
    pub fn add_bundle(
        &mut self,
        type_name: impl Into<String>,
        uses: Vec<(String, u64)>,
        weight: Option<Schedule>,
        chance: Option<f64>,
    ) {
        let (type_name, ad) = (type_name.into(), String::new());
        self.edges.push(EdgeSpec { type_name, ad, weight, units: None, chance, uses: Some(uses) });
    }

    /// Whether every edge is sure to take one unit of one ad, and no two have the same ends.
    pub(crate) fn is_matching(&self, resolved: &[ResolvedEdge]) -> bool {
        self.edges.iter().all(EdgeSpec::is_a_match) && resolved.chunk_by(have_the_same_ends).all(|run| run.len() == 1)
    }

    /// Writes the edges of a matching instance as the first format does.
    pub(crate) fn make_edges_plain(&mut self) {
        for edge in &mut self.edges {
            edge.uses.take().into_iter().flatten().for_each(|(name, _)| edge.ad = name);
            (edge.units, edge.chance) = (None, None);
        }
    }

    /// Checks the edges, and sorts them by type and ad.
    pub(crate) fn resolve_edges(&self) -> Result<Vec<ResolvedEdge>, InstanceError> {
        let types = positions("types", self.types.iter().map(|kind| &kind.name))?;
        let ads = positions("ads", self.ads.iter().map(|ad| &ad.name))?;
        let resolve = |position| {
            let blame = |(key, cause): Wrong| invalid(format!("edges[{position}].{key}"), cause);
            self.resolve_edge(position, &types, &ads).map_err(blame)
        };
        let mut resolved = (0..self.edges.len()).map(resolve).collect::<Result<Vec<_>, _>>()?;
        limits::check("ads in all bundles", resolved.iter().map(|edge| edge.uses.len() as u64).sum(), limits::USES)?;
        resolved.sort_unstable_by_key(|edge| (edge.kind, edge.ad, edge.position));
        for run in resolved.chunk_by(have_the_same_ends) {
            let is_plain = |edge: &&ResolvedEdge| {
                self.edges[edge.position].uses.is_none() && self.edges[edge.position].is_a_match()
            };
            if let [first, second] = run.iter().filter(is_plain).take(2).collect::<Vec<_>>()[..] {
                let cause = format!("is a duplicate: edges[{}] joins the same type and ad", first.position);
                return Err(invalid(format!("edges[{}]", second.position), cause));
            }
        }
        Ok(resolved)
    }

    fn resolve_edge(&self, position: usize, types: &Positions, ads: &Positions) -> Result<ResolvedEdge, Wrong> {
        let edge = &self.edges[position];
        let kind = find(types, "type", &edge.type_name).map_err(|cause| ("type", cause))?;
        let mut uses = if edge.is_plain() { Vec::new() } else { checked_uses(edge, ads)? };
        let successes = |&(ad, units): &(usize, u32)| self.ads[ad].copies() / u64::from(units);
        let scarcest = (0..uses.len()).min_by_key(|&index| successes(&uses[index]));
        scarcest.into_iter().for_each(|index| uses[..=index].rotate_right(1));
        let ad = uses
            .first()
            .map_or_else(|| find(ads, "ad", &edge.ad), |first| Ok(first.0))
            .map_err(|cause| ("ad", cause))?;
        if let Some(weight) = &edge.weight {
            let wanted = "a weight: 0, or a number of magnitude 1e-100 to 1e100";
            self.check_schedule(weight, wanted, is_weight).map_err(|cause| ("weight", cause))?;
        }
        match edge.chance.filter(|&chance| !is_chance(chance)) {
            Some(chance) => Err(("chance", format!("{chance:?} is not {CHANCE}"))),
            None => Ok(ResolvedEdge { kind, ad, position, uses }),
        }
    }
}

type Positions<'a> = HashMap<&'a String, usize>;
/// A key of an edge, and what is wrong with its value.
type Wrong = (&'static str, String);

pub(crate) const CHANCE: &str = "a chance: 0, or from 1e-12 to 1";

pub(crate) fn is_chance(value: f64) -> bool {
    value == 0.0 || (limits::LEAST_CHANCE..=1.0).contains(&value)
}

fn have_the_same_ends(one: &ResolvedEdge, other: &ResolvedEdge) -> bool {
    (one.kind, one.ad) == (other.kind, other.ad)
}

fn find(positions: &Positions, noun: &str, name: &String) -> Result<usize, String> {
    positions.get(name).copied().ok_or_else(|| format!("no {noun} is named {name:?}"))
}

/// In the order of the ads.
fn checked_uses(edge: &EdgeSpec, ads: &Positions) -> Result<Vec<(usize, u32)>, Wrong> {
    let [name_key, units_key] = if edge.uses.is_some() { ["uses"; 2] } else { ["ad", "units"] };
    if edge.uses.is_some() && edge.units.is_some() {
        return Err(("units", "`uses` replaces it, so give only one of them".into()));
    }
    let mut uses = Vec::new();
    for (name, units) in edge.taken() {
        if !(1..=limits::CAPACITY).contains(&units) {
            return Err((units_key, format!("{units} units of {name:?} are not from 1 to {}", limits::CAPACITY)));
        }
        uses.push((find(ads, "ad", name).map_err(|cause| (name_key, cause))?, units as u32));
    }
    uses.sort_unstable();
    match uses.windows(2).any(|pair| pair[0].0 == pair[1].0) {
        true => Err(("uses", "lists an ad twice".into())),
        false if uses.is_empty() => Err(("uses", "is empty, but a bundle has at least one ad".into())),
        false => Ok(uses),
    }
}
