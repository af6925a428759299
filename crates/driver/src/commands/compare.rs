//! `cutloop compare`.

use std::path::PathBuf;

use cutloop_engine::{Registry, Sizes};
use cutloop_model::Stop;
use cutloop_report::{Channel, Console};
use cutloop_store::{Error, Result};
use cutloop_study::compare::{Comparison, Setup};

use super::{Overrides, say, say_json};

/// Run each separator alone, from the same starting LP
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cutloop compare small --separators pair,biclique,biclique-exact
  cutloop compare sparse --separators biclique:window=2,biclique:window=3 --rounds 10")]
pub(crate) struct Arguments {
    /// A preset, a TOML config or an instance file
    source: PathBuf,
    /// The exact separator that hit rates are measured against [default on small instances: biclique-exact, for biclique]
    #[arg(long, value_name = "NAME")]
    against: Option<String>,
    /// A new or empty folder for the runs, the tables and the report [default: a new one under logs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print only the summary of each separator's run on standard output
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    overrides: Overrides,
}

pub(crate) fn main(registry: &Registry, arguments: &Arguments, stop: &Stop) -> Result<()> {
    let source = arguments.overrides.open(&arguments.source)?;
    let problem = source.load()?;
    let setup = Setup {
        against: arguments.against.as_deref(),
        out: arguments.out.as_deref(),
        console: &|name| Console::new(Channel::Nowhere, &format!("{name}: ")),
    };
    let comparison = Comparison::run(registry, &source, &problem, setup, stop)?;
    let contenders = comparison.contenders();
    if arguments.json {
        say_json(&contenders)?;
    } else {
        say(format_args!("{}: {}\n", source.name, Sizes::of(problem.instance())))?;
        comparison.tables().iter().rev().try_for_each(|(_, table)| say(table.text()))?;
        say(format_args!("runs, tables and report: {}", comparison.folder().display()))?;
    }
    let errors: Vec<&str> = contenders.values().filter_map(|one| one.summary.error.as_deref()).collect();
    if errors.is_empty() { Ok(()) } else { Err(Error::Failed(errors.join("\n"))) }
}
