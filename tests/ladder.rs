//! The ladder's brackets, and what ends it.

use cutloop::{Cutloop, Event, Listener, Options, Problem, Status};
use cutloop_engine::Cause;
use cutloop_model::Stop;
use cutloop_model::effort::{BUDGET, EFFORT};
use cutloop_model::generate::Class;
use serde_json::Value;

use crate::common::{Scratch, assert_close, number};

fn brackets(summary: &Value) -> &[Value] {
    summary["brackets"].as_array().unwrap()
}

fn total_work(summary: &Value) -> f64 {
    summary["work"].as_object().unwrap().values().map(number).sum()
}

#[test]
fn a_gap_ends_the_run_at_the_first_bracket_within_it() {
    let scratch = Scratch::with("sparse-1.mtx");
    let shown = scratch.ok("run sparse-1.mtx --gap 1.5% --out run");
    let summary = scratch.json("run/summary.json");
    let [earlier @ .., last] = brackets(&summary) else { panic!("{summary}") };
    assert_eq!(
        (&summary["status"], &summary["phases"]["subset"]["ending"]),
        (&"converged".into(), &"gap-reached".into())
    );
    assert!(number(&summary["gap"]) <= 0.015 && last["upper_bound"] == summary["upper_bound"]);
    assert!(
        earlier.len() >= 2
            && earlier.iter().all(|rung| number(&rung["gap"]) + 2.0 * number(&rung["gap_stderr"]) > 0.015)
    );
    for pair in brackets(&summary).windows(2) {
        assert!(number(&pair[0]["elapsed"]) < number(&pair[1]["elapsed"]));
        assert!(number(&pair[0]["upper_bound"]) >= number(&pair[1]["upper_bound"]));
        assert!(number(&pair[1]["policy"]["mean"]) < number(&pair[1]["upper_bound"]));
    }
    assert_eq!(shown.matches("after ").count(), brackets(&summary).len(), "{shown}");
    assert!(scratch.read("run/report.html").contains("The ladder"));
    assert!(scratch.ok("verify run").contains("verified"));

    let again = scratch.run("run/config.toml --threads 1");
    assert_eq!((&again["bounds"], &again["policies"]), (&summary["bounds"], &summary["policies"]));
    assert_eq!(again["work"], summary["work"]);
    assert!(scratch.read("run/config.toml").contains("gap = 0.015\n") && total_work(&summary) < BUDGET / 5.0);
    assert!(shown.contains("\nwork: ") && scratch.read("run/report.html").contains("work: "), "{shown}");
}

#[test]
fn a_run_whose_bracket_stays_open_spends_its_budget_and_says_where() {
    let scratch = Scratch::with("capacities/medium.json");
    let summary = scratch.run("medium.json --out run");
    assert!((0.8 * BUDGET..1.1 * BUDGET).contains(&total_work(&summary)), "{}", summary["work"]);
    for part in ["fluid", "max-flow", "dynamic", "subset", "subset-price", "greedy", "offline"] {
        let is_there = summary["bounds"].get(part).is_some() || summary["evaluation_seconds"].get(part).is_some();
        assert_eq!(summary["work"].get(part).is_some_and(|work| number(work) > 0.0), is_there, "{part}");
    }
    assert_eq!(summary["phases"]["subset"]["ending"], "annealed");
    assert!(scratch.ok("verify run").contains("verified"));
}

#[test]
fn a_fixed_effort_spends_its_work() {
    let scratch = Scratch::with("sparse-1.mtx");
    for effort in [0.03, 0.1] {
        let summary = scratch.run(&format!("sparse-1.mtx --separators subset --effort {effort} --samples 0"));
        assert_close(number(&summary["work"]["subset"]), EFFORT * effort, 0.2);
    }
}

#[test]
fn an_exact_value_within_reach_leaves_one_rung() {
    let scratch = Scratch::with_example("shop");
    let summary = scratch.run("bids.csv --types traffic.csv --ads capacities.csv --stages 200 --out run");
    assert_eq!((&summary["phases"]["subset"]["rounds"], &summary["status"]), (&1.into(), &"converged".into()));
    assert!(number(&summary["exact"]) <= number(&summary["bounds"]["subset"]) && total_work(&summary) < BUDGET / 5.0);
    assert_eq!(scratch.run("run/config.toml")["bounds"], summary["bounds"]);
}

#[test]
fn the_estimated_gap_is_from_the_least_upper_estimate_there_is() {
    let scratch = Scratch::with("sparse-1.mtx");
    let shown = scratch.ok("run sparse-1.mtx --separators none --hindsight 0 --out run");
    let summary = scratch.json("run/summary.json");
    let (offline, policy) = (number(&summary["offline"]["mean"]), number(&summary["policies"]["dual-price"]["mean"]));
    assert_close(number(&summary["estimated_gap"]), offline / policy - 1.0, 1e-9);
    assert!(offline < number(&summary["upper_bound"]) && shown.contains("(offline), estimated gap"), "{shown}");
}

#[test]
fn a_wide_gap_needs_no_cuts_and_a_fixed_effort_has_one_rung() {
    let scratch = Scratch::with("sparse-1.mtx");
    let wide = scratch.run("sparse-1.mtx --gap 0.2");
    assert!(wide["bounds"].get("subset").is_none() && number(&wide["gap"]) <= 0.2);
    let fixed = scratch.run("sparse-1.mtx --separators subset --effort 0.01 --samples 200 --hindsight 0");
    assert_eq!(brackets(&fixed).iter().map(|rung| &rung["phase"]).collect::<Vec<_>>(), ["dynamic", "subset"]);
    assert_eq!(fixed["phases"]["subset"]["rounds"], 10);
    scratch.fails("run sparse-1.mtx --gap 1.5", 2, &["gap", "fraction"]);
    scratch.fails("run sparse-1.mtx --gap 1%%", 2, &["gap", "percentage"]);
    scratch.fails("run sparse-1.mtx --set gap=few%", 2, &["gap", "percentage"]);
    assert_eq!(scratch.run("sparse-1.mtx --set gap=20%")["bounds"], wide["bounds"]);
    assert!(scratch.run("small --gap 0.1 --samples 0")["notes"].to_string().contains("--gap has no effect"));
}

#[test]
fn an_interrupt_keeps_the_last_bracket() {
    struct AtSecondRung(Stop);
    impl Listener for AtSecondRung {
        fn hear(&mut self, event: Event) -> Result<(), Cause> {
            if matches!(event, Event::RoundBegan(2)) {
                self.0.interrupt();
            }
            Ok(())
        }
    }
    let (stop, mut options) = (Stop::default(), Options::default());
    options.set("separators=subset").unwrap();
    let problem = Problem::new(Class::Sparse.generate(1, None).unwrap());
    let summary =
        Cutloop::new().run(&problem, &options, &mut [&mut AtSecondRung(stop.clone())], &stop).unwrap().summary;
    let last = summary.brackets.last().unwrap();
    assert_eq!((summary.status, &*last.policy.name), (Status::Interrupted, "subset-price"));
    assert_eq!((summary.upper_bound, summary.policies["subset-price"]), (Some(last.upper_bound), last.policy.value));
    assert!((summary.gap.unwrap() - last.gap.unwrap()).abs() < 1e-12);
}

#[test]
fn a_family_that_has_had_enough_is_no_round_limit() {
    let scratch = Scratch::new();
    let run = |options: &str| {
        scratch
            .run(&format!("sparse --stages 30 --separators pair --samples 0 --set separator.pair.enough=1 {options}"))
    };
    assert_eq!((&run("")["status"], &run("")["phases"]["pair"]["ending"]), (&"converged".into(), &"enough".into()));
    assert_eq!(run("--set separator.pair.rounds=1")["status"], "round-limit");
}
