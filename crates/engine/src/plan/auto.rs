//! What `auto` chooses, from the size of the instance.

use cutloop_model::Instance;

use crate::{MasterChoice, Names, Options};

/// Up to these numbers of variables: CLP is the master, LP cuts run, and subset cuts run.
const CLP_VARIABLES: usize = 3_000;
const LP_CUT_VARIABLES: usize = 150_000;
const SUBSET_VARIABLES: usize = 1_000_000;
/// The first-order master's tolerance up to each number of variables, and beyond.
const TOLERANCES: [(usize, f64); 2] = [(50_000, 1e-5), (SUBSET_VARIABLES, 1e-4)];
const LOOSEST_TOLERANCE: f64 = 1e-3;
/// Up to this many edges, right-star cuts run.
const RIGHT_STAR_EDGES: usize = 5_000;
/// The rounds of each automatic LP separator, above `CLP_VARIABLES`.
const ROUNDS: i64 = 8;
/// Below this many variables the effort falls in proportion: small instances gain nothing from more.
const FULL_EFFORT_VARIABLES: f64 = 2e4;
const LEAST_EFFORT: f64 = 0.2;
const SAMPLES: usize = 20_000;

/// Fills in what the options leave open, and says what it chose.
pub(super) fn choose(instance: &Instance, options: &mut Options) -> Option<String> {
    options.seed = Some(options.seed());
    options.samples.get_or_insert(SAMPLES);
    let choices = [master, tolerance, separators, effort];
    let chosen: Vec<String> = choices.iter().filter_map(|choice| choice(instance, options)).collect();
    (!chosen.is_empty()).then(|| format!("auto chose: {}", chosen.join("; ")))
}

fn master(instance: &Instance, options: &mut Options) -> Option<String> {
    if options.master.is_some_and(|master| master != MasterChoice::Auto) {
        return None;
    }
    let (master, name) = match instance.variable_count() {
        ..=CLP_VARIABLES => (MasterChoice::Clp, "clp"),
        _ => (MasterChoice::FirstOrder, "first-order"),
    };
    options.master = Some(master);
    Some(format!("master {name}"))
}

fn tolerance(instance: &Instance, options: &mut Options) -> Option<String> {
    if options.tolerance.is_some() {
        return None;
    }
    let tier = TOLERANCES.iter().find(|tier| instance.variable_count() <= tier.0);
    let tolerance = *options.tolerance.insert(tier.map_or(LOOSEST_TOLERANCE, |tier| tier.1));
    (options.master == Some(MasterChoice::FirstOrder)).then(|| format!("tolerance {tolerance:e}"))
}

fn separators(instance: &Instance, options: &mut Options) -> Option<String> {
    if let Some(names) = options.separators.as_ref().and_then(Names::explicit) {
        options.separators = Some(Names::List(names));
        return None;
    }
    let variables = instance.variable_count();
    let has_lp_cuts = variables <= LP_CUT_VARIABLES;
    let offered = [
        ("right-star", instance.is_stationary() && instance.edge_count() <= RIGHT_STAR_EDGES),
        ("pair", has_lp_cuts),
        ("biclique", has_lp_cuts),
        ("subset", variables <= SUBSET_VARIABLES),
    ];
    let names: Vec<String> = offered.iter().filter(|entry| entry.1).map(|entry| entry.0.into()).collect();
    let mut chosen = format!("separators {}", if names.is_empty() { "none".into() } else { names.join(",") });
    options.separators = Some(Names::List(names));
    if has_lp_cuts && variables > CLP_VARIABLES && options.rounds.is_none() {
        chosen += &format!("; up to {ROUNDS} rounds of pair and of biclique");
        for name in ["pair", "biclique"] {
            options.separator.entry(name.into()).or_default().entry("rounds").or_insert(ROUNDS.into());
        }
    }
    Some(chosen)
}

fn effort(instance: &Instance, options: &mut Options) -> Option<String> {
    if options.effort.is_some() || !super::listed(options).iter().any(|name| name == "subset") {
        return None;
    }
    let effort = (instance.variable_count() as f64 / FULL_EFFORT_VARIABLES).clamp(LEAST_EFFORT, 1.0);
    let to_one_decimal = (effort * 10.0).round() / 10.0;
    Some(format!("effort {}", options.effort.insert(to_one_decimal)))
}
