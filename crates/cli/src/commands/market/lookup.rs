//! `instruments`, `prices` and `calendars`.

use clap::Args;
use indexlog_admin::shipped_calendars;
use indexlog_model::{CalendarName, Date, Decimal};
use indexlog_projections::reports::{calendar_days, calendar_spans};

use crate::arguments::Span;
use crate::context::Context;
use crate::failure::CommandResult;
use crate::table::{Cell, Table, row};

#[derive(Args)]
pub(crate) struct Instruments {
    /// Describe them as of this date [default: with every change]
    #[arg(long)]
    date: Option<Date>,
}

impl Instruments {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (known, date) = (context.known()?, self.date.unwrap_or(Date::LAST));
        let rows = known.instruments().all().iter().map(|listing| {
            let line = listing.on(date);
            let [isin, country, tax_country, exchange, issuer, name] = [
                line.isin.as_deref(),
                line.country.as_deref(),
                line.tax_country.as_deref(),
                line.exchange.as_deref(),
                line.issuer.as_deref(),
                line.name.as_deref(),
            ];
            row![
                &*line.id,
                Cell::text(listing.unit(date)),
                isin,
                country,
                tax_country,
                exchange,
                issuer,
                line.r#type.unwrap_or_default().as_str(),
                name,
                line.ticker.as_ref()
            ]
        });
        context
            .out
            .table(&Table::new("id,currency,isin,country,tax_country,exchange,issuer,type,name,ticker", rows))
    }
}

#[derive(Args)]
pub(crate) struct Prices {
    /// The instrument's id or ISIN
    id: String,
    #[command(flatten)]
    span: Span,
}

impl Prices {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (from, to) = self.span.dates()?;
        let known = context.known()?;
        let listing = known.instruments().find(&self.id)?;
        let rows = known.closes().read(&[listing.number()], from, to)?.concat().into_iter().map(|close| {
            let price = close.price.map(|price| Decimal::from(price).normalize());
            row![close.date, price, Cell::text(listing.unit(close.date)), close.volume, close.entry]
        });
        context.out.table(&Table::new("date,close,currency,volume,entry", rows))
    }
}

#[derive(Args)]
#[command(after_help = "The calendar `weekdays` is built in: Monday to Friday, with no holidays.")]
pub(crate) struct Calendars {
    /// Show this one's closures, early closes and extra sessions
    name: Option<CalendarName>,
    #[command(flatten)]
    span: Span,
}

impl Calendars {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (from, to) = self.span.dates()?;
        let recorded = context.known_or_nothing()?;
        let known = shipped_calendars(&recorded)?;
        let Some(name) = &self.name else {
            let rows = calendar_spans(&recorded, &known)?.into_iter().map(|own| {
                row![
                    &*own.calendar.name,
                    own.calendar.country.as_deref(),
                    own.from,
                    own.through,
                    own.is_in_log
                ]
            });
            return context.out.table(&Table::new("calendar,country,from,through,in_log", rows));
        };
        let rows = calendar_days(&known, name, from, to)?.into_iter().map(|day| {
            row![
                day.date,
                day.status.as_str(),
                Some(day.entry).filter(|entry| *entry <= recorded.position()),
                day.reason.as_deref()
            ]
        });
        context.out.table(&Table::new("date,status,entry,reason", rows))
    }
}
