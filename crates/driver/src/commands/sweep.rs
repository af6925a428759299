//! `cutloop sweep`.

use std::path::{Path, PathBuf};

use cutloop_model::{Stop, format};
use indexmap::IndexMap;
use serde::Deserialize;
use toml::Table;

use super::{batch, report};
use crate::Cutloop;
use crate::console::say;
use crate::error::{Error, Result};
use crate::setup::{Config, FORMAT, Plan, Source, merge};
use crate::store::{Job, JobFolder, slug};

const MOST_JOBS: usize = 100_000;
/// A sweep sets these itself.
const OWN_KEYS: [&str; 5] = ["instance", "generate", "seed", "out", "json"];

/// Run instances × seeds × settings; resumable, and in shards
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cutloop sweep sweep.toml
  cutloop sweep sweep.toml --shard 2/8 --out results
  cutloop report results")]
pub(crate) struct Arguments {
    /// A TOML file with `instances`, `seeds`, [defaults] and [settings.NAME]
    config: PathBuf,
    /// Run only every N-th job, from the K-th on; K is from 1 to N
    #[arg(long, value_name = "K/N", value_parser = parse_shard)]
    shard: Option<(usize, usize)>,
    /// The folder of results, which shards may share [default: logs/sweep-NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Threads for each job [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<u16>,
}

fn parse_shard(text: &str) -> std::result::Result<(usize, usize), String> {
    let parts = text.split_once('/').and_then(|(shard, count)| Some((shard.parse().ok()?, count.parse().ok()?)));
    parts
        .filter(|(shard, count)| (1..=*count).contains(shard))
        .ok_or("expected K/N with K from 1 to N, such as 2/8".into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sweep {
    format: Option<u32>,
    instances: Vec<String>,
    seeds: Option<Vec<u64>>,
    out: Option<PathBuf>,
    #[serde(default)]
    defaults: Table,
    #[serde(default)]
    settings: IndexMap<String, Table>,
}

pub(crate) fn main(app: &Cutloop, arguments: &Arguments, stop: &Stop) -> Result<()> {
    let path = &arguments.config;
    let mut sweep: Sweep = toml::from_str(&format::read_text(path)?).map_err(|error| Error::reading(path, error))?;
    sweep.defaults.extend(arguments.threads.map(|threads| ("threads".into(), i64::from(threads).into())));
    let directory = path.parent().unwrap_or(Path::new(""));
    let default =
        || Path::new("logs").join(format!("sweep-{}", slug(&path.file_stem().unwrap_or_default().to_string_lossy())));
    let out = arguments.out.clone().or(sweep.out.as_ref().map(|out| directory.join(out))).unwrap_or_else(default);
    let jobs = sweep.jobs(path, directory)?;
    jobs.iter().flat_map(|job| &job.source).try_for_each(|source| Plan::check_names(app, source))?;
    let folder = JobFolder::create(&out, &jobs)?;
    let (shard, shards) = arguments.shard.unwrap_or((1, 1));
    let outcome = batch::run(app, &folder, jobs.into_iter().skip(shard - 1).step_by(shards).collect(), stop);
    if arguments.shard.is_some() {
        say(format_args!("shard {shard} of {shards} has ended; `cutloop report {}` merges the results", out.display()));
    } else {
        report::merge_sweeps(&[folder], None)?;
    }
    outcome
}

impl Sweep {
    /// A wrong key stops the sweep before it starts; an instance that cannot be read fails its own jobs.
    fn jobs(mut self, path: &Path, directory: &Path) -> Result<Vec<Job>> {
        let seeds = self.seeds.unwrap_or(vec![1]);
        if self.settings.is_empty() {
            self.settings.insert("default".into(), Table::new());
        }
        if self.format.is_some_and(|format| format != FORMAT) {
            return Err(Error::reading(path, format!("format: this release reads only version {FORMAT}")));
        }
        if !(1..=MOST_JOBS)
            .contains(&self.instances.len().saturating_mul(seeds.len()).saturating_mul(self.settings.len()))
        {
            return Err(Error::reading(
                path,
                format!("instances × seeds × settings must be from 1 to {MOST_JOBS} jobs"),
            ));
        }
        let mut settings = Vec::new();
        for (name, own) in &self.settings {
            let (mut table, origin) = (self.defaults.clone(), format!("{}, settings.{name}", path.display()));
            merge(&mut table, own);
            if let Some(key) = OWN_KEYS.iter().find(|key| table.contains_key(**key)) {
                return Err(Error::Input(format!("{origin}: `{key}` is set by the sweep itself")));
            }
            Config::default().overridden(&table, &origin)?;
            settings.push((name, table, origin));
        }
        let mut jobs = Vec::new();
        for (instance, &seed) in
            self.instances.iter().flat_map(|instance| seeds.iter().map(move |seed| (instance, seed)))
        {
            for (name, table, origin) in &settings {
                let source = Source::open(Path::new(instance), directory).and_then(|source| source.with(table, origin));
                let seeded = |source: Source| Source {
                    config: Config { seed: Some(seed), ..source.config },
                    origin: origin.clone(),
                    ..source
                };
                jobs.push(Job::new(instance, seed, name, source.map(seeded)));
            }
        }
        let mut folders = std::collections::HashSet::new();
        match jobs.iter().find(|job| !folders.insert(&job.record.folder)) {
            Some(job) => Err(Error::reading(
                path,
                format!("{} with seed {} is listed twice", job.record.instance, job.record.seed),
            )),
            None => Ok(jobs),
        }
    }
}
