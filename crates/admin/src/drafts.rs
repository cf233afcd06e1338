//! Packs facts into events: small enough for every store, and filed so that a reader needs few of them.

use indexlog_model::event::{
    Draft, Event, Facts, IndexKey, Kind, LevelSpan, Part, Position, PublishedLevels, Scope,
};
use indexlog_model::facts::{Fact, ReviewResult};
use indexlog_model::{Id, InstrumentNo, Invalid};
use indexlog_projections::ENGINE;
use indexlog_projections::market::Period;

const TARGET_BYTES: usize = 64 * 1024;

/// `facts` are in the order of their keys.
pub(crate) fn pack<T: Fact>(
    facts: Vec<T>,
    number: &dyn Fn(&Id) -> Option<InstrumentNo>,
) -> Result<Vec<Draft>, Invalid> {
    pack_as(facts, number, |facts| Facts { facts, withdrawn: Vec::new() })
}

pub(crate) fn pack_withdrawn<T: Fact>(
    facts: Vec<T>,
    number: &dyn Fn(&Id) -> Option<InstrumentNo>,
) -> Result<Vec<Draft>, Invalid> {
    pack_as(facts, number, |withdrawn| Facts { facts: Vec::new(), withdrawn })
}

/// The event that ends a command.
pub(crate) fn closing(event: &impl Event) -> Result<Draft, Invalid> {
    event.draft(Scope::default())
}

fn pack_as<T: Fact>(
    facts: Vec<T>,
    number: &dyn Fn(&Id) -> Option<InstrumentNo>,
    wrap: fn(Vec<T>) -> Facts<T>,
) -> Result<Vec<Draft>, Invalid> {
    let subject = |fact: &T| {
        let (date, number, index) =
            (fact.date(), fact.instrument().and_then(number), fact.index().map(|index| IndexKey::of(index)));
        let no_endings = T::KIND == Kind::Actions && !fact.is_ending();
        Scope {
            dates: date.zip(date),
            instruments: number.zip(number),
            indices: index.zip(index),
            no_endings,
        }
    };
    // Actions and rates are read a period at a time, and endings by themselves; attributes an instrument at a time, for all dates.
    let by_period = matches!(T::KIND, Kind::Actions | Kind::Fx);
    let shelf = |scope: &Scope| (scope.no_endings, by_period.then(|| Period::of(scope.first_date())));
    let mut filed: Vec<_> = facts.into_iter().map(|fact| (subject(&fact), fact)).collect();
    filed.sort_by_cached_key(|(scope, _)| (shelf(scope), scope.instruments));
    let (mut drafts, mut filed) = (Vec::new(), filed.into_iter().peekable());
    while let Some((first, _)) = filed.peek() {
        let (this_shelf, mut bytes) = (shelf(first), 0);
        let (mut event, mut subjects) = (Vec::new(), Vec::new());
        while let Some((subject, fact)) =
            filed.next_if(|(scope, _)| bytes < TARGET_BYTES && shelf(scope) == this_shelf)
        {
            bytes += fact.stored_size();
            subjects.push(subject);
            event.push(fact);
        }
        drafts.push(wrap(event).draft(Scope::around(subjects))?);
    }
    Ok(drafts)
}

pub(crate) fn review_parts(results: &[ReviewResult]) -> Vec<Part> {
    results.iter().flat_map(ReviewResult::parts).map(|part| part.stored(false)).collect()
}

pub(crate) fn pack_reviews(parts: Vec<Part>) -> Vec<Draft> {
    pack_parts(Kind::Reviews, &[], parts)
}

/// A span is cut where a period ends.
pub(crate) fn level_parts(span: &LevelSpan) -> Vec<Part> {
    let (mut parts, mut from, mut rest) = (Vec::new(), span.from, &span.levels[..]);
    while from <= span.through {
        let through = Period::of(from).last().min(span.through);
        let (own, later) = rest.split_at(rest.partition_point(|level| level.date <= through));
        parts.push(LevelSpan { index: span.index.clone(), from, through, levels: own.to_vec() }.part());
        (from, rest) = (through + 1, later);
    }
    parts
}

pub(crate) fn pack_levels(basis: Position, parts: Vec<Part>) -> Vec<Draft> {
    pack_parts(Kind::Levels, &PublishedLevels::preamble(ENGINE, basis), parts)
}

/// An event has the parts of one period for a few indices, so that neither one index nor one day takes many events.
fn pack_parts(kind: Kind, preamble: &[u8], mut parts: Vec<Part>) -> Vec<Draft> {
    let period = |part: &Part| Period::of(part.dates.0);
    parts.sort_by_key(|part| (period(part), part.index));
    let (mut drafts, mut parts) = (Vec::new(), parts.into_iter().peekable());
    while let Some(this_period) = parts.peek().map(period) {
        let (mut payload, mut scopes) = (preamble.to_vec(), Vec::new());
        while let Some(part) =
            parts.next_if(|part| payload.len() < TARGET_BYTES && period(part) == this_period)
        {
            payload.extend_from_slice(&part.bytes);
            scopes.push(part.scope());
        }
        drafts.push(Draft { kind, scope: Scope::around(scopes), payload: payload.into() });
    }
    drafts
}
