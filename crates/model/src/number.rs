//! Decimal arithmetic that cannot panic, and the one way in which numbers are read and rounded.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};

use rust_decimal::Decimal;

use crate::{Invalid, wide};

/// A calculation overflowed 28 digits or divided by zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a number is out of range, or is divided by zero")]
pub struct OutOfRange;

/// A step of a formula. An overflow anywhere in it surfaces at [`Num::get`].
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Num(Option<Decimal>);

/// Starts a formula: `(num(price) - dividend).get()?`.
#[inline]
pub fn num(value: impl Into<Decimal>) -> Num {
    Num(Some(value.into()))
}

impl Num {
    #[inline]
    pub fn get(self) -> Result<Decimal, OutOfRange> {
        self.0.ok_or(OutOfRange)
    }

    /// The sample standard deviation, which takes two values or more.
    pub fn deviation(values: &[Self]) -> Self {
        let mean = values.iter().copied().sum::<Self>() / values.len();
        let squares: Self = values.iter().map(|value| (*value - mean) * (*value - mean)).sum();
        (squares / (num(values.len()) - 1)).sqrt()
    }

    /// The square root to about 18 digits, in integers. (`Decimal::sqrt` can panic.)
    pub fn sqrt(self) -> Self {
        Self(self.0.and_then(|value| {
            let (mut mantissa, mut scale) = (u128::try_from(value.mantissa()).ok()?, value.scale());
            if scale % 2 == 1 {
                (mantissa, scale) = (mantissa * 10, scale + 1);
            }
            while mantissa < u128::MAX / 100 && scale < 56 {
                (mantissa, scale) = (mantissa * 100, scale + 2);
            }
            Decimal::try_from_i128_with_scale(mantissa.isqrt() as i128, scale / 2).ok()
        }))
    }
}

impl Num {
    /// The square root to about 27 digits: one step of Newton's method on top of [`Self::sqrt`].
    pub fn precise_sqrt(self) -> Self {
        match self.sqrt() {
            Self(Some(root)) if !root.is_zero() => (self / root + root) / 2,
            other => other,
        }
    }

    /// The natural logarithm, to about 24 decimals. It is out of range for zero and below.
    pub fn ln(self) -> Self {
        // ln x = 2 × (z + z³/3 + z⁵/5 + ...) with z = (x − 1) / (x + 1), which is at most 1/3 for x from 1 to 2.
        let series = |x: Self| {
            let z = (x - 1) / (x + 1);
            let powers = std::iter::successors(Some(z), |power| Some(*power * z * z));
            let terms = powers.take_while(|power| power.0.is_some_and(|power| !power.is_zero())).take(32);
            terms.zip((1..).step_by(2)).map(|(power, odd)| power / odd).sum::<Self>() * 2
        };
        let Some(value) = self.0.filter(|value| *value > Decimal::ZERO) else { return Self(None) };
        // The digits are a whole number, so scaling them by a power of two loses nothing that matters.
        let (digits, doublings) = (value.mantissa(), value.mantissa().ilog2());
        let near_one =
            num(Decimal::from_i128_with_scale(digits, 0)) / Decimal::from_i128_with_scale(1 << doublings, 0);
        static LOGARITHMS: std::sync::OnceLock<(Num, Num)> = std::sync::OnceLock::new();
        let (of_two, of_ten) = *LOGARITHMS
            .get_or_init(|| (series(num(2)), series(num(2)) * 3 + series(num(Decimal::new(125, 2)))));
        series(near_one) + of_two * doublings - of_ten * value.scale()
    }
}

impl<T: Into<Decimal>> From<T> for Num {
    #[inline]
    fn from(value: T) -> Self {
        num(value)
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $checked:ident, $quick:expr) => {
        impl<T: Into<Num>> $name<T> for Num {
            type Output = Self;

            #[inline]
            fn $method(self, other: T) -> Self {
                Self(
                    self.0
                        .zip(other.into().0)
                        .and_then(|(left, right)| $quick(left, right).or_else(|| left.$checked(right))),
                )
            }
        }
    };
}

operator!(Add, add, checked_add, wide::sum);
operator!(Sub, sub, checked_sub, |left, right: Decimal| wide::sum(left, -right));
operator!(Mul, mul, checked_mul, wide::product);
operator!(Div, div, checked_div, |_, _| None);

impl<T: Into<Num>> AddAssign<T> for Num {
    #[inline]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl<T: Into<Num>> SubAssign<T> for Num {
    fn sub_assign(&mut self, other: T) {
        *self = *self - other;
    }
}

impl<T: Into<Num>> Sum<T> for Num {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Self {
        terms.fold(num(0), |sum, term| sum + term)
    }
}

/// For exponents up to 38.
#[inline]
pub(crate) fn power_of_ten(exponent: u32) -> u128 {
    static POWERS: [u128; 39] = {
        let (mut powers, mut slot) = ([1; 39], 1);
        while slot < powers.len() {
            (powers[slot], slot) = (powers[slot - 1] * 10, slot + 1);
        }
        powers
    };
    POWERS[exponent as usize]
}

/// The same as `Decimal::round_dp_with_strategy`, in one division. A half goes away from zero, or else to the even digit.
#[inline]
pub(crate) fn cut(value: Decimal, decimals: u32, is_half_away: bool) -> Decimal {
    if value.scale() <= decimals {
        return value;
    }
    let (digits, step) = (value.mantissa().unsigned_abs(), power_of_ten(value.scale() - decimals));
    let kept = digits / step;
    let kept =
        kept + u128::from(2 * (digits - kept * step) + u128::from(is_half_away || kept & 1 == 1) > step);
    Decimal::from_parts(
        kept as u32,
        (kept >> 32) as u32,
        (kept >> 64) as u32,
        value.is_sign_negative(),
        decimals,
    )
}

/// Rounds half away from zero.
///
/// A third has no decimal form, so a result that is exactly a half on paper can arrive as
/// 0.004999...97. Digits past the twentieth are such noise, and are rounded away first.
pub fn round(value: Decimal, decimals: u32) -> Decimal {
    if value.scale() <= decimals {
        return value;
    }
    cut(significant(value, 20), decimals, true)
}

/// Rounds half away from zero to this many significant digits, but never to the left of the point.
pub fn significant(value: Decimal, digits: u32) -> Decimal {
    let length = wide::digits(value.mantissa().unsigned_abs());
    let decimals = value.scale().saturating_sub(length.saturating_sub(digits));
    cut(value, decimals, true)
}

/// How a number that the rule book does not round is shown: with enough digits to redo a sum.
pub fn precise(value: Decimal) -> Decimal {
    significant(value, 15).normalize()
}

/// Rounds, and pads with zeros, so that it prints with this many decimals.
pub fn fixed(value: Decimal, decimals: u32) -> Decimal {
    let mut rounded = round(value, decimals);
    rounded.rescale(decimals);
    if rounded.is_zero() {
        rounded.set_sign_positive(true);
    }
    rounded
}

/// Reads `-12.5` or `1.25e7` exactly. Digits that would not fit are an error, never rounded.
pub fn parse_decimal(text: &str) -> Result<Decimal, Invalid> {
    let malformed = || Invalid::not(text, "a number such as 12.5");
    let (digits, exponent) = match text.split_once(['e', 'E']) {
        Some((digits, exponent)) => (digits, exponent.parse::<i16>().map_err(|_| malformed())?),
        None => (text, 0),
    };
    let unsigned = digits.strip_prefix(['-', '+']).unwrap_or(digits);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let all_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    if whole.len() + fraction.len() == 0 || !all_digits(whole) || !all_digits(fraction) {
        return Err(malformed());
    }
    let fraction = fraction.trim_end_matches('0');
    let exact = || {
        let mantissa = (whole.bytes().chain(fraction.bytes()))
            .try_fold(0i128, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()))?;
        let mantissa = if digits.starts_with('-') { -mantissa } else { mantissa };
        let scale = i64::try_from(fraction.len()).ok()? - i64::from(exponent);
        let padding = 10i128.checked_pow((-scale).max(0).try_into().ok()?)?;
        Decimal::try_from_i128_with_scale(mantissa.checked_mul(padding)?, scale.max(0).try_into().ok()?).ok()
    };
    exact().map(|value| value.normalize()).ok_or_else(|| Invalid::not(text, "a number of at most 28 digits"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(text: &str) -> Decimal {
        parse_decimal(text).unwrap()
    }

    #[test]
    fn numbers_are_read_exactly_or_not_at_all() {
        for (text, value) in
            [("1.50", "1.5"), ("-.5", "-0.5"), ("+2.", "2"), ("1.25e7", "12500000"), ("5E-3", "0.005")]
        {
            assert_eq!(decimal(text).to_string(), value);
        }
        for text in [
            "",
            ".",
            "-",
            "1_000",
            "1,5",
            "NaN",
            "inf",
            "1e",
            "1e99",
            "--1",
            "0.00000000000000000000000000001",
        ] {
            assert!(parse_decimal(text).is_err(), "{text}");
        }
    }

    #[test]
    fn halves_round_away_from_zero() {
        for (text, shown) in
            [("2.125", "2.13"), ("-2.125", "-2.13"), ("2.124999", "2.12"), ("7", "7.00"), ("-0.001", "0.00")]
        {
            assert_eq!(fixed(decimal(text), 2).to_string(), shown);
        }
    }

    #[test]
    fn a_half_that_went_through_a_third_is_still_a_half() {
        let level = (num(1000) / 3 * decimal("3.000015")).get().unwrap();
        assert!(level != decimal("1000.005") || level.scale() > 3);
        assert_eq!(round(decimal("1000.0049999999999999999999997"), 2), decimal("1000.01"));
        assert_eq!(round(level, 2), decimal("1000.01"));
    }

    #[test]
    fn overflow_and_division_by_zero_are_errors() {
        assert_eq!((num(Decimal::MAX) * 2 - 1).get(), Err(OutOfRange));
        assert_eq!((num(1) / 0 + 1).get(), Err(OutOfRange));
        assert_eq!(num(-1).sqrt().get(), Err(OutOfRange));
    }

    #[test]
    fn rounding_agrees_with_the_decimal_crate() {
        use rust_decimal::RoundingStrategy::{MidpointAwayFromZero, MidpointNearestEven};
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..50_000 {
            let step = 5 * 10i128.pow(random.u32(..28));
            let digits = random.i128(1 - (1 << 96)..1 << 96) >> random.u32(..97);
            let value = Decimal::from_i128_with_scale(
                if random.bool() { digits / step * step } else { digits },
                random.u32(..=28),
            );
            let (decimals, length) = (
                random.u32(..=28),
                value.mantissa().unsigned_abs().checked_ilog10().map_or(0, |log| log + 1),
            );
            for (own, theirs) in [
                (cut(value, decimals, true), value.round_dp_with_strategy(decimals, MidpointAwayFromZero)),
                (cut(value, decimals, false), value.round_dp_with_strategy(decimals, MidpointNearestEven)),
                (
                    significant(value, decimals),
                    value.round_dp_with_strategy(
                        value.scale().saturating_sub(length.saturating_sub(decimals)),
                        MidpointAwayFromZero,
                    ),
                ),
            ] {
                assert_eq!(
                    (own.mantissa(), own.scale()),
                    (theirs.mantissa(), theirs.scale()),
                    "{value} to {decimals}"
                );
            }
        }
    }

    #[test]
    fn square_roots() {
        let root = |text| round(num(decimal(text)).sqrt().get().unwrap(), 15).normalize().to_string();
        assert_eq!(root("4.0000000000000000000000000003"), "2");
        assert_eq!(root("0.002"), "0.044721359549996");
        assert_eq!(root("0"), "0");
    }
}
