//! An entry in a form that is quick to read, for the disposable header index. It is no part of the stored format.

use uuid::Uuid;

use super::columns::{Reader, put, put_date, put_section};
use super::{Entry, Hash, Header, IndexKey, Position, Scope, Signature};
use crate::{Id, InstrumentNo, Timestamp};

fn put_some<T>(bytes: &mut Vec<u8>, value: Option<T>, put_value: impl FnOnce(&mut Vec<u8>, T)) {
    bytes.push(value.is_some().into());
    if let Some(value) = value {
        put_value(bytes, value);
    }
}

impl Reader<'_> {
    fn array<const LENGTH: usize>(&mut self) -> Option<[u8; LENGTH]> {
        self.take(LENGTH)?.try_into().ok()
    }

    fn flag(&mut self) -> Option<bool> {
        self.array().map(|[byte]| byte != 0)
    }

    fn small(&mut self) -> Option<u32> {
        self.number()?.try_into().ok()
    }

    /// A flag, and a value if that is set.
    fn some<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<Option<T>> {
        if self.flag()? { read(self).map(Some) } else { Some(None) }
    }

    /// Most entries have the names of the one before, which need not be checked again.
    fn name(&mut self, before: Option<&Id>) -> Option<Id> {
        let bytes = self.section()?;
        let same = before.filter(|before| before.as_bytes() == bytes).cloned();
        same.or_else(|| std::str::from_utf8(bytes).ok()?.parse().ok())
    }
}

impl Entry {
    #[doc(hidden)]
    pub fn put(&self, bytes: &mut Vec<u8>) {
        let Self { header, hash, signature } = self;
        let Header {
            position,
            id,
            time,
            actor,
            engine,
            calculation,
            kind,
            version,
            scope,
            commit,
            payload_sha256,
            previous,
        } = header;
        let Scope { dates, instruments, indices, no_endings, proposal } = *scope;
        put(bytes, position.0);
        bytes.extend(id.as_bytes().iter().chain(&time.0.to_le_bytes()));
        [&**actor, &**engine].into_iter().for_each(|name| put_section(bytes, name.as_bytes()));
        put_some(bytes, *calculation, |bytes, own| put(bytes, own.into()));
        put_section(bytes, kind.as_str().as_bytes());
        put(bytes, (*version).into());
        put_some(bytes, dates, |bytes, (first, last)| {
            [first, last].into_iter().for_each(|own| put_date(bytes, own))
        });
        for range in
            [instruments.map(|(low, high)| [low.0, high.0]), indices.map(|(low, high)| [low.0, high.0])]
        {
            put_some(bytes, range, |bytes, ends| ends.into_iter().for_each(|own| put(bytes, own.into())));
        }
        bytes.push(no_endings.into());
        put_some(bytes, proposal, |bytes, own| put(bytes, own.0));
        bytes.push((*commit).into());
        [payload_sha256, previous, hash].into_iter().for_each(|own| bytes.extend_from_slice(&own.0));
        put_some(bytes, *signature, |bytes, own| bytes.extend_from_slice(&own.0));
    }

    /// Reads what `put` wrote. `before` is the entry that was read last.
    #[doc(hidden)]
    pub fn take(reader: &mut Reader<'_>, before: Option<&Self>) -> Option<Self> {
        let header = Header {
            position: Position(reader.number()?),
            id: Uuid::from_bytes(reader.array()?),
            time: Timestamp(i64::from_le_bytes(reader.array()?)),
            actor: reader.name(before.map(|entry| &entry.header.actor))?,
            engine: reader.name(before.map(|entry| &entry.header.engine))?,
            calculation: reader.some(Reader::small)?,
            kind: reader.parsed()?,
            version: reader.small()?,
            scope: Scope {
                dates: reader.some(|own| own.date().zip(own.date()))?,
                instruments: reader
                    .some(|own| own.small().map(InstrumentNo).zip(own.small().map(InstrumentNo)))?,
                indices: reader.some(|own| own.small().map(IndexKey).zip(own.small().map(IndexKey)))?,
                no_endings: reader.flag()?,
                proposal: reader.some(|own| own.number().map(Position))?,
            },
            commit: reader.flag()?,
            payload_sha256: Hash(reader.array()?),
            previous: Hash(reader.array()?),
        };
        Some(Self {
            header,
            hash: Hash(reader.array()?),
            signature: reader.some(|own| own.array().map(Signature))?,
        })
    }
}
