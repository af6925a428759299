//! Files as people save them give the clean file's instance, or an error that names the cause.

use std::io::Write;
use std::path::Path;

use cutloop_model::format::{self, Loaded, ReadError, ReadOptions};
use cutloop_model::generate::{Class, small_general};
use cutloop_model::{Relaxation, Stop};
use cutloop_separation::{Trust, parse_answer, vet};
use proptest::prelude::*;

use crate::common::seeded;

const CSV: &str = "type,ad,weight\nshoes,Müller,1.5\nshoes,zenith,2\nhats,zenith,0.25\n";
const MATRIX: &str = "%%MatrixMarket matrix coordinate pattern general\n3 3 4\n1 2\n2 1\n3 1\n3 3\n";
const JSON: &str = r#"{"format": 1, "stages": 2, "types": [{"name": "s", "probability": [0.5, 1]}], "ads": [{"name": "a", "capacity": 2}], "edges": [{"type": "s", "ad": "a", "weight": 1.5}]}"#;
const TOML: &str = "stages = 2\ntypes = [{name = 's', probability = [0.5, 1]}]\nads = [{name = 'a', capacity = 2}]\nedges = [{type = 's', ad = 'a', weight = 1.5}]\n";

fn parse(name: &str, bytes: impl Into<Vec<u8>>, pattern_only: bool) -> Result<Loaded, ReadError> {
    let mut options = ReadOptions::default();
    (options.unweighted, options.no_mirror) = (pattern_only, pattern_only);
    format::parse(Path::new(name), bytes.into(), &options)
}

#[track_caller]
fn fingerprint(name: &str, bytes: impl Into<Vec<u8>>) -> String {
    parse(name, bytes, false).unwrap().instance.fingerprint()
}

/// Each edge as (type, ad, weight).
fn edges(loaded: &Loaded) -> Vec<(&str, &str, f64)> {
    let instance = &loaded.instance;
    instance
        .edges()
        .iter()
        .zip(instance.weights(0))
        .map(|(edge, &weight)| (instance.type_name(edge.kind), instance.ad_name(edge.ad), weight))
        .collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn encodings_line_ends_and_gzip_change_nothing() {
    for (name, text) in [("a.csv", CSV), ("a.mtx", MATRIX), ("a.json", JSON), ("a.toml", TOML)] {
        let marked = format!("\u{feff}{text}");
        let variants = [
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().map(|c| c as u8).collect(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            gzip(text.as_bytes()),
        ];
        variants.into_iter().for_each(|bytes| assert_eq!(fingerprint(name, bytes), fingerprint(name, text), "{name}"));
    }
    assert_eq!(fingerprint("a.json", JSON), fingerprint("A.TOML.gz", gzip(TOML.as_bytes())));
}

#[test]
fn spreadsheets_are_read_in_any_dialect() {
    assert_eq!(
        edges(&parse("a.csv", CSV, false).unwrap()),
        [("shoes", "Müller", 1.5), ("shoes", "zenith", 2.0), ("hats", "zenith", 0.25)]
    );
    for text in [
        CSV.replace(',', ";").replace('.', ","),
        CSV.replace(',', "\t"),
        CSV.replace("type,ad,weight", " Type , AD ,\"Weight\""),
        format!("Bids of March\n\n{}", CSV.replace("\nhats", "\n,,\n\nhats")),
        "weight,ad,type\n1.5,Müller,shoes\n2,zenith,shoes\n0.25,zenith,hats".into(),
    ] {
        assert_eq!(fingerprint("a.csv", text.clone()), fingerprint("a.csv", CSV), "{text}");
    }
}

#[test]
fn one_name_or_count_may_be_spelt_in_two_ways() {
    assert_eq!(fingerprint("a.csv", CSV.replace('ü', "u\u{308}")), fingerprint("a.csv", CSV));
    assert_eq!(fingerprint("a.json", JSON.replace("2,", "2.0,").replace("2}", "2e0}")), fingerprint("a.json", JSON));
    let loaded = parse("a.csv", CSV.replace("hats", "Shoes."), false).unwrap();
    assert_eq!(loaded.notes, ["\"shoes\" and \"Shoes.\" look alike, but are kept apart"]);
}

#[test]
fn graphs_as_published_equal_their_clean_twins() {
    for (name, text) in [
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate real general\r\n% 4 3\r\n1 2 -.5 \r\n2 1 3\r\n3 1 -1\r\n3 3 2.25\r\n",
        ),
        ("a.txt", "% asym posweighted\n% 4 3\n1 2 2\n2 1 1\n3 1 3\n3 3 1\n"),
        ("a.txt", "%MatrixMarket matrix coordinate pattern symmetric \r\n% 4 3\r\n1 2\r\n2 1\r\n3 1\r\n3 3\r\n"),
        ("a.txt", "# Directed graph\n# Nodes: 3 Edges: 4\n# FromNodeId\tToNodeId\n1\t2\n2\t1\n3\t1\n3\t3\n"),
        ("a.mtx", "%%MatrixMarket matrix array integer general\n3 3\n0\n4\n1\n7\n0\n0\n0\n0\n2\n"),
    ] {
        assert_eq!(parse(name, text, true).unwrap().instance.fingerprint(), fingerprint("a.mtx", MATRIX), "{text}");
    }
}

#[test]
fn what_is_mirrored_merged_or_dropped_is_said() {
    let loaded =
        parse("a.mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n2 1 2\n2 1 5\n3 3 1\n3 2 -1\n", false)
            .unwrap();
    assert_eq!(edges(&loaded), [("1", "2", 5.0), ("2", "1", 5.0), ("3", "3", 1.0)]);
    let notes = loaded.notes.join("\n");
    assert!(
        notes.contains("3 entries mirrored")
            && notes.contains("2 duplicates merged")
            && notes.contains("2 entries with a non-positive weight"),
        "{notes}"
    );
}

#[test]
fn what_is_ambiguous_or_cut_short_is_refused() {
    for (name, text, cause) in [
        ("a.csv", "type,ad,weight\na,b,\"1,234\"\n", "line 2: \"1,234\" is ambiguous"),
        ("a.csv", "type,ad,weight\na,b,1.5\nc,d,\"1,250\"\n", "line 3: \"1,250\" is ambiguous"),
        ("a.csv", "type,ad,weight\na,b,$1.5\nc,d,€2\n", "line 3: \"€2\" is not in $"),
        ("a.csv", "type,ad,weight\na,b,15%\nc,d,2\n", "line 3: \"2\" is not in %"),
        ("a.json", &JSON.replace("\"capacity\": 2", "\"capacity\": 2.5"), "expected a whole number"),
        ("a.csv", "type,ad,weight\na,b,1,5\n", "line 2: has more cells"),
        ("a.csv", "type,ad,price\na,b,3\n", "column \"price\" is unknown"),
        ("a.csv", "type,ad,weight\na,b,1\n\nc,d,\n", "line 4: the cell under \"weight\" is empty"),
        ("a.mtx", &MATRIX[..MATRIX.len() - 4], "declares 4 entries, but the file has 3"),
        ("a.mtx", &MATRIX.replace("3 1", "4 1"), "line 5: row 4 is outside 1 to 3"),
        ("a.mtx", &MATRIX.replace("pattern", "complex"), "\"complex\" is not supported"),
    ] {
        let message = parse(name, text, false).unwrap_err().to_string();
        assert!(message.starts_with(name) && message.contains(cause), "{message}");
    }
}

#[test]
fn written_instances_read_back() {
    for instance in (0..10).map(|seed| small_general(seed).unwrap()) {
        assert_eq!(fingerprint("a.json", format::to_json(&instance).unwrap()), instance.fingerprint());
        assert_eq!(fingerprint("a.toml", format::to_toml(&instance).unwrap()), instance.fingerprint());
    }
    let instance = Class::Sparse.generate(3, None).unwrap();
    assert_eq!(fingerprint("a.mtx", format::to_matrix_market(&instance).unwrap()), instance.fingerprint());
}

#[test]
fn a_cut_with_extreme_numbers_stays_finite() {
    let (offers, _) = parse_answer(br#"{"cuts": [{"y": [[0, 0, 1e-300]], "rhs": 1e300}]}"#).unwrap();
    let vetted = vet(&small_general(4).unwrap(), Relaxation::Dynamic, &offers[0], Trust::Checked, &Stop::default());
    assert_eq!(vetted.unwrap().unwrap().cut.rhs, 1e300);
}

/// `text` with a few stretches replaced by tokens that parsers dislike.
fn mutated(text: &'static str) -> impl Strategy<Value = Vec<u8>> {
    let tokens = [
        "",
        "-1",
        "0",
        "1e999",
        "nan",
        "99999999999999999999",
        "4294967296",
        "\"",
        "\n",
        ",",
        ";",
        "%",
        "[",
        "{",
        "é",
        " ",
        "\0",
        "null",
    ];
    let token = prop_oneof![
        proptest::sample::select(tokens.to_vec()).prop_map(Vec::from),
        proptest::collection::vec(any::<u8>(), 0..3)
    ];
    proptest::collection::vec((any::<prop::sample::Index>(), 0..4usize, token), 1..4).prop_map(move |edits| {
        let mut bytes = Vec::from(text);
        for (place, length, token) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), token);
        }
        bytes
    })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_mutated_file_is_a_valid_instance_or_an_error_that_names_it(
        files in [mutated(CSV), mutated(MATRIX), mutated(JSON), mutated(TOML), mutated("% sym\n% 3 3 3\n1 2 1.5\n2 3 2\n3 3 1\n"),
            mutated("%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n"), mutated(",x,y\na,1,0\nb,,2.5\n"),
            mutated("0,1,2\n1,1,3.0\n2,1,{'weight': 2}\n"), mutated("type ad capacity count\n\"1\" a x 2 5\n\"2\" b x 2 1\n")],
        pattern_only: bool,
    ) {
        for (name, bytes) in ["a.csv", "a.mtx", "a.json", "a.toml", "a.txt", "a.mtx", "a.csv", "a.csv", "a.txt"].into_iter().zip(files) {
            match parse(name, bytes, pattern_only) {
                Ok(loaded) => prop_assert_eq!(fingerprint("a.json", format::to_json(&loaded.instance).unwrap()), loaded.instance.fingerprint()),
                Err(error) => prop_assert!(error.to_string().starts_with(name)),
            }
        }
    }

    #[test]
    fn a_mutated_answer_lets_no_invalid_cut_in(line in mutated(r#"{"cuts":[{"y":[[0,1,1.0],[2,0,0.5]],"a":[[1,1,-0.25]],"rhs":1.5},{"y":[[1,2,1]]}]}"#)) {
        let instance = small_general(4).unwrap();
        for offer in parse_answer(&line).map(|answer| answer.0).unwrap_or_default() {
            if let Ok(Some(vetted)) = vet(&instance, Relaxation::Dynamic, &offer, Trust::Checked, &Stop::default()) {
                prop_assert!(crate::truth::largest_value(&instance, &vetted.cut.lhs) <= vetted.cut.rhs + 1e-12);
            }
        }
    }
}
