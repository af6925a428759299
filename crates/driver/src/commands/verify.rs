//! `cutloop verify`.

use std::path::PathBuf;

use cutloop_engine::Sizes;
use cutloop_model::Numbering;
use cutloop_report::text::printable;
use cutloop_store::{Error, Result, StoredRun};
use rayon::prelude::*;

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
    let checked = check(arguments);
    // In a run folder, a file that cannot be read is a failed check and not bad usage.
    checked.map_err(|error| {
        if StoredRun::is_at(&arguments.run_dir) { Error::Failed(format!("not verified: {error}")) } else { error }
    })
}

fn check(arguments: &Arguments) -> Result<()> {
    let run = StoredRun::open(&arguments.run_dir)?;
    let reject = |cause: String| Err(Error::reading(&run.path, printable(&cause)));
    let Some(summary) = &run.summary else { return reject("the run did not finish, so it has no summary".into()) };
    let (instance, certificate) = (run.instance(Numbering::Counts)?, run.certificate()?);
    if instance.fingerprint() != certificate.instance_sha256 || Sizes::of(&instance) != summary.instance {
        return reject("instance.json is not the instance that the certificate and the summary are about".into());
    }
    let derived: Vec<_> = certificate.claims.par_iter().map(|claim| cutloop_verify::verify(&instance, claim)).collect();
    let mut proved = Vec::new();
    for (claim, derived) in certificate.claims.iter().zip(derived) {
        match derived {
            Ok(bound) => {
                say(format_args!("{:<14} claims {:<20} derived {bound}", printable(&claim.phase), claim.bound))?;
                proved.push((&claim.phase, bound));
            }
            Err(flaw) => return reject(format!("certificate.json, phase {}: {flaw}", claim.phase)),
        }
    }
    if let Some((phase, claimed)) = summary
        .bounds
        .iter()
        .find(|(phase, claimed)| !proved.iter().any(|(own, bound)| own == phase && bound <= claimed))
    {
        return reject(format!("summary.json claims {claimed} for {phase}, which the certificate does not support"));
    }
    match summary.upper_bound {
        Some(claimed) if proved.iter().any(|(_, bound)| *bound <= claimed) => {
            say(format_args!("verified: no online policy earns more than {claimed}"))?
        }
        Some(claimed) => {
            return reject(format!(
                "summary.json claims the upper bound {claimed}, which the certificate does not support"
            ));
        }
        None => return reject("summary.json has no upper bound".into()),
    }
    if summary.hindsight.is_some() {
        say("The hindsight bound and the estimated gap are statistical, and this check does not cover them.")?;
    }
    if !summary.certified {
        say("The run was marked as not certified, but every cut that its bounds rest on has now been checked.")?;
    }
    Ok(())
}
