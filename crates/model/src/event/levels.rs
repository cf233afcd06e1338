//! Official levels, which are stored in columns. docs/log-format.md has the layout.

use super::columns::{self, Reader, days_after, malformed};
use super::{Event, Kind, Outline, Part, Position};
use crate::rulebook::Variant;
use crate::{Date, Decimal, Id, Invalid};

#[derive(Debug, Clone, PartialEq)]
pub struct PublishedLevels {
    pub engine: String,
    /// The position whose knowledge they were calculated from, together with what their own command put in force.
    pub basis: Position,
    pub spans: Vec<LevelSpan>,
}

/// All of one index's levels from one date through another. It supersedes any that were published for those dates.
#[derive(Debug, Clone, PartialEq)]
pub struct LevelSpan {
    pub index: Id,
    pub from: Date,
    pub through: Date,
    /// By date.
    pub levels: Vec<OfficialLevel>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OfficialLevel {
    pub date: Date,
    pub variant: Variant,
    pub level: Decimal,
    pub divisor: Option<Decimal>,
}

/// A stored span, labelled with its first and last date.
pub type SpanOutline = Outline<(Date, Date)>;

impl PublishedLevels {
    /// What stands before the parts.
    pub fn preamble(engine: &str, basis: Position) -> Vec<u8> {
        let mut bytes = Vec::new();
        columns::put_section(&mut bytes, engine.as_bytes());
        columns::put(&mut bytes, basis.0);
        bytes
    }

    /// The engine, the basis, and the spans.
    pub fn outline(payload: &[u8]) -> Result<((String, Position), Vec<SpanOutline>), Invalid> {
        let mut reader = Reader(payload);
        let preamble = reader.parsed().zip(reader.number().map(Position)).ok_or_else(malformed)?;
        let label = |reader: &mut Reader<'_>| {
            reader.date().zip(reader.date()).filter(|(from, through)| from <= through)
        };
        Ok((preamble, Outline::all(payload, reader, label)?))
    }
}

impl Event for PublishedLevels {
    const KIND: Kind = Kind::Levels;

    fn encode(&self) -> Result<Vec<u8>, Invalid> {
        let parts = self.spans.iter().flat_map(|span| span.part().bytes);
        Ok(Self::preamble(&self.engine, self.basis).into_iter().chain(parts).collect())
    }

    fn decode(payload: &[u8]) -> Result<Self, Invalid> {
        let ((engine, basis), spans) = Self::outline(payload)?;
        Ok(Self {
            engine,
            basis,
            spans: spans.iter().map(|span| span.read(payload)).collect::<Result<_, _>>()?,
        })
    }
}

impl LevelSpan {
    pub fn part(&self) -> Part {
        let (mut body, mut date, mut last) = (Vec::new(), self.from, [[Decimal::ZERO; 2]; 4]);
        columns::put(&mut body, self.levels.len() as u64);
        for row in &self.levels {
            columns::put(
                &mut body,
                ((row.date - std::mem::replace(&mut date, row.date)) as u64) << 2
                    | u64::from(row.variant.code()),
            );
            let [level, divisor] = &mut last[usize::from(row.variant.code())];
            columns::put_decimal(&mut body, level, Some(row.level));
            columns::put_decimal(&mut body, divisor, row.divisor);
        }
        let label = |bytes: &mut Vec<u8>| {
            [self.from, self.through].into_iter().for_each(|date| columns::put_date(bytes, date))
        };
        Part::new(&self.index, (self.from, self.through), label, &body)
    }
}

impl SpanOutline {
    pub fn read(&self, payload: &[u8]) -> Result<LevelSpan, Invalid> {
        let ((from, through), mut last) = (self.label, [[Decimal::ZERO; 2]; 4]);
        let mut date = from;
        let row = |reader: &mut Reader<'_>| {
            let head = reader.number()?;
            date = days_after(date, head >> 2).filter(|date| *date <= through)?;
            let (variant, [level, divisor]) =
                (Variant::from_code(head as u8 & 3)?, &mut last[head as usize & 3]);
            Some(OfficialLevel {
                date,
                variant,
                level: reader.decimal(level)??,
                divisor: reader.decimal(divisor)?,
            })
        };
        Ok(LevelSpan {
            index: self.index.clone(),
            from,
            through,
            levels: self.body(payload, |reader| reader.list(row))?,
        })
    }
}
