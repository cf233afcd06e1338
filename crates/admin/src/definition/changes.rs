//! A new version of a published index, and its termination. Both need notice, and the approval of oversight.

use indexlog_model::event::{Draft, Event, Facts, Kind, Position, Proposed, Subject};
use indexlog_model::facts::{Definition, Termination};
use indexlog_model::{Date, Invalid, Text, counted};
use indexlog_projections::governance::amendments;
use indexlog_projections::{Index, Known};

use crate::state::drafts::{changes_of, closing, facts_of, pack, pack_withdrawn};
use crate::state::{clock, guard};
use crate::{Plan, Refusal};

/// Proposes that an index has no level after a date. Without one, it proposes to cancel that.
pub fn terminate(
    known: &Known,
    index: &str,
    last_date: Option<Date>,
    reason: &Text,
    today: Date,
) -> Result<Plan<()>, Refusal> {
    let index = known.index(index)?;
    let mut drafts = match (last_date, &index.termination) {
        (Some(last_date), _) => pack(vec![Termination { index: index.id().clone(), last_date }], &|_| None)?,
        (None, Some(termination)) => pack_withdrawn(vec![termination.fact.clone()], &|_| None)?,
        (None, None) => return Err(Invalid(format!("{} is not to be terminated", index.id())).into()),
    };
    check(known, &drafts, clock::notice_date(known, today))?;
    drafts.push(closing(&Proposed::new(Subject::Termination, reason.clone(), Vec::new()))?);
    Ok(Plan::new(drafts, ()))
}

pub(crate) fn check(known: &Known, drafts: &[Draft], today: Date) -> Result<(), Refusal> {
    check_notice(known, drafts, today)?;
    guard::protect(known, drafts, Kind::RuleBooks, &[])
}

/// Notice runs from the approval, so it is measured when a change is proposed and again then.
pub(crate) fn check_notice(known: &Known, drafts: &[Draft], today: Date) -> Result<(), Refusal> {
    for version in facts_of::<Definition>(drafts)? {
        // Before its first publication an index has no client to tell.
        if !known.has_been_published(&version.index)? {
            continue;
        }
        notice(known, known.index(&version.index)?, version.effective.unwrap_or(Date::FIRST), today)?;
    }
    for draft in drafts.iter().filter(|draft| draft.kind == Kind::Terminations) {
        let Facts::<Termination> { facts, withdrawn } = Facts::decode(&draft.payload)?;
        for termination in facts.iter().chain(&withdrawn) {
            let index = known.index(&termination.index)?;
            if index.last_date() < today {
                return Err(Invalid(format!(
                    "{} has ended already, after {}",
                    index.id(),
                    index.last_date()
                ))
                .into());
            }
        }
        for end in &facts {
            notice(known, known.index(&end.index)?, end.last_date, today)?;
            check_no_reader(known, end)?;
        }
    }
    Ok(())
}

/// An index cannot end while another still reads it, such as a child.
fn check_no_reader(known: &Known, Termination { index: id, last_date }: &Termination) -> Result<(), Refusal> {
    for other in known.indices()?.all()?.into_iter().filter(|other| other.last_date() > *last_date) {
        let later =
            other.versions().map(|version| &version.rules).filter(|rules| rules.effective > Some(*last_date));
        if later.chain([other.rules_on(*last_date + 1)]).any(|rules| rules.sources.contains(id))
            || other.underlying() == Some(id)
        {
            return Refusal::invalid(format!(
                "{} reads {id} after {last_date}; first terminate it, or give it a version that does without",
                other.id()
            ));
        }
    }
    Ok(())
}

/// For a correction of a rule book's future: how its notice falls short, if it does. Oversight may allow that with a reason.
pub(crate) fn short_notice(known: &Known, drafts: &[Draft], today: Date) -> Result<Option<Text>, Refusal> {
    for (version, _) in changes_of::<Definition>(drafts)? {
        let index = known.index(&version.index)?;
        let days = index.rules_on(today).publication.change_notice_days;
        let unpublished =
            known.published_through(index.id())?.map_or(index.original().base_date, |through| through + 1);
        let (from, due) =
            (version.effective.map_or(unpublished, |date| date.max(unpublished)), today + days.into());
        if days > 0 && from < due && known.has_been_published(index.id())? {
            let notice = counted(days.into(), "day");
            return Ok(Some(
                format!(
                    "the change to {} applies from {from}, and its notice of {notice} would run until {due}",
                    index.id()
                )
                .parse()?,
            ));
        }
    }
    Ok(None)
}

/// Refuses a proposal whose facts another command has changed since.
pub(crate) fn check_not_overtaken(known: &Known, proposal: Position, body: &[Draft]) -> Result<(), Refusal> {
    let mut standing = amendments(known, body)?.into_iter().filter_map(|amendment| amendment.before);
    match standing.find(|(_, entry)| *entry > proposal) {
        Some((fact, entry)) => Err(Refusal::Moved {
            proposal,
            how: format!("\n  the log now has {fact} ({})", known.cite(entry)),
        }),
        None => Ok(()),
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
