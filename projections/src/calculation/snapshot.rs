//! A checkpoint as bytes. No later engine reads them, so the layout is free to change.

use indexlog_model::event::columns::{Reader, put, put_date, put_decimal, put_section, put_text};
use indexlog_model::facts::SelectedStock;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Decimal, InstrumentNo, Price};
use std::sync::Arc;

use super::Checkpoint;
use super::close::LevelState;
use super::fee::AdjustedReturn;
use super::holdings::{Holding, Holdings, TradingStatus, VariantState};
use super::memory::{LastSelection, ReviewMemory};
use super::pending::PendingReview;
use super::phasing::Phasing;
use crate::definition::ReviewDates;
use crate::market::{Mark, Quote};
use crate::review::{Figures, ReviewContext};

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
        put_memory(&mut bytes, &self.memory);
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
            memory: memory(reader)?,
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
    put_date(bytes, pending.fixing);
    put_context(bytes, &pending.context);
    put_list(bytes, pending.phasing.as_slice(), |bytes, phasing| {
        put(bytes, phasing.done.into());
        put_date(bytes, phasing.last);
        put_figures(bytes, &phasing.from);
    });
}

fn put_figures(bytes: &mut Vec<u8>, figures: &Figures) {
    put_list(bytes, &Vec::from_iter(figures), |bytes, (name, values)| {
        put_section(bytes, name.as_bytes());
        put_list(bytes, &Vec::from_iter(*values), |bytes, (id, value)| {
            put_section(bytes, id.as_bytes());
            put_number(bytes, **value);
        });
    });
}

fn figures(reader: &mut Reader<'_>) -> Option<Figures> {
    let values = |reader: &mut Reader<'_>| reader.list(|reader| reader.parsed().zip(number(reader)));
    Some(
        reader
            .list(|reader| Some((reader.parsed()?, values(reader)?.into_iter().collect())))?
            .into_iter()
            .collect(),
    )
}

fn put_context(bytes: &mut Vec<u8>, context: &ReviewContext) {
    [context.kind as u64, context.is_base.into()].into_iter().for_each(|value| put(bytes, value));
    put_date(bytes, context.selected_on);
    [&context.weights, &context.previous].into_iter().for_each(|figures| put_figures(bytes, figures));
    put_list(bytes, context.eligible.as_slice(), |bytes, ids| {
        put_list(bytes, ids, |bytes, id| put_section(bytes, id.as_bytes()))
    });
}

fn context(reader: &mut Reader<'_>) -> Option<Arc<ReviewContext>> {
    Some(Arc::new(ReviewContext {
        kind: reader.number()?.try_into().ok()?,
        is_base: reader.number()? != 0,
        selected_on: reader.date()?,
        weights: figures(reader)?.into(),
        previous: figures(reader)?.into(),
        eligible: reader.list(|reader| reader.list(Reader::parsed))?.pop(),
    }))
}

fn put_memory(bytes: &mut Vec<u8>, memory: &ReviewMemory) {
    put_list(bytes, &Vec::from_iter(&memory.previous), |bytes, (kind, figures)| {
        put(bytes, **kind as u64);
        put_figures(bytes, figures);
    });
    put_list(bytes, memory.last.as_slice(), |bytes, last| {
        put_date(bytes, last.version);
        put_context(bytes, &last.context);
        SelectedStock::put_all(bytes, &last.reserves);
    });
    put_list(bytes, &memory.vacancies, |bytes, (date, id)| {
        put_date(bytes, *date);
        put_section(bytes, id.as_bytes());
    });
}

fn memory(reader: &mut Reader<'_>) -> Option<ReviewMemory> {
    let previous =
        |reader: &mut Reader<'_>| Some((reader.number()?.try_into().ok()?, figures(reader)?.into()));
    let last = |reader: &mut Reader<'_>| {
        Some(LastSelection {
            version: reader.date()?,
            context: context(reader)?,
            reserves: SelectedStock::read_all(reader)?,
        })
    };
    Some(ReviewMemory {
        previous: reader.list(previous)?.into_iter().collect(),
        last: reader.list(last)?.pop(),
        vacancies: reader.list(|reader| reader.date().zip(reader.parsed()))?,
    })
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
        fixing: reader.date()?,
        context: context(reader)?,
        phasing: reader
            .list(|reader| {
                Some(Phasing {
                    done: reader.number()?.try_into().ok()?,
                    last: reader.date()?,
                    from: figures(reader)?,
                })
            })?
            .pop(),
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
    let (mut id, mut shares, mut factor) = ("", Decimal::ZERO, Decimal::ONE);
    put(bytes, holdings.members().len() as u64);
    for holding in holdings.members() {
        put_text(bytes, std::mem::replace(&mut id, &holding.id), &holding.id);
        put(bytes, holding.number.0.into());
        put_mark(bytes, holding.mark);
        put_decimal(bytes, &mut factor, Some(holding.factor));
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
    let (mut id, mut shares, mut factor) = (String::new(), Decimal::ZERO, Decimal::ONE);
    let members = reader.list(|reader| {
        reader.text(&mut id)?;
        let mut holding =
            Holding::of(id.parse().ok()?, InstrumentNo(reader.number()?.try_into().ok()?), mark(reader)?);
        holding.factor = reader.decimal(&mut factor)??;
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
