//! Tables as people's tools write them, and the options that go with them.

use cutloop_model::format::{self, Layout, Loaded, ReadOptions};
use serde_json::Value;

use crate::common::{Scratch, assert_close, number, tests_folder};

const EDGES: &str = "type,ad,weight\nshoes,acme,3\nshoes,zenith,1.5\nhats,acme,2\nbags,zenith,2.5\n";

fn parse(name: &str, text: &str, set: impl Fn(&mut ReadOptions)) -> Result<Loaded, String> {
    let mut options = ReadOptions::default();
    set(&mut options);
    format::parse(name.as_ref(), text.into(), &options).map_err(|error| error.to_string())
}

/// The edges as `type ad weight`, sorted.
#[track_caller]
fn edges(name: &str, text: &str, set: impl Fn(&mut ReadOptions)) -> String {
    let instance = parse(name, text, set).unwrap().instance;
    let line = |(edge, weight): (&cutloop_model::Edge, &f64)| {
        format!("{} {} {weight}", instance.type_name(edge.kind), instance.ad_name(edge.ad))
    };
    let mut lines: Vec<String> = instance.edges().iter().zip(instance.weights(0)).map(line).collect();
    lines.sort();
    lines.join(", ")
}

#[test]
fn every_collected_file_gets_its_expected_reading() {
    let folder = tests_folder().join("data/inputs");
    let all: Value = serde_json::from_str(&std::fs::read_to_string(folder.join("expected.json")).unwrap()).unwrap();
    for (name, expected) in all.as_object().unwrap().iter().filter(|(_, expected)| expected["message"].is_null()) {
        let scratch = Scratch::new();
        std::fs::copy(folder.join(name), scratch.path(name)).unwrap();
        let options: Vec<&str> = expected["args"].as_array().into_iter().flatten().flat_map(Value::as_str).collect();
        let summary = scratch.run(&format!("{name} --separators none --samples 0 {}", options.join(" ")));
        for size in ["types", "ads", "edges"].into_iter().filter(|size| !expected[size].is_null()) {
            assert_eq!(summary["instance"][size], expected[size], "{name}: {size}");
        }
        for (phase, key) in [("dynamic", "dynamic_bound"), ("max-flow", "max_flow_bound")] {
            if let Some(bound) = expected[key].as_f64() {
                assert_close(
                    number(&summary["bounds"][phase]),
                    bound,
                    expected["relative_tolerance"].as_f64().unwrap_or(1e-6),
                );
            }
        }
        assert_eq!(
            (&summary["status"], &summary["phases"]["dynamic"]["ending"]),
            (&"converged".into(), &"solved".into()),
            "{name}"
        );
    }
}

#[test]
fn a_second_reading_is_named_with_its_line_and_its_option() {
    for (name, words) in [
        ("pandas-numbered-header.csv", ["line 1, \"0,1,2\"", "--header no"]),
        ("pandas-index-no-header.csv", ["line 1, \"0,1,1,3.0\"", "--columns"]),
        ("narrow-matrix.csv", ["line 1, \"1,1,0\"", "--layout edges"]),
        ("size-line.txt", ["line 2, \"5 3 9\"", "--header no"]),
        ("commented-row.csv", ["line 6, \"#belts,acme,9\"", "quotes"]),
        ("r-missing-ad.csv", ["line 11", "NA"]),
        ("unnamed-weight-column.csv", ["column 2", "--unweighted"]),
        ("time-stamps.txt", ["Unix time stamps", "--unweighted"]),
        ("isolated-nodes.txt", ["5 nodes", "only 3"]),
        ("rounded-probabilities.json", ["sum to 1.0000000149", "scaled"]),
        ("header-only.csv", ["line 1", "no rows"]),
    ] {
        let read = format::read(&tests_folder().join("data/inputs").join(name), &ReadOptions::default());
        let said = read.map_or_else(|error| error.to_string(), |loaded| loaded.notes.join("\n"));
        assert!(words.iter().all(|word| said.contains(word)), "{name}: {said}");
    }
}

#[test]
fn other_tools_defaults_give_the_same_edges() {
    let named = "a x 3, a y 1.5, b x 2, c y 4";
    for (name, text) in [
        ("a.csv", ",type,ad,weight\n0,a,x,3.0\n1,a,y,1.5\n5,b,x,2.0\n7,c,y,4.0\n"),
        ("a.csv", "Unnamed: 0,source,target,weight\n0,a,x,3\n1,a,y,1.5\n2,b,x,2\n3,c,y,4\n"),
        ("a.csv", ",0,1,2\n0,a,x,3.0\n1,a,y,1.5\n2,b,x,2.0\n3,c,y,4.0\n"),
        ("a.csv", "0,1,2\na,x,3.0\na,y,1.5\nb,x,2.0\nc,y,4.0\n"),
        ("a.csv", "0,a,x,3.0\n1,a,y,1.5\n2,b,x,2.0\n3,c,y,4.0\n"),
        ("a.csv", "a,x,3\na,y,1.5\nb,x,2\nc,y,4\n"),
        (
            "a.csv",
            "\"\";\"type\";\"ad\";\"weight\"\n\"1\";\"a\";\"x\";3\n\"2\";\"a\";\"y\";1,5\n\"3\";\"b\";\"x\";2\n\"4\";\"c\";\"y\";4\n",
        ),
        ("a.csv", "type,x,y\na,3.0,1.5\nb,2.0,\nc,,4.0\n"),
        ("a.csv", "query,x,y\na,3,1.5\nb,2,0\nc,0,4\n"),
        ("a.txt", "\"x\" \"y\"\n\"a\" 3 1.5\n\"b\" 2 NA\n\"c\" 0 4\n"),
        ("a.txt", "  type ad  weight\n0    a  x     3.0\n1    a  y     1.5\n2    b  x     2.0\n3    c  y     4.0\n"),
        ("a.txt", "type ad weight \n1 a x 3 \n2 a y 1.5 \n3 b x 2 \n4 c y 4 \n"),
        ("a.txt", "a x 3\na y 1,5\nb x 2\nc y 4\n"),
        (
            "a.edgelist",
            "#written by networkx\na x {'weight': 3}\na y {'colour': 'red', 'weight': np.float64(1.5)}\nb x {'weight': 2, 'k': 1}\nc y {'weight': 4}\n",
        ),
    ] {
        assert_eq!(edges(name, text, |_| {}), named, "{text}");
    }
    assert_eq!(
        edges("a.txt", "type       ad\nred shoes  big co\nhats       big co\n", |_| {}),
        "hats big co 1, red shoes big co 1"
    );
    assert_eq!(edges("a.csv", "type,ad\n#x,a\n#y,\"NA\"\n", |_| {}), "#x a 1, #y NA 1");
    let numbered = "1 1 3, 1 2 1.5, 2 1 2, 3 2 4";
    for text in [
        "3.0e+00 1.5e+00\n2.0e+00 0.0e+00\n0.0e+00 4.0e+00\n",
        "# type ad weight\n1.0 1.0 3.0\n1.0 2.0 1.5\n2.0 1.0 2.0\n3.0 2.0 4.0\n",
    ] {
        assert_eq!(edges("a.txt", text, |_| {}), numbered, "{text}");
    }
    assert_eq!(edges("a.csv", ",0,1\n0,3.0,1.5\n1,2.0,0.0\n", |_| {}), "0 0 3, 0 1 1.5, 1 0 2");
    assert_eq!(edges("a.csv", ",x,y\na,True,False\nb,True,True\n", |_| {}), "a x 1, b x 1, b y 1");
}

#[test]
fn what_is_as_likely_one_thing_as_another_is_refused_until_an_option_settles_it() {
    let refusal = |text: &str| parse("a.csv", text, |_| {}).unwrap_err();
    let unknown = "customer,product,margin\na,x,3\na,y,2\n";
    assert!(refusal(unknown).contains("\"customer,product,margin\"") && refusal(unknown).contains("--columns"));
    for columns in ["type=customer,ad=Product,weight=margin", "type=1,ad=2,weight=3"] {
        assert_eq!(edges("a.csv", unknown, |options| options.columns = columns.parse().unwrap()), "a x 3, a y 2");
    }
    let words = "north,east\nsouth,west\n";
    assert!(refusal(words).contains("line 1: \"north,east\"") && refusal(words).contains("--header no"));
    assert_eq!(edges("a.csv", words, |options| options.header = Some(false)), "north east 1, south west 1");
    let wide = "1,2,3,4,5\n2,1,3,4,6\n";
    assert!(refusal(wide).contains("5 fields") && refusal(wide).contains("--layout matrix"));
    assert_eq!(
        parse("a.csv", wide, |options| options.layout = Some(Layout::Matrix)).unwrap().instance.edge_count(),
        10
    );
    assert_eq!(
        edges("a.csv", wide, |options| options.columns = "type=1,ad=2,weight=5".parse().unwrap()),
        "1 2 5, 2 1 6"
    );
    assert_eq!(edges("a.csv", "1,1,0\n1,0,1\n0,1,1\n", |options| options.layout = Some(Layout::Edges)), "0 1 1, 1 0 1");
}

#[test]
fn padded_gzip_and_tiny_ignored_values_are_read() {
    let padded = [crate::formats::gzip(EDGES.as_bytes()), vec![0; 512]].concat();
    assert_eq!(format::parse("a.csv.gz".as_ref(), padded, &ReadOptions::default()).unwrap().instance.edge_count(), 4);
    let tiny = "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1e-300\n";
    assert_eq!(edges("a.mtx", tiny, |options| options.unweighted = true), "1 1 1");
}

/// The instance that a run stores, with these tables and options.
fn stored(edges: &str, types: &str, ads: &str, options: &str) -> Value {
    let scratch = Scratch::new();
    [("e.csv", edges), ("t.csv", types), ("a.csv", ads)].into_iter().for_each(|(name, text)| scratch.write(name, text));
    scratch.run(&format!("e.csv {options} --separators none --samples 0 --out run"));
    scratch.json("run/instance.json")
}

#[test]
fn types_and_ads_come_from_their_own_tables_or_from_the_edges() {
    let both = "--types t.csv --ads a.csv --capacity 7 --stages 9";
    let wanted = stored(EDGES, "type,probability\nshoes,0.5\nhats,0.125\nbags,0.375\n", "ad,capacity\nacme,2\n", both);
    assert_eq!((&wanted["types"][1]["probability"], &wanted["stages"]), (&0.125.into(), &9.into()));
    assert_eq!((&wanted["ads"][0]["capacity"], &wanted["ads"][1]["capacity"]), (&2.into(), &7.into()));
    for (types, ads) in [
        ("Count;Type\n300;bags\n400;shoes\n100;hats\n", ",ad,capacity\n0,acme,2.0\n"),
        ("shoes 4\nhats 1\nbags 3\n", "acme,2\n"),
        (",0\nshoes,0.5\nhats,0.125\nbags,0.375\n", "campaign,budget\nacme,2\n"),
        ("      4 shoes\n      1 hats\n      3 bags\n", "ad\tcapacity\tnote\nacme\t2\tnew\n"),
    ] {
        assert_eq!(stored(EDGES, types, ads, both), wanted, "{types}");
    }
    let one = "q,c,w,n,capacity\nshoes,acme,3,4,2\nshoes,zenith,1.5,4,\nhats,acme,2,1,2\nbags,zenith,2.5,3,\n";
    assert_eq!(stored(one, "", "", "--columns type=q,ad=c,weight=w,count=n --capacity 7 --stages 9"), wanted);

    let by_stage = "stage,type,count\n1,shoes,1\n1,hats,3\n2,bags,1\n2,lost,1\n";
    let varying = stored(EDGES, by_stage, "", "--types t.csv");
    let schedules: Vec<String> =
        varying["types"].as_array().unwrap().iter().map(|kind| kind["probability"].to_string()).collect();
    assert_eq!(schedules, ["[0.25,0.0]", "[0.75,0.0]", "[0.0,0.5]", "[0.0,0.5]"]);
}

#[test]
fn a_table_that_does_not_fit_the_edges_is_named_with_its_line() {
    let scratch = Scratch::new();
    scratch.write("e.csv", EDGES);
    for (option, text, words) in [
        ("types", "type,count\nshoes,1\nhats,2\n", ["\"bags\" has no count", "give it 0"]),
        ("types", "type,count\nshoes,1\nHats,2\nbags,1\n", ["line 3", "spelt \"hats\""]),
        ("types", "type,count\nshoes,1\nhats,-2\nbags,1\n", ["line 3", "not negative"]),
        ("types", "type,count\nshoes,1\nhats,2\nbags,1\nhats,2\n", ["line 5", "line 3 already"]),
        ("types", "type,count\nshoes,\"1,200\"\nhats,2\nbags,1\n", ["line 2", "ambiguous"]),
        ("types", "type,probability\nshoes,0.5\nhats,0.5\nbags,0.1\n", ["sum to 1.1", "above 1"]),
        ("types", "type,count,stage\nshoes,1,0\nhats,2,0\nbags,1,2\n", ["stage 1", "none left out"]),
        ("types", "type,count\nshoes,1\nhats,2\nbags,1\nTotal,4\n", ["line 5", "row of totals"]),
        ("ads", "ad,capacity\nacme,2.5\n", ["line 2", "whole number"]),
        ("ads", "ad,capacity\nshoes,2\n", ["line 2", "among the ads"]),
    ] {
        scratch.write("side.csv", text);
        scratch.fails(&format!("run e.csv --{option} side.csv"), 2, &["side.csv", words[0], words[1]]);
    }
    scratch.write("e.csv", "type,ad,capacity\na,x,2\nb,x,3\n");
    scratch.fails("run e.csv", 2, &["e.csv: line 3", "2 on line 2"]);
    scratch.fails("run e.csv --columns kind=1", 2, &["columns", "names no role"]);
}

#[test]
fn the_readmes_tables_give_a_bracket_and_show_how_they_were_read() {
    let scratch = Scratch::new();
    for name in ["bids.csv", "traffic.csv", "capacities.csv"] {
        std::fs::copy(tests_folder().join("../examples/shop").join(name), scratch.path(name)).unwrap();
    }
    scratch.write(
        "c.toml",
        "instance = 'bids.csv'\ntypes = 'traffic.csv'\nads = 'capacities.csv'\nstages = 200\nheader = 'yes'",
    );
    let console = scratch.ok("run bids.csv --types traffic.csv --ads capacities.csv --stages 200 --out run");
    assert!(
        console.contains("weight from column \"weight\"") && console.contains("count from column \"count\""),
        "{console}"
    );
    let summary = scratch.json("run/summary.json");
    assert!(number(&summary["gap"]) < 0.005, "{summary}");
    assert_eq!(scratch.run("c.toml --separators none --samples 0")["bounds"]["dynamic"], summary["bounds"]["dynamic"]);
}
