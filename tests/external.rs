//! Separators that are other programs, played here by shell scripts.

use crate::common::{Scratch, number, wait_until};

const GREET: &str = "read start; echo '{\"protocol\": 1}'";

fn with_script(class: &str, script: &str, settings: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("s.sh", script);
    let table = format!("[separator.mine]\ncommand = ['sh', 's.sh']\n{settings}");
    scratch.write("c.toml", format!("generate = '{class}'\nseparators = ['mine']\nsamples = 0\n{table}"));
    scratch
}

fn answering(cut: &str) -> String {
    format!("{GREET}; while read point; do echo '{{\"cuts\": [{cut}]}}'; done")
}

fn is_running(pid: &str) -> bool {
    let state = std::process::Command::new("ps").args(["-o", "stat=", "-p", pid.trim()]).output().unwrap().stdout;
    state.trim_ascii().first().is_some_and(|&state| state != b'Z')
}

#[test]
fn a_failing_child_ends_the_run_with_its_last_words_and_no_process_left() {
    for (rest, cause) in [
        ("exit 3", "exit status: 3"),
        ("wait", "no answer within"),
        ("echo hello; wait", "malformed answer \"hello\""),
        ("yes", "malformed answer"),
    ] {
        let script = format!("sleep 600 & echo $! > pid; {GREET}; read point; echo last words >&2; {rest}");
        let scratch = with_script("small", &script, if rest == "wait" { "timeout = 2" } else { "" });
        scratch.fails("run c.toml --out run", 1, &["separator mine", cause, "| last words"]);
        assert_eq!(scratch.json("run/summary.json")["status"], "failed");
        assert!(scratch.ok("verify run").contains("dynamic"));
        wait_until(|| !is_running(&scratch.read("pid")));
    }
    with_script("small", "read start; echo '{\"protocol\": 2}'", "").fails("run c.toml", 1, &["speaks protocol 2"]);
}

#[test]
fn an_invalid_cut_is_refused_with_both_right_hand_sides() {
    let scratch = with_script("small", &answering(r#"{"y": [[0, 0, 2]], "rhs": 0.5}"#), "allow-unchecked = true");
    scratch.fails("run c.toml --out run", 1, &["claimed right-hand side is 0.5", "true one is 2"]);
    let bounds = &scratch.json("run/summary.json")["bounds"];
    assert_eq!(bounds["mine"], bounds["dynamic"]);
    with_script("small", &answering(r#"{"y": [[0, 10, 1]]}"#), "").fails("run c.toml", 1, &["no stage 10"]);
}

#[test]
fn a_left_hand_side_alone_gets_the_tightest_right_hand_side() {
    let cuts: Vec<String> = (0..27).map(|edge| format!(r#"{{"y": [[{edge}, 0, 1]]}}"#)).collect();
    let scratch = with_script("small", &answering(&cuts.join(",")), "relaxation = 'static'");
    let summary = scratch.run("c.toml --out run");
    assert_eq!(summary["phases"]["mine"]["ending"], "none-found");
    let changes: serde_json::Value =
        serde_json::from_str(scratch.read("run/cuts.jsonl").lines().nth(1).unwrap()).unwrap();
    assert!((number(&changes["added"][0]["cut"]["rhs"]) - (1.0 - 0.9f64.powi(10))).abs() < 1e-12);
    scratch.ok("verify run");
}

#[test]
fn a_cut_too_wide_to_check_needs_consent_and_marks_the_bound() {
    let terms: Vec<String> = (0..244).map(|edge| format!("[{edge}, 0, 1]")).collect();
    let script = answering(&format!(r#"{{"y": [{}], "rhs": 10}}"#, terms.join(",")));
    with_script("sparse", &script, "relaxation = 'static'").fails("run c.toml", 1, &["too wide", "allow-unchecked"]);
    let scratch = with_script("sparse", &script, "relaxation = 'static'\nallow-unchecked = true");
    assert!(scratch.ok("run c.toml --out run").contains("≤ 10.0000 (mine, NOT CERTIFIED)"));
    assert_eq!(scratch.json("run/summary.json")["certified"], false);
    scratch.ok("export run --phase mine --out a.lp");
    for text in
        [scratch.read("run/report.html"), scratch.ok("inspect run"), scratch.read("a.lp"), scratch.ok("compare c.toml")]
    {
        assert!(text.contains("NOT CERTIFIED"));
    }
    scratch.fails("verify run", 1, &["too many"]);
}

#[test]
fn blank_lines_do_not_outlast_the_limits() {
    let script = format!("{GREET}; read point; yes ''");
    assert_eq!(with_script("small", &script, "timeout = 30").run("c.toml --time-limit 0.5")["status"], "time-limit");
    with_script("small", &script, "timeout = 0.5").fails("run c.toml", 1, &["no answer within"]);
}

#[test]
fn a_flood_of_errors_does_not_fill_the_log() {
    let script = format!("{GREET}; read point; yes flood | head -n 200000 >&2; echo '{{\"cuts\": []}}'");
    let scratch = with_script("small", &script, "");
    scratch.run("c.toml --out run");
    let log = scratch.read("run/trace.log");
    assert!(log.contains("flood") && log.contains("not logged") && log.len() < 1 << 20, "{} bytes", log.len());
}

#[test]
fn a_child_and_its_children_go_with_a_killed_run() {
    let scratch = with_script("small", "sleep 600 & echo $$ $! > pids; mv pids ready; wait", "");
    let mut run = scratch.command("run c.toml").stdout(std::process::Stdio::null()).spawn().unwrap();
    wait_until(|| scratch.path("ready").exists());
    run.kill().unwrap();
    run.wait().unwrap();
    wait_until(|| !scratch.read("ready").split_whitespace().any(is_running));
}
