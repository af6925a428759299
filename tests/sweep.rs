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
