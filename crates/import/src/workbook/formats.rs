//! What a cell's number format says about its value.

use indexlog_model::{num, parse_decimal};

use crate::values::currencies::named_unit;
use crate::values::numbers::Money;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Format {
    #[default]
    Plain,
    /// The cell holds 0.05 and shows 5%.
    Percent,
    /// The cell holds 5 and shows 5%.
    PercentSign,
    Money(Money),
    /// A whole number gets leading zeros up to this many digits.
    Padded(usize),
    /// It shows a time of day.
    Time,
}

impl Format {
    /// `id` tells the built-in formats of money apart, which show the currency of whoever opens the file.
    pub(super) fn of(id: Option<u32>, code: &str) -> Self {
        let (pattern, literals) = split(code);
        let is_readers_currency = matches!(id, Some(5..=8 | 41..=44)) && literals == "$";
        let money = Money::parse(literals.trim()).filter(|money| match money {
            Money::Unit(unit) => named_unit(&unit.to_string()).is_some(),
            Money::Sign(..) | Money::Cents => !is_readers_currency,
        });
        match money {
            _ if pattern.contains('%') => Self::Percent,
            _ if literals.trim() == "%" => Self::PercentSign,
            Some(money) => Self::Money(money),
            _ if pattern.contains(['h', 'H']) => Self::Time,
            _ if (2..=20).contains(&pattern.len())
                && literals.is_empty()
                && pattern.bytes().all(|byte| byte == b'0') =>
            {
                Self::Padded(pattern.len())
            }
            _ => Self::Plain,
        }
    }

    /// A number with all its digits, and with what the format adds to its meaning.
    pub(super) fn show(self, number: String) -> String {
        // 1.234 could be read as a thousand, and 1.2340 cannot.
        let sure = |text: String| match text.split_once('.') {
            Some((_, fraction)) if fraction.len() == 3 => text + "0",
            _ => text,
        };
        let hundredfold =
            || Some((num(parse_decimal(&number).ok()?) * 100).get().ok()?.normalize().to_string());
        match self {
            Self::Percent => hundredfold().map_or_else(|| number.clone(), |percent| sure(percent) + "%"),
            Self::PercentSign => sure(number) + "%",
            Self::Padded(width) if number.bytes().all(|byte| byte.is_ascii_digit()) => {
                format!("{number:0>width$}")
            }
            _ => sure(number),
        }
    }
}

/// The part of a format for positive numbers, as its placeholders and the text that it shows beside them.
fn split(code: &str) -> (String, String) {
    let (mut pattern, mut literals, mut rest) = (String::new(), String::new(), code.chars());
    while let Some(letter) = rest.next() {
        match letter {
            ';' => break,
            '"' => literals.extend(rest.by_ref().take_while(|letter| *letter != '"')),
            '\\' => literals.extend(rest.next()),
            // These reserve the width of the next character, or fill the cell with it.
            '_' | '*' => drop(rest.next()),
            '[' => {
                let inner: String = rest.by_ref().take_while(|letter| *letter != ']').collect();
                literals.extend(inner.strip_prefix('$').and_then(|sign| sign.split('-').next()));
            }
            _ if letter == '$' || !letter.is_ascii() => literals.push(letter),
            _ => pattern.push(letter),
        }
    }
    (pattern, literals)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_says_what_the_user_sees() {
        let money = |text| Format::Money(Money::parse(text).unwrap());
        for (code, format) in [
            ("General", Format::Plain),
            ("#,##0.00;[Red]-#,##0.00", Format::Plain),
            ("0.0\" AVG\"", Format::Plain),
            ("0.00%", Format::Percent),
            ("0.00\\%", Format::PercentSign),
            ("[$£-809]#,##0.00", money("£")),
            ("_-* #,##0.00\\ \"€\"_-;\\-* #,##0.00\\ \"€\"_-", money("€")),
            ("[$USD]\\ 0.00", money("USD")),
            ("0.00\"p\"", money("p")),
            ("000000", Format::Padded(6)),
            ("[$-409]yyyy-mm-dd hh:mm", Format::Time),
        ] {
            assert_eq!(Format::of(Some(164), code), format, "{code}");
        }
        assert_eq!(Format::of(Some(7), "$#,##0.00_);($#,##0.00)"), Format::Plain);
        assert_eq!(Format::Percent.show("0.12345".into()), "12.3450%");
    }
}
