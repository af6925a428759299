//! The policies of the literature, against their guarantees and against values worked out by hand.

use std::f64::consts::E;

use cutloop::Options;
use cutloop_model::generate::Random;
use cutloop_model::{Instance, InstanceSpec, Schedule};
use serde_json::json;

use crate::common::{Scratch, assert_close, number};
use crate::truth;

fn bernoulli(seed: u64) -> Instance {
    let mut random = Random::new(seed, 4);
    let (stages, ads) = (3 + random.below(10), 1 + random.below(6));
    let mut spec = InstanceSpec::new(stages);
    (0..ads).for_each(|ad| spec.add_ad(ad.to_string(), Some(1 + u64::from(seed.is_multiple_of(4)))));
    for kind in 0..stages {
        spec.add_type(kind.to_string(), Some(Schedule::Sparse([(kind, 0.05 + 0.95 * random.unit())].into())));
        for ad in 0..ads {
            let weight = if seed.is_multiple_of(2) { 1.0 } else { 10f64.powf(2.0 * random.unit()) };
            if ad == kind % ads || random.unit() < 0.6 {
                spec.add_edge(kind.to_string(), ad.to_string(), Some(Schedule::Constant(weight)));
            }
        }
    }
    Instance::new(spec).unwrap()
}

#[test]
fn lp_rounding_keeps_its_guarantee() {
    for seed in 0..100 {
        let mut options = Options::default();
        let master = ["master=clp", "master=first-order"][seed as usize % 3 / 2];
        [master, "separators=none", "policies=lp-rounding", "samples=0", "threads=1"]
            .iter()
            .for_each(|key| options.set(key).unwrap());
        let summary = cutloop::run(bernoulli(seed), &options).unwrap().summary;
        let value = summary.policies["lp-rounding"].exact.unwrap();
        assert!(value >= (1.0 - 1.0 / E) * summary.bounds["dynamic"], "seed {seed}: {value} of {:?}", summary.bounds);
        assert!(value <= truth::optimum(&bernoulli(seed)) * (1.0 + 1e-9));
    }
}

#[test]
fn small_cases_have_the_values_worked_out_by_hand() {
    let scratch = Scratch::new();
    let values = |instance: serde_json::Value, options: &str| {
        scratch.write("i.json", instance.to_string());
        scratch.run(&format!("i.json --separators none {options}"))["policies"].take()
    };
    // Two arrivals that can use either ad, and then one that needs `b`.
    let instance = |capacity: u64| {
        json!({
            "stages": 3,
            "types": [{"name": "any", "probability": [1, 1, 0]}, {"name": "picky", "probability": [0, 0, 1]}],
            "ads": [{"name": "a", "capacity": 2}, {"name": "b", "capacity": capacity}],
            "edges": [{"type": "any", "ad": "a"}, {"type": "any", "ad": "b"}, {"type": "picky", "ad": "b"}]
        })
    };
    // With equal capacities, balance splits the first two. Greedy gives both to `b` one time in six.
    let found = values(instance(2), "--policies balance,greedy");
    assert_close(number(&found["balance"]["exact"]), 3.0, 1e-12);
    assert_close(number(&found["greedy"]["exact"]), 3.0 - 1.0 / 6.0, 1e-12);
    // With one unit of `b`, the offline matching never gives it away, and min-degree's ties go to `a`.
    let found = values(instance(1), "--policies all");
    assert_close(number(&found["swor"]["exact"]), 3.0, 1e-12);
    assert_close(number(&found["manshadi"]["mean"]), 3.0, 1e-4);
    assert_close(number(&found["min-degree"]["mean"]), 3.0, 1e-4);
    assert!(values(instance(1), "")["balance"].is_null() && found["lp-rounding"].is_object());
}
