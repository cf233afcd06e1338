//! The rules on who may write a command.

use indexlog_model::event::{Kind, RecordType, Recorded, Revoked, Subject};
use indexlog_model::facts::{CompositionList, Operator, Role};

use super::{Command, CommandKind};
use crate::governance::approval::open_proposal;
use crate::import::is_extraordinary;
use crate::state::drafts::{changes_of, facts_of};
use crate::{IMPORT_KINDS, Refusal};

fn refuse(why: String) -> Result<(), Refusal> {
    Err(Refusal::NotAllowed(why))
}

/// Those who may sign a command. Without any, its actor is taken on trust. `kind` is unknown where a pack leaves the command out.
pub(super) fn signers(command: &Command<'_>, kind: Option<CommandKind>) -> Result<Vec<Operator>, Refusal> {
    let registered: Vec<Operator> = command.history.log().register()?.after(command.after).cloned().collect();
    // The first operators vouch for each other.
    let is_founding = matches!(
        kind,
        Some(CommandKind::Propose(Subject::Operators) | CommandKind::Approve(Subject::Operators))
    );
    Ok(if registered.is_empty() && is_founding { facts_of(command.subject_matter()?)? } else { registered })
}

pub(super) fn signature(command: &Command<'_>, kind: Option<CommandKind>) -> Result<(), Refusal> {
    let (operators, actor) = (signers(command, kind)?, command.actor);
    match operators.iter().find(|operator| operator.name == *actor) {
        Some(operator) if command.is_signed_by(&operator.key) => Ok(()),
        Some(_) => Err(Refusal::Unsigned(actor.clone())),
        None if operators.is_empty() && command.entries().iter().any(|entry| entry.signature.is_some()) => {
            refuse("it has a signature, although no key was registered".into())
        }
        None if operators.is_empty() => Ok(()),
        None => {
            let owner = operators.iter().find(|operator| command.is_signed_by(&operator.key));
            let hint =
                owner.map(|owner| format!("; the key is that of {0}, so give --actor {0}", owner.name));
            refuse(format!("{actor} is not a registered operator{}", hint.unwrap_or_default()))
        }
    }
}

pub(super) fn decided_once(command: &Command<'_>) -> Result<(), Refusal> {
    command
        .proposal()?
        .map_or(Ok(()), |proposal| open_proposal(command.history.log(), proposal.id, command.after).map(drop))
}

/// Whether its actor made the proposal that it decides.
fn is_proposer(command: &Command<'_>) -> Result<bool, Refusal> {
    let proposed = command.proposal()?.and_then(|proposal| command.history.log().entry(proposal.id));
    Ok(proposed.is_some_and(|entry| entry.header.actor.to_lowercase() == command.actor.to_lowercase()))
}

pub(super) fn second_person(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    let CommandKind::Approve(_) = kind else { return Ok(()) };
    if is_proposer(command)? {
        return refuse(format!("{} proposed it, so a second person must approve it", command.actor));
    }
    let (operators, proposed) =
        (signers(command, Some(kind))?, command.history.log().entry(command.decided_proposal()?.id));
    let Some(entry) = proposed.filter(|_| !operators.is_empty()) else { return Ok(()) };
    let proposer = &entry.header.actor;
    let key = operators.iter().find(|operator| operator.name == *proposer).map(|operator| operator.key);
    match key.zip(entry.signature).is_some_and(|(key, signature)| key.has_signed(entry.hash, &signature)) {
        true => Ok(()),
        false => refuse(format!(
            "the proposal is not signed by a key that {proposer} holds now; reject it, and have it proposed again"
        )),
    }
}

pub(super) fn role(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    let is_own_key = kind == CommandKind::Revoke && command.closing::<Revoked>()?.operator == *command.actor;
    if is_own_key || is_proposer(command)? { Ok(()) } else { has_role(command, kind, roles(command, kind)?) }
}

/// One of the roles will do.
pub(super) fn has_role(command: &Command<'_>, kind: CommandKind, roles: &[Role]) -> Result<(), Refusal> {
    let (operators, actor) = (signers(command, Some(kind))?, command.actor);
    match operators.iter().find(|operator| operator.name == *actor) {
        Some(operator) if !roles.iter().any(|role| operator.roles.contains(role)) => {
            let needed: Vec<&str> = roles.iter().map(|role| role.as_str()).collect();
            refuse(format!(
                "that takes the role {}, and {actor} has: {}",
                needed.join(" or "),
                operator.role_names()
            ))
        }
        _ => Ok(()),
    }
}

fn roles(command: &Command<'_>, kind: CommandKind) -> Result<&'static [Role], Refusal> {
    use CommandKind::*;
    use Role::*;
    Ok(match kind {
        Approve(subject) | Reject(subject) => match subject {
            Subject::Correction | Subject::Publication => &[Approver],
            Subject::Version | Subject::Termination | Subject::Acknowledgement => &[Oversight],
            Subject::Operators => &[Security, Oversight],
        },
        Revoke | Propose(Subject::Operators) => &[Security],
        Record if command.closing::<Recorded>()?.r#type == RecordType::MethodologyReview => &[Oversight],
        Record | Propose(Subject::Acknowledgement) => Role::ALL,
        Import | Correct | Propose(Subject::Correction) => {
            let kinds: Vec<Kind> = command.body_headers().into_iter().map(|(kind, _)| kind).collect();
            match kinds.iter().any(|kind| IMPORT_KINDS.contains(kind)) && !kinds.contains(&Kind::RuleBooks) {
                true if kinds.contains(&Kind::Decisions) => &[Committee],
                true if kinds.contains(&Kind::Compositions) => match has_extraordinary_list(command)? {
                    true => &[Committee],
                    false => &[Submitter, Administrator, Committee],
                },
                true => &[Submitter, Administrator],
                false => &[Administrator],
            }
        }
        Announce | Publish | Propose(Subject::Publication | Subject::Version | Subject::Termination) => {
            &[Administrator]
        }
    })
}

/// Whether a command states or withdraws a list that is an extraordinary rebalance, which is the committee's to decide.
fn has_extraordinary_list(command: &Command<'_>) -> Result<bool, Refusal> {
    let known = command.known()?;
    for (list, _) in changes_of::<CompositionList>(command.body()?)? {
        if let Ok(index) = known.index(&list.index)
            && is_extraordinary(known, index, list.date)?
        {
            return Ok(true);
        }
    }
    Ok(false)
}
