//! Loops over seeds in memory, with no run folders:
//!
//! ```text
//! cargo run --release --example seeds
//! ```

use cutloop::Options;
use cutloop::model::generate::Class;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut options = Options::default();
    options.separators = Some("pair,biclique".into());
    options.samples = Some(0);
    println!("seed  dynamic  with cuts  optimum");
    for seed in 1..=10 {
        let summary = cutloop::run(Class::Small.generate(seed, None)?, &options)?.summary;
        let exact = summary.exact.ok_or("the instance is too large to solve exactly")?;
        println!("{seed:>4} {:>8.4} {:>10.4} {exact:>8.4}", summary.bounds["dynamic"], summary.bounds["biclique"]);
    }
    Ok(())
}
