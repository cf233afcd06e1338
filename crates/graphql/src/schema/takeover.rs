//! Lists that give an index its composition, and outside indices.

use async_graphql::Object;
use indexlog_model::facts;
use indexlog_projections::{LevelQuery, Sourced, reports};

use super::entries::Entry;
use super::instruments::Instrument;
use super::page::{Page, Window};
use super::scalars::{Date, Decimal, Variant, span};
use crate::fault::Result;
use crate::limits::{CALCULATION, list};
use crate::view::View;

object! {
    /// One stock on a list.
    ListMember {
        instrument: Instrument = "The stock.",
        value: Decimal = "Its index shares, or its weight as the file gave it: a fraction or a percentage.",
    }
}

pub(crate) struct CompositionList(pub(crate) View, pub(crate) Sourced<facts::CompositionList>);

/// A composition that someone else has chosen.
#[Object]
impl CompositionList {
    /// The day at whose close it takes over.
    async fn date(&self) -> Date {
        self.1.date.into()
    }

    /// What it states for each member: `shares` or `weight`.
    async fn by(&self) -> &str {
        self.1.by.as_str()
    }

    /// Where it is recorded.
    async fn entry(&self) -> Option<Entry> {
        self.0.entry(self.1.entry)
    }

    /// Its members, in the order of their ids.
    #[graphql(complexity = "list(100, child_complexity) - CALCULATION")]
    async fn members(&self) -> Vec<ListMember> {
        let member = |(id, value): (_, &indexlog_model::Decimal)| ListMember {
            instrument: self.0.instrument(id, self.1.date),
            value: (*value).into(),
        };
        self.1.members.iter().map(member).collect()
    }
}

object! {
    /// A level that someone else published.
    OutsideLevel {
        date: Date = "Its day.",
        value: Decimal = "The level, with all the decimals that it was published with.",
        entry: Option<Entry> = "Where it is recorded.",
    }
}

pub(crate) struct OutsideIndex(pub(crate) View, pub(crate) reports::OutsideIndex);

/// One variant of an index that has levels in the log, and no rule book.
#[Object]
impl OutsideIndex {
    /// Its name in commands and queries.
    async fn id(&self) -> &str {
        &self.1.index
    }

    /// The variant.
    async fn variant(&self) -> Variant {
        self.1.variant.into()
    }

    /// The day of its first level.
    async fn first_date(&self) -> Date {
        self.1.first.into()
    }

    /// The day of its last level.
    async fn last_date(&self) -> Date {
        self.1.last.into()
    }

    /// Its levels in a span of dates, oldest first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn levels(
        &self,
        from: Option<Date>,
        to: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<OutsideLevel>> {
        let ((from, to), window, own) = (span(from, to)?, Window::new(first, after)?, self.1.clone());
        let query = LevelQuery { from: Some(from), to: Some(to), variant: Some(own.variant) };
        let page = move |view: &View| {
            window.of(
                reports::outside_levels(&view.known, &own.index, query)?.unwrap_or_default(),
                |_, level| level.date.to_string(),
                |level| OutsideLevel {
                    date: level.date.into(),
                    value: level.level.into(),
                    entry: view.entry(level.entry),
                },
            )
        };
        self.0.read(page).await
    }
}
