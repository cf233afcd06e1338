//! What is pushed to clients as the log grows.

use async_graphql::{Context, Subscription};
use futures_util::Stream;
use indexlog_model::event::{Event, Facts, Kind, Position, ReadError, Subject};
use indexlog_model::facts::Tick;
use indexlog_model::{Id, Timestamp};
use indexlog_projections::reports::{NewlyPublished, newly_published};
use indexlog_projections::{Error, KnownAt, intraday};

use super::entries::Entry;
use super::governance::Proposal;
use super::index::Index;
use super::levels::{IntradayLevel, Level};
use super::scalars::{Date, Variant};
use crate::fault::Result;
use crate::view::{View, Visit};

object! {
    /// Levels of one index that have become official.
    Publication {
        index: Index = "The index, as known once they had.",
        from: Date = "The first day.",
        through: Date = "The last day.",
        restated: bool = "Whether they take the place of levels that were published before.",
        levels: Vec<Level> = "The levels of the last of those days. `index` has the others.",
        entry: Option<Entry> = "The entry that made them official. Give its position as `after` to go on from there.",
    }
}

pub(crate) struct Subscription;

/// Calls `news` for each command of the wanted kinds after a position, with the log as it stood at that command's end.
fn follow<T: Send + 'static>(
    start: View,
    after: Option<u64>,
    kinds: &'static [Kind],
    news: impl Fn(&View) -> Result<Vec<T>> + Clone + Send + 'static,
) -> Result<impl Stream<Item = Result<T>>> {
    let mut seen = after
        .map_or(KnownAt::Head, |after| KnownAt::Position(Position(after)))
        .cut(start.known.entries())?
        .len();
    let replica = start.replica;
    let mut head = replica.head.subscribe();
    Ok(async_stream::try_stream! {
        loop {
            let newest = View { known: head.borrow_and_update().0.clone(), replica: replica.clone() };
            let commands = newest.known.entries()[seen..].split_inclusive(|entry| entry.header.commit);
            let wanted = commands.filter(|command| command.iter().any(|entry| kinds.contains(&entry.header.kind)));
            let ends: Vec<Position> = wanted.filter_map(|command| Some(command.last()?.header.position)).collect();
            seen = newest.known.entries().len();
            for end in ends {
                let news = news.clone();
                for item in newest.read(move |view| news(&View { known: view.replica.at(&view.known, end)?, ..view.clone() })).await? {
                    yield item;
                }
            }
            drop(newest);
            if head.changed().await.is_err() {
                return;
            }
        }
    })
}

/// The newest position, and an index's id if one is named.
async fn begin(context: &Context<'_>, index: Option<String>) -> Result<(View, Option<Id>)> {
    let view = context.data_unchecked::<Visit>().newest.clone();
    let id = view
        .read(move |view| {
            Ok(index.map(|name| view.known.index(&name)).transpose()?.map(|index| index.id().clone()))
        })
        .await?;
    Ok((view, id))
}

/// Over graphql-ws. With `after`, a subscription first catches up from that position, so a client that reconnects misses nothing.
#[Subscription]
impl Subscription {
    /// Publications and restatements, of one index or of all.
    async fn publications(
        &self,
        context: &Context<'_>,
        index: Option<String>,
        after: Option<u64>,
    ) -> Result<impl Stream<Item = Result<Publication>> + use<>> {
        let (view, only) = begin(context, index).await?;
        follow(view, after, &[Kind::Published, Kind::Approved], move |view| publications(view, only.as_ref()))
    }

    /// Each correction when it is proposed, and again when it is decided: all, or those that affect one index.
    async fn corrections(
        &self,
        context: &Context<'_>,
        index: Option<String>,
        after: Option<u64>,
    ) -> Result<impl Stream<Item = Result<Proposal>> + use<>> {
        let (view, only) = begin(context, index).await?;
        follow(view, after, &[Kind::Corrected, Kind::Proposed, Kind::Approved, Kind::Rejected], move |view| {
            let (all, position) = (view.known.proposals()?, view.known.position());
            let proposal = all
                .get(position)
                .ok()
                .or(all.decided_by(position))
                .filter(|proposal| proposal.subject == Subject::Correction);
            let wanted = proposal.filter(|proposal| {
                only.as_ref().is_none_or(|id| proposal.impacts.iter().any(|impact| impact.index == *id))
            });
            Ok(wanted.map(|proposal| view.proposal(proposal)).into_iter().collect())
        })
    }

    /// An index's indicative levels after each batch of ticks, at the time of its newest. Batches outside its hours give none.
    async fn intraday(
        &self,
        context: &Context<'_>,
        index: String,
        variant: Option<Variant>,
    ) -> Result<impl Stream<Item = Result<IntradayLevel>> + use<>> {
        let (view, _) = begin(context, Some(index.clone())).await?;
        let variant = variant.map(Into::into);
        view.known.index(&index)?.variants(variant)?;
        follow(view, None, &[Kind::Ticks], move |view| {
            let Some(time) = newest_tick(view)? else { return Ok(Vec::new()) };
            match intraday(&view.known, view.known.index(&index)?, time, variant) {
                Err(Error::NoAnswer(_)) => Ok(Vec::new()),
                found => Ok(IntradayLevel::each(&found?)),
            }
        })
    }
}

fn publications(view: &View, only: Option<&Id>) -> Result<Vec<Publication>> {
    let (known, mut all) = (&view.known, Vec::new());
    for id in known.indices()?.ids().filter(|id| only.is_none_or(|only| only == *id)) {
        if !known.has_just_published(id)? {
            continue;
        }
        let Some(NewlyPublished { from, through, last_level: last, is_restated }) =
            newly_published(&*view.publication(id)?, known.position())
        else {
            continue;
        };
        let index = known.index(id)?;
        all.push(Publication {
            index: view.index(id),
            from: from.into(),
            through: through.into(),
            restated: is_restated,
            levels: view
                .level_statuses(index, (last, last), None, true)?
                .into_iter()
                .map(|status| view.level(status))
                .collect(),
            entry: view.entry(known.position()),
        });
    }
    Ok(all)
}

/// In the last command.
fn newest_tick(view: &View) -> Result<Option<Timestamp>> {
    let position = view.known.position();
    let work = || {
        let mut newest = None;
        for draft in view.known.body(position)?.iter().filter(|draft| draft.kind == Kind::Ticks) {
            let ticks = Facts::<Tick>::decode(&draft.payload)
                .map_err(|cause| Error::from(ReadError::new(position, cause)))?;
            newest = newest.max(ticks.facts.iter().map(|tick| tick.time).max());
        }
        Ok(newest)
    };
    Ok(*view.kept("newest tick".into(), |_| 0, work)?)
}
