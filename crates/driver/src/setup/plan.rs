//! A config with every open choice made from the size of its instance.

use std::sync::Arc;

use cutloop_model::{Instance, Relaxation};

use super::{Config, FORMAT, MasterChoice, Names, SUBSET, Source, Step, memory};
use crate::Cutloop;
use crate::error::{Error, Result, one_line};
use crate::registry::PolicyBuilder;

/// Up to these numbers of variables: CLP is the master, LP cuts run, and subset cuts run.
const CLP_VARIABLES: usize = 3_000;
const LP_CUT_VARIABLES: usize = 150_000;
const SUBSET_VARIABLES: usize = 1_000_000;
/// Up to these numbers of edges: right-star cuts run, and the static LP is solved at all.
const RIGHT_STAR_EDGES: usize = 5_000;
const STATIC_EDGES: usize = 200_000;
/// The rounds of each automatic LP separator, above `CLP_VARIABLES`.
const AUTOMATIC_ROUNDS: i64 = 8;

pub(crate) struct Plan {
    pub name: String,
    pub instance: Arc<Instance>,
    /// Running this again gives the same result.
    pub resolved: Config,
    pub master: MasterChoice,
    pub tolerance: f64,
    pub solves_static: bool,
    pub steps: Vec<Step>,
    pub policies: Vec<(String, PolicyBuilder)>,
    /// Whether the policies were asked for by name, so that one that does not apply needs a word.
    pub policies_are_named: bool,
    pub samples: usize,
    /// What was read, chosen and left out.
    pub notes: Vec<String>,
}

impl Plan {
    /// Checks the separators and policies that a source names, which needs no instance.
    pub fn check_names(app: &Cutloop, source: &Source) -> Result<()> {
        let (config, blame) = (&source.config, |cause: String| Error::Input(format!("{}: {cause}", source.origin)));
        let names = config.separators.as_ref().and_then(Names::explicit).unwrap_or_default();
        // A table that is not used now is checked too, or a misspelt name would pass in silence.
        for name in names.iter().chain(config.separator.keys()) {
            Step::new(app, config, &source.directory, name).map_err(blame)?;
        }
        if let Some((_, name)) = names.iter().enumerate().find(|(index, name)| names[..*index].contains(name)) {
            return Err(blame(format!("separator {name:?} is listed twice")));
        }
        policies(app, config, config.policies.as_ref().and_then(Names::explicit).as_deref()).map(drop).map_err(blame)
    }

    pub fn new(app: &Cutloop, source: &Source) -> Result<Self> {
        Self::check_names(app, source)?;
        let (instance, mut notes) = source.load()?;
        let blame = |cause: String| Error::Input(format!("{}: {cause}", source.origin));
        let mut config = source.config.clone();
        let (master, tolerance, names) = choose(&instance, &mut config, &mut notes);
        let build = |name: &String| Step::new(app, &config, &source.directory, name).map_err(blame);
        let mut steps = names.iter().map(build).collect::<Result<Vec<_>>>()?;

        let is_static = |step: &Step| step.relaxation() == Relaxation::Static;
        let solves_static =
            instance.is_stationary() && (instance.edge_count() <= STATIC_EDGES || steps.iter().any(is_static));
        if !solves_static {
            let why = if instance.is_stationary() { "the graph is too large" } else { "the data varies over time" };
            let skipped: Vec<String> = ["max-flow".into()]
                .into_iter()
                .chain(steps.extract_if(.., |step| is_static(step)).map(|step| step.name))
                .collect();
            notes.push(format!("no static LP, as {why}: {} skipped", skipped.join(", ")));
        }
        let named = config.policies.as_ref().and_then(Names::explicit);
        let policies = policies(app, &config, named.as_deref()).map_err(blame)?;
        let samples = *config.samples.get_or_insert(20_000);
        let needed = memory::expected_bytes(&instance, master, tolerance, &steps, samples) / 1e9;
        let available = config.memory.unwrap_or_else(|| memory::available_bytes() / 1e9);
        if needed > available {
            return Err(Error::Input(format!(
                "{}: this run needs an estimated {needed:.2} GB of memory, and {available:.2} GB are available; try --master \
                 first-order, --separators none, a looser --tolerance or fewer --stages",
                source.name
            )));
        }
        let resolved = resolve(config, source);
        let policies_are_named = named.is_some();
        Ok(Self {
            name: source.name.clone(),
            instance,
            resolved,
            master,
            tolerance,
            solves_static,
            steps,
            policies,
            policies_are_named,
            samples,
            notes,
        })
    }
}

/// Fills in the master, the tolerance and the separators, and says what it chose.
fn choose(instance: &Instance, config: &mut Config, notes: &mut Vec<String>) -> (MasterChoice, f64, Vec<String>) {
    let variables = instance.variable_count();
    let mut chosen = Vec::new();
    let master = config.master.filter(|&master| master != MasterChoice::Auto).unwrap_or_else(|| {
        let (master, name) = if variables <= CLP_VARIABLES {
            (MasterChoice::Clp, "clp")
        } else {
            (MasterChoice::FirstOrder, "first-order")
        };
        chosen.push(format!("master {name}"));
        master
    });
    let tolerance = config.tolerance.unwrap_or_else(|| {
        let tolerance = [(50_000, 1e-5), (SUBSET_VARIABLES, 1e-4)]
            .iter()
            .find(|tier| variables <= tier.0)
            .map_or(1e-3, |tier| tier.1);
        chosen.extend((master == MasterChoice::FirstOrder).then(|| format!("tolerance {tolerance:e}")));
        tolerance
    });
    let names = config.separators.as_ref().and_then(Names::explicit).unwrap_or_else(|| {
        let has_lp_cuts = variables <= LP_CUT_VARIABLES;
        let has_stars = instance.is_stationary() && instance.edge_count() <= RIGHT_STAR_EDGES;
        let offered = [
            ("right-star", has_stars),
            ("pair", has_lp_cuts),
            ("biclique", has_lp_cuts),
            (SUBSET, variables <= SUBSET_VARIABLES),
        ];
        let names: Vec<String> = offered.iter().filter(|entry| entry.1).map(|entry| entry.0.into()).collect();
        chosen.push(format!("separators {}", if names.is_empty() { "none".into() } else { names.join(",") }));
        if has_lp_cuts && variables > CLP_VARIABLES && config.rounds.is_none() {
            chosen.push(format!("up to {AUTOMATIC_ROUNDS} rounds of pair and of biclique"));
            for name in ["pair", "biclique"] {
                config.separator.entry(name.into()).or_default().entry("rounds").or_insert(AUTOMATIC_ROUNDS.into());
            }
        }
        names
    });
    if config.effort.is_none() && names.iter().any(|name| name == SUBSET) {
        // Small instances gain nothing from the work that large ones need.
        let effort = (variables as f64 / 2e4).clamp(0.2, 1.0);
        chosen.push(format!("effort {}", config.effort.insert((effort * 10.0).round() / 10.0)));
    }
    notes.extend((!chosen.is_empty()).then(|| format!("auto chose: {}", chosen.join("; "))));
    (config.master, config.tolerance, config.separators) =
        (Some(master), Some(tolerance), Some(Names::List(names.clone())));
    (master, tolerance, names)
}

fn policies(
    app: &Cutloop,
    config: &Config,
    named: Option<&[String]>,
) -> std::result::Result<Vec<(String, PolicyBuilder)>, String> {
    let known = || app.policies.keys().cloned().collect::<Vec<_>>();
    if let Some(name) =
        named.into_iter().flatten().chain(config.policy.keys()).find(|name| !app.policies.contains_key(*name))
    {
        return Err(format!("unknown policy {name:?}; there are {}", known().join(", ")));
    }
    let wanted = app.policies.iter().filter(|(name, _)| named.is_none_or(|named| named.contains(name)));
    let parsed =
        wanted.map(|(name, entry)| match (entry.parse)(config.policy.get(name).cloned().unwrap_or_default()) {
            Ok(builder) => Ok((name.clone(), builder)),
            Err(error) => Err(format!("policy.{name}: {}", one_line(error))),
        });
    parsed.collect()
}

/// The config as the run folder keeps it: beside its instance, and independent of where it was.
fn resolve(mut config: Config, source: &Source) -> Config {
    for table in config.separator.values_mut().filter(|table| table.contains_key("command")) {
        let given = table.get("directory").and_then(toml::Value::as_str).unwrap_or(".");
        if let Ok(directory) = std::path::absolute(source.directory.join(given)) {
            table.insert("directory".into(), directory.display().to_string().into());
        }
    }
    let (format, instance, seed) = (Some(FORMAT), Some(crate::store::INSTANCE.into()), Some(config.seed()));
    Config {
        format,
        instance,
        seed,
        generate: None,
        stages: None,
        unweighted: None,
        no_mirror: None,
        out: None,
        json: None,
        ..config
    }
}
