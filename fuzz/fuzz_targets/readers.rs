//! Any bytes give an instance that survives being written and read again, or an error.
#![no_main]

use cutloop_model::format::{self, Layout, ReadOptions};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // The first byte picks the extension and the options.
    let Some((&choice, bytes)) = data.split_first() else { return };
    let name = ["a.mtx", "a.txt", "a.csv", "a.toml"][usize::from(choice % 4)];
    let mut options = ReadOptions::default();
    (options.unweighted, options.no_mirror) = (choice & 4 != 0, choice & 8 != 0);
    options.layout = [None, None, Some(Layout::Edges), Some(Layout::Matrix)][usize::from(choice >> 4 & 3)];
    options.header = (choice & 64 != 0).then_some(choice & 1 != 0);
    if choice & 128 != 0 {
        options.columns = "type=1,ad=ad,capacity=3,count=count".parse().unwrap();
    }
    if let Ok(loaded) = format::parse(name.as_ref(), bytes.to_vec(), &options) {
        let json = format::to_json(&loaded.instance).unwrap();
        let again = format::parse("a.json".as_ref(), json.into_bytes(), &ReadOptions::default()).unwrap();
        assert_eq!(again.instance.fingerprint(), loaded.instance.fingerprint());
    }
});
