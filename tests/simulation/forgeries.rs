//! One forged command after a lawful history. The desk must refuse it, and `verify` must name its entry and its rule.

use std::collections::BTreeSet;

use indexlog_model::event::{
    Acknowledged, Approved, Corrected, Event, Facts, Impact, Imported, Kind, Position, Proposed, Published,
    PublishedLevels, Recorded, Resolution, Revoked, Rule, Scope, Subject,
};
use indexlog_model::facts::{Action, Operator, ReviewResult, Termination};
use indexlog_model::rulebook::Outcome;
use indexlog_model::{Decimal, Versions};

use super::administration::{Administration, CHAIR, CHECKER, Command, MAKER, PUBLISHED, key_of, today};
use super::lawful::{CommandKind, command_kinds};
use super::model::{RULES, STOCKS};
use crate::support::basket;

/// Makes a command that breaks a rule. It may first run lawful ones.
type Forge = fn(&mut Administration, CommandKind) -> Command;

impl Command {
    /// Changes its first event of a type.
    #[track_caller]
    fn amend<E: Event>(mut self, change: impl FnOnce(&mut E)) -> Self {
        let draft = self.drafts.iter_mut().find(|draft| draft.kind == E::KIND).unwrap();
        let mut event = E::decode(&draft.payload).unwrap();
        change(&mut event);
        *draft = event.draft(Scope { dates: None, instruments: None, ..draft.scope }).unwrap();
        self
    }

    #[track_caller]
    fn without(mut self, kind: Kind) -> Self {
        assert!(self.drafts.extract_if(.., |draft| draft.kind == kind).count() > 0, "it has no {kind}");
        self
    }

    /// The same events, as a command of another kind.
    fn ending_with(mut self, closing: &impl Event) -> Self {
        self.drafts.pop();
        self.drafts.retain(|draft| draft.kind != Kind::Impact);
        self.drafts.push(closing.draft(Scope::default()).unwrap());
        self
    }

    fn into_import(self, kind: Kind) -> Self {
        self.ending_with(&Imported { kind, files: Vec::new(), added: 1, unchanged: 0 })
    }

    fn into_immediate_correction(self) -> Self {
        let proposed = Proposed::decode(&self.drafts.last().unwrap().payload).unwrap();
        self.ending_with(&Corrected(Proposed { subject: Subject::Correction, ..proposed }))
    }
}

fn repeated(admin: &mut Administration, kind: CommandKind) -> Command {
    let command = admin.lawful(kind);
    admin.run(command.clone());
    command
}

fn with_higher_level(admin: &mut Administration, kind: CommandKind) -> Command {
    let cents = Decimal::new(admin.random.i64(1..10_000), 2);
    admin.lawful(kind).amend(|event: &mut PublishedLevels| event.spans[0].levels[0].level += cents)
}

fn approval(admin: &mut Administration, outcome: Outcome) -> Command {
    let proposal = admin.proposal(Subject::Correction);
    admin.approve(admin.run(proposal), Some(outcome))
}

/// A correction of the closes at which an index was just bought. It changes no level.
fn of_holdings(admin: &mut Administration) -> Command {
    let base = admin.days[20];
    admin.run(admin.define(&basket(&["A", "B"], &format!("id = 'z'; base_date = {base}"))));
    admin.run(admin.publish("z", base));
    admin.correct_close(20)
}

/// No stock has had a rights issue, so this corrects nothing that was published.
fn of_future_rules(admin: &Administration) -> Command {
    admin.correct("rulebook", &basket(&STOCKS, &format!("{RULES}; actions.rights = 'subscribe'")))
}

fn hindsight(admin: &mut Administration) -> Command {
    let day = admin.days[admin.random.usize(PUBLISHED + 1..10)];
    admin.import("decisions", &format!("date,index,type,id,reason\n{day},x,remove,C,Synthetic")).by(CHAIR)
}

/// Those that any command can suffer.
fn general(kind: CommandKind) -> Vec<(Rule, Forge)> {
    let mut all: Vec<(Rule, Forge)> = vec![
        (Rule::Signature, |admin, kind| admin.lawful(kind).by("stranger")),
        (Rule::Signature, |admin, kind| Command { key: Some(key_of(CHAIR)), ..admin.lawful(kind) }),
        (Rule::Form, |admin, kind| {
            let rate = admin.import("fx", "date,base,quote,rate\n2024-01-03,GBP,USD,1.3");
            let mut command = admin.lawful(kind);
            command.drafts.insert(0, rate.drafts[0].clone());
            command
        }),
    ];
    if kind != (Kind::Proposed, Some(Subject::Acknowledgement)) && kind.0 != Kind::Revoked {
        all.push((Rule::Role, |admin, kind| admin.lawful(kind).by(CHAIR)));
    }
    if kind.0 == Kind::Approved {
        all.push((Rule::SecondPerson, |admin, kind| admin.lawful(kind).by(MAKER)));
    }
    if matches!(kind.0, Kind::Approved | Kind::Rejected) {
        all.push((Rule::DecidedOnce, repeated));
    }
    all
}

fn of_facts(closing: Kind) -> Vec<(Rule, Forge)> {
    match closing {
        Kind::Imported => vec![
            (Rule::ValidFacts, |admin, kind| {
                admin.lawful(kind).amend(|event: &mut Facts<Action>| event.facts[0].id = "Z".parse().unwrap())
            }),
            (Rule::ImportOnlyAdds, |admin, _| admin.correct_close(PUBLISHED + 1).into_import(Kind::Prices)),
            (Rule::PublishedStands, |admin, _| {
                let day = admin.days[admin.random.usize(..=PUBLISHED)];
                let dividend = format!("ex_date,id,type,amount\n{day},A,dividend,2");
                admin.correct("actions", &dividend).into_import(Kind::Actions)
            }),
            (Rule::RuleBookChange, |admin, _| admin.proposal(Subject::Version).into_import(Kind::RuleBooks)),
            (Rule::NotableInputs, |admin, _| hindsight(admin).without(Kind::Notable)),
            (Rule::SeparateEntries, |admin, _| {
                let mut command = hindsight(admin);
                command.drafts[0].scope.indices = None;
                command
            }),
        ],
        _ => vec![
            (Rule::PublishedStands, |admin, _| {
                admin.proposal(Subject::Correction).into_immediate_correction()
            }),
            (Rule::HoldingsStand, |admin, _| of_holdings(admin).into_immediate_correction()),
            (Rule::RuleBookChange, |admin, _| of_future_rules(admin).into_immediate_correction()),
        ],
    }
}

fn of_publication(closing: Kind) -> Vec<(Rule, Forge)> {
    let mut all: Vec<(Rule, Forge)> = vec![
        (Rule::PublishedOnce, repeated),
        (Rule::Replay, with_higher_level),
        (Rule::Findings, |admin, kind| admin.lawful(kind).without(Kind::Accepted)),
        (Rule::Version, |admin, kind| {
            admin
                .lawful(kind)
                .amend(|event: &mut PublishedLevels| event.engine = Versions::FIRST.engine.to_string())
        }),
    ];
    let own: Vec<(Rule, Forge)> = match closing {
        Kind::Published => vec![
            (Rule::SignOff, |admin, _| {
                let published = Published { indices: 1, levels: 1, through: admin.days[0] };
                admin.publish("y", admin.days[0]).ending_with(&published)
            }),
            (Rule::NotableInputs, |admin, kind| {
                let decision = hindsight(admin);
                admin.run(decision);
                admin.lawful(kind).without(Kind::Notable)
            }),
            (Rule::FutureDate, |admin, _| {
                let base = (today() + 2).through(today() + 5).find(|day| day.is_weekday()).unwrap();
                admin.run(admin.import("prices", &format!("date,id,close\n{base},A,100")));
                admin.run(admin.define(&basket(&["A"], &format!("id = 'z'; base_date = {base}"))));
                admin.publish("z", base)
            }),
        ],
        _ => vec![(Rule::ReviewsRecorded, |admin, kind| admin.lawful(kind).without(Kind::Reviews))],
    };
    all.extend(own);
    all
}

fn of_correction(closing: Kind) -> Vec<(Rule, Forge)> {
    match closing {
        Kind::Proposed => vec![
            (Rule::Impact, |admin, kind| {
                admin.lawful(kind).amend(|impact: &mut Impact| impact.max_bp = Decimal::ONE)
            }),
            (Rule::FutureRules, |admin, _| {
                of_future_rules(admin).amend(|proposed: &mut Proposed| proposed.subject = Subject::Correction)
            }),
        ],
        _ => vec![
            (Rule::Replay, with_higher_level),
            (Rule::Restatement, |admin, kind| admin.lawful(kind).without(Kind::Levels)),
            (Rule::RestatementChecks, |admin, kind| admin.lawful(kind).without(Kind::Accepted)),
            (Rule::Outcome, |admin, _| {
                approval(admin, Outcome::Forward).amend(|approved: &mut Approved| approved.reason = None)
            }),
            (Rule::LinkFactor, |admin, _| {
                approval(admin, Outcome::Link).amend(|resolution: &mut Resolution| {
                    resolution.factors.values_mut().for_each(|factor| *factor *= Decimal::new(11, 1))
                })
            }),
            (Rule::UnchangedProposal, |admin, _| {
                let (stale, other) = (approval(admin, Outcome::Forward), approval(admin, Outcome::Restate));
                admin.run(other);
                stale
            }),
        ],
    }
}

/// Those that only one kind of command can suffer.
fn specific(kind: CommandKind) -> Vec<(Rule, Forge)> {
    match kind {
        (Kind::Imported | Kind::Corrected, _) => of_facts(kind.0),
        (Kind::Published, _) | (Kind::Proposed, Some(Subject::Publication)) => of_publication(kind.0),
        (Kind::Proposed | Kind::Approved, Some(Subject::Correction)) => of_correction(kind.0),
        (Kind::Announced, _) => vec![
            (Rule::ReviewsRecorded, repeated),
            (Rule::Replay, |admin, kind| {
                admin.lawful(kind).amend(|event: &mut Facts<ReviewResult>| _ = event.facts[0].members.pop())
            }),
            (Rule::ReviewNotice, |admin, kind| {
                admin.lawful(kind).amend(|event: &mut Facts<ReviewResult>| {
                    event.facts.iter_mut().for_each(|result| result.short_notice = None)
                })
            }),
        ],
        (Kind::Proposed, Some(Subject::Termination)) => vec![(Rule::NoticePeriod, |admin, kind| {
            let soon = today() + admin.random.i32(0..25);
            admin.lawful(kind).amend(|event: &mut Facts<Termination>| event.facts[0].last_date = soon)
        })],
        (Kind::Proposed, Some(Subject::Operators)) => vec![(Rule::Operators, |admin, kind| {
            admin
                .lawful(kind)
                .amend(|event: &mut Facts<Operator>| event.facts[0].key = key_of(CHECKER).public())
        })],
        (Kind::Proposed, Some(Subject::Acknowledgement)) => vec![(Rule::Acknowledgement, |admin, kind| {
            admin
                .lawful(kind)
                .amend(|problem: &mut Acknowledged| problem.entry = Position(problem.entry.0 - 1))
        })],
        (Kind::Revoked, _) => vec![
            (Rule::Operators, |admin, kind| {
                admin.lawful(kind).amend(|revoked: &mut Revoked| revoked.operator = MAKER.parse().unwrap())
            }),
            (Rule::Role, |admin, kind| {
                admin
                    .lawful(kind)
                    .amend(|revoked: &mut Revoked| revoked.operator = MAKER.parse().unwrap())
                    .by(CHAIR)
            }),
        ],
        (Kind::Recorded, _) => vec![
            (Rule::Records, |admin, kind| admin.lawful(kind).without(Kind::Document)),
            (Rule::Records, |admin, kind| {
                admin.lawful(kind).amend(|matter: &mut Recorded| matter.closes = Some(Position(1)))
            }),
        ],
        _ => Vec::new(),
    }
}

fn forgeries() -> Vec<(CommandKind, Rule, Forge)> {
    let of_kind =
        |kind| general(kind).into_iter().chain(specific(kind)).map(move |(rule, forge)| (kind, rule, forge));
    command_kinds().into_iter().flat_map(of_kind).collect()
}

#[test]
fn every_rule_has_a_forgery() {
    let forged: BTreeSet<Rule> = forgeries().into_iter().map(|(_, rule, _)| rule).collect();
    assert_eq!(forged, Rule::ALL.iter().copied().collect());
}

/// Otherwise a forgery could be rejected for something that the forger did not do.
#[test]
fn a_lawful_command_of_every_kind_verifies() {
    for seed in super::seeds_or(0..1) {
        let mut history = Administration::after_history(seed);
        for kind in command_kinds() {
            let mut admin = history.copy();
            let command = admin.lawful(kind);
            admin.run(command);
            let problems = admin.problems();
            let is_left_open = kind.1 == Some(Subject::Acknowledgement) && kind.0 != Kind::Approved;
            assert!(
                problems.len() == usize::from(is_left_open) && !admin.names_last_command(&problems, None),
                "seed {seed}, {kind:?}: {problems:?}"
            );
        }
    }
}

#[test]
fn verify_names_the_entry_and_the_rule_of_each_forgery() {
    for seed in super::seeds_or(0..2) {
        let mut history = Administration::after_history(seed);
        for (kind, rule, forge) in forgeries() {
            let (mut admin, name) = (history.copy(), format!("seed {seed}, {kind:?}, {rule}"));
            let command = forge(&mut admin, kind);
            assert_eq!(command.drafts.last().map(|draft| draft.kind), Some(kind.0), "{name}");
            assert!(admin.submit(command.clone()).is_err(), "{name}: the desk took it");
            admin.forge(command);
            let problems = admin.problems();
            assert!(admin.names_last_command(&problems, Some(rule)), "{name}: {problems:#?}");
        }
    }
}
