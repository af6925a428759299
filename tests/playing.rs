//! What holds for every run and every episode, on seeded instances of all kinds.

use std::sync::Arc;

use cutloop::replay::{Decisions, Settings, replay, simulate};
use cutloop::{Cutloop, Decider, Episode, Options, Outcome, Player, Policy, PolicyContext, Problem, Turn};
use cutloop_model::format::{Cells, Log, ReadOptions, Value as Cell};
use cutloop_model::generate::{Random, small_bundles, small_general};
use cutloop_model::{EdgeId, Instance, InstanceSpec, Numbering, Schedule, Stop, TypeId, limits};
use cutloop_policy::Simulation;
use serde_json::{Value, json};

use crate::common::{Scratch, assert_close, number};

const WITH_PRICES: [&str; 5] = ["optimal", "subset-price", "re-solve", "dual-price", "td-ranking"];

fn counts(spec: InstanceSpec) -> Instance {
    Instance::with_numbering(spec, Numbering::Counts).unwrap()
}

/// Bundles, units and chances, or matching. One ad's capacity is anything up to the limit.
fn any_instance(seed: u64) -> Instance {
    let mut spec =
        if seed.is_multiple_of(3) { small_general(seed) } else { small_bundles(seed / 2) }.unwrap().spec().clone();
    let mut random = Random::new(seed, 20);
    let ad = random.below(spec.ads.len());
    spec.ads[ad].capacity = Some(limits::CAPACITY / 10u64.pow(random.below(9) as u32));
    counts(spec)
}

/// Few weights that do not vary, and long horizons, over which prices come within rounding of the largest weight.
fn crowded_matching(seed: u64) -> Instance {
    let mut random = Random::new(seed, 21);
    let (types, ads, scale) = (2 + random.below(3), 1 + random.below(3), [1e-3, 1.0, 0.7, 1e4][random.below(4)]);
    let mut spec = InstanceSpec::new(40 + random.below(200));
    for ad in 0..ads {
        let capacity = if ad == 2 { limits::CAPACITY } else { 1 + random.below(20) as u64 };
        spec.add_ad(ad.to_string(), Some(capacity));
    }
    for kind in 0..types {
        spec.add_type(kind.to_string(), None);
        for ad in (0..ads).filter(|&ad| ad == kind % ads || kind == 0) {
            spec.add_edge(
                kind.to_string(),
                ad.to_string(),
                Some(Schedule::Constant(scale * (1 + random.below(3)) as f64)),
            );
        }
    }
    counts(spec)
}

fn quick_options(separators: &str) -> Options {
    let mut options = Options::default();
    options.separators = Some(separators.into());
    options.policies = Some("all".into());
    (options.effort, options.samples, options.hindsight) = (Some(0.001), Some(40), Some(0));
    options
}

fn quick_run(instance: Instance, separators: &str) -> Outcome {
    cutloop::run(instance, &quick_options(separators)).unwrap()
}

fn all_policies(outcome: &Outcome) -> Vec<Decider> {
    outcome.summary.policies.keys().map(|name| outcome.policy(Some(name)).unwrap()).collect()
}

fn log_of<'a>(names: impl IntoIterator<Item = &'a str>) -> Log {
    let mut cells = Cells::new("log");
    cells.push_row([Cell::Text("type".into())]).unwrap();
    names.into_iter().for_each(|name| cells.push_row([Cell::Text(name.into())]).unwrap());
    Log::Table(cells.into())
}

#[test]
fn every_run_verifies() {
    for seed in 0..150 {
        let mut options = quick_options(["none", "subset:ads=2", "right-star,pair,subset"][seed as usize / 3 % 3]);
        (options.samples, options.policies) = (Some(0), None);
        options.master = Some([cutloop::MasterChoice::Clp, cutloop::MasterChoice::FirstOrder][seed as usize / 9 % 2]);
        let outcome = cutloop::run(any_instance(seed), &options).unwrap();
        for claim in &outcome.certificate.claims {
            let derived =
                cutloop_verify::verify(&outcome.instance, claim).unwrap_or_else(|flaw| panic!("{seed}: {flaw}"));
            assert!(derived >= outcome.summary.exact.unwrap() * (1.0 - 1e-12), "{seed}");
        }
    }
}

#[test]
fn a_long_horizon_with_a_house_ad_verifies() {
    let scratch = Scratch::new();
    scratch.write("e.csv", "type,ad,weight\na,paid,3.3\na,house,0.7\nb,house,1.1\nb,paid,1.3\n");
    scratch.write("a.csv", "ad,capacity\npaid,2\nhouse,100000000\n");
    scratch.run("e.csv --ads a.csv --stages 50000 --separators none --samples 0 --out run");
    scratch.ok("verify run");
}

#[test]
fn no_policy_with_prices_passes_a_free_edge_of_the_largest_weight() {
    let mut offers = 0;
    for seed in 0..30 {
        let outcome = quick_run(crowded_matching(seed), "right-star,subset:ads=2");
        let (instance, mut random) = (&outcome.instance, Random::new(seed, 22));
        let largest = instance.weights(0).iter().copied().fold(0.0, f64::max);
        for policy in WITH_PRICES.map(|name| outcome.policy(Some(name)).unwrap()) {
            for _ in 0..100 {
                let left: Vec<u32> = instance.ads().map(|ad| random.below(instance.capacity(ad) + 1) as u32).collect();
                let (stage, kind) = (random.below(instance.stages()), TypeId::new(random.below(instance.type_count())));
                if instance
                    .edges_of_type(kind)
                    .any(|edge| instance.weight(edge, 0) == largest && instance.fits(edge, &left))
                {
                    let choice = policy.decide(kind, stage, &left, seed).unwrap();
                    assert!(choice.is_some(), "{} on {seed}, at stage {stage} with {left:?}", policy.name());
                    offers += 1;
                }
            }
        }
    }
    assert!(offers > 3000, "{offers}");
}

#[test]
fn the_runs_own_traffic_gives_the_runs_values() {
    for seed in 0..40 {
        let mut options = quick_options("right-star,subset:ads=2");
        options.control_variate = Some(false);
        let outcome = cutloop::run(any_instance(seed), &options).unwrap();
        let (instance, mut reading) = (&outcome.instance, ReadOptions::default());
        if seed % 2 == 0 {
            let by_stage = |kind| (0..instance.stages()).map(|stage| instance.probability(kind, stage)).collect();
            let schedules = instance.types().map(|kind| Schedule::PerStage(by_stage(kind)));
            reading.traffic = Some(cutloop_model::format::Beside::InOrder(schedules.collect()));
        }
        let mut sampling = Options::default();
        (sampling.samples, sampling.control_variate) = (options.samples, Some(false));
        let (again, _) = simulate(&all_policies(&outcome), reading, sampling, &Stop::default()).unwrap();
        assert_close(again.exact.unwrap(), outcome.summary.exact.unwrap(), 1e-12);
        for (name, then) in &outcome.summary.policies {
            assert_close(again.policies[name].mean, then.mean, 1e-12);
        }
    }
}

#[test]
fn other_traffic_leaves_the_weights_where_they_are() {
    let scratch = Scratch::new();
    let instance = json!({
        "format": 2, "periods": [6, 2], "types": [{"name": "a", "probability": 0.5}],
        "ads": [{"name": "x", "capacity": 100}], "edges": [{"type": "a", "ad": "x", "weight": [1, 10]}]
    });
    scratch.write("i.json", instance.to_string());
    scratch.run("i.json --separators none --out run");
    scratch.write("shares.csv", "period,type,probability\n0,a,1\n1,a,0.25\n");
    scratch.write("thirds.csv", "period,type,probability\n0,a,1\n1,a,0\n2,a,1\n3,a,0.5\n");
    scratch.write("log.csv", "type\n".to_owned() + &"a\n".repeat(24));
    let simulated =
        |options: &str| serde_json::from_str::<Value>(&scratch.ok(&format!("simulate run {options} --json"))).unwrap();
    for (options, value) in [
        ("--types shares.csv", 6.0 + 5.0),
        ("--types thirds.csv", 4.0 + 10.0),
        ("--types log.csv --periods 2", 6.0 + 20.0),
        ("--stages 24", 9.0 + 30.0),
        ("--types log.csv --stages 4", 3.0 + 10.0),
    ] {
        assert_close(number(&simulated(options)["policies"]["optimal"]["exact"]), value, 1e-9);
    }
    assert!(simulated("--types log.csv")["notes"].to_string().contains("24 arrivals"));
}

/// Plays arrivals that follow from the stage, and cancels a choice now and then.
fn play_on(episode: &mut Episode, instance: &Instance, end: usize) -> Vec<Option<EdgeId>> {
    let play = |stage: usize| {
        let edge = episode.choose(TypeId::new(Random::new(stage as u64, 23).below(instance.type_count()))).unwrap();
        let choice = episode.last();
        if episode.try_luck() && stage % 3 == 1 {
            episode.release(&choice.unwrap()).unwrap();
            assert!(episode.release(&choice.unwrap()).is_err());
        }
        edge
    };
    let start = end.saturating_sub(instance.stages());
    (start..end).map(play).collect()
}

#[test]
fn a_saved_episode_goes_on_with_the_same_decisions_also_past_the_horizon() {
    for seed in 0..24 {
        let outcome = quick_run(any_instance(seed), "right-star,subset:ads=2");
        let (instance, half) = (&outcome.instance, outcome.instance.stages() / 2);
        for policy in all_policies(&outcome) {
            let (mut first, mut second) = (policy.start(seed), policy.start(seed + 1));
            play_on(&mut first, instance, half);
            let saved = serde_json::to_string(&first.save().unwrap()).unwrap();
            second.restore(&serde_json::from_str(&saved).unwrap()).unwrap();
            let end = half + instance.stages();
            assert_eq!(play_on(&mut first, instance, end), play_on(&mut second, instance, end), "{}", policy.name());
            assert_eq!((first.stage(), first.left()), (end, second.left()));
        }
    }
}

#[test]
fn a_log_may_be_longer_than_the_horizon_and_have_blanks() {
    let scratch = Scratch::new();
    scratch.write("e.csv", "type,ad,weight,units\npair,seat,9,2\nsingle,seat,4,1\n");
    scratch.run("e.csv --capacity 5 --stages 2 --separators none --samples 0 --out run");
    scratch.write("log.csv", "time,type\n1,pair\n2,\n3,single\n4,pair\n5,single\n");
    let found: Value =
        serde_json::from_str(&scratch.ok("replay run log.csv --policies greedy,optimal --out d.csv --json")).unwrap();
    assert_eq!([&found["offline"], &found["policies"]["optimal"]["reward"]], [&json!(22.0); 2]);
    assert!(found["notes"].to_string().contains("3 past the horizon"), "{found}");
    let units: Vec<String> = scratch.read("d.csv").lines().map(|row| row.rsplit(',').next().unwrap().into()).collect();
    assert_eq!(units, ["units", "2", "", "1", "2", ""]);
}

#[test]
fn the_best_in_hindsight_goes_by_the_logs_own_weights() {
    let mut spec = InstanceSpec::new(4);
    ["out", "back", "suite"].into_iter().for_each(|ad| spec.add_ad(ad, Some(1)));
    for (kind, ads, weight) in
        [("return", &["out", "back"][..], 3.0), ("single", &["out"], 1.0), ("royal", &["suite"], 1e9)]
    {
        spec.add_type(kind, None);
        spec.add_bundle(kind, ads.iter().map(|&ad| (ad.into(), 1)).collect(), Some(Schedule::Constant(weight)), None);
    }
    let policies = [Decider::new("greedy", Arc::new(counts(spec)), Arc::new(cutloop_policy::Greedy::default()))];
    for (log, best) in [(&["single", "return"][..], 3.0), (&["single", "royal", "return"], 1e9 + 3.0)] {
        let found =
            replay(&policies, &log_of(log.iter().copied()), &Settings::default(), Decisions::Dropped, &Stop::default());
        assert_eq!(found.unwrap().offline, best);
    }
}

/// Takes the option with the highest number.
struct Last;

impl Policy for Last {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(Last)
    }
}

impl Player for Last {
    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        turn.options().map(|(edge, _)| edge).last()
    }
}

#[test]
fn a_users_policy_is_valued_on_bundles_and_can_be_replayed() {
    let cutloop = Cutloop::new().policy("last", "", |_: &toml::Table, _: &PolicyContext| Ok(Last));
    for instance in [small_bundles(3), small_general(4)] {
        let problem = Problem::new(instance.unwrap());
        let outcome = cutloop.run(&problem, &quick_options("none"), &mut [], &Stop::default()).unwrap();
        assert!(outcome.summary.policies["last"].mean > 0.0);

        let (instance, mut arrivals) = (problem.instance(), Vec::new());
        Simulation::new(instance, 1, 1).arrivals(0, &mut arrivals);
        let log = log_of(arrivals.iter().map(|&(_, kind)| instance.type_name(kind)));
        let (mut left, mut reward) = (instance.capacities().to_vec(), 0.0);
        for (stage, &(_, kind)) in arrivals.iter().enumerate() {
            let Some(edge) = instance.edges_of_type(kind).filter(|&edge| instance.fits(edge, &left)).last() else {
                continue;
            };
            instance.uses(edge).iter().for_each(|taken| left[taken.ad.index()] -= taken.units);
            reward += instance.weight(edge, stage);
        }
        let policies = [cutloop.policy_of(&outcome, Some("last")).unwrap()];
        let found = replay(&policies, &log, &Settings::default(), Decisions::Dropped, &Stop::default()).unwrap();
        assert_close(found.policies["last"].reward, reward, 1e-12);
    }
}

#[test]
fn what_does_not_fit_in_memory_is_left_out_with_a_note() {
    let scratch = Scratch::new();
    scratch.write("e.csv", "type,ad,weight,budget\na,x,7001.01,90000\nb,x,2999.98,90000\n");
    let summary = scratch.run("e.csv --stages 30 --samples 20 --memory 0.1");
    assert!(summary["exact"].is_null() && summary["policies"]["optimal"].is_null() && summary["gap"].is_number());
    assert!(summary["notes"].to_string().contains("no exact value, as its DP would not fit in memory"), "{summary}");
}
