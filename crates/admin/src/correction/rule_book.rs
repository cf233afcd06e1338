//! The correction of a rule book that was mistyped.

use indexlog_model::facts::{Definition, Fact};
use indexlog_model::rulebook::RuleBook;
use indexlog_model::{Date, Invalid};
use indexlog_projections::Known;

use super::Correction;
use crate::drafts::pack_withdrawn;
use crate::import::Batch;
use crate::{Refusal, define};

/// Who must approve a correction even if it moves no level.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Needs {
    Nobody,
    /// It changes the rules of a published index, or what governs one that demands a sign-off.
    Approver,
    /// It changes a version that oversight has approved, and that lies ahead.
    Oversight,
}

pub(super) fn read(known: &Known, request: &Correction<'_>) -> Result<(Batch, Needs), Refusal> {
    let (mut batch, mut needs, recorded) =
        (Batch::default(), Needs::Nobody, known.all_facts::<Definition>()?);
    let refuse = |why: String| Err(Invalid(why).into());
    for input in request.withdraw.inputs {
        let (definition, file) = define::read(input, None)?;
        let Some(standing) = recorded.get(&definition.key()) else {
            return refuse(format!("the log does not have {definition}"));
        };
        let id = &definition.index;
        let is_told = known.published_through(id)?.is_some()
            || !known.recorded_reviews(id)?.since(Date::FIRST)?.is_empty();
        if definition.effective.is_none() && (is_told || known.indices()?.get(id)?.versions().count() > 1) {
            return refuse(format!(
                "{id} has been published or announced, or has later versions, so its first one cannot be withdrawn; terminate it instead"
            ));
        }
        needs = needs.max(match known.published_through(id)? {
            Some(through) if definition.effective > Some(through) => Needs::Oversight,
            _ if is_told
                || known.indices()?.get(id)?.versions().any(|version| version.rules.publication.sign_off) =>
            {
                Needs::Approver
            }
            _ => Needs::Nobody,
        });
        batch.join(Batch {
            drafts: pack_withdrawn(vec![standing.fact.clone()], &|_| None)?,
            files: vec![file],
            added: 1,
            ..Batch::default()
        });
    }
    for input in request.files.inputs {
        let (mut definition, file) = define::read(input, request.base_date)?;
        let index = known.indices()?.get(&definition.index)?;
        let standing = recorded.get(&definition.key());
        if let Some(standing) = standing.filter(|_| request.base_date.is_none()) {
            definition.base_date = standing.base_date;
        }
        if standing.is_some_and(|standing| standing.merge(&definition).is_some()) {
            continue;
        }
        let new = definition.rules().map_err(|error| Refusal::RuleBook { file: input.name(), error })?;
        let (old, through) = (
            index.rules_on(definition.effective.unwrap_or(Date::FIRST)),
            known.published_through(index.id())?,
        );
        needs = needs.max(match through.is_some() && definition.effective > through {
            true if standing.is_none() => {
                return refuse(format!(
                    "{} is a new version and no correction; propose it with define",
                    input.name()
                ));
            }
            true => Needs::Oversight,
            false
                if through.is_some() && (standing.is_none() || *old != new)
                    || old.publication.sign_off && (standing.is_none() || !same_governance(old, &new)) =>
            {
                Needs::Approver
            }
            false => Needs::Nobody,
        });
        batch.join(define::admit(&known.with(&batch.drafts)?, definition, file, input)?);
    }
    Ok((batch, needs))
}

fn same_governance(old: &RuleBook, new: &RuleBook) -> bool {
    (&old.publication, &old.corrections, &old.committee)
        == (&new.publication, &new.corrections, &new.committee)
}
