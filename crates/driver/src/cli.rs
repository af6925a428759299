//! The command line.

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};
use cutloop_engine::Registry;
use cutloop_store::Error;

use crate::commands::{
    compare, export, face, facets, generate, hardest, inspect, list, replay, report, run, simulate, study, sweep,
    verify,
};
use crate::commands::{say, warn};
use crate::signals::on_interrupt;

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const EXAMPLES: &str = "Examples:
  cutloop run sparse                          a preset: cut rounds, policies, gap
  cutloop run graph.mtx --separators subset   your own graph
  cutloop verify logs/RUN                     check a run's bounds without a solver
  cutloop replay logs/RUN week.csv            its policies on a log
  cutloop face --paper 2,1,1,0 -n 4           check that an inequality is a facet
  cutloop study small                         the paper's tables for one class";

/// Brackets the best online bipartite matching policy: certified bounds above, simulated policies below.
#[derive(Parser)]
#[command(name = "cutloop", version, after_help = EXAMPLES, args_override_self = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Arguments),
    Replay(replay::Arguments),
    Simulate(simulate::Arguments),
    Study(study::Arguments),
    Verify(verify::Arguments),
    Compare(compare::Arguments),
    Inspect(inspect::Arguments),
    Report(report::Arguments),
    Sweep(sweep::Arguments),
    Face(face::Arguments),
    Facets(facets::Arguments),
    Hardest(hardest::Arguments),
    /// List the presets, separators, policies and masters
    List,
    Generate(generate::Arguments),
    Export(export::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(cutloop completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Returns the exit status.
pub(crate) fn main(registry: &Registry, arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let result = match Arguments::parse_from(arguments).command {
        Command::Run(arguments) => run::main(registry, &arguments, &on_interrupt()),
        Command::Replay(arguments) => replay::main(registry, &arguments, &on_interrupt()),
        Command::Simulate(arguments) => simulate::main(registry, &arguments, &on_interrupt()),
        Command::Study(arguments) => study::main(registry, &arguments, &on_interrupt()),
        Command::Verify(arguments) => verify::main(&arguments),
        Command::Compare(arguments) => compare::main(registry, &arguments, &on_interrupt()),
        Command::Inspect(arguments) => inspect::main(&arguments),
        Command::Report(arguments) => report::main(&arguments),
        Command::Sweep(arguments) => sweep::main(registry, &arguments, &on_interrupt()),
        Command::Face(arguments) => face::main(&arguments),
        Command::Facets(arguments) => facets::main(&arguments, &on_interrupt()),
        Command::Hardest(arguments) => hardest::main(registry, &arguments, &on_interrupt()),
        Command::Generate(arguments) => generate::main(&arguments),
        Command::Export(arguments) => export::main(&arguments),
        Command::List => say(list::text(registry)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "cutloop", &mut script);
            say(String::from_utf8_lossy(&script))
        }
    };
    let Err(error) = result else { return 0 };
    warn(format_args!("error: {error}"));
    if matches!(error, Error::Input(_)) { BAD_INPUT } else { FAILED }
}
