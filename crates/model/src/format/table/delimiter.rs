//! What stands between the cells of a row.

use std::fmt;

pub(super) const BLANKS: [char; 2] = [' ', '\t'];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Delimiter {
    /// This text, under this name.
    Mark(&'static str, &'static str),
    /// Either of the two, as in gMission's `worker;task,weight`.
    SemicolonOrComma,
    /// A run of blanks that is at least this long, or that has a tab.
    Blanks(usize),
}

impl Delimiter {
    pub const COMMA: Self = Self::Mark(",", "commas");
    pub const SEMICOLON: Self = Self::Mark(";", "semicolons");
    /// No text has a NUL, so each line is one cell.
    pub const NONE: Self = Self::Mark("\0", "line ends");

    /// Skips what may stand before a row's first cell.
    pub fn skip_padding(self, text: &str) -> &str {
        if let Self::Blanks(_) = self { text.trim_start_matches(BLANKS) } else { text }
    }

    /// The length of the cell that `text` starts with, and where the next cell of its row starts.
    /// The first `protected` bytes belong to the cell whatever they are.
    pub fn end_of_cell(self, text: &str, protected: usize) -> (usize, Option<usize>) {
        let bytes = text.as_bytes();
        for position in protected..bytes.len() {
            if bytes[position] == b'\n' {
                return (position, None);
            }
            if let Some(length) = self.length_at(&bytes[position..]) {
                return (position, Some(position + length));
            }
        }
        (bytes.len(), None)
    }

    #[inline]
    fn length_at(self, bytes: &[u8]) -> Option<usize> {
        match self {
            Self::Mark(mark, _) => bytes.starts_with(mark.as_bytes()).then_some(mark.len()),
            Self::SemicolonOrComma => matches!(bytes[0], b';' | b',').then_some(1),
            Self::Blanks(least) => {
                let run = bytes.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
                (run >= least || bytes[0] == b'\t').then_some(run)
            }
        }
    }

    /// Whether files with this delimiter tend to have decimal commas.
    pub fn suggests_decimal_commas(self) -> bool {
        self == Self::SEMICOLON
    }

    /// Whether it is that of MovieLens or gMission, whose two columns number different things.
    pub fn suggests_two_sides(self) -> bool {
        matches!(self, Self::Mark("::", _) | Self::SemicolonOrComma)
    }

    /// Whether it is the blanks or tabs of a plain edge list.
    pub fn is_blank(self) -> bool {
        matches!(self, Self::Blanks(_) | Self::Mark("\t", _))
    }
}

impl fmt::Display for Delimiter {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Mark(_, name) => name,
            Self::SemicolonOrComma => "semicolons and commas",
            Self::Blanks(_) => "blanks",
        })
    }
}
