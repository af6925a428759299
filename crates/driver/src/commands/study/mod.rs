//! `cutloop study`: the paper's experiments as a fixed sweep, and its tables.

mod published;
mod tables;

use std::path::{Path, PathBuf};

use cutloop_model::Stop;
use cutloop_model::generate::Class;

use super::batch;
use crate::Cutloop;
use crate::console::say;
use crate::error::{Error, Result};
use crate::setup::{Config, Overrides, Source};
use crate::store::{Job, JobFolder, JobRecord, Outcome, StoredRun, Summary, write_text};

const RANDOM_CLASSES: [&str; 3] = ["small", "dense", "sparse"];
const REGULAR_GRAPHS: [&str; 4] = ["regular-3", "regular-4", "regular-5", "regular-6"];

/// Measure the paper's tables, beside the published values
#[derive(clap::Args)]
#[command(after_help = "An interrupted study goes on where it was.\n\nExamples:
  cutloop study
  cutloop study small regular
  cutloop study sparse --instances 5 --effort 0.2")]
pub(crate) struct Arguments {
    /// The classes [default: all]
    #[arg(value_name = "CLASS", value_parser = ["small", "dense", "sparse", "regular", "regular-3", "regular-4", "regular-5", "regular-6"])]
    classes: Vec<String>,
    /// Instances of each random class
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=1000))]
    instances: u64,
    /// The seed of each class's first instance; the others follow it
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u32,
    /// Samples for each simulated value
    #[arg(long, value_name = "N", default_value_t = 20_000, value_parser = clap::value_parser!(u32).range(2..))]
    samples: u32,
    /// Work of the subset phase [default: as `run` chooses it]
    #[arg(long, value_name = "X")]
    effort: Option<f64>,
    /// Threads [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The folder of runs and tables
    #[arg(long, value_name = "DIR", default_value = "logs/study")]
    out: PathBuf,
}

/// One instance's results.
struct Measured {
    class: String,
    seed: u64,
    summary: Summary,
    /// The bound from pair cuts without the single-ad rows.
    pair_alone: Option<f64>,
}

/// How each class is solved. `docs/study.md` says why.
fn settings(class: &str) -> &'static str {
    match class {
        "small" => "separators = 'right-star,pair,subset'\nmaster = 'clp'",
        "dense" => "separators = 'right-star,pair,subset'\nmaster = 'first-order'\ntolerance = 2e-5\neffort = 0.3",
        "sparse" => "separators = 'right-star,pair,subset'\nmaster = 'first-order'\ntolerance = 1e-5",
        _ => "separators = 'right-star,subset'\nmaster = 'first-order'\ntolerance = 1e-7",
    }
}

pub(crate) fn main(app: &Cutloop, arguments: &Arguments, stop: &Stop) -> Result<()> {
    let jobs = jobs(arguments)?;
    let folder = JobFolder::create(&arguments.out, &jobs)?;
    batch::run(app, &folder, jobs, stop)?;
    let measured = folder.jobs.iter().map(|job| measure(&folder, job, stop)).collect::<Result<Vec<_>>>()?;
    let tables = tables::all(&measured);
    for (name, table) in &tables {
        say(table.text());
        write_text(&folder.path.join(format!("{name}.tex")), &table.latex())?;
        write_text(&folder.path.join(format!("{name}.csv")), &table.csv())?;
    }
    write_text(&folder.path.join("study.csv"), &tables::numbers(&measured).csv())?;
    write_text(
        &folder.path.join("study.md"),
        &tables.iter().map(|(_, table)| table.markdown()).collect::<Vec<_>>().join("\n"),
    )?;
    say(format_args!("CSV, Markdown and LaTeX tables: {}", folder.path.display()));
    Ok(())
}

fn jobs(arguments: &Arguments) -> Result<Vec<Job>> {
    let Arguments { effort, threads, .. } = *arguments;
    let overrides =
        Overrides { samples: Some(arguments.samples as usize), effort, threads, ..Overrides::default() }.table()?;
    let is_wanted =
        |class: &&str| arguments.classes.is_empty() || arguments.classes.iter().any(|wanted| class.starts_with(wanted));
    let mut jobs = Vec::new();
    for class in RANDOM_CLASSES.into_iter().chain(REGULAR_GRAPHS).filter(is_wanted) {
        let count = if RANDOM_CLASSES.contains(&class) { arguments.instances } else { 1 };
        let base: Config = toml::from_str(settings(class)).map_err(|error| Error::Failed(error.to_string()))?;
        for seed in (u64::from(arguments.seed)..).take(count as usize) {
            let config = Config { generate: Some(class.into()), seed: Some(seed), ..base.clone() };
            let source = Source { name: class.into(), origin: "study".into(), directory: Path::new("").into(), config };
            jobs.push(Job::new(class, seed, "study", Ok(source.with(&overrides, "command line")?)));
        }
    }
    Ok(jobs)
}

fn measure(folder: &JobFolder, job: &JobRecord, stop: &Stop) -> Result<Measured> {
    let path = folder.run_path(job);
    let Outcome::Finished(summary) = folder.outcome(job)? else { return Err(Error::reading(&path, "has no summary")) };
    let is_small = job.instance.parse().is_ok_and(|class: Class| class == Class::Small);
    let pair_alone =
        if is_small { cutloop_solver::pair_cuts_alone(&StoredRun::open(&path)?.instance()?, stop)? } else { None };
    Ok(Measured { class: job.instance.clone(), seed: job.seed, summary: *summary, pair_alone })
}
