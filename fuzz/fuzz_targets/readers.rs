//! Any bytes give an instance that survives being written and read again, or an error.
#![no_main]

use cutloop_model::format::{self, ReadOptions};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // The first byte picks the extension and the options.
    let Some((&choice, bytes)) = data.split_first() else { return };
    let name = ["a.mtx", "a.txt", "a.csv", "a.toml"][usize::from(choice % 4)];
    let mut options = ReadOptions::default();
    (options.unweighted, options.no_mirror) = (choice & 4 != 0, choice & 8 != 0);
    if let Ok(loaded) = format::parse(name.as_ref(), bytes.to_vec(), &options) {
        let json = format::to_json(&loaded.instance).unwrap();
        let again = format::parse("a.json".as_ref(), json.into_bytes(), &ReadOptions::default()).unwrap();
        assert_eq!(again.instance.fingerprint(), loaded.instance.fingerprint());
    }
});
