//! What moved an index.

use std::sync::Arc;

use async_graphql::Object;
use indexlog_projections as projections;

use super::instruments::Instrument;
use super::page::{Page, Window};
use super::scalars::{Date, Decimal, Variant};
use crate::fault::Result;
use crate::limits::list;
use crate::view::View;

object! {
    /// One member's part of a move, in index points.
    Contribution {
        instrument: Instrument = "The member.",
        points: Decimal = "The sum of `price`, `fx` and `dividend`.",
        price: Decimal = "The points from the change in its price.",
        fx: Decimal = "The points from the change in the exchange rate.",
        dividend: Decimal = "The points from the cash that the variant takes.",
    }
}

object! {
    /// A part of a move that is no member's.
    OtherContribution {
        cause: &'static str = "`fee`, `correction`, `rounding` or `unexplained`. A derived index also has `underlying`, `fx`, `financing`, `hedge`, `dividends`, `reset` and `floor`.",
        points: Decimal = "Its size in index points.",
    }
}

pub(crate) struct Contributions(pub(crate) View, pub(crate) Arc<projections::reports::Contributions>);

/// The move of one variant between two closes. The members' points and the others add up to it.
#[Object]
impl Contributions {
    /// The variant that moved.
    async fn variant(&self) -> Variant {
        self.1.variant.into()
    }

    /// The day at whose close the move starts.
    async fn from(&self) -> Date {
        self.1.from.0.into()
    }

    /// The day at whose close the move ends.
    async fn to(&self) -> Date {
        self.1.to.0.into()
    }

    /// The level at the start. It is the official level, if that day is published.
    async fn from_level(&self) -> Decimal {
        self.1.from.1.into()
    }

    /// The level at the end. It is the official level, if that day is published.
    async fn to_level(&self) -> Decimal {
        self.1.to.1.into()
    }

    /// Each member's part, from the highest to the lowest.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn members(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Contribution>> {
        Window::new(first, after)?.of(
            &self.1.members,
            |_, member| member.id.to_string(),
            |member| Contribution {
                instrument: self.0.instrument(&member.id, self.1.to.0),
                points: member.points.into(),
                price: member.price.into(),
                fx: member.fx.into(),
                dividend: member.dividend.into(),
            },
        )
    }

    /// The parts that are no member's.
    async fn others(&self) -> Vec<OtherContribution> {
        let others = self.1.others.iter();
        others
            .map(|(cause, points)| OtherContribution { cause: cause.as_str(), points: (*points).into() })
            .collect()
    }
}
