//! Compositions, and their ESG disclosure.

use std::sync::Arc;

use async_graphql::Object;
use indexlog_model::{Id, fixed, significant};
use indexlog_projections::{self as projections, esg};

use super::entries::Entry;
use super::instruments::Instrument;
use super::reviews::ReviewDates;
use super::scalars::{Date, Decimal, Variant, precise, weight};
use crate::fault::Result;
use crate::limits::list;
use crate::view::View;

object! {
    /// One member of a composition.
    Constituent {
        instrument: Instrument = "The stock.",
        shares: Decimal = "How many the index holds.",
        price: Decimal = "In the major currency: its last close, or the theoretical ex price after an action.",
        currency: String = "The currency of that price.",
        price_date: Date = "The day of that close or action.",
        fx: Decimal = "The index currency for one unit of it.",
        weight: Decimal = "Its part of the index, as a fraction.",
        judged: Option<Entry> = "Where the price is a close that the committee has set: the entry of its decision.",
        frozen: bool = "Whether the index passes over the stock's later closes.",
units: Option<Decimal> = "Where the index holds units: the units in use.",
factor: Option<Decimal> = "Where the index holds units: the capping factor. The shares are the units times this.",
    }
}

impl Constituent {
    pub(crate) fn new(view: &View, member: &projections::Constituent, date: indexlog_model::Date) -> Self {
        let [shares, price, fx] = [member.shares, member.price, member.fx].map(precise);
        Self {
            instrument: view.instrument(&member.id, date),
            shares,
            price,
            currency: member.currency.to_string(),
            price_date: member.price_date.into(),
            fx,
            weight: weight(member.weight),
            judged: member.judged.and_then(|entry| view.entry(entry)),
            frozen: member.is_frozen,
            units: member.units.map(|(units, _)| indexlog_model::precise(units).into()),
            factor: member.units.map(|(_, factor)| indexlog_model::precise(factor).into()),
        }
    }
}

object! {
    /// The members that have something in common.
    Group {
        name: Option<String> = "What that is. Null for those without a value.",
        weight: Decimal = "Their weight together.",
        members: usize = "How many they are.",
    }
}

pub(crate) struct Composition {
    pub(crate) view: View,
    pub(crate) index: Id,
    pub(crate) held: Arc<projections::Composition>,
}

/// What an index holds at one moment, as it is calculated.
#[Object]
impl Composition {
    /// Its day.
    async fn date(&self) -> Date {
        self.held.date.into()
    }

    /// Its variant. AR has the holdings of NTR.
    async fn variant(&self) -> Variant {
        self.held.variant.into()
    }

    /// What the value of the holdings and cash is divided by.
    async fn divisor(&self) -> Decimal {
        precise(self.held.divisor)
    }

    /// Dividends that wait to be reinvested at a close, in the index currency.
    async fn cash(&self) -> Decimal {
        precise(self.held.cash)
    }

    /// Whether the index has a level on that day.
    async fn is_calculation_day(&self) -> bool {
        self.held.is_calculation_day
    }

    /// For a pro-forma composition, its review. Before the weighting day the weights are indicative.
    async fn review(&self) -> Option<ReviewDates> {
        self.held.review.map(Into::into)
    }

    /// For a pro-forma composition that follows a list: where the list is recorded. `review.rebalance` is its date.
    async fn list(&self) -> Option<Entry> {
        self.held.list.and_then(|entry| self.view.entry(entry))
    }

    /// All its members, in the order of their ids.
    #[graphql(complexity = "list(100, child_complexity)")]
    async fn constituents(&self) -> Vec<Constituent> {
        self.held
            .constituents
            .iter()
            .map(|member| Constituent::new(&self.view, member, self.held.date))
            .collect()
    }

    /// The weights by `country`, `currency`, or the name of an attribute. The heaviest first.
    #[graphql(complexity = "list(20, child_complexity)")]
    async fn breakdown(&self, by: String) -> Result<Vec<Group>> {
        let held = self.held.clone();
        let groups = self.view.read(move |view| Ok(held.breakdown(&view.known, &by)?)).await?;
        Ok(groups
            .into_iter()
            .map(|(name, fraction, members)| Group { name, weight: weight(fraction), members })
            .collect())
    }

    /// The attributes that suit `breakdown`. Those that the rule book groups by come first, and then sectors.
    #[graphql(complexity = "list(1, 1)")]
    async fn groupings(&self) -> Result<Vec<String>> {
        let (held, id) = (self.held.clone(), self.index.clone());
        self.view
            .read(move |view| {
                Ok(held.groupings(&view.known, view.known.index(&id)?)?.iter().map(Id::to_string).collect())
            })
            .await
    }
}

object! {
    /// A factor of Delegated Regulation (EU) 2020/1816, Annex II. With neither `value` nor `text` there is no data.
    EsgFactor {
        factor: &'static str = "Its name for programs.",
        description: &'static str = "Its name for people.",
        mandatory: bool = "Whether the regulation demands it.",
        attribute: Option<&'static str> = "The attribute that it is from.",
        value: Option<Decimal> = "Its value, where that is a number.",
        text: Option<String> = "Its value, where that is a grade or a statement.",
        coverage: Option<Decimal> = "The weight of the members that have a value.",
    }
}

impl From<esg::Factor> for EsgFactor {
    fn from(esg::Factor { key, description, mandatory, attribute, reading, coverage }: esg::Factor) -> Self {
        let (value, text) = match reading {
            esg::Reading::NoData => (None, None),
            esg::Reading::Number(number) => (Some(significant(number, 6).normalize().into()), None),
            esg::Reading::Text(text) => (None, Some(text)),
        };
        Self {
            factor: key,
            description,
            mandatory,
            attribute,
            value,
            text,
            coverage: coverage.map(|weight| fixed(weight, 4).into()),
        }
    }
}
