//! LEB128 integers, and a reader that cannot run past its bytes.

use crate::{Date, Invalid};

pub(super) fn malformed() -> Invalid {
    Invalid("its columns are malformed".into())
}

#[inline]
pub(super) fn put(bytes: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

/// The step from `previous` to `value`, zigzag-coded so that small falls are short too.
#[inline]
pub(super) fn put_step(bytes: &mut Vec<u8>, previous: u64, value: u64) {
    let step = value.wrapping_sub(previous) as i64;
    put(bytes, ((step << 1) ^ (step >> 63)) as u64);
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

#[derive(Debug, Clone, Copy)]
pub(super) struct Reader<'a>(pub(super) &'a [u8]);

impl<'a> Reader<'a> {
    #[inline]
    pub(super) fn number(&mut self) -> Option<u64> {
        let mut value = 0;
        for (index, byte) in self.0.iter().take(10).enumerate() {
            value |= u64::from(byte & 0x7f) << (7 * index);
            if *byte < 0x80 {
                self.0 = &self.0[index + 1..];
                return Some(value);
            }
        }
        None
    }

    #[inline]
    pub(super) fn step(&mut self, previous: u64) -> Option<u64> {
        let zigzag = self.number()?;
        Some(previous.wrapping_add((zigzag >> 1) ^ (zigzag & 1).wrapping_neg()))
    }

    pub(super) fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        let (taken, rest) = self.0.split_at_checked(length)?;
        self.0 = rest;
        Some(taken)
    }

    /// A length, then that many bytes.
    pub(super) fn section(&mut self) -> Option<&'a [u8]> {
        let length = self.number()?.try_into().ok()?;
        self.take(length)
    }

    pub(super) fn dates(&mut self) -> Option<Vec<Date>> {
        let mut dates: Vec<Date> = Vec::new();
        for _ in 0..self.number()? {
            let previous = dates.last().copied();
            let days = u32::try_from(self.number()?).ok().filter(|days| *days > 0 || previous.is_none())?;
            dates.push(Date::from_number(
                i64::from(previous.unwrap_or(Date::FIRST).number()) + i64::from(days),
            )?);
        }
        Some(dates)
    }
}
