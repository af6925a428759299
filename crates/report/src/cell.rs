//! Numbers and names as they are shown.

use cutloop_policy::Estimate;

/// Four decimals for the usual sizes, and about as many digits for others.
pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 | 0.1..1e7 => format!("{value:.4}"),
        _ => format!("{value:.4e}"),
    }
}

/// A mean with its standard error, to the same decimal place.
pub fn estimate(estimate: &Estimate) -> String {
    if estimate.samples == 0 {
        return format!("{} (exact)", number(estimate.mean));
    }
    match estimate.mean.abs().max(estimate.stderr) {
        0.0 | 0.001..1e7 if estimate.stderr == 0.0 || estimate.stderr >= 1e-4 => {
            format!("{:.4} ± {:.4}", estimate.mean, estimate.stderr)
        }
        _ => format!("{} ± {:.1e}", number(estimate.mean), estimate.stderr),
    }
}

/// Keeps control characters from reaching a terminal or breaking a line.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// A fraction in percent, with its standard error.
pub fn percent(fraction: f64, stderr: f64) -> String {
    percent_points((fraction, stderr)).replacen(' ', "% ", 1)
}

/// The same without the sign, for a column that is headed so. A small error gets a third decimal.
pub fn percent_points((fraction, stderr): (f64, f64)) -> String {
    let error = PERCENT * stderr;
    let decimals = if error > 0.0 && error < 0.01 { 3 } else { 2 };
    format!("{:.2} ± {error:.decimals$}", PERCENT * fraction)
}

/// Percent in a whole.
pub const PERCENT: f64 = 100.0;
