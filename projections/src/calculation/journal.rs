//! What the calculation did, for those who ask why.

use super::holdings::PerVariant;
use indexlog_model::event::{Check, Position};
use indexlog_model::facts::{Action, Decision, Treatment};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Id};

use crate::definition::ReviewDates;
use crate::state::{Derived, Sourced};

#[derive(Debug, Clone, PartialEq)]
pub enum Cause {
    Action(Sourced<Action>, Option<Treatment>),
    Decision(Sourced<Decision>),
    /// Shares were bought or sold at the price before this distribution, and take it or give it up.
    TradedShares(Sourced<Action>),
    /// Waiting dividend cash went into the index at the close.
    Reinvestment,
    /// The standard formula moved the morning's change of divisor into the shares.
    Rescaling,
    /// The divisor was rounded, as the rule book says.
    Rounding,
    Rebalance,
    /// A list took over at the close. It names the entry of the list.
    List(Position),
    /// A correction scaled the index to continue from its last published level. It names the approval.
    Link(Position),
    /// The stock left or joined this parent at the same open.
    Parent(Id),
    /// The stock fills the place that this member has left.
    Refill(Id),
    /// The member's units have changed.
    Units,
    /// A rebalance cost this fraction of the holdings.
    TradingFee(Decimal),
}

impl Cause {
    pub fn entry(&self) -> Option<Position> {
        match self {
            Self::Action(action, _) | Self::TradedShares(action) => Some(action.entry),
            Self::Decision(decision) => Some(decision.entry),
            Self::Link(entry) | Self::List(entry) => Some(*entry),
            Self::Reinvestment | Self::Rescaling | Self::Rounding | Self::Rebalance => None,
            Self::Parent(_) | Self::Refill(_) | Self::Units | Self::TradingFee(_) => None,
        }
    }
}

impl std::fmt::Display for Cause {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Action(action, Some(treatment)) => {
                write!(formatter, "{}, treated as {treatment}", action.fact)
            }
            Self::Action(action, None) => action.fact.fmt(formatter),
            Self::Decision(decision) => decision.fact.fmt(formatter),
            Self::TradedShares(action) => {
                write!(formatter, "the shares were traded at the price before {}", action.fact)
            }
            Self::Reinvestment => formatter.write_str("dividend cash is reinvested at the close"),
            Self::Rescaling => {
                formatter.write_str("all shares are divided by the divisor, which goes back to 1")
            }
            Self::Parent(parent) => write!(formatter, "it follows a change of its parent {parent}"),
            Self::Refill(leaver) => write!(formatter, "it fills the place of {leaver}"),
            Self::Units => formatter.write_str("the shares follow the member's new units"),
            Self::TradingFee(cost) => {
                let percent =
                    indexlog_model::significant(cost.saturating_mul(Decimal::ONE_HUNDRED), 6).normalize();
                write!(formatter, "the trading fee takes {percent}% of the holdings")
            }
            Self::Rounding => formatter.write_str("the divisor is rounded"),
            Self::List(_) => formatter.write_str("a list takes over at the close"),
            Self::Rebalance => formatter.write_str("rebalance at the close"),
            Self::Link(_) => formatter.write_str("link to the last published level"),
        }
    }
}

/// One step that changed a variant's shares, prices or divisor. Pairs are before and after.
#[derive(Debug, Clone, PartialEq)]
pub struct Change {
    pub date: Date,
    pub variant: Variant,
    pub cause: Cause,
    pub id: Option<Id>,
    pub price: Option<(Decimal, Decimal)>,
    pub shares: Option<(Decimal, Decimal)>,
    /// The change of value that the divisor absorbs, in the index currency.
    pub delta: Decimal,
    pub divisor: (Decimal, Decimal),
}

/// Something that did not stop the calculation, but that a person should look at.
#[derive(Debug, Clone, PartialEq)]
pub struct Flag {
    pub date: Date,
    pub entry: Option<Position>,
    /// Where it blocks a publication: the check, and the stock.
    pub check: Option<(Check, Id)>,
    pub text: String,
}

impl std::fmt::Display for Flag {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}: {}", self.date, self.text)
    }
}

/// A stock that joined or left: at the open of a date, or at its close in a rebalance.
#[derive(Debug, Clone, PartialEq)]
pub struct Move {
    pub date: Date,
    pub id: Id,
    pub joins: bool,
}

/// The first day without a level in a disruption, or the first day with a level after it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Suspension {
    /// With the disrupted member, and the entry that says so.
    Starts(Date, Id, Position),
    Ends(Date),
}

/// What a list stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ListRole {
    Base,
    /// A later list of an index that only follows its lists.
    Given,
    /// It stands in for the result of a review.
    Review,
    Extraordinary,
}

impl ListRole {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Base => "base",
            Self::Given => "given",
            Self::Review => "review",
            Self::Extraordinary => "extraordinary",
        }
    }
}

/// A rebalance that took place.
#[derive(Debug, Clone, PartialEq)]
pub struct Rebalance {
    pub dates: ReviewDates,
    pub(crate) month: Option<Date>,
    /// The list or the recorded review that it follows, or else the rule book.
    pub entry: Position,
    /// Where it follows a list, what that list stands for.
    pub list: Option<ListRole>,
    pub added: Vec<Id>,
    pub deleted: Vec<Id>,
    /// Half the sum of the changes of weight.
    pub turnover: Decimal,
    /// For one step of a rebalance over several days: its number, and the number of steps.
    pub step: Option<(u32, u32)>,
    /// The fraction of each variant's holdings that the trading fee took.
    pub(crate) costs: PerVariant<Decimal>,
}

impl Rebalance {
    /// One that has changed nothing yet.
    pub(crate) fn new(dates: ReviewDates, month: Option<Date>, entry: Position) -> Self {
        Self {
            dates,
            month,
            entry,
            list: None,
            added: Vec::new(),
            deleted: Vec::new(),
            turnover: Decimal::ZERO,
            step: None,
            costs: Default::default(),
        }
    }

    /// This step of a rebalance and the next, as one.
    pub(super) fn and_then(mut self, next: Self) -> Self {
        for (own, more) in [(&mut self.added, next.added), (&mut self.deleted, next.deleted)] {
            own.extend(more);
            own.sort();
        }
        Self { turnover: self.turnover.saturating_add(next.turnover), step: next.step, ..self }
    }

    pub(crate) fn is_base(&self) -> bool {
        self.month.is_none() && self.list.is_none_or(|role| role == ListRole::Base)
    }

    /// Whether it carried out the review that selected on a date. The base composition counts as one.
    pub(crate) fn ends_review_of(&self, selection: Date) -> bool {
        self.dates.selection == selection && (self.month.is_some() || self.is_base())
    }
}

/// What a run did and noticed, for those who ask why.
///
/// The stages of the daily step write to it, and never read a number back. A reader says beforehand how much detail to keep.
#[derive(Debug, Default)]
pub(crate) struct Journal {
    /// Changes are kept from this date on. Most callers want none.
    pub(crate) from: Option<Date>,
    pub(crate) changes: Vec<Change>,
    pub(crate) flags: Vec<Flag>,
    pub(crate) rebalances: Vec<Rebalance>,
    pub(crate) moves: Vec<Move>,
    /// Each stock that took another's place at an open, after the leaver. An index that follows this one reads it.
    pub(crate) successions: Vec<(Date, Id, Id)>,
    /// What a parent or a vacancy changed at an open, in a sentence for clients, with the stocks that left.
    pub(crate) changes_by_rule: Vec<(Date, String, Vec<Id>)>,
    /// The scheduled reviews that did nothing, because their condition was false or no member failed.
    pub(crate) lapsed: Vec<ReviewDates>,
    /// The actions that the holdings were adjusted for, other than ordinary dividends.
    pub(crate) adjustments: Vec<Sourced<Action>>,
    pub(crate) suspensions: Vec<Suspension>,
    /// With this, what the rules give is kept: for reviews that are not recorded, and for the others from this date on.
    pub(crate) reviews_from: Option<Date>,
    pub(crate) reviews: Derived,
    /// The recorded reviews whose condition would be false on what is known now.
    pub(crate) called_off: Vec<Option<Date>>,
}

impl Journal {
    pub(super) fn keeps(&self, date: Date) -> bool {
        self.from.is_some_and(|from| from <= date)
    }

    /// Notes a change to the index as a whole.
    pub(super) fn note(
        &mut self,
        date: Date,
        variant: Variant,
        cause: Cause,
        delta: Decimal,
        divisor: (Decimal, Decimal),
    ) {
        if self.keeps(date) {
            self.changes.push(Change {
                date,
                variant,
                cause,
                id: None,
                price: None,
                shares: None,
                delta,
                divisor,
            });
        }
    }

    pub(super) fn flag(&mut self, date: Date, entry: Option<Position>, text: String) {
        self.flags.push(Flag { date, entry, check: None, text });
    }

    pub(super) fn moved(&mut self, date: Date, id: &Id, joins: bool) {
        self.moves.push(Move { date, id: id.clone(), joins });
    }

    pub(super) fn block(&mut self, date: Date, entry: Position, check: (Check, Id), text: String) {
        self.flags.push(Flag { date, entry: Some(entry), check: Some(check), text });
    }
}
