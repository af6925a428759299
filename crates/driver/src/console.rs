//! What the user watches: the table of rounds, the progress bar, and the bracket at the end.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::store::{Ending, PhaseRecord, RoundRecord, Summary, json_name};
use crate::table::{Table, estimate, number, printable};

/// Without a terminal, a long silence is broken by a plain line this often.
const PLAIN_INTERVAL: Duration = Duration::from_secs(5);
pub(crate) const UNCERTIFIED: &str = "NOT CERTIFIED";

/// Prints a line on standard output. A closed pipe is no reason to lose a run.
pub(crate) fn say(text: impl std::fmt::Display) {
    writeln!(std::io::stdout(), "{text}").ok();
}

/// Prints a line on standard error.
pub(crate) fn warn(text: impl std::fmt::Display) {
    writeln!(std::io::stderr(), "{text}").ok();
}

/// Where the table of rounds goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Channel {
    Stdout,
    Stderr,
    /// Only the progress bar shows.
    Nowhere,
}

pub(crate) struct Console {
    channel: Channel,
    bar: ProgressBar,
    /// The time of the last line.
    last_line: Mutex<Instant>,
    rows: Mutex<RoundRows>,
}

impl Console {
    pub fn new(channel: Channel, label: &str, rows: RoundRows) -> Self {
        let bar = if std::io::stderr().is_terminal() { ProgressBar::new_spinner() } else { ProgressBar::hidden() };
        bar.set_prefix(printable(label));
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Self { channel, bar, last_line: Mutex::new(Instant::now()), rows: Mutex::new(rows) }
    }

    pub fn line(&self, text: &str) {
        self.last_line.lock().map(|mut time| *time = Instant::now()).ok();
        self.bar.suspend(|| match self.channel {
            Channel::Stdout => say(text),
            Channel::Stderr => warn(text),
            Channel::Nowhere => {}
        });
    }

    /// Shows work of unknown length.
    pub fn activity(&self, message: &str) {
        self.show("{spinner} {prefix}{wide_msg} {elapsed}", message);
    }

    /// Shows that `done` of `total` steps are done.
    pub fn steps(&self, message: &str, done: usize, total: usize) {
        self.bar.set_length(total as u64);
        self.bar.set_position(done as u64);
        self.show("{spinner} {prefix}{wide_msg} [{bar:24}] {pos}/{len} {elapsed}", message);
    }

    fn show(&self, template: &str, message: &str) {
        if !self.bar.is_hidden() {
            ProgressStyle::with_template(template)
                .into_iter()
                .for_each(|style| self.bar.set_style(style.progress_chars("=> ")));
            self.bar.set_message(printable(message));
        } else if let Ok(mut time) = self.last_line.lock()
            && self.channel != Channel::Nowhere
            && time.elapsed() > PLAIN_INTERVAL
        {
            *time = Instant::now();
            warn(format_args!("  … {}", printable(message)));
        }
    }

    pub fn round(&self, record: &RoundRecord) {
        self.rows.lock().map(|mut rows| self.line(&rows.row(record))).ok();
    }

    pub fn phase_end(&self, name: &str, record: &PhaseRecord) {
        if record.ending != Ending::Solved {
            self.line(&format!("  {} ends: {}", printable(name), record.ending.in_words()));
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Formats the table of rounds one row at a time, the header with the first.
pub(crate) struct RoundRows {
    phase_width: usize,
    previous: Option<f64>,
}

impl RoundRows {
    pub fn new<'a>(phases: impl IntoIterator<Item = &'a str>) -> Self {
        Self {
            phase_width: phases.into_iter().map(|name| name.chars().count()).fold(10, usize::max).min(60),
            previous: None,
        }
    }

    pub fn row(&mut self, record: &RoundRecord) -> String {
        let line = |[phase, round, bound, change, cuts, violation, iterations, lp, separation]: [&str; 9]| {
            let width = self.phase_width;
            format!(
                "{phase:<width$} {round:>5} {bound:>12} {change:>10} {cuts:>6} {violation:>9} {iterations:>10} {lp:>7} {separation:>7}"
            )
        };
        let header = line(["phase", "round", "bound", "change", "cuts", "violation", "iterations", "LP s", "sep s"]);
        let change = self.previous.map_or(String::new(), |previous| match record.bound - previous {
            0.0 => "0".into(),
            change if (1e-4..1e4).contains(&change.abs()) => format!("{change:+.4}"),
            change => format!("{change:+.1e}"),
        });
        let row = line([
            &printable(&record.phase),
            &record.round.to_string(),
            &number(record.bound),
            &change,
            &record.cuts_added.to_string(),
            &if record.max_violation > 0.0 { format!("{:.1e}", record.max_violation) } else { "-".into() },
            &record.lp_iterations.to_string(),
            &format!("{:.2}", record.lp_seconds),
            &format!("{:.2}", record.separation_seconds),
        ]);
        let row = if record.certified { row } else { format!("{row}  {UNCERTIFIED}") };
        if self.previous.replace(record.bound).is_none() { format!("{header}\n{row}") } else { row }
    }
}

/// The simulated values of a run, best policy first.
pub(crate) fn policy_table(title: &str, summary: &Summary) -> Table {
    let mut table = Table::new(title, ["policy", "mean ± s.e.", "behind the best (paired)", "of offline"]);
    let mut policies: Vec<_> = summary.policies.iter().collect();
    policies.sort_by(|a, b| b.1.mean.total_cmp(&a.1.mean));
    for (name, value) in policies {
        let ratio = summary
            .offline
            .filter(|offline| offline.mean > 0.0)
            .map(|offline| format!("{:.4}", value.mean / offline.mean));
        table.push([
            name.clone(),
            estimate(value),
            summary.behind_best.get(name).map(estimate).unwrap_or_default(),
            ratio.unwrap_or_default(),
        ]);
    }
    summary.offline.iter().for_each(|offline| table.push(["(offline matching)".into(), estimate(offline)]));
    table.without_empty_columns()
}

/// `best policy ≤ optimum ≤ bound`, with the gap.
pub(crate) fn bracket(summary: &Summary) -> String {
    let lower = summary
        .best_policy()
        .map(|(name, value)| format!("{} ({}) ≤ ", estimate(value), printable(name)))
        .unwrap_or_default();
    let optimum = summary.exact.map_or("optimum".into(), |exact| format!("optimum = {}", number(exact)));
    let phase = summary.bounds.iter().find(|(_, bound)| Some(**bound) == summary.upper_bound);
    let mark = if summary.certified { String::new() } else { format!(", {UNCERTIFIED}") };
    let upper =
        phase.map(|(name, bound)| format!(" ≤ {} ({}{mark})", number(*bound), printable(name))).unwrap_or_default();
    let gap = summary
        .gap
        .zip(summary.gap_stderr)
        .map(|(gap, error)| format!(", gap {:.2}% ± {:.2}", 100.0 * gap, 100.0 * error));
    format!("{lower}{optimum}{upper}{}", gap.unwrap_or_default())
}

/// What follows the table of rounds.
pub(crate) fn conclusion(summary: &Summary) -> String {
    let is_simulated = summary.offline.is_some() || !summary.policies.is_empty();
    let policies = if is_simulated { policy_table("", summary).text() + "\n" } else { String::new() };
    format!("\n{policies}{}\nstatus: {}", bracket(summary), json_name(&summary.status))
}
