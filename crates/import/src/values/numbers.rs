//! Numbers, with their separators, signs and noise.

use indexlog_model::{Decimal, Invalid, Unit, num, parse_decimal, significant};

use crate::DecimalMark;

const MAX_LENGTH: usize = 100;

/// What stands beside the digits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Affix {
    None,
    Percent,
    Money(Money),
    /// K, M or B, as vendors shorten volumes.
    Times(u64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Money {
    Unit(Unit),
    /// A sign that several currencies share, with their codes.
    Sign(&'static str, &'static str),
    /// A hundredth of the stock's currency.
    Cents,
}

impl Money {
    /// The unit that is meant, for a stock that is quoted in another. A shared sign is that stock's currency, if it can be.
    pub(crate) fn unit(self, quoted: Unit) -> Result<Unit, Invalid> {
        match self {
            Self::Unit(unit) => Ok(unit),
            Self::Cents => quoted
                .currency
                .hundredth()
                .ok_or_else(|| Invalid(format!("the amount is in cents; give it in {}", quoted.currency))),
            Self::Sign(_, codes) if codes.split(' ').any(|code| code == quoted.currency.as_str()) => {
                Ok(quoted.currency.into())
            }
            Self::Sign(sign, _) => Err(Invalid(format!(
                "{sign} is not the sign of {quoted}, in which the stock is quoted; give the currency by its code"
            ))),
        }
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let code = match text {
            "$" => return Some(Self::Sign("$", "USD CAD AUD NZD HKD SGD TWD MXN CLP COP ARS BRL BMD")),
            "¥" | "￥" => return Some(Self::Sign("¥", "JPY CNY CNH")),
            "kr" | "kr." => return Some(Self::Sign("kr", "SEK NOK DKK ISK")),
            "c" | "¢" => return Some(Self::Cents),
            "€" => "EUR",
            "R" => "ZAR",
            "RM" => "MYR",
            "Rp" => "IDR",
            "£" => "GBP",
            "p" | "pence" | "Pence" => "GBp",
            "US$" => "USD",
            "C$" | "CA$" => "CAD",
            "A$" | "AU$" => "AUD",
            "HK$" => "HKD",
            "S$" => "SGD",
            "NZ$" => "NZD",
            "R$" => "BRL",
            "₪" => "ILS",
            "₩" => "KRW",
            "₹" => "INR",
            "zł" => "PLN",
            "Fr." => "CHF",
            code => code,
        };
        code.parse().ok().map(Self::Unit)
    }
}

/// A text's value under each decimal mark. At least one is there.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Readings {
    pub(crate) point: Option<Decimal>,
    pub(crate) comma: Option<Decimal>,
    pub(crate) affix: Affix,
}

impl Readings {
    /// The mark that the text itself proves.
    pub(crate) fn evidence(&self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    /// Whether two texts are one number under either mark.
    pub(crate) fn can_equal(&self, other: &Self) -> bool {
        [self.point, self.comma].iter().any(|own| own.is_some() && [other.point, other.comma].contains(own))
    }

    pub(crate) fn under(&self, mark: DecimalMark) -> Option<Decimal> {
        if mark == DecimalMark::Point { self.point } else { self.comma }
    }
}

pub(crate) fn readings(text: &str) -> Option<Readings> {
    let text = Some(text).filter(|text| text.len() <= MAX_LENGTH)?;
    let (text, bracketed) = text
        .strip_prefix('(')
        .and_then(|text| text.strip_suffix(')'))
        .map_or((text, false), |text| (text, true));
    let (first, last) = (text.find(|c: char| c.is_ascii_digit())?, text.rfind(|c: char| c.is_ascii_digit())?);
    // A mark at either end belongs to the number, as in ".5" and "5.", but not that of "Fr.5".
    let is_mark =
        |part: &str| part.ends_with(['.', ',']) && !part[..part.len() - 1].ends_with(char::is_alphabetic);
    let (first, end) = (
        first - usize::from(is_mark(&text[..first])),
        last + 1 + usize::from(text[last + 1..].starts_with('.')),
    );
    let (prefix, digits, suffix) = (&text[..first], &text[first..end], text[end..].trim());
    let signs = prefix.matches(['-', '−', '+']).count() + usize::from(bracketed);
    let is_negative = bracketed || prefix.contains(['-', '−']);
    let affix = match (prefix.trim_matches(|c: char| c.is_whitespace() || "-−+".contains(c)), suffix) {
        _ if signs > 1 => return None,
        ("", "") => Affix::None,
        ("", "%") => Affix::Percent,
        ("", "K" | "k") => Affix::Times(1_000),
        ("", "M") => Affix::Times(1_000_000),
        ("", "B") => Affix::Times(1_000_000_000),
        ("", money) | (money, "") => Affix::Money(Money::parse(money)?),
        _ => return None,
    };
    let [point, comma] = [('.', ','), (',', '.')].map(|(mark, group)| {
        value(digits, mark, group).map(|value| if is_negative && !value.is_zero() { -value } else { value })
    });
    point.or(comma).map(|_| Readings { point, comma, affix })
}

fn value(digits: &str, mark: char, group: char) -> Option<Decimal> {
    let (mantissa, exponent) = digits.split_at(digits.find(['e', 'E']).unwrap_or(digits.len()));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let separator = whole.chars().find(|c| !c.is_ascii_digit());
    if let Some(separator) = separator {
        let groups: Vec<&str> = whole.split(separator).collect();
        let (first, middle, last) = (groups[0], &groups[1..groups.len() - 1], groups[groups.len() - 1]);
        // India groups by two, after the first three.
        let is_even = [3, 2]
            .iter()
            .take(if separator == ',' { 2 } else { 1 })
            .any(|size| middle.iter().all(|part| part.len() == *size));
        let is_separator = separator == group || " '’\u{a0}\u{202f}\u{2009}".contains(separator);
        if !(is_separator
            && is_even
            && last.len() == 3
            && (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && exponent.is_empty())
        {
            return None;
        }
    }
    parse_decimal(&format!("{}.{fraction}{exponent}", whole.replace(separator.unwrap_or(group), ""))).ok()
}

/// The number that was meant, where a program has printed a binary float in full: 14.55 for 14.550000190734863.
pub(crate) fn without_noise(value: Decimal) -> Decimal {
    let digits = |value: Decimal| value.mantissa().unsigned_abs().checked_ilog10().map_or(0, |log| log + 1);
    if !(11..=17).contains(&digits(value)) || value.scale() < 5 {
        return value;
    }
    // Spreadsheets keep 15 digits, so a float that went through one matches only that far.
    let single = value.to_string().parse::<f32>().unwrap_or_default();
    let exact = |text: String| parse_decimal(&text).ok();
    let is_single = exact(f64::from(single).to_string())
        .is_some_and(|full| full == value || (digits(value) >= 14 && significant(full, 15) == value));
    match is_single.then(|| exact(single.to_string())).flatten() {
        Some(meant) => meant,
        None if digits(value) > 15 => significant(value, 15).normalize(),
        None => value,
    }
}

/// `3:2`, `3/2`, `3-for-2`, or the time of day that Excel makes of `3:2`. Each side is for `number` to read.
pub(crate) fn ratio_sides(text: &str) -> Option<(&str, &str)> {
    let text = if text.matches(':').count() == 2 { text.strip_suffix(":00")? } else { text };
    ["-for-", " for ", ":", "/"]
        .iter()
        .find_map(|joint| text.split_once(joint))
        .map(|(new, old)| (new.trim(), old.trim()))
}

/// A factor as new for old. One that is cut off, such as 0.333333, is the small fraction that it stands for.
pub(crate) fn factor_as_ratio(factor: Decimal) -> (Decimal, Decimal) {
    let last_digit = Decimal::new(1, factor.scale());
    let fraction = |old: u32| {
        let new = (num(factor) * old).get().ok()?.round();
        let gap = (num(new) / old - factor).get().ok()?.abs();
        (gap.is_zero() || (digits_after_zeros(factor) >= 4 && old <= 30 && gap < last_digit))
            .then_some((new, old.into()))
    };
    (1..=1000).find_map(fraction).unwrap_or((factor, Decimal::ONE))
}

/// The digits of its fraction from the first that is not zero. Four decimals alone are more often meant than cut off.
fn digits_after_zeros(value: Decimal) -> u32 {
    value
        .fract()
        .mantissa()
        .unsigned_abs()
        .checked_ilog10()
        .map_or(0, |log| log + 1)
        .saturating_sub(u32::from(value.scale() < 5))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn both(text: &str) -> String {
        let shown = |value: Option<Decimal>| value.map_or("-".into(), |value| value.to_string());
        readings(text).map_or("none".into(), |found| format!("{} {}", shown(found.point), shown(found.comma)))
    }

    #[test]
    fn a_text_has_every_reading_that_it_can_and_no_other() {
        for (text, expected) in [
            ("1.234", "1.234 1234"),
            ("1,234", "1234 1.234"),
            ("0.234", "0.234 -"),
            ("1234.567", "1234.567 -"),
            ("13.718,78", "- 13718.78"),
            ("1.469.980.545", "- 1469980545"),
            ("12,34,567.5", "1234567.5 -"),
            ("1'234.50", "1234.5 -"),
            ("1 234,5 €", "- 1234.5"),
            ("-$.5", "-0.5 -"),
            ("(2.5)", "-2.5 -"),
            ("1,5E+3", "- 1500"),
            ("Fr.5", "5 5"),
            ("1,23,4", "none"),
            ("31.01.2024", "none"),
            ("about 5", "none"),
            ("--5", "none"),
            ("5-", "none"),
        ] {
            assert_eq!(both(text), expected, "{text}");
        }
    }

    #[test]
    fn any_number_reads_back_from_any_notation() {
        let mut random = Rng::with_seed(6);
        for _ in 0..3000 {
            let value = Decimal::new(random.i64(-1 << 50..1 << 50) >> random.u32(0..50), random.u32(0..7));
            let (mark, sign, separators) = [
                (DecimalMark::Point, ".", ["", ",", "'", " "]),
                (DecimalMark::Comma, ",", ["", ".", "\u{a0}", " "]),
            ][random.usize(..2)];
            let plain = value.abs().to_string();
            let (whole, fraction) = plain
                .split_once('.')
                .map_or((&*plain, String::new()), |(whole, fraction)| (whole, format!("{sign}{fraction}")));
            let groups: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
            let (before, after) = [("", ""), ("$", ""), ("", " €"), ("CHF ", "")][random.usize(..4)];
            let text = format!(
                "{}{before}{}{fraction}{after}",
                if value < Decimal::ZERO { "-" } else { "" },
                groups.join(separators[random.usize(..4)])
            );
            assert_eq!(readings(&text).and_then(|found| found.under(mark)), Some(value), "{text}");
        }
    }

    #[test]
    fn noise_goes_and_meant_digits_stay() {
        let mut random = Rng::with_seed(7);
        for _ in 0..3000 {
            let meant = Decimal::new(random.i64(1..1_000_000), random.u32(0..5)).normalize();
            let printed =
                parse_decimal(&f64::from(meant.to_string().parse::<f32>().unwrap()).to_string()).unwrap();
            assert!(
                without_noise(printed) == meant || printed.mantissa() < 10i128.pow(10) || printed.scale() < 5,
                "{printed}"
            );
            let exact = Decimal::new(random.i64(1..10i64.pow(10)), random.u32(0..11)).normalize();
            assert_eq!(without_noise(exact), exact);
        }
        let clean = |text| without_noise(parse_decimal(text).unwrap()).to_string();
        assert_eq!(
            ["45514.94921875", "0.30000000000000004", "14.5500001907349", "59.830002", "1234.56789012"]
                .map(clean),
            ["45514.95", "0.3", "14.55", "59.830002", "1234.56789012"]
        );
    }

    #[test]
    fn a_factor_becomes_the_ratio_that_it_stands_for() {
        let ratio = |text| factor_as_ratio(parse_decimal(text).unwrap());
        for (text, new, old) in [
            ("5", 5, 1),
            ("1.5", 3, 2),
            ("0.1", 1, 10),
            ("0.333333", 1, 3),
            ("0.6666667", 2, 3),
            ("0.06666667", 1, 15),
            ("1.061", 1061, 1000),
            ("0.33", 33, 100),
        ] {
            assert_eq!(ratio(text), (new.into(), old.into()), "{text}");
        }
        assert_eq!(["3:2", "3-for-2", "3 / 2"].map(ratio_sides), [Some(("3", "2")); 3]);
        assert_eq!([ratio_sides("3:02:00"), ratio_sides("3:02:01")], [Some(("3", "02")), None]);
    }

    #[test]
    fn no_text_makes_it_panic() {
        let (mut random, pieces) = (
            Rng::with_seed(8),
            [
                "1", "0", "999", ".", ",", "-", "−", "e", "E", "$", "€", " ", "\u{a0}", "%", "(", ")", "K",
                "é", ":", "'",
            ],
        );
        let read = (0..30_000).filter_map(|_| {
            readings(
                &(0..random.usize(..8)).map(|_| pieces[random.usize(..pieces.len())]).collect::<String>(),
            )
        });
        let cleaned: Vec<_> = read
            .filter_map(|found| found.point)
            .map(|value| (without_noise(value), factor_as_ratio(value)))
            .collect();
        assert!(cleaned.len() > 500);
    }
}
