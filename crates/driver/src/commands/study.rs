//! `cutloop study`.

use std::path::PathBuf;

use cutloop_engine::Registry;
use cutloop_model::Stop;
use cutloop_store::Result;
use cutloop_study::paper;

use super::{Overrides, say};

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
    /// Samples for each simulated value [default: as `run` chooses them]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..))]
    samples: Option<u32>,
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

pub(crate) fn main(registry: &Registry, arguments: &Arguments, stop: &Stop) -> Result<()> {
    let Arguments { effort, threads, .. } = *arguments;
    let overrides = Overrides {
        samples: arguments.samples.map(|samples| samples as usize),
        effort,
        threads,
        ..Overrides::default()
    };
    let first_seed = u64::from(arguments.seed);
    let seeds = first_seed..first_seed + arguments.instances;
    let tables = paper::run(registry, &arguments.classes, seeds, &overrides.table()?, &arguments.out, stop)?;
    tables.iter().try_for_each(|table| say(table.text()))?;
    say(format_args!("CSV, Markdown and LaTeX tables: {}", arguments.out.display()))
}
