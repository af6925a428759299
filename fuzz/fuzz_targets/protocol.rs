//! Any answer of an external separator gives cuts with finite numbers, or an error.
#![no_main]

use cutloop_model::generate::small_general;
use cutloop_model::{Relaxation, Stop};
use cutloop_separation::{Trust, parse_answer, vet};

libfuzzer_sys::fuzz_target!(|line: &[u8]| {
    let Ok((offers, _)) = parse_answer(line) else { return };
    let instance = small_general(4).unwrap();
    for (offer, relaxation) in offers.iter().flat_map(|offer| [(offer, Relaxation::Static), (offer, Relaxation::Dynamic)]) {
        if let Ok(Some(vetted)) = vet(&instance, relaxation, offer, Trust::Checked, &Stop::default()) {
            assert!(vetted.cut.rhs.is_finite() && vetted.cut.lhs.norm().is_finite());
        }
    }
});
