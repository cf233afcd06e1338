//! Where queries start.

use async_graphql::{Context, Object};
use indexlog_admin::{now, shipped_calendars, try_out_with, verify};
use indexlog_import::Input;
use indexlog_model::event::{Position, Recorded, Subject};
use indexlog_model::{CalendarName, quoted};
use indexlog_projections::audit::{Filter, origin};
use indexlog_projections::publication::backtest;
use indexlog_projections::{Known, governance, reports};

use super::entries::{Entry, entries};
use super::governance::{Notice, Operator, Proposal, Record, StatusItem};
use super::index::Index;
use super::instruments::Instrument;
use super::levels::Performance;
use super::page::{Page, Window, slot};
use super::scalars::{Date, DateTime, KnownAt, span};
use super::takeover::OutsideIndex;
use crate::fault::{Fault, NOT_FOUND, Result};
use crate::limits::{CALCULATION, SWEEP, list};
use crate::view::{View, Visit};

pub(crate) struct Query;

async fn read<T: Send + 'static>(
    context: &Context<'_>,
    at: Option<KnownAt>,
    work: impl FnOnce(&View) -> Result<T> + Send + 'static,
) -> Result<T> {
    context.data_unchecked::<Visit>().at(at.map(Into::into).unwrap_or_default()).await?.read(work).await
}

object! {
    /// The log at one position.
    Knowledge {
        position: u64 = "The position. Give it as `knownAt` to get the same answers later.",
        entry: Option<Entry> = "The entry there. Null for an empty log.",
        newest_close: Option<Date> = "The day of the newest close of any instrument.",
        signed_after: Option<u64> = "Entries after this position are signed. Null where no operators are registered.",
        synthetic: bool = "Whether its first file has a name that starts with `synthetic`, as the demo's has.",
        assurance: String = "How far the names of actors can be trusted, in words.",
    }
}

object! {
    /// A span of dates for which a calendar's holidays are known.
    CalendarSpan {
        calendar: String = "Its name.",
        country: Option<String> = "The country of its exchange.",
        from: Date = "The first date.",
        through: Date = "The last.",
        in_log: bool = "Whether the log has it. A shipped one is copied there when it is first used.",
    }
}

object! {
    /// A day that breaks a calendar's week.
    CalendarDay {
        date: Date = "The day.",
        status: &'static str = "`closed`, `early-close` or `open`.",
        reason: Option<String> = "Why, where that was given.",
        entry: Option<Entry> = "Where it is recorded.",
    }
}

object! {
    /// A rule book that is part of the binary.
    ShippedRuleBook {
        id: &'static str = "Its name, which is also its index's id.",
        source: &'static str = "Its TOML.",
    }
}

object! {
    /// A log that has been checked as a whole. One that fails gives the error LOG_DAMAGED, which names the entry.
    Verification {
        position: u64 = "Its last position.",
        hash: String = "The hash of that entry.",
        levels: usize = "How many published levels were replayed.",
        reviews: usize = "How many recorded stages of reviews were.",
        inherited: usize = "How many levels someone else published. Nothing can replay those.",
        signatures: usize = "How many signatures were checked.",
        levels_differing: usize = "The published levels that did not follow from the inputs known at the time. Two people have resolved each.",
        reviews_differing: usize = "The same for recorded results of reviews.",
        levels_left_standing: usize = "The official levels that the corrected inputs do not give, because a correction left them standing.",
        reviews_left_standing: usize = "The same for recorded results of reviews.",
        acknowledged: usize = "The breaches and differences that two people have acknowledged.",
        reservations: Vec<String> = "A sentence for each of those things. The list is empty for a spotless log.",
    }
}

object! {
    /// A run of a rule book that is not recorded.
    Backtest {
        variants: Vec<Performance> = "The figures of each variant.",
        warnings: Vec<String> = "What may make them wrong, such as an attribute that no instrument has.",
    }
}

/// Every field that reads the log takes `knownAt`. Without it, all fields of one request answer from the position that was the newest when it began.
#[Object]
impl Query {
    /// The position, and what stands there.
    async fn knowledge(&self, context: &Context<'_>, known_at: Option<KnownAt>) -> Result<Knowledge> {
        read(context, known_at, |view| {
            let (position, register) = (view.known.position(), view.known.register()?);
            Ok(Knowledge {
                position: position.0,
                entry: view.entry(position),
                newest_close: view.known.closes().newest()?.map(Date),
                signed_after: register.founded().map(|entry| entry.0),
                synthetic: origin(&view.known, Position(1))
                    .is_ok_and(|first| first.files.iter().any(|name| name.starts_with("synthetic"))),
                assurance: register.assurance(),
            })
        })
        .await
    }

    /// One index, by its id.
    async fn index(&self, context: &Context<'_>, id: String, known_at: Option<KnownAt>) -> Result<Index> {
        read(context, known_at, move |view| Ok(view.index(view.known.index(&id)?.id()))).await
    }

    /// All indices, in the order of their ids.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn indices(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Index>> {
        let window = Window::new(first, after)?;
        read(context, known_at, move |view| {
            window.of(
                view.known.indices()?.all()?,
                |_, index| index.id().to_string(),
                |index| view.index(index.id()),
            )
        })
        .await
    }

    /// The indices that have levels in the log and no rule book, with one item for each variant.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn outside_indices(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<OutsideIndex>> {
        let window = Window::new(first, after)?;
        read(context, known_at, move |view| {
            window.of(
                reports::outside_indices(&view.known)?,
                |_, own| format!("{} {}", own.variant, own.index),
                |own| OutsideIndex(view.clone(), own),
            )
        })
        .await
    }

    /// One instrument, by its id or ISIN, as of a date or with every change.
    async fn instrument(
        &self,
        context: &Context<'_>,
        id: String,
        date: Option<Date>,
        known_at: Option<KnownAt>,
    ) -> Result<Instrument> {
        read(context, known_at, move |view| {
            Ok(view.instrument(view.known.instruments().find(&id)?.id(), span(None, date)?.1))
        })
        .await
    }

    /// All instruments in the order of their ids, or those whose id, ISIN, ticker or name holds `search`, in any case.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn instruments(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        search: Option<String>,
        date: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Instrument>> {
        let (window, search, (_, date)) =
            (Window::new(first, after)?, search.unwrap_or_default(), span(None, date)?);
        read(context, known_at, move |view| {
            let found = reports::search_instruments(&view.known, &search, date);
            window.of(found, |_, line| line.id.to_string(), |line| view.instrument(&line.id, date))
        })
        .await
    }

    /// One entry of the log.
    async fn entry(&self, context: &Context<'_>, position: u64, known_at: Option<KnownAt>) -> Result<Entry> {
        read(context, known_at, move |view| view.needed_entry(Position(position))).await
    }

    /// The entries of the log, newest first: all, or those of some kinds, by an actor, from a time on, or about an instrument, an index or a date.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn entries(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        #[graphql(default)] kinds: Vec<String>,
        actor: Option<String>,
        since: Option<DateTime>,
        instrument: Option<String>,
        index: Option<String>,
        date: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Entry>> {
        let window = Window::new(first, after)?;
        read(context, known_at, move |view| {
            let filter = Filter {
                kinds: kinds.iter().map(|kind| kind.parse()).collect::<Result<_, _>>()?,
                actor: actor.map(|name| name.parse()).transpose()?,
                from_position: None,
                from_time: since.map(|time| time.0),
                instrument: instrument.map(|name| view.known.instruments().find(&name)).transpose()?,
                index: index.map(|id| view.known.index(&id)).transpose()?.map(|index| index.id()),
                date: date.map(|date| date.0),
            };
            entries(view, &filter, &window)
        })
        .await
    }

    /// One correction or other proposal, by its number.
    async fn proposal(&self, context: &Context<'_>, id: u64, known_at: Option<KnownAt>) -> Result<Proposal> {
        read(context, known_at, move |view| Ok(view.proposal(view.known.proposals()?.get(Position(id))?)))
            .await
    }

    /// Corrections and other proposals, newest first: all, those of one subject, or those that are waiting.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn proposals(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        subject: Option<String>,
        #[graphql(default)] waiting: bool,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Proposal>> {
        let (window, subject) =
            (Window::new(first, after)?, subject.map(|word| word.parse::<Subject>()).transpose()?);
        let wanted = move |proposal: &governance::Proposal| {
            subject.is_none_or(|subject| subject == proposal.subject)
                && (!waiting || proposal.state == governance::State::Waiting)
        };
        read(context, known_at, move |view| view.proposals(window, wanted)).await
    }

    /// The notices of all indices, newest first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn notices(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Notice>> {
        let window = Window::new(first, after)?;
        read(context, known_at, move |view| view.notices(window, None)).await
    }

    /// Complaints, consultations and other matters, newest first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn records(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Record>> {
        let window = Window::new(first, after)?;
        read(context, known_at, move |view| {
            window.of(
                view.known.events::<Recorded>()?.into_iter().rev(),
                |_, recorded| recorded.entry.to_string(),
                |recorded| Record::new(view, recorded),
            )
        })
        .await
    }

    /// Everyone who has held a key, oldest first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn operators(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Operator>> {
        let window = Window::new(first, after)?;
        read(context, known_at, move |view| window.of(view.known.register()?.tenures(), slot, Into::into))
            .await
    }

    /// What is missing, waiting, overdue or coming up on a day, by default today. The most urgent first.
    #[graphql(complexity = "SWEEP + list(first, child_complexity)")]
    async fn status(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        date: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<StatusItem>> {
        let (window, today) = (Window::new(first, after)?, date.map_or(now().date(), |date| date.0));
        read(context, known_at, move |view| {
            let items = view.kept(
                format!("status {today}"),
                |items: &Vec<governance::StatusItem>| 200 * items.len(),
                || Ok(governance::status(&view.known, today)?),
            )?;
            let all = governance::clock_items(&view.known, now())?.into_iter().chain(items.iter().cloned());
            window.of(all, slot, Into::into)
        })
        .await
    }

    /// The calendars of the log, and the shipped ones.
    #[graphql(complexity = "list(50, child_complexity)")]
    async fn calendars(&self, context: &Context<'_>, known_at: Option<KnownAt>) -> Result<Vec<CalendarSpan>> {
        read(context, known_at, |view| {
            let with_shipped = shipped_calendars(&view.known)?;
            let span = |own: reports::CalendarSpan<'_>| CalendarSpan {
                calendar: own.calendar.name.to_string(),
                country: own.calendar.country.as_deref().map(Into::into),
                from: own.from.into(),
                through: own.through.into(),
                in_log: own.is_in_log,
            };
            Ok(reports::calendar_spans(&view.known, &with_shipped)?.into_iter().map(span).collect())
        })
        .await
    }

    /// One calendar's closures, early closes and extra sessions in a span of dates.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn calendar_days(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        calendar: String,
        from: Option<Date>,
        to: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<CalendarDay>> {
        let (window, (from, to), name) =
            (Window::new(first, after)?, span(from, to)?, calendar.parse::<CalendarName>()?);
        read(context, known_at, move |view| {
            let days = reports::calendar_days(&shipped_calendars(&view.known)?, &name, from, to)?;
            window.of(
                days,
                |_, day| day.date.to_string(),
                |day| CalendarDay {
                    date: day.date.into(),
                    status: day.status.as_str(),
                    reason: day.reason.as_deref().map(Into::into),
                    entry: view.entry(day.entry),
                },
            )
        })
        .await
    }

    /// The rule books that are part of the binary. They are the same at every position.
    async fn shipped_rule_books(&self) -> Vec<ShippedRuleBook> {
        indexlog_rulebooks::SHIPPED.map(|(id, source)| ShippedRuleBook { id, source }).into()
    }

    /// Commented starting points for common kinds of index. `backtest` takes their names too.
    async fn rule_book_templates(&self) -> Vec<ShippedRuleBook> {
        indexlog_rulebooks::TEMPLATES.iter().map(|(id, source)| ShippedRuleBook { id, source }).collect()
    }

    /// Runs a rule book on the log's data, and records nothing. `ruleBook` is TOML, or the name of a shipped one.
    #[graphql(complexity = "3 * SWEEP + child_complexity")]
    async fn backtest(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        rule_book: String,
        base_date: Option<Date>,
        to: Option<Date>,
    ) -> Result<Backtest> {
        let unknown =
            || Fault::new(NOT_FOUND, format!("there is no shipped rule book {}", quoted(&rule_book)));
        let input = Input::text(
            "the rule book",
            if rule_book.contains('=') {
                &rule_book
            } else {
                indexlog_rulebooks::get(&rule_book).ok_or_else(unknown)?
            },
        );
        read(context, known_at, move |view| {
            let trial =
                try_out_with(&view.known, &input, base_date.map(|date| date.0), &indexlog_rulebooks::get)?;
            let (history, findings) = backtest(&trial.known, &trial.index, to.map(|date| date.0))?;
            let variants = trial.index.original().variants.iter();
            let variants = variants.filter_map(|variant| Performance::of(&history, *variant).transpose());
            let flags =
                history.flags.iter().map(ToString::to_string).chain(findings.iter().map(ToString::to_string));
            Ok(Backtest {
                variants: variants.collect::<Result<_>>()?,
                warnings: trial.warnings.into_iter().chain(flags).collect(),
            })
        })
        .await
    }

    /// Reads every payload again, checks the signatures and the rules of procedure, and replays what was published, trusting no cache. With `head`, the log must also hold that hash.
    #[graphql(complexity = "4 * SWEEP + CALCULATION")]
    async fn verification(
        &self,
        context: &Context<'_>,
        known_at: Option<KnownAt>,
        head: Option<String>,
    ) -> Result<Verification> {
        let head = head.map(|hash| hash.parse()).transpose()?;
        read(context, known_at, move |view| {
            let log = &view.replica.log;
            let found = verify(log, &Known::new(view.known.entries(), log.clone())?, head, &|_, _, _| ())?;
            Ok(Verification {
                position: found.head.0,
                hash: found.hash.to_string(),
                levels: found.levels,
                reviews: found.reviews,
                inherited: found.inherited,
                signatures: found.signatures,
                levels_differing: found.levels_differing(),
                reviews_differing: found.reviews_differing(),
                levels_left_standing: found.left_standing.levels,
                reviews_left_standing: found.left_standing.reviews,
                acknowledged: found.acknowledged.len(),
                reservations: found.reservations(),
            })
        })
        .await
    }
}
