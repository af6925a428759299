//! A whole run folder: the data, the tracing log and the page.

use std::path::Path;

use cutloop_engine::{Cause, Event, Listener};
use cutloop_store::files::{LOG, REPORT, write_text};
use cutloop_store::{FolderWriter, StoredRun, TraceLog};

use crate::of_runs;

/// The listener that leaves a run folder. A run that is refused leaves nothing.
#[derive(Debug)]
pub struct RunFolder {
    data: FolderWriter,
    log: Option<TraceLog>,
}

impl RunFolder {
    /// Writes to a new or empty folder; by default to a new one under `logs/`.
    pub fn new(path: Option<&Path>) -> Self {
        Self { data: FolderWriter::new(path), log: None }
    }

    /// The folder, once the run has begun.
    pub fn path(&self) -> Option<&Path> {
        self.data.path()
    }
}

impl Listener for RunFolder {
    fn hear(&mut self, event: Event) -> Result<(), Cause> {
        let stored = self.data.hear(event);
        let Some(path) = self.data.path() else { return stored };
        if let Event::Began { .. } = event {
            self.log = Some(TraceLog::create(&path.join(LOG))?);
        }
        self.log.iter_mut().try_for_each(|log| log.hear(event)).and(stored)?;
        if let Event::Ended(_) = event {
            write_text(&path.join(REPORT), &of_runs(&[StoredRun::open(path)?])?.html())?;
        }
        Ok(())
    }
}
