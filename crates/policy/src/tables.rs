//! Policies that price an ad by what the subsets holding it would lose, given their free ads.

use std::sync::Arc;

use cutloop_model::generate::Random;
use cutloop_model::subset_dp::ValueTable;
use cutloop_model::{Edge, EdgeId, Instance};

use crate::{Player, Policy, Turn, tie_tolerance, work};

/// In weights; far more than any price.
const NEVER_PASS_DISCOUNT: f64 = 100.0;

/// Charges ad `j` the sum of `W(s+1,S) − W(s+1,S∖j)` over the tables that hold it. With the tables
/// of subset cuts this is `subset-price`; with one for each component it is the optimal policy.
#[derive(Clone, Debug)]
pub struct TablePolicy {
    tables: Arc<[ValueTable]>,
    /// For each ad, the tables that hold it, with its stride in each.
    holders: Vec<Vec<(usize, usize)>>,
    tolerance: f64,
    /// With equal weights an ad can never earn more later, so passing never pays.
    never_passes: bool,
    work: f64,
}

impl TablePolicy {
    /// The policy of these tables.
    pub fn new(instance: &Instance, tables: Vec<ValueTable>) -> Self {
        Self::sharing(instance, tables.into())
    }

    /// The same, for tables that others use too.
    pub fn sharing(instance: &Instance, tables: Arc<[ValueTable]>) -> Self {
        let mut holders = vec![Vec::new(); instance.ad_count()];
        for (index, table) in tables.iter().enumerate() {
            table
                .ads()
                .iter()
                .enumerate()
                .for_each(|(bit, ad)| holders[ad.index()].push((index, table.states().stride(bit))));
        }
        let never_passes = instance.common_weight().is_some_and(|weight| weight > 0.0);
        let lookups = |edge: &Edge| instance.expected_arrivals_of(edge.kind) * holders[edge.ad.index()].len() as f64;
        let work = work::of_lookup(instance, tables.len()) * instance.edges().iter().map(lookups).sum::<f64>();
        Self { tables, holders, tolerance: tie_tolerance(instance), never_passes, work }
    }
}

impl Policy for TablePolicy {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(TablePlayer { policy: self, states: vec![0; self.tables.len()] })
    }

    fn work(&self) -> f64 {
        self.work
    }
}

struct TablePlayer<'a> {
    policy: &'a TablePolicy,
    /// What is left of the ads of each table.
    states: Vec<usize>,
}

impl Player for TablePlayer<'_> {
    fn reset(&mut self, _: &mut Random) {
        self.states.iter_mut().zip(self.policy.tables.iter()).for_each(|(state, table)| *state = table.states().full());
    }

    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        let (TablePolicy { tables, holders, tolerance, never_passes, .. }, stage) = (self.policy, turn.stage());
        let edge = if *never_passes && turn.options().nth(1).is_none() {
            turn.options().next()?.0
        } else {
            // A discount that every ad gets changes no choice but that of passing.
            let discount = if *never_passes { NEVER_PASS_DISCOUNT * turn.instance().weights(stage)[0] } else { 0.0 };
            turn.best_surplus(*tolerance, |ad| {
                holders[ad.index()]
                    .iter()
                    .map(|&(table, stride)| tables[table].loss(stage, self.states[table], stride))
                    .sum::<f64>()
                    - discount
            })?
        };
        holders[turn.instance().edge(edge).ad.index()].iter().for_each(|&(table, stride)| self.states[table] -= stride);
        Some(edge)
    }
}
