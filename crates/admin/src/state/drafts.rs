//! Packs facts into events: small enough for every store, and filed so that a reader needs few of them.

use indexlog_model::event::{
    Draft, Event, Facts, IndexKey, Kind, LevelSpan, NotableInputs, Part, Position, PublishedLevels, Scope,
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

/// The event that approves or rejects a proposal.
pub(crate) fn deciding(proposal: Position, event: &impl Event) -> Result<Draft, Invalid> {
    event.draft(Scope { proposal: Some(proposal), ..Scope::default() })
}

pub(crate) fn pack_notable(all: &[NotableInputs]) -> Result<Vec<Draft>, Invalid> {
    // A text can quote a reason of 4,000 bytes.
    const AT_ONCE: usize = 100;
    let parts = all.iter().flat_map(|own| {
        own.inputs
            .chunks(AT_ONCE)
            .map(|inputs| NotableInputs { index: own.index.clone(), inputs: inputs.to_vec() })
    });
    parts.map(|part| part.draft(Scope::of_index(&part.index))).collect()
}

/// The events of one type among some drafts.
pub(crate) fn events_of<E: Event>(drafts: &[Draft]) -> Result<Vec<E>, Invalid> {
    drafts.iter().filter(|draft| draft.kind == E::KIND).map(|draft| E::decode(&draft.payload)).collect()
}

/// The facts of one type that some events state.
pub(crate) fn facts_of<T: Fact>(drafts: &[Draft]) -> Result<Vec<T>, Invalid> {
    Ok(events_of::<Facts<T>>(drafts)?.into_iter().flat_map(|event| event.facts).collect())
}

/// The facts of one type that some events withdraw or state, each with whether it stands.
pub(crate) fn changes_of<T: Fact>(drafts: &[Draft]) -> Result<Vec<(T, bool)>, Invalid> {
    Ok(events_of::<Facts<T>>(drafts)?.into_iter().flat_map(Facts::in_order).collect())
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
            proposal: None,
        }
    };
    // Actions and rates are read a period at a time, and endings by themselves; attributes an instrument at a time, for all dates.
    let by_period = matches!(T::KIND, Kind::Actions | Kind::Fx);
    // Two indices never share an event, so that an audit pack can leave one of them out.
    // Each list has an event of its own, so that its header tells its date.
    let shelf = |scope: &Scope| {
        let date = scope.first_date();
        (
            scope.indices,
            scope.no_endings,
            by_period.then(|| Period::of(date)),
            (T::KIND == Kind::Compositions).then_some(date),
        )
    };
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

/// Each index gets events of its own, so that an audit pack can leave the others out.
pub(crate) fn pack_reviews(mut parts: Vec<Part>) -> Vec<Draft> {
    parts.sort_by_key(|part| (part.index, Period::of(part.dates.0)));
    pack_parts(Kind::Reviews, &[], parts, |part| part.index)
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

/// An event has the levels of one period for a few indices, so that neither one index nor one day takes many events.
pub(crate) fn pack_levels(basis: Position, mut parts: Vec<Part>) -> Vec<Draft> {
    let period = |part: &Part| Period::of(part.dates.0);
    parts.sort_by_key(|part| (period(part), part.index));
    pack_parts(Kind::Levels, &PublishedLevels::preamble(ENGINE, basis), parts, period)
}

/// Neighbouring parts of one group share an event, until it is full.
fn pack_parts<G: PartialEq>(
    kind: Kind,
    preamble: &[u8],
    parts: Vec<Part>,
    group: impl Fn(&Part) -> G,
) -> Vec<Draft> {
    let (mut drafts, mut parts) = (Vec::new(), parts.into_iter().peekable());
    while let Some(this_group) = parts.peek().map(&group) {
        let (mut payload, mut scopes) = (preamble.to_vec(), Vec::new());
        while let Some(part) = parts.next_if(|part| payload.len() < TARGET_BYTES && group(part) == this_group)
        {
            payload.extend_from_slice(&part.bytes);
            scopes.push(part.scope());
        }
        drafts.push(Draft { kind, scope: Scope::around(scopes), payload: payload.into() });
    }
    drafts
}
