//! The subset phase, whose cuts stay dualised and so never meet the master.

use std::sync::Arc;

use cutloop_model::certificate::Proof;
use cutloop_model::{Instance, Relaxation};
use cutloop_subset::{Guide, Rounds, Settings};

use super::{Needs, Phase, Recipe, point_bytes};
use crate::error::{Cause, Failure};
use crate::lp::Lp;
use crate::run::Run;
use crate::standing::{Proved, Round, Searched, Solved, Standing, timed};
use crate::summary::Ending;

pub(crate) struct SubsetRounds {
    settings: Settings,
    most_rounds: usize,
}

impl SubsetRounds {
    pub fn build(recipe: Recipe) -> Result<Box<dyn Phase>, Cause> {
        let mut parameters = recipe.keys.parameters.clone();
        parameters.entry("effort").or_insert(recipe.settings.effort.into());
        let settings: Settings = parameters.try_into()?;
        settings.check()?;
        Ok(Box::new(Self { settings, most_rounds: recipe.rules().rounds }))
    }

    fn rounds(&self, lp: &Lp, run: &mut Run) -> Result<Ending, Failure> {
        // The LP's proof stands until a round beats it.
        let mut standing = Standing { best: lp.best.clone(), cuts_added: 0, cuts_binding: 0, lp_gap: None };
        run.stand(standing.clone());
        let guide = Guide::new(&lp.point(), &lp.solution.multipliers);
        let mut rounds = Rounds::guided(run.problem.instance(), guide, &self.settings, &run.stop);
        let planned = rounds.remaining();
        let mut own_best = f64::INFINITY;
        for done in 0..planned.min(self.most_rounds) {
            run.begin_round(done + 1)?;
            run.progress().at_step("moving the split", done, planned);
            let (Some(round), seconds) = timed(|| rounds.next()) else {
                return Ok(run.stopped().unwrap_or(Ending::RoundLimit));
            };
            if round.bound < own_best {
                own_best = round.bound;
                run.findings.subsets = Some(Arc::clone(&round.decomposition));
            }
            advance(&mut standing, &round);
            run.end_round(standing.clone(), report(&round, seconds))?;
        }
        if let Some(effort) = rounds.effort_for_larger_subsets() {
            run.note(format!("the subsets are as small as they come; larger ones need --effort {effort} or more"))?;
        }
        Ok(match planned {
            _ if planned > self.most_rounds => Ending::RoundLimit,
            1 => Ending::Solved,
            _ => Ending::Annealed,
        })
    }
}

impl Phase for SubsetRounds {
    fn relaxation(&self) -> Relaxation {
        Relaxation::Dynamic
    }

    fn needs(&self, instance: &Instance) -> Needs {
        Needs {
            bytes: point_bytes(instance, Relaxation::Dynamic) + self.settings.expected_bytes(instance),
            refusal: cutloop_subset::refusal(instance),
            ..Needs::default()
        }
    }

    fn run(&mut self, run: &mut Run) -> Result<Ending, Failure> {
        run.with_lp(|lp, run| self.rounds(lp, run))
    }
}

fn advance(standing: &mut Standing, round: &cutloop_subset::Round) {
    standing.cuts_added = round.decomposition.subsets.len();
    if round.bound < standing.best.bound {
        let proof = Proof::Subsets(Arc::clone(&round.decomposition));
        standing.best = Proved { bound: round.bound, proof, sources: Vec::new(), is_certified: true };
        standing.cuts_binding = standing.cuts_added;
    }
}

fn report(round: &cutloop_subset::Round, seconds: f64) -> Round {
    let cuts = &round.decomposition.subsets;
    Round {
        search: Searched { cuts_found: cuts.len(), max_violation: round.disagreement, seconds, ..Searched::default() },
        solve: Solved { iterations: round.evaluations, seconds: 0.0 },
        subsets: cuts.iter().map(|cut| (cut.ads.clone(), cut.rhs)).collect(),
        own_bound: Some(round.bound),
        ..Round::default()
    }
}
