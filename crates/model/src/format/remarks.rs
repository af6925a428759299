//! What a reader has to say.

use std::collections::HashSet;
use std::path::Path;

use super::role::Role;
use super::text::quoted;
use super::{Fault, file_name};

/// A note lists this many names, and counts the rest.
const LISTED: usize = 5;

#[derive(Default)]
pub(super) struct Remarks {
    pub reading: Vec<String>,
    pub notes: Vec<String>,
    /// What the options name, and some table has had.
    pub found: HashSet<String>,
    /// The currency of each role whose numbers have one.
    pub currencies: Vec<(Role, String)>,
    /// The notes that may explain a later fault.
    caveats: Vec<String>,
}

impl Remarks {
    pub fn reading(&mut self, how: String) {
        self.reading.push(how);
    }

    pub fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// A note that a later fault repeats.
    pub fn caveat(&mut self, note: String) {
        self.caveats.push(note.clone());
        self.note(note);
    }

    /// A fault with the caveats so far.
    pub fn explain(&self, fault: Fault) -> Fault {
        let explained = |cause: String| [&[cause], &self.caveats[..]].concat().join("; ");
        match fault {
            Fault::Line(line, cause) => Fault::Line(line, explained(cause)),
            Fault::Content(cause) => Fault::Content(explained(cause)),
            other => other,
        }
    }

    /// Puts a file's name before what has been said of its reading.
    pub fn name_reading(&mut self, path: &Path) {
        self.reading.iter_mut().for_each(|how| *how = format!("{}: {how}", file_name(path)));
    }

    /// Takes over what was said of a further file, under its name.
    pub fn absorb(&mut self, path: &Path, mut other: Self) {
        other.name_reading(path);
        self.reading.extend(other.reading);
        self.notes.extend(other.notes.into_iter().map(|note| format!("{}: {note}", file_name(path))));
        self.found.extend(other.found);
        self.currencies.extend(other.currencies);
    }
}

/// Some names in quotes, and how many more there are.
pub(super) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let first = names.by_ref().take(LISTED).map(quoted).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

/// As in `1 ad` and `2 ads`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
