//! The whole command line with one more policy:
//!
//! ```text
//! cargo run --release --example own_policy -- run small --set policy.blend.scarcity=0.05
//! ```

use cutloop::model::EdgeId;
use cutloop::{Cutloop, Player, Policy, PolicyContext, PriceTable, Turn};

/// Read from `[policy.blend]` in the config.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {
    scarcity: Option<f64>,
}

/// The dual prices, raised for ads that many types can use.
struct Blend {
    prices: PriceTable,
    scarcity: f64,
}

impl Policy for Blend {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(self)
    }
}

impl Player for &Blend {
    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        let (instance, stage) = (turn.instance(), turn.stage());
        turn.best_surplus(0.0, |ad| {
            self.prices.price(ad, stage) + self.scarcity * instance.edges_of_ad(ad).len() as f64
        })
    }
}

fn build(settings: &Settings, context: &PolicyContext) -> Result<Blend, String> {
    Ok(Blend { prices: context.dual_prices()?.clone(), scarcity: settings.scarcity.unwrap_or(0.01) })
}

fn main() -> std::process::ExitCode {
    Cutloop::new().policy("blend", "dual prices with a charge for popular ads", build).main()
}
