//! The subset phase, whose cuts stay dualised and so never meet the master.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cutloop_model::certificate::Proof;
use cutloop_model::{Instance, Relaxation};
use cutloop_subset::{Rounds, Settings};

use super::{Needs, Phase, Recipe};
use crate::error::{Cause, Failure};
use crate::evaluate::close_bracket;
use crate::ladder::{self, Budget, Outlook, Rung};
use crate::lp::Lp;
use crate::regret;
use crate::run::Run;
use crate::settings::Amount;
use crate::standing::{Proved, Round, Searched, Solved, Standing, timed};
use crate::summary::Ending;

pub(crate) struct SubsetRounds {
    /// With the first rung's effort, if it climbs.
    settings: Settings,
    climbs: bool,
    most_rounds: usize,
}

/// The rounds, and how far they have come.
struct Course<'a> {
    rounds: Rounds<'a>,
    standing: Standing,
    done: usize,
    own_best: f64,
}

impl SubsetRounds {
    pub fn build(recipe: Recipe) -> Result<Box<dyn Phase>, Cause> {
        let mut parameters = recipe.keys.parameters.clone();
        let effort = match recipe.settings.effort {
            Amount::Given(effort) => Some(effort),
            Amount::Measured => None,
        };
        let climbs = effort.is_none() && !parameters.contains_key("effort");
        parameters.entry("effort").or_insert(effort.unwrap_or(ladder::FIRST_EFFORT).into());
        let settings: Settings = parameters.try_into()?;
        settings.check()?;
        Ok(Box::new(Self { settings, climbs, most_rounds: recipe.rules().rounds }))
    }

    fn rounds(&self, lp: &Lp, run: &mut Run) -> Result<Ending, Failure> {
        // The LP's proof stands until a round beats it.
        let standing = Standing { best: lp.best.clone(), cuts_added: 0, cuts_binding: 0, lp_gap: None };
        run.stand(standing.clone());
        let instance = run.problem.instance();
        let guide = run.findings.guide.take().filter(|_| self.climbs).unwrap_or_else(|| lp.guide(instance));
        let mut rounds = Rounds::guided(instance, guide, &self.settings, &run.stop);
        if self.climbs {
            rounds.begin_ladder();
            deadline(run).into_iter().for_each(|deadline| rounds.finish_by(deadline));
        }
        let mut course = Course { rounds, standing, done: 0, own_best: f64::INFINITY };
        let ending = self.climb(&mut course, run)?;
        if let Some(effort) = course.rounds.effort_for_larger_subsets().filter(|_| run.ending().is_none()) {
            run.note(format!("the subsets are as small as they come; larger ones need --effort {effort} or more"))?;
        }
        Ok(ending)
    }

    /// Takes one rung after another. A fixed effort is a ladder of one.
    fn climb(&self, course: &mut Course, run: &mut Run) -> Result<Ending, Failure> {
        // What a new kind of subset gains does not recur: counts, whole neighbourhoods, or joint terms.
        let kind_of = |rounds: &Rounds| (rounds.are_neighbourhoods_cut(), rounds.is_joint());
        let mut is_new_kind = run.problem.instance().has_capacities();
        let (mut effort, mut began, mut rungs) = (self.settings.effort, run.elapsed(), Vec::new());
        loop {
            let (work, bound) = (course.rounds.work(), course.standing.best.bound);
            let cut_short = self.cool(course, run)?;
            if run.stopped().is_none() {
                bracket(run)?;
            }
            if let Some(ending) = cut_short.or(course.rounds.is_exact().then_some(Ending::Solved)).or(run.ending()) {
                return Ok(ending);
            }
            rungs.push(Rung {
                effort,
                effort_used: course.rounds.effort_used(),
                work: course.rounds.work() - work,
                seconds: run.elapsed() - began,
                gain: (!is_new_kind).then(|| 1.0 - course.standing.best.bound / bound),
            });
            effort = match self.next_effort(&rungs, &course.rounds, run) {
                Ok(next) => next,
                Err(ending) => return Ok(ending),
            };
            began = run.elapsed();
            let before = kind_of(&course.rounds);
            course.rounds.climb(effort);
            is_new_kind = kind_of(&course.rounds) != before;
        }
    }

    /// Takes the rounds that are planned. Returns why it could not, if it could not.
    fn cool(&self, course: &mut Course, run: &mut Run) -> Result<Option<Ending>, Failure> {
        let planned = course.done + course.rounds.remaining();
        while course.done < planned {
            if let Some(ending) = run.ending().or((course.done >= self.most_rounds).then_some(Ending::RoundLimit)) {
                return Ok(Some(ending));
            }
            run.begin_round(course.done + 1)?;
            run.progress().at_step("moving the split", course.done, planned);
            let (Some(round), seconds) = timed(|| course.rounds.next()) else { return Ok(run.stopped()) };
            course.done += 1;
            run.findings.gradients = course.rounds.work();
            if round.bound < course.own_best {
                course.own_best = round.bound;
                (run.findings.subsets, run.findings.regret) = (Some(Arc::clone(&round.decomposition)), None);
            }
            advance(&mut course.standing, &round);
            run.end_round(course.standing.clone(), report(&round, seconds))?;
        }
        Ok(None)
    }

    fn next_effort(&self, rungs: &[Rung], rounds: &Rounds, run: &Run) -> Result<f64, Ending> {
        if !self.climbs {
            return Err(Ending::Annealed);
        }
        let budget = match (run.settings.time_limit, run.settings.gap) {
            (limit, _) if limit.is_finite() => Budget::Time { limit, elapsed: run.elapsed() },
            (_, Some(_)) => Budget::Long,
            _ => Budget::Work { variables: run.problem.instance().live_variable_count() },
        };
        let outlook = Outlook {
            budget,
            unit_work: &|effort| rounds.work_of_a_climb(effort),
            whole_effort: rounds.effort_for_neighbourhoods(),
            joint_effort: rounds.effort_for_joint_terms(),
            bundle_efforts: rounds.efforts_for_bundles(),
        };
        let mut settings = self.settings.clone();
        settings.effort = ladder::next(rungs, &outlook)?;
        let fits = settings.check().is_ok() && settings.expected_bytes(run.problem.instance()) <= run.spare_bytes;
        if fits { Ok(settings.effort) } else { Err(Ending::Annealed) }
    }
}

/// When the rungs have to be over, if there is a time limit.
fn deadline(run: &Run) -> Option<Instant> {
    let seconds = ladder::seconds_left(run.settings.time_limit, run.elapsed()).max(0.0);
    Instant::now().checked_add(Duration::try_from_secs_f64(seconds).ok()?)
}

fn bracket(run: &mut Run) -> Result<(), Failure> {
    let name = "subset-price";
    if run.findings.subsets.is_some() && run.quick_policies.iter().any(|policy| policy.name == name) {
        regret::of(run);
    }
    close_bracket(run, &[name])
}

impl Phase for SubsetRounds {
    fn relaxation(&self) -> Relaxation {
        Relaxation::Dynamic
    }

    fn needs(&self, instance: &Instance) -> Needs {
        Needs {
            bytes: self.settings.expected_bytes(instance),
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
