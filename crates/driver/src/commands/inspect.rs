//! `cutloop inspect`.

use std::path::PathBuf;

use cutloop_engine::CutChanges;
use cutloop_model::{Instance, Numbering};
use cutloop_report::text::{RoundRows, conclusion, number, printable};
use cutloop_report::{RegretView, notation};
use cutloop_store::{Error, Result, StoredRun};

use super::say;

/// Show the rounds of a run and where its gap is, or one round's cuts in the paper's notation
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cutloop inspect logs/RUN\n  cutloop inspect logs/RUN --round 1 --phase pair")]
pub(crate) struct Arguments {
    /// A run folder, finished or not
    run_dir: PathBuf,
    /// Show the cuts that this round added, in every phase that has it
    #[arg(long, value_name = "N")]
    round: Option<usize>,
    /// Show only this phase
    #[arg(long, value_name = "NAME")]
    phase: Option<String>,
}

impl Arguments {
    fn wants(&self, phase: &str, round: usize) -> bool {
        self.phase.as_ref().is_none_or(|wanted| wanted == phase) && self.round.is_none_or(|wanted| wanted == round)
    }
}

pub(crate) fn main(arguments: &Arguments) -> Result<()> {
    let run = StoredRun::open(&arguments.run_dir)?;
    show_rounds(&run, arguments)?;
    if arguments.round.is_none() {
        let unfinished = "\nThe run has no summary: it is still going, or was killed.";
        say(run.summary.as_ref().map_or(unfinished.into(), conclusion))?;
        return RegretView::of(&run)?.map_or(Ok(()), |regret| say(format_args!("\n{}", regret.text())));
    }
    let counts = run.instance(Numbering::Counts)?;
    say(format_args!("\n{}", notation::LEGEND))?;
    for changes in run.cuts()?.iter().filter(|changes| arguments.wants(&changes.phase, changes.round)) {
        let instance = counts.renumbered(changes.numbering).map_err(|error| Error::reading(&run.path, error))?;
        if !fits(changes, &instance) {
            return Err(Error::reading(&run.path, "its cuts do not fit its instance"));
        }
        show_cuts(changes, &instance)?;
    }
    Ok(())
}

fn show_rounds(run: &StoredRun, arguments: &Arguments) -> Result<()> {
    let wanted = || run.rounds.iter().filter(|record| arguments.wants(&record.phase, record.round));
    if wanted().next().is_none() && (arguments.round.is_some() || arguments.phase.is_some()) {
        return Err(Error::reading(
            &run.path,
            "has no such round or phase; `cutloop inspect` without options lists them",
        ));
    }
    let mut rows = RoundRows::new(wanted().map(|record| &*record.phase));
    for record in &run.rounds {
        if arguments.wants(&record.phase, record.round) {
            say(rows.row(record))?;
        } else {
            rows.skip(record);
        }
    }
    Ok(())
}

fn fits(changes: &CutChanges, instance: &Instance) -> bool {
    let mut subset_ads = changes.subsets.iter().flat_map(|(ads, _)| ads);
    changes.added.iter().all(|added| added.cut.lhs.misfit(instance, changes.relaxation).is_none())
        && subset_ads.all(|ad| ad.index() < instance.ad_count())
}

fn show_cuts(changes: &CutChanges, instance: &Instance) -> Result<()> {
    say(format_args!("\n{}, round {}", printable(&changes.phase), changes.round))?;
    for added in &changes.added {
        let cut = notation::cut(instance, changes.relaxation, &added.cut);
        say(format_args!("  {cut}   (violated by {:.1e})", added.violation))?;
    }
    for (ads, rhs) in &changes.subsets {
        say(format_args!("  Σ θ·Z_{{N,{}}} ≤ {}", notation::ads(instance, ads), number(*rhs)))?;
    }
    Ok(())
}
