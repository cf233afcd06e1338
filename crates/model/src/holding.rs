//! Share counts, and their value summed in integers so that the order of terms cannot matter.

use rust_decimal::Decimal;

use crate::number::{cut, power_of_ten};
use crate::{OutOfRange, Price, wide};

/// How many shares an index holds: zero or more, to 24 decimals.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Shares {
    decimal: Decimal,
    /// The same number as a count of 10^-24.
    scaled: u128,
}

impl Shares {
    const DECIMALS: u32 = 24;
}

impl TryFrom<Decimal> for Shares {
    type Error = OutOfRange;

    fn try_from(value: Decimal) -> Result<Self, OutOfRange> {
        let decimal = cut(value, Self::DECIMALS, false);
        let mantissa = u128::try_from(decimal.mantissa()).map_err(|_| OutOfRange)?;
        let scaled =
            mantissa.checked_mul(power_of_ten(Self::DECIMALS - decimal.scale())).ok_or(OutOfRange)?;
        Ok(Self { decimal, scaled })
    }
}

impl From<Shares> for Decimal {
    #[inline]
    fn from(shares: Shares) -> Self {
        shares.decimal
    }
}

/// Σ shares × price with no rounding at all, in 256 bits.
///
/// The two halves of a share count are summed apart, which leaves two multiplications and no
/// long carry in the loop that runs for every member on every day.
#[derive(Debug, Clone, Copy, Default)]
pub struct ExactSum {
    low: (u128, u64),
    high: (u128, u64),
}

impl ExactSum {
    #[inline]
    pub fn add(&mut self, shares: &Shares, price: Price) {
        let add = |(sum, carries): &mut (u128, u64), half: u64| {
            let (total, carried) = sum.overflowing_add(u128::from(half).wrapping_mul(price.ticks().into()));
            (*sum, *carries) = (total, carries.wrapping_add(carried.into()));
        };
        add(&mut self.low, shares.scaled as u64);
        add(&mut self.high, (shares.scaled >> 64) as u64);
    }

    /// The sum, cut off after 27 or more significant digits.
    pub fn total(&self) -> Result<Decimal, OutOfRange> {
        let mut limbs = self.limbs();
        let mut scale = Shares::DECIMALS + Price::DECIMALS;
        loop {
            let top = limbs.iter().rposition(|limb| *limb != 0).unwrap_or(0);
            let bits = 64 * top as u32 + 64 - limbs[top].leading_zeros();
            // A decimal has 96 bits, and 28 / 93 is just above log10(2).
            let excess =
                (bits.saturating_sub(96) * 28).div_ceil(93).max(scale.saturating_sub(28)).min(wide::STEP);
            if excess == 0 {
                let mantissa = i128::from(limbs[1]) << 64 | i128::from(limbs[0]);
                return Decimal::try_from_i128_with_scale(mantissa, scale).map_err(|_| OutOfRange);
            }
            scale = scale.checked_sub(excess).ok_or(OutOfRange)?;
            wide::divide(&mut limbs, excess);
        }
    }

    /// `low + high × 2^64`, least significant limb first.
    fn limbs(&self) -> [u64; 4] {
        let halves = |(sum, carries): (u128, u64)| [sum as u64, (sum >> 64) as u64, carries].map(u128::from);
        let (low, high) = (halves(self.low), halves(self.high));
        let mut carry = 0;
        [low[0], low[1] + high[0], low[2] + high[1], high[2]].map(|column| {
            let sum = column + carry;
            carry = sum >> 64;
            sum as u64
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Num, num, parse_decimal, significant};

    fn sum(terms: &[(Decimal, Price)]) -> Decimal {
        let mut sum = ExactSum::default();
        terms.iter().for_each(|(shares, price)| sum.add(&Shares::try_from(*shares).unwrap(), *price));
        sum.total().unwrap()
    }

    #[test]
    fn the_extremes_are_exact() {
        let term = |shares, price: &str| (parse_decimal(shares).unwrap(), price.parse().unwrap());
        assert_eq!(sum(&[]), Decimal::ZERO);
        assert_eq!(sum(&[term("0.000001", "0.0000000001")]), Decimal::new(1, 16));
        let huge = [term("300000000000000", "999999999"); 1000];
        assert_eq!(sum(&huge), parse_decimal("299999999700000000000000000").unwrap());
        assert!(Shares::try_from(Decimal::MAX).is_err() && Shares::try_from(Decimal::NEGATIVE_ONE).is_err());
    }

    #[test]
    fn it_agrees_with_plain_decimals_and_ignores_order() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let mut terms: Vec<(Decimal, Price)> = (0..random.usize(1..60))
                .map(|_| {
                    let shares = Decimal::from_i128_with_scale(random.i128(0..1 << 90), random.u32(16..=24));
                    (shares, Price::from_ticks(random.u64(1..1 << 60)).unwrap())
                })
                .collect();
            let (exact, plain) =
                (sum(&terms), terms.iter().map(|(n, p)| num(*n) * *p).sum::<Num>().get().unwrap());
            assert_eq!(significant(exact / plain, 24), Decimal::ONE);
            random.shuffle(&mut terms);
            assert_eq!(sum(&terms).serialize(), exact.serialize());
        }
    }
}
