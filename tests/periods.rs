//! Periods against the same instance written out by stage, and both against brute force.

use cutloop::{Options, Summary};
use cutloop_model::generate::{Class, Random};
use cutloop_model::{Instance, InstanceSpec, Numbering, Schedule, format};
use cutloop_solver::{Goal, first_order};
use proptest::prelude::*;
use serde_json::json;

use crate::common::{Scratch, assert_close, number, seeded, tests_folder};
use crate::truth;

/// An instance with periods, and the same by stage. Types come and go, and some ads never run out.
fn twins(seed: u64) -> (InstanceSpec, InstanceSpec) {
    let mut random = Random::new(seed, 21);
    let mut lengths: Vec<usize> = (0..1 + random.below(4)).map(|_| random.below(3)).collect();
    lengths.push(1);
    let (types, ads, weights_vary) = (1 + random.below(4), 1 + random.below(4), random.unit() < 0.4);
    let (mut periods, mut stages) =
        (InstanceSpec::with_periods(lengths.clone()), InstanceSpec::new(lengths.iter().sum()));
    let both = |values: Vec<f64>, is_sparse: bool| {
        let by_stage = values.iter().zip(&lengths).flat_map(|(&value, &length)| vec![value; length]).collect();
        let listed = values.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect();
        (
            Some(if is_sparse { Schedule::Sparse(listed) } else { Schedule::PerStage(values) }),
            Some(Schedule::PerStage(by_stage)),
        )
    };
    for ad in 0..ads {
        let capacity = Some(1 + random.below(2) as u64);
        [&mut periods, &mut stages].into_iter().for_each(|spec| spec.add_ad(ad.to_string(), capacity));
    }
    for kind in 0..types {
        let chances = lengths.iter().map(|_| (random.unit() - 0.4).max(0.0) / (0.6 * types as f64)).collect();
        let (by_period, by_stage) = both(chances, random.unit() < 0.5);
        periods.add_type(kind.to_string(), by_period);
        stages.add_type(kind.to_string(), by_stage);
        for ad in (0..ads).filter(|ad| (seed as usize + ad * kind) % 5 != 1) {
            let steady = 0.2 + random.unit();
            let weights =
                lengths.iter().map(|_| if weights_vary { (3.0 * random.unit() - 0.5).max(0.0) } else { steady });
            let (by_period, by_stage) = both(weights.collect(), kind % 2 == 0);
            periods.add_edge(kind.to_string(), ad.to_string(), by_period);
            stages.add_edge(kind.to_string(), ad.to_string(), by_stage);
        }
    }
    (periods, stages)
}

/// Each bound is verified.
fn run(instance: &Instance, keys: &[&str]) -> Summary {
    let mut options = Options::default();
    keys.iter().chain(&["threads=1"]).for_each(|key| options.set(key).unwrap());
    let outcome = cutloop::run(instance.clone(), &options).unwrap();
    for claim in &outcome.certificate.claims {
        cutloop_verify::verify(instance, claim).unwrap();
    }
    outcome.summary
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn periods_give_what_stages_and_brute_force_give(seed in 0u64..1_000_000) {
        let (periods, stages) = twins(seed);
        let copies = Instance::new(stages.clone()).unwrap();
        let (optimum, lp) = (truth::optimum(&copies), truth::papers_lp(&copies, &[]));
        let [periods, stages] = [periods, stages].map(|spec| Instance::with_numbering(spec, Numbering::Counts).unwrap());
        prop_assert_eq!(periods.fingerprint(), stages.fingerprint());

        let master = ["master=clp", "master=first-order"][seed as usize % 2];
        let keys = [master, "tolerance=1e-7", "separators='pair,subset:ads=2'", "effort=0.1", "samples=2000", "hindsight=20"];
        let keys = [&keys[..], &["policies='optimal,subset-price,re-solve,dual-price'"]].concat();
        let (found, twin) = (run(&periods, &keys), run(&stages, &keys));
        prop_assert_eq!((&found.bounds, &found.policies, found.offline), (&twin.bounds, &twin.policies, twin.offline));
        prop_assert!((found.exact.unwrap() - optimum).abs() <= 1e-9 * optimum);
        prop_assert!((found.bounds["dynamic"] - lp).abs() <= 1e-6 * lp + 1e-9, "{:?} against {}", found.bounds, lp);
        prop_assert!(found.bounds.values().all(|&bound| bound >= optimum * (1.0 - 1e-12)));
        prop_assert!(found.bounds[0] >= lp * (1.0 - 1e-9));
        let (best, offline, hindsight) = (found.policies["optimal"], found.offline.unwrap(), found.hindsight.unwrap());
        prop_assert!((best.mean - optimum).abs() <= 5.0 * best.stderr + 1e-9, "{:?} against {}", best, optimum);
        prop_assert!(found.policies.values().all(|value| value.mean <= optimum + 5.0 * value.stderr + 1e-9));
        prop_assert!(hindsight.mean >= optimum - 6.0 * hindsight.stderr - 1e-6);
        if copies.stages() <= 4 {
            prop_assert!((offline.mean - truth::offline(&copies)).abs() <= 5.0 * offline.stderr + 1e-9);
        }
    }

    #[test]
    fn whole_components_give_the_optimum(seed in 0u64..1_000_000) {
        let (periods, stages) = twins(seed);
        let optimum = truth::optimum(&Instance::new(stages).unwrap());
        let found = run(&Instance::with_numbering(periods, Numbering::Counts).unwrap(), &["separators=subset", "samples=0"]);
        prop_assert!((found.upper_bound.unwrap() - optimum).abs() <= 1e-6 * optimum, "{:?} against {}", found.bounds, optimum);
    }

    #[test]
    fn periods_are_read_as_they_are_written(seed in 0u64..1_000_000) {
        let instance = Instance::new(twins(seed).0).unwrap();
        for (name, text) in [("a.json", format::to_json(&instance)), ("a.toml", format::to_toml(&instance))] {
            let read = format::parse(name.as_ref(), text.unwrap().into_bytes(), &Default::default()).unwrap();
            prop_assert_eq!(read.instance.fingerprint(), instance.fingerprint());
        }
    }
}

/// Two ads and two types, whose shares swap halfway.
fn day(half: usize) -> serde_json::Value {
    json!({
        "format": 2,
        "periods": [half, half],
        "types": [{"name": "cheap", "probability": [0.75, 0.25]}, {"name": "dear", "probability": {"1": 0.5}}],
        "ads": [{"name": "acme", "capacity": half * 3 / 4}, {"name": "house", "capacity": 2 * half}],
        "edges": [
            {"type": "cheap", "ad": "acme", "weight": 2}, {"type": "cheap", "ad": "house", "weight": 1},
            {"type": "dear", "ad": "acme", "weight": 5}
        ]
    })
}

#[test]
fn a_long_horizon_gets_the_fluid_bound_and_a_policy_that_nearly_earns_it() {
    let scratch = Scratch::new();
    scratch.write("day.json", day(200_000).to_string());
    scratch.ok("run day.json --samples 20 --out run");
    let summary = scratch.json("run/summary.json");
    // acme takes the 100,000 dear arrivals and 50,000 cheap ones, and the house the other 150,000.
    assert_close(number(&summary["bounds"]["fluid"]), 750_000.0, 1e-7);
    assert!(number(&summary["gap"]) < 2e-4 && number(&summary["gap_stderr"]) < 5e-5, "{summary}");
    assert_close(number(&summary["policies"]["greedy"]["mean"]), 350_000.0, 5e-3);
    assert_eq!(summary["brackets"][0]["policy"]["name"], "re-solve");
    assert!(scratch.ok("verify run").contains("verified"));
    scratch.ok("run run/config.toml --threads 1 --out again");
    assert_eq!(scratch.json("again/summary.json")["policies"], summary["policies"]);
    scratch.fails("run day.json --separators subset", 2, &["day", "stages", "fluid"]);

    let mut certificate = scratch.json("run/certificate.json");
    certificate["claims"][0]["proof"]["fluid"][0] = json!(0.9);
    scratch.write("run/certificate.json", certificate.to_string());
    scratch.fails("verify run", 1, &["supports only"]);
}

#[test]
fn an_ad_that_cannot_run_out_has_no_state() {
    let scratch = Scratch::new();
    let mut instance = day(20);
    let mut results = Vec::new();
    for capacity in [40, 1_000_000] {
        instance["ads"][1]["capacity"] = json!(capacity);
        scratch.write("day.json", instance.to_string());
        results.push(scratch.run("day.json --samples 0"));
    }
    assert_eq!(
        (&results[0]["exact"], &results[0]["bounds"]["subset"]),
        (&results[1]["exact"], &results[1]["bounds"]["subset"])
    );
    assert_close(number(&results[1]["upper_bound"]), number(&results[1]["exact"]), 1e-6);
    assert_eq!(results[1]["phases"]["subset"]["subsets"]["most_ads"], 1);
}

#[test]
fn the_first_order_master_does_not_feel_a_capacity_that_is_never_used() {
    let solve = |capacity: u64| {
        let mut spec = Class::Sparse.generate(1, Some(40)).unwrap().spec().clone();
        spec.add_ad("house", Some(capacity));
        spec.types
            .clone()
            .into_iter()
            .for_each(|kind| spec.add_edge(kind.name, "house", Some(Schedule::Constant(0.1))));
        let instance = Instance::with_numbering(spec, Numbering::Counts).unwrap();
        let mut goal = Goal::default();
        goal.iteration_limit = 20_000;
        first_order(instance.into(), 1e-4).solve(&[], &goal).unwrap()
    };
    let (small, huge) = (solve(40), solve(1_000_000));
    assert!(small.converged && huge.converged);
    assert!(huge.iterations <= 2 * small.iterations, "{} against {}", huge.iterations, small.iterations);
    assert_close(huge.bound, small.bound, 1e-4);
}

#[test]
fn traffic_by_period_and_logs_give_periods() {
    let scratch = Scratch::new();
    scratch.write("edges.csv", "type,ad,weight\nday,acme,1\nnight,acme,2\n");
    scratch.write("counts.csv", "period,type,count\n10:00,night,6\n9:00,day,3\n9:00,night,1\n");
    scratch.write("wide.csv", "period,day,night\nmorning,3,1\nevening,0,6\n");
    scratch.write("log.csv", "type\nday\nday\nday\nnight\nnight\nnight\nnight\nnight\n");
    let read = |options: &str| {
        let summary = scratch.ok(&format!("run edges.csv {options} --samples 0 --out run"));
        let instance = scratch.json("run/instance.json");
        std::fs::remove_dir_all(scratch.path("run")).unwrap();
        assert!(summary.contains("2 periods"), "{summary}");
        (instance["periods"].clone(), instance["types"][1]["probability"].clone())
    };
    assert_eq!(read("--types counts.csv"), (json!([4, 6]), json!([0.25, 1.0])));
    assert_eq!(read("--types wide.csv --stages 100"), (json!([40, 60]), json!([0.25, 1.0])));
    assert_eq!(read("--types log.csv --periods 2"), (json!([4, 4]), json!([0.25, 1.0])));
    scratch.fails("run edges.csv --types log.csv --periods 9", 2, &["log.csv", "8 arrivals"]);
    scratch.fails("run edges.csv --types counts.csv --periods 2", 2, &["counts.csv", "not a log"]);
    scratch.fails("run edges.csv --periods 2", 2, &["--types"]);
}

#[test]
fn bad_periods_are_refused_with_their_place() {
    let scratch = Scratch::new();
    let changes = [
        ("/periods", json!([]), "`periods` is empty"),
        ("/periods", json!([0, 0]), "at least 1"),
        ("/periods", json!([60_000_000, 60_000_000]), "limit"),
        ("/periods", json!([u64::MAX, u64::MAX]), "limit"),
        ("/periods", json!([5]), "types[0].probability: has 2 values, but there are 1 periods"),
        ("/types/1/probability", json!({"2": 0.5}), "types[1].probability: has a value for period 2"),
        ("/types/1/probability", json!({"noon": 0.5}), "\"noon\" is not the number of a period"),
        ("/types/1/probability", json!({"0": 0.5}), "at period 0 sum to 1.25"),
    ];
    for (place, value, words) in changes {
        let mut instance = day(20);
        *instance.pointer_mut(place).unwrap() = value;
        scratch.write("day.json", instance.to_string());
        scratch.fails("run day.json", 2, &["day.json", words]);
    }
}

#[test]
fn the_stored_run_with_periods_has_its_bounds() {
    let stored = tests_folder().join("stored/format-4/periods");
    let then: serde_json::Value = serde_json::from_slice(&std::fs::read(stored.join("summary.json")).unwrap()).unwrap();
    let now = Scratch::new().ok_on("run --json --separators none --samples 0", &stored.join("instance.json"));
    let now: serde_json::Value = serde_json::from_str(&now).unwrap();
    for phase in ["fluid", "dynamic"] {
        assert_close(number(&now["bounds"][phase]), number(&then["bounds"][phase]), 1e-9);
    }
}
