//! The commands, and the files that scripts rely on.

use serde_json::Value;

use crate::common::{Scratch, assert_close, number, tests_folder};

#[test]
fn a_run_leaves_a_whole_folder_that_is_never_overwritten() {
    let scratch = Scratch::new();
    let summary = scratch.run("small --out run");
    assert_eq!(summary, scratch.json("run/summary.json"));
    assert_close(number(&summary["gap"]) + 1.0, number(&summary["upper_bound"]) / number(&summary["exact"]), 1e-12);
    let rounds: Vec<Value> =
        scratch.read("run/rounds.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for key in ["round", "bound", "cuts_added", "max_violation", "lp_iterations", "lp_seconds", "separation_seconds"] {
        assert!(rounds.iter().all(|round| round[key].is_number()), "{key}");
    }
    for (phase, bound) in summary["bounds"].as_object().unwrap() {
        assert_eq!(&rounds.iter().rfind(|round| round["phase"] == **phase).unwrap()["bound"], bound);
    }
    assert!(scratch.read("run/trace.log").contains("phase{name=\"pair\"}:round{round=1}"));
    assert!(scratch.read("run/report.html").contains("<svg"));
    scratch.fails("run small --seed 2 --out run", 2, &["never overwritten"]);
    assert_eq!(summary, scratch.json("run/summary.json"));
    assert_eq!(scratch.run("run/config.toml")["policies"], summary["policies"]);
}

#[test]
fn the_command_line_wins_over_the_config_and_limits_are_named() {
    let scratch = Scratch::new();
    scratch.write(
        "c.toml",
        "generate = 'small'\nseparators = 'pair'\nsamples = 0\n[separator.pair]\nrounds = 1\ncuts-per-round = 5\n",
    );
    let limited = scratch.run("c.toml");
    assert_eq!((&limited["status"], &limited["phases"]["pair"]["cuts_added"]), (&"round-limit".into(), &5.into()));
    assert!(limited.get("policies").is_none() && limited.get("gap").is_none());
    let free = scratch.run("c.toml --rounds 200 --samples 100 --set separator.pair.retire-after=1 --out run");
    assert_eq!((&free["phases"]["pair"]["ending"], &free["offline"]["samples"]), (&"none-exists".into(), &100.into()));
    assert!(scratch.read("run/cuts.jsonl").contains("retired"));
    assert_close(number(&free["upper_bound"]), number(&scratch.run("small --separators pair")["upper_bound"]), 1e-8);
    assert_eq!(
        scratch.run("c.toml --rounds 200 --set separator.pair.stall=0.1")["phases"]["pair"]["ending"],
        "stalled"
    );
}

#[test]
fn a_seed_gives_the_same_instance_in_every_release() {
    let scratch = Scratch::new();
    scratch.ok("generate small --seed 1 --out a.mtx");
    let stored =
        cutloop_model::format::read(&tests_folder().join("stored/format-1/run/instance.json"), &Default::default())
            .unwrap();
    assert_eq!(
        cutloop_model::format::read(&scratch.path("a.mtx"), &Default::default()).unwrap().instance.fingerprint(),
        stored.instance.fingerprint()
    );
    scratch.fails("generate small --out a.mtx", 2, &["not overwritten"]);
    assert!(scratch.ok("list").contains("regular-6") && scratch.ok("completions bash").contains("--separators"));
}

#[test]
fn inspect_writes_cuts_as_the_paper_does() {
    let scratch = Scratch::new();
    scratch.run("small --samples 0 --out run");
    let text = scratch.ok("inspect run --round 1 --phase pair");
    let cuts: Vec<&str> = text.lines().filter(|line| line.contains("violated by")).collect();
    // With n = 10, a pair cut has the coefficients 1, n and n², and the right-hand side n + 1.
    assert!(
        cuts.len() > 10
            && cuts.iter().all(|cut| cut.contains("10·Z^") && cut.contains(" + 100·Z^") && cut.contains("≤ 11 ")),
        "{text}"
    );
    scratch.fails("inspect run --round 99", 2, &["no such round"]);
}

#[test]
fn compare_starts_each_separator_from_the_same_lp() {
    let scratch = Scratch::new();
    scratch.ok("compare small --separators pair,biclique:window=2:tighten=false,biclique-exact --out c");
    let table = scratch.read("c/compare.csv");
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split(',').collect()).collect();
    assert!(rows.len() == 3 && rows.iter().all(|row| row[1] == rows[0][1] && row[2] < row[1]), "{table}");
    assert!(rows[2][2] <= rows[1][2] && rows[1][2] < rows[0][2] && rows[1][8].contains('%'), "{table}");
}

#[test]
fn hostile_names_stay_text() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "type,ad\n</script>,=1+1\n\"x\nEnd\",=1+1\n</script>,b\n");
    scratch.write(
        "c.toml",
        "instance = 'a.csv'\nseparators = ['</script><b>']\n[separator.'</script><b>']\nuse = 'pair'\n",
    );
    scratch.run("c.toml --out run");
    let page = scratch.read("run/report.html");
    assert!(page.contains("&lt;/script&gt;&lt;b&gt;") && !page.contains("</script>") && !page.contains("<b>"));
    assert!(scratch.read("run/prices.csv").contains("\n'=1+1,"));
    scratch.ok("export run --out a.lp");
    let program = scratch.read("a.lp");
    assert!(
        program
            .lines()
            .filter(|line| line.contains("1+1") || line.contains("script"))
            .all(|line| line.starts_with('\\'))
    );
    assert_eq!(program.lines().filter(|line| line.starts_with("End")).count(), 1);
}

#[test]
fn a_study_resumes_and_sets_published_values_beside_its_own() {
    let scratch = Scratch::new();
    scratch.ok("study small --instances 2 --samples 500");
    let output = scratch.cutloop("study small --instances 3 --samples 500");
    assert_eq!(output.stderr.matches("already done").count(), 2);
    assert!(
        output.stdout.contains("small, published")
            && scratch.read("logs/study/table-1.tex").contains("1.0407 (0.0099)")
    );
    let numbers = scratch.read("logs/study/study.csv");
    let values = |quantity: &str| {
        numbers
            .lines()
            .filter_map(|line| line.split_once(&format!(",{quantity},"))?.1.trim_end_matches(',').parse().ok())
            .collect::<Vec<f64>>()
    };
    let mean =
        values("dynamic").iter().zip(values("exact")).map(|(bound, exact)| bound / exact).product::<f64>().cbrt();
    assert!(scratch.read("logs/study/table-1.csv").contains(&format!("dynamic,{mean:.4} (")));
    let alone = values("pair without single-ad rows");
    assert!(alone.len() == 3 && alone.iter().zip(values("pair")).all(|(alone, both)| *alone > both));
}

#[test]
fn files_of_format_2_still_open() {
    let scratch = Scratch::new();
    let with = |command: &str, name: &str| scratch.ok_on(command, &tests_folder().join("stored/format-2").join(name));
    assert!(with("verify", "run").contains("verified"));
    assert!(with("inspect --round 1", "run").contains("violated by"));
    assert!(with("export --out a.mps", "run").contains("are cuts"));
    with("report --out a.html", "run");
    assert!(with("verify", "own-rewards").contains("verified"));
    assert!(with("inspect", "own-rewards").contains("Regret by stage"));
    let again: Value = serde_json::from_str(&with("run --json", "run/config.toml")).unwrap();
    assert_close(number(&again["bounds"]["pair"]), 21.445376, 1e-6);
}

#[test]
fn copies_of_format_1_still_open() {
    let scratch = Scratch::new();
    let run = tests_folder().join("stored/format-1/copies");
    assert!(scratch.ok_on("verify", &run).contains("verified"));
    assert!(scratch.ok_on("inspect --round 1", &run).contains("#2"));
    assert!(scratch.ok_on("export --out a.mps", &run).contains("are cuts"));
    scratch.ok_on("report --out a.html", &run);
}

#[test]
fn files_of_format_1_still_open() {
    let scratch = Scratch::new();
    let stored = tests_folder().join("stored/format-1");
    let with = |command: &str, name: &str| scratch.ok_on(command, &stored.join(name));
    assert!(with("verify", "run").contains("verified"));
    assert!(with("inspect --round 1", "run").contains("≤ 11 "));
    assert!(with("export --out a.mps", "run").contains("are cuts"));
    with("report --out a.html", "run");
    assert!(scratch.read("a.html").contains("dual-price"));
    let again: Value = serde_json::from_str(&with("run --json", "run/config.toml")).unwrap();
    let then: Value = serde_json::from_str(&std::fs::read_to_string(stored.join("run/summary.json")).unwrap()).unwrap();
    assert_close(number(&again["bounds"]["pair"]), number(&then["bounds"]["pair"]), 1e-6);
    assert!(then.as_object().unwrap().keys().all(|key| again.get(key).is_some()));
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_is_lost_is_a_failure_and_the_run_is_kept() {
    let scratch = Scratch::new();
    for command in ["run small --json --out a", "run small --out b", "verify a", "verify b", "list", "generate small"] {
        let output = scratch.command(command).stdout(std::fs::File::create("/dev/full").unwrap()).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{command}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("standard output: No space left"), "{command}");
    }
    assert_eq!(scratch.json("a/summary.json")["policies"], scratch.json("b/summary.json")["policies"]);
}

#[test]
fn cbc_solves_a_minimised_export_and_extreme_scales_are_named() {
    let scratch = Scratch::new();
    assert!(scratch.ok("export small --out a.mps").contains("--minimize"));
    scratch.ok("export small --minimize --out a.mps");
    let mut cbc = coin_cbc::raw::Model::new();
    cbc.set_log_level(0);
    cbc.read_mps(&std::ffi::CString::new(scratch.path("a.mps").to_str().unwrap()).unwrap());
    cbc.solve();
    assert_close(-cbc.obj_value(), number(&scratch.run("small --samples 0")["bounds"]["dynamic"]), 1e-7);

    scratch.write("a.csv", "type,ad,weight\ns,a,1e-10\n");
    assert!(scratch.cutloop("export a.csv --out a.lp").stderr.contains("--rescale"));
    assert_eq!(scratch.cutloop("export a.csv --out a.lp --rescale").stderr, "");
}

#[test]
fn inspect_shows_the_rows_of_the_run() {
    let scratch = Scratch::new();
    let console = scratch.ok("run small --samples 0 --out run");
    let inspected = scratch.ok("inspect run --round 1");
    let rows: Vec<&str> = inspected.lines().skip(1).take_while(|line| !line.is_empty()).collect();
    assert!(rows.len() == 4 && rows.iter().all(|row| console.lines().any(|line| line == *row)), "{inspected}");
}

#[test]
fn a_known_optimum_gives_an_exact_gap() {
    let scratch = Scratch::new();
    for seed in 1..=4 {
        let console = scratch.ok(&format!("run small --seed {seed} --samples 300 --out {seed}"));
        assert!(console.contains("(subset), gap 0.00% (exact)"), "{console}");
        let summary = scratch.json(&format!("{seed}/summary.json"));
        assert!((0.0..1e-9).contains(&number(&summary["gap"])) && summary["gap_stderr"] == 0.0, "{summary}");
    }
}

#[test]
fn subsets_that_do_not_beat_the_lp_show_their_size_and_their_own_bound() {
    let scratch = Scratch::new();
    let console = scratch.ok("run dense --separators subset --effort 0.001 --rounds 3 --samples 0 --out run");
    let summary = scratch.json("run/summary.json");
    let phase = &summary["phases"]["subset"];
    assert!(number(&phase["own_bound"]) > number(&summary["bounds"]["subset"]) && phase["subsets"]["most_ads"] == 2);
    assert!(console.contains("2 ads, own bound") && console.contains("need --effort"), "{console}");
}
