//! Currencies, the units that stocks are quoted in, and closing prices.

use std::fmt;
use std::num::NonZeroU64;
use std::str::FromStr;

use rust_decimal::Decimal;

use crate::number::power_of_ten;
use crate::{Invalid, parse_decimal};

/// A major currency, by its three-letter code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Currency([u8; 3]);

/// Units that are a hundredth of a currency: our spelling, other spellings, and the currency.
const MINOR_UNITS: &[(&str, &[&str], &[u8; 3])] = &[
    ("GBp", &["GBX", "GBx"], b"GBP"),
    ("ZAc", &["ZAC", "ZAX"], b"ZAR"),
    ("ILA", &["ILa", "ILs"], b"ILS"),
    ("USc", &["USX", "USd"], b"USD"),
];

impl FromStr for Currency {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let unit: Unit = text.parse()?;
        match unit.minor {
            true => Err(Invalid::not(text, format!("a currency but a hundredth of {}", unit.currency))),
            false => Ok(unit.currency),
        }
    }
}

impl Currency {
    /// Its minor unit, where stocks are quoted in one.
    pub fn hundredth(self) -> Option<Unit> {
        MINOR_UNITS.iter().any(|(.., code)| **code == self.0).then_some(Unit { currency: self, minor: true })
    }

    pub fn as_str(&self) -> &str {
        std::str::from_utf8(&self.0).unwrap_or_default()
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

stored_as_text!(Currency, "An ISO 4217 code, such as EUR");

/// What a price is quoted in: a currency, or a hundredth of one, such as pence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Unit {
    pub currency: Currency,
    minor: bool,
}

impl Unit {
    /// How many places the decimal point moves on the way to the major currency.
    #[inline]
    pub fn shift(self) -> u32 {
        if self.minor { 2 } else { 0 }
    }

    /// One of this unit in the major currency: 0.01 for pence.
    #[inline]
    pub fn size(self) -> Decimal {
        Decimal::new(1, self.shift())
    }
}

impl From<Currency> for Unit {
    #[inline]
    fn from(currency: Currency) -> Self {
        Self { currency, minor: false }
    }
}

impl FromStr for Unit {
    type Err = Invalid;

    /// Case matters: `GBp` and `GBP` are a hundredfold apart, so `gbp` is refused.
    fn from_str(text: &str) -> Result<Self, Invalid> {
        if let Some((.., code)) =
            MINOR_UNITS.iter().find(|(ours, others, _)| *ours == text || others.contains(&text))
        {
            return Ok(Self { currency: Currency(**code), minor: true });
        }
        match <[u8; 3]>::try_from(text.as_bytes()) {
            Ok(code) if code.iter().all(u8::is_ascii_uppercase) => Ok(Currency(code).into()),
            _ => Err(Invalid::not(
                text,
                "a currency code in capitals such as EUR, or a minor unit such as GBp",
            )),
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match MINOR_UNITS.iter().find(|(.., code)| self.minor && **code == self.currency.0) {
            Some((ours, ..)) => formatter.pad(ours),
            None => self.currency.fmt(formatter),
        }
    }
}

stored_as_text!(Unit, "An ISO 4217 code, or a minor unit: GBp, ZAc, ILA, USc");

/// A close in its quote unit: above zero, below a thousand million, with at most ten decimals.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Price(NonZeroU64);

impl Price {
    pub const DECIMALS: u32 = 10;
    const LIMIT: u64 = 10u64.pow(9 + Self::DECIMALS);

    /// From a count of 10^-10.
    #[inline]
    pub fn from_ticks(ticks: u64) -> Option<Self> {
        NonZeroU64::new(ticks).filter(|_| ticks < Self::LIMIT).map(Self)
    }

    /// The form that nearly every close has, read without going through a `Decimal`.
    #[inline]
    pub fn from_digits(text: &[u8]) -> Option<Self> {
        let (mut mantissa, mut point) = (0u64, None);
        for (slot, byte) in text.iter().enumerate() {
            match byte.wrapping_sub(b'0') {
                digit @ 0..=9 => mantissa = mantissa.wrapping_mul(10).wrapping_add(digit.into()),
                _ if *byte == b'.' && point.replace(slot).is_none() => {}
                _ => return None,
            }
        }
        // With at most 9 digits before the point and 10 after it, nothing has wrapped.
        let decimals = point.map_or(0, |point| text.len() - point - 1);
        let padding =
            (Self::DECIMALS as usize).checked_sub(decimals).filter(|_| point.unwrap_or(text.len()) <= 9)?;
        Self::from_ticks(mantissa * power_of_ten(padding as u32) as u64)
    }

    /// In the major currency of its unit, with no trailing zeros.
    #[inline]
    pub fn in_major(self, unit: Unit) -> Decimal {
        let (mut digits, mut scale) = (self.ticks(), Self::DECIMALS + unit.shift());
        for (zeros, power) in [(8, 100_000_000), (4, 10_000), (2, 100), (1, 10)] {
            if scale >= zeros && digits.is_multiple_of(power) {
                (digits, scale) = (digits / power, scale - zeros);
            }
        }
        Decimal::from_parts(digits as u32, (digits >> 32) as u32, 0, false, scale)
    }

    #[inline]
    pub fn ticks(self) -> u64 {
        self.0.get()
    }

    /// Rounds half away from zero. `None` when nothing is left of it.
    pub fn round(self, decimals: u32) -> Option<Self> {
        let step = power_of_ten(Self::DECIMALS.saturating_sub(decimals)) as u64;
        Self::from_ticks((self.ticks() + step / 2) / step * step)
    }
}

impl From<Price> for Decimal {
    #[inline]
    fn from(price: Price) -> Self {
        let ticks = price.ticks();
        Self::from_parts(ticks as u32, (ticks >> 32) as u32, 0, false, Price::DECIMALS)
    }
}

impl TryFrom<Decimal> for Price {
    type Error = Invalid;

    fn try_from(value: Decimal) -> Result<Self, Invalid> {
        let value = value.normalize();
        if value <= Decimal::ZERO {
            return Err(Invalid(format!("{value} is not above zero")));
        }
        let padding = (Self::DECIMALS.checked_sub(value.scale()))
            .ok_or_else(|| Invalid(format!("{value} has more than {} decimals", Self::DECIMALS)))?;
        (u64::try_from(value.mantissa()).ok())
            .and_then(|mantissa| Self::from_ticks(mantissa.checked_mul(10u64.pow(padding))?))
            .ok_or_else(|| Invalid(format!("{value} is not below 1000000000")))
    }
}

impl FromStr for Price {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        match Self::from_digits(text.as_bytes()) {
            Some(price) => Ok(price),
            None => parse_decimal(text)?.try_into(),
        }
    }
}

impl fmt::Display for Price {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        Decimal::from(*self).normalize().fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pence_are_never_taken_for_pounds() {
        let pence: Unit = "GBX".parse().unwrap();
        assert_eq!(
            (pence.to_string(), pence.currency.to_string(), pence.shift()),
            ("GBp".into(), "GBP".into(), 2)
        );
        assert_eq!("GBP".parse::<Unit>().unwrap().shift(), 0);
        assert!("gbp".parse::<Unit>().is_err());
        assert!("GBX".parse::<Currency>().is_err());
    }

    #[test]
    fn prices_keep_every_digit_or_are_refused() {
        for text in ["0.0000000001", "999999999.9999999999", "109.33", "7"] {
            assert_eq!(text.parse::<Price>().unwrap().to_string(), text);
        }
        assert_eq!("1.500000000000".parse::<Price>(), "15e-1".parse());
        for text in
            ["0", "0.00", "-1", "1000000000", "1.00000000001", "", ".", "1.2.3", "99999999999999999999"]
        {
            assert!(text.parse::<Price>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_price_rounds_half_up() {
        let rounded =
            |text: &str, decimals| text.parse::<Price>().unwrap().round(decimals).map(|p| p.to_string());
        assert_eq!(rounded("1.23455", 4).as_deref(), Some("1.2346"));
        assert_eq!(rounded("1.23455", 12).as_deref(), Some("1.23455"));
        assert_eq!(rounded("0.00004", 4), None);
    }
}
