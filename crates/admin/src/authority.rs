//! Who may write which command. The desk asks before it appends, and `verify` asks again of every command in the log.

use indexlog_model::event::{
    Approved, Draft, Event, Facts, Kind, Position, Proposed, PublicKey, RecordType, Recorded, Rejected,
    Revoked, Subject,
};
use indexlog_model::facts::{Operator, Role};
use indexlog_model::{Id, Invalid};
use indexlog_projections::Known;
use indexlog_projections::governance::Proposal;

use crate::{IMPORT_KINDS, Refusal};

/// A command, whether it is in the log or not yet.
pub(crate) struct Act<'a> {
    /// The position before its first entry.
    pub(crate) after: Position,
    pub(crate) actor: &'a Id,
    /// The kinds of its events, without the last.
    pub(crate) kinds: Vec<Kind>,
    /// Its last event.
    pub(crate) closing: &'a Draft,
    /// Its operators, where it proposes some.
    pub(crate) operators: &'a [Draft],
    pub(crate) is_signed_by: &'a dyn Fn(&PublicKey) -> bool,
}

fn refuse<T>(why: String) -> Result<T, Refusal> {
    Err(Refusal::NotAllowed(why))
}

/// Returns whether the command is one that must be signed.
pub(crate) fn authorise(known: &Known, act: &Act<'_>) -> Result<bool, Refusal> {
    let (actor, payload) = (act.actor, &act.closing.payload);
    let decided = match act.closing.kind {
        Kind::Approved => Some(Approved::decode(payload)?.proposal),
        Kind::Rejected => Some(Rejected::decode(payload)?.proposal),
        _ => None,
    };
    let proposal = decided.map(|id| open_proposal(known, id, act.after)).transpose()?;
    let subject = match act.closing.kind {
        Kind::Proposed | Kind::Corrected => Some(Proposed::decode(payload)?.subject),
        _ => proposal.map(|proposal| proposal.subject),
    };
    if let Some(stray) = act.kinds.iter().find(|kind| !may_hold(act.closing.kind, subject, **kind)) {
        return refuse(format!("a command that ends with {} cannot hold {stray}", act.closing.kind));
    }
    let proposer = proposal.and_then(|proposal| known.entry(proposal.id));
    let is_proposer = proposer.is_some_and(|entry| entry.header.actor.to_lowercase() == actor.to_lowercase());
    if is_proposer && act.closing.kind == Kind::Approved {
        return refuse(format!("{actor} proposed it, so a second person must approve it"));
    }

    let mut operators: Vec<Operator> = known.register()?.after(act.after).cloned().collect();
    // The first operators vouch for each other.
    if operators.is_empty() && subject == Some(Subject::Operators) && act.closing.kind != Kind::Rejected {
        let proposed =
            proposal.map_or_else(|| Ok(act.operators.to_vec()), |proposal| known.body(proposal.id))?;
        for draft in proposed.iter().filter(|draft| draft.kind == Kind::Operators) {
            operators.extend(Facts::<Operator>::decode(&draft.payload)?.facts);
        }
    } else if operators.is_empty() {
        return Ok(false);
    }
    let find = |name: &Id| operators.iter().find(|operator| operator.name == *name);
    let Some(operator) = find(actor) else {
        let owner = operators.iter().find(|operator| (act.is_signed_by)(&operator.key));
        let hint = owner.map(|owner| format!("; the key is that of {0}, so give --actor {0}", owner.name));
        return refuse(format!("{actor} is not a registered operator{}", hint.unwrap_or_default()));
    };
    if !(act.is_signed_by)(&operator.key) {
        return Err(Refusal::Unsigned(actor.clone()));
    }
    if let Some(entry) = proposer.filter(|_| act.closing.kind == Kind::Approved) {
        let proposer = &entry.header.actor;
        if !find(proposer)
            .zip(entry.signature)
            .is_some_and(|(proposer, signature)| proposer.key.has_signed(entry.hash, &signature))
        {
            return refuse(format!(
                "the proposal is not signed by a key that {proposer} holds now; reject it, and have it proposed again"
            ));
        }
    }
    let is_own_key = act.closing.kind == Kind::Revoked && Revoked::decode(payload)?.operator == *actor;
    let roles = roles(act, subject)?;
    if is_proposer || is_own_key || roles.iter().any(|role| operator.roles.contains(role)) {
        return Ok(true);
    }
    let needed: Vec<&str> = roles.iter().map(|role| role.as_str()).collect();
    refuse(format!("that takes the role {}, and {actor} has: {}", needed.join(" or "), operator.role_names()))
}

/// A proposal that was waiting after a position.
pub(crate) fn open_proposal(known: &Known, id: Position, after: Position) -> Result<&Proposal, Refusal> {
    let proposal = known.proposals()?.get(id)?;
    match proposal.state.decision() {
        Some((entry, _)) if entry <= after => Err(Invalid(format!(
            "proposal {id} was {} already ({})",
            proposal.state.as_str(),
            known.cite(entry)
        ))
        .into()),
        _ if id > after || known.entry(id).is_none_or(|entry| entry.header.kind != Kind::Proposed) => {
            Err(Invalid(format!(
                "correction {id} does not wait for approval: it changed nothing published, and is in force"
            ))
            .into())
        }
        _ => Ok(proposal),
    }
}

fn may_hold(closing: Kind, subject: Option<Subject>, kind: Kind) -> bool {
    let is_fact = matches!(kind, Kind::RuleBooks | Kind::Skipped) || IMPORT_KINDS.contains(&kind);
    match (closing, subject) {
        (Kind::Imported, _) | (Kind::Corrected, Some(Subject::Correction)) => is_fact,
        (Kind::Proposed, Some(Subject::Correction)) => is_fact || kind == Kind::Reviews,
        (Kind::Published, _) | (Kind::Proposed, Some(Subject::Publication)) => {
            matches!(kind, Kind::Levels | Kind::Reviews | Kind::Accepted)
        }
        (Kind::Proposed, Some(Subject::Version)) => matches!(kind, Kind::RuleBooks | Kind::Calendars),
        (Kind::Proposed, Some(Subject::Termination)) => kind == Kind::Terminations,
        (Kind::Proposed, Some(Subject::Operators)) => matches!(kind, Kind::Operators | Kind::Skipped),
        (Kind::Announced, _) => matches!(kind, Kind::Reviews | Kind::Accepted),
        (Kind::Approved, Some(Subject::Correction)) => kind == Kind::Levels,
        (Kind::Recorded, _) => kind == Kind::Document,
        _ => false,
    }
}

/// One of these will do.
fn roles(act: &Act<'_>, subject: Option<Subject>) -> Result<&'static [Role], Refusal> {
    use Role::*;
    Ok(match (act.closing.kind, subject) {
        (Kind::Approved | Kind::Rejected, Some(Subject::Version | Subject::Termination)) => &[Oversight],
        (Kind::Approved | Kind::Rejected, Some(Subject::Operators)) => &[Security, Oversight],
        (Kind::Approved | Kind::Rejected, _) => &[Approver],
        (Kind::Revoked, _) | (_, Some(Subject::Operators)) => &[Security],
        (Kind::Recorded, _)
            if Recorded::decode(&act.closing.payload)?.r#type == RecordType::MethodologyReview =>
        {
            &[Oversight]
        }
        (Kind::Recorded, _) => Role::ALL,
        (Kind::Imported, _) | (_, Some(Subject::Correction)) => {
            match (act.kinds.contains(&Kind::RuleBooks), act.kinds.contains(&Kind::Decisions)) {
                (true, true) => &[],
                (false, true) => &[Committee],
                (false, false)
                    if act.kinds.iter().any(|kind| !matches!(kind, Kind::Reviews | Kind::Skipped)) =>
                {
                    &[Submitter, Administrator]
                }
                _ => &[Administrator],
            }
        }
        _ => &[Administrator],
    })
}
