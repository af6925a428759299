//! Policies that price an ad by what the subsets holding it would lose, given their free ads.

use std::sync::Arc;

use cutloop_model::generate::Random;
use cutloop_model::subset_dp::ValueTable;
use cutloop_model::{AdId, Edge, EdgeId, Instance};

use crate::{Memoryless, Player, Policy, Turn, tie_tolerance, work};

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

    /// `state` gives what is left of the ads of a table.
    #[inline]
    fn price(&self, ad: AdId, stage: usize, state: impl Fn(usize) -> usize) -> f64 {
        let holders = self.holders[ad.index()].iter();
        holders.map(|&(table, stride)| self.tables[table].loss(stage, state(table), stride)).sum()
    }

    /// A discount that every ad gets changes no choice but that of passing.
    #[inline]
    fn discount(&self, turn: &Turn) -> f64 {
        let first = turn.instance().weights(turn.stage()).first().filter(|_| self.never_passes);
        first.map_or(0.0, |weight| NEVER_PASS_DISCOUNT * weight)
    }
}

impl Policy for TablePolicy {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(TablePlayer { policy: self, states: vec![0; self.tables.len()] })
    }

    fn work(&self) -> f64 {
        self.work
    }

    fn as_memoryless(&self) -> Option<&dyn Memoryless> {
        Some(self)
    }
}

impl Memoryless for TablePolicy {
    fn chances(&self, turn: &mut Turn, chances: &mut Vec<(EdgeId, f64)>) {
        let state = |table: usize| {
            let (table, instance) = (&self.tables[table], turn.instance());
            let used = table.ads().iter().map(|&ad| instance.capacity(ad) - turn.left(ad));
            table.states().after(used)
        };
        let discount = self.discount(turn);
        turn.surplus_chances(self.tolerance, |ad| self.price(ad, turn.stage(), state) - discount, chances);
    }

    fn is_local(&self) -> bool {
        true
    }

    fn work_for_an_edge(&self) -> f64 {
        let held: usize = self.tables.iter().map(|table| table.ads().len().pow(2)).sum();
        work::TABLE_EDGE + held as f64 / self.holders.len().max(1) as f64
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
        let (policy, stage) = (self.policy, turn.stage());
        let edge = if policy.never_passes && turn.options().nth(1).is_none() {
            turn.options().next()?.0
        } else {
            let discount = policy.discount(turn);
            turn.best_surplus(policy.tolerance, |ad| policy.price(ad, stage, |table| self.states[table]) - discount)?
        };
        let holders = &policy.holders[turn.instance().edge(edge).ad.index()];
        holders.iter().for_each(|&(table, stride)| self.states[table] -= stride);
        Some(edge)
    }
}
