//! What SNAP, KONECT and the Network Repository say in the comments above a list of edges.

use super::graph::Symmetry;
use super::text::{is_comment, numbered_lines};
use super::{Fault, Remarks};
use crate::limits;

/// The size that a header claims.
pub(super) struct DeclaredSize {
    pub line: usize,
    pub rows: u64,
    pub columns: u64,
    pub entries: u64,
}

impl DeclaredSize {
    /// A comment `% entries n` or `% entries rows columns`.
    fn from_konect((line, comment): (usize, &str)) -> Option<Self> {
        let numbers: Option<Vec<u64>> =
            comment.strip_prefix('%')?.split_whitespace().take(4).map(|field| field.parse().ok()).collect();
        match numbers?[..] {
            [entries, size] => Some(Self { line, rows: size, columns: size, entries }),
            [entries, rows, columns] => Some(Self { line, rows, columns, entries }),
            _ => None,
        }
    }

    /// A comment `# Nodes: N Edges: M`.
    fn from_snap((line, comment): (usize, &str)) -> Option<Self> {
        let ["Nodes:", nodes, "Edges:", edges] =
            comment.trim_start_matches('#').split_whitespace().take(5).collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let nodes = nodes.parse().ok()?;
        Some(Self { line, rows: nodes, columns: nodes, entries: edges.parse().ok()? })
    }

    /// Refuses a size that is past the limits, before anything is allocated for it.
    pub fn check(&self) -> Result<(), Fault> {
        limits::check_sizes(self.rows, self.columns, self.entries, 1)
            .map_err(|error| Fault::Line(self.line, error.to_string()))
    }

    pub fn expect_entries(&self, found: usize) -> Result<(), Fault> {
        if found as u64 != self.entries {
            return Err(Fault::Line(self.line, format!("declares {} entries, but the file has {found}", self.entries)));
        }
        Ok(())
    }
}

pub(super) struct Preamble {
    /// The size that numbers the nodes.
    pub size: Option<DeclaredSize>,
    /// SNAP's size, whose nodes may have any numbers.
    counts: Option<DeclaredSize>,
    pub symmetry: Symmetry,
    pub is_bipartite: bool,
    /// Whether edges come and go.
    pub is_dynamic: bool,
    names_its_kind: bool,
}

impl Preamble {
    pub fn read(text: &str) -> Self {
        let comments = || numbered_lines(text).take_while(|(_, line)| is_comment(line));
        let lower: Vec<String> =
            comments().map(|(_, line)| line.trim_start_matches(['%', '#', ' ']).to_lowercase()).collect();
        let starts = |comment: &String, word: &str| comment.split_whitespace().next() == Some(word);
        let says = |word: &str| lower.iter().any(|comment| starts(comment, word));
        let is_konect = |comment: &&String| ["sym", "asym", "bip"].iter().any(|word| starts(comment, word));
        Self {
            size: comments().find_map(DeclaredSize::from_konect),
            counts: comments().find_map(DeclaredSize::from_snap),
            symmetry: if says("sym") || says("undirected") { Symmetry::Symmetric } else { Symmetry::General },
            is_bipartite: says("bip"),
            is_dynamic: lower
                .iter()
                .filter(is_konect)
                .any(|comment| comment.split_whitespace().any(|word| word == "dynamic")),
            names_its_kind: ["sym", "asym", "bip", "directed", "undirected"].into_iter().any(says),
        }
    }

    /// Whether the comments show that a list of edges follows.
    pub fn describes_a_graph(&self) -> bool {
        self.names_its_kind || self.size.is_some() || self.counts.is_some()
    }

    pub fn check_claims(&self) -> Result<(), Fault> {
        self.size.iter().chain(&self.counts).try_for_each(DeclaredSize::check)
    }

    /// Catches a truncated file. Some of SNAP's list each edge both ways, so more lines are no fault there.
    pub fn expect_entries(&self, found: usize) -> Result<(), Fault> {
        let counts = self.counts.iter().filter(|counts| (found as u64) < counts.entries);
        self.size.iter().chain(counts).try_for_each(|size| size.expect_entries(found))
    }

    /// The sorted `nodes`, with those that SNAP counts and that have no edge, if their numbers are plain.
    pub fn with_isolated_nodes(&self, nodes: Vec<u64>, remarks: &mut Remarks) -> Vec<u64> {
        let Some(counts) = self.counts.as_ref().filter(|counts| counts.rows > nodes.len() as u64) else { return nodes };
        let first = u64::from(nodes.first() != Some(&0));
        let all = first..first + counts.rows;
        let can_add = nodes.iter().all(|node| all.contains(node));
        let fate = if can_add { "the others are added with no edges" } else { "the others are left out" };
        remarks.note(format!(
            "line {} counts {} nodes, and only {} appear; {fate}",
            counts.line,
            counts.rows,
            nodes.len()
        ));
        if can_add { all.collect() } else { nodes }
    }
}
