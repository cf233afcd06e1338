//! `correction propose`.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexlog_import::{Files, Report};
use indexlog_model::event::{Corrected, Draft, ErrorKind, Event, Kind, Proposed, Scope, Subject};
use indexlog_model::facts::HistoricalLevel;
use indexlog_model::{Date, Id, Text};
use indexlog_projections::Known;

use super::rule_book::{self, Needs};
use super::{Assessment, assessed, redone_reviews};
use crate::import::{self, Mode, NewEvents};
use crate::state::drafts::{changes_of, closing};
use crate::{Plan, Refusal};

pub struct Correction<'a> {
    pub error: ErrorKind,
    /// Facts to add, or to put in the place of those with their keys.
    pub files: Files<'a>,
    /// Facts to take away. They go first.
    pub withdraw: Files<'a>,
    pub reason: Text,
    /// Put the reviews that would have differed in the place of the recorded ones.
    pub redo_reviews: bool,
    /// For a rule book: the base date that stands in for its own.
    pub base_date: Option<Date>,
}

pub struct Opened {
    pub assessment: Assessment,
    /// Whether it needs a second person.
    pub waits: bool,
    pub reports: Vec<Report>,
}

/// The kind of fact that a correction changes, if it changes facts.
pub(crate) fn kind_of_facts(error: ErrorKind) -> Option<Kind> {
    Some(match error {
        ErrorKind::Instruments => Kind::Instruments,
        ErrorKind::Prices => Kind::Prices,
        ErrorKind::Fx => Kind::Fx,
        ErrorKind::Actions => Kind::Actions,
        ErrorKind::Attributes => Kind::Attributes,
        ErrorKind::Decisions => Kind::Decisions,
        ErrorKind::Disruptions => Kind::Disruptions,
        ErrorKind::Calendars => Kind::Calendars,
        ErrorKind::TaxRates => Kind::TaxRates,
        ErrorKind::Ticks => Kind::Ticks,
        ErrorKind::Compositions => Kind::Compositions,
        ErrorKind::History => Kind::History,
        ErrorKind::Rates => Kind::Rates,
        ErrorKind::RuleBook => Kind::RuleBooks,
        ErrorKind::Calculation | ErrorKind::Review | ErrorKind::Publication => return None,
    })
}

/// Corrects facts, a rule book or the calculation. Reviews and publications have functions of their own.
pub fn propose(known: &Known, request: &Correction<'_>) -> Result<Plan<Opened>, Refusal> {
    let error = request.error;
    let has_files = !request.files.inputs.is_empty() || !request.withdraw.inputs.is_empty();
    let mut batch = match (kind_of_facts(error), has_files) {
        (None, false) if error == ErrorKind::Calculation => NewEvents::default(),
        (None, false) => {
            return Refusal::invalid(format!("a correction of a {error} needs an index and a date"));
        }
        (None, true) => return Refusal::invalid(format!("a correction of the {error} takes no file")),
        (Some(_), false) => {
            return Refusal::invalid(format!("a correction of {error} needs a file, or one to withdraw"));
        }
        (Some(Kind::RuleBooks), true) => rule_book::read(known, request)?,
        (Some(kind), true) => facts(known, kind, request)?,
    };
    if has_files && batch.added == 0 {
        return Refusal::invalid("the log has all of that already, so there is nothing to correct");
    }
    batch.drafts.extend(redone_reviews(known, error, &batch.drafts, request.redo_reviews)?);
    open(known, error, batch.with_notable(known)?, &request.reason)
}

/// Assesses a correction's events, and ends its command: as a proposal, or in force at once.
pub(super) fn open(
    known: &Known,
    error: ErrorKind,
    batch: NewEvents,
    reason: &Text,
) -> Result<Plan<Opened>, Refusal> {
    let NewEvents { mut drafts, files, reports, warnings, .. } = batch;
    let assessment = assessed(known, error, &drafts)?;
    let subject = subject_of(known, error, &drafts, &assessment)?;
    for index in &assessment.indices {
        drafts.push(index.impact.draft(Scope::of_index(&index.impact.index))?);
    }
    let proposed = Proposed {
        error: Some(error),
        fingerprint: Some(assessment.fingerprint(known.versions())),
        ..Proposed::new(subject.unwrap_or(Subject::Correction), reason.clone(), files)
    };
    drafts.push(if subject.is_some() { closing(&proposed)? } else { closing(&Corrected(proposed))? });
    let outcome = Opened { assessment: Arc::unwrap_or_clone(assessment), waits: subject.is_some(), reports };
    Ok(Plan { drafts, outcome, warnings })
}

/// The subject of the proposal that a correction must become. `None` where it can be in force at once.
pub(crate) fn subject_of(
    known: &Known,
    error: ErrorKind,
    drafts: &[Draft],
    assessment: &Assessment,
) -> Result<Option<Subject>, Refusal> {
    let has_impact = !assessment.indices.is_empty();
    match (rule_book::needs(known, drafts, &assessment.impacts())?, has_impact) {
        (Needs::Oversight, true) => Refusal::invalid(
            "rules that lie ahead and rules behind published levels are corrected apart, since oversight approves the first",
        ),
        (Needs::Oversight, false) => Ok(Some(Subject::Version)),
        (Needs::Approver, _) | (_, true) => Ok(Some(Subject::Correction)),
        _ if error == ErrorKind::Calculation => Refusal::invalid(
            "everything that was published follows from its inputs, so there is nothing to correct",
        ),
        _ if kind_of_facts(error).is_none() => {
            Refusal::invalid("the rules give just what was recorded, so there is nothing to correct")
        }
        (Needs::Nobody, false) => Ok(changes_told_history(known, drafts)?.then_some(Subject::Correction)),
    }
}

/// Clients are given the inherited levels of a published index with its own, so one person cannot change those.
pub(crate) fn changes_told_history(known: &Known, drafts: &[Draft]) -> Result<bool, Refusal> {
    let indices: BTreeSet<Id> =
        changes_of::<HistoricalLevel>(drafts)?.into_iter().map(|(level, _)| level.index).collect();
    indices.iter().try_fold(false, |found, index| Ok(found || known.has_been_published(index)?))
}

fn facts(known: &Known, kind: Kind, request: &Correction<'_>) -> Result<NewEvents, Refusal> {
    let mut batch = import::read(known, kind, request.withdraw, Mode::Withdraw)?;
    batch.join(import::read(&known.with(&batch.drafts)?, kind, request.files, Mode::Replace)?);
    import::check_orphans(known, &known.with(&batch.drafts)?)?;
    Ok(batch)
}
