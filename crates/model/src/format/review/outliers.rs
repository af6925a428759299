//! Numbers that stand so far above the weights that they are likely something else.

use super::lines::Lines;
use crate::format::text::quoted;

/// Ids are this many times the largest weight, for the most part.
const FAR_ABOVE: f64 = 3.0;
/// Fewer whole numbers than this are distinct by chance too easily.
const FEWEST_IDS: usize = 3;
/// A weight that stands for "never" is this many times any true one.
const BIG_MARK: f64 = 50.0;

/// Whether values are distinct whole numbers, far above the `largest` of all others.
pub(in crate::format) fn look_like_ids(values: impl Iterator<Item = f64>, largest: f64) -> bool {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.len() >= FEWEST_IDS
        && values.iter().all(|value| value.fract() == 0.0)
        && values.windows(2).all(|pair| pair[0] < pair[1])
        && largest > 0.0
        && values[values.len() / 2] > FAR_ABOVE * largest
}

/// A note on the line with the largest weight, if it holds ids or counts.
pub(super) fn ids(lines: &Lines) -> Option<String> {
    let largest = |line| lines.weights(line).fold(0.0, f64::max);
    let mut order: Vec<(usize, f64)> = (0..lines.names.len()).map(|line| (line, largest(line))).collect();
    order.sort_by(|a, b| b.1.total_cmp(&a.1));
    // A table may have several such lines, each of which would hide the next.
    let is_full = |line: usize| lines.cells[line].len() + 1 >= lines.crossing;
    let candidates =
        order.iter().take_while(|&&(line, _)| is_full(line) && look_like_ids(lines.weights(line), f64::MIN_POSITIVE));
    let is_far_above =
        |&count: &usize| order.get(count).is_some_and(|rest| look_like_ids(lines.weights(order[count - 1].0), rest.1));
    let count = (1..=candidates.count()).rfind(is_far_above)?;
    let (noun, name, next) = (lines.noun, quoted(lines.names[order[0].0]), order[count].1);
    let others = order[1..count].iter().map(|&(line, _)| lines.names[line]);
    let likewise = if count > 1 {
        format!(", and so are those of {}", crate::format::remarks::listed(others))
    } else {
        String::new()
    };
    Some(format!(
        "the weights of the {noun} {name} are distinct whole numbers far above the others, which reach {next}{likewise}; if \
         they are ids or counts, give --ignore {name}"
    ))
}

/// A note on one huge weight that comes again and again in a full matrix, as solvers' users write for "never".
pub(super) fn big_mark(lines: &Lines) -> Option<String> {
    let weights = || (0..lines.names.len()).flat_map(|line| lines.weights(line));
    let largest = weights().reduce(f64::max)?;
    let next = weights().filter(|&weight| weight < largest).reduce(f64::max)?;
    let count = weights().filter(|&weight| weight == largest).count();
    let is_full = lines.cells.iter().all(|cells| cells.len() == lines.crossing);
    (is_full && count > 1 && largest > BIG_MARK * next).then(|| {
        format!(
            "{count} edges weigh {largest}, and no other more than {next}; weights are rewards, so if that stands for no \
             edge, write 0"
        )
    })
}
