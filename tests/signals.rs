//! A run that is interrupted, runs out of time or is killed keeps what it has.

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

use crate::common::{Scratch, number, wait_until};

/// Spawns `cutloop run` under `sh`, after the shell commands in `before`. A shell that was started
/// with Ctrl-C ignored would pass that on, so Perl first resets it.
fn spawn(scratch: &Scratch, before: &str, options: &str) -> Child {
    let line = format!("{before} exec \"$0\" run {options} --out run");
    Command::new("perl")
        .args(["-e", "$SIG{INT} = 'DEFAULT'; exec @ARGV", "sh", "-c", &line, env!("CARGO_BIN_EXE_cutloop")])
        .current_dir(scratch.path(""))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

/// Starts a run that would take minutes, and waits for a round of `phase`.
fn start(scratch: &Scratch, options: &str, phase: &str) -> Child {
    let child = spawn(scratch, "", options);
    wait_until(|| std::fs::read_to_string(scratch.path("run/rounds.jsonl")).is_ok_and(|rounds| rounds.contains(phase)));
    child
}

fn ctrl_c(child: &Child) {
    assert!(Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let script = "read start; echo '{\"protocol\": 1}'; read point; kill -HUP $PPID; sleep 0.3; echo '{\"cuts\": []}'";
    for signal in ["HUP", "INT", "TERM"] {
        let scratch = Scratch::new();
        scratch.write("s.sh", script.replace("HUP", signal));
        scratch.write("c.toml", "generate = 'small'\nseparators = 'mine'\nseparator.mine.command = ['sh', 's.sh']");
        assert!(spawn(&scratch, &format!("trap '' {signal};"), "c.toml").wait().unwrap().success());
        assert_eq!(scratch.json("run/summary.json")["status"], "converged");
    }
}

#[test]
fn no_ctrl_c_is_lost_in_exact_separation() {
    for (attempt, name) in (0..30).zip(["biclique-exact", "biclique-mip"].into_iter().cycle()) {
        let scratch = Scratch::new();
        let options = format!("sparse --separators {name},subset --effort 50 --tolerance 1e-3 --time-limit 100");
        let mut child = start(&scratch, &options, "dynamic");
        std::thread::sleep(std::time::Duration::from_millis(3 * attempt));
        ctrl_c(&child);
        assert!(child.wait().unwrap().success());
        assert_eq!(scratch.json("run/summary.json")["status"], "interrupted");
    }
}

#[test]
fn a_second_ctrl_c_ends_a_run_that_is_blocked() {
    let scratch = Scratch::new();
    assert!(Command::new("mkfifo").arg(scratch.path("a.csv")).status().unwrap().success());
    let mut child = spawn(&scratch, "", "a.csv");
    // This returns once the run has opened the other end, and so has its handler.
    let _silent_writer = std::fs::File::create(scratch.path("a.csv")).unwrap();
    ctrl_c(&child);
    std::thread::sleep(std::time::Duration::from_millis(200));
    ctrl_c(&child);
    wait_until(|| child.try_wait().unwrap().is_some());
    assert_eq!(child.wait().unwrap().signal(), Some(2));
}

#[test]
fn ctrl_c_leaves_a_verified_bound() {
    for (options, phase) in
        [("sparse --separators subset --effort 50", "subset"), ("dense --master clp --separators none", "max-flow")]
    {
        let scratch = Scratch::new();
        let mut child = start(&scratch, options, phase);
        ctrl_c(&child);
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
