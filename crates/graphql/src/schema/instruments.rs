//! Instruments, and the market data about them.

use async_graphql::Object;
use indexlog_model::facts::{self, Treatment};
use indexlog_model::{self as model, Id};
use indexlog_projections::Sourced;
use indexlog_projections::market::Listing;
use indexlog_projections::reports::attributes_on;

use super::entries::Entry;
use super::index::Index;
use super::page::{Page, Window, slot};
use super::scalars::{Date, Decimal, span};
use crate::fault::Result;
use crate::limits::{SWEEP, list};
use crate::view::View;

#[derive(Clone)]
pub(crate) struct Instrument {
    view: View,
    id: Id,
    /// It is described as of this date.
    date: model::Date,
}

impl View {
    pub(crate) fn instrument(&self, id: &Id, date: model::Date) -> Instrument {
        Instrument { view: self.clone(), id: id.clone(), date }
    }
}

impl Instrument {
    fn listing(&self) -> Result<&Listing> {
        Ok(self.view.known.instruments().find(&self.id)?)
    }

    fn description(&self) -> Option<&facts::Instrument> {
        Some(self.view.known.instruments().by_id(&self.id)?.on(self.date))
    }
}

object! {
    /// A close as it was traded, not adjusted.
    Close {
        date: Date = "Its day.",
        close: Option<Decimal> = "In the quote unit.",
        currency: String = "The quote unit on that day, such as EUR or GBp.",
        volume: Option<Decimal> = "The number of shares that were traded.",
        entry: Option<Entry> = "Where it is recorded.",
    }
}

object! {
    /// A value that holds from its date until the next.
    AttributeValue {
        name: String = "The attribute.",
        value: String = "As it was imported. A rule book gives it a type.",
        date: Date = "From when it holds.",
        entry: Option<Entry> = "Where it is recorded.",
    }
}

object! {
    /// A corporate action, in force at the open of its ex-date.
    Action {
        ex_date: Date = "Its ex-date.",
        instrument: Instrument = "Whose it is.",
        r#type: &'static str = "Such as `split`, `dividend` or `acquisition`.",
        amount: Option<Decimal> = "The cash for each share.",
        currency: Option<String> = "The unit of `amount` and `price`.",
        new: Option<Decimal> = "So many new shares, for every `old`.",
        old: Option<Decimal> = "See `new`.",
        price: Option<Decimal> = "The price of the offer, the child or the exit.",
        other: Option<Instrument> = "The child or the acquirer.",
        basis: Option<&'static str> = "`old` where the amount, or the terms of a spin-off or rights issue, count the shares before that morning's split.",
        tax_rate: Option<Decimal> = "Stands in for the country's rate.",
        withholding_rate: Option<Decimal> = "Among an index's coming actions: the rate of tax that the index will deduct.",
        only_for: Option<String> = "The one index for which the committee has set these terms or this date.",
        treatment: Option<&'static str> = "What the index does about it, where it is seen from an index and there is a choice.",
        entry: Option<Entry> = "Where it is recorded.",
    }
}

impl Action {
    pub(crate) fn of(view: &View, action: &Sourced<facts::Action>, treatment: Option<Treatment>) -> Self {
        let (date, quoted) = (
            action.ex_date,
            view.known.instruments().by_id(&action.id).map(|listing| listing.unit(action.ex_date)),
        );
        let [amount, new, old, price, tax_rate] =
            [action.amount, action.new, action.old, action.price, action.tax_rate]
                .map(|number| number.map(Decimal));
        Self {
            ex_date: date.into(),
            instrument: view.instrument(&action.id, date),
            r#type: action.r#type.as_str(),
            amount,
            currency: amount.or(price).and(action.currency.or(quoted)).map(|unit| unit.to_string()),
            new,
            old,
            price,
            other: action.other_id.as_ref().map(|id| view.instrument(id, date)),
            basis: action.basis.map(|basis| basis.as_str()),
            tax_rate,
            withholding_rate: None,
            only_for: action.index.as_ref().map(ToString::to_string),
            treatment: treatment.map(Treatment::as_str),
            entry: view.entry(action.entry),
        }
    }
}

object! {
    /// A stretch of time in which an index held an instrument.
    Membership {
        index: Index = "The index.",
        joined: Date = "The day on which it joined: at the close in a rebalance, and otherwise at the open.",
        left: Option<Date> = "Likewise the day on which it left. Null while it is a member.",
    }
}

/// A listed line of stock. Within a composition or review it is described as of that date, and otherwise with every change.
#[Object]
impl Instrument {
    /// The administrator's name for it.
    async fn id(&self) -> &str {
        &self.id
    }

    /// The company's name.
    async fn name(&self) -> Option<&str> {
        self.description()?.name.as_deref()
    }

    /// Its ISIN.
    async fn isin(&self) -> Option<&str> {
        self.description()?.isin.as_deref()
    }

    /// What vendors call it, where that is not its id.
    async fn ticker(&self) -> Option<&str> {
        self.description()?.ticker.as_deref()
    }

    /// Its quote unit: a currency, or a minor unit such as GBp.
    async fn currency(&self) -> Option<String> {
        self.description()?.currency.map(|unit| unit.to_string())
    }

    /// Its country, as an ISO 3166 code.
    async fn country(&self) -> Option<&str> {
        self.description()?.country.as_deref()
    }

    /// The country that withholds tax on its dividends, where that is another.
    async fn tax_country(&self) -> Option<&str> {
        self.description()?.tax_country.as_deref()
    }

    /// The MIC of its exchange.
    async fn exchange(&self) -> Option<&str> {
        self.description()?.exchange.as_deref()
    }

    /// What the lines of one company share.
    async fn issuer(&self) -> Option<&str> {
        self.description()?.issuer.as_deref()
    }

    /// `common`, `adr`, `gdr`, `reit` or `preferred`.
    async fn r#type(&self) -> &str {
        self.description().and_then(|line| line.r#type).unwrap_or_default().as_str()
    }

    /// Its closes in a span of dates, oldest first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn closes(
        &self,
        from: Option<Date>,
        to: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Close>> {
        let (own, (from, to), window) = (self.clone(), span(from, to)?, Window::new(first, after)?);
        self.view
            .read(move |view| {
                let listing = own.listing()?;
                window.of(
                    view.known.closes().read(&[listing.number()], from, to)?.concat(),
                    |_, close| close.date.to_string(),
                    |close| Close {
                        date: close.date.into(),
                        close: close.price.map(|price| model::Decimal::from(price).normalize().into()),
                        currency: listing.unit(close.date).to_string(),
                        volume: close.volume.map(|volume| Decimal(volume.into())),
                        entry: view.entry(close.entry),
                    },
                )
            })
            .await
    }

    /// The values of its attributes that hold on a date, by default the one that it is described as of. With `all`, every value that it has had.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn attributes(
        &self,
        date: Option<Date>,
        #[graphql(default)] all: bool,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<AttributeValue>> {
        let (own, date, window) =
            (self.clone(), date.map_or(self.date, |date| date.0), Window::new(first, after)?);
        self.view
            .read(move |view| {
                let values = match all {
                    true => view.known.attributes().history(own.listing()?.number())?.iter().collect(),
                    false => attributes_on(&view.known, own.listing()?, date)?,
                };
                window.of(
                    values,
                    |_, fact| format!("{} {}", fact.date, fact.name),
                    |fact| AttributeValue {
                        name: fact.name.to_string(),
                        value: fact.value.to_string(),
                        date: fact.date.into(),
                        entry: view.entry(fact.entry),
                    },
                )
            })
            .await
    }

    /// Its corporate actions in a span of dates, oldest first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn actions(
        &self,
        from: Option<Date>,
        to: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Action>> {
        let (own, (from, to), window) = (self.clone(), span(from, to)?, Window::new(first, after)?);
        self.view
            .read(move |view| {
                let actions =
                    view.known.actions().mornings(own.listing()?.number(), from, to)?.into_iter().flatten();
                window.of(actions, slot, |action| Action::of(view, action, None))
            })
            .await
    }

    /// The indices that have held it, and when, as far as each can be calculated.
    #[graphql(complexity = "SWEEP + list(first, child_complexity)")]
    async fn memberships(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Membership>> {
        let (id, window) = (self.id.clone(), Window::new(first, after)?);
        self.view
            .read(move |view| {
                let mut all: Vec<Membership> = Vec::new();
                for index in view.known.indices()?.all()? {
                    let own = view.calculated(index)?.so_far.memberships(&id).into_iter();
                    all.extend(own.map(|(joined, left)| Membership {
                        index: view.index(index.id()),
                        joined: joined.into(),
                        left: left.map(Date),
                    }));
                }
                window.of(all, slot, |membership| membership)
            })
            .await
    }
}
