//! Lists of facets, against an independent implementation's and against the DP.

use cutloop::polytope::{Inequality, Limit, Size, facets};
use cutloop_model::Stop;
use cutloop_model::generate::Random;
use cutloop_solver::{Row, SmallLp};
use serde_json::Value;

use crate::common::{Scratch, assert_close, tests_folder};
use crate::truth::dot;

fn list(scratch: &Scratch, [types, ads, stages]: [usize; 3], options: &str) -> Value {
    serde_json::from_str(&scratch.ok(&format!("facets --types {types} --ads {ads} --stages {stages} --json {options}")))
        .unwrap()
}

fn classes(list: &Value) -> Vec<[&Value; 3]> {
    list["classes"].as_array().unwrap().iter().map(|class| [&class["y"], &class["rhs"], &class["facets"]]).collect()
}

#[test]
fn the_reference_lists_are_derived() {
    for size @ [types, ads, stages] in [[2, 2, 2], [2, 2, 3], [3, 3, 3]] {
        let file = tests_folder().join(format!("data/facets/{types}-{ads}-{stages}.json"));
        let expected: Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
        let found = list(&Scratch::new(), size, "");
        assert_eq!((&found["complete"], &found["facets"]), (&true.into(), &expected["facets"]));
        assert_eq!(classes(&found), classes(&expected));
    }
}

#[test]
fn classes_have_their_family_and_are_inequality_files() {
    let scratch = Scratch::new();
    let found = list(&scratch, [3, 3, 3], "");
    let all = found["classes"].as_array().unwrap();
    let mut families: Vec<&str> = all.iter().filter_map(|class| class["family"].as_str()).collect();
    assert_eq!(families.len(), 10);
    families.dedup();
    let general = ["(h,r,t,q) = (2,1,1,0)", "(h,r,t,q) = (2,2,1,0)"];
    assert_eq!(families, [&["non-negativity", "probability", "availability"][..], &general].concat());
    scratch.write("class.json", all[39].to_string());
    assert!(scratch.ok("face class.json").contains("and a facet"));
    let manual = std::fs::read_to_string(tests_folder().join("../docs/facets.md")).unwrap();
    assert!(all.iter().all(|class| manual.contains(class["notation"].as_str().unwrap())));
}

/// The rows `b, −A` of an `.ine` file.
fn ine_rows(text: &str) -> Vec<Vec<f64>> {
    let body = text.split("begin\n").nth(1).unwrap().strip_suffix("end\n").unwrap();
    let (header, rows) = body.split_once('\n').unwrap();
    let rows: Vec<Vec<f64>> = rows.lines().map(|row| row.split(' ').map(|n| n.parse().unwrap()).collect()).collect();
    assert_eq!(header, format!("{} {} integer", rows.len(), rows[0].len()));
    rows
}

/// The counts for three stages are those of cdd's hull, and that for four of lrs's vertices.
#[test]
fn all_facets_together_optimise_like_the_dp() {
    for ([types, ads, stages], count) in [([4, 2, 3], 108), ([5, 2, 3], 215), ([2, 3, 3], 168), ([2, 2, 4], 56)] {
        let ine = Scratch::new().ok(&format!("facets --types {types} --ads {ads} --stages {stages} --format ine"));
        let facets = ine_rows(&ine);
        assert_eq!(facets.len(), count);
        let row = |facet: &Vec<f64>| Row::at_most(facet[1..].iter().map(|entry| -entry).enumerate(), facet[0]);
        let rows: Vec<Row> = facets.iter().map(row).collect();
        let mut random = Random::new(1, count as u64);
        for _ in 0..200 {
            let rewards: Vec<f64> = (0..types * ads * stages).map(|_| random.below(10) as f64).collect();
            let mut lp = SmallLp::default();
            for &reward in &rewards {
                lp.add_column(reward, 10.0);
            }
            let (y, _) = lp.maximise(&rows, &Stop::default()).unwrap().unwrap();
            let exact = |row: &[f64]| row.iter().map(|&reward| (reward as i64).into()).collect();
            let grid = rewards.chunks(types * ads).map(|stage| stage.chunks(ads).map(exact).collect()).collect();
            let best = Inequality::new(grid, None).unwrap().face(&Stop::default()).unwrap().tightest_rhs.to_string();
            let (top, bottom) = best.split_once('/').unwrap_or((&best, "1"));
            assert_close(dot(&y, &rewards), top.parse::<f64>().unwrap() / bottom.parse::<f64>().unwrap(), 1e-8);
        }
    }
}

#[test]
fn every_format_has_the_same_facets() {
    let scratch = Scratch::new();
    let text = scratch.ok("facets --types 2 --ads 2 --stages 3 --out q.ine --out q.ieq --out q.tex");
    assert!(text.contains("30 facets in 9 classes; the list is complete"));
    assert!(scratch.read("q.tex").contains(r"$Z^3_{N,\{1,2\}} + 2Z^2_{2,\{1,2\}} + 4Z^1_{2,\{1,2\}} \le 3$"));
    let from_porta = |line: &str| {
        let (sum, rhs) = line.split_once(") ").unwrap().1.split_once(" <= ").unwrap();
        let mut row = [vec![rhs.parse::<f64>().unwrap()], vec![0.0; 12]].concat();
        for (coefficient, variable) in sum.split(' ').map(|term| term.split_once('x').unwrap()) {
            row[variable.parse::<usize>().unwrap()] = -coefficient.parse::<f64>().unwrap();
        }
        row
    };
    let porta: Vec<_> = scratch.read("q.ieq").lines().filter(|line| line.starts_with('(')).map(from_porta).collect();
    assert_eq!(porta, ine_rows(&scratch.read("q.ine")));
    scratch.fails("facets --types 2 --ads 2 --stages 2 --out q.ine", 2, &["q.ine", "never overwritten"]);
    scratch.fails("facets --types 2 --ads 2 --stages 2 --out q.doc", 2, &["q.doc", "ending"]);
}

#[test]
fn a_stop_keeps_what_was_found_and_claims_nothing() {
    let limit = Limit::default();
    let mut stop_at_four_stages = |activity: &str| {
        if activity.contains("3 ads and 4 stages") {
            limit.stop.interrupt();
        }
    };
    let found = facets(Size::new(3, 3, 4), &limit, &mut stop_at_four_stages).unwrap();
    assert!(!found.complete && found.classes.len() > 40);
    assert!(found.classes.iter().all(|class| class.inequality.face(&Stop::default()).unwrap().facet));
}

#[test]
fn a_size_past_the_limits_is_refused() {
    let scratch = Scratch::new();
    scratch.fails("facets --types 3 --ads 64 --stages 3", 2, &["ads: 64 is past the limit of 6"]);
    scratch.fails("facets --types 6 --ads 6 --stages 6", 2, &["past the limit of 1000"]);
    scratch.fails("facets --types 0 --ads 2 --stages 2", 2, &["at least one"]);
}
