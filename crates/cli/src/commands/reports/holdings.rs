//! `levels` and `composition`.

use clap::{Args, ValueEnum};
use indexlog_model::Date;
use indexlog_model::rulebook::Variant;
use indexlog_projections::publication::Publication;
use indexlog_projections::reports::{level_statuses, outside_levels};
use indexlog_projections::{At, Error, History, Index, Known, LevelQuery, composition, levels};

use crate::arguments::Span;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::table::{Cell, Table, row};

#[derive(Args)]
pub(crate) struct Levels {
    /// The index's id
    index: String,
    #[command(flatten)]
    span: Span,
    /// PR, GTR, NTR or AR [default: all that the index has]
    #[arg(long)]
    variant: Option<Variant>,
    /// Show the official and the inherited levels instead of the calculated ones
    #[arg(long)]
    published: bool,
}

impl Levels {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (from, to) = self.span.dates()?;
        let known = context.known()?;
        let query = LevelQuery { from: Some(from), to: Some(to), variant: self.variant };
        if let Some(levels) = outside_levels(&known, &self.index, query)? {
            let rows = levels.iter().map(|own| {
                row![
                    own.date,
                    own.variant.as_str(),
                    own.level,
                    Cell::Empty,
                    "inherited",
                    own.entry,
                    Cell::Empty,
                    "outside index"
                ]
            });
            return context.out.table(&Table::new(PUBLISHED, rows));
        }
        let index = known.index(&self.index)?;
        if self.published {
            return context.out.table(&published(&known, index, (from, to), self.variant)?);
        }
        let history =
            context.out.calculating(|| levels(&known, index, query)).map_err(|error| match error {
                Error::On { date, .. } if date > index.original().base_date => Failure::from(error)
                    .also(format_args!("the levels before that day are there with --to {}", date - 1)),
                other => other.into(),
            })?;
        show_levels(context, index, &history, Some(&known.publication(index.id())?))
    }
}

const PUBLISHED: &str = "date,variant,level,divisor,status,entry,known_at,note";

pub(crate) fn published(
    known: &Known,
    index: &Index,
    (from, to): (Date, Date),
    variant: Option<Variant>,
) -> Result<Table, Error> {
    let (publication, query) =
        (known.publication(index.id())?, LevelQuery { from: Some(from), to: Some(to), variant });
    let official_at = publication.official_at();
    let rows = level_statuses(index, &[], &publication, query)?.into_iter().map(|level| {
        let status = if level.is_inherited {
            "inherited"
        } else if level.is_restated {
            "restated"
        } else {
            "published"
        };
        let (entry, note) =
            (level.published.map(|own| own.entry), level.is_back_tested.then_some("back-tested"));
        let known_at = entry.and_then(|entry| official_at.get(&entry).copied());
        row![level.date, level.variant.as_str(), level.value, level.divisor, status, entry, known_at, note]
    });
    Ok(Table::new(PUBLISHED, rows))
}

/// A back-test has no publication, and so no status.
pub(crate) fn show_levels(
    context: &Context,
    index: &Index,
    history: &History,
    publication: Option<&Publication>,
) -> CommandResult {
    context.out.warn_all(&history.flags);
    let (first, last) = (history.levels.first(), history.levels.last());
    let query = LevelQuery { from: first.map(|own| own.date), to: last.map(|own| own.date), variant: None };
    let all = level_statuses(index, &history.levels, publication.unwrap_or(&Publication::default()), query)?;
    let rows = all.iter().filter_map(|status| {
        let (level, official) = (status.calculated?, status.published.as_ref().map(|own| own.level));
        let notes = [(level.back_tested, "back-tested"), (level.needs_judgement, "needs judgement")];
        let note = notes
            .iter()
            .filter(|(holds, _)| *holds)
            .map(|(_, note)| note.to_string())
            .reduce(|a, b| a + "; " + &b);
        Some(row![
            level.date,
            level.variant.as_str(),
            level.rounded(),
            level.divisor.map(Cell::precise),
            publication.map(|_| level.status(official)),
            official,
            note,
            official.map(|_| status.is_restated)
        ])
    });
    context.out.table(&Table::new("date,variant,level,divisor,status,published,note,restated", rows))
}

#[derive(Clone, Copy, ValueEnum)]
enum Moment {
    /// Behind the day's closing level, before any rebalance that evening
    Close,
    /// After the morning's actions and decisions, at the last prices before the day
    Open,
    /// What the next list, or the review that is waiting for its rebalance, would hold at the day's close
    Proforma,
}

#[derive(Args)]
pub(crate) struct Composition {
    /// The index's id
    index: String,
    /// The day
    #[arg(long)]
    date: Date,
    /// The moment of that day
    #[arg(long, value_enum, default_value = "close")]
    at: Moment,
    /// PR, GTR, NTR or AR, which has the holdings of NTR [default: the index's first]
    #[arg(long)]
    variant: Option<Variant>,
}

impl Composition {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let known = context.known()?;
        let index = known.index(&self.index)?;
        let at = match self.at {
            Moment::Close => At::Close,
            Moment::Open => At::Open,
            Moment::Proforma => At::Proforma,
        };
        let held = context.out.calculating(|| composition(&known, index, self.date, at, self.variant))?;
        if !held.is_calculation_day {
            context.out.warn(format_args!(
                "{} is no calculation day of {}; these are its holdings on that date",
                self.date, self.index
            ));
        }
        if let Some(review) = held.review.filter(|review| review.weighting > self.date && held.list.is_none())
        {
            context.out.warn(format_args!(
                "these weights are indicative: the review sets them on {}",
                review.weighting
            ));
        }
        if let Some((entry, dates)) = held.list.zip(held.review) {
            context.out.note(format_args!(
                "this is the list of {} ({}), at the prices of {}",
                dates.rebalance,
                known.cite(entry),
                self.date
            ));
        }
        context.out.table(&constituents(&known, &[held]))
    }
}

pub(crate) fn constituents(known: &Known, compositions: &[indexlog_projections::Composition]) -> Table {
    let rows = compositions.iter().flat_map(|held| {
        held.constituents.iter().map(|member| {
            let [shares, price, fx] = [member.shares, member.price, member.fx].map(Cell::precise);
            let line = known.instruments().by_id(&member.id).map(|listing| listing.on(held.date));
            let (isin, name) =
                (line.and_then(|line| line.isin.as_deref()), line.and_then(|line| line.name.as_deref()));
            row![
                &member.id,
                shares,
                price,
                member.currency.as_str(),
                fx,
                Cell::weight(member.weight),
                member.price_date,
                held.date,
                held.variant.as_str(),
                Cell::precise(held.divisor),
                Cell::precise(held.cash),
                isin,
                name,
                member.note(),
                member.units.map(|(units, _)| Cell::precise(units)),
                member.units.map(|(_, factor)| Cell::precise(factor))
            ]
        })
    });
    Table::new(
        "id,shares,price,currency,fx,weight,price_date,date,variant,divisor,cash,isin,name,note,units,factor",
        rows,
    )
}
