//! Writes a run folder. Rounds and cuts are on disk when their round ends.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use cutloop_model::certificate::Certificate;
use cutloop_model::{Instance, format};
use cutloop_policy::PriceTable;
use tracing_subscriber::fmt::format::FmtSpan;

use super::{
    CERTIFICATE, CONFIG, CUTS, CutChanges, INSTANCE, LOG, PRICES, ROUNDS, RoundRecord, SUMMARY, Summary,
    write_atomically, write_json, write_text,
};
use crate::error::{Error, Result};
use crate::setup::Plan;
use crate::table::spreadsheet_text;

pub(crate) struct RunFolder {
    path: PathBuf,
    rounds: File,
    cuts: File,
}

/// Fails if the file exists, so two runs that race for one folder cannot both get it.
fn create(path: &Path) -> Result<File> {
    File::create_new(path).map_err(|error| Error::writing(path, error))
}

impl RunFolder {
    /// Starts a run in an empty folder.
    pub fn create(path: &Path, plan: &Plan) -> Result<Self> {
        let folder = Self { path: path.into(), rounds: create(&path.join(ROUNDS))?, cuts: create(&path.join(CUTS))? };
        write_text(&path.join(CONFIG), &toml::to_string(&plan.resolved).map_err(|error| Error::writing(path, error))?)?;
        write_text(
            &path.join(INSTANCE),
            &format::to_json(&plan.instance).map_err(|error| Error::writing(path, error))?,
        )?;
        Ok(folder)
    }

    /// A subscriber that writes the tracing log.
    pub fn log(&self) -> Result<impl tracing::Subscriber + Send + Sync + use<>> {
        let file = std::sync::Mutex::new(create(&self.path.join(LOG))?);
        let builder =
            tracing_subscriber::fmt().with_writer(file).with_target(false).with_max_level(tracing::Level::DEBUG);
        Ok(builder.with_span_events(FmtSpan::CLOSE).finish())
    }

    /// The cuts go first, so that a round that can be read has them.
    pub fn append(&self, record: &RoundRecord, changes: &CutChanges) -> Result<()> {
        fn line(mut file: &File, value: &impl serde::Serialize) -> std::io::Result<()> {
            file.write_all((serde_json::to_string(value)? + "\n").as_bytes())
        }
        line(&self.cuts, changes)
            .and_then(|()| line(&self.rounds, record))
            .map_err(|error| Error::writing(&self.path, error))
    }

    /// A row for each ad, and a column for each stage.
    pub fn write_prices(&self, instance: &Instance, prices: &PriceTable) -> Result<()> {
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

    pub fn write_certificate(&self, certificate: &Certificate) -> Result<()> {
        write_atomically(&self.path.join(CERTIFICATE), |file| Ok(serde_json::to_writer(file, certificate)?))
    }

    pub fn write_summary(&self, summary: &Summary) -> Result<()> {
        write_json(&self.path.join(SUMMARY), summary)
    }
}
