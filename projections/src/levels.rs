//! An index's calculated levels.

use indexlog_model::event::OfficialLevel;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, fixed, precise};

use crate::calculation::{Journal, Phase, Run, last_date_with_prices};
use crate::{Change, Flag, Index, Known, Move, Rebalance, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Level {
    pub date: Date,
    pub variant: Variant,
    /// Unrounded.
    pub value: Decimal,
    /// How many decimals the rule book shows.
    pub decimals: u32,
    /// After any reinvestment at that close. AR has none.
    pub divisor: Option<Decimal>,
    /// The date is before the index went live.
    pub back_tested: bool,
    /// It is from the last prices, in a disruption that has outlasted the suspension.
    pub needs_judgement: bool,
}

impl Level {
    pub fn rounded(&self) -> Decimal {
        fixed(self.value, self.decimals)
    }

    /// How it stands beside the level that was published, if any.
    pub fn status(&self, published: Option<Decimal>) -> &'static str {
        match published {
            None => "unpublished",
            Some(published) if published == self.rounded() => "published",
            Some(_) => "differs",
        }
    }

    /// As it is published.
    pub fn official(&self) -> OfficialLevel {
        let divisor = self.divisor.map(precise);
        OfficialLevel { date: self.date, variant: self.variant, level: self.rounded(), divisor }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct LevelQuery {
    pub from: Option<Date>,
    pub to: Option<Date>,
    pub variant: Option<Variant>,
}

/// What happened to an index in a span of dates.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct History {
    /// By date, and then in the rule book's order of variants.
    pub levels: Vec<Level>,
    /// The base composition is the first.
    pub rebalances: Vec<Rebalance>,
    pub flags: Vec<Flag>,
    pub moves: Vec<Move>,
}

impl History {
    pub fn retain(&mut self, keeps: impl Fn(Date) -> bool) {
        self.levels.retain(|level| keeps(level.date));
        self.rebalances.retain(|rebalance| keeps(rebalance.dates.rebalance));
        self.flags.retain(|flag| keeps(flag.date));
        self.moves.retain(|each| keeps(each.date));
    }

    /// Goes on with the dates that follow.
    pub fn extend(&mut self, later: Self) {
        self.levels.extend(later.levels);
        self.rebalances.extend(later.rebalances);
        self.flags.extend(later.flags);
        self.moves.extend(later.moves);
    }
}

/// A holiday after the newest close counts if it is asked for, or is published.
fn last_date(known: &Known, index: &Index, query: LevelQuery) -> Result<Date> {
    let newest = Run::last_calculable_date(known, index, index.original().base_date)?;
    let wanted = match query.to.filter(|to| *to < Date::LAST) {
        None if known.last_published_or_announced() > Some(newest) => {
            known.published_through(index.recorded_as())?
        }
        asked => asked,
    };
    last_date_with_prices(known, index, wanted.unwrap_or(newest))
}

/// From the base date through the last calculation day on or before the newest close.
pub fn levels(known: &Known, index: &Index, query: LevelQuery) -> Result<History> {
    let variants = index.variants(query.variant)?;
    let (from, to) = (query.from.unwrap_or(Date::FIRST), query.to.unwrap_or(Date::LAST));
    let base_date = index.original().base_date;
    if to < base_date {
        return Ok(History::default());
    }
    let through = last_date(known, index, query)?.min(to);
    let mut run = Run::resume(known, index, &variants, from, through)?.compose()?;
    if run.day.rules.basket.is_some() {
        known.closes().prefetch(
            run.day.date,
            through,
            &run.holdings.members().iter().map(|holding| holding.number).collect::<Vec<_>>(),
        )?;
    }
    // The last evening cannot change a level, so a review that stops then does not hide the day's.
    run.advance(through, Phase::Close)?;
    let Journal { rebalances, flags, moves, .. } = run.journal;
    let mut history = History { levels: run.levels, rebalances, flags, moves };
    history.retain(|date| date >= from);
    Ok(history)
}

/// Every step that changed a variant's shares, prices or divisor in a span of dates.
pub fn changes(known: &Known, index: &Index, query: LevelQuery) -> Result<Vec<Change>> {
    let (variant, from) = (index.variants(query.variant)?[0], query.from.unwrap_or(Date::FIRST));
    let newest = last_date(known, index, query)?;
    let through = newest.min(query.to.unwrap_or(Date::LAST));
    let mut run = Run::resume(known, index, &[Run::holdings_variant(variant)], from, through)?;
    run.journal.from = Some(from);
    run = run.compose()?;
    run.advance(through, if through < newest { Phase::Over } else { Phase::Close })?;
    run.journal.changes.retain(|change| change.date <= through);
    Ok(run.journal.changes)
}
