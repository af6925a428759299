//! Each ad's delivery over time against its capacity, and how often it is used up.

use cutloop_policy::{AdDelivery, Delivery, Estimate};
use cutloop_store::Result;

use crate::cell::{PERCENT, percent};
use crate::chart::{Chart, GREY, Line, Mark};
use crate::{Page, Table};

/// The ads that have a colour and a name, and those that have a row in a chart.
const NAMED_ADS: usize = GREY;
const LISTED_ADS: usize = 20;

impl Page {
    /// Adds the charts and the table of a delivery. `title` completes each heading.
    pub fn delivery(&mut self, delivery: &Delivery, title: impl Fn(&str) -> String) -> Result<()> {
        let is_sampled = delivery.ads.iter().any(|ad| ad.used_up.samples > 0);
        let mut charts = vec![over_time(delivery, &title("Delivery over time"))?];
        if is_sampled {
            charts.push(used_up(delivery, &title("How often each ad is used up"))?);
        }
        self.section(&title(&format!("What {} delivers", delivery.policy)), charts);
        self.table(&table(delivery, &title("Delivery by ad")));
        Ok(())
    }
}

fn over_time(delivery: &Delivery, title: &str) -> Result<Chart> {
    let stages = || delivery.stages.iter().map(|&stage| stage as f64);
    let line = |(position, ad): (usize, &AdDelivery)| Line {
        label: if position < NAMED_ADS { ad.ad.clone() } else { String::new() },
        colour: position.min(GREY),
        points: stages().zip(ad.used.iter().map(|used| PERCENT * used / ad.capacity as f64)).collect(),
    };
    let capacity =
        Line { label: "(capacity)".into(), colour: GREY, points: stages().map(|stage| (stage, PERCENT)).collect() };
    let lines: Vec<Line> = delivery.ads.iter().enumerate().map(line).chain([capacity]).collect();
    Chart::lines(title, ["stage", "% of the ad's capacity"], &lines)
}

fn used_up(delivery: &Delivery, title: &str) -> Result<Chart> {
    let mark = |(position, ad): (usize, &AdDelivery)| Mark {
        label: ad.ad.clone(),
        colour: position.min(GREY),
        value: PERCENT * ad.used_up.mean,
        error: 2.0 * PERCENT * ad.used_up.stderr,
        text: format!("{:.0}%", PERCENT * ad.used_up.mean),
    };
    let marks: Vec<Mark> = delivery.ads.iter().take(LISTED_ADS).enumerate().map(mark).collect();
    Chart::rows(title, "%; bars are ± 2 standard errors", &marks, false)
}

fn table(delivery: &Delivery, title: &str) -> Table {
    let mut table = Table::new(title, ["ad", "capacity", "delivered", "used up"]);
    for AdDelivery { ad, capacity, total, used_up, .. } in &delivery.ads {
        let Estimate { mean, stderr, samples, .. } = *total;
        let figures = match samples {
            0 => [format!("{mean}"), if used_up.mean > 0.0 { "yes" } else { "no" }.into()],
            _ => [format!("{mean:.2} ± {stderr:.2}"), percent(used_up.mean, used_up.stderr)],
        };
        table.push([ad.clone(), capacity.to_string()].into_iter().chain(figures));
    }
    table
}
