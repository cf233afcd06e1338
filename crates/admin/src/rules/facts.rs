//! The rules on facts and rule books that are imported, corrected or proposed.

use indexlog_model::event::{ErrorKind, Imported, Kind, NotableInputs, Proposed, Scope, Subject};
use indexlog_model::facts::{Definition, Fact, Termination, Tick};
use indexlog_projections::governance;

use super::{Command, CommandKind};
use crate::Refusal;
use crate::correction::{
    assessed, changes_told_history, check_rule_books, check_withdrawal, kind_of_facts, subject_of,
};
use crate::definition::{changes, define};
use crate::import::{Mode, check_only_adds, check_stored};
use crate::state::drafts::{changes_of, events_of, facts_of};
use crate::state::guard;

/// For a correction: what it says was wrong.
fn error_of(command: &Command<'_>, kind: CommandKind) -> Result<Option<ErrorKind>, Refusal> {
    Ok(match kind {
        CommandKind::Correct | CommandKind::Propose(_) => command.closing::<Proposed>()?.error,
        _ => command.proposal()?.and_then(|proposal| proposal.error),
    })
}

/// The kind of fact that a command brings, if it brings any.
fn kind_of(command: &Command<'_>, kind: CommandKind) -> Result<Option<Kind>, Refusal> {
    Ok(match kind {
        CommandKind::Import => Some(command.closing::<Imported>()?.kind),
        CommandKind::Propose(Subject::Version) | CommandKind::Approve(Subject::Version) => {
            Some(Kind::RuleBooks)
        }
        CommandKind::Propose(Subject::Termination) | CommandKind::Approve(Subject::Termination) => {
            Some(Kind::Terminations)
        }
        _ => error_of(command, kind)?.and_then(kind_of_facts),
    })
}

/// An audit pack lacks the other market data that facts are checked against, so only the whole log shows this rule kept.
pub(super) fn valid(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    if command.is_in_pack() {
        return Ok(());
    }
    let (error, body) = (error_of(command, kind)?, command.body()?);
    match kind_of(command, kind)? {
        // A stream brings a command every second, so ticks are checked without looking anything up.
        Some(Kind::Ticks) if body.iter().all(|draft| draft.kind != Kind::Calendars) => {
            Ok(facts_of::<Tick>(body)?.iter().try_for_each(Fact::check)?)
        }
        Some(Kind::Terminations) => match &changes_of::<Termination>(body)?[..] {
            [(termination, stands)]
                if *stands || command.known()?.index(&termination.index)?.termination.is_some() =>
            {
                Ok(())
            }
            _ => Refusal::invalid("a proposal ends one index, or cancels the termination of one"),
        },
        Some(own) => {
            check_stored(
                command.known()?,
                own,
                body,
                if error.is_some() { Mode::Replace } else { Mode::Add },
            )?;
            if own == Kind::RuleBooks { define::check_stored(command.known()?, body) } else { Ok(()) }
        }
        None if error == Some(ErrorKind::Publication) => check_withdrawal(command.known()?, body),
        None => Ok(()),
    }
}

pub(super) fn import_only_adds(command: &Command<'_>) -> Result<(), Refusal> {
    match command.closing::<Imported>()?.kind {
        _ if command.is_in_pack() => Ok(()),
        // A stream may repeat a tick with another price, and no official level rests on ticks.
        Kind::Ticks if changes_of::<Tick>(command.body()?)?.iter().all(|(_, stands)| *stands) => Ok(()),
        own => check_only_adds(command.known()?, own, command.body()?),
    }
}

/// With `of_holdings` it is about the holdings that follow from a published day, and otherwise about levels and reviews.
pub(super) fn published_stands(
    command: &Command<'_>,
    kind: CommandKind,
    of_holdings: bool,
) -> Result<(), Refusal> {
    let has_history = || command.body_headers().iter().any(|(own, _)| *own == Kind::History);
    if kind == CommandKind::Correct
        && !of_holdings
        && has_history()
        && changes_told_history(command.known()?, command.body()?)?
    {
        return Refusal::invalid(
            "a correction of the inherited levels of a published index needs a second person",
        );
    }
    // Most imports are of later days, which their headers show.
    if !matches!(kind, CommandKind::Approve(_)) {
        let headers = command.body_headers();
        let last_published_or_announced = if headers.iter().any(|(own, _)| own.is_input()) {
            command.known()?.last_published_or_announced()
        } else {
            None
        };
        if !headers.iter().any(|(own, scope)| guard::may_reach(*own, scope, last_published_or_announced)) {
            return Ok(());
        }
    }
    let mut effects = match guard::effects_of(command.known()?, command.subject_matter()?)
        .map_err(Refusal::unpublishable)
    {
        Err(Refusal::Unpublishable(_)) if of_holdings => return Ok(()),
        effects => effects?,
    };
    effects.retain(|effect| of_holdings == (effect.levels.is_empty() && effect.reviews.is_empty()));
    match effects.is_empty() {
        true => Ok(()),
        false => Err(Refusal::Guarded {
            kind: kind_of(command, kind)?.unwrap_or(Kind::RuleBooks),
            files: Vec::new(),
            effects,
        }),
    }
}

pub(super) fn rule_book_change(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    if kind_of(command, kind)? != Some(Kind::RuleBooks) {
        return Ok(());
    }
    let (known, body) = (command.known()?, command.body()?);
    let Some(error) = error_of(command, kind)? else {
        for Definition { index, effective, .. } in facts_of(body)? {
            if kind == CommandKind::Import && define::needs_oversight(known, body, &index, effective)? {
                return Refusal::invalid(format!(
                    "{index} has been published or would lose its sign-off, so a new version needs the approval of oversight"
                ));
            }
        }
        return if kind == CommandKind::Import {
            Ok(())
        } else {
            check_only_adds(known, Kind::RuleBooks, body)
        };
    };
    check_rule_books(known, body)?;
    let is_ahead = |definition: &Definition| {
        Ok::<_, Refusal>(definition.effective > known.published_through(&definition.index)?)
    };
    let has_version_ahead = changes_of::<Definition>(body)?
        .iter()
        .try_fold(false, |found, (definition, _)| Ok::<_, Refusal>(found || is_ahead(definition)?))?;
    match (subject_of(known, error, body, &*assessed(known, error, body)?)?, kind) {
        (Some(_), CommandKind::Correct) => {
            Refusal::invalid("that correction of a rule book needs a second person")
        }
        (Some(Subject::Version), CommandKind::Propose(Subject::Correction)) if has_version_ahead => {
            Refusal::invalid("oversight must approve the correction of a version that lies ahead")
        }
        _ => Ok(()),
    }
}

/// A corrected rule book has its own rule, under which oversight can shorten the notice.
pub(super) fn notice_period(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    match error_of(command, kind)? {
        Some(_) => Ok(()),
        None => changes::check_notice(command.known()?, command.subject_matter()?, command.today),
    }
}

pub(super) fn notable_inputs(command: &Command<'_>) -> Result<(), Refusal> {
    let may_be_notable = |(kind, scope): &(Kind, Scope)| match kind {
        Kind::Actions => scope.only_index().is_some(),
        _ => matches!(
            kind,
            Kind::Decisions | Kind::Compositions | Kind::TaxRates | Kind::Calendars | Kind::Notable
        ),
    };
    if !command.body_headers().iter().any(may_be_notable) {
        return Ok(());
    }
    // The wording may change from one version to the next, so it is not compared.
    let essence = |all: Vec<NotableInputs>| {
        let inputs = all.into_iter().filter(|own| command.history.log().sees(&own.index)).flat_map(|own| {
            own.inputs
                .into_iter()
                .map(move |input| (own.index.clone(), input.date, input.r#type, input.source))
        });
        let mut inputs: Vec<_> = inputs.collect();
        inputs.sort();
        inputs
    };
    let body = command.body()?;
    match essence(governance::notable_inputs(command.known()?, body)?) == essence(events_of(body)?) {
        true => Ok(()),
        false => Refusal::invalid("it does not note just those of its inputs that are notable"),
    }
}
