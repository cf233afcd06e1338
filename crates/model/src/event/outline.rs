//! Payloads that hold a part for each of many indices, of which a reader decodes only those that it wants.

use std::ops::Range;

use super::columns::{self, Reader, malformed};
use super::{IndexKey, Scope};
use crate::{Date, Id, Invalid};

/// One index's part, in its stored form, with what must be in the scope of the event that takes it.
#[derive(Debug, Clone)]
pub struct Part {
    pub index: IndexKey,
    pub dates: (Date, Date),
    pub bytes: Vec<u8>,
}

impl Part {
    /// `label` writes what a reader needs in order to choose it, and `body` the rest.
    pub(crate) fn new(
        index: &Id,
        dates: (Date, Date),
        label: impl FnOnce(&mut Vec<u8>),
        body: &[u8],
    ) -> Self {
        let mut bytes = Vec::with_capacity(index.len() + body.len() + 16);
        columns::put_section(&mut bytes, index.as_bytes());
        label(&mut bytes);
        columns::put_section(&mut bytes, body);
        Self { index: IndexKey::of(index), dates, bytes }
    }

    pub fn scope(&self) -> Scope {
        Scope { dates: Some(self.dates), indices: Some((self.index, self.index)), ..Scope::default() }
    }
}

/// A stored part whose body has not been read.
#[derive(Debug, Clone)]
pub struct Outline<L> {
    pub index: Id,
    pub label: L,
    body: Range<usize>,
}

impl<L> Outline<L> {
    /// All that are left in `reader`, which is at the end of `payload`.
    pub(crate) fn all(
        payload: &[u8],
        mut reader: Reader<'_>,
        label: impl Fn(&mut Reader<'_>) -> Option<L>,
    ) -> Result<Vec<Self>, Invalid> {
        let next = |reader: &mut Reader<'_>| {
            let (index, label, length) = (reader.parsed()?, label(reader)?, reader.section()?.len());
            let end = payload.len() - reader.0.len();
            Some(Self { index, label, body: end - length..end })
        };
        std::iter::from_fn(|| (!reader.0.is_empty()).then(|| next(&mut reader).ok_or_else(malformed)))
            .collect()
    }

    pub(crate) fn body<T>(
        &self,
        payload: &[u8],
        read: impl FnOnce(&mut Reader<'_>) -> Option<T>,
    ) -> Result<T, Invalid> {
        let mut reader = Reader(payload.get(self.body.clone()).ok_or_else(malformed)?);
        read(&mut reader).and_then(|value| reader.end(value)).ok_or_else(malformed)
    }
}
