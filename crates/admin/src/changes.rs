//! A new version of a published index, and its termination. Both need notice, and the approval of oversight.

use indexlog_model::event::{Draft, Event, Facts, Kind, Position, Proposed, Subject};
use indexlog_model::facts::{Definition, Fact, Termination};
use indexlog_model::{Date, Invalid, Text, counted};
use indexlog_projections::governance::amendments;
use indexlog_projections::{Index, Known};

use crate::approval::facts_of;
use crate::drafts::{closing, pack, pack_withdrawn};
use crate::{Plan, Refusal, guard};

/// Proposes that an index has no level after a date. Without one, it proposes to cancel that.
pub fn terminate(
    known: &Known,
    index: &str,
    last_date: Option<Date>,
    reason: &Text,
    today: Date,
) -> Result<Plan<()>, Refusal> {
    let index = known.indices()?.get(index)?;
    let mut drafts = match (last_date, &index.termination) {
        (Some(last_date), _) => pack(vec![Termination { index: index.id().clone(), last_date }], &|_| None)?,
        (None, Some(termination)) => pack_withdrawn(vec![termination.fact.clone()], &|_| None)?,
        (None, None) => return Err(Invalid(format!("{} is not to be terminated", index.id())).into()),
    };
    check(known, &drafts, today)?;
    drafts.push(closing(&Proposed::new(Subject::Termination, reason.clone(), Vec::new()))?);
    Ok(Plan::new(drafts, ()))
}

pub(crate) fn check(known: &Known, drafts: &[Draft], today: Date) -> Result<(), Refusal> {
    // The correction of a version keeps the notice that it has had.
    let recorded = known.all_facts::<Definition>()?;
    for version in
        facts_of::<Definition>(drafts)?.into_iter().filter(|version| !recorded.contains_key(&version.key()))
    {
        // Before its first publication an index has no client to tell.
        if known.published_through(&version.index)?.is_none() {
            continue;
        }
        notice(
            known,
            known.indices()?.get(&version.index)?,
            version.effective.unwrap_or(Date::FIRST),
            today,
        )?;
    }
    for draft in drafts.iter().filter(|draft| draft.kind == Kind::Terminations) {
        let Facts::<Termination> { facts, withdrawn } = Facts::decode(&draft.payload)?;
        for termination in facts.iter().chain(&withdrawn) {
            let index = known.indices()?.get(&termination.index)?;
            if index.last_date() < today {
                return Err(Invalid(format!(
                    "{} has ended already, after {}",
                    index.id(),
                    index.last_date()
                ))
                .into());
            }
        }
        facts
            .iter()
            .try_for_each(|end| notice(known, known.indices()?.get(&end.index)?, end.last_date, today))?;
    }
    guard::protect(known, drafts, Kind::RuleBooks, &[])
}

/// Notice runs from the approval, so it is measured again then.
pub(crate) fn check_again(known: &Known, proposal: Position, today: Date) -> Result<(), Refusal> {
    let body = known.body(proposal)?;
    let overtaken = amendments(known, &body)?
        .into_iter()
        .filter_map(|amendment| amendment.before)
        .find(|(_, entry)| *entry > proposal);
    match overtaken {
        Some((fact, entry)) => Err(Refusal::Moved {
            proposal,
            how: format!("\n  the log now has {fact} ({})", known.cite(entry)),
        }),
        None => check(known, &body, today),
    }
}

fn notice(known: &Known, index: &Index, date: Date, today: Date) -> Result<(), Refusal> {
    let days = index.rules_on(today).publication.change_notice_days;
    let published = known.published_through(index.id())?.unwrap_or(today);
    let earliest = (today + days.into()).max(published.max(today) + 1);
    match date < earliest {
        true => Err(Invalid(format!(
            "{date} is too soon: {} gives notice of {}, so the earliest date is {earliest}",
            index.id(),
            counted(days.into(), "day")
        ))
        .into()),
        false => Ok(()),
    }
}
