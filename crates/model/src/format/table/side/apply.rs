//! Writes a table of types or of ads into an instance.

use std::collections::{BTreeMap, HashMap};

use super::known::Known;
use super::{Entry, Limits, Side, SideTable};
use crate::format::remarks::{counted, listed};
use crate::format::role::Role;
use crate::format::text::quoted;
use crate::format::{Fault, Remarks, names};
use crate::{InstanceSpec, Schedule, limits};

impl SideTable {
    /// Nodes that the instance lacks are added, with no edges.
    pub(in crate::format) fn apply(
        &self,
        spec: &mut InstanceSpec,
        limits: &mut Limits,
        remarks: &mut Remarks,
    ) -> Result<(), Fault> {
        let side = Side::of(self.role);
        let (positions, added) = self.place(side, spec, remarks)?;
        if side == Side::Types {
            added.into_iter().for_each(|name| spec.add_type(name, None));
            return self.set_probabilities(spec, &positions, remarks);
        }
        added.into_iter().for_each(|name| spec.add_ad(name, None));
        let placed = positions.into_iter().zip(self.entries.iter().map(|entry| entry.value));
        if side == Side::Budgets {
            limits.budgets = Some(placed.collect());
            return Ok(());
        }
        for (ad, capacity) in placed {
            spec.ads[ad].capacity = Some(capacity as u64);
            limits.unlimited.extend(capacity.is_infinite().then_some(ad));
        }
        Ok(())
    }

    fn set_probabilities(
        &self,
        spec: &mut InstanceSpec,
        positions: &[usize],
        remarks: &mut Remarks,
    ) -> Result<(), Fault> {
        let totals = self.totals();
        let dense_steps = if self.is_sparse { 1 } else { totals.len() };
        limits::check("types × stages", (spec.types.len() * dense_steps) as u64, limits::NODE_STAGES)?;
        if self.role == Role::Count && totals.iter().all(|&total| total == 0.0) {
            return Err(Fault::Content("every count is 0, so they give no shares".into()));
        }
        let mut table = vec![None; spec.types.len()];
        for (entry, &kind) in self.entries.iter().zip(positions) {
            let scale = if self.role == Role::Count { totals[entry.stage].max(f64::MIN_POSITIVE) } else { 1.0 };
            table[kind].get_or_insert_with(BTreeMap::new).insert(entry.stage, entry.value / scale);
        }
        let unlisted = spec.types.iter().zip(&table).filter(|(_, values)| values.is_none());
        let unlisted: Vec<&str> = unlisted.map(|(kind, _)| &*kind.name).collect();
        match unlisted.first() {
            Some(_) if self.is_log => {
                remarks.note(format!("types that are not in the log never arrive: {}", listed(unlisted)))
            }
            Some(name) => {
                let (name, role) = (quoted(name), self.role.name());
                return Err(Fault::Content(format!("the type {name} has no {role}; give it 0 if it never arrives")));
            }
            None => {}
        }
        for (kind, values) in spec.types.iter_mut().zip(table) {
            let is_rarely_there = values.as_ref().is_none_or(|values| 2 * values.len() < totals.len());
            let listed = Schedule::Sparse(values.unwrap_or_default());
            kind.probability = Some(match self.steps {
                None => Schedule::Constant(listed.at(0)),
                Some(_) if self.is_sparse && is_rarely_there => listed,
                Some(_) => Schedule::PerStage((0..totals.len()).map(|step| listed.at(step)).collect()),
            });
        }
        Ok(())
    }

    /// The position of each entry's node, and the names that come after the known ones.
    fn place(
        &self,
        side: Side,
        spec: &InstanceSpec,
        remarks: &mut Remarks,
    ) -> Result<(Vec<usize>, Vec<String>), Fault> {
        let names = side.names(spec);
        let known = Known::new(&names);
        // The first entry for each node.
        let mut firsts: Vec<Option<&Entry>> = vec![None; names.len()];
        let (mut placed, mut new_positions) = (Vec::new(), HashMap::new());
        for entry in &self.entries {
            let position = known
                .find(&entry.name)
                .unwrap_or_else(|| *new_positions.entry(names::normal(&entry.name)).or_insert(firsts.len()));
            firsts.resize(firsts.len().max(position + 1), None);
            let first = firsts[position].get_or_insert(entry);
            if names::normal(&first.name) != names::normal(&entry.name) {
                let cause = format!(
                    "{} and {} on line {} are spellings of one name",
                    quoted(&entry.name),
                    quoted(&first.name),
                    first.line
                );
                return Err(Fault::Line(entry.line, cause));
            }
            placed.push(position);
        }
        let (old, added) = firsts.split_at(names.len());
        let added: Vec<&Entry> = added.iter().flatten().copied().collect();
        let unlisted: Vec<&str> =
            names.iter().zip(old).filter(|(_, first)| first.is_none()).map(|(name, _)| *name).collect();
        let respelt = names
            .iter()
            .zip(old)
            .find(|(name, first)| first.is_some_and(|first| names::normal(&first.name) != names::normal(name)));
        if let Some((name, Some(entry))) = respelt {
            remarks.note(format!(
                "names are matched as numbers, so {} is {} of the edges",
                quoted(&entry.name),
                quoted(name)
            ));
        }
        expect_strangers(side, spec, &added, &unlisted, remarks)?;
        Ok((placed, added.into_iter().map(|entry| entry.name.clone()).collect()))
    }
}

/// Refuses the `added` names if they are likely those of the `unlisted` nodes, and notes them otherwise.
fn expect_strangers(
    side: Side,
    spec: &InstanceSpec,
    added: &[&Entry],
    unlisted: &[&str],
    remarks: &mut Remarks,
) -> Result<(), Fault> {
    let Some(first) = added.first() else { return Ok(()) };
    let alike: HashMap<String, &str> = unlisted.iter().map(|name| (names::loose(name), *name)).collect();
    if let Some((entry, other)) = added.iter().find_map(|entry| Some((entry, alike.get(&names::loose(&entry.name))?))) {
        let cause = format!("{} is spelt {} among the edges; use one spelling", quoted(&entry.name), quoted(other));
        return Err(Fault::Line(entry.line, cause));
    }
    let (node, name) = (side.node().name(), quoted(&first.name));
    if unlisted.len() == side.names(spec).len() {
        let other = if side == Side::Types { Side::Ads } else { Side::Types };
        let hint = if other.names(spec).contains(&&*first.name) {
            format!(
                "; it is among the {}s, so the sides may be swapped (--layout transposed, or --columns)",
                other.node().name()
            )
        } else {
            unlisted.first().map(|name| format!(", which are like {}", quoted(name))).unwrap_or_default()
        };
        return Err(Fault::Line(first.line, format!("neither {name} nor any other name is among the {node}s{hint}")));
    }
    let names = listed(added.iter().map(|entry| &*entry.name));
    remarks.note(format!("no edge has {} of this table: {names}", counted(added.len(), node)));
    Ok(())
}
