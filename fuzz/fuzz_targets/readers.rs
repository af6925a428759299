//! Any bytes give an instance that survives being written and read again, or an error.
#![no_main]

use cutloop_model::format::{self, Decimal, Layout, ReadOptions};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // The first two bytes pick the extension and the options.
    let [first, second, bytes @ ..] = data else { return };
    let name = ["a.mtx", "a.txt", "a.csv", "a.toml"][usize::from(first % 4)];
    let mut options = ReadOptions::default();
    (options.unweighted, options.no_mirror) = (first & 4 != 0, first & 8 != 0);
    options.layout = [None, Some(Layout::Transposed), Some(Layout::Edges), Some(Layout::Matrix)][usize::from(first >> 4 & 3)];
    options.header = (first & 64 != 0).then_some(first & 1 != 0);
    if first & 128 != 0 {
        options.columns = "type=1,ad=ad,capacity=3,count=count".parse().unwrap();
    }
    options.labels = (second & 1 != 0).then_some(second & 2 != 0);
    options.decimal = [None, None, Some(Decimal::Point), Some(Decimal::Comma)][usize::from(second >> 2 & 3)];
    options.ignore.extend((second & 16 != 0).then(|| "Total".into()));
    options.stages = (second & 32 != 0).then_some(4);
    if let Ok(loaded) = format::parse(name.as_ref(), bytes.to_vec(), &options) {
        let json = format::to_json(&loaded.instance).unwrap();
        let again = format::parse("a.json".as_ref(), json.into_bytes(), &ReadOptions::default()).unwrap();
        assert_eq!(again.instance.fingerprint(), loaded.instance.fingerprint());
    }
});
