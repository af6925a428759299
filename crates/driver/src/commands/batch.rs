//! Runs a list of jobs, for a sweep or a study: finished ones are skipped, and a failed one costs
//! only itself.

use std::time::Instant;

use cutloop_model::Stop;

use super::run::run_plan;
use crate::Cutloop;
use crate::console::{Channel, bracket, warn};
use crate::error::{Error, Result, guarded};
use crate::setup::Plan;
use crate::store::{Job, JobFolder, Outcome, Status};
use crate::table::printable;

/// Reports each job on standard error. Fails at the end if a job did, or at once on Ctrl-C.
pub(super) fn run(app: &Cutloop, folder: &JobFolder, jobs: Vec<Job>, stop: &Stop) -> Result<()> {
    let (total, mut failures) = (jobs.len(), 0);
    for (index, Job { record, source }) in jobs.into_iter().enumerate() {
        let label = printable(&format!(
            "[{}/{total}] {}, seed {}, {}: ",
            index + 1,
            record.instance,
            record.seed,
            record.setting
        ));
        if matches!(folder.outcome(&record)?, Outcome::Finished(_)) {
            warn(format_args!("{label}already done"));
            continue;
        }
        let (draft, clock) = (folder.begin(&record)?, Instant::now());
        let attempt = || {
            let summary = run_plan(Plan::new(app, &source?)?, &draft, Channel::Nowhere, &label, stop)?;
            summary.error.clone().map_or(Ok(summary), |error| Err(Error::Failed(error)))
        };
        match guarded("the job", attempt).flatten() {
            Ok(summary) if summary.status == Status::Interrupted => {}
            Ok(summary) => {
                folder.commit(&record)?;
                warn(format_args!("{label}{} [{:.1} s]", bracket(&summary), clock.elapsed().as_secs_f64()));
            }
            Err(error) => {
                failures += 1;
                folder.record_failure(&record, &error)?;
                warn(format_args!("{label}failed: {error}"));
            }
        }
        if stop.requested() {
            return Err(Error::Failed(format!("interrupted; the same command goes on from {}", folder.path.display())));
        }
    }
    if failures == 0 {
        Ok(())
    } else {
        Err(Error::Failed(format!("{failures} of {total} jobs failed; the same command tries them again")))
    }
}
