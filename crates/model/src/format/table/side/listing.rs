//! From cells to probabilities, counts or capacities.

use std::collections::HashMap;

use super::super::rows::Row;
use super::super::sheet::Sheet;
use super::super::values::Values;
use super::{Entry, Side, SideTable};
use crate::format::horizon::Steps;
use crate::format::role::{self, Role};
use crate::format::text::{number, quoted};
use crate::format::{Fault, ReadOptions, Remarks};
use crate::limits;

/// Numbers that sum to no more than this are probabilities, if no heading says what they are.
pub(super) const PROBABILITY_SUM: f64 = 1.01;
/// What stands for a capacity with no limit, in any case.
const NO_LIMIT: [&str; 8] = ["inf", "+inf", "infinity", "infinite", "∞", "unlimited", "no limit", "uncapped"];

/// A row, and a column of it.
pub(super) type Place<'a> = (&'a Row<'a>, usize);

/// A line of a table that has a number for each of some names.
pub(in crate::format::table) struct Listing<'a> {
    /// For messages.
    pub title: String,
    pub heading: &'a str,
    pub names: &'a [String],
    /// What its heading says, or suggests.
    pub role: Role,
}

pub(super) fn is_no_limit(text: &str) -> bool {
    NO_LIMIT.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// A value if it suits its role. A capacity that no horizon can use up has no limit.
pub(super) fn checked(role: Role, value: f64) -> Result<f64, String> {
    let wanted = match role {
        Role::Capacity if value > limits::CAPACITY as f64 => return Ok(f64::INFINITY),
        Role::Capacity if value < 0.0 || value.fract() != 0.0 => "a whole number from 0",
        Role::Probability if !(0.0..=1.0).contains(&value) => "between 0 and 1 (head it `count` to have it scaled)",
        Role::Budget if value < 0.0 || value.is_nan() => "an amount from 0",
        Role::Count if !(0.0..=limits::WEIGHT).contains(&value) => "from 0 to 1e100",
        _ => return Ok(value),
    };
    Err(format!("the {} {value} is not {wanted}", role.name()))
}

impl Listing<'_> {
    /// A margin of a matrix, which runs along the nodes of `side`. `None` if it is of no use there.
    pub fn of_margin(
        &self,
        sheet: &Sheet,
        side: Side,
        places: Vec<Place>,
        options: &ReadOptions,
        remarks: &mut Remarks,
    ) -> Result<Option<SideTable>, Fault> {
        if Side::of(self.role) != side || options.beside(side) {
            remarks.note(format!("{} ignored, as it is named like a {}", self.title, self.role.name()));
            return Ok(None);
        }
        remarks.found.extend(options.columns.get(self.role).map(Into::into));
        remarks.note(format!(
            "{} is read as the {} of each {}, and not as weights",
            self.title,
            self.role.name(),
            side.node().name()
        ));
        let named = self.names.iter().zip(places).filter(|(_, (row, column))| !row.cell(*column).is_gap());
        self.table(sheet, named.map(|(name, place)| (name, place, 0)).collect(), None, options, remarks).map(Some)
    }

    /// A column of the edge table, which has to say the same of a node in each of its rows. A gap says nothing.
    pub fn of_edges(
        &self,
        sheet: &Sheet,
        column: usize,
        options: &ReadOptions,
        remarks: &mut Remarks,
    ) -> Result<SideTable, Fault> {
        let named = self.names.iter().zip(&sheet.rows).filter(|(_, row)| !row.cell(column).is_empty());
        let mut table =
            self.table(sheet, named.map(|(name, row)| (name, (row, column), 0)).collect(), None, options, remarks)?;
        let mut firsts: HashMap<String, usize> = HashMap::new();
        for entry in std::mem::take(&mut table.entries) {
            let first = *firsts.entry(entry.name.clone()).or_insert(table.entries.len());
            match table.entries.get(first) {
                None => table.entries.push(entry),
                Some(first) if first.value == entry.value => {}
                Some(first) => {
                    let (role, name, number) = (self.role.name(), quoted(&entry.name), column + 1);
                    let cause = format!(
                        "the {role} of {name} is {} here, and {} on line {}; if the column holds weights, give \
                         --columns weight={number}, or else --ignore {}",
                        entry.value,
                        first.value,
                        first.line,
                        quoted(self.heading)
                    );
                    return Err(Fault::Line(entry.line, cause));
                }
            }
        }
        Ok(table)
    }

    /// Reads the cell of each name and stage.
    pub(super) fn table(
        &self,
        sheet: &Sheet,
        mut cells: Vec<(&String, Place, usize)>,
        steps: Option<Steps>,
        options: &ReadOptions,
        remarks: &mut Remarks,
    ) -> Result<SideTable, Fault> {
        remarks.found.extend(cells.extract_if(.., |cell| options.ignore.contains(cell.0)).map(|cell| cell.0.clone()));
        let values = Values::new(
            sheet,
            self.heading,
            cells.iter().map(|&(_, (row, column), _)| (row.line, row.cell(column))),
            options,
        );
        let entry = |&(name, (row, column), stage): &(&String, Place, usize)| {
            Ok(Entry { line: row.line, name: name.clone(), stage, value: self.amount(&values, row, column)? })
        };
        let entries = cells.iter().map(entry).collect::<Result<_, Fault>>()?;
        let mut table = SideTable::new(self.role, entries, steps);
        let is_said = self.role.is_headed(self.heading) || options.columns.get(self.role).is_some();
        if Side::of(self.role) == Side::Types && !is_said {
            table.role = self.likely_role(&table, remarks);
        }
        values.tell_currency(table.role, remarks);
        self.review(&values, table.role, remarks)?;
        for entry in &mut table.entries {
            entry.value = checked(table.role, entry.value).map_err(|cause| Fault::Line(entry.line, cause))?;
        }
        Ok(table)
    }

    fn amount(&self, values: &Values, row: &Row, column: usize) -> Result<f64, Fault> {
        let text = values.plain(row, column)?;
        if Side::of(self.role) != Side::Types && is_no_limit(&text) {
            return Ok(f64::INFINITY);
        }
        let wrong = || {
            format!("{} is not a {}: a number that is not negative", quoted(&row.cell(column).text()), self.role.name())
        };
        number(&text).filter(|value| *value >= 0.0).ok_or_else(|| Fault::Line(row.line, wrong()))
    }

    fn likely_role(&self, table: &SideTable, remarks: &mut Remarks) -> Role {
        let total = table.totals().into_iter().fold(0.0, f64::max);
        if total <= PROBABILITY_SUM {
            return Role::Probability;
        }
        if table.entries.iter().all(|entry| entry.value <= 1.0)
            && table.entries.iter().any(|entry| entry.value.fract() != 0.0)
        {
            remarks.note(format!(
                "{} looks like probabilities, but sums to {total}, and is scaled as counts are",
                self.title
            ));
        }
        Role::Count
    }

    fn review(&self, values: &Values, role: Role, remarks: &mut Remarks) -> Result<(), Fault> {
        match values.doubt().filter(|_| role != Role::Probability && !values.are_percentages()) {
            Some(doubt) if doubt.is_mixed => return Err(doubt.refusal()),
            // Counts that are all a thousand times too small give the same shares.
            Some(doubt) if Side::of(role) != Side::Types => remarks.note(doubt.note()),
            _ => {}
        }
        if role == Role::Capacity && (values.currency().is_some() || role::suggests_money(self.heading)) {
            remarks.note(format!(
                "{} is read as a capacity, which counts matches; a budget of money is not one (--budgets reads those)",
                self.title
            ));
        }
        Ok(())
    }
}
