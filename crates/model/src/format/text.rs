//! From bytes to text, and from text to lines and plain numbers.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Fault, Remarks};

/// Returns the text with no byte-order mark and with `\n` line ends.
pub(super) fn decode(bytes: Vec<u8>, remarks: &mut Remarks) -> Result<String, Fault> {
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or(match bytes[..] {
        [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, ..] => Some(UTF_16BE),
        _ => None,
    });
    let text = match marked {
        Some(encoding) => match encoding.decode_with_bom_removal(&bytes) {
            (text, false) => text.into_owned(),
            (_, true) => return Err(Fault::Content(format!("the file is marked as {} but is not", encoding.name()))),
        },
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            remarks.note("not UTF-8, so read as Windows-1252; this can change how names are spelled".into());
            WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()
        }),
    };
    if let Some(position) = text.find('\0') {
        return Err(Fault::Line(
            1 + text[..position].matches('\n').count(),
            "a NUL byte: this is not a text file".into(),
        ));
    }
    // DOS tools end a file with Ctrl-Z.
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// The lines that are not blank, trimmed, each with its number from 1.
pub(super) fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    text.lines().enumerate().map(|(index, line)| (index + 1, line.trim())).filter(|(_, line)| !line.is_empty())
}

pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with(['%', '#'])
}

/// The numbered lines that are not comments.
pub(super) fn data_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    numbered_lines(text).filter(|(_, line)| !is_comment(line))
}

/// A field quoted for a message, cut short if it is long.
pub(super) fn quoted(field: &str) -> String {
    match field.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}…", &field[..end]),
        None => format!("{field:?}"),
    }
}

pub(super) fn whole_number(line: usize, field: &str) -> Result<u64, Fault> {
    field.parse().map_err(|_| Fault::Line(line, format!("{} is not a whole number", quoted(field))))
}

/// Parses a weight. In a file whose fields are split by blanks a comma can only be a decimal
/// mark, unless it could be grouping thousands.
pub(super) fn weight(line: usize, field: &str) -> Result<f64, Fault> {
    if could_group_thousands(field, ',') {
        return Err(Fault::Line(
            line,
            format!("{} is ambiguous: write it with a decimal point and no grouping", quoted(field)),
        ));
    }
    let not_a_weight = || format!("{} is not a weight: 0, or a number of magnitude 1e-100 to 1e100", quoted(field));
    number(field).filter(|&value| crate::spec::is_weight(value)).ok_or_else(|| Fault::Line(line, not_a_weight()))
}

/// A matrix's entry. If weights are ignored, any number will do.
pub(super) fn entry(line: usize, field: &str, unweighted: bool) -> Result<f64, Fault> {
    match number(field) {
        Some(value) if unweighted => Ok(value),
        _ => weight(line, field),
    }
}

/// A finite number with either decimal mark.
pub(super) fn number(field: &str) -> Option<f64> {
    let starts_right =
        field.starts_with(|c: char| c.is_ascii_digit() || "+-.\u{2212}".contains(c)) && !field.ends_with(',');
    // Fortran writes exponents with a D.
    let respelt = || field.replace(',', ".").replace(['D', 'd'], "e").replace('\u{2212}', "-").parse().ok();
    starts_right.then(|| field.parse().ok().or_else(respelt))?.filter(|value: &f64| value.is_finite())
}

/// Whether `mark` stands where a thousands separator would, as in `1,234`.
pub(super) fn could_group_thousands(field: &str, mark: char) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    field.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(head, tail)| {
        (1..=3).contains(&head.len()) && !head.starts_with('0') && digits(head) && tail.len() == 3 && digits(tail)
    })
}
