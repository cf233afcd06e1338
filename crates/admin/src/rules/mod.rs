//! The rules of procedure. One function, [`judge`], decides whether a command is lawful after the entries before it.
//! The desk calls it before it appends, and `verify` calls it for every command in the log.
//!
//! No `match` on a kind of command or on a rule has a catch-all arm here. So a new command does not compile until it
//! has its rules, and a new rule does not compile until it has its check.

mod authority;
mod command;
mod corrections;
mod facts;
mod form;
mod others;
mod publication;

use std::sync::Arc;

use indexlog_model::Timestamp;
use indexlog_model::event::{Draft, Rule, Subject};
use indexlog_projections::Known;

pub(crate) use command::{Command, LogView};
use command::{CommandKind, FindProblems, NewestLog};

use crate::{Identity, Refusal};

/// A rule that a command breaks, and the refusal that it gets for that.
pub(crate) struct Breach {
    pub(crate) rule: Rule,
    pub(crate) cause: Refusal,
}

/// The rules that every command must keep, after [`Rule::Form`].
const FOR_ALL: [Rule; 6] = [
    Rule::Version,
    Rule::DecidedOnce,
    Rule::SecondPerson,
    Rule::Signature,
    Rule::Role,
    Rule::SeparateEntries,
];

impl CommandKind {
    fn rules(self) -> &'static [Rule] {
        use Rule::*;
        const PUBLICATION: &[Rule] = &[
            FutureDate,
            PublishedOnce,
            SignOff,
            ReviewsRecorded,
            ReviewNotice,
            Findings,
            NotableInputs,
            Replay,
        ];
        match self {
            Self::Import => {
                &[ValidFacts, ImportOnlyAdds, RuleBookChange, PublishedStands, HoldingsStand, NotableInputs]
            }
            Self::Correct => &[ValidFacts, PublishedStands, HoldingsStand, RuleBookChange, NotableInputs],
            Self::Announce => &[FutureDate, ReviewsRecorded, ReviewNotice, Findings, Replay],
            Self::Publish | Self::Propose(Subject::Publication) => PUBLICATION,
            Self::Propose(Subject::Correction) => {
                &[ValidFacts, Impact, RuleBookChange, FutureRules, ReviewsRecorded, NotableInputs]
            }
            Self::Propose(Subject::Version) => {
                &[ValidFacts, RuleBookChange, NoticePeriod, PublishedStands, HoldingsStand]
            }
            Self::Propose(Subject::Termination) => &[ValidFacts, NoticePeriod, PublishedStands],
            Self::Approve(Subject::Correction) => {
                &[UnchangedProposal, Outcome, LinkFactor, Restatement, RestatementChecks, FutureRules]
            }
            Self::Approve(Subject::Publication) => &[FutureDate, PublishedOnce, Replay],
            Self::Approve(Subject::Version | Subject::Termination) => {
                &[UnchangedProposal, NoticePeriod, PublishedStands, HoldingsStand, FutureRules]
            }
            Self::Propose(Subject::Operators) | Self::Approve(Subject::Operators) | Self::Revoke => {
                &[Operators]
            }
            Self::Propose(Subject::Acknowledgement) | Self::Approve(Subject::Acknowledgement) => {
                &[Acknowledgement]
            }
            Self::Reject(_) => &[],
            Self::Record => &[Records],
        }
    }
}

fn check(rule: Rule, command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    match rule {
        Rule::Form => form::form(command, kind),
        Rule::Version => form::version(command),
        Rule::SeparateEntries => form::separate_entries(command, kind),
        Rule::Signature => authority::signature(command, Some(kind)),
        Rule::Role => authority::role(command, kind),
        Rule::DecidedOnce => authority::decided_once(command),
        Rule::SecondPerson => authority::second_person(command, kind),
        Rule::ValidFacts => facts::valid(command, kind),
        Rule::ImportOnlyAdds => facts::import_only_adds(command),
        Rule::PublishedStands => facts::published_stands(command, kind, false),
        Rule::HoldingsStand => facts::published_stands(command, kind, true),
        Rule::RuleBookChange => facts::rule_book_change(command, kind),
        Rule::NoticePeriod => facts::notice_period(command, kind),
        Rule::NotableInputs => match kind {
            CommandKind::Publish | CommandKind::Propose(Subject::Publication) => {
                publication::notable_inputs(command)
            }
            _ => facts::notable_inputs(command),
        },
        Rule::FutureDate => publication::future_date(command),
        Rule::PublishedOnce => publication::published_once(command, kind),
        Rule::SignOff => publication::sign_off(command, kind),
        Rule::ReviewsRecorded => match kind {
            CommandKind::Propose(Subject::Correction) => corrections::reviews_redone(command),
            _ => publication::reviews_recorded(command, kind),
        },
        Rule::ReviewNotice => publication::review_notice(command, kind),
        Rule::Findings => publication::findings(command, kind),
        Rule::Replay => publication::replay(command, kind),
        Rule::Impact => corrections::impact(command),
        Rule::UnchangedProposal => corrections::unchanged_proposal(command, kind),
        Rule::Outcome => corrections::outcome(command),
        Rule::LinkFactor => corrections::link_factor(command),
        Rule::Restatement => corrections::restatement(command),
        Rule::RestatementChecks => corrections::restatement_checks(command),
        Rule::FutureRules => corrections::future_rules(command, kind),
        Rule::Operators => others::operators(command, kind),
        Rule::Records => others::records(command),
        Rule::Acknowledgement => others::acknowledgement(command, kind),
    }
}

/// The rules that a command breaks, among those of the versions that apply to it. An error means that the log could not be read.
pub(crate) fn judge(command: &Command<'_>) -> Result<Vec<Breach>, Refusal> {
    let breach = |rule, checked: Result<(), Refusal>| match checked {
        Err(unread) if unread.is_of_the_store() => Err(unread),
        checked => Ok(checked.err().map(|cause| Breach { rule, cause })),
    };
    if command.is_withheld()? {
        return Ok(breach(Rule::Signature, authority::signature(command, None))?.into_iter().collect());
    }
    // The other rules can only be asked of a command whose form is right.
    let kind = match command.kind().and_then(|kind| check(Rule::Form, command, kind).map(|()| kind)) {
        Ok(kind) => kind,
        Err(cause) => return Ok(breach(Rule::Form, Err(cause))?.into_iter().collect()),
    };
    let mut breaches = Vec::new();
    for rule in FOR_ALL.iter().chain(kind.rules()).filter(|rule| command.versions.has(**rule)) {
        breaches.extend(breach(*rule, check(*rule, command, kind))?);
        if command.is_new() && !breaches.is_empty() {
            break;
        }
    }
    Ok(breaches)
}

/// Refuses events that are about to be appended, unless each of their commands is lawful. Returns whether they must be signed.
pub(crate) fn admit(
    known: &Arc<Known>,
    identity: &Identity,
    drafts: &[Draft],
    clock: Timestamp,
    find_problems: FindProblems,
) -> Result<bool, Refusal> {
    let (mut done, mut must_sign) = (0, false);
    for own in drafts.split_inclusive(|draft| draft.kind.closes_command()) {
        let history = NewestLog(
            if done == 0 { known.clone() } else { Arc::new(known.with(&drafts[..done])?) },
            find_problems,
        );
        let command = Command::new(&history, identity, own, clock);
        if let Some(breach) = judge(&command)?.into_iter().next() {
            return Err(breach.cause);
        }
        must_sign |= !authority::signers(&command, Some(command.kind()?))?.is_empty();
        done += own.len();
    }
    Ok(must_sign)
}
