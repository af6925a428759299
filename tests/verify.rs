//! `verify` accepts an honest run, and rejects each kind of tampering in each phase.

use serde_json::Value;

use crate::common::{Scratch, number};

const PHASES: [&str; 6] = ["max-flow", "right-star", "dynamic", "pair", "biclique", "subset"];

fn honest_run() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("small --set separator.subset.ads=4 --samples 0 --out run");
    assert_eq!(scratch.ok("verify run").matches("derived").count(), PHASES.len());
    scratch
}

#[track_caller]
fn assert_rejected(scratch: &Scratch, file: &str, pointer: &str, change: impl Fn(&mut Value), words: &[&str]) {
    let (name, mut json) = (format!("run/{file}"), scratch.json(&format!("run/{file}")));
    let original = scratch.read(&name);
    change(json.pointer_mut(pointer).unwrap_or_else(|| panic!("no {pointer}")));
    scratch.write(&name, json.to_string());
    scratch.fails("verify run", 1, words);
    scratch.write(&name, original);
}

fn times(factor: f64) -> impl Fn(&mut Value) {
    move |value| *value = (number(value) * factor).into()
}

fn each(change: impl Fn(&mut Value)) -> impl Fn(&mut Value) {
    move |list| list.as_array_mut().unwrap().iter_mut().for_each(&change)
}

#[test]
fn a_bound_lowered_by_one_part_in_a_billion_is_rejected() {
    let scratch = honest_run();
    for (index, phase) in PHASES.into_iter().enumerate() {
        assert_rejected(
            &scratch,
            "certificate.json",
            &format!("/claims/{index}/bound"),
            times(1.0 - 1e-9),
            &[phase, "supports only"],
        );
        assert_rejected(
            &scratch,
            "summary.json",
            &format!("/bounds/{phase}"),
            times(1.0 - 1e-9),
            &[phase, "summary.json"],
        );
    }
    assert_rejected(&scratch, "summary.json", "/upper_bound", times(1.0 - 1e-9), &["upper bound"]);
    assert_rejected(
        &scratch,
        "certificate.json",
        "/claims",
        |claims| drop(claims.as_array_mut().unwrap().pop()),
        &["subset"],
    );
}

#[test]
fn tampered_proofs_are_rejected() {
    let scratch = honest_run();
    let reject = |pointer: String, change: &dyn Fn(&mut Value), word| {
        assert_rejected(&scratch, "certificate.json", &pointer, change, &[word])
    };
    for index in [2, 3, 4] {
        reject(format!("/claims/{index}/proof/multipliers/types"), &each(times(0.5)), "supports only");
        reject(format!("/claims/{index}/proof/multipliers/types/0"), &|price| *price = (-1.0).into(), "negative");
    }
    for index in [1, 3, 4] {
        reject(format!("/claims/{index}/proof/multipliers/cuts/0/1/rhs"), &times(0.9), "right-hand side");
        reject(
            format!("/claims/{index}/proof/multipliers/cuts/0/1/lhs/y/0/0"),
            &|edge| *edge = 9999.into(),
            "no edge 9999",
        );
    }
    let subset = "/claims/5/proof/subsets/subsets";
    reject(format!("{subset}/0/rhs"), &times(0.999), "right-hand side");
    reject(format!("{subset}/0/rewards"), &each(|reward| *reward = (number(reward) - 0.01).into()), "supports only");
    reject(format!("{subset}/0/weight_shares"), &each(times(0.9)), "supports only");
    reject(subset.into(), &|subsets| drop(subsets.as_array_mut().unwrap().pop()), "supports only");
    reject("/claims/5/proof/subsets/knots/1".into(), &|knot| *knot = 0.into(), "knots");
}

#[test]
fn another_instance_is_rejected_even_with_its_own_hash() {
    let scratch = honest_run();
    let heavier = |edge: &mut Value| edge["weight"] = 1.5.into();
    assert_rejected(&scratch, "instance.json", "/edges/0", heavier, &["not the instance"]);
    let mut instance = scratch.json("run/instance.json");
    heavier(&mut instance["edges"][0]);
    scratch.write("run/instance.json", instance.to_string());
    let hash = cutloop_model::format::read(&scratch.path("run/instance.json"), &Default::default())
        .unwrap()
        .instance
        .fingerprint();
    assert_rejected(
        &scratch,
        "certificate.json",
        "/instance_sha256",
        |stored| *stored = hash.clone().into(),
        &["supports only"],
    );
}
