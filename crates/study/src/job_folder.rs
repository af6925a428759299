//! A folder of many runs, as a sweep or a study makes it. A job's result appears by one rename, so
//! it is whole or absent, and shards on a shared disk need no lock.

use std::path::{Path, PathBuf};

use cutloop_engine::Summary;
use cutloop_store::files::{read_json, write_json, write_text};
use cutloop_store::{Error, FORMAT, Result, StoredRun};
use serde::{Deserialize, Serialize};

use crate::build::Build;
use crate::job::{Job, JobRecord};

const MANIFEST: &str = "jobs.json";
const BUILD: &str = "build.json";

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    jobs: Vec<JobRecord>,
}

pub(crate) enum JobState {
    Finished(Box<Summary>),
    Failed(String),
    Missing,
}

/// The folder of a sweep or a study.
pub struct JobFolder {
    pub(crate) path: PathBuf,
    pub(crate) jobs: Vec<JobRecord>,
}

impl JobFolder {
    /// Whether a sweep or a study has been started in a folder.
    pub fn is_at(path: &Path) -> bool {
        path.join(MANIFEST).is_file()
    }

    /// Starts a folder, or goes on in one.
    pub(crate) fn create(path: &Path, jobs: &[Job]) -> Result<Self> {
        // Another shard may be writing the manifest just now, under a name that starts with a dot.
        let is_foreign = |entry: std::fs::DirEntry| !entry.file_name().to_string_lossy().starts_with('.');
        if path.read_dir().is_ok_and(|entries| entries.flatten().any(is_foreign)) && !Self::is_at(path) {
            return Err(Error::reading(path, "is not empty, and holds no sweep or study to resume"));
        }
        let manifest = Manifest { format: FORMAT, jobs: jobs.iter().map(|job| job.record.clone()).collect() };
        write_json(&path.join(MANIFEST), &manifest)?;
        Ok(Self { path: path.into(), jobs: manifest.jobs })
    }

    /// Reads the list of jobs.
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { path: path.into(), jobs: read_json::<Manifest>(&path.join(MANIFEST))?.jobs })
    }

    pub(crate) fn run_path(&self, job: &JobRecord) -> PathBuf {
        self.path.join("runs").join(&job.folder)
    }

    /// Where a job is made, and where it stays if it fails or is cut off.
    fn draft_path(&self, job: &JobRecord) -> PathBuf {
        self.path.join("unfinished").join(&job.folder)
    }

    pub(crate) fn state(&self, job: &JobRecord) -> Result<JobState> {
        if self.run_path(job).exists() {
            return Ok(StoredRun::open(&self.run_path(job))?
                .summary
                .map_or(JobState::Missing, |summary| JobState::Finished(summary.into())));
        }
        Ok(std::fs::read_to_string(self.draft_path(job).join("error.txt")).map_or(JobState::Missing, JobState::Failed))
    }

    /// An empty folder to make a job in, in place of any earlier attempt.
    pub(crate) fn begin(&self, job: &JobRecord) -> Result<PathBuf> {
        let draft = self.draft_path(job);
        let cleared = if draft.exists() { std::fs::remove_dir_all(&draft) } else { Ok(()) };
        cleared.and_then(|()| std::fs::create_dir_all(&draft)).map_err(|error| Error::writing(&draft, error))?;
        Ok(draft)
    }

    /// What a finished job was made by, if its folder says.
    pub(crate) fn build(&self, job: &JobRecord) -> Option<Build> {
        read_json(&self.run_path(job).join(BUILD)).ok()
    }

    /// Moves a finished job out of the results, and keeps it.
    pub(crate) fn supersede(&self, job: &JobRecord) -> Result<()> {
        let shelf = self.path.join("superseded");
        let free =
            (1..usize::MAX).map(|count| shelf.join(format!("{}-{count}", job.folder))).find(|path| !path.exists());
        move_folder(&self.run_path(job), &free.unwrap_or(shelf))
    }

    pub(crate) fn commit(&self, job: &JobRecord, build: &Build) -> Result<()> {
        write_json(&self.draft_path(job).join(BUILD), build)?;
        move_folder(&self.draft_path(job), &self.run_path(job))
    }

    pub(crate) fn record_failure(&self, job: &JobRecord, error: &Error) -> Result<()> {
        write_text(&self.draft_path(job).join("error.txt"), &error.to_string())
    }
}

fn move_folder(from: &Path, to: &Path) -> Result<()> {
    let moved = std::fs::create_dir_all(to.parent().unwrap_or(to)).and_then(|()| std::fs::rename(from, to));
    moved.map_err(|error| Error::writing(to, error))
}
