//! Tables that invite a wrong guess. Each gives the value that is plain from it, or is refused with the way out.

use crate::common::{Scratch, assert_close, number};

const RATES: &str = "type,ad,weight\neconomy,seat,2\nbusiness,seat,10\n";

/// `e.csv` has the edges, and `s.csv` is a table beside them.
fn with_tables(edges: &str, side: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("e.csv", edges);
    scratch.write("s.csv", side);
    scratch
}

#[track_caller]
fn assert_optimum(edges: &str, side: &str, options: &str, optimum: f64) {
    let summary = with_tables(edges, side).run(&format!("e.csv {options} --separators none --samples 0"));
    assert_close(number(&summary["exact"]), optimum, 1e-9);
}

#[track_caller]
fn assert_refused(edges: &str, side: &str, options: &str, words: &[&str]) {
    with_tables(edges, side).fails(&format!("run e.csv {options} --samples 0"), 2, words);
}

#[test]
fn a_logs_other_numbers_are_not_counts_of_arrivals() {
    let log = |headings: &str, cells: [&str; 4]| {
        format!(
            "{headings}\n1,economy,{}\n2,business,{}\n3,economy,{}\n4,economy,{}\n",
            cells[0], cells[1], cells[2], cells[3]
        )
    };
    let options = "--types s.csv --capacity 4 --stages 4";
    let requests = log("time,type,total_of_special_requests", ["0", "5", "1", "0"]);
    assert_refused(RATES, &requests, options, &["--ignore \"total_of_special_requests\"", "for a log"]);
    assert_optimum(RATES, &requests, &format!("{options} --ignore total_of_special_requests"), 16.0);
    let fares = log("time,cabin,bags,fare", ["0,80", "2,410", "1,95", "1,80"]);
    assert_optimum(RATES, &fares, &format!("{options} --columns type=cabin"), 16.0);
    assert_optimum(RATES, "type,count\neconomy,3\nbusiness,1\n", options, 16.0);
}

#[test]
fn a_unit_in_a_heading_counts() {
    assert_optimum("type,ad,weight,chance (%)\nnews,banner,8,0.5\n", "", "--stages 50 --capacity 50", 2.0);
    assert_optimum("type,ad,weight,units\ngroup,seat,90,4\n", "", "--stages 3 --capacity 9", 180.0);
    assert_refused(
        "type,ad,bid (USD)\nnews,banner,2\n",
        "ad,budget (EUR)\nbanner,5\n",
        "--budgets s.csv",
        &["USD", "EUR"],
    );
}

#[test]
fn money_is_rounded_down_to_what_the_costs_can_spend() {
    let options = "--budgets s.csv --stages 40";
    assert_optimum("type,ad,weight\nnews,banner,0.25\n", "ad,budget\nbanner,3.33333333333333\n", options, 3.25);
    assert_optimum(
        "type,ad,weight\nnews,banner,0.0013\nsport,banner,0.0007\n",
        "ad,budget\nbanner,90000\n",
        options,
        0.04,
    );
}

#[test]
fn rows_of_totals_are_left_out() {
    let report = "State,Keyword,Campaign,Bid\nOn,tea,spring,5\nOn,cups,spring,1\nTotal: all keywords,,,\n";
    assert_optimum(report, "", "--stages 1", 3.0);
}

#[test]
fn a_table_of_several_likely_readings_is_refused_with_the_option_that_settles_it() {
    let bids = "type,ad,weight\nnews,banner,1\n";
    assert_refused(bids, "ad,daily cap,cost so far\nbanner,6,4\n", "--budgets s.csv", &["s.csv", "--columns"]);
    assert_refused("trip,fare,out,back\nsingle,60,1,0\nreturn,100,1,1\nhome,55,0,1\n", "", "", &["bundle", "--layout"]);
    assert_refused("team,3,4,7\nred,4.5,0,2\nblue,0,3.5,1\ngreen,5,1.5,0\ngold,1,1,1.5\n", "", "", &["--header"]);
}
