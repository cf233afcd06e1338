//! What clients are told. A notice is derived from the events, so it cannot be forgotten or disagree with them.

use std::collections::BTreeMap;

use indexlog_model::event::{
    Facts, IndexKey, Kind, NotableInputs, Position, RecordType, Recorded, Resolution, Rule, Subject,
};
use indexlog_model::facts::{
    CompositionList, Decision, Definition, Fact, HistoricalLevel, ReviewResult, ReviewStage, Termination,
};
use indexlog_model::rulebook::{Outcome, changed_keys};
use indexlog_model::{Date, Id, counted, fixed};
use rayon::prelude::*;

use super::adjustment_notices::Adjustments;
use crate::definition::Index;
use crate::state::{Proposal, State, VersionTimeline};
use crate::{Known, Result};

#[derive(Debug, Clone, PartialEq)]
pub struct Notice {
    /// The entry with which it was given.
    pub entry: Position,
    /// Without one, it is about every index.
    pub index: Option<Id>,
    pub kind: &'static str,
    /// The date from which it matters.
    pub date: Option<Date>,
    pub text: String,
}

/// Older actions and suspensions would take a replay of every index, so only the list for one index has them.
const RECENT_DAYS: i32 = 31;

/// Oldest first.
pub fn notices(known: &Known, only: Option<&Id>) -> Result<Vec<Notice>> {
    let (mut all, proposals) = (Vec::new(), known.proposals()?);
    for proposal in proposals.all() {
        if let State::Approved(approval) = &proposal.state {
            all.extend(
                approval
                    .resolutions
                    .iter()
                    .map(|resolution| correction(proposal, approval.entry, resolution)),
            );
        }
    }
    let reason = |entry, subject| {
        proposals
            .decided_by(entry)
            .filter(|proposal| proposal.subject == subject)
            .map(|proposal| &proposal.reason)
    };
    let (timeline, mut sources) = (VersionTimeline::of(known), BTreeMap::new());
    of_facts::<Definition>(known, only, "version", &mut all, |definition, entry, stands| {
        // It is set beside the rule book that applied on its date until now.
        let before = sources.range((definition.index.clone(), None)..=definition.key()).next_back();
        let keys = before
            .map(|(_, before): (_, &String)| changed_keys(before, &definition.source))
            .unwrap_or_default();
        match stands {
            true => sources.insert(definition.key(), definition.source.clone()),
            false => sources.remove(&definition.key()),
        };
        let lists_keys = stands && !keys.is_empty() && timeline.at(entry).has(Rule::FutureRules);
        rule_book(proposals.decided_by(entry)?, definition, stands, lists_keys.then_some(&keys))
    })?;
    of_facts::<Termination>(known, only, "termination", &mut all, |termination, entry, stands| {
        let what = if stands { "The index has no level" } else { "The index is no longer to end" };
        Some(format!(
            "{what} after {}. Reason: {}",
            termination.last_date,
            reason(entry, Subject::Termination)?
        ))
    })?;
    of_facts::<Decision>(known, only, "decision", &mut all, |decision, _, stands| {
        Some(format!("{}{decision}", if stands { "" } else { "Withdrawn: " }))
    })?;
    of_facts::<CompositionList>(known, only, "composition", &mut all, |list, _, stands| {
        let what = if stands { "takes over at that close" } else { "is withdrawn" };
        Some(format!(
            "The list of {}, with {} by {}, {what}.",
            list.date,
            counted(list.members.len(), "member"),
            list.by
        ))
    })?;
    all.extend(inherited_levels(known, only)?);
    of_facts::<ReviewResult>(known, only, "review", &mut all, |result, entry, stands| {
        let (stage, rebalance) = (result.stage, result.rebalance);
        let date = if stage == ReviewStage::Selection { result.selection } else { result.date };
        let what = match reason(entry, Subject::Correction) {
            _ if result.month.is_none() || result.part > 0 => return None,
            Some(_) if stands => "has been done again, and replaces the one that was announced",
            Some(_) => "is withdrawn",
            None => "is fixed",
        };
        let short =
            result.short_notice.as_ref().map(|note| format!(" Short notice: {note}.")).unwrap_or_default();
        let names_reserves =
            |index: &Index| index.rules_on(date).selection.as_ref().is_some_and(|own| own.reserves.is_some());
        let reserves = match stands
            && !result.reserves.is_empty()
            && known.index(&result.index).is_ok_and(names_reserves)
        {
            true => format!(
                " The reserves are {}.",
                result.reserves.iter().map(|own| &*own.id).collect::<Vec<_>>().join(", ")
            ),
            false => String::new(),
        };
        Some(format!("The {stage} of {date}, for the rebalance of {rebalance}, {what}.{reserves}{short}"))
    })?;
    for record in known
        .records(Kind::Notable)
        .iter()
        .filter(|record| only.is_none_or(|id| record.scope.touches_index(IndexKey::of(id))))
    {
        let NotableInputs { index, inputs } = record.event()?;
        all.extend(inputs.into_iter().filter(|input| input.source.is_none()).map(|input| Notice {
            entry: record.since,
            index: Some(index.clone()),
            kind: "notable",
            date: Some(input.date),
            text: input.text,
        }));
    }
    for recorded in known.events::<Recorded>()? {
        let kind = match recorded.r#type {
            RecordType::Consultation => "consultation",
            RecordType::Notice => "general",
            _ => continue,
        };
        let (index, text) = (recorded.index.clone(), recorded.summary.to_string());
        all.push(Notice { entry: recorded.entry, index, kind, date: Some(recorded.date), text });
    }
    let (indices, from) = match only {
        Some(id) => (known.index(id).into_iter().collect(), Date::FIRST),
        None => (
            known.indices()?.all()?,
            known.closes().newest()?.map_or(Date::FIRST, |newest| newest - RECENT_DAYS),
        ),
    };
    let adjustments = Adjustments::new(known)?;
    for own in indices.par_iter().map(|index| adjustments.notices(index, from)).collect::<Vec<_>>() {
        all.extend(own?);
    }
    all.retain(|notice| only.zip(notice.index.as_ref()).is_none_or(|(only, index)| only == index));
    all.sort_by_key(|notice| (notice.entry, notice.date));
    Ok(all)
}

/// One notice for each command that brings, corrects or withdraws inherited levels of one of our indices.
fn inherited_levels(known: &Known, only: Option<&Id>) -> Result<Vec<Notice>> {
    let mut dates: BTreeMap<(Position, Id, bool), Vec<Date>> = BTreeMap::new();
    of_facts::<HistoricalLevel>(known, only, "history", &mut Vec::new(), |level, entry, stands| {
        dates.entry((entry, level.index.clone(), stands)).or_default().push(level.date);
        None
    })?;
    let (ours, mut all) = (known.indices()?, Vec::new());
    for ((entry, index, stands), dates) in
        dates.into_iter().filter(|((_, index, _), _)| ours.get(index).is_ok())
    {
        let Some((first, last)) = dates.iter().min().zip(dates.iter().max()) else { continue };
        let proposals = known.proposals()?;
        let correction = proposals.decided_by(entry).or(proposals.get(entry).ok());
        let what = match (stands, correction) {
            (false, _) => "Withdrawn",
            (true, Some(_)) => "Corrected",
            (true, None) => "Taken over",
        };
        let reason = correction.map(|own| format!(" Reason: {}", own.reason)).unwrap_or_default();
        let text =
            format!("{what}: {}, from {first} to {last}.{reason}", counted(dates.len(), "inherited level"));
        all.push(Notice { entry, index: Some(index), kind: "history", date: Some(*first), text });
    }
    Ok(all)
}

/// `text` is given a fact, the entry that put it in force, and whether that stated or withdrew it.
fn of_facts<T: Fact>(
    known: &Known,
    only: Option<&Id>,
    kind: &'static str,
    all: &mut Vec<Notice>,
    mut text: impl FnMut(&T, Position, bool) -> Option<String>,
) -> Result<()> {
    let key = only.map(|index| IndexKey::of(index));
    for record in
        known.records(T::KIND).iter().filter(|record| key.is_none_or(|key| record.scope.touches_index(key)))
    {
        for (fact, stands) in Facts::<T>::in_order(record.event()?) {
            all.extend(text(&fact, record.since, stands).map(|text| Notice {
                entry: record.since,
                index: fact.index().cloned(),
                kind,
                date: fact.date(),
                text,
            }));
        }
    }
    Ok(())
}

fn rule_book(
    proposal: &Proposal,
    definition: &Definition,
    stands: bool,
    keys: Option<&Vec<String>>,
) -> Option<String> {
    let mut text = match (proposal.subject, definition.effective, stands) {
        (Subject::Correction, _, true) => "The rule book is corrected.".into(),
        (Subject::Correction, _, false) => "A version of the rule book is withdrawn.".into(),
        (Subject::Version, Some(date), false) => format!("The rule book is no longer to change from {date}."),
        (Subject::Version, _, true) if proposal.error.is_some() && keys.is_some() => {
            "The rule book is corrected, for the days that are not published yet.".into()
        }
        (Subject::Version, Some(date), true) => {
            format!("A new version of the rule book applies from {date}.")
        }
        _ => return None,
    };
    text.extend(keys.map(|keys| format!(" These keys change: {}.", keys.join(", "))));
    if let State::Approved(approval) = &proposal.state {
        text.extend(approval.short_notice.iter().map(|note| format!(" Short notice: {note}.")));
    }
    Some(format!("{text} Reason: {}", proposal.reason))
}

fn correction(proposal: &Proposal, entry: Position, resolution: &Resolution) -> Notice {
    let impact = proposal.impacts.iter().find(|impact| impact.index == resolution.index);
    let mut text = format!("Correction {}", proposal.id);
    text += &proposal.error.map(|error| format!(" ({error})")).unwrap_or_default();
    text += &match resolution.first_date.zip(resolution.last_date) {
        Some((first, last)) if resolution.outcome == Outcome::Withdraw => {
            format!(": the levels from {first} through {last} are withdrawn, and may be published again.")
        }
        Some((first, last)) => {
            let size =
                impact.map(|impact| format!(", by up to {} bp", impact.shown_bp())).unwrap_or_default();
            let outcome = match resolution.outcome {
                Outcome::Restate => {
                    match resolution.restated_bp.filter(|bp| impact.is_some_and(|impact| *bp > impact.max_bp))
                    {
                        Some(bp) => format!(
                            "They are restated through {last}. That also takes in earlier corrections and ends their links, so they move by up to {} bp",
                            fixed(bp, 1)
                        ),
                        None => format!("They are restated through {last}"),
                    }
                }
                Outcome::Link => {
                    format!("They stand, and the corrected index continues from the level of {last}")
                }
                _ => format!("They stand, and the levels after {last} catch up"),
            };
            format!(": levels were wrong from {first}{size}. {outcome}.")
        }
        None => ": no published level changes.".into(),
    };
    text.extend(
        impact
            .and_then(|impact| impact.holdings)
            .map(|date| format!(" The holdings that follow from {date} change.")),
    );
    text.extend(
        resolution
            .ended_links
            .first()
            .map(|link| format!(" It takes away the cause of the link of {}, which ends.", link.date)),
    );
    text += &impact
        .and_then(|impact| impact.review)
        .map(|date| format!(" The review of {date} would have differed."))
        .unwrap_or_default();
    text += &format!(" Reason: {}", proposal.reason);
    Notice {
        entry,
        index: Some(resolution.index.clone()),
        kind: "correction",
        date: resolution.first_date,
        text,
    }
}
