//! Options with no holes, which is all that phases and policies see of them. Every default is here.

use std::path::PathBuf;

use cutloop_model::effort::SAMPLES;
use indexmap::IndexMap;
use toml::Table;

use crate::options::{MasterChoice, Names, Options};

const TOLERANCE: f64 = 1e-5;
const ROUNDS: usize = 500;

/// Who solves the dynamic LP.
#[derive(Clone, Copy)]
pub(crate) enum Master {
    Clp,
    FirstOrder { tolerance: f64 },
}

/// A number that the user gives, or that the run finds out.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Amount<T> {
    Given(T),
    Measured,
}

pub(crate) enum Policies {
    Usual,
    Named(Vec<String>),
}

pub(crate) struct Settings {
    pub separators: Vec<String>,
    pub master: Master,
    pub rounds: usize,
    /// Measured by the ladder.
    pub effort: Amount<f64>,
    pub gap: Option<f64>,
    pub dynamic: bool,
    pub policies: Policies,
    /// Measured by each estimate's precision.
    pub samples: Amount<usize>,
    pub control_variate: bool,
    /// Its sequences, measured by their cost.
    pub hindsight: Amount<usize>,
    /// Whether the offline matching and the best policy's regret are estimated too.
    pub has_extras: bool,
    pub seed: u64,
    /// 0 for all cores.
    pub threads: usize,
    /// In seconds; infinite if there is none.
    pub time_limit: f64,
    /// In gigabytes, measured by what the machine has left.
    pub memory: Amount<f64>,
    pub separator_tables: IndexMap<String, Table>,
    pub policy_tables: IndexMap<String, Table>,
    pub directory: PathBuf,
}

impl Settings {
    pub fn of(options: &Options) -> Self {
        let explicit = |names: &Option<Names>| names.as_ref().and_then(Names::explicit);
        let master = match options.master {
            Some(MasterChoice::Clp) => Master::Clp,
            _ => Master::FirstOrder { tolerance: options.tolerance.unwrap_or(TOLERANCE) },
        };
        let hindsight = if options.samples == Some(0) { Some(0) } else { options.hindsight };
        Self {
            separators: explicit(&options.separators).unwrap_or_default(),
            master,
            rounds: options.rounds.unwrap_or(ROUNDS),
            effort: options.effort.map_or(Amount::Measured, Amount::Given),
            gap: options.gap,
            dynamic: options.dynamic.unwrap_or(true),
            policies: explicit(&options.policies).map_or(Policies::Usual, Policies::Named),
            samples: options.samples.map_or(Amount::Measured, Amount::Given),
            control_variate: options.control_variate.unwrap_or(true),
            hindsight: hindsight.map_or(Amount::Measured, Amount::Given),
            has_extras: true,
            seed: options.seed(),
            threads: options.threads.unwrap_or(0),
            time_limit: options.time_limit.unwrap_or(f64::INFINITY),
            memory: options.memory.map_or(Amount::Measured, Amount::Given),
            separator_tables: options.separator.clone(),
            policy_tables: options.policy.clone(),
            directory: options.directory.clone(),
        }
    }

    pub fn most_samples(&self) -> usize {
        match self.samples {
            Amount::Given(samples) => samples,
            Amount::Measured => *SAMPLES.end(),
        }
    }
}
