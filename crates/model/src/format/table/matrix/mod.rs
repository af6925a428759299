//! A matrix with a row for each type and a column for each ad, or the other way round. A zero or a gap
//! is no edge. Traffic and capacities may stand in a row or a column of their own.

mod frame;

use super::cell::{self, Cell};
use super::rows::Row;
use super::sheet::Sheet;
use super::side::{Listing, Side};
use super::values::{Values, filled};
use crate::format::graph::{Entry, Graph, numbered};
use crate::format::names::Names;
use crate::format::role::{self, Role};
use crate::format::text::{entry, quoted};
use crate::format::{Draft, Fault, Layout, Origin, ReadOptions, Remarks};
use crate::limits;
pub(super) use frame::Frame;

/// The rows of a matrix, or its columns.
#[derive(Default)]
struct Axis {
    /// The position in the sheet of each line of entries.
    places: Vec<usize>,
    names: Vec<String>,
    /// Lines that hold no entries, but a number for each line of the other axis.
    margins: Vec<(Role, usize)>,
}

pub(super) fn read(
    sheet: &Sheet,
    layout: Layout,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Result<Draft, Fault> {
    sheet.expect_rows()?;
    sheet.expect_no_extra_cells()?;
    if [Role::Ad, Role::Weight].iter().any(|&role| options.columns.get(role).is_some()) && !options.beside(Side::Ads) {
        return Err(sheet.fault("a matrix has no column of ads or of weights, so --columns cannot name one".into()));
    }
    let frame = Frame::find(sheet, options, remarks)?;
    limits::check_sizes(sheet.rows.len() as u64, frame.entries.len() as u64, 0, 1)?;
    limits::check("cells in the table", (sheet.rows.len() * frame.entries.len()) as u64, limits::TABLE_CELLS)?;
    let (rows, columns) = (rows(sheet, frame.labels)?, columns(sheet, &frame.entries, options)?);
    if options.layout.is_none() {
        expect_no_bundles(sheet, &columns)?;
    }
    let corner = frame.labels.map_or("", |column| sheet.heading(column));
    let (row_side, column_side) = sides(layout, corner, &rows, &columns, remarks);

    let mut attributes = Vec::new();
    for &(role, column) in &columns.margins {
        let cells = rows.places.iter().map(|&row| (&sheet.rows[row], column));
        let listing = Listing { title: sheet.label(column), heading: sheet.heading(column), names: &rows.names, role };
        attributes.extend(listing.of_margin(sheet, row_side, cells.collect(), options, remarks)?);
    }
    for &(role, row) in &rows.margins {
        let (row, heading) = (&sheet.rows[row], sheet.rows[row].cell(frame.labels.unwrap_or(0)).text());
        let cells = columns.places.iter().map(|&column| (row, column));
        let listing =
            Listing { title: format!("row {}", quoted(&heading)), heading: &heading, names: &columns.names, role };
        attributes.extend(listing.of_margin(sheet, column_side, cells.collect(), options, remarks)?);
    }

    let mut entries = entries(sheet, &rows, &columns, options, remarks)?;
    let labels = frame.labels.map_or("numbered from 1".into(), |column| format!("named in {}", sheet.label(column)));
    let (rows_are, columns_are) = (row_side.node().name(), column_side.node().name());
    remarks.reading(format!(
        "a matrix: {}; the rows are the {rows_are}s, {labels}, and the columns the {columns_are}s",
        sheet.shape()
    ));
    let graph = if row_side == Side::Types {
        Graph::new(rows.names, columns.names, entries)
    } else {
        entries.iter_mut().for_each(|entry| std::mem::swap(&mut entry.0, &mut entry.1));
        Graph::new(columns.names, rows.names, entries)
    };
    Ok(Draft { attributes, ..Draft::new(graph.into_spec(options, remarks)?, Origin::Table) })
}

/// Refuses a table that may as well list products, each with its fare and the units that it takes of each ad.
fn expect_no_bundles(sheet: &Sheet, columns: &Axis) -> Result<(), Fault> {
    let numbers = |column: usize| sheet.column(column).filter_map(Cell::number);
    let counts_units = |column: usize| numbers(column).all(|number| number.fract() == 0.0);
    let is_yes_or_no = |column: usize| numbers(column).all(|number| number == 0.0 || number == 1.0);
    let is_the_fare = |&&fare: &&usize| {
        let others = || columns.places.iter().copied().filter(|&column| column != fare);
        let stands_out =
            || others().count() > 1 && numbers(fare).all(|number| number > 1.0) && others().all(is_yes_or_no);
        !is_yes_or_no(fare)
            && if role::names_a_reward(sheet.heading(fare)) { others().all(counts_units) } else { stands_out() }
    };
    let Some(&fare) = columns.places.iter().filter(|_| sheet.header.is_some()).find(is_the_fare) else { return Ok(()) };
    Err(sheet.fault(format!(
        "{} could be an ad, or the weight of bundles whose units are in the other columns; give --layout matrix, or \
         write bundles with `uses` in an instance file",
        sheet.label(fare)
    )))
}

/// What the rows are, and what the columns are.
fn sides(layout: Layout, corner: &str, rows: &Axis, columns: &Axis, remarks: &mut Remarks) -> (Side, Side) {
    let has = |axis: &Axis, side: Side| axis.margins.iter().any(|&(role, _)| Side::of(role) == side);
    let has_ads_margins =
        (has(columns, Side::Ads) || has(rows, Side::Types)) && !has(columns, Side::Types) && !has(rows, Side::Ads);
    if layout == Layout::Transposed {
        return (Side::Ads, Side::Types);
    }
    if role::is_the_word_for_ads(corner) {
        remarks.note(format!("the corner heading {} names the ads, so the rows are read as the ads", quoted(corner)));
        return (Side::Ads, Side::Types);
    }
    if role::is_plainly_ads(corner) || has_ads_margins {
        remarks.note(format!(
            "the rows are read as the types, though the corner heading {} or a margin suggests ads (--layout transposed \
             reads them as the ads)",
            quoted(corner)
        ));
    }
    (Side::Types, Side::Ads)
}

/// The role of a line that is named as traffic or capacities. Any word but the role's own counts only at the rim.
fn margin_role(name: &str, is_at_rim: bool) -> Option<Role> {
    let is_headed = |role: &Role| role.is_headed(name) || (is_at_rim && role.is_headed_beside(name));
    [Role::Probability, Role::Count, Role::Capacity].into_iter().find(is_headed)
}

impl Axis {
    /// From the place and the label of each line. `repeated` makes the fault for a name that comes twice.
    fn named(
        lines: &[(usize, Cell)],
        asked: impl Fn(usize) -> Option<Role>,
        repeated: impl Fn(usize, String) -> Fault,
    ) -> Result<Self, Fault> {
        let (mut axis, mut labels) = (Self::default(), Vec::new());
        for (position, &(place, label)) in lines.iter().enumerate() {
            let is_at_rim = position == 0 || position + 1 == lines.len();
            match asked(place).or_else(|| margin_role(&label.text(), is_at_rim)).filter(|_| lines.len() > 1) {
                Some(role) => axis.margins.push((role, place)),
                None => {
                    axis.places.push(place);
                    labels.push(label);
                }
            }
        }
        let mut names = Names::default();
        for (position, (name, &place)) in cell::names(labels.into_iter()).zip(&axis.places).enumerate() {
            if names.position(&name) != position {
                return Err(repeated(place, quoted(&name)));
            }
        }
        Ok(Self { names: names.list, ..axis })
    }

    fn numbered(places: Vec<usize>) -> Self {
        Self { names: numbered(1, places.len() as u64), places, margins: Vec::new() }
    }
}

fn rows(sheet: &Sheet, labels: Option<usize>) -> Result<Axis, Fault> {
    let Some(labels) = labels else { return Ok(Axis::numbered((0..sheet.rows.len()).collect())) };
    let lines = sheet.rows.iter().enumerate().map(|(place, row)| Ok((place, filled(sheet, row, labels)?)));
    let repeated =
        |place: usize, name| Fault::Line(sheet.rows[place].line, format!("{name} is already the name of a row"));
    Axis::named(&lines.collect::<Result<Vec<_>, Fault>>()?, |_| None, repeated)
}

fn columns(sheet: &Sheet, places: &[usize], options: &ReadOptions) -> Result<Axis, Fault> {
    let Some(header) = &sheet.header else { return Ok(Axis::numbered(places.to_vec())) };
    let line = |&place: &usize| {
        let label = header.cells.get(place).copied().filter(|cell| !cell.is_empty());
        Ok((place, label.ok_or_else(|| sheet.fault(format!("column {} has no heading", place + 1)))?))
    };
    let roles =
        [Role::Probability, Role::Count, Role::Capacity].into_iter().filter(|&role| !options.beside(Side::of(role)));
    let asked: Vec<(Role, usize)> =
        roles.filter_map(|role| Some((role, sheet.find(options.columns.get(role)?)?))).collect();
    let asked = |place| asked.iter().find(|asked| asked.1 == place).map(|asked| asked.0);
    let repeated = |_, name| sheet.fault(format!("{name} is already the name of a column"));
    Axis::named(&places.iter().map(line).collect::<Result<Vec<_>, Fault>>()?, asked, repeated)
}

fn entries(
    sheet: &Sheet,
    rows: &Axis,
    columns: &Axis,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Result<Vec<Entry>, Fault> {
    let cells = rows.places.iter().map(|&row| &sheet.rows[row]);
    let cells = cells.flat_map(|row| columns.places.iter().map(move |&column| (row.line, row.cell(column))));
    let values = Values::new(sheet, "", cells.clone(), options);
    values.tell_currency(Role::Weight, remarks);
    remarks.notes.extend(values.doubt().filter(|doubt| doubt.is_mixed).map(|doubt| doubt.note()));
    // Among numbers, a cross strikes an edge out.
    let has_weights = cells.clone().any(|(_, cell)| cell.number().is_some_and(|value| value != 0.0));
    if let Some((line, cell)) = cells.clone().find(|&(_, cell)| has_weights && is_cross(cell)) {
        remarks.note(format!("{}, as on line {line}, is read as no edge", quoted(&cell.text())));
    }
    let value = |row: &Row, column| {
        let cell = row.cell(column);
        match cell.truth_value().or(frame::tick(cell).filter(|&is_edge| !has_weights || !is_edge)) {
            Some(is_edge) => Ok(f64::from(is_edge)),
            None if cell.is_gap() || is_cross(cell) => Ok(0.0),
            None => entry(row.line, &values.plain(row, column)?, options.unweighted),
        }
    };
    let mut entries = Vec::new();
    for (row_number, row) in rows.places.iter().map(|&row| &sheet.rows[row]).enumerate() {
        expect_full_row(sheet, row, columns.places.last().map_or(0, |last| last + 1))?;
        for (column_number, &column) in columns.places.iter().enumerate() {
            entries.extend(Some((row_number, column_number, value(row, column)?)).filter(|entry| entry.2 != 0.0));
        }
        limits::check("edges", entries.len() as u64, limits::EDGES)?;
    }
    Ok(entries)
}

fn is_cross(cell: Cell) -> bool {
    cell.text().eq_ignore_ascii_case("x")
}

/// A row may end in gaps, but then it has their delimiters.
fn expect_full_row(sheet: &Sheet, row: &Row, width: usize) -> Result<(), Fault> {
    if row.width < width {
        let cause = format!("has {} fields, and the matrix {width} columns, split at {}", row.width, sheet.delimiter);
        return Err(Fault::Line(row.line, cause));
    }
    Ok(())
}
