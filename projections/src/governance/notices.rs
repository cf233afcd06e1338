//! What clients are told. A notice is derived from the events, so it cannot be forgotten or disagree with them.

use indexlog_model::event::{Facts, IndexKey, Position, RecordType, Recorded, Resolution, Subject};
use indexlog_model::facts::{Decision, Definition, Fact, ReviewResult, Termination};
use indexlog_model::rulebook::Outcome;
use indexlog_model::{Date, Id, fixed};

use super::{Proposal, State};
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
    of_facts::<Definition>(known, only, "version", &mut all, |definition, entry, stands| {
        if let Some(reason) = reason(entry, Subject::Correction) {
            let what =
                if stands { "The rule book is corrected" } else { "A version of the rule book is withdrawn" };
            return Some(format!("{what}. Reason: {reason}"));
        }
        let (date, reason) = (definition.effective?, reason(entry, Subject::Version)?);
        let what = if stands {
            "A new version of the rule book applies"
        } else {
            "The rule book is no longer to change"
        };
        Some(format!("{what} from {date}. Reason: {reason}"))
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
    of_facts::<ReviewResult>(known, only, "review", &mut all, |result, entry, stands| {
        let (stage, date, rebalance) = (result.stage, result.date, result.rebalance);
        let what = match reason(entry, Subject::Correction) {
            _ if result.month.is_none() || result.part > 0 => return None,
            Some(_) if stands => "has been done again, and replaces the one that was announced",
            Some(_) => "is withdrawn",
            None => "is fixed",
        };
        let short =
            result.short_notice.as_ref().map(|note| format!(" Short notice: {note}.")).unwrap_or_default();
        Some(format!("The {stage} of {date}, for the rebalance of {rebalance}, {what}.{short}"))
    })?;
    for matter in
        known.events::<Recorded>()?.into_iter().filter(|matter| matter.r#type == RecordType::Consultation)
    {
        all.push(Notice {
            entry: matter.entry,
            index: matter.index.clone(),
            kind: "consultation",
            date: Some(matter.date),
            text: matter.summary.to_string(),
        });
    }
    all.retain(|notice| only.zip(notice.index.as_ref()).is_none_or(|(only, index)| only == index));
    all.sort_by_key(|notice| (notice.entry, notice.date));
    Ok(all)
}

/// `text` is given a fact, the entry that put it in force, and whether that stated or withdrew it.
fn of_facts<T: Fact>(
    known: &Known,
    only: Option<&Id>,
    kind: &'static str,
    all: &mut Vec<Notice>,
    text: impl Fn(&T, Position, bool) -> Option<String>,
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

fn correction(proposal: &Proposal, entry: Position, resolution: &Resolution) -> Notice {
    let impact = proposal.impacts.iter().find(|impact| impact.index == resolution.index);
    let mut text = format!("Correction {}", proposal.id);
    text += &proposal.error.map(|error| format!(" ({error})")).unwrap_or_default();
    text += &match resolution.first_date.zip(resolution.last_date) {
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
