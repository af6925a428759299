//! A run's brackets, rung by rung.

use cutloop_engine::{Bracket, Summary};

use crate::Table;
use crate::cell::{PERCENT, estimate, number, percent, percent_points, printable};
use crate::chart::Line;

/// The console's line for a rung.
pub(crate) fn line(bracket: &Bracket) -> String {
    let Bracket { elapsed, upper_bound, policy, .. } = bracket;
    let gap = bracket.gap.zip(bracket.gap_stderr).map(|(gap, stderr)| format!(", gap {}", percent(gap, stderr)));
    let (value, name, bound) = (estimate(&policy.value), printable(&policy.name), number(*upper_bound));
    format!("after {elapsed:.2} s: {value} ({name}) ≤ optimum ≤ {bound}{}", gap.unwrap_or_default())
}

pub(crate) fn table(title: &str, summary: &Summary) -> Table {
    let mut table = Table::new(title, ["phase", "seconds", "bound", "policy", "value", "gap, %"]);
    for Bracket { elapsed, phase, upper_bound, policy, gap, gap_stderr, .. } in &summary.brackets {
        let gap = gap.zip(*gap_stderr).map(percent_points).unwrap_or_default();
        table.push([
            phase.clone(),
            format!("{elapsed:.2}"),
            number(*upper_bound),
            policy.name.clone(),
            estimate(&policy.value),
            gap,
        ]);
    }
    table
}

/// The gap in percent by second. `None` without two rungs to join.
pub(crate) fn gaps(summary: &Summary, label: String, colour: usize) -> Option<Line> {
    let points: Vec<_> = summary.brackets.iter().filter_map(|rung| Some((rung.elapsed, PERCENT * rung.gap?))).collect();
    (points.len() > 1).then_some(Line { label, colour, points })
}
