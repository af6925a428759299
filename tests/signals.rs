//! A run that is interrupted, runs out of time or is killed keeps what it has.

use std::process::{Child, Command, Stdio};

use crate::common::{Scratch, number, wait_until};

/// Starts a run that would take minutes, and waits for a round of `phase`.
fn start(scratch: &Scratch, options: &str, phase: &str) -> Child {
    let child = scratch
        .command(&format!("run {options} --out run"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    wait_until(|| std::fs::read_to_string(scratch.path("run/rounds.jsonl")).is_ok_and(|rounds| rounds.contains(phase)));
    child
}

#[test]
fn ctrl_c_leaves_a_verified_bound() {
    for (options, phase) in [
        ("sparse --separators subset --effort 50", "subset"),
        ("dense --master clp --separators none", "max-flow"),
        ("sparse --separators biclique-exact", "dynamic"),
    ] {
        let scratch = Scratch::new();
        let mut child = start(&scratch, options, phase);
        assert!(Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
        assert!(child.wait().unwrap().success());
        assert_eq!(scratch.json("run/summary.json")["status"], "interrupted");
        assert!(scratch.path("run/report.html").exists());
        scratch.ok("verify run");
    }
}

#[test]
fn even_no_time_at_all_gives_a_valid_bound() {
    for (name, optimum) in [("small-1.mtx", 7.474902), ("time-varying.json", 27.493702)] {
        for master in ["clp", "first-order"] {
            let scratch = Scratch::with(name);
            let summary = scratch.run(&format!("{name} --time-limit 0 --master {master} --out run"));
            assert!(summary["status"] == "time-limit" && number(&summary["upper_bound"]) > optimum);
            scratch.ok("verify run");
        }
    }
}

#[test]
fn finished_rounds_survive_a_kill() {
    let scratch = Scratch::new();
    let mut child = start(&scratch, "sparse --effort 50", "pair");
    child.kill().unwrap();
    child.wait().unwrap();
    scratch.write("run/rounds.jsonl", scratch.read("run/rounds.jsonl") + "{\"phase\": \"torn");
    let text = scratch.ok("inspect run");
    assert!(text.contains("pair") && text.contains("no summary"), "{text}");
    assert!(scratch.ok("inspect run --round 1 --phase pair").contains("≤ 101"));
    scratch.ok("report run");
    scratch.fails("verify run", 1, &["did not finish"]);
}
