//! What is known of types and ads besides their edges: probabilities, counts and capacities. They
//! come from tables of their own, from the edges' table, or from a program.

mod apply;
mod known;
mod listing;
mod own_table;

use crate::format::Fault;
use crate::format::role::Role;
use crate::format::text::quoted;
use crate::{InstanceSpec, Schedule};
pub(super) use listing::Listing;

/// Which nodes a table is about.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Types,
    Ads,
}

/// A number for each of some named nodes.
pub(crate) struct SideTable {
    role: Role,
    entries: Vec<Entry>,
    /// How many stages there are, if the numbers are given stage by stage.
    stages: Option<usize>,
    /// Whether each entry counts the rows of a log.
    is_log: bool,
}

struct Entry {
    line: usize,
    name: String,
    stage: usize,
    /// Infinite for a capacity with no limit.
    value: f64,
}

impl Side {
    /// The side that a number of this role belongs to.
    pub(in crate::format) fn of(role: Role) -> Self {
        if role == Role::Capacity { Self::Ads } else { Self::Types }
    }

    pub(in crate::format) fn node(self) -> Role {
        if self == Self::Types { Role::Type } else { Role::Ad }
    }

    fn values(self) -> &'static [Role] {
        if self == Self::Types { &[Role::Probability, Role::Count] } else { &[Role::Capacity] }
    }

    pub fn names(self, spec: &InstanceSpec) -> Vec<&str> {
        match self {
            Self::Types => spec.types.iter().map(|kind| &*kind.name).collect(),
            Self::Ads => spec.ads.iter().map(|ad| &*ad.name).collect(),
        }
    }
}

impl SideTable {
    /// Probabilities or capacities that a program gives in the order of the `known` names.
    pub fn in_order(side: Side, known: &[&str], values: &[Schedule]) -> Result<Self, Fault> {
        if values.len() != known.len() {
            let (given, wanted, node) = (values.len(), known.len(), side.node().name());
            return Err(Fault::Content(format!(
                "has {given} entries, but has to have {wanted} entries, one for each {node}"
            )));
        }
        let role = side.values()[0];
        let mut entries = Vec::new();
        for (position, (name, schedule)) in known.iter().zip(values).enumerate() {
            for (stage, &value) in schedule.values().iter().enumerate() {
                let value = listing::checked(role, value);
                let value = value
                    .map_err(|cause| Fault::Content(format!("entry {position}, for {}: {cause}", quoted(name))))?;
                entries.push(Entry { line: position + 1, name: (*name).into(), stage, value });
            }
        }
        let stages_of =
            |schedule: &Schedule| matches!(schedule, Schedule::PerStage(_)).then(|| schedule.values().len());
        let stages = values.first().and_then(stages_of);
        if values.iter().any(|schedule| stages_of(schedule) != stages)
            || (side == Side::Ads && stages.is_some())
            || stages == Some(0)
        {
            return Err(Fault::Content(format!(
                "does not have the same shape for each {}, or has stages where none can be",
                side.node().name()
            )));
        }
        Ok(Self { role, entries, stages, is_log: false })
    }

    /// The number of stages that the table gives, if it goes by stage.
    pub fn stages(&self) -> Option<usize> {
        self.stages
    }

    /// The number of arrivals, if it is a log.
    pub fn logged_arrivals(&self) -> Option<usize> {
        self.is_log.then(|| self.entries.iter().map(|entry| entry.value as usize).sum())
    }

    /// The sum of each stage's numbers.
    fn totals(&self) -> Vec<f64> {
        let mut totals = vec![0.0; self.stages.unwrap_or(1)];
        self.entries.iter().for_each(|entry| totals[entry.stage] += entry.value);
        totals
    }
}
