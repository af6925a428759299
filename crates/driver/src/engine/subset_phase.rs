//! The subset phase, whose cuts stay dualised and so never meet the master.

use std::sync::Arc;
use std::time::Instant;

use cutloop_model::Relaxation;
use cutloop_model::certificate::Proof;
use cutloop_subset::{Rounds, Settings};

use super::cut_loop::Lp;
use super::{Best, Run};
use crate::error::Result;
use crate::setup::LoopRules;
use crate::store::{CutChanges, Ending, PhaseRecord, RoundRecord};

impl Run<'_> {
    pub(super) fn subset_phase(&mut self, lp: &Lp, name: &str, rules: LoopRules, settings: &Settings) -> Result<()> {
        let began = Instant::now();
        let point = lp.master.point();
        let mut rounds = Rounds::new(&point, &lp.solution.multipliers, settings, &self.stop);
        let planned = rounds.remaining();
        // The LP's proof stands until a round beats it.
        let mut best = lp.best.clone();
        let (mut done, mut cuts, mut own_bound) = (0, 0, f64::INFINITY);
        while done < planned.min(rules.rounds) {
            let (_span, clock) = (tracing::info_span!("round", round = done + 1).entered(), Instant::now());
            self.console.steps(&format!("{name}: moving the split"), done, planned);
            let Some(round) = rounds.next() else { break };
            (done, cuts) = (done + 1, round.decomposition.subsets.len());
            tracing::debug!(own_bound = round.bound);
            if round.bound < own_bound {
                (own_bound, self.subsets) = (round.bound, Some(Arc::clone(&round.decomposition)));
            }
            if round.bound < best.bound {
                best = Best {
                    bound: round.bound,
                    proof: Proof::Subsets(Arc::clone(&round.decomposition)),
                    is_certified: true,
                };
            }
            let record = RoundRecord {
                bound: best.bound,
                certified: best.is_certified,
                cuts_found: cuts,
                cuts_added: cuts,
                max_violation: round.disagreement,
                lp_iterations: round.evaluations,
                separation_seconds: clock.elapsed().as_secs_f64(),
                ..RoundRecord::default()
            };
            let subsets = round.decomposition.subsets.iter().map(|cut| (cut.ads.clone(), cut.rhs)).collect();
            self.record_round(record, &CutChanges { subsets, ..CutChanges::none(name, done, Relaxation::Dynamic) })?;
        }
        let ending = match planned {
            _ if done < planned => self.note_stop().unwrap_or(Ending::RoundLimit),
            1 => Ending::Solved,
            _ => Ending::Annealed,
        };
        let cuts_binding = if matches!(best.proof, Proof::Subsets(_)) { cuts } else { 0 };
        self.record_phase(
            name,
            began,
            &best,
            PhaseRecord {
                ending,
                rounds: done,
                cuts_added: cuts,
                cuts_binding,
                certified: best.is_certified,
                lp_gap: None,
            },
        );
        Ok(())
    }
}
