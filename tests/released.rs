//! The examples of the first release, unchanged, give the results that they gave then.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::common::{Scratch, assert_close, number, tests_folder};

fn then(name: &str) -> Value {
    let text = std::fs::read_to_string(tests_folder().join("released/results.json")).unwrap();
    serde_json::from_str::<Value>(&text).unwrap()[name].take()
}

fn run_example(name: &str, options: &str) -> Value {
    let program = Path::new(env!("CARGO_BIN_EXE_cutloop")).with_file_name(format!("examples/released_{name}"));
    let scratch = Scratch::new();
    let output = Command::new(program)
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
