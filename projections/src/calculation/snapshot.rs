//! A checkpoint as bytes. No later engine reads them, so the layout is free to change.

use indexlog_model::event::columns::{Reader, put, put_date, put_decimal, put_section, put_text};
use indexlog_model::facts::SelectedStock;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Decimal, InstrumentNo, Price};

use super::Checkpoint;
use super::close::LevelState;
use super::fee::AdjustedReturn;
use super::holdings::{Holding, Holdings, TradingStatus, VariantState};
use super::pending::PendingReview;
use crate::definition::ReviewDates;
use crate::market::{Mark, Quote};

impl Checkpoint {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        [self.date, self.decided_from, self.level_state.adjusted.date]
            .into_iter()
            .for_each(|date| put_date(&mut bytes, date));
        [self.level_state.adjusted.level, self.level_state.adjusted.net]
            .into_iter()
            .for_each(|value| put_number(&mut bytes, value));
        put(&mut bytes, self.level_state.disrupted_days.into());
        put_holdings(&mut bytes, &self.holdings);
        put_list(&mut bytes, &self.pending, put_pending);
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let reader = &mut Reader(bytes);
        let checkpoint = Self {
            date: reader.date()?,
            decided_from: reader.date()?,
            level_state: LevelState {
                adjusted: AdjustedReturn {
                    date: reader.date()?,
                    level: number(reader)?,
                    net: number(reader)?,
                },
                disrupted_days: reader.number()?.try_into().ok()?,
            },
            holdings: holdings(reader)?,
            pending: reader.list(pending)?,
        };
        reader.end(checkpoint)
    }
}

fn put_number(bytes: &mut Vec<u8>, value: Decimal) {
    put_decimal(bytes, &mut Decimal::default(), Some(value));
}

fn number(reader: &mut Reader<'_>) -> Option<Decimal> {
    reader.decimal(&mut Decimal::default())?
}

fn put_list<T>(bytes: &mut Vec<u8>, items: &[T], mut each: impl FnMut(&mut Vec<u8>, &T)) {
    put(bytes, items.len() as u64);
    items.iter().for_each(|item| each(bytes, item));
}

fn put_pending(bytes: &mut Vec<u8>, pending: &PendingReview) {
    let ReviewDates { selection, weighting, rebalance } = pending.dates;
    [selection, weighting, rebalance, pending.version].into_iter().for_each(|date| put_date(bytes, date));
    put_list(bytes, pending.month.as_slice(), |bytes, month| put_date(bytes, *month));
    [&pending.selected_stocks, &pending.reserves]
        .into_iter()
        .for_each(|selected_stocks| SelectedStock::put_all(bytes, selected_stocks));
    [pending.weighted, pending.is_solved_again].into_iter().for_each(|flag| put(bytes, flag.into()));
    put_list(bytes, pending.shares.as_slice(), put_holdings);
}

fn pending(reader: &mut Reader<'_>) -> Option<PendingReview> {
    Some(PendingReview {
        dates: ReviewDates {
            selection: reader.date()?,
            weighting: reader.date()?,
            rebalance: reader.date()?,
        },
        version: reader.date()?,
        month: reader.list(Reader::date)?.pop(),
        selected_stocks: SelectedStock::read_all(reader)?,
        reserves: SelectedStock::read_all(reader)?,
        weighted: reader.number()? != 0,
        is_solved_again: reader.number()? != 0,
        shares: reader.list(holdings)?.pop(),
        stop: None,
    })
}

fn put_holdings(bytes: &mut Vec<u8>, holdings: &Holdings) {
    put_list(bytes, &holdings.variants, |bytes, state| {
        put(bytes, state.variant.code().into());
        put_number(bytes, state.divisor);
        put_list(bytes, &state.cash.iter().collect::<Vec<_>>(), |bytes, (currency, amount)| {
            put_section(bytes, currency.as_str().as_bytes());
            put_number(bytes, **amount);
        });
    });
    put_list(bytes, &holdings.joined, |bytes, (date, id)| {
        put_date(bytes, *date);
        put_section(bytes, id.as_bytes());
    });
    let (mut id, mut shares) = ("", Decimal::ZERO);
    put(bytes, holdings.members().len() as u64);
    for holding in holdings.members() {
        put_text(bytes, std::mem::replace(&mut id, &holding.id), &holding.id);
        put(bytes, holding.number.0.into());
        put_mark(bytes, holding.mark);
        put(
            bytes,
            match holding.standing {
                TradingStatus::Trading => 0,
                TradingStatus::Staying => 1,
                TradingStatus::Unpriced => 2,
                TradingStatus::Frozen(_) => 3,
                TradingStatus::FrozenByDecision(_) => 4,
            },
        );
        if let TradingStatus::Frozen(date) | TradingStatus::FrozenByDecision(date) = holding.standing {
            put_date(bytes, date);
        }
        holding
            .shares
            .iter()
            .take(holdings.variants.len())
            .for_each(|own| put_decimal(bytes, &mut shares, Some((*own).into())));
    }
}

fn holdings(reader: &mut Reader<'_>) -> Option<Holdings> {
    let variants = reader.list(|reader| {
        let (variant, divisor) = (Variant::from_code(reader.number()?.try_into().ok()?)?, number(reader)?);
        Some(VariantState {
            variant,
            divisor,
            cash: reader.list(|reader| reader.parsed().zip(number(reader)))?.into_iter().collect(),
        })
    })?;
    let joined = reader.list(|reader| reader.date().zip(reader.parsed()))?;
    let (mut id, mut shares) = (String::new(), Decimal::ZERO);
    let members = reader.list(|reader| {
        reader.text(&mut id)?;
        let mut holding =
            Holding::of(id.parse().ok()?, InstrumentNo(reader.number()?.try_into().ok()?), mark(reader)?);
        holding.standing = match reader.number()? {
            0 => TradingStatus::Trading,
            1 => TradingStatus::Staying,
            2 => TradingStatus::Unpriced,
            3 => TradingStatus::Frozen(reader.date()?),
            4 => TradingStatus::FrozenByDecision(reader.date()?),
            _ => return None,
        };
        for variant_slot in 0..variants.len() {
            *holding.shares.get_mut(variant_slot)? = reader.decimal(&mut shares)??.try_into().ok()?;
        }
        Some(holding)
    })?;
    Holdings::of(members, variants, joined)
}

fn put_mark(bytes: &mut Vec<u8>, mark: Mark) {
    put_date(bytes, mark.date);
    put_section(bytes, mark.currency().as_str().as_bytes());
    match mark.quote {
        Quote::Close(price, unit) => {
            [u64::from(unit.shift()) + 1, price.ticks()].into_iter().for_each(|value| put(bytes, value))
        }
        Quote::Theoretical(price, _) => {
            put(bytes, 0);
            put_number(bytes, price);
        }
    }
}

fn mark(reader: &mut Reader<'_>) -> Option<Mark> {
    let (date, currency) = (reader.date()?, reader.parsed()?);
    let quote = match reader.number()? {
        0 => Quote::Theoretical(number(reader)?, currency),
        shift => Quote::Close(
            Price::from_ticks(reader.number()?)?,
            if shift == 1 { currency.into() } else { currency.hundredth()? },
        ),
    };
    Some(Mark { quote, date })
}
