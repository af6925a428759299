//! Local cuts, against closures from an independent implementation and against the optimum.

use cutloop::{Ending, Options};
use cutloop_model::Instance;
use cutloop_model::generate::small_general;

use crate::common::{Scratch, assert_close, number};
use crate::truth::optimum;

fn reaches_closure(seed: usize, ads: usize, closure: f64) {
    let (file, phase) = (format!("small-{seed}.mtx"), format!("local:ads={ads}"));
    let scratch = Scratch::with(&file);
    let summary = scratch.run(&format!("{file} --separators {phase} --samples 0 --out run"));
    let bound = number(&summary["bounds"][&phase]);
    assert!((bound - closure).abs() < 1e-5, "{file}, {phase}: {bound}");
    assert_eq!(summary["phases"][&phase]["ending"], "none-exists");
    scratch.ok("verify run");
}

#[test]
fn pairs_reach_their_closure() {
    (1..).zip([7.677642, 7.225571, 7.064114]).for_each(|(seed, closure)| reaches_closure(seed, 2, closure));
}

#[test]
#[ignore = "takes a minute"]
fn triples_reach_their_closure() {
    (1..).zip([7.570043, 7.167535, 7.009641]).for_each(|(seed, closure)| reaches_closure(seed, 3, closure));
}

fn run(instance: &Instance, separator: &str, master: &str) -> (f64, Ending) {
    let mut options = Options::default();
    options.separators = Some(separator.into());
    options.samples = Some(0);
    options.rounds = (master != "clp").then_some(4);
    options.set(&format!("master={master}")).unwrap();
    let outcome = cutloop::run(instance.clone(), &options).unwrap();
    for claim in &outcome.certificate.claims {
        cutloop_verify::verify(instance, claim).unwrap();
    }
    (outcome.summary.bounds[separator], outcome.summary.phases[separator].ending)
}

#[test]
fn cuts_on_all_ads_reach_the_optimum_and_no_cut_passes_it() {
    for seed in 0..25 {
        let instance = small_general(seed).unwrap();
        let best = optimum(&instance);
        // One large set takes hundreds of rounds.
        if instance.ad_count() <= 4 || instance.stages() <= 4 {
            let (bound, ending) = run(&instance, "local:ads=16", "clp");
            assert_eq!(ending, Ending::NoneExists, "seed {seed}");
            assert_close(bound, best, 1e-5);
        }
        for separator in ["local", "local:window=2", "local:knots=2", "local:window=3:knots=2:ads=3", "local:ads=1"] {
            let (bound, ending) = run(&instance, separator, "first-order");
            assert!(bound >= best && ending != Ending::IterationLimit, "seed {seed}, {separator}: {ending:?}");
        }
    }
}

#[test]
fn a_search_with_gaps_does_not_claim_that_no_cut_exists() {
    let scratch = Scratch::with("small-1.mtx");
    for separator in ["local:window=3", "local:knots=3", "local:sets=2"] {
        let summary = scratch.run(&format!("small-1.mtx --separators {separator} --samples 0"));
        let bound = number(&summary["bounds"][separator]);
        assert!(7.6777 < bound && bound < 7.88, "{separator}: {bound}");
        let ending = summary["phases"][separator]["ending"].as_str().unwrap();
        assert!(["none-found", "stalled"].contains(&ending), "{separator}: {ending}");
    }
    scratch.fails("run small --separators local:ads=17", 2, &["`ads` must be from 1 to 16"]);
}

#[test]
fn one_round_on_a_long_horizon_beats_the_papers_families_five_times() {
    let scratch = Scratch::with("sparse-1.mtx");
    let summary = scratch.run("sparse-1.mtx --separators local --rounds 1 --samples 0 --out run");
    assert!(72.537 - number(&summary["bounds"]["local"]) > 5.0 * (72.537 - 72.437));
    scratch.ok("verify run");
}

#[test]
fn inspect_and_compare_count_facets_and_classes() {
    let scratch = Scratch::with("small-1.mtx");
    let compared = scratch.ok("compare small-1.mtx --separators right-star,pair,local --out c");
    let row =
        |text: &str, name: &str| text.lines().rfind(|line| line.starts_with(&format!("{name} "))).unwrap().to_owned();
    assert!(row(&compared, "pair").contains("100.0%") && row(&compared, "local").contains("100.0%"));
    // The paper shows that right-star cuts are sums of the LP's own rows.
    assert!(row(&compared, "right-star").contains(" 0.0% (0 of"));

    let phase = &scratch.json("c/2-pair/summary.json")["phases"]["pair"];
    let shown = scratch.ok("inspect c/2-pair --faces --classes 100");
    assert!(shown.contains("Z^{≥t+2}_{N,{1,2}} + 10·Z^{t+1}_{1,{1,2}} + 100·Z^t_{1,{1,2}} ≤ 11"));
    let classes = || shown.lines().filter(|line| line.ends_with("≤ 11"));
    let total = |column| {
        classes().map(|line| line.split_whitespace().nth(column).unwrap().parse::<u64>().unwrap()).sum::<u64>()
    };
    assert_eq!(
        [total(0), total(1)],
        [&phase["cuts_added"], &phase["cuts_binding"]].map(|count| count.as_u64().unwrap())
    );
    assert!(classes().count() <= 3);
}
