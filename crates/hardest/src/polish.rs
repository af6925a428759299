//! Makes a hard instance easy to read: fewer edges, and short numbers.

use cutloop_model::Stop;
use itertools::iproduct;

use crate::Error;
use crate::draft::{Draft, rounded};
use crate::genes::DIGITS;
use crate::judge::{Judge, Scored};

/// All changes together may raise the ratio by this much.
const SLACK: f64 = 2e-5;

#[derive(Clone, Copy)]
enum Change {
    DropEdge { kind: usize, ad: usize },
    RoundAll { digits: usize },
    RoundWeight { kind: usize, ad: usize, digits: usize },
    RoundChance { kind: usize, digits: usize },
}

impl Change {
    /// The boldest first.
    fn all(draft: &Draft) -> Vec<Self> {
        let kinds = 0..draft.chances.len();
        let edges = iproduct!(kinds.clone(), 0..draft.weights[0].len());
        let mut changes: Vec<Self> = edges.clone().map(|(kind, ad)| Self::DropEdge { kind, ad }).collect();
        for digits in 1..DIGITS {
            changes.push(Self::RoundAll { digits });
            changes.extend(edges.clone().map(|(kind, ad)| Self::RoundWeight { kind, ad, digits }));
            changes.extend(kinds.clone().map(|kind| Self::RoundChance { kind, digits }));
        }
        changes
    }

    fn applied_to(self, mut draft: Draft) -> Draft {
        let round = |number: &mut f64, digits| *number = rounded(*number, digits);
        match self {
            Self::DropEdge { kind, ad } => draft.weights[kind][ad] = 0.0,
            Self::RoundAll { digits } => {
                draft.weights.iter_mut().flatten().chain(&mut draft.chances).for_each(|number| round(number, digits));
            }
            Self::RoundWeight { kind, ad, digits } => round(&mut draft.weights[kind][ad], digits),
            Self::RoundChance { kind, digits } => round(&mut draft.chances[kind], digits),
        }
        draft
    }
}

/// Each change drops an edge or a digit, so this ends.
pub(crate) fn polish(judge: &Judge, mut best: Scored, stop: &Stop) -> Result<Scored, Error> {
    let mut most = best.ceiling() + SLACK;
    loop {
        let before = best.draft.clone();
        for change in Change::all(&before) {
            let changed = change.applied_to(best.draft.clone());
            if changed != best.draft {
                best = judge.score(changed, stop)?.filter(|simpler| simpler.ceiling() <= most).unwrap_or(best);
                most = most.min(best.ceiling() + SLACK);
            }
        }
        if best.draft == before {
            return Ok(best);
        }
    }
}
