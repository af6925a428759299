//! Any table of types or ads gives an instance or an error.
#![no_main]

use cutloop_model::format::{self, ReadOptions};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // The first byte picks the side and the options.
    let Some((&choice, bytes)) = data.split_first() else { return };
    let path = std::env::temp_dir().join(format!("cutloop-fuzz-{}.csv", std::process::id()));
    std::fs::write(&path, bytes).unwrap();
    let mut options = ReadOptions::default();
    *if choice % 2 == 0 { &mut options.types } else { &mut options.ads } = Some(path);
    options.ignore.extend((choice & 2 != 0).then(|| "Total".into()));
    options.stages = (choice & 4 != 0).then_some(72);
    options.periods = (choice & 24 == 24).then_some(3);
    options.numbering = cutloop_model::Numbering::Counts;
    if let Ok(loaded) = format::parse("a.csv".as_ref(), b"type,ad\n1,1\n1,vanA\nnorth,1\n".to_vec(), &options) {
        assert!(loaded.instance.probabilities(0).iter().sum::<f64>() <= 1.0 + 1e-9);
    }
});
