//! Bad input exits 2 with the place and the cause, and leaves nothing behind.

use crate::common::{Scratch, number};

fn instance(probability: &str, capacity: &str, weight: &str) -> String {
    format!(
        r#"{{"stages": 2, "types": [{{"name": "t", "probability": {probability}}}, {{"name": "u", "probability": 0.5}}],
        "ads": [{{"name": "a", "capacity": {capacity}}}], "edges": [{{"type": "t", "ad": "a", "weight": {weight}}}]}}"#
    )
}

#[test]
fn a_folder_that_cannot_be_written_names_the_way_out_and_a_seed_its_limit() {
    let scratch = Scratch::new();
    scratch.write("logs", "");
    scratch.fails("run small", 1, &["cannot write logs", "--out DIR"]);
    scratch.fails("run small --seed 9223372036854775808", 2, &["--seed", "9223372036854775807"]);
}

#[test]
fn bad_files_are_named_with_the_place_and_the_cause() {
    let scratch = Scratch::new();
    let banner = "%%MatrixMarket matrix coordinate real general";
    for (name, text, words) in [
        ("a.json", instance("0.7", "1", "1"), ["stage 0", "sum to 1.2"]),
        ("a.json", instance("1.5", "1", "1"), ["types[0].probability", "between 0 and 1"]),
        ("a.json", instance("0.5", "1", "NaN"), ["line 2", "expected value"]),
        ("a.json", instance("0.5", "1", "[1, 2, 3]"), ["edges[0].weight", "2 stages"]),
        ("a.json", instance("0.5", "1000000000", "1"), ["ads[0].capacity", "past the limit"]),
        (
            "a.json",
            instance("0.5", "1", "1").replace("\"ad\": \"a\"", "\"ad\": \"b\""),
            ["edges[0].ad", "no ad is named"],
        ),
        ("a.mtx", format!("{banner}\n2 2 1\n1 1 nan\n"), ["line 3", "not a weight"]),
        ("a.mtx", format!("{banner}\n1000000000000 2 1\n1 1 1\n"), ["line 2", "past the limit"]),
        ("a.toml", "generate = 'small'\nsampels = 3\n".into(), ["line 2", "sampels"]),
        ("a.toml", "generate = 'small'\ntolerance = nan\n".into(), ["tolerance", "NaN"]),
        ("a.toml", "format = 2\ngenerate = 'small'\n".into(), ["format", "version"]),
        ("a.toml", "generate = 'small'\n[separator.biclique]\nwindw = 3\n".into(), ["separator.biclique", "windw"]),
        ("a.toml", "generate = 'small'\n[separator.piar]\nrounds = 3\n".into(), ["unknown separator", "piar"]),
        ("a.toml", "samples = 10\n".into(), ["exactly one of", "instance"]),
    ] {
        scratch.write(name, text);
        scratch.fails(&format!("run {name}"), 2, &[name, words[0], words[1]]);
    }
    assert!(!scratch.path("logs").exists());
}

#[test]
fn bad_options_are_refused() {
    let scratch = Scratch::new();
    scratch.fails("run sprase", 2, &["sprase", "sparse"]);
    scratch.fails("run small --separators pair,triple", 2, &["triple", "biclique"]);
    scratch.fails("run small --separators pair,pair", 2, &["twice"]);
    scratch.fails("run small --policies best", 2, &["best", "dual-price"]);
    scratch.fails("run small --samples 1", 2, &["samples"]);
    scratch.fails("run small --stages 99999999", 2, &["stages", "past the limit"]);
    scratch.fails("run dense --stages 5000 --master clp --memory 1", 2, &["estimated", "1.00 GB"]);
    scratch.fails("inspect .", 2, &["not a run folder"]);
    scratch.fails("verify nowhere", 2, &["nowhere"]);
    assert!(!scratch.path("logs").exists());
}

#[test]
fn a_gzip_bomb_is_refused() {
    let scratch = Scratch::new();
    scratch.write("a.mtx.gz", crate::formats::gzip(&vec![b' '; 1 << 24]).repeat(200));
    scratch.fails("run a.mtx.gz", 2, &["a.mtx.gz", "past the limit"]);
}

#[test]
fn an_instance_with_nothing_to_gain_has_bound_zero() {
    let scratch = Scratch::new();
    let empty = r#"{"stages": 1, "types": [], "ads": [], "edges": []}"#;
    let texts = [
        "%%MatrixMarket matrix coordinate pattern general\n3 3 0\n".into(),
        empty.into(),
        instance("0.5", "0", "1"),
        instance("0", "1", "1"),
        instance("0.5", "1", "-2"),
    ];
    for (index, text) in texts.iter().enumerate() {
        scratch.write("a.mtx", text);
        for master in ["clp", "first-order"] {
            let summary = scratch.run(&format!("a.mtx --master {master} --out {master}{index}"));
            assert!(summary["bounds"].as_object().unwrap().values().all(|bound| number(bound) == 0.0), "{summary}");
            assert_eq!((number(&summary["exact"]), summary["status"].as_str()), (0.0, Some("converged")));
            scratch.ok(&format!("verify {master}{index}"));
        }
    }
}

#[test]
fn weights_of_any_scale_give_the_same_bounds() {
    let scratch = Scratch::with("small-1.mtx");
    let run = |weight: f64| {
        let entries: Vec<String> =
            scratch.read("small-1.mtx").lines().filter(|line| !line.starts_with('%')).map(String::from).collect();
        let body: String = entries[1..].iter().map(|entry| format!("{entry} {weight:e}\n")).collect();
        scratch.write("a.mtx", format!("%%MatrixMarket matrix coordinate real general\n{}\n{body}", entries[0]));
        let summary =
            scratch.run(&format!("a.mtx --separators right-star,pair,subset:ads=4 --samples 500 --out {weight:e}"));
        scratch.ok(&format!("verify {weight:e}"));
        ["right-star", "pair", "subset:ads=4"].map(|phase| number(&summary["bounds"][phase]) / weight)
    };
    let plain = run(1.0);
    for scaled in [run(1e-90), run(1e90)] {
        // The subset phase stops short of its optimum, at a point that rounding can move.
        [1e-8, 1e-8, 1e-3]
            .iter()
            .enumerate()
            .for_each(|(phase, &tolerance)| crate::common::assert_close(scaled[phase], plain[phase], tolerance));
    }
}
