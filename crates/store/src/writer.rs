//! Writes a run folder as the run goes. Rounds and cuts are on disk when their round ends.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use cutloop_engine::{Cause, Event, Listener, Options};
use cutloop_model::{Instance, format};
use cutloop_policy::PriceTable;

use crate::files::{CERTIFICATE, CONFIG, CUTS, DELIVERY, INSTANCE, POLICIES, PRICES, REGRET, ROUNDS, SUMMARY};
use crate::files::{create_new, new_folder, spreadsheet_text, write_atomically, write_json, write_text};
use crate::{Config, Error, Result};

/// The listener that stores a run's data. It makes its folder only when the run begins, so a run
/// that is refused leaves nothing behind.
#[derive(Debug)]
pub struct FolderWriter {
    wanted: Option<PathBuf>,
    open: Option<OpenFolder>,
}

#[derive(Debug)]
struct OpenFolder {
    path: PathBuf,
    rounds: File,
    cuts: File,
}

impl FolderWriter {
    /// Writes to a new or empty folder; by default to a new one under `logs/`.
    pub fn new(path: Option<&Path>) -> Self {
        Self { wanted: path.map(Into::into), open: None }
    }

    /// The folder, once the run has begun.
    pub fn path(&self) -> Option<&Path> {
        self.open.as_ref().map(|open| &*open.path)
    }
}

impl Listener for FolderWriter {
    fn hear(&mut self, event: Event) -> std::result::Result<(), Cause> {
        match (event, &self.open) {
            (Event::Began { name, instance, options, .. }, _) => {
                self.open = Some(OpenFolder::create(new_folder(self.wanted.as_deref(), name)?, instance, options)?);
            }
            (Event::RoundEnded { record, changes, .. }, Some(open)) => {
                // The cuts go first, so that a round that can be read has them.
                let written = append(&open.cuts, changes).and_then(|()| append(&open.rounds, record));
                written.map_err(|error| Error::writing(&open.path, error))?;
            }
            (Event::Bounded { instance, certificate, prices, .. }, Some(open)) => {
                let write_prices = || prices.map_or(Ok(()), |prices| open.write_prices(instance, prices));
                let (certified, priced) = rayon::join(|| open.write_densely(CERTIFICATE, certificate), write_prices);
                certified.and(priced)?;
            }
            (Event::Ended(outcome), Some(open)) => {
                // The summary goes last, as it marks the run as finished.
                let others = [
                    outcome.regret.iter().try_for_each(|regret| write_json(&open.path.join(REGRET), regret)),
                    outcome.delivery.iter().try_for_each(|delivery| open.write_densely(DELIVERY, delivery)),
                    open.write_densely(POLICIES, &outcome.ingredients),
                ];
                write_json(&open.path.join(SUMMARY), &outcome.summary)?;
                others.into_iter().collect::<Result<()>>()?;
            }
            _ => {}
        }
        Ok(())
    }
}

impl OpenFolder {
    fn create(path: PathBuf, instance: &Instance, options: &Options) -> Result<Self> {
        let rounds = create_new(&path.join(ROUNDS))?;
        let cuts = create_new(&path.join(CUTS))?;
        let config =
            toml::to_string(&Config::stored(instance, options)).map_err(|error| Error::writing(&path, error))?;
        write_text(&path.join(CONFIG), &config)?;
        let instance = format::to_json(instance).map_err(|error| Error::writing(&path, error))?;
        write_text(&path.join(INSTANCE), &instance)?;
        Ok(Self { path, rounds, cuts })
    }

    /// A row for each ad, and a column for each stage.
    fn write_prices(&self, instance: &Instance, prices: &PriceTable) -> Result<()> {
        write_atomically(&self.path.join(PRICES), |file| {
            let mut table = csv::WriterBuilder::new().has_headers(false).from_writer(file);
            let stages = || 0..instance.stages();
            table.write_record(
                ["ad".into(), "copy".into()].into_iter().chain(stages().map(|stage| format!("stage_{stage}"))),
            )?;
            for ad in instance.ads() {
                let row: Vec<f64> = stages().map(|stage| prices.price(ad, stage)).collect();
                table.serialize((spreadsheet_text(instance.ad_name(ad)), instance.ad_copy(ad), row))?;
            }
            table.flush()
        })
    }

    fn write_densely(&self, name: &str, value: &impl serde::Serialize) -> Result<()> {
        write_atomically(&self.path.join(name), |file| Ok(serde_json::to_writer(file, value)?))
    }
}

fn append(mut file: &File, value: &impl serde::Serialize) -> std::io::Result<()> {
    file.write_all((serde_json::to_string(value)? + "\n").as_bytes())
}
