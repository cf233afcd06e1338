//! An index, and everything that can be asked about it.

use std::sync::Arc;

use async_graphql::{Context, Object};
use indexlog_model::rulebook::RuleBook;
use indexlog_model::{self as model, Id};
use indexlog_projections::{self as projections, LevelQuery, audit};

use super::audit::{Diff, Explanation, LevelEvent};
use super::contributions::Contributions;
use super::entries::Entry;
use super::governance::{Decision, Notice, Proposal};
use super::holdings::{Composition, EsgFactor};
use super::instruments::Action;
use super::levels::{Change, IntradayLevel, Level, Series};
use super::page::{Page, Window, slot};
use super::reviews::{Rebalance, Review, ReviewDates};
use super::scalars::{Date, DateTime, Decimal, KnownAt, Moment, Variant, span};
use super::takeover::CompositionList;
use crate::fault::{Fault, LIMIT_EXCEEDED, NO_ANSWER, Result};
use crate::limits::{CALCULATION, MAX_POINTS, SWEEP, list};
use crate::view::{View, Visit};

pub(crate) struct Index {
    view: View,
    id: Id,
}

impl View {
    /// For an index whose rule book has been read, so that its plain fields cost nothing.
    pub(crate) fn index(&self, id: &Id) -> Index {
        Index { view: self.clone(), id: id.clone() }
    }
}

impl Index {
    fn original(&self) -> Result<&RuleBook> {
        Ok(self.view.known.index(&self.id)?.original())
    }

    async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&View, &projections::Index) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let id = self.id.clone();
        self.view.read(move |view| work(view, view.known.index(&id)?)).await
    }

    /// Reads the version that is in force at the newest close.
    async fn current<T: Send + 'static>(&self, take: fn(&RuleBook) -> T) -> Result<T> {
        self.read(move |view, index| {
            Ok(take(index.rules_on(view.known.closes().newest()?.unwrap_or(model::Date::FIRST))))
        })
        .await
    }
}

/// A date, or by default the newest close within the index's life.
fn or_newest(view: &View, index: &projections::Index, date: Option<Date>) -> Result<model::Date> {
    Ok(date.map_or_else(|| index.newest_date(&view.known), |date| Ok(date.0))?)
}

object! {
    /// What one variant is called in the market.
    IndexVariant {
        variant: Variant = "The variant.",
        name: String = "Its own name, or else the index's.",
        base_level: Decimal = "Its level on the base date.",
        base_divisor: Option<Decimal> = "Its divisor on the base date, where the rule book states one.",
        isin: Option<String> = "Its ISIN.",
        ric: Option<String> = "Its RIC.",
        ticker: Option<String> = "Its ticker.",
        other_identifiers: Vec<Identifier> = "Its further identifiers, such as a WKN.",
    }
}

object! {
    /// An identifier under a key that the rule book chooses.
    Identifier {
        key: String = "Such as `wkn`.",
        value: String = "The identifier.",
    }
}

object! {
    /// One version of an index's rule book.
    RuleBookVersion {
        version: Option<String> = "What its owner calls it.",
        effective: Date = "The day from which it applies.",
        source: String = "Its TOML, as it was written.",
        entry: Option<Entry> = "Where it is recorded.",
    }
}

/// An index, as known at one position.
#[Object]
impl Index {
    /// Its name in commands and queries.
    async fn id(&self) -> &str {
        &self.id
    }

    /// The position that everything under it is answered from.
    async fn position(&self) -> u64 {
        self.view.known.position().0
    }

    /// Its name for people.
    async fn name(&self) -> Result<String> {
        self.current(|rules| rules.name.to_string()).await
    }

    /// The currency of its levels.
    async fn currency(&self) -> Result<&str> {
        Ok(self.original()?.currency.as_str())
    }

    /// The calendars that must all be open on a calculation day.
    async fn calendars(&self) -> Result<Vec<String>> {
        self.current(|rules| rules.calendar.iter().map(ToString::to_string).collect()).await
    }

    /// For a derived index: the id of the index that it follows, which is one of ours or an outside index.
    async fn underlying(&self) -> Result<Option<String>> {
        Ok(self.original()?.underlying.as_ref().map(|own| own.index.to_string()))
    }

    /// The day of its first level.
    async fn base_date(&self) -> Result<Date> {
        Ok(self.original()?.base_date.into())
    }

    /// The level of its first variant on that day.
    async fn base_level(&self) -> Result<Decimal> {
        Ok(self.original()?.base_level.0.into())
    }

    /// Levels before this day are back-tested.
    async fn live_date(&self) -> Result<Option<Date>> {
        self.current(|rules| rules.live_date.map(Date)).await
    }

    /// Its last day, if it has been or will be terminated.
    async fn last_date(&self) -> Result<Option<Date>> {
        Ok(self
            .view
            .known
            .index(&self.id)?
            .termination
            .as_ref()
            .map(|termination| termination.last_date.into()))
    }

    /// The last day that has been published.
    async fn published_through(&self) -> Result<Option<Date>> {
        self.read(|view, index| Ok(view.known.published_through(index.id())?.map(Date))).await
    }

    /// Its variants. A field that answers for one variant takes the first by default.
    async fn variants(&self) -> Result<Vec<IndexVariant>> {
        self.current(|rules| {
            let listing = |variant: &model::rulebook::Variant| {
                let own = rules.identifiers.get(variant).cloned().unwrap_or_default();
                let [isin, ric, ticker] = [own.isin.as_deref(), own.ric.as_deref(), own.ticker.as_deref()]
                    .map(|text| text.map(Into::into));
                IndexVariant {
                    variant: (*variant).into(),
                    base_level: rules.base_level_of(*variant).into(),
                    base_divisor: rules.base_divisor_of(*variant).map(Decimal),
                    name: own.name.as_ref().unwrap_or(&rules.name).to_string(),
                    isin,
                    ric,
                    ticker,
                    other_identifiers: own
                        .others
                        .iter()
                        .map(|(key, value)| Identifier { key: key.to_string(), value: value.to_string() })
                        .collect(),
                }
            };
            rules.variants.iter().map(listing).collect()
        })
        .await
    }

    /// The versions of its rule book, oldest first.
    #[graphql(complexity = "list(5, child_complexity)")]
    async fn versions(&self) -> Result<Vec<RuleBookVersion>> {
        let version = |projections::Version { rules, definition }: &projections::Version| RuleBookVersion {
            version: rules.version.as_deref().map(Into::into),
            effective: rules.effective.unwrap_or(rules.base_date).into(),
            source: definition.source.clone(),
            entry: self.view.entry(definition.entry),
        };
        Ok(self.view.known.index(&self.id)?.versions().map(version).collect())
    }

    /// The level of a day, by default the last calculation day up to the newest close.
    #[graphql(complexity = "CALCULATION + child_complexity")]
    async fn level(&self, date: Option<Date>, variant: Option<Variant>) -> Result<Option<Level>> {
        self.read(move |view, index| {
            let (variant, last) =
                (Some(index.variants(variant.map(Into::into))?[0]), or_newest(view, index, date)?);
            let mut found = view.level_statuses(index, (last, last), variant, false)?.pop();
            if found.is_none() && date.is_none() {
                found = view.level_statuses(index, (model::Date::FIRST, last), variant, false)?.pop();
            }
            let status = found
                .ok_or_else(|| Fault::new(NO_ANSWER, format!("{} has no level on {last}", index.id())))?;
            Ok(Some(view.level(status)))
        })
        .await
    }

    /// The levels of a span of dates, oldest first, in one variant or all. With `published`, only the official and the inherited ones.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn levels(
        &self,
        from: Option<Date>,
        to: Option<Date>,
        variant: Option<Variant>,
        #[graphql(default)] published: bool,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Level>> {
        let (dates, window) = (span(from, to)?, Window::new(first, after)?);
        self.read(move |view, index| {
            window.of(
                view.level_statuses(index, dates, variant.map(Into::into), published)?,
                |_, status| format!("{} {}", status.date, status.variant),
                |status| view.level(status),
            )
        })
        .await
    }

    /// The same levels for a chart: one series for each variant, thinned to at most `points`.
    #[graphql(complexity = "CALCULATION + points.min(MAX_POINTS) / 10 + child_complexity")]
    async fn series(
        &self,
        from: Option<Date>,
        to: Option<Date>,
        variant: Option<Variant>,
        #[graphql(default = 1000)] points: usize,
    ) -> Result<Option<Vec<Series>>> {
        if points > MAX_POINTS {
            return Err(Fault::new(
                LIMIT_EXCEEDED,
                format!("{points} points are over the limit of {MAX_POINTS}"),
            ));
        }
        let dates = span(from, to)?;
        self.read(move |view, index| {
            let each = index.variants(variant.map(Into::into))?.into_iter();
            each.map(|variant| {
                Ok(Series::new(variant, &view.level_statuses(index, dates, Some(variant), false)?, points))
            })
            .collect::<Result<_>>()
            .map(Some)
        })
        .await
    }

    /// The indicative levels at an instant within its hours, by default now.
    #[graphql(complexity = "CALCULATION + child_complexity")]
    async fn intraday(&self, time: Option<DateTime>, variant: Option<Variant>) -> Result<Vec<IntradayLevel>> {
        let time = time.map_or_else(indexlog_admin::now, |time| time.0);
        self.read(move |view, index| {
            Ok(IntradayLevel::each(&projections::intraday(
                &view.known,
                index,
                time,
                variant.map(Into::into),
            )?))
        })
        .await
    }

    /// Every step that changed a variant's shares, prices or divisor, oldest first. `except` leaves out some kinds.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn changes(
        &self,
        from: Option<Date>,
        to: Option<Date>,
        variant: Option<Variant>,
        #[graphql(default)] except: Vec<String>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Change>> {
        let ((from, to), window) = (span(from, to)?, Window::new(first, after)?);
        except.iter().try_for_each(|kind| Change::check_kind(kind))?;
        self.read(move |view, index| {
            let query = LevelQuery { from: Some(from), to: Some(to), variant: variant.map(Into::into) };
            let size =
                |changes: &Vec<projections::Change>| changes.capacity() * size_of::<projections::Change>();
            let all = view.kept(format!("changes {query:?} {}", index.id()), size, || {
                Ok(projections::changes(&view.known, index, query)?)
            })?;
            window.of(
                all.iter().filter(|change| except.iter().all(|kind| kind != Change::kind_of(change))),
                slot,
                |change| Change::new(view, change),
            )
        })
        .await
    }

    /// What it holds at a moment of a day, by default that of the newest close.
    #[graphql(complexity = "CALCULATION + child_complexity")]
    async fn composition(
        &self,
        date: Option<Date>,
        #[graphql(default)] at: Moment,
        variant: Option<Variant>,
    ) -> Result<Composition> {
        self.read(move |view, index| {
            let held = projections::composition(
                &view.known,
                index,
                or_newest(view, index, date)?,
                at.into(),
                variant.map(Into::into),
            )?;
            Ok(Composition { view: view.clone(), index: index.id().clone(), held: Arc::new(held) })
        })
        .await
    }

    /// The reviews that rebalance in a span of dates, after any postponement. By default it ends a year after the newest close.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn schedule(
        &self,
        from: Option<Date>,
        to: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<ReviewDates>> {
        let ((from, _), window) = (span(from, to)?, Window::new(first, after)?);
        self.read(move |view, index| {
            window.of(
                projections::schedule(&view.known, index, from, to.map(|date| date.0))?,
                |_, dates| dates.selection.to_string(),
                Into::into,
            )
        })
        .await
    }

    /// The rebalances that have taken place, oldest first. The base composition is the first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn rebalances(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Rebalance>> {
        let window = Window::new(first, after)?;
        self.read(move |view, index| {
            window.of(
                &view.calculated(index)?.so_far.whole()?.rebalances,
                |slot, _| slot.to_string(),
                |rebalance| Rebalance(view.clone(), rebalance.clone()),
            )
        })
        .await
    }

    /// The review that selects on a day, the base composition, or the list of that day.
    #[graphql(complexity = "10 * CALCULATION + child_complexity")]
    async fn review(&self, date: Date) -> Result<Review> {
        self.read(move |view, index| {
            let size = |review: &projections::Review| {
                250 * review.verdicts.len()
                    + review
                        .recorded
                        .iter()
                        .map(|result| 200 * (result.members.len() + result.reserves.len()))
                        .sum::<usize>()
            };
            Ok(Review(
                view.clone(),
                view.kept(format!("review {} {}", date.0, index.id()), size, || {
                    Ok(projections::review(&view.known, index, date.0)?)
                })?,
            ))
        })
        .await
    }

    /// The corporate actions after a day, of the stocks that are held or selected on it. By default the 30 days after the newest close.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn coming_actions(
        &self,
        date: Option<Date>,
        to: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Action>> {
        let window = Window::new(first, after)?;
        self.read(move |view, index| {
            let date = or_newest(view, index, date)?;
            let mut coming = Vec::new();
            for (action, treatment) in
                projections::coming_actions(&view.known, index, date, to.map(|date| date.0))?
            {
                let withholding_rate =
                    projections::reports::withholding_rate(&view.known, index, &action)?.map(Decimal);
                coming.push(Action { withholding_rate, ..Action::of(view, &action, treatment) });
            }
            window.of(coming, slot, |action| action)
        })
        .await
    }

    /// Its committee's decisions in a span of dates, oldest first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn decisions(
        &self,
        from: Option<Date>,
        to: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Decision>> {
        let ((from, to), index) = (span(from, to)?, self.view.known.index(&self.id)?);
        Window::new(first, after)?
            .of(index.decisions(from, to), slot, |decision| Decision::new(&self.view, decision))
    }

    /// The lists that give its composition in a span of dates, oldest first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn lists(
        &self,
        from: Option<Date>,
        to: Option<Date>,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<CompositionList>> {
        let ((from, to), window) = (span(from, to)?, Window::new(first, after)?);
        let after = window
            .after()
            .map(str::parse::<model::Date>)
            .transpose()
            .map_err(|_| Window::unknown_cursor())?;
        self.read(move |view, index| {
            let lists = view.known.lists(index)?.between(after.map_or(from, |after| from.max(after + 1)), to);
            window.from(lists.map(|list| {
                Ok(list.map(|list| (list.date.to_string(), CompositionList(view.clone(), list)))?)
            }))
        })
        .await
    }

    /// The corrections that affect it, newest first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn corrections(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Proposal>> {
        let window = Window::new(first, after)?;
        self.read(move |view, index| {
            view.proposals(window, |proposal| {
                proposal.impacts.iter().any(|impact| impact.index == *index.id())
            })
        })
        .await
    }

    /// Its notices, newest first.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn notices(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Notice>> {
        let window = Window::new(first, after)?;
        self.read(move |view, index| view.notices(window, Some(index.id()))).await
    }

    /// Its ESG disclosure at a day's closing weights, by default the newest.
    #[graphql(complexity = "list(25, child_complexity)")]
    async fn esg(&self, date: Option<Date>) -> Result<Vec<EsgFactor>> {
        self.read(move |view, index| {
            Ok(projections::esg::esg(&view.known, index, or_newest(view, index, date)?)?
                .into_iter()
                .map(Into::into)
                .collect())
        })
        .await
    }

    /// The derivation of a calculated level.
    #[graphql(complexity = "10 * CALCULATION + child_complexity")]
    async fn explain(&self, date: Date, variant: Option<Variant>) -> Result<Explanation> {
        self.read(move |view, index| {
            let size =
                |explained: &audit::Explanation| 500 * (explained.holdings.len() + explained.changes.len());
            let work = || Ok(audit::explain(&view.known, index, date.0, variant.map(Into::into))?);
            Ok(Explanation(
                view.clone(),
                view.kept(format!("explain {} {variant:?} {}", date.0, index.id()), size, work)?,
            ))
        })
        .await
    }

    /// Each member's part of the move from the close of `from` to the close of `to`. Without `from`, it is the move of the one day `to`, by default the newest.
    #[graphql(complexity = "10 * CALCULATION + child_complexity")]
    async fn contributions(
        &self,
        from: Option<Date>,
        to: Option<Date>,
        variant: Option<Variant>,
    ) -> Result<Contributions> {
        span(from, to)?;
        self.read(move |view, index| {
            let to = to.map_or_else(|| index.newest_calculation_day(&view.known), |date| Ok(date.0))?;
            let (from, variant) = (from.map(|date| date.0), variant.map(Into::into));
            let name = format!("contributions {from:?} {to} {variant:?} {}", index.id());
            let size = |found: &projections::reports::Contributions| 100 * found.members.len();
            let work = || Ok(projections::reports::contributions(&view.known, index, from, to, variant)?);
            Ok(Contributions(view.clone(), view.kept(name, size, work)?))
        })
        .await
    }

    /// Everything that has happened to the published levels of one day, oldest first.
    #[graphql(complexity = "list(10, child_complexity)")]
    async fn history(&self, date: Date, variant: Option<Variant>) -> Result<Vec<LevelEvent>> {
        self.read(move |view, index| {
            Ok(audit::history(&view.known, index, date.0, variant.map(Into::into))?
                .iter()
                .map(|step| LevelEvent::new(view, step))
                .collect())
        })
        .await
    }

    /// What has changed since an earlier point of knowledge. Members and weights are compared on `date`, by default that point's newest close.
    #[graphql(complexity = "SWEEP + child_complexity")]
    async fn diff(&self, context: &Context<'_>, since: KnownAt, date: Option<Date>) -> Result<Diff> {
        let since = projections::KnownAt::from(since);
        since.cut(self.view.known.entries())?;
        let earlier = context.data_unchecked::<Visit>().at(since).await?.known;
        self.read(move |view, index| {
            let work = || Ok(audit::diff(&earlier, &view.known, index.id(), date.map(|date| date.0))?);
            Ok(Diff(
                view.clone(),
                view.kept(
                    format!("diff {} {date:?} {}", earlier.position(), index.id()),
                    |diff: &audit::Diff| 150 * diff.shifts.len(),
                    work,
                )?,
            ))
        })
        .await
    }
}
