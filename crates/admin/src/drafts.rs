//! Packs facts into events: small enough for every store, and filed so that a reader needs few of them.

use indexlog_model::event::{Draft, Event, Facts, Kind, Scope};
use indexlog_model::facts::Fact;
use indexlog_model::{Id, InstrumentNo, Invalid};
use indexlog_projections::market::Period;

const TARGET_BYTES: usize = 64 * 1024;

/// `facts` are in the order of their keys.
pub(crate) fn pack<T: Fact>(
    facts: Vec<T>,
    number: &dyn Fn(&Id) -> Option<InstrumentNo>,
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
        let (mut event, mut subjects) = (Facts { facts: Vec::new(), withdrawn: Vec::new() }, Vec::new());
        while let Some((subject, fact)) =
            filed.next_if(|((date, _), _)| bytes < TARGET_BYTES && period(*date) == this_period)
        {
            bytes += fact.stored_size();
            subjects.push(subject);
            event.facts.push(fact);
        }
        drafts.push(event.draft(Scope::of(subjects))?);
    }
    Ok(drafts)
}
