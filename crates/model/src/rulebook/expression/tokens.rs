//! Cuts an expression into words, numbers, quoted text and signs.

use std::ops::Range;

use crate::{Decimal, Invalid, num, parse_decimal, quoted};

const MAX_LENGTH: usize = 16 * 1024;
const SIGNS: [&str; 16] =
    ["<=", ">=", "!=", "==", "<", ">", "=", "(", ")", "[", "]", ",", "+", "-", "*", "/"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    /// A name, a keyword or a sign.
    Word(&'a str),
    Number(Decimal),
    Text(&'a str),
}

pub(super) fn tokens(source: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Invalid> {
    if source.len() > MAX_LENGTH {
        return Err(Invalid(format!("an expression may have at most {MAX_LENGTH} bytes")));
    }
    let (mut found, mut rest) = (Vec::new(), source.trim_start());
    while let Some(first) = rest.chars().next() {
        let run = |belongs: fn(char) -> bool| &rest[..rest.find(|c| !belongs(c)).unwrap_or(rest.len())];
        let (token, length) = if let Some(sign) = SIGNS.iter().find(|sign| rest.starts_with(**sign)) {
            (Token::Word(if *sign == "==" { "=" } else { sign }), sign.len())
        } else if first.is_ascii_digit() {
            let written = run(|c| c.is_ascii_alphanumeric() || "._%".contains(c));
            (Token::Number(number(written)?), written.len())
        } else if first.is_alphabetic() || first == '_' {
            let word = run(|c| c.is_alphanumeric() || c == '_');
            (Token::Word(word), word.len())
        } else if "'\"`".contains(first) {
            let (inner, _) = rest[1..]
                .split_once(first)
                .ok_or_else(|| Invalid(format!("the quote at {} is never closed", quoted(rest))))?;
            // Backticks hold a name that is not one word, such as one that starts with a digit.
            (if first == '`' { Token::Word(inner) } else { Token::Text(inner) }, inner.len() + 2)
        } else {
            return Err(Invalid(format!(
                "{first:?} is not understood; conditions are joined by and, or and not"
            )));
        };
        let start = source.len() - rest.len();
        found.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    Ok(found)
}

/// `500m`, `1.5bn`, `10_000`, `4.5%`.
fn number(written: &str) -> Result<Decimal, Invalid> {
    let malformed = || Invalid::not(written, "a number such as 0.05, 5%, 10k, 500m or 2bn");
    let digits = written.trim_end_matches(|c: char| !c.is_ascii_digit());
    let factor = match &written[digits.len()..] {
        "" => Decimal::ONE,
        "%" => Decimal::new(1, 2),
        "k" => 1_000.into(),
        "m" => 1_000_000.into(),
        "bn" => 1_000_000_000.into(),
        _ => return Err(malformed()),
    };
    let value = parse_decimal(&digits.replace('_', "")).map_err(|_| malformed())?;
    (num(value) * factor).get().map(|value| value.normalize()).map_err(|_| malformed())
}
