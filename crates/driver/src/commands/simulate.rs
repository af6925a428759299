//! `cutloop simulate`.

use std::path::PathBuf;

use cutloop_engine::{Options, Registry};
use cutloop_model::Stop;
use cutloop_replay::simulate;
use cutloop_report::text::{conclusion, printable};
use cutloop_store::Result;

use super::stored::Stored;
use super::{say, say_json};

/// Value a run's policies under other traffic, with paired errors
#[derive(clap::Args)]
#[command(after_help = "The policies keep the run's forecast. The bound and the optimum are those of the new traffic.

Examples:
  cutloop simulate logs/RUN --types heat-wave.csv
  cutloop simulate logs/RUN --stages 300")]
pub(crate) struct Arguments {
    #[command(flatten)]
    stored: Stored,
    /// The traffic, as for `run`; it is spread over the horizon [default: the run's own]
    #[arg(long, value_name = "FILE")]
    types: Option<PathBuf>,
    /// More or fewer arrivals in the same time [default: the run's stages]
    #[arg(long, value_name = "N")]
    stages: Option<usize>,
    /// Cut a log of arrivals into this many periods of equal length
    #[arg(long, value_name = "N")]
    periods: Option<usize>,
    /// Samples for each simulated value [default: up to 20000]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
    /// Threads; results do not depend on them [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// End with what there is after this long
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<f64>,
    /// Print only the summary
    #[arg(long)]
    json: bool,
}

pub(crate) fn main(registry: &Registry, arguments: &Arguments, stop: &Stop) -> Result<()> {
    let (mut reading, mut options) = (arguments.stored.read_options()?, Options::default());
    reading.types.clone_from(&arguments.types);
    reading.stages = arguments.stages;
    reading.periods = arguments.periods;
    options.samples = arguments.samples;
    options.seed = Some(arguments.stored.seed);
    options.threads = arguments.threads;
    options.time_limit = arguments.time_limit;
    let (policies, notes) = arguments.stored.policies(registry)?;
    let (mut summary, _) = simulate(&policies, reading, options, stop)?;
    summary.notes.extend(notes);
    if arguments.json {
        return say_json(&summary);
    }
    summary.notes.iter().try_for_each(|note| say(format_args!("  {}", printable(note))))?;
    say(conclusion(&summary))
}
