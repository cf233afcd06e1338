//! The spellings of values. Each parser gives every reading that a text has, and never chooses between two.

pub(crate) mod currencies;
pub(crate) mod dates;
pub(crate) mod exchanges;
pub(crate) mod numbers;
pub(crate) mod words;

/// What stands for "no value" in any column.
pub(crate) fn is_blank(text: &str) -> bool {
    ["-", "--", "---", "–", "—", "n/a", "n.a.", "null", "<na>", "\\n"]
        .iter()
        .any(|blank| blank.eq_ignore_ascii_case(text))
        || is_vendor_error(text)
}

/// What does so only where a number belongs, since NA is also a country and a ticker.
pub(crate) fn is_no_number(text: &str) -> bool {
    is_blank(text)
        || ["na", "nan", "none", ".", "nm", "n.m."].iter().any(|blank| blank.eq_ignore_ascii_case(text))
}

/// What a vendor's spreadsheet function leaves in a cell for which it has no value, often with a reason after it.
pub(crate) fn is_vendor_error(text: &str) -> bool {
    const STARTS: [&str; 19] = [
        "#n/a",
        "#n/d",
        "#nv",
        "#calc",
        "#pend",
        "#refresh",
        "#getting_data",
        "@na",
        "-n/a",
        "$$er",
        "(invalid",
        "(capability needed",
        "invalid field",
        "unable to collect",
        "unable to resolve",
        "access denied",
        "the record could not be found",
        "retrieving...",
        "loading...",
    ];
    STARTS.iter().any(|start| {
        text.split_at_checked(start.len()).is_some_and(|(own, rest)| {
            own.eq_ignore_ascii_case(start) && !rest.starts_with(|c: char| c.is_alphanumeric() || c == '!')
        })
    })
}

/// A spreadsheet's own error, such as `#REF!` or `Err:502`. It shows a broken file, and not a missing value.
pub(crate) fn is_spreadsheet_error(text: &str) -> bool {
    let is_word = |rest: &str| rest.len() > 2 && rest.chars().all(|c| c.is_uppercase() || "_/ ".contains(c));
    let is_colour = |rest: &str| rest.bytes().all(|byte| byte.is_ascii_hexdigit());
    match text.strip_prefix('#') {
        Some(rest) => {
            rest.ends_with(['!', '?']) || rest.starts_with("##") || (is_word(rest) && !is_colour(rest))
        }
        None => text.strip_prefix("Err:").is_some_and(|code| code.parse::<u16>().is_ok()),
    }
}

/// The text of a cell that is no flag or is switched off.
pub(crate) fn is_off(text: &str) -> bool {
    is_no_number(text)
        || ["false", "no", "n", "f"].iter().any(|word| word.eq_ignore_ascii_case(text))
        || text.chars().all(|c| "0.,".contains(c))
}
