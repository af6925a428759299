//! Simulation, the offline matching, and policies on instances that can be worked out by hand.

use cutloop_model::generate::{erdos_renyi, small_general};
use cutloop_model::{EdgeId, Instance, InstanceSpec, Schedule, Stop};
use cutloop_policy::{Greedy, OfflineMatcher, Player, Policy, Ranking, Simulation, Turn, exact};
use petgraph::graph::UnGraph;
use proptest::prelude::*;

use crate::common::{Scratch, assert_close, number, seeded};
use crate::truth;

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_weighted_matching_agrees_with_brute_force(seed: u64) {
        let instance = small_general(seed).unwrap();
        let (simulation, mut matcher, mut sequence) = (Simulation::new(&instance, 0, seed), OfflineMatcher::new(&instance), Vec::new());
        for sample in 0..40 {
            simulation.arrivals(sample, &mut sequence);
            assert_close(matcher.best_value(&sequence), truth::best_matching(&instance, &sequence), 1e-12);
        }
    }

    #[test]
    fn the_unweighted_matching_agrees_with_petgraph(seed: u64, density in 0.02..0.12f64, stages in 20..90usize) {
        let instance = erdos_renyi(50, density, Some(stages), seed).unwrap();
        let (simulation, mut matcher, mut sequence) = (Simulation::new(&instance, 0, seed), OfflineMatcher::new(&instance), Vec::new());
        for sample in 0..10 {
            simulation.arrivals(sample, &mut sequence);
            let edges = sequence.iter().flat_map(|&(stage, kind)| instance.neighbours(kind).map(move |ad| (50 + stage as u32, ad.index() as u32)));
            let size = petgraph::algo::maximum_matching(&UnGraph::<(), ()>::from_edges(edges)).len();
            prop_assert_eq!(matcher.best_value(&sequence), size as f64);
        }
    }
}

/// Type `first` surely comes and can use both ads; then `second` surely comes and can use only `x`.
fn fork() -> Instance {
    let mut spec = InstanceSpec::new(2);
    spec.add_type("first", Some(Schedule::PerStage(vec![1.0, 0.0])));
    spec.add_type("second", Some(Schedule::PerStage(vec![0.0, 1.0])));
    ["x", "y"].into_iter().for_each(|ad| spec.add_ad(ad, None));
    [("first", "x"), ("first", "y"), ("second", "x")].into_iter().for_each(|(kind, ad)| spec.add_edge(kind, ad, None));
    Instance::new(spec).unwrap()
}

#[test]
fn blind_policies_guess_right_half_of_the_time() {
    let instance = fork();
    let simulation = Simulation::new(&instance, 10_000, 1);
    let optimal = simulation.policy(&exact::policy(&instance, &Stop::default()).unwrap()).unwrap();
    // With no spread, the error is the allowance for what no sample has shown.
    assert_eq!(optimal.estimate().map(|value| (value.mean, value.stderr)), Some((2.0, 2f64.sqrt() / 10_000.0)));
    for policy in [&Greedy::default() as &dyn Policy, &Ranking::new(&instance)] {
        let lead = optimal.lead_over(&simulation.policy(policy).unwrap()).unwrap();
        assert!((lead.mean - 0.5).abs() < 0.02 && (lead.stderr - 0.005).abs() < 1e-5, "{lead:?}");
    }
}

#[test]
fn a_huge_weight_elsewhere_does_not_blur_the_prices() {
    let mut spec = fork().spec().clone();
    spec.add_type("never", Some(Schedule::Constant(0.0)));
    spec.add_edge("never", "y", Some(Schedule::Constant(1e9)));
    let instance = Instance::new(spec).unwrap();
    let outcomes = Simulation::new(&instance, 100, 1).policy(&exact::policy(&instance, &Stop::default()).unwrap());
    assert_eq!(outcomes.unwrap().estimate().unwrap().mean, 2.0);
}

#[test]
fn a_policy_cannot_use_an_ad_twice() {
    struct Cheat;
    impl Policy for Cheat {
        fn player(&self) -> Box<dyn Player + '_> {
            Box::new(Cheat)
        }
    }
    impl Player for Cheat {
        fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
            turn.instance().edges_of_type(turn.kind()).next()
        }
    }
    assert!(Simulation::new(&fork(), 10, 1).policy(&Cheat).unwrap_err().to_string().contains("at stage 1"));
}

#[test]
fn dual_prices_wait_for_a_better_bid_and_are_saved() {
    let scratch = Scratch::new();
    let instance = r#"{"stages": 2, "types": [{"name": "t", "probability": [1, 0.5]}], "ads": [{"name": "=1+1"}],
        "edges": [{"type": "t", "ad": "=1+1", "weight": [1, 6]}]}"#;
    scratch.write("i.json", instance);
    let summary = scratch.run("i.json --policies dual-price,greedy,td-ranking --out run");
    assert_close(number(&summary["policies"]["dual-price"]["mean"]), 3.0, 0.03);
    assert_eq!(number(&summary["policies"]["greedy"]["mean"]), 1.0);
    assert!(summary["notes"].to_string().contains("td-ranking does not apply: it needs data that does not vary"));
    assert!(scratch.read("run/prices.csv").starts_with("ad,copy,stage_0,stage_1\n'=1+1,0,"));
}

#[test]
fn twenty_ads_are_solved_exactly() {
    // One type that can use every ad is matched whenever it comes, until they run out.
    let mut spec = InstanceSpec::new(21);
    spec.add_type("t", Some(Schedule::Constant(0.9)));
    spec.add_ad("a", Some(20));
    spec.add_edge("t", "a", None);
    assert_close(
        exact::value(&Instance::new(spec).unwrap(), &Stop::default()).unwrap(),
        21.0 * 0.9 - 0.9f64.powi(21),
        1e-12,
    );
}

#[test]
fn results_depend_on_the_seed_and_not_on_the_threads() {
    let scratch = Scratch::with("dense-1.mtx");
    let run = |options: &str| {
        let summary = scratch.run(&format!("dense-1.mtx --stages 60 --separators pair,subset --rounds 2 --effort 0.02 --tolerance 1e-3 --samples 1500 {options}"));
        ["bounds", "policies", "offline"].map(|key| summary[key].clone())
    };
    let one = run("--threads 1");
    assert_eq!(one, run("--threads 3"));
    assert_ne!(one[1], run("--seed 2")[1]);
}
