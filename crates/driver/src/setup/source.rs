//! What `SOURCE` names: a preset, a config or an instance file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use cutloop_model::Instance;
use cutloop_model::format::{self, ReadOptions};
use cutloop_model::generate::Class;
use toml::Table;

use super::Config;
use crate::error::{Error, Result};

macro_rules! presets {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../configs/", $name, ".toml")))),*] };
}

/// Each preset's name and text.
pub(crate) const PRESETS: &[(&str, &str)] =
    presets!("small", "sparse", "dense", "regular-3", "regular-4", "regular-5", "regular-6");

/// A config, and where it came from.
#[derive(Clone)]
pub(crate) struct Source {
    /// For titles and folder names.
    pub name: String,
    /// For errors.
    pub origin: String,
    /// What the config's paths and commands are relative to.
    pub directory: PathBuf,
    pub config: Config,
}

impl Source {
    /// Looks `source` up, relative to `base` if it is a file.
    pub fn open(source: &Path, base: &Path) -> Result<Self> {
        if let Some((name, text)) = PRESETS.iter().find(|(name, _)| source.as_os_str() == *name) {
            return Self::from_config(Path::new(name), base, text);
        }
        let path = base.join(source);
        if !path.exists() {
            let presets: Vec<&str> = PRESETS.iter().map(|preset| preset.0).collect();
            return Err(Error::reading(&path, format!("no such file, and no such preset ({})", presets.join(", "))));
        }
        if format::extension(&path) == "toml" {
            let text = format::read_text(&path)?;
            let table: Table = text.parse().map_err(|error| Error::reading(&path, error))?;
            if !["types", "ads", "edges"].iter().any(|key| table.contains_key(*key)) {
                return Self::from_config(&path, path.parent().unwrap_or(base), &text);
            }
        }
        let config = Config { instance: Some(source.into()), ..Config::default() };
        Ok(Self { name: stem(&path), origin: "command line".into(), directory: base.into(), config })
    }

    fn from_config(path: &Path, directory: &Path, text: &str) -> Result<Self> {
        let mut config: Config = toml::from_str(text).map_err(|error| Error::reading(path, error))?;
        config.check().map_err(|cause| Error::reading(path, cause))?;
        config.out = config.out.map(|out| directory.join(out));
        Ok(Self { name: stem(path), origin: path.display().to_string(), directory: directory.into(), config })
    }

    /// Lays `overrides` over the config. A round limit or an effort among them is meant for every
    /// separator, so it also replaces those that the config gives to single ones.
    pub fn with(mut self, overrides: &Table, origin: &str) -> Result<Self> {
        for table in self.config.separator.values_mut() {
            table.retain(|key, _| !(["rounds", "effort"].contains(&key) && overrides.contains_key(key)));
        }
        self.config = self.config.overridden(overrides, origin)?;
        Ok(self)
    }

    /// The instance, and what its reader had to say.
    pub fn load(&self) -> Result<(Arc<Instance>, Vec<String>)> {
        let config = &self.config;
        let blame = |cause: &dyn std::fmt::Display| Error::Input(format!("{}: {cause}", self.origin));
        match (&config.instance, &config.generate) {
            (Some(path), None) => {
                let mut options = ReadOptions::default();
                options.stages = config.stages;
                options.unweighted = config.unweighted.unwrap_or(false);
                options.no_mirror = config.no_mirror.unwrap_or(false);
                let loaded = format::read(&self.directory.join(path), &options)?;
                Ok((Arc::new(loaded.instance), loaded.notes))
            }
            (None, Some(class)) => {
                let class: Class = class.parse().map_err(|error| blame(&format!("generate: {error}")))?;
                Ok((Arc::new(class.generate(config.seed(), config.stages).map_err(|error| blame(&error))?), Vec::new()))
            }
            _ => Err(blame(&"give exactly one of `instance = \"FILE\"` and `generate = \"CLASS\"`")),
        }
    }
}

fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.trim_end_matches(".gz");
    name.rsplit_once('.').map_or(name, |(stem, _)| stem).into()
}
