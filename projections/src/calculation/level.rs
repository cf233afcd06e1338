//! A calculated level, and the history that a run leaves.

use indexlog_model::event::OfficialLevel;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, fixed, num, precise};

use super::{Flag, Move, Rebalance};
use crate::Result;
use crate::state::Link;

/// One variant's closing level on one day, as it follows from the inputs. It is not official until it is published.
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

    /// The unrounded level from which the next day goes on: this one, times the links of its own day.
    pub fn linked(&self, links: &[Link]) -> Result<Decimal> {
        let factors = links
            .iter()
            .filter(|link| link.date == self.date)
            .filter_map(|link| link.factors.get(&self.variant));
        Ok(factors.fold(num(self.value), |value, factor| value * *factor).get()?)
    }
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
