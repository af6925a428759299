//! `cutloop verify`.

use std::path::PathBuf;

use cutloop_report::text::printable;
use cutloop_store::Result;

use super::say;

/// Recompute a run's bounds from its certificate, with no LP solver
#[derive(clap::Args)]
#[command(
    after_help = "Exits 1 if any bound in summary.json or certificate.json is not supported.\n\nExample:\n  cutloop verify logs/RUN"
)]
pub(crate) struct Arguments {
    /// A finished run folder
    run_dir: PathBuf,
}

pub(crate) fn main(arguments: &Arguments) -> Result<()> {
    let verified = crate::verify(&arguments.run_dir)?;
    for (phase, claimed, derived) in &verified.claims {
        say(format_args!("{:<14} claims {claimed:<20} derived {derived}", printable(phase)))?;
    }
    say(format_args!("verified: no online policy earns more than {}", verified.upper_bound))?;
    if verified.summary.hindsight.is_some() {
        say("The hindsight bound and the estimated gap are statistical, and this check does not cover them.")?;
    }
    if !verified.summary.certified {
        say("The run was marked as not certified, but every cut that its bounds rest on has now been checked.")?;
    }
    Ok(())
}
