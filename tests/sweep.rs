//! However a sweep is run, its table is the same.

use std::process::Stdio;

use crate::common::{Scratch, wait_until};

const SWEEP: &str = "instances = ['small', 'weighted.json']\nseeds = [1, 2, 3, 4]\n[defaults]\nsamples = 20000\n\
    [settings.pair]\nseparators = 'pair'\n[settings.'=subset']\nseparators = 'subset:ads=4'\n";

#[test]
fn killed_and_resumed_or_in_shards_equals_unbroken() {
    let scratch = Scratch::with("weighted.json");
    scratch.write("s.toml", SWEEP);
    scratch.ok("sweep s.toml --out whole");
    let table = scratch.read("whole/table.csv");
    assert_eq!((table.matches(",converged,").count(), table.matches("'=subset").count()), (16, 8));

    let mut child =
        scratch.command("sweep s.toml --out killed").stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| scratch.path("killed/runs").read_dir().is_ok_and(|runs| runs.count() >= 8));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(scratch.cutloop("sweep s.toml --out killed").stderr.matches("already done").count() >= 8);
    assert_eq!(scratch.read("killed/table.csv"), table);

    for (shard, folder) in [(1, "a"), (2, "a"), (3, "b")] {
        scratch.ok(&format!("sweep s.toml --shard {shard}/3 --out {folder} --threads 1"));
    }
    assert_eq!(scratch.ok("report a").matches("missing").count(), 5);
    scratch.ok("report a b");
    assert_eq!(scratch.read("a/table.csv"), table);
}

#[test]
fn a_failed_job_costs_only_itself_and_a_changed_one_is_redone() {
    let scratch = Scratch::new();
    scratch.write("s.toml", "instances = ['late.csv', 'small']\n[defaults]\nsamples = 0\n");
    scratch.fails("sweep s.toml --out out", 1, &["late.csv", "1 of 2 jobs failed"]);
    assert!(
        scratch.read("out/table.csv").contains("late.csv,1,default,failed")
            && scratch.read("out/table.csv").contains("small,1,default,converged")
    );
    for weight in [2, 3] {
        scratch.write("late.csv", format!("type,ad,weight\nt,a,{weight}\n"));
        assert_eq!(scratch.cutloop("sweep s.toml --out out").stderr.matches("already done").count(), 1);
        assert!(scratch.read("out/table.csv").contains(&format!("late.csv,1,default,converged,true,{weight}.0000")));
    }
    scratch.write("s.toml", "instances = ['small']\n[settings.a]\nsampels = 0\n");
    scratch.fails("sweep s.toml", 2, &["s.toml, settings.a", "sampels"]);
    scratch.write("s.toml", "instances = ['small']\n[settings.a]\nseparators = 'piar'\n");
    scratch.fails("sweep s.toml", 2, &["s.toml, settings.a", "piar"]);
}

#[test]
fn the_command_line_wins_over_a_setting() {
    let scratch = Scratch::new();
    scratch.write("s.toml", "instances = ['small']\n[settings.a]\nsamples = 0\nthreads = 7\nmemory = 50\n");
    scratch.fails("sweep s.toml --memory 1e-6 --out out", 1, &["estimated", "1 of 1 jobs failed"]);
    scratch.ok("sweep s.toml --threads 1 --out out");
    assert!(std::fs::read_to_string(only_run(&scratch).join("config.toml")).unwrap().contains("threads = 1"));
}

fn only_run(scratch: &Scratch) -> std::path::PathBuf {
    scratch.path("out/runs").read_dir().unwrap().next().unwrap().unwrap().path()
}

#[test]
#[cfg(unix)]
fn a_job_is_redone_for_another_script_or_binary_and_the_old_one_is_kept() {
    let scratch = Scratch::new();
    let script = "read start; echo '{\"protocol\": 1}'; read point; echo '{\"cuts\": []}'";
    let setting = "samples = 0\nseparators = 'mine'\nseparator.mine.command = ['sh', 's.sh']";
    scratch.write("s.toml", format!("instances = ['small']\n[defaults]\n{setting}"));
    let news = || scratch.cutloop("sweep s.toml --out out").stderr;
    scratch.write("s.sh", script);
    assert!(!news().contains("redone") && news().contains("already done"));
    scratch.write("s.sh", format!("{script} # changed"));
    assert!(news().contains("redone, as the script s.sh has changed") && news().contains("already done"));

    let program = std::fs::read(env!("CARGO_BIN_EXE_cutloop")).unwrap();
    scratch.write("bytes", [program, vec![0]].concat());
    let line = "cp bytes other && chmod +x other && ./other sweep s.toml --out out";
    let other = std::process::Command::new("sh").args(["-c", line]).current_dir(scratch.path("")).output().unwrap();
    assert!(String::from_utf8_lossy(&other.stderr).contains("redone, as it was made by another cutloop binary"));
    assert_eq!(scratch.path("out/superseded").read_dir().unwrap().count(), 2);
}

#[test]
#[cfg(unix)]
fn an_instance_is_read_once() {
    for command in ["sweep s.toml", "compare a.csv --separators pair,biclique", "run a.csv"] {
        let scratch = Scratch::new();
        scratch.write("s.toml", "instances = ['a.csv']\nseeds = [1, 2]\n[settings.a]\n[settings.b]\nsamples = 0\n");
        std::os::unix::fs::symlink("/dev/stdin", scratch.path("a.csv")).unwrap();
        // A second reading would find the pipe empty.
        let mut child =
            scratch.command(command).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::io::Write::write_all(&mut child.stdin.take().unwrap(), b"type,ad\ns,a\ns,b\nt,a\n").unwrap();
        assert!(child.wait().unwrap().success(), "{command}");
    }
}
