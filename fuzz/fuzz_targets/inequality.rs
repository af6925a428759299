//! Any text is an inequality with a face, or is refused.
#![no_main]

use cutloop_model::Stop;
use cutloop_polytope::Inequality;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(inequality) = Inequality::from_json(text) {
        inequality.face(&Stop::default().after(1.0)).ok();
        inequality.to_string();
    }
});
