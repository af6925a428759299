//! What is known of types and ads besides their edges: probabilities, counts and capacities. They
//! come from tables of their own, or from columns of the edge table.

use std::collections::{BTreeMap, HashMap};

use super::names;
use super::rows::Row;
use super::sheet::Sheet;
use super::values::{Values, filled};
use crate::format::role::{self, Role};
use crate::format::text::{number, quoted};
use crate::format::{Columns, Fault, Remarks};
use crate::{InstanceSpec, Schedule, limits};

/// Numbers that sum to no more than this are probabilities, if no heading says what they are.
const PROBABILITY_SUM: f64 = 1.01;

/// Which nodes a table is about.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Types,
    Ads,
}

/// A number for each of some named nodes.
pub(crate) struct SideTable {
    role: Role,
    entries: Vec<Entry>,
    /// Whether the numbers are given stage by stage.
    has_stages: bool,
}

struct Entry {
    line: usize,
    name: String,
    stage: u64,
    value: f64,
}

impl Side {
    fn node(self) -> Role {
        if self == Self::Types { Role::Type } else { Role::Ad }
    }

    fn values(self) -> &'static [Role] {
        if self == Self::Types { &[Role::Probability, Role::Count] } else { &[Role::Capacity] }
    }
}

impl SideTable {
    /// Reads a table of its own. Headings that `columns` names count here too.
    pub fn parse(text: &str, side: Side, columns: &Columns, remarks: &mut Remarks) -> Result<Self, Fault> {
        let headed = |headings: &[String], role: Role| -> Vec<usize> {
            let is_asked = |heading: &str| {
                columns.get(role).is_some_and(|wanted| {
                    columns.headings().any(|own| own == wanted) && role::same_heading(heading, wanted)
                })
            };
            let asked: Vec<usize> = (0..headings.len()).filter(|&column| is_asked(&headings[column])).collect();
            if asked.is_empty() { role.columns(headings) } else { asked }
        };
        let is_header = |headings: &[String]| {
            headings.len() > 1 && side.values().iter().any(|&role| !headed(headings, role).is_empty())
        };
        let mut sheet = Sheet::with_header(text, "csv", is_header, remarks)?;
        if sheet.header.is_none() && starts_with_header(&sheet, side) {
            sheet.take_header();
        }
        sheet.expect_rows()?;
        sheet.expect_no_extra_cells()?;
        let find = |role| sheet.only(role, &headed(sheet.headings(), role));
        let stage = if side == Side::Types { find(Role::Stage)? } else { None };
        let values = side.values().iter().map(|&role| Ok(find(role)?.map(|column| (role, column))));
        let value = values.collect::<Result<Vec<_>, Fault>>()?.into_iter().flatten().next();
        let [name, column] = remaining_columns(&sheet, side, find(side.node())?, value.map(|value| value.1), stage)?;
        sheet.expect_no_total_row(name)?;
        let role = value.map_or(side.values()[0], |value| value.0);
        let mut table = Self::from_rows(&sheet, names::of(sheet.column(name)), role, column, stage)?;
        sheet.rows.iter().try_for_each(|row| filled(&sheet, row, name).map(drop))?;
        table.role = value.map_or_else(|| table.likely_role(side), |value| value.0);
        table.check_values()?;
        table.expect_no_repeats()?;
        let by_stage = stage.map(|column| format!(", stage from {}", sheet.label(column))).unwrap_or_default();
        let (node, role) = (side.node().name(), table.role.name());
        remarks.reading(format!(
            "{}; {node} from {}, {role} from {}{by_stage}",
            sheet.shape(),
            sheet.label(name),
            sheet.label(column)
        ));
        Ok(table)
    }

    /// Reads a column of the edge table. `owners` has the node of each row. A gap says nothing.
    pub(super) fn from_edges<'a>(
        sheet: &Sheet,
        owners: impl Iterator<Item = &'a String>,
        role: Role,
        column: usize,
    ) -> Result<Self, Fault> {
        let values = Values::new(sheet, [column].into_iter());
        let mut firsts: HashMap<&String, usize> = HashMap::new();
        let mut entries: Vec<Entry> = Vec::new();
        for (row, name) in sheet.rows.iter().zip(owners).filter(|(row, _)| !row.cell(column).is_empty()) {
            let value = amount(&values, row, column, role)?;
            let first = *firsts.entry(name).or_insert(entries.len());
            match entries.get(first) {
                None => entries.push(Entry { line: row.line, name: name.clone(), stage: 0, value }),
                Some(first) if first.value == value => {}
                Some(first) => {
                    let (role, name, number) = (role.name(), quoted(name), column + 1);
                    let cause = format!(
                        "the {role} of {name} is {value} here, and {} on line {}; if the column holds weights, give \
                         --columns weight={number}, or else rename it",
                        first.value, first.line
                    );
                    return Err(Fault::Line(row.line, cause));
                }
            }
        }
        let table = Self { role, entries, has_stages: false };
        table.check_values().map(|()| table)
    }

    fn from_rows(
        sheet: &Sheet,
        names: impl Iterator<Item = String>,
        role: Role,
        column: usize,
        stage: Option<usize>,
    ) -> Result<Self, Fault> {
        let values = Values::new(sheet, [column].into_iter());
        let entry = |(row, name): (&Row, String)| {
            let not_a_stage = |cell: super::rows::Cell| {
                Fault::Line(row.line, format!("{} is not the number of a stage", quoted(&cell.text())))
            };
            let stage =
                stage.map_or(Ok(0), |column| row.cell(column).id().ok_or_else(|| not_a_stage(row.cell(column))))?;
            Ok(Entry { line: row.line, name, stage, value: amount(&values, row, column, role)? })
        };
        let entries = sheet.rows.iter().zip(names).map(entry).collect::<Result<_, Fault>>()?;
        Ok(Self { role, entries, has_stages: stage.is_some() })
    }

    fn totals(&self) -> BTreeMap<u64, f64> {
        let mut totals = BTreeMap::new();
        self.entries.iter().for_each(|entry| *totals.entry(entry.stage).or_default() += entry.value);
        totals
    }

    fn likely_role(&self, side: Side) -> Role {
        match side {
            Side::Ads => Role::Capacity,
            Side::Types if self.totals().values().all(|&total| total <= PROBABILITY_SUM) => Role::Probability,
            Side::Types => Role::Count,
        }
    }

    fn check_values(&self) -> Result<(), Fault> {
        let (accepts, wanted): (fn(f64) -> bool, _) = match self.role {
            Role::Probability => {
                (|value| value <= 1.0, "between 0 and 1 (head the column `count` to have it scaled)".into())
            }
            Role::Capacity => (
                |value| value.fract() == 0.0 && value <= limits::ADS as f64,
                format!("a whole number up to {}", limits::ADS),
            ),
            _ => (|value| value <= limits::WEIGHT, "at most 1e100".into()),
        };
        match self.entries.iter().find(|entry| !accepts(entry.value)) {
            Some(entry) => {
                Err(Fault::Line(entry.line, format!("the {} {} is not {wanted}", self.role.name(), entry.value)))
            }
            None => Ok(()),
        }
    }

    fn expect_no_repeats(&self) -> Result<(), Fault> {
        let mut lines = HashMap::new();
        for entry in &self.entries {
            if let Some(first) = lines.insert((&entry.name, entry.stage), entry.line) {
                return Err(Fault::Line(
                    entry.line,
                    format!("{} has a {} on line {first} already", quoted(&entry.name), self.role.name()),
                ));
            }
        }
        Ok(())
    }

    /// The number of stages that the table gives, if it goes by stage.
    pub fn stages(&self) -> Result<Option<usize>, Fault> {
        if !self.has_stages {
            return Ok(None);
        }
        let stages: Vec<u64> = self.totals().into_keys().collect();
        let first = stages[0].min(1);
        match stages.iter().zip(first..).find(|(stage, expected)| **stage != *expected) {
            Some((_, missing)) => Err(Fault::Content(format!(
                "no row is for stage {missing}; stages count from 0 or from 1, with none left out"
            ))),
            None => Ok(Some(stages.len())),
        }
    }

    /// Writes the numbers into an instance. Nodes that it lacks are added, with no edges.
    pub fn apply(&self, spec: &mut InstanceSpec, remarks: &mut Remarks) -> Result<(), Fault> {
        if self.role == Role::Capacity {
            let known = spec.ads.iter().map(|ad| &*ad.name);
            let (positions, added) = self.place(known, Side::Ads, remarks)?;
            added.into_iter().for_each(|name| spec.add_ad(name, None));
            self.entries.iter().zip(positions).for_each(|(entry, ad)| spec.ads[ad].capacity = Some(entry.value as u64));
            return Ok(());
        }
        let (positions, added) = self.place(spec.types.iter().map(|kind| &*kind.name), Side::Types, remarks)?;
        added.into_iter().for_each(|name| spec.add_type(name, None));
        let totals = self.totals();
        let first_stage = totals.keys().next().copied().unwrap_or(0);
        limits::check_sizes(spec.types.len() as u64, 0, 0, totals.len() as u64)?;
        let mut table = vec![None; spec.types.len()];
        for (entry, kind) in self.entries.iter().zip(positions) {
            let scale = if self.role == Role::Count { totals[&entry.stage].max(f64::MIN_POSITIVE) } else { 1.0 };
            table[kind].get_or_insert_with(|| vec![0.0; totals.len()])[(entry.stage - first_stage) as usize] =
                entry.value / scale;
        }
        for (kind, values) in spec.types.iter_mut().zip(table) {
            let missing = || {
                Fault::Content(format!(
                    "the type {} has no {}; give it 0 if it never arrives",
                    quoted(&kind.name),
                    self.role.name()
                ))
            };
            let values = values.ok_or_else(missing)?;
            kind.probability =
                Some(if self.has_stages { Schedule::PerStage(values) } else { Schedule::Constant(values[0]) });
        }
        Ok(())
    }

    /// The position of each entry's node, and the names that come after the `known` ones.
    fn place<'a>(
        &self,
        known: impl Iterator<Item = &'a str>,
        side: Side,
        remarks: &mut Remarks,
    ) -> Result<(Vec<usize>, Vec<String>), Fault> {
        let known: Vec<&str> = known.collect();
        let mut positions: HashMap<String, usize> = known.iter().map(|name| names::normal(name)).zip(0..).collect();
        let (mut placed, mut added) = (Vec::new(), Vec::new());
        for entry in &self.entries {
            placed.push(*positions.entry(entry.name.clone()).or_insert_with(|| {
                added.push(entry);
                known.len() + added.len() - 1
            }));
        }
        let mut is_listed = vec![false; known.len() + added.len()];
        placed.iter().for_each(|&position| is_listed[position] = true);
        let unlisted: Vec<&str> =
            known.iter().zip(&is_listed).filter(|(_, listed)| !**listed).map(|(name, _)| *name).collect();
        let node = side.node().name();
        let alike: HashMap<String, &str> = unlisted.iter().map(|name| (names::loose(name), *name)).collect();
        if let Some((entry, other)) =
            added.iter().find_map(|entry| Some((entry, alike.get(&names::loose(&entry.name))?)))
        {
            let cause = format!("{} is spelt {} among the edges; use one spelling", quoted(&entry.name), quoted(other));
            return Err(Fault::Line(entry.line, cause));
        }
        if let Some(first) = added.first() {
            let name = quoted(&first.name);
            if unlisted.len() == known.len() {
                let example =
                    known.first().map(|name| format!(", which are like {}", quoted(name))).unwrap_or_default();
                return Err(Fault::Line(
                    first.line,
                    format!("neither {name} nor any other name is among the {node}s{example}"),
                ));
            }
            remarks.note(format!("{} {node}s have no edges, first {name} on line {}", added.len(), first.line));
        }
        if let (Some(first), Side::Ads) = (unlisted.first(), side) {
            remarks.note(format!(
                "{} ads are not listed, first {} (--capacity sets theirs)",
                unlisted.len(),
                quoted(first)
            ));
        }
        Ok((placed, added.into_iter().map(|entry| entry.name.clone()).collect()))
    }
}

/// A header of unknown words, or pandas's `,0` or `type,0` over a series with no name.
fn starts_with_header(sheet: &Sheet, side: Side) -> bool {
    let names_the_nodes = |row: &Row| side.node().is_headed(&row.cell(0).text()) && row.cell(1).text() == "0";
    let is_column_numbers = |row: &Row| row.texts() == ["0", "1"] && !sheet.holds_numbers(0);
    sheet.starts_with_words_over_numbers()
        || sheet.rows.first().is_some_and(|row| names_the_nodes(row) || is_column_numbers(row))
}

/// The columns of the names and of the values. Without a heading, each is the one that is left.
fn remaining_columns(
    sheet: &Sheet,
    side: Side,
    name: Option<usize>,
    value: Option<usize>,
    stage: Option<usize>,
) -> Result<[usize; 2], Fault> {
    let mut left: Vec<usize> =
        (0..sheet.width()).filter(|&column| ![name, value, stage].contains(&Some(column))).collect();
    let needed = usize::from(name.is_none()) + usize::from(value.is_none());
    if left.len() > needed && left[0] == 0 && sheet.has_index() {
        left.remove(0);
    }
    match (name, value, &left[..]) {
        (Some(name), Some(value), _) | (None, Some(value), &[name]) | (Some(name), None, &[value]) => Ok([name, value]),
        // `uniq -c` puts the count first.
        (None, None, &[first, second]) if !sheet.holds_numbers(second) && sheet.holds_numbers(first) => {
            Ok([second, first])
        }
        (None, None, &[first, second]) => Ok([first, second]),
        _ => {
            let values: Vec<String> = side.values().iter().map(|role| format!("`{}`", role.name())).collect();
            let (text, node, values) = (sheet.first_line().1, side.node().name(), values.join(" or "));
            Err(sheet.fault(format!(
                "{text} does not say which columns are `{node}` and {values}; head them so, or name them with --columns"
            )))
        }
    }
}

fn amount(values: &Values, row: &Row, column: usize, role: Role) -> Result<f64, Fault> {
    let text = values.plain(row, column)?;
    let value = number(&text).filter(|value| *value >= 0.0);
    value.ok_or_else(|| {
        Fault::Line(row.line, format!("{} is not a {}: a number that is not negative", quoted(&text), role.name()))
    })
}
