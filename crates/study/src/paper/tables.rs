//! The study's tables.

use cutloop_engine::Summary;
use cutloop_report::Table;
use cutloop_report::text::{PERCENT, number, percent_points};

use super::{Measured, RANDOM_CLASSES, REGULAR_GRAPHS, published};

const PAIR_ALONE: &str = "pair without single-ad rows";
const HINDSIGHT: &str = "hindsight (statistical)";
const QUANTITIES: [&str; 11] = [
    "right-star",
    "dynamic",
    "pair",
    PAIR_ALONE,
    "subset",
    HINDSIGHT,
    "offline",
    "exact",
    "subset-price",
    "dual-price",
    "td-ranking",
];
const GAPS: [&str; 3] = ["gap %, paper's methods", "gap %, all methods", "estimated gap %"];

impl Measured {
    /// A quantity's value, with its standard error if it is simulated.
    fn get(&self, quantity: &str) -> Option<(f64, Option<f64>)> {
        let summary = &self.summary;
        let (exact, simulated) = match quantity {
            PAIR_ALONE => (self.pair_alone, None),
            "exact" => (summary.exact.filter(|_| self.class == "small"), None),
            HINDSIGHT => (None, summary.hindsight.as_ref()),
            "offline" => (None, summary.offline.as_ref()),
            _ => (summary.bounds.get(quantity).copied(), summary.policies.get(quantity)),
        };
        exact.map(|value| (value, None)).or(simulated.map(|estimate| (estimate.mean, Some(estimate.stderr))))
    }

    fn cell(&self, quantity: &str) -> String {
        match self.get(quantity) {
            Some((value, Some(error))) => format!("{value:.3} ± {error:.3}"),
            other => other.map(|(value, _)| number(value)).unwrap_or_default(),
        }
    }

    /// A quantity over the exact value for the small class, and over the offline matching otherwise.
    fn ratio(&self, quantity: &str) -> Option<f64> {
        Some(self.get(quantity)?.0 / self.get(if self.class == "small" { "exact" } else { "offline" })?.0)
    }

    /// The gaps, with their standard errors: from only the paper's bounds and policies, from
    /// all certified bounds, and with the hindsight bound.
    fn gaps(&self) -> [Option<(f64, f64)>; 3] {
        let values = |names: [&str; 2]| names.map(|name| self.get(name)).into_iter().flatten();
        let bound = values(["dynamic", "pair"]).map(|value| value.0).reduce(f64::min);
        let policy = values(["dual-price", "td-ranking"]).max_by(|a, b| a.0.total_cmp(&b.0));
        let papers = bound
            .zip(policy)
            .map(|(bound, (mean, error))| (bound / mean - 1.0, bound * error.unwrap_or(0.0) / (mean * mean)));
        let Summary { gap, gap_stderr, estimated_gap, estimated_gap_stderr, .. } = self.summary;
        [papers, gap.zip(gap_stderr), estimated_gap.zip(estimated_gap_stderr)]
    }

    fn gap_cells(&self) -> [String; 3] {
        self.gaps().map(|gap| gap.map(percent_points).unwrap_or_default())
    }
}

/// Each table that has rows, with its file name.
pub(super) fn all(measured: &[Measured]) -> Vec<(String, Table)> {
    let of = |class: &str| measured.iter().filter(|one| one.class == class).collect::<Vec<_>>();
    let classes: Vec<_> =
        RANDOM_CLASSES.iter().map(|class| (*class, of(class))).filter(|(_, members)| !members.is_empty()).collect();
    let regular: Vec<&Measured> = REGULAR_GRAPHS.iter().flat_map(|class| of(class)).collect();
    let mut tables = Vec::new();
    tables.extend((!classes.is_empty()).then(|| ("table-1".into(), class_means(&classes))));
    tables.extend((!regular.is_empty()).then(|| ("table-2".into(), regular_graphs(&regular))));
    tables.extend(classes.iter().map(|(class, members)| (format!("instances-{class}"), instances(class, members))));
    tables
}

fn side_by_side<'a>(title: &str, names: impl Iterator<Item = &'a str>) -> Table {
    Table::new(
        title,
        ["quantity".into()].into_iter().chain(names.flat_map(|name| [name.into(), format!("{name}, published")])),
    )
}

/// The mean, geometric if asked, and the sample standard deviation.
fn mean_and_deviation(values: &[f64], is_geometric: bool, decimals: usize) -> String {
    let count = values.len() as f64;
    let plain = values.iter().sum::<f64>() / count;
    let mean = if is_geometric { (values.iter().map(|value| value.ln()).sum::<f64>() / count).exp() } else { plain };
    let deviation = (values.iter().map(|value| (value - plain).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
    match values.len() {
        0 => String::new(),
        1 => format!("{mean:.decimals$}"),
        _ => format!("{mean:.decimals$} ({deviation:.decimals$})"),
    }
}

fn class_means(classes: &[(&str, Vec<&Measured>)]) -> Table {
    let title =
        "Table 1. Geometric mean (standard deviation) of the ratio to the exact value (small) or the offline matching";
    let mut table = side_by_side(title, classes.iter().map(|class| class.0));
    for quantity in QUANTITIES.into_iter().filter(|quantity| *quantity != "exact") {
        let cells = classes.iter().flat_map(|(class, members)| {
            let ratios: Vec<f64> = members.iter().filter_map(|one| one.ratio(quantity)).collect();
            let published =
                published::class_mean(class, quantity).map(|(mean, deviation)| format!("{mean:.4} ({deviation:.4})"));
            [mean_and_deviation(&ratios, true, 4), published.unwrap_or_default()]
        });
        table.push([quantity.into()].into_iter().chain(cells));
    }
    for (index, name) in GAPS.into_iter().enumerate() {
        let gaps = |members: &[&Measured]| {
            members.iter().filter_map(|one| Some(PERCENT * one.gaps()[index]?.0)).collect::<Vec<_>>()
        };
        let cells =
            classes.iter().flat_map(|(_, members)| [mean_and_deviation(&gaps(members), false, 2), String::new()]);
        table.push([format!("mean {name}")].into_iter().chain(cells));
    }
    table
}

fn regular_graphs(graphs: &[&Measured]) -> Table {
    let mut table = side_by_side("Table 2. Regular graphs (± standard error)", graphs.iter().map(|one| &*one.class));
    for quantity in QUANTITIES.into_iter().filter(|quantity| graphs[0].get(quantity).is_some()) {
        let cells = graphs.iter().flat_map(|one| {
            [one.cell(quantity), published::regular(&one.class, quantity).map(number).unwrap_or_default()]
        });
        table.push([quantity.into()].into_iter().chain(cells));
    }
    for (index, name) in GAPS.into_iter().enumerate() {
        table.push(
            [name.into()]
                .into_iter()
                .chain(graphs.iter().flat_map(|one| [one.gap_cells()[index].clone(), String::new()])),
        );
    }
    table
}

fn instances(class: &str, members: &[&Measured]) -> Table {
    let mut table = Table::new(
        &format!("The {class} instances (± standard error)"),
        ["seed"].into_iter().chain(QUANTITIES).chain(GAPS),
    );
    for one in members {
        table.push(
            [one.seed.to_string()]
                .into_iter()
                .chain(QUANTITIES.map(|quantity| one.cell(quantity)))
                .chain(one.gap_cells()),
        );
    }
    table.without_empty_columns()
}

/// Every measured number in full precision, one to a row.
pub(super) fn numbers(measured: &[Measured]) -> Table {
    let mut table = Table::new("", ["class", "seed", "quantity", "value", "stderr"]);
    for (one, quantity) in measured.iter().flat_map(|one| QUANTITIES.map(|quantity| (one, quantity))) {
        if let Some((value, error)) = one.get(quantity) {
            table.push(
                [one.class.clone(), one.seed.to_string(), quantity.into(), value.to_string()]
                    .into_iter()
                    .chain(error.map(|error| error.to_string())),
            );
        }
    }
    table
}
