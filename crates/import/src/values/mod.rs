//! The spellings of values. Each parser gives every reading that a text has, and never chooses between two.

pub(crate) mod dates;
pub(crate) mod numbers;
pub(crate) mod words;

/// What stands for "no value" in any column.
pub(crate) fn is_blank(text: &str) -> bool {
    ["-", "--", "–", "—", "n/a", "#n/a", "n.a.", "null", "#n/a n/a"]
        .iter()
        .any(|blank| blank.eq_ignore_ascii_case(text))
}

/// What does so only where a number belongs, since NA is also a country and a ticker.
pub(crate) fn is_no_number(text: &str) -> bool {
    is_blank(text) || ["na", "nan", "none", "."].iter().any(|blank| blank.eq_ignore_ascii_case(text))
}
