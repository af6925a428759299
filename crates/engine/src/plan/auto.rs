//! What `auto` chooses, from the size of the instance.

use std::ops::RangeInclusive;

use cutloop_model::Instance;

use crate::options::{MasterChoice, Names, Options};

/// Up to these numbers of variables: CLP is the master, LP cuts run, and subset cuts run.
const CLP_VARIABLES: usize = 3_000;
const LP_CUT_VARIABLES: usize = 150_000;
const SUBSET_VARIABLES: usize = 150_000_000;
/// The first-order master's tolerance up to each number of variables, and beyond.
const TOLERANCES: [(usize, f64); 2] = [(50_000, 1e-5), (1_000_000, 1e-4)];
const LOOSEST_TOLERANCE: f64 = 1e-3;
/// Up to this many edges, right-star cuts run.
const RIGHT_STAR_EDGES: usize = 5_000;
/// The rounds of each automatic LP separator, above `CLP_VARIABLES`.
const ROUNDS: i64 = 8;
/// They end once they gain less than this fraction, and are solved no finer.
const STALL: f64 = 3e-4;
/// The effort where types have few ads. Beyond that degree it grows as this power of the degree, to
/// keep holding whole neighbourhoods, up to a limit.
const SPARSE_EFFORT: f64 = 0.9;
const SPARSE_DEGREE: f64 = 5.7;
const DEGREE_POWER: i32 = 4;
const EFFORTS: RangeInclusive<f64> = 0.1..=8.0;
/// Far above the size of a subset no effort holds a neighbourhood, so beyond this degree it falls in proportion.
const HOPELESS_DEGREE: f64 = 25.0;
/// Small instances gain nothing from much work, so there is at most a unit of effort for this many variables.
const VARIABLES_PER_EFFORT: f64 = 2e4;
/// The same with capacities, where variables are taken over the copies; and the most effort there.
const COPIES_PER_EFFORT: f64 = 1e6;
const COUNT_EFFORT: f64 = 1.5;

/// Fills in what the options leave open, and says what it chose.
pub(super) fn choose(instance: &Instance, options: &mut Options) -> Option<String> {
    options.seed = Some(options.seed());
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
    let has_capacities = instance.has_capacities();
    // The paper's families are about ads that are all but used up, which ads with capacities seldom are.
    let has_lp_cuts = variables <= LP_CUT_VARIABLES && !has_capacities;
    let offered = [
        ("right-star", instance.is_stationary() && instance.edge_count() <= RIGHT_STAR_EDGES),
        ("pair", has_lp_cuts),
        ("biclique", has_lp_cuts),
        ("subset", variables <= SUBSET_VARIABLES || has_capacities),
    ];
    let names: Vec<String> = offered.iter().filter(|entry| entry.1).map(|entry| entry.0.into()).collect();
    let mut chosen = format!("separators {}", if names.is_empty() { "none".into() } else { names.join(",") });
    options.separators = Some(Names::List(names));
    if has_lp_cuts && variables > CLP_VARIABLES && options.rounds.is_none() {
        chosen += &format!("; up to {ROUNDS} rounds of pair and of biclique, while they gain {STALL:e}");
        for name in ["pair", "biclique"] {
            let table = options.separator.entry(name.into()).or_default();
            table.entry("rounds").or_insert(ROUNDS.into());
            table.entry("stall").or_insert(STALL.into());
            table.entry("tolerance").or_insert(STALL.into());
        }
    }
    Some(chosen)
}

fn effort(instance: &Instance, options: &mut Options) -> Option<String> {
    let separators = options.separators.as_ref().and_then(Names::explicit).unwrap_or_default();
    if options.effort.is_some() || !separators.iter().any(|name| name == "subset") {
        return None;
    }
    let effort = if !instance.has_capacities() {
        let degree = instance.edge_count() as f64 / instance.type_count().max(1) as f64;
        let by_degree = SPARSE_EFFORT * (degree / SPARSE_DEGREE).max(1.0).powi(DEGREE_POWER);
        let worthwhile = EFFORTS.end() * HOPELESS_DEGREE / degree;
        by_degree.min(worthwhile).min(instance.variable_count() as f64 / VARIABLES_PER_EFFORT)
    } else {
        let edge_copies: usize = instance.edges().iter().map(|edge| instance.capacity(edge.ad)).sum();
        COUNT_EFFORT.min(edge_copies as f64 * instance.stages() as f64 / COPIES_PER_EFFORT)
    };
    let effort = effort.clamp(*EFFORTS.start(), *EFFORTS.end());
    let to_one_decimal = (effort * 10.0).round() / 10.0;
    Some(format!("effort {}", options.effort.insert(to_one_decimal)))
}
