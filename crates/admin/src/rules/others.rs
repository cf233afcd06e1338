//! The rules on operators, records and acknowledgements.

use std::collections::BTreeSet;

use indexlog_model::event::{Acknowledged, Position, Recorded, Revoked, Subject};
use indexlog_model::facts::{Fact, Operator};

use super::{Command, CommandKind};
use crate::Refusal;
use crate::governance::{compliance_records, operators};
use crate::state::drafts::{changes_of, events_of, facts_of};

pub(super) fn operators(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    if kind == CommandKind::Revoke {
        return operators::check_revocation(command.known()?, &command.closing::<Revoked>()?.operator);
    }
    let (drafts, mut names) = (command.subject_matter()?, BTreeSet::new());
    for (operator, stands) in changes_of::<Operator>(drafts)? {
        operator.check()?;
        if !stands || !names.insert(operator.name.to_lowercase()) {
            return Refusal::invalid(format!("{} is listed twice, or is withdrawn", operator.name));
        }
    }
    operators::check(command.known()?, &facts_of(drafts)?)
}

pub(super) fn records(command: &Command<'_>) -> Result<(), Refusal> {
    let recorded: Recorded = command.closing()?;
    // A pack may lack the record that it closes, and 0.1.0 did not say in the header whose documents it holds.
    if command.is_in_pack() {
        return Ok(());
    }
    if compliance_records::check(command.known()?, &recorded, command.clock.date())? != recorded.index {
        return Refusal::invalid("it is not about the index of the record that it closes");
    }
    compliance_records::check_documents(&recorded, command.body()?)
}

pub(super) fn acknowledgement(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    let all = events_of::<Acknowledged>(command.subject_matter()?)?;
    if kind == CommandKind::Propose(Subject::Acknowledgement) && !command.is_in_pack() {
        let (found, earlier) =
            (command.history.problems(command.after)?, command.known()?.events::<Acknowledged>()?);
        let is_open =
            |own: &&Acknowledged| found.contains(own) && earlier.iter().all(|other| other.fact != **own);
        if all.is_empty() || !all.iter().all(|own| is_open(&own)) {
            return Refusal::invalid("only what verify finds, and nobody has resolved, can be acknowledged");
        }
    }
    // Whoever forged their way into the register cannot excuse that with the identities that it gave them.
    let register = command.history.log().register()?;
    let own_key = register
        .after(command.after)
        .find(|operator| operator.name == *command.actor)
        .map(|operator| operator.key);
    for entry in all
        .iter()
        .map(|own| own.entry)
        .filter(|entry| register.tenures().iter().any(|tenure| tenure.from == *entry))
    {
        let mut earlier = register.after(Position(entry.0 - 1)).peekable();
        if earlier.peek().is_some() && !earlier.any(|operator| Some(operator.key) == own_key) {
            return Err(Refusal::NotAllowed(format!(
                "entry {entry} changed the operators, so only those from before it can acknowledge it"
            )));
        }
    }
    Ok(())
}
