//! Numbers as people write them: with a currency or a percent sign, and with their thousands grouped.

use super::text::{could_group_thousands, number};

pub(super) const CURRENCIES: [char; 8] = ['$', '€', '£', '¥', '₹', '₩', '₽', '₺'];
const CURRENCY_CODES: [&str; 6] = ["USD", "EUR", "GBP", "CHF", "R$", "US$"];
/// What groups thousands and is never a decimal mark.
const SPACES: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];
pub(super) const PERCENT: &str = "%";

/// A cell, split into its figure and its unit.
#[derive(Debug, PartialEq)]
pub(super) struct Amount<'a> {
    is_negated: bool,
    figure: &'a str,
    /// Empty if there is none.
    pub unit: &'a str,
}

/// What a figure shows of the marks in its column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Marks {
    pub decimal: char,
    /// Whether the other mark groups thousands.
    pub is_grouped: bool,
}

impl Marks {
    fn other(self) -> char {
        if self.decimal == ',' { '.' } else { ',' }
    }
}

impl<'a> Amount<'a> {
    pub fn of(cell: &'a str) -> Self {
        let unsigned = cell.strip_prefix('-').unwrap_or(cell);
        if let Some(figure) = strip_unit(unsigned, |text, unit| text.strip_prefix(unit)) {
            let unit = &unsigned[..unsigned.len() - figure.len()];
            return Self { is_negated: unsigned.len() < cell.len(), figure: figure.trim(), unit };
        }
        let figure =
            cell.strip_suffix(PERCENT).or(strip_unit(cell, |text, unit| text.strip_suffix(unit))).unwrap_or(cell);
        Self { is_negated: false, figure: figure.trim(), unit: &cell[figure.len()..] }
    }

    /// Its value under the likelier marks, which is enough to tell a number from a word.
    pub fn rough_value(&self) -> Option<f64> {
        number(&self.plain(self.marks().unwrap_or(Marks { decimal: '.', is_grouped: true }))?)
    }

    /// The marks that this figure proves. One like `1,234` proves none.
    pub fn marks(&self) -> Option<Marks> {
        let last = self.figure.chars().rfind(|c| matches!(c, ',' | '.'))?;
        let as_decimal = Marks { decimal: last, is_grouped: self.figure.matches([',', '.']).count() > 1 };
        let as_grouping = Marks { decimal: as_decimal.other(), is_grouped: true };
        let marks = if self.figure.matches(last).count() > 1 { as_grouping } else { as_decimal };
        let is_number = self.plain(marks).is_some_and(|text| number(&text).is_some());
        (is_number && !self.could_group(last)).then_some(marks)
    }

    /// Whether its one mark could as well group thousands.
    pub fn could_group(&self, mark: char) -> bool {
        could_group_thousands(self.figure, mark)
    }

    /// Whether it has no mark.
    pub fn is_bare(&self) -> bool {
        !self.figure.contains([',', '.'])
    }

    /// Written with a decimal point and nothing else. `None` if it has a mark that does not fit.
    pub fn plain(&self, marks: Marks) -> Option<String> {
        let (whole, decimals) = self.figure.split_at(self.figure.find(marks.decimal).unwrap_or(self.figure.len()));
        let groups = |c: char| SPACES.contains(&c) || (marks.is_grouped && c == marks.other());
        let whole = if is_grouped(whole, groups) { whole.replace(groups, "") } else { whole.into() };
        if whole.contains(marks.other()) || decimals.contains(marks.other()) {
            return None;
        }
        let sign = if self.is_negated { "-" } else { "" };
        let scale = if self.unit == PERCENT { "e-2" } else { "" };
        Some(format!("{sign}{whole}{}{scale}", decimals.replace(marks.decimal, ".")))
    }
}

fn strip_unit<'a>(text: &'a str, strip: impl Fn(&'a str, &str) -> Option<&'a str>) -> Option<&'a str> {
    let by_sign = || CURRENCIES.iter().find_map(|sign| strip(text, sign.encode_utf8(&mut [0; 4])));
    // A code right before digits is as likely a name, such as EUR1.
    let by_code = |code: &&str| strip(text, code).filter(|rest| code.ends_with('$') || rest.trim() != *rest);
    CURRENCY_CODES.iter().find_map(by_code).or_else(by_sign)
}

/// Groups of three digits after the first, or of two before the last, as in India.
fn is_grouped(whole: &str, groups: impl Fn(char) -> bool) -> bool {
    let parts: Vec<&str> = whole.trim_start_matches(['-', '+']).split(groups).collect();
    let [first, middle @ .., last] = &parts[..] else { return false };
    parts.iter().all(|part| part.bytes().all(|byte| byte.is_ascii_digit()))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && middle.iter().all(|part| matches!(part.len(), 2 | 3))
        && last.len() == 3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_and_groups_come_off() {
        for (cell, value) in [
            ("$1,250.50", 1250.5),
            ("-$3", -3.0),
            ("1.250,5 €", 1250.5),
            ("18.5%", 0.185),
            ("5,5 %", 0.055),
            ("1 200", 1200.0),
            ("CHF 1'200.25", 1200.25),
            ("1.234.567", 1_234_567.0),
            ("12,34,567", 1_234_567.0),
        ] {
            assert_eq!(Amount::of(cell).rough_value(), Some(value), "{cell}");
        }
        for cell in ["1.2.3", "10.0.0.1", "1 2", "EUR1", "$", "%", "2026-03-02", "1,2.5", "12 34 56"] {
            assert_eq!(Amount::of(cell).rough_value(), None, "{cell}");
        }
    }

    #[test]
    fn three_digits_after_one_mark_prove_nothing() {
        assert_eq!([Amount::of("2.400").marks(), Amount::of("$2,400").marks()], [None, None]);
        assert_eq!(Amount::of("0,400").marks(), Some(Marks { decimal: ',', is_grouped: false }));
    }
}
