//! Products and sums of long decimals, in 64-bit words. They take most of the time of a replay.
//!
//! Each result has the digits and the scale that `rust_decimal` gives. `None` leaves a case to that crate.

use rust_decimal::Decimal;

use crate::number::power_of_ten;

/// Least significant first.
type Words = [u64; 3];

#[inline]
pub(crate) fn product(a: Decimal, b: Decimal) -> Option<Decimal> {
    let words = times(a.mantissa().unsigned_abs(), b.mantissa().unsigned_abs());
    fit(words, a.scale() + b.scale(), a.is_sign_negative() != b.is_sign_negative())
}

#[inline]
pub(crate) fn sum(a: Decimal, b: Decimal) -> Option<Decimal> {
    let (coarse, fine) = if a.scale() <= b.scale() { (a, b) } else { (b, a) };
    if a.is_zero() || b.is_zero() {
        return None;
    }
    let [low, middle, high] =
        times(coarse.mantissa().unsigned_abs(), power_of_ten(fine.scale() - coarse.scale()));
    let (own, other, is_negative) = (
        u128::from(middle) << 64 | u128::from(low),
        fine.mantissa().unsigned_abs(),
        coarse.is_sign_negative(),
    );
    let (low, high, is_negative) = match is_negative == fine.is_sign_negative() {
        true => (own.wrapping_add(other), high + u64::from(own.checked_add(other).is_none()), is_negative),
        false if high == 0 && own < other => (other - own, 0, !is_negative),
        false => (own.wrapping_sub(other), high - u64::from(own < other), is_negative),
    };
    fit([low as u64, (low >> 64) as u64, high], fine.scale(), is_negative)
}

/// Of two numbers below 2^96.
#[inline]
fn times(a: u128, b: u128) -> Words {
    let (low, high) = (|value: u128| u128::from(value as u64), |value: u128| value >> 64);
    let first = low(a).wrapping_mul(low(b));
    let second =
        low(a).wrapping_mul(high(b)).wrapping_add(high(a).wrapping_mul(low(b))).wrapping_add(high(first));
    [first as u64, second as u64, high(a).wrapping_mul(high(b)).wrapping_add(high(second)) as u64]
}

/// Drops the fewest digits that leave 96 bits and 28 decimals. A half goes to the even digit.
#[inline]
fn fit(mut words: Words, scale: u32, is_negative: bool) -> Option<Decimal> {
    let beyond = u128::from(words[2]) << 32 | u128::from(words[1] >> 32);
    let excess = digits(beyond).max(scale.saturating_sub(Decimal::MAX_SCALE));
    let (scale, mut round_up) = (scale.checked_sub(excess)?, false);
    if excess > 0 {
        let is_inexact = excess > STEP && divide(&mut words, excess - STEP) != 0;
        let last = excess.min(STEP);
        let (rest, half) = (divide(&mut words, last), power_of_ten(last) as u64 / 2);
        round_up = rest + u64::from(is_inexact || words[0] & 1 == 1) > half;
    }
    let kept = (u128::from(words[1]) << 64 | u128::from(words[0])) + u128::from(round_up);
    (kept != 0 && kept >> 96 == 0).then(|| {
        Decimal::from_parts(kept as u32, (kept >> 32) as u32, (kept >> 64) as u32, is_negative, scale)
    })
}

#[inline]
pub(crate) fn digits(value: u128) -> u32 {
    // 1233 / 4096 is just below log10(2).
    let at_least = ((128 - value.leading_zeros()) * 1233) >> 12;
    at_least + u32::from(value >= power_of_ten(at_least))
}

/// The most digits that one division takes off.
pub(crate) const STEP: u32 = 19;

/// Divides by 10 to the power of 1 to [`STEP`], and returns the remainder. It multiplies by a reciprocal, as in
/// Möller and Granlund, "Improved division by invariant integers" (2011).
#[inline]
pub(crate) fn divide<const N: usize>(words: &mut [u64; N], exponent: u32) -> u64 {
    static DIVISORS: [(u64, u64, u32); STEP as usize + 1] = {
        let (mut all, mut exponent) = ([(0, 0, 0); STEP as usize + 1], 0);
        while exponent <= STEP {
            let shift = 10u64.pow(exponent).leading_zeros();
            let divisor = 10u64.pow(exponent) << shift;
            all[exponent as usize] = (divisor, (u128::MAX / divisor as u128) as u64, shift);
            exponent += 1;
        }
        all
    };
    let ((divisor, reciprocal, shift), mut rest) = (DIVISORS[exponent as usize], 0u64);
    for word in words.iter_mut().rev() {
        let dividend = (u128::from(rest) << 64 | u128::from(*word)) << (shift & 63);
        let estimate = u128::from(reciprocal).wrapping_mul(dividend >> 64).wrapping_add(dividend);
        let mut quotient = ((estimate >> 64) as u64).wrapping_add(1);
        let mut left = (dividend as u64).wrapping_sub(quotient.wrapping_mul(divisor));
        let is_over = left > estimate as u64;
        (quotient, left) = (
            quotient.wrapping_sub(is_over.into()),
            left.wrapping_add(divisor & u64::from(is_over).wrapping_neg()),
        );
        if left >= divisor {
            (quotient, left) = (quotient.wrapping_add(1), left - divisor);
        }
        (*word, rest) = (quotient, left >> (shift & 63));
    }
    rest
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// Of any length, and often at an edge: a round number, a half, or nearly the largest.
    fn decimal(random: &mut Rng) -> Decimal {
        let (any, step) = (random.i128(0..1 << 96) >> random.u32(..97), 5 * 10i128.pow(random.u32(..28)));
        let digits = [
            any,
            any,
            any / step * step,
            step,
            (1 << 96) - 1 - random.i128(0..9),
            random.i128(1 << 92..1 << 96),
        ][random.usize(..6)];
        Decimal::from_i128_with_scale(if random.bool() { digits } else { -digits }, random.u32(..=28))
    }

    #[test]
    fn every_result_is_that_of_the_decimal_crate_to_the_bit() {
        let (mut random, mut compared) = (Rng::with_seed(11), 0);
        for _ in 0..2_000_000 {
            let (a, b) = (decimal(&mut random), decimal(&mut random));
            for (own, theirs, sign) in [
                (product(a, b), a.checked_mul(b), '*'),
                (sum(a, b), a.checked_add(b), '+'),
                (sum(a, -b), a.checked_sub(b), '-'),
            ] {
                if let Some(own) = own {
                    assert_eq!(
                        Some(own.serialize()),
                        theirs.map(|theirs| theirs.serialize()),
                        "{a} {sign} {b}: {own}, not {theirs:?}"
                    );
                    compared += 1;
                }
            }
        }
        assert!(compared > 4_000_000);
    }
}
