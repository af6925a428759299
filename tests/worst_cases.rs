//! Exact values of policies, the strength of facets, and the search for hard instances.

use cutloop::polytope::{Inequality, Limit, Rational, Size, facets};
use cutloop_model::generate::{Random, erdos_renyi, small_general};
use cutloop_model::{Instance, Numbering, Schedule, Stop};
use cutloop_policy::{Greedy, Policy, PriceTable, Ranking, exact, exact_value};
use proptest::prelude::*;
use serde_json::Value;

use crate::common::{Scratch, assert_close, number, seeded};
use crate::truth;

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn exact_values_of_policies_are_those_of_brute_force(seed: u64, is_counted: bool) {
        let numbering = if is_counted { Numbering::Counts } else { Numbering::Copies };
        let (copies, stop) = (small_general(seed).unwrap(), Stop::default());
        let instance = copies.renumbered(numbering).unwrap();
        let value = |policy: &dyn Policy| exact_value(&instance, policy, &stop).unwrap();
        let price = |stage: usize, ad: usize| instance.weight_scale() * ((stage + ad) % 3) as f64 / 2.5;
        let prices = PriceTable::new(&instance, |ad, stage| price(stage, ad.index()));
        let tie = 1e-9 * instance.weight_scale();
        assert_close(value(&prices).unwrap(), truth::priced_policy(&instance, tie, &|stage, _, ad| price(stage, ad.index())), 1e-10);
        assert_close(value(&Greedy::default()).unwrap(), truth::priced_policy(&instance, 0.0, &|_, _, _| 0.0), 1e-10);
        assert_close(value(&exact::policy(&instance, &stop).unwrap()).unwrap(), truth::optimum(&copies), 1e-6);
        prop_assert_eq!(value(&Ranking::new(&instance)), None);
    }
}

#[test]
fn a_small_run_samples_its_policies_with_prices_only_if_asked_to() {
    let scratch = Scratch::new();
    let [plain, sampled] =
        ["", "--samples 4000 --set control-variate=false"].map(|options| scratch.run(&format!("small {options}")));
    for name in ["optimal", "subset-price", "dual-price", "td-ranking", "greedy"] {
        let (plain, sampled) = (&plain["policies"][name], &sampled["policies"][name]);
        assert_eq!((&plain["samples"], &plain["mean"]), (&0.into(), &plain["exact"]));
        assert_eq!((&sampled["samples"], &sampled["exact"]), (&4000.into(), &plain["exact"]));
        assert!((number(&sampled["mean"]) - number(&sampled["exact"])).abs() < 4.0 * number(&sampled["stderr"]));
    }
    assert!(plain["policies"]["ranking"]["exact"].is_null() && number(&plain["behind_best"]["greedy"]["exact"]) > 0.0);
    assert_eq!(scratch.run("small --samples 0 --policies greedy")["policies"]["greedy"], plain["policies"]["greedy"]);
}

/// The most that CBC's dynamic LP gives a left-hand side.
fn lp_value(y: &[Vec<Vec<Rational>>]) -> f64 {
    let (types, ads) = (y[0].len(), y[0][0].len());
    let mut spec = erdos_renyi(types.max(ads), 1.0, Some(y.len()), 1).unwrap().spec().clone();
    spec.types.truncate(types);
    spec.edges.clear();
    for (kind, ad) in (0..types).flat_map(|kind| (0..ads).map(move |ad| (kind, ad))) {
        let weights = y.iter().map(|stage| types as f64 * stage[kind][ad].to_f64()).collect();
        spec.add_edge((kind + 1).to_string(), (ad + 1).to_string(), Some(Schedule::PerStage(weights)));
    }
    truth::papers_lp(&Instance::new(spec).unwrap(), &[])
}

#[test]
fn strengths_agree_with_an_lp_solver_class_by_class() {
    let list = facets(Size::new(3, 3, 3), &Limit::default(), &mut |_| {}).unwrap();
    for class in &list.classes {
        let rhs = class.inequality.rhs().unwrap().to_f64();
        assert_eq!(class.strength.is_none(), rhs == 0.0);
        class
            .strength
            .iter()
            .for_each(|strength| assert_close(strength.to_f64() * rhs, lp_value(class.inequality.y()), 1e-9));
    }
    let strengths = || list.classes.iter().filter_map(|class| class.strength.clone());
    assert_eq!(strengths().max().unwrap().to_string(), "19/16");
    assert_eq!(strengths().filter(|strength| strength.to_string() == "7/6").count(), 8);
}

#[test]
fn any_inequality_has_the_strength_of_an_lp_solver() {
    for seed in 0..30 {
        let mut random = Random::new(seed, 3);
        let [types, ads, stages] = [(); 3].map(|()| 1 + random.below(4));
        let mut row = |_| (0..ads).map(|_| Rational::from(random.below(4) as i64 - 1)).collect();
        let y: Vec<Vec<Vec<Rational>>> = (0..stages).map(|_| (0..types).map(&mut row).collect()).collect();
        let face = Inequality::new(y.clone(), Some(7.into())).unwrap().face(&Stop::default()).unwrap();
        assert_close(7.0 * face.strength.unwrap().to_f64(), lp_value(&y), 1e-9);
    }
}

fn hardest(scratch: &Scratch, options: &str) -> Value {
    serde_json::from_str(&scratch.ok(&format!("hardest --json {options}"))).unwrap()
}

#[test]
fn a_ratio_is_that_of_its_file_by_run() {
    let ratios =
        ["exact/dynamic", "dual-price/exact", "td-ranking/exact", "exact/pair", "greedy/biclique", "exact/max-flow"];
    for (ratio, arrivals) in ratios.into_iter().zip(["bernoulli", "bernoulli", "iid", "iid", "bernoulli", "iid"]) {
        let scratch = Scratch::new();
        let found = hardest(
            &scratch,
            &format!("--ratio {ratio} --types 3 --ads 2 --arrivals {arrivals} --effort 0.05 --out i.json"),
        );
        assert_eq!(found["instance"], scratch.json("i.json"));
        let summary = scratch.run("i.json");
        let figure = |name: &str| {
            [&summary[name], &summary["bounds"][name], &summary["policies"][name]["mean"]]
                .into_iter()
                .find_map(Value::as_f64)
                .unwrap()
        };
        let (above, below) = ratio.split_once('/').unwrap();
        assert_close(number(&found["ratio"]), figure(above) / figure(below), 1e-12);
        assert!(number(&found["ratio"]) < 0.99, "{ratio}: {found}");
    }
}

#[test]
fn the_seed_decides_and_a_larger_size_does_no_worse() {
    let search = |options: &str| {
        hardest(&Scratch::new(), &format!("--ratio exact/dynamic --arrivals bernoulli --effort 0.05 {options}"))
    };
    let small = search("--types 3 --ads 2 --threads 1");
    assert_eq!(small["instance"], search("--types 3 --ads 2 --threads 3")["instance"]);
    for larger in ["--types 4 --ads 2", "--types 3 --ads 3"] {
        assert!(number(&search(larger)["ratio"]) <= number(&small["ratio"]));
    }
}

/// Each figure is what differential evolution reached in an independent implementation.
#[test]
#[ignore = "takes a minute"]
fn the_default_searches_reach_the_known_ratios() {
    for (ratio, arrivals, known) in [
        ("exact/dynamic", "--arrivals bernoulli", 0.8555),
        ("exact/dynamic", "--stages 8", 0.891),
        ("dual-price/exact", "--arrivals bernoulli", 0.017),
        ("dual-price/exact", "--stages 8", 0.67),
    ] {
        let found = hardest(&Scratch::new(), &format!("--ratio {ratio} --types 3 --ads 2 {arrivals}"));
        assert!(number(&found["ratio"]) <= known, "{ratio} {arrivals}: {found}");
    }
}

#[test]
fn a_sampled_ratio_has_its_error_and_a_time_limit_keeps_the_best() {
    let scratch = Scratch::new();
    let found = hardest(&scratch, "--ratio ranking/exact --types 2 --ads 2 --arrivals bernoulli --unweighted");
    assert!((number(&found["ratio"]) - 0.75).abs() < 4.0 * number(&found["stderr"]), "{found}");
    let text = scratch.ok("hardest --ratio greedy/exact --types 8 --ads 6 --effort 100 --time-limit 1 --out i.toml");
    assert!(text.contains("status: time-limit") && text.contains("cutloop run i.toml"), "{text}");
    scratch.run("i.toml");
}

#[test]
fn a_wrong_search_is_refused_at_once() {
    let scratch = Scratch::new();
    scratch.write("old.json", "");
    for (options, words) in [
        ("exact/dynamic --types 99 --ads 2", "types: 99 is past the limit of 8"),
        ("exact/dynamic --types 8 --ads 6 --stages 30", "past the limit of 400"),
        ("exact --types 2 --ads 2", "not of the form A/B"),
        ("exact/dynamo --types 2 --ads 2", "unknown figure \"dynamo\""),
        ("td-ranking/exact --types 2 --ads 2 --arrivals bernoulli", "does not vary over time"),
        ("exact/pair --types 2 --ads 2 --stages 3 --arrivals bernoulli", "has one stage"),
        ("exact/pair --types 2 --ads 2 --out old.json", "never overwritten"),
    ] {
        scratch.fails(&format!("hardest --ratio {options}"), 2, &[words]);
    }
}
