//! The results of reviews, which are stored in columns. docs/log-format.md has the layout.

use super::columns::{self, Reader};
use super::{Facts, Outline, Part};
use crate::facts::{ReviewResult, ReviewStage, SelectedStock, Stored};
use crate::{Date, Decimal, Invalid};

const WEIGHTING: u64 = 1;
const WITHDRAWN: u64 = 2;
const BASE: u64 = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReviewLabel {
    pub month: Option<Date>,
    pub stage: ReviewStage,
    pub part: u32,
    pub is_withdrawn: bool,
    pub date: Date,
}

pub type ReviewOutline = Outline<ReviewLabel>;

impl ReviewLabel {
    /// A reader looks for a result by its month, and a correction for those that it reaches by their dates.
    pub fn dates(&self) -> (Date, Date) {
        let month = self.month.unwrap_or(Date::FIRST);
        (self.date.min(month), self.date.max(month))
    }

    fn put(&self, bytes: &mut Vec<u8>) {
        let flags = [
            (self.stage == ReviewStage::Weighting, WEIGHTING),
            (self.is_withdrawn, WITHDRAWN),
            (self.month.is_none(), BASE),
        ];
        columns::put(
            bytes,
            flags
                .into_iter()
                .filter(|(is_set, _)| *is_set)
                .fold(u64::from(self.part) << 3, |all, (_, flag)| all | flag),
        );
        self.month.into_iter().chain([self.date]).for_each(|date| columns::put_date(bytes, date));
    }

    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let flags = reader.number()?;
        Some(Self {
            month: if flags & BASE == 0 { Some(reader.date()?) } else { None },
            stage: if flags & WEIGHTING == 0 { ReviewStage::Selection } else { ReviewStage::Weighting },
            part: (flags >> 3).try_into().ok()?,
            is_withdrawn: flags & WITHDRAWN != 0,
            date: reader.date()?,
        })
    }
}

impl ReviewResult {
    /// One of [`Self::parts`] in its stored form.
    pub fn stored(&self, is_withdrawn: bool) -> Part {
        let mut body = Vec::new();
        [self.selection, self.rebalance].into_iter().for_each(|date| columns::put_date(&mut body, date));
        [&self.engine, self.short_notice.as_deref().unwrap_or_default()]
            .into_iter()
            .for_each(|text| columns::put_section(&mut body, text.as_bytes()));
        [&self.members, &self.reserves]
            .into_iter()
            .for_each(|selected_stocks| SelectedStock::put_all(&mut body, selected_stocks));
        let label = ReviewLabel {
            month: self.month,
            stage: self.stage,
            part: self.part,
            is_withdrawn,
            date: self.date,
        };
        Part::new(&self.index, label.dates(), |bytes| label.put(bytes), &body)
    }

    pub fn outline(payload: &[u8]) -> Result<Vec<ReviewOutline>, Invalid> {
        Outline::all(payload, Reader(payload), ReviewLabel::read)
    }
}

impl Stored for ReviewResult {
    fn stored_size(&self) -> usize {
        self.stored(false).bytes.len()
    }

    fn encode(Facts { facts, withdrawn }: &Facts<Self>) -> Result<Vec<u8>, Invalid> {
        let all = withdrawn
            .iter()
            .map(|result| result.stored(true))
            .chain(facts.iter().map(|result| result.stored(false)));
        Ok(all.flat_map(|part| part.bytes).collect())
    }

    fn decode(payload: &[u8]) -> Result<Facts<Self>, Invalid> {
        let mut all = Facts { facts: Vec::new(), withdrawn: Vec::new() };
        for outline in Self::outline(payload)? {
            if outline.label.is_withdrawn { &mut all.withdrawn } else { &mut all.facts }
                .push(outline.read(payload)?);
        }
        Ok(all)
    }
}

impl ReviewOutline {
    pub fn read(&self, payload: &[u8]) -> Result<ReviewResult, Invalid> {
        self.body(payload, |reader| {
            let summary = self.read_summary(reader)?;
            Some(ReviewResult {
                members: SelectedStock::read_all(reader)?,
                reserves: SelectedStock::read_all(reader)?,
                ..summary
            })
        })
    }

    /// The result without its stocks, which is much quicker to read.
    pub fn summary(&self, payload: &[u8]) -> Result<ReviewResult, Invalid> {
        self.body(payload, |reader| self.read_summary(&mut std::mem::replace(reader, Reader(&[]))))
    }

    fn read_summary(&self, reader: &mut Reader<'_>) -> Option<ReviewResult> {
        let ReviewLabel { month, stage, part, date, .. } = self.label;
        let (selection, rebalance, engine, note) =
            (reader.date()?, reader.date()?, reader.parsed()?, reader.parsed::<String>()?);
        Some(ReviewResult {
            index: self.index.clone(),
            month,
            stage,
            part,
            date,
            selection,
            rebalance,
            engine,
            members: Vec::new(),
            reserves: Vec::new(),
            short_notice: if note.is_empty() { None } else { Some(note.parse().ok()?) },
        })
    }
}

impl SelectedStock {
    /// Which of the fields after its id it has, as one bit each.
    fn fields(&self) -> u64 {
        let has = [
            self.group.is_some(),
            self.capped_group.is_some(),
            self.size.is_some(),
            !self.weight.is_zero(),
            self.shares.is_some(),
        ];
        has.into_iter().rev().fold(0, |bits, has| bits << 1 | u64::from(has))
    }

    pub fn put_all(bytes: &mut Vec<u8>, selected_stocks: &[Self]) {
        let (fields, mut texts, mut numbers) = (
            selected_stocks.iter().fold(0, |all, chosen| all | chosen.fields()),
            [""; 3],
            [Decimal::ZERO; 3],
        );
        columns::put(bytes, fields);
        columns::put(bytes, selected_stocks.len() as u64);
        for chosen in selected_stocks {
            columns::put_text(bytes, std::mem::replace(&mut texts[2], &chosen.id), &chosen.id);
            for (bit, text) in [&chosen.group, &chosen.capped_group]
                .into_iter()
                .enumerate()
                .filter(|(bit, _)| fields >> bit & 1 == 1)
            {
                columns::put(bytes, text.is_some().into());
                text.iter().for_each(|text| {
                    columns::put_text(bytes, std::mem::replace(&mut texts[bit], text), text)
                });
            }
            for (slot, number) in [chosen.size, Some(chosen.weight), chosen.shares]
                .into_iter()
                .enumerate()
                .filter(|(slot, _)| fields >> (slot + 2) & 1 == 1)
            {
                columns::put_decimal(bytes, &mut numbers[slot], number);
            }
        }
    }

    pub fn read_all(reader: &mut Reader<'_>) -> Option<Vec<Self>> {
        let (fields, mut texts, mut numbers) =
            (reader.number().filter(|fields| *fields < 32)?, <[String; 3]>::default(), [Decimal::ZERO; 3]);
        reader.list(|reader| {
            reader.text(&mut texts[2])?;
            let id = texts[2].parse().ok()?;
            let mut text = |bit: usize| match fields >> bit & 1 == 1 && reader.number()? != 0 {
                true => reader.text(&mut texts[bit]).map(|()| Some(texts[bit].clone())),
                false => Some(None),
            };
            let (group, capped_group) = (text(0)?, text(1)?);
            let mut number = |slot: usize| {
                if fields >> (slot + 2) & 1 == 1 { reader.decimal(&mut numbers[slot]) } else { Some(None) }
            };
            Some(Self {
                id,
                group,
                capped_group,
                size: number(0)?,
                weight: number(1)?.unwrap_or_default(),
                shares: number(2)?,
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::event::{Event, LevelSpan, OfficialLevel, Position, PublishedLevels};
    use crate::rulebook::Variant;

    fn number(random: &mut Rng) -> Option<Decimal> {
        random.bool().then(|| Decimal::new(random.i64(..) >> random.u32(..64), random.u32(..3)))
    }

    fn result(random: &mut Rng) -> ReviewResult {
        let chosen = |random: &mut Rng| SelectedStock {
            capped_group: random.bool().then(|| "ab"[..random.usize(..3)].into()),
            size: number(random),
            weight: number(random).unwrap_or_default(),
            shares: number(random),
            ..SelectedStock::new(
                format!("S{}", random.u8(..)).parse().unwrap(),
                random.bool().then(|| "Café".into()),
            )
        };
        let [date, selection, rebalance, month] = [(); 4].map(|()| Date::FIRST + random.i32(0..100_000));
        let [members, reserves] = [(); 2].map(|()| (0..random.usize(..4)).map(|_| chosen(random)).collect());
        let (stage, short_notice) =
            (ReviewStage::ALL[random.usize(..2)], random.bool().then(|| "late".parse().unwrap()));
        let (index, month, part) =
            ("x".parse().unwrap(), Some(month).filter(|_| random.bool()), random.u32(..));
        ReviewResult {
            index,
            month,
            stage,
            part,
            date,
            selection,
            rebalance,
            engine: "1".into(),
            members,
            reserves,
            short_notice,
        }
    }

    fn levels(random: &mut Rng) -> PublishedLevels {
        let from = Date::FIRST + random.i32(0..100_000);
        let row = |day| OfficialLevel {
            date: from + day / 2,
            variant: Variant::ALL[random.usize(..4)],
            level: number(random).unwrap_or_default(),
            divisor: number(random),
        };
        let span = LevelSpan {
            index: "x".parse().unwrap(),
            from,
            through: from + 9,
            levels: (0..9).map(row).collect(),
        };
        PublishedLevels { engine: "1".into(), basis: Position(7), spans: vec![span; 2] }
    }

    fn reads_back_and_survives_damage<E: Event + PartialEq + std::fmt::Debug>(event: E, random: &mut Rng) {
        let mut payload = event.encode().unwrap();
        assert_ne!(E::decode(&payload[..random.usize(..payload.len())]).as_ref(), Ok(&event));
        assert_eq!(E::decode(&payload), Ok(event));
        for _ in 0..4 {
            let slot = random.usize(..payload.len());
            payload[slot] = random.u8(..);
            let _ = E::decode(&payload);
        }
    }

    #[test]
    fn reviews_and_levels_read_back_and_no_damage_causes_a_panic() {
        let random = &mut Rng::with_seed(9);
        for _ in 0..500 {
            reads_back_and_survives_damage(
                Facts { facts: vec![result(random), result(random)], withdrawn: vec![result(random)] },
                random,
            );
            reads_back_and_survives_damage(levels(random), random);
        }
    }
}
