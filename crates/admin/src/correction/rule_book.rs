//! The correction of a rule book that was mistyped.

use indexlog_model::event::{Draft, ErrorKind, Impact, Rule};
use indexlog_model::facts::{Definition, Fact};
use indexlog_model::rulebook::RuleBook;
use indexlog_model::{Date, Invalid};
use indexlog_projections::Known;
use indexlog_projections::governance::Proposal;

use super::Correction;
use crate::Refusal;
use crate::definition::define;
use crate::import::NewEvents;
use crate::state::drafts::{changes_of, pack_withdrawn};

/// Who must approve a correction even if it moves no level, from the least strict on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Needs {
    Nobody,
    /// It changes the rules behind published levels, or what governs an index that demands a sign-off.
    Approver,
    /// It changes only the future of a published index, so it is in effect a new version.
    Oversight,
}

pub(super) fn read(known: &Known, request: &Correction<'_>) -> Result<NewEvents, Refusal> {
    let (mut batch, recorded) = (NewEvents::default(), known.all_facts::<Definition>()?);
    for input in request.withdraw.inputs {
        let (definition, file) = define::read(input, None)?;
        let standing = recorded.get(&definition.key()).map_or(definition, |standing| standing.fact.clone());
        check(known, &standing, false, &input.name())?;
        batch.join(NewEvents {
            drafts: pack_withdrawn(vec![standing], &|_| None)?,
            files: vec![file],
            added: 1,
            ..NewEvents::default()
        });
    }
    for input in request.files.inputs {
        let (mut definition, file) = define::read(input, request.base_date)?;
        let standing = recorded.get(&definition.key());
        if let Some(standing) = standing.filter(|_| request.base_date.is_none()) {
            definition.base_date = standing.base_date;
        }
        if standing.is_none_or(|standing| standing.merge(&definition).is_none()) {
            check(known, &definition, true, &input.name())?;
            batch.join(define::admit(&known.with(&batch.drafts)?, definition, file, input)?);
        }
    }
    Ok(batch)
}

/// Refuses the rule books among a correction's events that no correction may state or withdraw.
pub(crate) fn check_rule_books(known: &Known, drafts: &[Draft]) -> Result<(), Refusal> {
    changes_of::<Definition>(drafts)?
        .iter()
        .try_for_each(|(definition, stands)| check(known, definition, *stands, &definition.to_string()))
}

fn check(known: &Known, definition: &Definition, stands: bool, name: &str) -> Result<(), Refusal> {
    let (id, index) = (&definition.index, known.index(&definition.index)?);
    match (stands, is_recorded(known, definition)?) {
        (false, false) => Refusal::invalid(format!("the log does not have {definition}")),
        (false, true)
            if definition.effective.is_none() && (is_told(known, id)? || index.versions().count() > 1) =>
        {
            Refusal::invalid(format!(
                "{id} has been published or announced, or has later versions, so its first one cannot be withdrawn; terminate it instead"
            ))
        }
        (true, false) if lies_ahead(known, definition)? => {
            Refusal::invalid(format!("{name} is a new version and no correction; propose it with define"))
        }
        _ => Ok(()),
    }
}

fn is_recorded(known: &Known, definition: &Definition) -> Result<bool, Refusal> {
    Ok(known
        .index(&definition.index)?
        .versions()
        .any(|version| version.definition.effective == definition.effective))
}

fn is_told(known: &Known, index: &str) -> Result<bool, Refusal> {
    Ok(known.has_been_published(index)? || !known.recorded_reviews(index)?.since(Date::FIRST)?.is_empty())
}

/// Whether it is a version of a published index that applies only after the last published day.
fn lies_ahead(known: &Known, definition: &Definition) -> Result<bool, Refusal> {
    Ok(known.has_been_published(&definition.index)?
        && definition.effective > known.published_through(&definition.index)?)
}

/// `impacts` are those of the correction whose events are `drafts`.
pub(super) fn needs(known: &Known, drafts: &[Draft], impacts: &[Impact]) -> Result<Needs, Refusal> {
    let mut needs = Needs::Nobody;
    for (definition, stands) in changes_of::<Definition>(drafts)? {
        let (id, index) = (&definition.index, known.index(&definition.index)?);
        let old = index.rules_on(definition.effective.unwrap_or(Date::FIRST));
        let new = definition.rules().map_err(|error| Invalid(error.to_string()))?;
        let is_replaced = stands && is_recorded(known, &definition)?;
        let changes_published_rules = known.has_been_published(id)? && (!is_replaced || *old != new);
        let changes_only_the_future = known.versions().has(Rule::FutureRules)
            && changes_published_rules
            && impacts.iter().all(|impact| impact.index != *id);
        let needs_approver = match stands {
            true => {
                changes_published_rules
                    || (old.publication.sign_off && (!is_replaced || !same_governance(old, &new)))
            }
            false => {
                is_told(known, id)? || index.versions().any(|version| version.rules.publication.sign_off)
            }
        };
        needs = needs.max(match needs_approver {
            _ if changes_only_the_future || lies_ahead(known, &definition)? => Needs::Oversight,
            true => Needs::Approver,
            false => Needs::Nobody,
        });
    }
    Ok(needs)
}

/// Whether a waiting proposal corrects only the future of a published index's rule book.
/// That can also hold of one that was made as an ordinary correction: by 0.1.0, or before the first publication.
pub(crate) fn is_for_the_future(known: &Known, proposal: &Proposal, body: &[Draft]) -> Result<bool, Refusal> {
    let applies = known.versions().has(Rule::FutureRules) && proposal.error == Some(ErrorKind::RuleBook);
    Ok(applies && needs(known, body, &proposal.impacts)? == Needs::Oversight)
}

fn same_governance(old: &RuleBook, new: &RuleBook) -> bool {
    (&old.publication, &old.corrections, &old.committee)
        == (&new.publication, &new.corrections, &new.committee)
}
