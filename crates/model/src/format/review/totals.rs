//! Totals and margins, which spreadsheets and pandas put beside the data.

use super::lines::Lines;
use crate::format::role::words;
use crate::format::text::quoted;

/// Whole names, and words in a name, that say so.
const NAMES: [&str; 5] = ["all", "overall", "mean", "margin", "avg"];
const WORDS: [&str; 11] =
    ["total", "totals", "subtotal", "sum", "average", "summe", "gesamt", "totale", "totaal", "suma", "somme"];
/// How far rounding may have moved a line that is named a total, and one that is not.
const NAMED_ROUNDING: f64 = 0.01;
const ROUNDING: f64 = 1e-3;
/// With fewer numbers than this, a line is the sum of others by chance too easily.
const FEWEST_NUMBERS: usize = 3;
/// A message names no more lines than this on a side.
const MOST_TOTALS: usize = 3;

pub(in crate::format) fn is_named_so(name: &str) -> bool {
    NAMES.contains(&&*name.trim().to_lowercase()) || words(name).any(|word| WORDS.contains(&&*word))
}

/// The numbers that stand across from one that may sum them up.
#[derive(Clone, Copy, Default)]
pub(in crate::format) struct Others {
    pub sum: f64,
    /// Those that are filled in, and all of them.
    pub filled: usize,
    pub places: usize,
}

/// What a number is of others.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::format) enum Relation {
    Sum,
    MeanOfFilled,
    MeanOfAll,
}

impl Relation {
    pub const ALL: [Self; 3] = [Self::Sum, Self::MeanOfFilled, Self::MeanOfAll];

    pub fn holds(self, value: f64, others: Others, is_named: bool) -> bool {
        let divisor = match self {
            Self::Sum => 1,
            Self::MeanOfFilled => others.filled,
            Self::MeanOfAll => others.places,
        };
        let rounding = if is_named { NAMED_ROUNDING } else { ROUNDING };
        (value * divisor as f64 - others.sum).abs() <= rounding * others.sum.abs() && divisor > 0
    }

    pub fn in_words(self) -> &'static str {
        if self == Self::Sum { "sum" } else { "mean" }
    }
}

pub(super) struct Total {
    noun: &'static str,
    name: String,
    relation: Option<Relation>,
    /// Whether both its name and its numbers say so.
    pub is_sure: bool,
}

/// The sum, the count and the range of the weights along a crossing line.
#[derive(Clone, Copy)]
struct Across {
    sum: f64,
    count: usize,
    least: f64,
    most: f64,
}

/// The lines that sum up the others, or are named as if they did.
pub(super) fn among_edges(lines: &Lines) -> Vec<Total> {
    let mut crossings =
        vec![Across { sum: 0.0, count: 0, least: f64::INFINITY, most: f64::NEG_INFINITY }; lines.crossing];
    for cell in lines.cells.iter().flatten() {
        let across = &mut crossings[cell.across];
        across.sum += cell.weight;
        across.count += 1;
        across.least = across.least.min(cell.weight);
        across.most = across.most.max(cell.weight);
    }
    let filled_crossings = crossings.iter().filter(|across| across.count > 0).count();
    // Among equal weights, every full line is the mean of the others.
    let tells = crossings.iter().any(|across| across.least < across.most);
    let total = |(&name, cells): (&&str, &Vec<super::lines::Cell>)| {
        let is_named = is_named_so(name);
        let is_candidate = tells
            && cells.len() == filled_crossings
            && (is_named || (cells.len() >= FEWEST_NUMBERS && lines.names.len() > FEWEST_NUMBERS));
        let holds = |relation: &Relation| {
            cells.iter().all(|cell| {
                let Across { sum, count, .. } = crossings[cell.across];
                let others = Others { sum: sum - cell.weight, filled: count - 1, places: lines.names.len() - 1 };
                relation.holds(cell.weight, others, is_named)
            })
        };
        let relation = Relation::ALL.into_iter().filter(|_| is_candidate).find(holds);
        let is_sure = is_named && relation.is_some();
        (is_named || relation.is_some()).then(|| Total { noun: lines.noun, name: name.into(), relation, is_sure })
    };
    lines.names.iter().zip(&lines.cells).filter_map(total).take(MOST_TOTALS).collect()
}

pub(super) fn describe(totals: &[Total]) -> String {
    let finding = |Total { noun, name, relation, .. }: &Total| {
        let line = if *noun == "type" { "row" } else { "column" };
        let why = relation
            .map_or("by its name".into(), |relation| format!("as it is the {} of the others", relation.in_words()));
        format!("the {noun} {} looks like a {line} of totals, {why}", quoted(name))
    };
    let mut options: Vec<String> = totals.iter().map(|total| format!("--ignore {}", quoted(&total.name))).collect();
    options.dedup();
    format!("{}; {} leaves that out", totals.iter().map(finding).collect::<Vec<_>>().join("; "), options.join(" "))
}
