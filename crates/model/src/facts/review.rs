//! The result of a review, once it has been told to the world.

use std::fmt;

use super::Fact;
use crate::event::{Hash, Hasher, Kind};
use crate::{Date, Decimal, Id, Invalid, Text, counted};

words! {
    ReviewStage is "a stage of a review", ordered by order_in_a_review {
        Selection = "selection",
        Weighting = "weighting",
    }
}

impl ReviewStage {
    /// The stages take place, and are stored, in this order.
    fn order_in_a_review(self) -> u8 {
        match self {
            Self::Selection => 1,
            Self::Weighting => 2,
        }
    }
}

/// What one stage of a review came to. The calculation uses it in place of the rules.
#[derive(Debug, Clone, PartialEq)]
pub struct ReviewResult {
    pub index: Id,
    /// The first day of the review's month in the schedule. Where a month can have several reviews, it is the day of
    /// the rebalance as scheduled. The base composition has none.
    pub month: Option<Date>,
    pub stage: ReviewStage,
    /// A long list of members is cut into parts.
    pub part: u32,
    /// The selection or weighting day.
    pub date: Date,
    pub selection: Date,
    /// As scheduled.
    pub rebalance: Date,
    /// The version of the engine that applied the rules.
    pub engine: String,
    pub members: Vec<SelectedStock>,
    /// The stand-ins, best first.
    pub reserves: Vec<SelectedStock>,
    /// Says how the notice fell short of the rule book's.
    pub short_notice: Option<Text>,
}

/// A stock that a review has selected.
///
/// The selection makes it with an id and a group, and the weighting fills in the rest. It is recorded with the review.
/// A list of them is in the order of their ids, except that reserves are in the order of their ranks.
#[derive(Debug, Clone, PartialEq)]
pub struct SelectedStock {
    pub id: Id,
    /// The group that it was selected in.
    pub group: Option<String>,
    /// The rest is set on the weighting day. There is no size where the committee has set the weight.
    pub size: Option<Decimal>,
    pub capped_group: Option<String>,
    pub weight: Decimal,
    /// Fixed shares, for a value of a million on the weighting day. Under `hold = "units"`, the capping factor.
    pub shares: Option<Decimal>,
}

impl SelectedStock {
    pub fn new(id: Id, group: Option<String>) -> Self {
        Self { id, group, size: None, capped_group: None, weight: Decimal::ZERO, shares: None }
    }
}

impl ReviewResult {
    const PART: usize = 1000;

    /// The facts that record it.
    pub fn parts(&self) -> Vec<Self> {
        let slice = |selected_stocks: &[SelectedStock], part: usize| {
            selected_stocks.iter().skip(part * Self::PART).take(Self::PART).cloned().collect()
        };
        let count = self.members.len().max(self.reserves.len()).div_ceil(Self::PART);
        let part = |part| Self {
            part: part as u32,
            members: slice(&self.members, part),
            reserves: slice(&self.reserves, part),
            index: self.index.clone(),
            engine: self.engine.clone(),
            short_notice: self.short_notice.clone(),
            ..*self
        };
        (0..count).map(part).collect()
    }

    /// All that is stored of it, in a line for each stock.
    pub fn details(&self) -> impl Iterator<Item = String> {
        let line = move |role: &str, chosen: &SelectedStock| {
            let weight = Some(chosen.weight).filter(|weight| !weight.is_zero());
            let numbers = [("size", chosen.size), ("weight", weight), ("shares", chosen.shares)]
                .map(|(name, value)| value.map(|value| format!(", {name} {value}")));
            let groups = [("group", &chosen.group), ("capped group", &chosen.capped_group)]
                .map(|(name, value)| value.as_ref().map(|value| format!(", {name} {value}")));
            let fields: String = groups.into_iter().chain(numbers).flatten().collect();
            format!("{} {}: {role} {}{fields}", self.index, self.stage, chosen.id)
        };
        let notice =
            self.short_notice.as_ref().map(|note| format!("; short notice: {note}")).unwrap_or_default();
        std::iter::once(format!("{} {}: by engine {}{notice}", self.index, self.stage, self.engine))
            .chain(self.members.iter().map(move |chosen| line("member", chosen)))
            .chain(self.reserves.iter().map(move |chosen| line("reserve", chosen)))
    }

    /// A hash of all that it says about the stocks, to 14 digits. Notes and the engine's version are left out.
    pub fn digest(&self) -> Hash {
        let mut hasher = Hasher::default();
        let mut add = |text: std::fmt::Arguments<'_>| hasher.update(format!("{text}\n").as_bytes());
        add(format_args!(
            "{} {} {} {} {}",
            self.stage,
            self.date,
            self.selection,
            self.rebalance,
            self.members.len()
        ));
        for chosen in self.members.iter().chain(&self.reserves) {
            let [size, shares] = [chosen.size, chosen.shares]
                .map(|number| number.map(|number| crate::significant(number, 14).normalize()));
            let weight = crate::round(chosen.weight, 14).normalize();
            add(format_args!(
                "{} {:?} {:?} {size:?} {weight} {shares:?}",
                chosen.id, chosen.group, chosen.capped_group
            ));
        }
        hasher.finish()
    }

    /// Whether both say the same in every respect, also about sizes, groups and stand-ins.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let is_equal = (self.date, self.selection, self.rebalance, &self.members, &self.reserves)
            == (other.date, other.selection, other.rebalance, &other.members, &other.reserves);
        is_equal || self.digest() == other.digest()
    }

    /// Whether both would give the same index. Sizes and stand-ins are only the means to that.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let essence = |chosen: &SelectedStock| {
            (crate::round(chosen.weight, 14), chosen.shares.map(|shares| crate::significant(shares, 14)))
        };
        let agree = |(a, b): (&SelectedStock, &SelectedStock)| {
            a.id == b.id && ((a.weight, a.shares) == (b.weight, b.shares) || essence(a) == essence(b))
        };
        (self.date, self.rebalance, self.members.len()) == (other.date, other.rebalance, other.members.len())
            && self.members.iter().zip(&other.members).all(agree)
    }
}

impl Fact for ReviewResult {
    const KIND: Kind = Kind::Reviews;

    type Key = (Id, Option<Date>, ReviewStage, u32);

    fn key(&self) -> Self::Key {
        (self.index.clone(), self.month, self.stage, self.part)
    }

    fn date(&self) -> Option<Date> {
        Some(self.date)
    }

    fn index(&self) -> Option<&Id> {
        Some(&self.index)
    }

    fn check(&self) -> Result<(), Invalid> {
        Ok(())
    }
}

impl fmt::Display for ReviewResult {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let purpose = if self.month.is_some() { "the rebalance of" } else { "its base of" };
        let members = counted(self.members.len(), "member");
        write!(
            formatter,
            "the {} of {} on {}, for {purpose} {}: {members}",
            self.stage, self.index, self.date, self.rebalance
        )
    }
}
