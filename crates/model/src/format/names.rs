//! The names of types and ads, and when two of them are one.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

/// Names in the order of their first appearance.
#[derive(Clone, Default)]
pub(super) struct Names {
    pub list: Vec<String>,
    positions: HashMap<String, usize>,
}

impl Names {
    pub fn position(&mut self, name: &str) -> usize {
        if let Some(&position) = self.positions.get(name) {
            return position;
        }
        *self.positions.entry(normal(name)).or_insert_with(|| {
            self.list.push(name.into());
            self.list.len() - 1
        })
    }

    pub fn contains(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }
}

/// What makes two names the same: blanks around them do not count, nor whether an accent is stored
/// with its letter or after it.
pub(super) fn normal(name: &str) -> String {
    name.trim().nfc().collect()
}

/// The number that a name spells, as `007` and `7.0` both spell 7.
pub(super) fn numeric(name: &str) -> Option<&str> {
    let (digits, decimals) = name.trim().split_once('.').unwrap_or((name.trim(), ""));
    let is_whole = !digits.is_empty()
        && digits.bytes().all(|byte| byte.is_ascii_digit())
        && decimals.bytes().all(|byte| byte == b'0');
    is_whole.then(|| digits.trim_start_matches('0'))
}

/// What two spellings of one name have in common.
pub(super) fn loose(name: &str) -> String {
    if let Some(number) = numeric(name) {
        return format!("0{number}");
    }
    let key: String = name.nfkc().flat_map(char::to_lowercase).filter(|&c| !c.is_whitespace() && c != '_').collect();
    key.trim_end_matches(['.', ',']).into()
}
