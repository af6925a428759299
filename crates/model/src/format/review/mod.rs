//! A look at the result, whatever its format. No list of rules for files is ever complete, but most
//! misreadings leave the same few marks.

mod digest;
mod lines;
mod outliers;
pub(super) mod totals;

use std::collections::HashMap;

use super::text::quoted;
use super::{Fault, Remarks, names};
use crate::InstanceSpec;
pub(super) use digest::digest;
use lines::Lines;
pub(super) use outliers::look_like_ids;

/// Notes what looks wrong among the edges. Totals that are beyond doubt are refused if `is_table`.
pub(super) fn edges(spec: &InstanceSpec, is_table: bool, remarks: &mut Remarks) -> Result<(), Fault> {
    let sides = Lines::of(spec)?;
    let (sure, doubtful): (Vec<_>, Vec<_>) =
        sides.iter().flat_map(totals::among_edges).partition(|total| total.is_sure && is_table);
    if !sure.is_empty() {
        return Err(Fault::Content(totals::describe(&sure)));
    }
    remarks.notes.extend((!doubtful.is_empty()).then(|| totals::describe(&doubtful)));
    remarks.notes.extend(sides.iter().filter_map(outliers::ids));
    remarks.notes.extend(outliers::big_mark(&sides[0]));
    remarks.notes.extend(sides.iter().flat_map(look_alikes));
    if spec.edges.is_empty() {
        remarks.note("there are no edges, so every bound is 0".into());
    }
    Ok(())
}

/// A note on the names that may be one name typed twice.
fn look_alikes(lines: &Lines) -> Option<String> {
    let mut seen = HashMap::new();
    let mut pairs = lines.names.iter().filter_map(|&name| Some((seen.insert(names::loose(name), name)?, name)));
    let (first, second) = pairs.next()?;
    let more = match pairs.count() {
        0 => String::new(),
        count => format!(", like {count} more"),
    };
    Some(format!("{} and {} look alike, but are kept apart{more}", quoted(first), quoted(second)))
}
