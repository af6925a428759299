//! Policies that price an ad by what the subsets holding it would lose, given their free ads.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use cutloop_model::effort::{NANOSECOND, Operation};
use cutloop_model::generate::Random;
use cutloop_model::subset_dp::ValueTable;
use cutloop_model::{EdgeId, Instance, Use};

use crate::{Memoryless, Player, Policy, Turn, tie_tolerance};

/// In weights; far more than any price.
const NEVER_PASS_DISCOUNT: f64 = 100.0;

/// Charges an edge the sum of `W(s+1,S) − W(s+1,S−u)` over the tables that it touches. With the tables
/// of subset cuts this is `subset-price`; with one for each component it is the optimal policy.
#[derive(Clone, Debug)]
pub struct TablePolicy {
    tables: Arc<[ValueTable]>,
    /// For each edge, the number of its bundle. For each bundle, the tables that it touches, with what it takes
    /// off the state of each.
    bundles: Vec<usize>,
    holders: Vec<Vec<(usize, usize)>>,
    /// For each ad, the tables that hold it, with its stride in each.
    strides: Vec<Vec<(usize, usize)>>,
    tolerance: f64,
    /// With equal weights an ad can never earn more later, so passing never pays.
    never_passes: bool,
}

impl TablePolicy {
    /// The policy of these tables.
    pub fn new(instance: &Instance, tables: Vec<ValueTable>) -> Self {
        Self::sharing(instance, tables.into())
    }

    /// The same, for tables that others use too.
    pub fn sharing(instance: &Instance, tables: Arc<[ValueTable]>) -> Self {
        let mut strides = vec![Vec::new(); instance.ad_count()];
        for (index, table) in tables.iter().enumerate() {
            for (position, ad) in table.ads().iter().enumerate() {
                strides[ad.index()].push((index, table.states().stride(position)));
            }
        }
        let (mut numbers, mut holders) = (HashMap::new(), Vec::new());
        let bundle_of = |edge: EdgeId| {
            *numbers.entry(instance.uses(edge)).or_insert_with(|| {
                holders.push(holders_of(instance.uses(edge), &strides));
                holders.len() - 1
            })
        };
        let bundles: Vec<usize> = (0..instance.edge_count()).map(EdgeId::new).map(bundle_of).collect();
        let never_passes = instance.common_weight().is_some_and(|weight| weight > 0.0);
        Self { tables, bundles, holders, strides, tolerance: tie_tolerance(instance), never_passes }
    }

    #[inline]
    fn holders(&self, edge: EdgeId) -> &[(usize, usize)] {
        &self.holders[self.bundles[edge.index()]]
    }

    /// What a success of an edge that fits costs. `state` gives what is left of the ads of a table.
    #[inline]
    fn price(&self, edge: EdgeId, stage: usize, state: impl Fn(usize) -> usize) -> f64 {
        self.holders(edge).iter().map(|&(table, stride)| self.tables[table].loss(stage, state(table), stride)).sum()
    }

    /// A discount that every ad gets changes no choice but that of passing.
    #[inline]
    fn discount(&self, turn: &Turn) -> f64 {
        let first = turn.instance().weights(turn.stage()).first().filter(|_| self.never_passes);
        first.map_or(0.0, |weight| NEVER_PASS_DISCOUNT * weight)
    }
}

fn state_of(table: &ValueTable, turn: &Turn) -> usize {
    table.states().after(table.ads().iter().map(|&ad| turn.instance().capacity(ad) - turn.left(ad)))
}

fn holders_of(uses: &[Use], strides: &[Vec<(usize, usize)>]) -> Vec<(usize, usize)> {
    let mut totals = BTreeMap::new();
    for taken in uses {
        for &(table, stride) in &strides[taken.ad.index()] {
            *totals.entry(table).or_default() += stride * taken.units as usize;
        }
    }
    totals.into_iter().collect()
}

impl Policy for TablePolicy {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(TablePlayer::new(self))
    }

    fn portable_player(&self) -> Option<Box<dyn Player + Send + '_>> {
        Some(Box::new(TablePlayer::new(self)))
    }

    fn as_memoryless(&self) -> Option<&dyn Memoryless> {
        Some(self)
    }
}

impl Memoryless for TablePolicy {
    fn chances(&self, turn: &mut Turn, chances: &mut Vec<(EdgeId, f64)>) {
        let state = |table: usize| state_of(&self.tables[table], turn);
        let discount = self.discount(turn);
        let price = |edge| turn.instance().chance(edge) * self.price(edge, turn.stage(), state) - discount;
        turn.surplus_chances_by_edge(self.tolerance, price, chances);
    }

    fn is_local(&self) -> bool {
        true
    }

    fn work_for_an_edge(&self) -> f64 {
        let held: usize = self.tables.iter().map(|table| table.ads().len().pow(2)).sum();
        Operation::Lookup.times(1.0) / NANOSECOND + held as f64 / self.holders.len().max(1) as f64
    }
}

struct TablePlayer<'a> {
    policy: &'a TablePolicy,
    /// What is left of the ads of each table. It is read off the first turn, which may be any.
    states: Vec<usize>,
    /// The last choice, with what was left of its ad before. The next turn shows whether it has succeeded.
    unsettled: Option<(EdgeId, usize)>,
    lookups: usize,
}

impl<'a> TablePlayer<'a> {
    fn new(policy: &'a TablePolicy) -> Self {
        Self { policy, states: Vec::new(), unsettled: None, lookups: 0 }
    }

    #[inline]
    fn catch_up(&mut self, turn: &Turn) {
        if self.states.is_empty() {
            self.states.extend(self.policy.tables.iter().map(|table| state_of(table, turn)));
        }
        if let Some((edge, _)) =
            self.unsettled.take_if(|(edge, left)| turn.left(turn.instance().edge(*edge).ad) < *left)
        {
            self.policy.holders(edge).iter().for_each(|&(table, stride)| self.states[table] -= stride);
        }
    }
}

impl Player for TablePlayer<'_> {
    fn reset(&mut self, _: &mut Random) {
        self.states.clear();
        self.unsettled = None;
    }

    fn price(&mut self, turn: &mut Turn, uses: &[Use]) -> Option<f64> {
        self.catch_up(turn);
        let loss =
            |(table, stride): (usize, usize)| self.policy.tables[table].loss(turn.stage(), self.states[table], stride);
        Some(holders_of(uses, &self.policy.strides).into_iter().map(loss).sum::<f64>() + 0.0)
    }

    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        let (policy, instance, stage) = (self.policy, turn.instance(), turn.stage());
        self.catch_up(turn);
        self.unsettled = None;
        let edge = if policy.never_passes && turn.options().nth(1).is_none() {
            turn.options().next()?.0
        } else {
            let discount = policy.discount(turn);
            let price = |edge| {
                self.lookups += policy.holders(edge).len();
                instance.chance(edge) * policy.price(edge, stage, |table| self.states[table]) - discount
            };
            turn.best_surplus_by_edge(policy.tolerance, price)?
        };
        self.unsettled = Some((edge, turn.left(instance.edge(edge).ad)));
        Some(edge)
    }

    fn take_work(&mut self) -> f64 {
        Operation::Lookup.times(std::mem::take(&mut self.lookups) as f64)
    }
}
