//! `cutloop inspect`.

use std::path::PathBuf;

use super::notation;
use crate::console::{RoundRows, conclusion, say};
use crate::error::{Error, Result};
use crate::store::StoredRun;
use crate::table::{number, printable};

/// Show the rounds of a run, or one round's cuts in the paper's notation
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

pub(crate) fn main(arguments: &Arguments) -> Result<()> {
    let run = StoredRun::open(&arguments.run_dir)?;
    let is_wanted = |phase: &String, round| {
        arguments.phase.as_ref().is_none_or(|wanted| wanted == phase)
            && arguments.round.is_none_or(|wanted| wanted == round)
    };
    let rounds: Vec<_> = run.rounds.iter().filter(|record| is_wanted(&record.phase, record.round)).collect();
    if rounds.is_empty() && (arguments.round.is_some() || arguments.phase.is_some()) {
        return Err(Error::reading(
            &run.path,
            "has no such round or phase; `cutloop inspect` without options lists them",
        ));
    }
    let mut rows = RoundRows::new(rounds.iter().map(|record| &*record.phase));
    rounds.iter().for_each(|record| say(rows.row(record)));
    if arguments.round.is_none() {
        say(run
            .summary
            .as_ref()
            .map_or("\nThe run has no summary: it is still going, or was killed.".into(), conclusion));
        return Ok(());
    }
    let instance = run.instance()?;
    say(format_args!("\n{}", notation::LEGEND));
    for changes in run.cuts()?.iter().filter(|changes| is_wanted(&changes.phase, changes.round)) {
        let subset_ads = || changes.subsets.iter().flat_map(|(ads, _)| ads);
        let misfit = changes.added.iter().find_map(|added| added.cut.lhs.misfit(&instance, changes.relaxation));
        if misfit.is_some() || subset_ads().any(|ad| ad.index() >= instance.ad_count()) {
            return Err(Error::reading(&run.path, "its cuts do not fit its instance"));
        }
        say(format_args!("\n{}, round {}", printable(&changes.phase), changes.round));
        for added in &changes.added {
            say(format_args!(
                "  {}   (violated by {:.1e})",
                notation::cut(&instance, changes.relaxation, &added.cut),
                added.violation
            ));
        }
        for (ads, rhs) in &changes.subsets {
            say(format_args!("  Σ θ·Z_{{N,{}}} ≤ {}", notation::ads(&instance, ads), number(*rhs)));
        }
    }
    Ok(())
}
