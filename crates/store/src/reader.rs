//! Reads a run folder, also one whose run was killed.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use cutloop_engine::{CutChanges, RegretProfile, RoundRecord, Summary};
use cutloop_model::certificate::Certificate;
use cutloop_model::{Instance, Numbering, format};
use serde::de::DeserializeOwned;

use crate::files::{CERTIFICATE, CONFIG, CUTS, INSTANCE, PRICES, REGRET, ROUNDS, SUMMARY, read_json};
use crate::{Error, KNOWN_FORMATS, Result};

/// A run folder. The large files are read when they are asked for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoredRun {
    /// The folder.
    pub path: PathBuf,
    /// The rounds that ended.
    pub rounds: Vec<RoundRecord>,
    /// Absent if the run did not get to its end.
    pub summary: Option<Summary>,
}

impl StoredRun {
    /// Whether a run has been started in a folder.
    pub fn is_at(path: &Path) -> bool {
        path.join(ROUNDS).is_file()
    }

    /// Reads the rounds and the summary.
    pub fn open(path: &Path) -> Result<Self> {
        if !Self::is_at(path) {
            return Err(Error::reading(path, format!("is not a run folder: it has no {ROUNDS}")));
        }
        // The config is written first, so its version speaks for a run that has no summary.
        let config = path.join(CONFIG);
        let table: toml::Table = format::read_text(&config)?.parse().map_err(|error| Error::reading(&config, error))?;
        let format = table
            .get("folder-format")
            .or(table.get("format"))
            .and_then(|format| u32::try_from(format.as_integer()?).ok());
        if !format.is_some_and(|format| KNOWN_FORMATS.contains(&format)) {
            return Err(Error::reading(&config, "its format is not one that this release reads"));
        }
        let summary = Some(path.join(SUMMARY)).filter(|file| file.exists()).map(|file| read_json(&file)).transpose()?;
        Ok(Self { path: path.into(), rounds: read_lines(&path.join(ROUNDS))?, summary })
    }

    /// The folder's own name.
    pub fn label(&self) -> String {
        let path = self.path.canonicalize().unwrap_or(self.path.clone());
        path.file_name().unwrap_or_default().to_string_lossy().into()
    }

    /// The instance, under a numbering.
    pub fn instance(&self, numbering: Numbering) -> Result<Instance> {
        // An instance that was small as a graph file may be past the limit on files as JSON.
        let path = self.path.join(INSTANCE);
        let bytes = std::fs::read(&path).map_err(|error| Error::reading(&path, error))?;
        let mut options = format::ReadOptions::default();
        options.numbering = numbering;
        Ok(format::parse(&path, bytes, &options)?.instance)
    }

    /// What each round changed.
    pub fn cuts(&self) -> Result<Vec<CutChanges>> {
        read_lines(&self.path.join(CUTS))
    }

    /// The run's instance, given with its ads as `counts`, as the rounds of one phase number it. It
    /// is an error if their cuts do not fit it.
    pub fn instance_of<'a>(&self, counts: &'a Instance, rounds: &[CutChanges]) -> Result<Cow<'a, Instance>> {
        let numbering = rounds.first().map_or(Numbering::Counts, |first| first.numbering);
        let instance = counts.renumbered(numbering).map_err(|error| Error::reading(&self.path, error))?;
        if !rounds.iter().all(|changes| fits(changes, &instance)) {
            return Err(Error::reading(&self.path, "its cuts do not fit its instance"));
        }
        Ok(instance)
    }

    /// The proofs of the bounds.
    pub fn certificate(&self) -> Result<Certificate> {
        read_json(&self.path.join(CERTIFICATE))
    }

    /// Where the best policy's regret arises, if the run measured it.
    pub fn regret(&self) -> Result<Option<RegretProfile>> {
        Some(self.path.join(REGRET)).filter(|file| file.exists()).map(|file| read_json(&file)).transpose()
    }

    /// The prices of up to `count` ads, evenly spread.
    pub fn price_sample(&self, count: usize) -> Result<Vec<Vec<f64>>> {
        let path = self.path.join(PRICES);
        let (Some(summary), true) = (&self.summary, path.exists()) else { return Ok(Vec::new()) };
        let mut reader = csv::Reader::from_path(&path).map_err(|error| Error::reading(&path, error))?;
        let rows = reader.records().step_by(summary.instance.ads.div_ceil(count).max(1)).take(count);
        let parse =
            |row: csv::Result<csv::StringRecord>| row?.deserialize::<(String, usize, Vec<f64>)>(None).map(|row| row.2);
        rows.map(parse).collect::<csv::Result<_>>().map_err(|error| Error::reading(&path, error))
    }
}

fn fits(changes: &CutChanges, instance: &Instance) -> bool {
    let mut subset_ads = changes.subsets.iter().flat_map(|(ads, _)| ads);
    changes.added.iter().all(|added| added.cut.lhs.misfit(instance, changes.relaxation).is_none())
        && subset_ads.all(|ad| ad.index() < instance.ad_count())
}

/// A last line with no end was cut off by a kill, and is left out.
fn read_lines<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    let bytes = std::fs::read(path).map_err(|error| Error::reading(path, error))?;
    let lines = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n"));
    let parse = |(index, line)| {
        serde_json::from_slice(line).map_err(|error| Error::reading(path, format!("line {}: {error}", index + 1)))
    };
    lines.enumerate().map(parse).collect()
}
