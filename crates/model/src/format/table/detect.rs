//! Finds the delimiter of a table.

use super::delimiter::{BLANKS, Delimiter};
use super::rows::{Row, Rows};
use crate::format::text::number;

/// The rows that a delimiter is judged on.
const SAMPLE_ROWS: usize = 100;
/// Among equals, the first is taken.
const CANDIDATES: [Delimiter; 8] = [
    Delimiter::Mark("::", "double colons"),
    Delimiter::Mark("\t", "tabs"),
    Delimiter::SEMICOLON,
    Delimiter::Mark("|", "bars"),
    Delimiter::COMMA,
    Delimiter::SemicolonOrComma,
    Delimiter::Blanks(1),
    Delimiter::Blanks(2),
];

/// How well a delimiter explains a text. The fields are compared in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    has_known_header: bool,
    /// In tenths, so that a title or a stray line decides nothing.
    regular_share: usize,
    /// Whether no cell looks as if it were several.
    has_plain_cells: bool,
}

impl Delimiter {
    /// The delimiter that explains the text best. `is_header` knows a header when it sees one.
    pub fn detect(text: &str, is_header: impl Fn(&Row) -> bool) -> Self {
        let best = CANDIDATES.into_iter().rev().max_by_key(|delimiter| delimiter.fit(text, &is_header));
        best.unwrap_or(Self::COMMA)
    }

    fn fit(self, text: &str, is_header: impl Fn(&Row) -> bool) -> Option<Fit> {
        let all = Rows::new(text, self).map_while(Result::ok);
        let sample: Vec<Row> = all.filter(|row| !row.is_comment()).take(SAMPLE_ROWS).collect();
        let of_width = |width: usize| sample.iter().filter(move |row| row.cells.len() == width);
        let widths = sample.iter().map(|row| row.cells.len()).filter(|&width| width > 1);
        let width = widths.max_by_key(|&width| of_width(width).count())?;
        // A row may be short because its last cells are empty.
        let full_width = of_width(width).next()?.width;
        let regular = sample.iter().filter(|row| row.cells.len() == width || row.width == full_width).count();
        Some(Fit {
            has_known_header: sample.iter().any(|row| is_header(row) && self.leaves_plain_cells(row)),
            regular_share: (10 * regular).div_ceil(sample.len()),
            has_plain_cells: of_width(width).all(|row| self.leaves_plain_cells(row)),
        })
    }

    fn leaves_plain_cells(self, row: &Row) -> bool {
        let is_decimal = |word: &str| !word.contains(',') || number(word).is_some();
        if self == Self::COMMA && row.text.contains(BLANKS) && row.text.split(BLANKS).all(is_decimal) {
            return false;
        }
        let mut bare = row.cells.iter().filter(|cell| !cell.is_quoted()).map(|cell| cell.text());
        match self {
            Self::Blanks(_) => bare.all(|cell| cell.starts_with('{') || (is_decimal(&cell) && !cell.contains(';'))),
            _ => bare.all(|cell| !is_several_numbers(&cell)),
        }
    }
}

fn is_several_numbers(cell: &str) -> bool {
    number(cell).is_none() && !cell.is_empty() && cell.split([';', ',', ' ', '\t']).all(|part| number(part).is_some())
}
