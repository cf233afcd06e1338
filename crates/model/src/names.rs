//! Identifiers and short texts, each checked where it enters.

use std::borrow::Borrow;
use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use compact_str::CompactString;

use crate::Invalid;

macro_rules! name {
    ($(#[$meta:meta])* $name:ident, $description:literal, $check:expr) => {
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(CompactString);

        impl FromStr for $name {
            type Err = Invalid;

            fn from_str(text: &str) -> Result<Self, Invalid> {
                let check: fn(&str) -> Result<CompactString, Invalid> = $check;
                check(text).map(Self)
            }
        }

        impl Deref for $name {
            type Target = str;

            #[inline]
            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl Borrow<str> for $name {
            #[inline]
            fn borrow(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(&self.0)
            }
        }

        stored_as_text!($name, $description);
    };
}

name!(
    /// The name of an instrument, an index, an attribute or a person.
    Id,
    "A name of 1 to 100 bytes, with no control characters",
    |text| match text.is_empty() || text.len() > 100 || text.contains(char::is_control) || text.trim() != text {
        true => Err(Invalid::not(text, "a name of 1 to 100 bytes, with no control characters or outer spaces")),
        false => Ok(text.into()),
    }
);

name!(
    /// Free text, such as a reason or a company's name.
    Text,
    "Text of 1 to 4000 bytes",
    |text| match text.trim().is_empty() || text.len() > 4000 {
        true => Err(Invalid::not(text, "text of 1 to 4000 bytes")),
        false => Ok(text.into()),
    }
);

name!(
    /// An International Securities Identification Number with a valid check digit.
    Isin,
    "An ISIN",
    |text| match isin::parse(text) {
        Ok(_) => Ok(text.into()),
        Err(isin::Error::IncorrectCheckDigit { .. }) => Err(Invalid::not(text, "an ISIN: its check digit is wrong")),
        Err(_) => Err(Invalid::not(text, "an ISIN: two capitals, nine capitals or digits, and a check digit")),
    }
);

name!(
    /// A country, by its two-letter code.
    Country,
    "An ISO 3166 two-letter country code",
    |text| {
        let code = text.to_ascii_uppercase();
        match rust_iso3166::from_alpha2(&code) {
            Some(_) => Ok(code.into()),
            None if code == "UK" => Err(Invalid::not(text, "a country code; the United Kingdom is GB")),
            // The Netherlands Antilles and Kosovo, which securities still name.
            None if code == "AN" || code == "XK" => Ok(code.into()),
            None => Err(Invalid::not(text, "a two-letter country code such as DE")),
        }
    }
);

name!(
    /// A calendar: an exchange's MIC, `TARGET`, `weekdays`, or an administrator's own.
    CalendarName,
    "A MIC such as XNYS, TARGET, weekdays, or the name of an imported calendar",
    |text| {
        let plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        match text {
            _ if text.eq_ignore_ascii_case(CalendarName::WEEKDAYS) => Ok(CalendarName::WEEKDAYS.into()),
            _ if plain && (2..=24).contains(&text.len()) => Ok(text.to_ascii_uppercase().into()),
            _ => Err(Invalid::not(text, "a MIC such as XNYS, or the name of a calendar")),
        }
    }
);

impl CalendarName {
    /// Monday to Friday, with no holidays and no end.
    pub const WEEKDAYS: &str = "weekdays";
}

/// The number that stands for an instrument in the columns of closes. No result depends on it.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    serde::Serialize,
    serde::Deserialize,
    schemars::JsonSchema,
)]
pub struct InstrumentNo(pub u32);

impl InstrumentNo {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_isin_with_a_letter_o_for_a_zero_is_refused() {
        assert!("DE000SL0AVT0".parse::<Isin>().is_ok());
        assert!("DE000SLOAVT0".parse::<Isin>().unwrap_err().0.contains("check digit is wrong"));
        assert!("é".repeat(6).parse::<Isin>().is_err());
    }

    #[test]
    fn countries_must_exist() {
        assert_eq!(&*"de".parse::<Country>().unwrap(), "DE");
        assert!("UK".parse::<Country>().unwrap_err().0.contains("GB"));
        assert!("ZZ".parse::<Country>().is_err());
    }
}
