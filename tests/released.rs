//! The examples of each release, unchanged, give the results that they gave then.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::common::{Scratch, assert_close, number, tests_folder};

fn then(name: &str) -> Value {
    let text = std::fs::read_to_string(tests_folder().join("released/results.json")).unwrap();
    serde_json::from_str::<Value>(&text).unwrap()[name].take()
}

fn example(name: &str) -> Command {
    Command::new(Path::new(env!("CARGO_BIN_EXE_cutloop")).with_file_name(format!("examples/released_{name}")))
}

fn run_example(name: &str, options: &str) -> Value {
    let scratch = Scratch::new();
    let output = example(name)
        .args(format!("run small --json {options}").split(' '))
        .current_dir(scratch.path(""))
        .output()
        .expect("`cargo test` builds the examples, unless it is given one target");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn the_released_separator_gives_its_bound() {
    let summary = run_example("own_separator", "--separators rivals");
    assert_close(number(&summary["bounds"]["rivals"]), number(&then("own_separator")), 1e-9);
}

#[test]
fn the_released_policy_gives_its_value() {
    let value = |options: &str| run_example("own_policy", options)["policies"]["blend"].take();
    let (plain, then) = (value("--set policy.blend.scarcity=0.05 --set control-variate=false"), then("own_policy"));
    assert_close(number(&plain["mean"]), number(&then["mean"]), 1e-9);
    let corrected = value("--set policy.blend.scarcity=0.05");
    assert!((number(&corrected["mean"]) - number(&then["mean"])).abs() < 4.0 * number(&plain["stderr"]));
    assert!(number(&corrected["stderr"]) < number(&plain["stderr"]) / 4.0);
}

#[test]
fn the_released_loop_over_seeds_prints_its_table() {
    let then = std::fs::read(tests_folder().join("released/608bfbd/seeds.txt")).unwrap();
    assert_eq!(String::from_utf8(example("seeds").output().unwrap().stdout), String::from_utf8(then));
}

#[test]
fn the_released_commands_on_tables_give_their_values() {
    let scratch = Scratch::new();
    let release = tests_folder().join("released/dc9d73f");
    let steps: Vec<Value> = serde_json::from_slice(&std::fs::read(release.join("results.json")).unwrap()).unwrap();
    for step in steps {
        for file in release.join(step["folder"].as_str().unwrap()).read_dir().unwrap().map(Result::unwrap) {
            std::fs::copy(file.path(), scratch.path("").join(file.file_name())).unwrap();
        }
        let command = step["command"].as_str().unwrap();
        let printed: Value = serde_json::from_str(&scratch.ok(&format!("{command} --json"))).unwrap();
        for (key, then) in step["results"].as_object().unwrap() {
            assert_close(number(printed.pointer(key).unwrap()), number(then), 1e-9);
        }
    }
}

#[test]
fn every_stored_run_opens_whole() {
    let formats = tests_folder().join("stored").read_dir().unwrap().map(|folder| folder.unwrap().path());
    let runs = formats.flat_map(|folder| folder.read_dir().unwrap()).map(|run| run.unwrap().path());
    let runs: Vec<_> = runs.filter(|run| run.is_dir()).collect();
    assert!(runs.len() >= 6);
    for run in runs {
        let scratch = Scratch::new();
        assert!(scratch.ok_on("verify", &run).contains("verified"));
        assert!(scratch.ok_on("inspect", &run).contains("status: "));
        scratch.ok_on("inspect --round 1", &run);
        scratch.ok_on("report --out a.html", &run);
        assert!(scratch.ok_on("export --out a.mps", &run).contains("are cuts"));
    }
}
