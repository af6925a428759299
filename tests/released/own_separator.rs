//! The whole command line with one more separator:
//!
//! ```text
//! cargo run --release --example own_separator -- run small --separators rivals
//! ```

use cutloop::model::{Expression, Point};
use cutloop::{Cutloop, Offers, Search, Separator, SeparatorError};

/// The fields are read from `[separator.rivals]` in the config.
#[derive(serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Rivals {
    ads: usize,
}

impl Default for Rivals {
    fn default() -> Self {
        Self { ads: 4 }
    }
}

impl Separator for Rivals {
    fn separate(&mut self, point: &Point, offers: &mut Offers) -> Result<Search, SeparatorError> {
        let instance = point.instance();
        for stage in 1..instance.stages() {
            for kind in instance.types() {
                let used: Vec<_> = instance.edges_of_type(kind).filter(|&edge| point.y(edge, stage) > 1e-6).collect();
                if !(2..=self.ads).contains(&used.len()) {
                    continue;
                }
                // What this type takes now, plus what its rivals took of the same ads just before.
                let mut lhs = Expression::new();
                for &edge in &used {
                    lhs.add_y(edge, stage, 1.0);
                }
                let ads = lhs.ads(instance);
                for rival in instance.types() {
                    let taken: Vec<_> = ads.iter().filter_map(|&ad| instance.find_edge(rival, ad)).collect();
                    let wanted: f64 = taken.iter().map(|&edge| point.y(edge, stage - 1)).sum();
                    let free: f64 = ads.iter().map(|&ad| point.a(ad, stage - 1)).sum();
                    if wanted + 1.0 > free {
                        let p = instance.probability(rival, stage - 1);
                        for &edge in &taken {
                            lhs.add_y(edge, stage - 1, p);
                        }
                        for &ad in &ads {
                            lhs.add_a(ad, stage - 1, -p);
                        }
                    }
                }
                offers.tightest(lhs);
            }
        }
        Ok(Search::Heuristic)
    }
}

fn main() -> std::process::ExitCode {
    Cutloop::new().separator::<Rivals>("rivals", "a type against its rivals of the stage before").main()
}
