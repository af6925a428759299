//! The cuts in an LP: which come in, and which leave.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use cutloop_model::certificate::Multipliers;
use cutloop_model::{Cut, Point};

use crate::round::AddedCut;

/// A cut that the current point breaks.
pub(crate) struct Candidate {
    pub cut: Cut,
    /// The cut on copies that it was folded from, if it was.
    pub source: Option<Cut>,
    pub violation: f64,
    pub is_proven: bool,
}

struct Member {
    id: usize,
    key: u64,
    cut: Arc<Cut>,
    source: Option<Arc<Cut>>,
    slack_rounds: usize,
}

#[derive(Default)]
pub(crate) struct Pool {
    members: Vec<Member>,
    /// Cuts that have left once. If they return they stay, so that rounds cannot cycle.
    once_retired: HashSet<u64>,
    /// How many cuts have ever come in.
    pub next_id: usize,
    /// Whether a cut has come in unchecked.
    pub is_tainted: bool,
}

/// Two cuts with one key are taken to be the same. A collision would only lose a cut.
fn key(cut: &Cut) -> u64 {
    let mut hasher = DefaultHasher::new();
    cut.lhs
        .y_terms()
        .iter()
        .for_each(|&(edge, stage, coefficient)| (edge, stage, coefficient.to_bits()).hash(&mut hasher));
    cut.lhs
        .a_terms()
        .iter()
        .for_each(|&(ad, stage, coefficient)| (stage, ad, !coefficient.to_bits()).hash(&mut hasher));
    cut.rhs.to_bits().hash(&mut hasher);
    hasher.finish()
}

impl Pool {
    pub fn cuts(&self) -> Vec<Arc<Cut>> {
        self.members.iter().map(|member| Arc::clone(&member.cut)).collect()
    }

    /// Takes in up to `cap` new cuts, those farthest from the point first.
    pub fn admit(&mut self, candidates: Vec<Candidate>, cap: usize) -> Vec<AddedCut> {
        let mut scored: Vec<_> = candidates
            .into_iter()
            .map(|found| (found.violation / found.cut.lhs.norm(), key(&found.cut), found))
            .collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut known: HashSet<u64> = self.members.iter().map(|member| member.key).collect();
        let admit = |(_, key, found): (f64, u64, Candidate)| {
            let (id, cut, source) = (self.next_id, Arc::new(found.cut), found.source.map(Arc::new));
            let as_given = Arc::clone(source.as_ref().unwrap_or(&cut));
            self.next_id += 1;
            self.is_tainted |= !found.is_proven;
            self.members.push(Member { id, key, cut, source, slack_rounds: 0 });
            AddedCut { id, violation: found.violation, cut: as_given }
        };
        scored.into_iter().filter(|(_, key, _)| known.insert(*key)).take(cap).map(admit).collect()
    }

    /// Drops the cuts that have had more than `margin` of slack for `patience` rounds in a row.
    pub fn retire(&mut self, point: &Point, margin: f64, patience: usize) -> Vec<usize> {
        for member in &mut self.members {
            member.slack_rounds = if point.violation(&member.cut) < -margin { member.slack_rounds + 1 } else { 0 };
        }
        let is_done =
            |member: &mut Member| member.slack_rounds >= patience.max(1) && self.once_retired.insert(member.key);
        self.members.extract_if(.., is_done).map(|member| member.id).collect()
    }

    /// The sources of the multipliers' cuts, each by the position of its cut.
    pub fn sources(&self, multipliers: &Multipliers) -> Vec<(usize, Arc<Cut>)> {
        let folded = self.members.iter().filter_map(|member| Some((Arc::as_ptr(&member.cut), member.source.clone()?)));
        let mut sources: HashMap<_, _> = folded.collect();
        let cuts = multipliers.cuts.iter().enumerate();
        cuts.filter_map(|(position, (_, cut))| Some((position, sources.remove(&Arc::as_ptr(cut))?))).collect()
    }

    /// How many cuts from `first_id` on have a positive multiplier.
    pub fn binding(&self, multipliers: &Multipliers, first_id: usize) -> usize {
        let priced: HashSet<_> = multipliers.cuts.iter().map(|(_, cut)| Arc::as_ptr(cut)).collect();
        self.members.iter().filter(|member| member.id >= first_id && priced.contains(&Arc::as_ptr(&member.cut))).count()
    }
}
