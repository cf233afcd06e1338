//! The pieces of a payload in columns: integers, dates, decimals and texts. docs/log-format.md has their layout.

use std::str::FromStr;

use crate::{Date, Decimal, Invalid};

pub(crate) fn malformed() -> Invalid {
    Invalid("its columns are malformed".into())
}

#[inline]
pub fn put(bytes: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

#[inline]
fn put_wide(bytes: &mut Vec<u8>, mut value: u128) {
    while value > u64::MAX.into() {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    put(bytes, value as u64);
}

/// The step from `previous` to `value`, zigzag-coded so that small falls are short too.
#[inline]
pub(super) fn put_step(bytes: &mut Vec<u8>, previous: u64, value: u64) {
    let step = value.wrapping_sub(previous) as i64;
    put(bytes, ((step << 1) ^ (step >> 63)) as u64);
}

pub fn put_date(bytes: &mut Vec<u8>, date: Date) {
    put(bytes, (date - Date::FIRST) as u64);
}

/// A count, then each date as days since the one before; the first counts from 1900-01-01.
pub(super) fn put_dates(bytes: &mut Vec<u8>, dates: &[Date]) {
    put(bytes, dates.len() as u64);
    let mut previous = Date::FIRST;
    for date in dates {
        put(bytes, (*date - previous) as u64);
        previous = *date;
    }
}

pub fn put_section(bytes: &mut Vec<u8>, section: &[u8]) {
    put(bytes, section.len() as u64);
    bytes.extend_from_slice(section);
}

/// How many bytes it shares with the text before, and the rest.
pub fn put_text(bytes: &mut Vec<u8>, previous: &str, text: &str) {
    let shared = previous.bytes().zip(text.bytes()).take_while(|(a, b)| a == b).count();
    let shared = text.floor_char_boundary(shared);
    put(bytes, shared as u64);
    put_section(bytes, &text.as_bytes()[shared..]);
}

/// A decimal with all its digits, or none. `previous` is the last of its column, and becomes this one.
#[inline]
pub fn put_decimal(bytes: &mut Vec<u8>, previous: &mut Decimal, value: Option<Decimal>) {
    let zigzag = |value: i128| ((value << 1) ^ (value >> 127)) as u128;
    match value {
        None => bytes.push(0),
        Some(value) if value.scale() == previous.scale() => {
            put_wide(bytes, zigzag(value.mantissa() - previous.mantissa()) << 1 | 1)
        }
        Some(value) => {
            put(bytes, (u64::from(value.scale()) + 1) << 1);
            put_wide(bytes, zigzag(value.mantissa()));
        }
    }
    *previous = value.unwrap_or(*previous);
}

/// It cannot run past its bytes. `None` means that they are malformed.
#[derive(Debug, Clone, Copy)]
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    #[inline(always)]
    pub fn number(&mut self) -> Option<u64> {
        // Most numbers are short, and of a length that no branch predictor could guess.
        if let Some(word) =
            self.0.first_chunk().copied().map(u32::from_le_bytes).filter(|word| !word & 0x8080_8080 != 0)
        {
            let bits = (!word & 0x8080_8080).trailing_zeros() + 1;
            let word = word & (u32::MAX >> (32 - bits));
            self.0 = &self.0[bits as usize / 8..];
            return Some(
                (word & 0x7f | (word >> 1) & 0x3f80 | (word >> 2) & 0x1f_c000 | (word >> 3) & 0xfe0_0000)
                    .into(),
            );
        }
        self.wide()?.try_into().ok()
    }

    #[inline(never)]
    fn wide(&mut self) -> Option<u128> {
        let mut value = 0;
        for (index, byte) in self.0.iter().take(15).enumerate() {
            value |= u128::from(byte & 0x7f) << (7 * index);
            if *byte < 0x80 {
                self.0 = &self.0[index + 1..];
                return Some(value);
            }
        }
        None
    }

    #[inline(always)]
    pub(super) fn step(&mut self, previous: u64) -> Option<u64> {
        let zigzag = self.number()?;
        Some(previous.wrapping_add((zigzag >> 1) ^ (zigzag & 1).wrapping_neg()))
    }

    #[inline]
    pub(super) fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        let (taken, rest) = self.0.split_at_checked(length)?;
        self.0 = rest;
        Some(taken)
    }

    /// A length, then that many bytes.
    #[inline]
    pub fn section(&mut self) -> Option<&'a [u8]> {
        let length = self.number()?.try_into().ok()?;
        self.take(length)
    }

    /// A section that spells a value.
    pub fn parsed<T: FromStr>(&mut self) -> Option<T> {
        std::str::from_utf8(self.section()?).ok()?.parse().ok()
    }

    /// Turns the text before into this one.
    pub fn text(&mut self, previous: &mut String) -> Option<()> {
        let shared =
            usize::try_from(self.number()?).ok().filter(|shared| previous.is_char_boundary(*shared))?;
        previous.truncate(shared);
        previous.push_str(std::str::from_utf8(self.section()?).ok()?);
        Some(())
    }

    #[inline]
    pub fn decimal(&mut self, previous: &mut Decimal) -> Option<Option<Decimal>> {
        let signed = |zigzag: u128| (zigzag >> 1) as i128 ^ -((zigzag & 1) as i128);
        let (mantissa, scale) = match self.wide()? {
            0 => return Some(None),
            step if step & 1 == 1 => (previous.mantissa() + signed(step >> 1), previous.scale()),
            scale => (signed(self.wide()?), (scale / 2 - 1).try_into().ok()?),
        };
        *previous = Decimal::try_from_i128_with_scale(mantissa, scale).ok()?;
        Some(Some(*previous))
    }

    pub fn date(&mut self) -> Option<Date> {
        let days = self.number()?;
        days_after(Date::FIRST, days)
    }

    pub(super) fn dates(&mut self) -> Option<Vec<Date>> {
        let mut dates: Vec<Date> = Vec::new();
        for _ in 0..self.number()? {
            let previous = dates.last().copied();
            let days = self.number().filter(|days| *days > 0 || previous.is_none())?;
            dates.push(days_after(previous.unwrap_or(Date::FIRST), days)?);
        }
        Some(dates)
    }

    /// A count, then so many of something. Each takes a byte at least.
    pub fn list<T>(&mut self, mut each: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let count = usize::try_from(self.number()?).ok().filter(|count| *count <= self.0.len())?;
        let mut list = Vec::with_capacity(count);
        for _ in 0..count {
            list.push(each(self)?);
        }
        Some(list)
    }

    /// What has been read, provided that nothing is left.
    pub fn end<T>(self, value: T) -> Option<T> {
        self.0.is_empty().then_some(value)
    }
}

pub(super) fn days_after(date: Date, days: u64) -> Option<Date> {
    Date::from_number(i64::from(date.number()) + i64::from(u32::try_from(days).ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_reads_back_with_all_its_digits() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut row = |_| {
            let mantissa = random.i128(1 - (1 << 96)..1 << 96) >> random.u32(0..97);
            let decimal = (random.u8(..9) > 0)
                .then(|| Decimal::from_i128_with_scale(mantissa, [0, 2, 2, 28][random.usize(..4)]));
            let text: String =
                (0..random.usize(..4)).map(|_| ['a', 'é', 'è', '東'][random.usize(..4)]).collect();
            (random.u64(..) >> random.u32(0..64), decimal, text)
        };
        let (rows, mut bytes): (Vec<_>, _) = ((0..3000).map(&mut row).collect(), Vec::new());
        let (mut last, mut word) = (Decimal::ZERO, String::new());
        for (number, decimal, text) in &rows {
            put(&mut bytes, *number);
            put_decimal(&mut bytes, &mut last, *decimal);
            put_text(&mut bytes, &std::mem::replace(&mut word, text.clone()), text);
        }
        let (mut reader, mut last, mut word) = (Reader(&bytes), Decimal::ZERO, String::new());
        for (number, decimal, text) in &rows {
            assert_eq!(reader.number(), Some(*number));
            assert_eq!(
                reader.decimal(&mut last).unwrap().map(|read| read.to_string()),
                decimal.map(|own| own.to_string())
            );
            assert_eq!((reader.text(&mut word), &word), (Some(()), text));
        }
        assert_eq!(reader.end(()), Some(()));
    }
}
