//! `cutloop run`.

use std::path::{Path, PathBuf};

use cutloop_model::Stop;

use super::report;
use crate::console::{Channel, Console, RoundRows, conclusion, say};
use crate::error::{Error, Result};
use crate::setup::{Overrides, Plan, Source};
use crate::store::{self, RunFolder, Sizes, StoredRun, Summary};
use crate::table::printable;
use crate::{Cutloop, engine};

/// Run one instance: cut rounds, policies, gap
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cutloop run sparse
  cutloop run small --seed 7 --separators pair,biclique-exact
  cutloop run graph.mtx --unweighted --time-limit 60 --json")]
pub(crate) struct Arguments {
    /// A preset, a TOML config or an instance file
    source: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
    /// The run folder, which must be new or empty [default: a new one under logs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print only the summary on standard output
    #[arg(long)]
    json: bool,
}

/// Opens a source that was named on the command line.
pub(super) fn open(source: &Path, overrides: &Overrides) -> Result<Source> {
    Source::open(source, Path::new(""))?.with(&overrides.table()?, "command line")
}

pub(crate) fn main(app: &Cutloop, arguments: &Arguments, stop: &Stop) -> Result<()> {
    let source = open(&arguments.source, &arguments.overrides)?;
    let plan = Plan::new(app, &source)?;
    let json = arguments.json || source.config.json == Some(true);
    let path = store::new_folder(arguments.out.as_deref().or(source.config.out.as_deref()), &plan.name)?;
    let summary = run_plan(plan, &path, if json { Channel::Stderr } else { Channel::Stdout }, "", stop)?;
    if json {
        say(serde_json::to_string_pretty(&summary).map_err(|error| Error::Failed(error.to_string()))?);
    }
    summary.error.map_or(Ok(()), |error| Err(Error::Failed(error)))
}

/// Makes a whole run in an empty folder. `label` goes before the progress bar's message.
pub(super) fn run_plan(plan: Plan, path: &Path, channel: Channel, label: &str, stop: &Stop) -> Result<Summary> {
    let folder = RunFolder::create(path, &plan)?;
    let console = Console::new(channel, label, RoundRows::new(plan.steps.iter().map(|step| &*step.name)));
    console.line(&format!(
        "{}: {}; {} variables",
        printable(&plan.name),
        Sizes::of(&plan.instance),
        plan.instance.variable_count()
    ));
    plan.notes.iter().for_each(|note| console.line(&format!("  {}", printable(note))));
    console.line("");
    let threads = rayon::ThreadPoolBuilder::new().num_threads(plan.resolved.threads.unwrap_or(0)).build();
    let threads = threads.map_err(|error| Error::Failed(format!("cannot start threads: {error}")))?;
    let log = folder.log()?;
    let summary = threads
        .install(|| tracing::subscriber::with_default(log, || engine::execute(plan, &folder, &console, stop)))?;
    store::write_text(&path.join(store::REPORT), &report::of_runs(&[StoredRun::open(path)?])?.html())?;
    console.line(&format!("{}\nrun folder: {}", conclusion(&summary), path.display()));
    Ok(summary)
}
