//! `cutloop inspect`.

use std::path::PathBuf;

use cutloop_engine::CutChanges;
use cutloop_model::{Instance, Numbering};
use cutloop_report::text::{RoundRows, conclusion, number, printable};
use cutloop_report::{Census, Channel, Console, RegretView, notation};
use cutloop_store::{Error, Result, StoredRun};

use super::say;
use crate::signals::on_interrupt;

/// Show the rounds of a run, the classes of its cuts and where its gap is; or one round's cuts
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cutloop inspect logs/RUN\n  cutloop inspect logs/RUN --faces --classes 20\n  cutloop inspect logs/RUN --round 1 --phase pair"
)]
pub(crate) struct Arguments {
    /// A run folder, finished or not
    run_dir: PathBuf,
    /// Show the cuts that this round added, in every phase that has it
    #[arg(long, value_name = "N")]
    round: Option<usize>,
    /// Show only this phase
    #[arg(long, value_name = "NAME")]
    phase: Option<String>,
    /// Find out which cuts are facets of Q restricted to their ads
    #[arg(long)]
    faces: bool,
    /// The classes of cuts to show for each phase
    #[arg(long, value_name = "N", default_value_t = 5)]
    classes: usize,
}

impl Arguments {
    fn wants(&self, phase: &str, round: usize) -> bool {
        self.phase.as_ref().is_none_or(|wanted| wanted == phase) && self.round.is_none_or(|wanted| wanted == round)
    }
}

pub(crate) fn main(arguments: &Arguments) -> Result<()> {
    let run = StoredRun::open(&arguments.run_dir)?;
    show_rounds(&run, arguments)?;
    if arguments.round.is_some() {
        show_round(&run, arguments)?;
        return if arguments.faces { show_census(&run, arguments) } else { Ok(()) };
    }
    show_census(&run, arguments)?;
    let unfinished = "\nThe run has no summary: it is still going, or was killed.";
    say(run.summary.as_ref().map_or(unfinished.into(), conclusion))?;
    RegretView::of(&run)?.map_or(Ok(()), |regret| say(format_args!("\n{}", regret.text())))
}

fn show_census(run: &StoredRun, arguments: &Arguments) -> Result<()> {
    let mut all = if arguments.faces || arguments.classes > 0 { Census::of(run)? } else { Vec::new() };
    all.retain(|census| arguments.phase.as_ref().is_none_or(|wanted| wanted == census.phase()));
    if arguments.faces {
        let (stop, mut console) = (on_interrupt(), Console::new(Channel::Stderr, ""));
        for census in &mut all {
            let phase = census.phase().to_owned();
            let mut progress =
                |done, total| console.progress(&format!("{phase}: face {done} of {total}"), Some((done, total)));
            census.find_faces(usize::MAX, &stop, &mut progress);
        }
    }
    let classes: Vec<_> = all.iter().filter_map(|census| census.class_table(arguments.classes)).collect();
    if !classes.is_empty() {
        say(format_args!("\n{}", notation::CLASS_LEGEND))?;
    }
    let faces = arguments.faces.then(|| Census::faces(&all));
    classes.iter().chain(&faces).try_for_each(|table| say(format_args!("\n{}", table.text().trim_end())))
}

fn show_round(run: &StoredRun, arguments: &Arguments) -> Result<()> {
    let counts = run.instance(Numbering::Counts)?;
    say(format_args!("\n{}", notation::LEGEND))?;
    for changes in run.cuts()?.iter().filter(|changes| arguments.wants(&changes.phase, changes.round)) {
        let instance = run.instance_of(&counts, std::slice::from_ref(changes))?;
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
