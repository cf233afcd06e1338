//! A lawful command of every kind.

use indexlog_admin::{acknowledge, announce, record, reject, revoke, terminate};
use indexlog_import::Input;
use indexlog_model::Date;
use indexlog_model::event::{Kind, RecordType, Recorded, Subject};
use indexlog_model::rulebook::Outcome;

use super::administration::{Administration, CHAIR, CHECKER, Command, PUBLISHED, today};
use super::history::{accept_all, reason};
use super::model::{RULES, STOCKS};
use crate::support::basket;

/// The event that ends a command, and the subject of the proposal that it makes or decides.
pub(super) type CommandKind = (Kind, Option<Subject>);

pub(super) fn command_kinds() -> Vec<CommandKind> {
    let with_subjects = |kind: &Kind| match kind {
        Kind::Proposed | Kind::Approved | Kind::Rejected => {
            Subject::ALL.iter().map(|subject| (*kind, Some(*subject))).collect()
        }
        _ => vec![(*kind, None)],
    };
    Kind::ALL.iter().filter(|kind| kind.closes_command()).flat_map(with_subjects).collect()
}

impl Administration {
    /// Runs whatever must come first, and returns the command itself without running it.
    pub(super) fn lawful(&mut self, kind: CommandKind) -> Command {
        let command = match kind {
            (Kind::Imported, _) => self.dividend(PUBLISHED + 1..self.days.len()),
            (Kind::Corrected, _) => self.correct_close(self.days.len() - 1),
            (Kind::Published, _) => self.next_days("x"),
            (Kind::Announced, _) => {
                let selection = self.first_selection();
                self.plan(|known| announce(known, "y", Some(selection), &accept_all(), today()))
            }
            (Kind::Revoked, _) => {
                self.plan(|known| revoke(known, &CHAIR.parse().unwrap(), &reason())).by(CHECKER)
            }
            (Kind::Recorded, _) => {
                let matter = Recorded {
                    r#type: RecordType::MethodologyReview,
                    date: today(),
                    index: "x".parse().ok(),
                    summary: reason(),
                    closes: None,
                    documents: Vec::new(),
                };
                self.plan(|known| record(known, matter, &[Input::text("minutes", "Synthetic")], today()))
            }
            (Kind::Proposed, Some(subject)) => self.proposal(subject),
            (Kind::Approved, Some(subject)) => {
                let proposal = self.proposal(subject);
                self.approve(self.run(proposal), (subject == Subject::Correction).then_some(Outcome::Restate))
            }
            (Kind::Rejected, Some(subject)) => {
                let proposal = self.proposal(subject);
                let proposal = self.run(proposal);
                self.plan(|known| reject(known, proposal, &reason())).by(CHECKER)
            }
            _ => panic!("{kind:?} has no lawful example here, and so no forgery"),
        };
        assert_eq!(command.drafts.last().unwrap().kind, kind.0);
        command
    }

    pub(super) fn proposal(&mut self, subject: Subject) -> Command {
        let later = today() + self.random.i32(40..400);
        match subject {
            Subject::Correction => self.correct_close(PUBLISHED),
            Subject::Publication => self.next_days("y"),
            Subject::Version => {
                self.define(&basket(&STOCKS, &format!("{RULES}; effective = {later}; rounding.level = 4")))
            }
            Subject::Termination => self.plan(|known| terminate(known, "x", Some(later), &reason(), today())),
            Subject::Operators => self.register(&[("clerk", "submitter")]),
            Subject::Acknowledgement => {
                let unentitled = self.lawful((Kind::Imported, None)).by(CHAIR);
                self.forge(unentitled);
                self.plan(|known| acknowledge(known, &[], &reason()))
            }
        }
    }

    fn dividend(&mut self, days: std::ops::Range<usize>) -> Command {
        let day = self.days[self.random.usize(days)];
        self.import("actions", &format!("ex_date,id,type,amount\n{day},A,dividend,2"))
    }

    /// They take in a missing close, and a rebalance of `y` that was never announced.
    fn next_days(&mut self, index: &str) -> Command {
        let through = self.first_selection() + 14;
        self.publish(index, through)
    }

    fn first_selection(&self) -> Date {
        let is_first_friday = |day: &&Date| !(**day + 1).is_weekday() && (**day - 7).month() != day.month();
        *self.days[1..].iter().find(is_first_friday).unwrap()
    }
}
