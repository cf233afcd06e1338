//! Packs facts into events: small enough for every store, and filed so that a reader needs few of them.

use indexlog_model::event::{Draft, Event, Facts, Kind, LevelSpan, Position, PublishedLevels, Scope};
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
    let subject = |fact: &T| (fact.date(), fact.instrument().and_then(number));
    // Actions and rates are read a period at a time; attributes an instrument at a time, for all dates.
    let by_period = matches!(T::KIND, Kind::Actions | Kind::Fx);
    let mut filed: Vec<_> = facts.into_iter().map(|fact| (subject(&fact), fact)).collect();
    let period = |date: Option<_>| date.filter(|_| by_period).map(Period::of);
    filed.sort_by_key(|((date, number), _)| (period(*date), *number));
    let (mut drafts, mut filed) = (Vec::new(), filed.into_iter().peekable());
    while let Some(((first, _), _)) = filed.peek() {
        let (this_period, mut bytes) = (period(*first), 0);
        let (mut event, mut subjects) = (Vec::new(), Vec::new());
        while let Some((subject, fact)) =
            filed.next_if(|((date, _), _)| bytes < TARGET_BYTES && period(*date) == this_period)
        {
            bytes += fact.stored_size();
            subjects.push(subject);
            event.push(fact);
        }
        drafts.push(wrap(event).draft(Scope::of(subjects))?);
    }
    Ok(drafts)
}

pub(crate) fn pack_reviews(results: &[ReviewResult]) -> Result<Vec<Draft>, Invalid> {
    pack(results.iter().flat_map(ReviewResult::parts).collect(), &|_| None)
}

/// Each span's levels are by date. A long span is cut between two dates.
pub(crate) fn pack_levels(basis: Position, spans: Vec<LevelSpan>) -> Result<Vec<Draft>, Invalid> {
    const LEVELS: usize = 1500;
    let mut events: Vec<(usize, Vec<LevelSpan>)> = Vec::new();
    for LevelSpan { index, mut from, through: last, levels } in spans {
        let mut rest = &levels[..];
        while from <= last {
            let through = rest.get(LEVELS).map_or(last, |beyond| beyond.date - 1);
            let (own, later) = rest.split_at(rest.partition_point(|level| level.date <= through));
            let (span, size) =
                (LevelSpan { index: index.clone(), from, through, levels: own.to_vec() }, own.len() + 2);
            match events.last_mut().filter(|(held, _)| held + size <= LEVELS) {
                Some((held, spans)) => {
                    *held += size;
                    spans.push(span);
                }
                None => events.push((size, vec![span])),
            }
            (from, rest) = (through + 1, later);
        }
    }
    let draft = |(_, spans): (usize, Vec<LevelSpan>)| {
        let scope =
            Scope::of(spans.iter().flat_map(|span| [(Some(span.from), None), (Some(span.through), None)]));
        PublishedLevels { engine: ENGINE.into(), basis, spans }.draft(scope)
    };
    events.into_iter().map(draft).collect()
}
