//! Levels, and what moved their divisors.

use async_graphql::Enum;
use indexlog_model::{self as model, rulebook};
use indexlog_projections::reports::LevelStatus;
use indexlog_projections::{self as projections, Cause, LevelQuery};

use super::entries::Entry;
use super::instruments::Instrument;
use super::scalars::{Date, DateTime, Decimal, Variant, precise};
use crate::fault::Result;
use crate::view::View;

/// Where a level's value is from.
#[derive(Clone, Copy, PartialEq, Eq, Enum)]
pub(crate) enum LevelSource {
    /// It is official.
    Published,
    /// It follows from the inputs, and has not been published.
    Calculated,
    /// Someone else published it, before the base date. Nothing here calculates it.
    Inherited,
}

object! {
    /// One variant's closing level on one day.
    Level {
        date: Date = "Its day.",
        variant: Variant = "Its variant.",
        value: Decimal = "What a client should use: the published value where there is one, and otherwise the calculated one.",
        source: LevelSource = "Where that value is from.",
        divisor: Option<Decimal> = "The divisor behind `value`. AR has none.",
        calculated: Option<Decimal> = "What follows from the inputs that are known. Null where that cannot be calculated.",
        published: Option<Decimal> = "What is official.",
        differs: bool = "Whether a published level is not what the inputs now give, as after a correction that left history standing.",
        restated: bool = "Whether the published level has taken the place of an earlier one.",
        back_tested: bool = "Whether its day is before the index went live.",
        needs_judgement: bool = "Whether it is from the last prices, in a disruption that has outlasted the suspension.",
        entry: Option<Entry> = "Where it is published.",
    }
}

impl View {
    pub(crate) fn level_statuses(
        &self,
        index: &projections::Index,
        (from, to): (model::Date, model::Date),
        variant: Option<rulebook::Variant>,
        only_published: bool,
    ) -> Result<Vec<LevelStatus>> {
        let (query, publication) =
            (LevelQuery { from: Some(from), to: Some(to), variant }, self.publication(index.id())?);
        Ok(self.calculated(index)?.so_far.statuses(index, &publication, query, only_published)?)
    }

    pub(crate) fn level(&self, status: LevelStatus) -> Level {
        let published = status.published.as_ref();
        Level {
            date: status.date.into(),
            variant: status.variant.into(),
            value: status.value.into(),
            source: match published {
                Some(_) if status.is_inherited => LevelSource::Inherited,
                Some(_) => LevelSource::Published,
                None => LevelSource::Calculated,
            },
            divisor: status.divisor.map(Decimal),
            calculated: status.calculated.map(|level| level.rounded().into()),
            published: published.map(|level| level.level.into()),
            differs: status.differs(),
            restated: status.is_restated,
            back_tested: status.is_back_tested,
            needs_judgement: status.calculated.is_some_and(|level| level.needs_judgement),
            entry: published.and_then(|level| self.entry(level.entry)),
        }
    }
}

object! {
    /// One variant's levels as two lists, for a chart.
    Series {
        variant: Variant = "Its variant.",
        dates: Vec<Date> = "Oldest first.",
        values: Vec<Decimal> = "For each date, what `Level.value` is.",
    }
}

impl Series {
    /// Where there are more than `points`, they are thinned evenly, and the first and the last stay.
    pub(crate) fn new(variant: rulebook::Variant, statuses: &[LevelStatus], points: usize) -> Self {
        let count = points.max(2).min(statuses.len());
        let chosen = (0..count).map(|point| &statuses[point * (statuses.len() - 1) / (count - 1).max(1)]);
        let (dates, values) = chosen.map(|status| (Date(status.date), Decimal(status.value))).unzip();
        Self { variant: variant.into(), dates, values }
    }
}

object! {
    /// One step that changed a variant's shares, prices or divisor.
    Change {
        date: Date = "Its day.",
        kind: &'static str = "The type of the action, or `decision`, `reinvestment`, `rescaling`, `rounding`, `rebalance` or `link`. A list counts as a rebalance.",
        description: String = "A description of the change.",
        instrument: Option<Instrument> = "The member whose line it changed.",
        price_before: Option<Decimal> = "In the listing currency.",
        price_after: Option<Decimal> = "The theoretical ex price.",
        shares_before: Option<Decimal> = "The member's shares before it.",
        shares_after: Option<Decimal> = "And after it.",
        delta: Decimal = "The change of value that the divisor absorbs, in the index currency.",
        divisor_before: Decimal = "The divisor before it.",
        divisor_after: Decimal = "And after it.",
        entry: Option<Entry> = "Where its action, decision, list or approval is recorded.",
    }
}

impl Change {
    pub(crate) fn check_kind(kind: &str) -> Result<(), model::Invalid> {
        let others = ["decision", "reinvestment", "rescaling", "rounding", "rebalance", "link"];
        match model::facts::ActionType::WORDS.iter().chain(&others).any(|known| *known == kind) {
            true => Ok(()),
            false => Err(model::Invalid::not(kind, "a kind of change")),
        }
    }

    pub(crate) fn kind_of(change: &projections::Change) -> &'static str {
        match &change.cause {
            Cause::Action(action, _) | Cause::TradedShares(action) => action.r#type.as_str(),
            Cause::Decision(_) => "decision",
            Cause::Reinvestment => "reinvestment",
            Cause::Rescaling => "rescaling",
            Cause::Rounding => "rounding",
            Cause::Rebalance | Cause::List(_) => "rebalance",
            Cause::Link(_) => "link",
            Cause::Parent(_) => "parent",
            Cause::Refill(_) => "refill",
            Cause::Units => "units",
            Cause::TradingFee(_) => "trading-fee",
        }
    }

    pub(crate) fn new(view: &View, change: &projections::Change) -> Self {
        let [(price_before, price_after), (shares_before, shares_after)] = [change.price, change.shares]
            .map(|pair| pair.map(|(before, after)| (precise(before), precise(after))).unzip());
        Self {
            date: change.date.into(),
            kind: Self::kind_of(change),
            description: change.cause.to_string(),
            instrument: change.id.as_ref().map(|id| view.instrument(id, change.date)),
            price_before,
            price_after,
            shares_before,
            shares_after,
            delta: precise(change.delta),
            divisor_before: precise(change.divisor.0),
            divisor_after: precise(change.divisor.1),
            entry: change.cause.entry().and_then(|entry| view.entry(entry)),
        }
    }
}

object! {
    /// An indicative level: the opening holdings at the latest trades and spot rates. It is never published.
    IntradayLevel {
        time: DateTime = "Its instant.",
        date: Date = "The calculation day.",
        variant: Variant = "Its variant.",
        value: Decimal = "The level.",
        members: usize = "How many members the index has.",
        traded: usize = "How many of them stand at a trade, and not at their opening price.",
        last_tick: Option<DateTime> = "The newest trade or spot rate that it rests on.",
    }
}

impl IntradayLevel {
    pub(crate) fn each(found: &projections::Indicative) -> Vec<Self> {
        let projections::Indicative { time, date, members, traded, last_tick, .. } = *found;
        let level = |&(variant, value): &(rulebook::Variant, model::Decimal)| Self {
            time: time.into(),
            date: date.into(),
            variant: variant.into(),
            value: value.into(),
            members,
            traded,
            last_tick: last_tick.map(DateTime),
        };
        found.levels.iter().map(level).collect()
    }
}

object! {
    /// The figures by which one variant of a back-test is judged. All are fractions.
    Performance {
        variant: Variant = "Its variant.",
        from: Date = "The base date.",
        to: Date = "The last day.",
        level: Decimal = "The last level.",
        total_return: Decimal = "Over the whole span.",
        yearly_return: Option<Decimal> = "Compounded. Null for less than a year.",
        volatility: Option<Decimal> = "Of daily returns, for a year.",
        drawdown: Decimal = "The deepest fall from an earlier high.",
        trough: Date = "The day of its low.",
        rebalances: usize = "How many there were.",
        turnover: Decimal = "One way, in all.",
        yearly_turnover: Option<Decimal> = "One way, for a year. Null for less than a year.",
        series: Series = "The daily levels.",
    }
}

impl Performance {
    pub(crate) fn of(history: &projections::History, variant: rulebook::Variant) -> Result<Option<Self>> {
        let fraction = |value| Decimal(model::fixed(value, 6));
        let (dates, values) = history
            .levels
            .iter()
            .filter(|level| level.variant == variant)
            .map(|level| (Date(level.date), Decimal(level.rounded())))
            .unzip();
        Ok(history.performance(variant)?.map(|figures| Self {
            variant: variant.into(),
            from: figures.first.date.into(),
            to: figures.last.date.into(),
            level: figures.last.rounded().into(),
            total_return: fraction(figures.total_return),
            yearly_return: figures.yearly_return.map(fraction),
            volatility: figures.volatility.map(fraction),
            drawdown: fraction(figures.drawdown.0),
            trough: figures.drawdown.1.into(),
            rebalances: figures.rebalances,
            turnover: fraction(figures.turnover),
            yearly_turnover: figures.yearly_turnover.map(fraction),
            series: Series { variant: variant.into(), dates, values },
        }))
    }
}
