//! Runs a list of jobs, for a sweep or a study: finished ones are skipped, and a failed one costs
//! only itself.

use std::sync::Arc;
use std::time::Instant;

use cutloop_engine::{Registry, Status, guarded};
use cutloop_model::Stop;
use cutloop_report::text::{bracket, printable};
use cutloop_report::{Channel, Console, RunFolder};
use cutloop_store::{Error, Result};

use crate::JobFolder;
use crate::build::Builds;
use crate::job::Job;
use crate::job_folder::JobState;

struct Batch<'a> {
    registry: &'a Registry,
    folder: &'a JobFolder,
    stop: &'a Stop,
    builds: Builds,
}

/// Reports each job on standard error. Fails at the end if a job did, or at once on Ctrl-C.
pub(crate) fn run(registry: &Registry, folder: &JobFolder, jobs: Vec<Job>, stop: &Stop) -> Result<()> {
    let mut batch = Batch { registry, folder, stop, builds: Builds::new() };
    let total = jobs.len();
    let mut failures = 0;
    for (index, job) in jobs.into_iter().enumerate() {
        let record = job.record.clone();
        let label = format!("[{}/{total}] {}, seed {}, {}: ", index + 1, record.instance, record.seed, record.setting);
        let label = printable(&label);
        if let Err(error) = guarded("the job", || batch.make(job, &label)).map_err(Error::failed).flatten() {
            failures += 1;
            folder.record_failure(&record, &error)?;
            Channel::Stderr.line(format_args!("{label}failed: {error}"))?;
        }
        if stop.requested() {
            return Err(Error::Failed(format!("interrupted; the same command goes on from {}", folder.path.display())));
        }
    }
    match failures {
        0 => Ok(()),
        _ => Err(Error::Failed(format!("{failures} of {total} jobs failed; the same command tries them again"))),
    }
}

impl Batch<'_> {
    fn make(&mut self, Job { record, source, problem }: Job, label: &str) -> Result<()> {
        let tell = |news: &str| Channel::Stderr.line(format_args!("{label}{}", printable(news)));
        let source = source?;
        let options = &source.config.options;
        let build = self.builds.of(&self.registry.separations(options).map_err(|error| source.blame(error))?);
        if let JobState::Finished(_) = self.folder.state(&record)? {
            let Some(difference) = build.difference(self.folder.build(&record).as_ref()) else {
                return tell("already done");
            };
            tell(&format!("redone, as {difference}"))?;
            self.folder.supersede(&record)?;
        }
        let clock = Instant::now();
        let mut draft = RunFolder::new(Some(&self.folder.begin(&record)?));
        let problem = problem.map_or_else(|| source.load().map(Arc::new), Ok)?;
        let mut console = Console::new(Channel::Nowhere, label);
        let outcome = self.registry.run(&problem, options, &mut [&mut draft, &mut console], self.stop);
        let summary = outcome.map_err(|error| source.blame(error))?.summary;
        if summary.status == Status::Interrupted {
            return Ok(());
        }
        self.folder.commit(&record, &build)?;
        tell(&format!("{} [{:.1} s]", bracket(&summary), clock.elapsed().as_secs_f64()))
    }
}
