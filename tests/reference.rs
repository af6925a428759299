//! The values in `data/expected.json`, which come from an independent implementation, and the paper's.

use serde_json::Value;

use crate::common::{Scratch, assert_close, number, tests_folder};

const SMALL: [&str; 6] =
    ["small-1.mtx", "small-2.mtx", "small-3.mtx", "weighted.json", "capacities.json", "time-varying.json"];
/// The expected values have six decimals.
const PRINTED: f64 = 5e-7;

fn expected(name: &str) -> Value {
    serde_json::from_str::<Value>(&std::fs::read_to_string(tests_folder().join("data/expected.json")).unwrap()).unwrap()
        [name]
        .take()
}

fn check_bounds(name: &str, options: &str, tolerance: f64) {
    let expected = expected(name);
    let separators = if expected["pair"].is_null() { "right-star" } else { "right-star,pair" };
    let summary = Scratch::with(name).run(&format!("{name} --separators {separators} --samples 0 {options}"));
    assert_eq!(summary["status"], "converged");
    for phase in ["max-flow", "right-star", "dynamic", "pair"] {
        assert_eq!(summary["bounds"][phase].is_null(), expected[phase].is_null(), "{name}: {phase}");
        if let Some(value) = expected[phase].as_f64() {
            assert_close(number(&summary["bounds"][phase]), value, tolerance);
            assert!(number(&summary["bounds"][phase]) >= value - PRINTED, "{name}: {phase} is below the LP's value");
        }
    }
}

#[test]
fn clp_matches_the_small_references() {
    SMALL.iter().for_each(|name| check_bounds(name, "--master clp", 1e-6));
}

#[test]
#[ignore = "takes minutes"]
fn clp_matches_the_large_references() {
    ["sparse-1.mtx", "sparse-2.mtx", "dense-1.mtx"].iter().for_each(|name| check_bounds(name, "--master clp", 1e-6));
}

#[test]
fn the_first_order_master_matches_every_reference() {
    for name in SMALL.iter().chain(&["sparse-1.mtx", "sparse-2.mtx"]) {
        check_bounds(name, "--master first-order --tolerance 1e-5", 1e-5);
    }
    check_bounds("dense-1.mtx", "--master first-order --tolerance 1e-4", 1e-4);
}

#[test]
fn tightened_bicliques_beat_the_papers_form_and_the_tutorial() {
    let bound =
        |name: &str| number(&Scratch::new().run(&format!("small --separators {name} --samples 0"))["bounds"][name]);
    let (tutorial, optimum) = (8.0308, 7.7678);
    assert_close(bound("biclique:tighten=false"), 8.0625, 1e-4);
    assert!((optimum..tutorial).contains(&bound("biclique")));
}

#[test]
fn the_biclique_heuristic_comes_close_to_enumeration() {
    let summary =
        Scratch::with("sparse-1.mtx").run("sparse-1.mtx --separators pair,biclique:window=2:tighten=false --samples 0");
    assert!((72.437..=72.445).contains(&number(&summary["bounds"]["biclique:window=2:tighten=false"])), "{summary}");
}

#[test]
fn regular_graphs_give_the_papers_values() {
    for (degree, right_star, dynamic) in
        [(3, "95.2447", "87.9224"), (4, "98.3130", "90.9901"), (5, "99.4079", "92.8303"), (6, "99.7945", "94.0548")]
    {
        let summary = Scratch::new().run(&format!("regular-{degree} --separators right-star --samples 0"));
        assert_eq!(format!("{:.4}", number(&summary["bounds"]["right-star"])), right_star);
        assert_eq!(format!("{:.4}", number(&summary["bounds"]["dynamic"])), dynamic);
    }
}

#[test]
fn exact_values_and_offline_matchings_match() {
    for name in SMALL.iter().chain(&["sparse-1.mtx", "sparse-2.mtx", "dense-1.mtx"]) {
        let (expected, separators) = (expected(name), if SMALL.contains(name) { "subset" } else { "none" });
        let summary = Scratch::with(name).run(&format!("{name} --separators {separators} --policies optimal"));
        let (ours, theirs) = (&summary["offline"], &expected["offline"]);
        assert!(
            (number(&ours["mean"]) - number(&theirs["mean"])).abs()
                <= 4.0 * number(&ours["stderr"]).hypot(number(&theirs["stderr"])),
            "{name}"
        );
        if let Some(exact) = expected["exact"].as_f64() {
            assert!((number(&summary["exact"]) - exact).abs() <= 1e-6, "{name}");
            assert_close(number(&summary["bounds"]["subset"]), number(&summary["exact"]), 1e-9);
            assert!((number(&summary["policies"]["optimal"]["exact"]) - exact).abs() <= 1e-6, "{name}");
        }
    }
}

#[test]
fn subset_cuts_go_below_the_offline_matching_and_give_a_better_policy() {
    let scratch = Scratch::with("sparse-1.mtx");
    let summary = scratch.run("sparse-1.mtx --separators subset --effort 0.15 --out run");
    assert!(number(&summary["upper_bound"]) < number(&expected("sparse-1.mtx")["offline"]["mean"]) - 1.0);
    let lead = &summary["behind_best"]["dual-price"];
    assert!(number(&summary["gap"]) < 0.016 && number(&lead["mean"]) > 10.0 * number(&lead["stderr"]), "{summary}");
    scratch.ok("verify run");
}
