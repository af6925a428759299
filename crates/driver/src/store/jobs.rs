//! A folder of many runs, as a sweep or a study makes it. A job's result appears by one rename, so
//! it is whole or absent, and shards on a shared disk need no lock.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{StoredRun, Summary, read_json, slug, write_json, write_text};
use crate::error::{Error, Result};
use crate::setup::{Config, FORMAT, Source};

const MANIFEST: &str = "jobs.json";

/// One run to make, or why it cannot be made.
pub(crate) struct Job {
    pub record: JobRecord,
    pub source: Result<Source>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct JobRecord {
    pub instance: String,
    pub seed: u64,
    pub setting: String,
    /// Ends in a hash of the instance and the settings, so a changed job is never taken as done.
    pub folder: String,
}

impl Job {
    pub fn new(instance: &str, seed: u64, setting: &str, source: Result<Source>) -> Self {
        let identity = |source: &Source| {
            let config = Config { instance: None, threads: None, memory: None, ..source.config.clone() };
            Some(source.load().ok()?.0.fingerprint() + &toml::to_string(&config).ok()?)
        };
        let hash = Sha256::digest(format!("{instance}\n{setting}\n{:?}", source.as_ref().ok().and_then(identity)));
        let name = source.as_ref().map_or("job", |source| &source.name);
        let folder = format!("{}-{seed}-{}-{:.8}", slug(name), slug(setting), format!("{hash:x}"));
        Self { record: JobRecord { instance: instance.into(), seed, setting: setting.into(), folder }, source }
    }
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    jobs: Vec<JobRecord>,
}

pub(crate) enum Outcome {
    Finished(Box<Summary>),
    Failed(String),
    Missing,
}

pub(crate) struct JobFolder {
    pub path: PathBuf,
    pub jobs: Vec<JobRecord>,
}

impl JobFolder {
    pub fn is_at(path: &Path) -> bool {
        path.join(MANIFEST).is_file()
    }

    /// Starts a folder, or goes on in one.
    pub fn create(path: &Path, jobs: &[Job]) -> Result<Self> {
        // Another shard may be writing the manifest just now, under a name that starts with a dot.
        let is_foreign = |entry: std::fs::DirEntry| !entry.file_name().to_string_lossy().starts_with('.');
        if path.read_dir().is_ok_and(|entries| entries.flatten().any(is_foreign)) && !Self::is_at(path) {
            return Err(Error::reading(path, "is not empty, and holds no sweep or study to resume"));
        }
        let manifest = Manifest { format: FORMAT, jobs: jobs.iter().map(|job| job.record.clone()).collect() };
        write_json(&path.join(MANIFEST), &manifest)?;
        Ok(Self { path: path.into(), jobs: manifest.jobs })
    }

    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { path: path.into(), jobs: read_json::<Manifest>(&path.join(MANIFEST))?.jobs })
    }

    pub fn run_path(&self, job: &JobRecord) -> PathBuf {
        self.path.join("runs").join(&job.folder)
    }

    /// Where a job is made, and where it stays if it fails or is cut off.
    fn draft_path(&self, job: &JobRecord) -> PathBuf {
        self.path.join("unfinished").join(&job.folder)
    }

    pub fn outcome(&self, job: &JobRecord) -> Result<Outcome> {
        if self.run_path(job).exists() {
            return Ok(StoredRun::open(&self.run_path(job))?
                .summary
                .map_or(Outcome::Missing, |summary| Outcome::Finished(summary.into())));
        }
        Ok(std::fs::read_to_string(self.draft_path(job).join("error.txt")).map_or(Outcome::Missing, Outcome::Failed))
    }

    /// An empty folder to make a job in, in place of any earlier attempt.
    pub fn begin(&self, job: &JobRecord) -> Result<PathBuf> {
        let draft = self.draft_path(job);
        let cleared = if draft.exists() { std::fs::remove_dir_all(&draft) } else { Ok(()) };
        cleared.and_then(|()| std::fs::create_dir_all(&draft)).map_err(|error| Error::writing(&draft, error))?;
        Ok(draft)
    }

    pub fn commit(&self, job: &JobRecord) -> Result<()> {
        let path = self.run_path(job);
        let moved =
            std::fs::create_dir_all(self.path.join("runs")).and_then(|()| std::fs::rename(self.draft_path(job), &path));
        moved.map_err(|error| Error::writing(&path, error))
    }

    pub fn record_failure(&self, job: &JobRecord, error: &Error) -> Result<()> {
        write_text(&self.draft_path(job).join("error.txt"), &error.to_string())
    }
}
