//! A config: the engine's options, and the keys that say where the instance and the results are.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use cutloop_engine::{Options, merge};
use serde::{Deserialize, Serialize};
use toml::de::{DeTable, Deserializer};
use toml::{Spanned, Table};

use crate::{Error, FORMAT, Result};

/// The fields of [`FileKeys`], as a config spells them.
const FILE_KEYS: &[&str] =
    &["format", "instance", "generate", "stages", "unweighted", "no-mirror", "no_mirror", "out", "json"];

/// The keys of a config that the engine never sees.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct FileKeys {
    /// The version of the config format.
    pub format: Option<u32>,
    /// The instance file.
    pub instance: Option<PathBuf>,
    /// Or the class to generate an instance of.
    pub generate: Option<String>,
    /// The horizon.
    pub stages: Option<usize>,
    /// Whether to give every edge weight 1.
    pub unweighted: Option<bool>,
    /// Whether to take only the stored entries of a symmetric matrix.
    #[serde(alias = "no_mirror")]
    pub no_mirror: Option<bool>,
    /// The run folder.
    pub out: Option<PathBuf>,
    /// Whether to print only the summary.
    pub json: Option<bool>,
}

/// The contents of a config file. Both parts share one table.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Config {
    /// Where the instance and the results are.
    #[serde(flatten)]
    pub files: FileKeys,
    /// How to run.
    #[serde(flatten)]
    pub options: Options,
}

impl Config {
    /// Parses the text of a config. `path` names it in an error.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let blame = |mut error: toml::de::Error| {
            error.set_input(Some(text));
            Error::reading(path, error)
        };
        // The table is split with its places kept, so that an error can show its line.
        let whole = DeTable::parse(text).map_err(blame)?;
        let span = whole.span();
        let (files, options): (DeTable, DeTable) = {
            let (files, options): (Vec<_>, Vec<_>) =
                whole.into_inner().into_iter().partition(|(key, _)| FILE_KEYS.contains(&&**key.get_ref()));
            (files.into_iter().collect(), options.into_iter().collect())
        };
        let part = |table| Deserializer::from(Spanned::new(span.clone(), table));
        let files = FileKeys::deserialize(part(files)).map_err(blame)?;
        files.check().map_err(|cause| Error::reading(path, cause))?;
        let options = Options::deserialize(part(options)).map_err(blame)?;
        options.check().map_err(|cause| Error::reading(path, cause))?;
        Ok(Self { files, options })
    }

    /// This config with `overrides` laid over it. `origin` names those in an error.
    pub fn overridden(&self, overrides: &Table, origin: &str) -> Result<Self> {
        let blame = |cause: &dyn Display| {
            Error::Input(format!("{origin}: {}", cause.to_string().trim_end().replace('\n', " ")))
        };
        let (on_files, on_options): (Vec<_>, Vec<_>) =
            overrides.clone().into_iter().partition(|(key, _)| FILE_KEYS.contains(&&**key));
        let mut files = Table::try_from(&self.files).map_err(|error| blame(&error))?;
        merge(&mut files, &on_files.into_iter().collect());
        let files: FileKeys = files.try_into().map_err(|error| blame(&error))?;
        files.check().map_err(|cause| blame(&cause))?;
        let options = self.options.overridden(&on_options.into_iter().collect()).map_err(|error| blame(&error))?;
        Ok(Self { files, options })
    }

    /// The config as a run folder keeps it: beside its instance, and independent of where it was.
    pub(crate) fn stored(options: &Options) -> Self {
        let mut options = options.clone();
        for table in options.separator.values_mut().filter(|table| table.contains_key("command")) {
            let given = table.get("directory").and_then(toml::Value::as_str).unwrap_or(".");
            if let Ok(directory) = std::path::absolute(options.directory.join(given)) {
                table.insert("directory".into(), directory.display().to_string().into());
            }
        }
        let instance = Some(crate::files::INSTANCE.into());
        Self { files: FileKeys { format: Some(FORMAT), instance, ..FileKeys::default() }, options }
    }
}

impl FileKeys {
    fn check(&self) -> std::result::Result<(), String> {
        if let Some(format) = self.format.filter(|&format| format != FORMAT) {
            return Err(format!("format: {format} is not a version that this release reads ({FORMAT})"));
        }
        if self.stages == Some(0) {
            return Err("stages: 0 is not at least 1".into());
        }
        Ok(())
    }
}
