//! A simulated history that has gone on: it has operators, more closes, and a second index that demands a sign-off.

use fastrand::Rng;
use indexlog_admin::correction::{Correction, propose};
use indexlog_admin::{
    Approval, Desk, Identity, Plan, Publish, Refusal, approve_accepting, define, import, now, publish,
    register, verify,
};
use indexlog_import::{Files, Input};
use indexlog_log::{Author, Log};
use indexlog_model::Date;
use indexlog_model::event::{Draft, Hash, Position, Rule, SecretKey};
use indexlog_model::rulebook::Outcome;
use indexlog_projections::{Known, KnownAt};
use indexlog_testbed::Place;

use super::history::{self, accept_all, reason};
use super::model::STOCKS;
use crate::support::basket;

pub(super) const MAKER: &str = "maker";
pub(super) const CHECKER: &str = "checker";
/// Has only the role `committee`.
pub(super) const CHAIR: &str = "chair";

/// The index `x` is published through this one of the [`Administration::days`].
pub(super) const PUBLISHED: usize = 3;
/// B has no close on this one.
const GAP: usize = 5;

/// A command's events, and who writes them.
#[derive(Clone)]
pub(super) struct Command {
    pub(super) actor: &'static str,
    pub(super) key: Option<SecretKey>,
    pub(super) drafts: Vec<Draft>,
}

impl Command {
    pub(super) fn by(self, actor: &'static str) -> Self {
        Self { actor, key: Some(key_of(actor)), ..self }
    }
}

pub(super) fn key_of(name: &str) -> SecretKey {
    SecretKey::from_seed(Hash::of(name.as_bytes()).0)
}

pub(super) fn today() -> Date {
    now().date()
}

pub(super) struct Administration {
    _place: Place,
    desk: Desk,
    pub(super) random: Rng,
    /// The weekdays after the history. They all have closes.
    pub(super) days: Vec<Date>,
}

impl Administration {
    pub(super) fn after_history(seed: u64) -> Self {
        let place = Place::sqlite();
        let last = history::run(seed, 40, &place, &mut Default::default());
        let days = (last + 1).through(last + 60).filter(|day| day.is_weekday()).collect();
        let desk = Desk::new(Log::open_for_writing(&place.url).unwrap());
        let mut own = Self { _place: place, desk, random: Rng::with_seed(seed), days };
        let roles = [
            (MAKER, "administrator approver oversight security"),
            (CHECKER, "approver oversight security"),
            (CHAIR, "committee"),
        ];
        let founding = own.run(own.register(&roles));
        own.run(own.approve(founding, None));
        let (mut closes, mut rates) = (String::from("date,id,close"), String::from("date,base,quote,rate"));
        for (place, day) in own.days.iter().enumerate() {
            rates += &format!("\n{day},EUR,USD,1.{}", own.random.u32(100..200));
            for id in STOCKS.into_iter().filter(|id| (place, *id) != (GAP, "B")) {
                closes += &format!("\n{day},{id},{}.5", own.random.u32(95..105));
            }
        }
        own.run(own.import("prices", &closes));
        own.run(own.import("fx", &rates));
        own.run(own.publish("x", own.days[PUBLISHED]));
        own.run(own.define(&own.second_index()));
        own
    }

    /// The rule book of `y`, which is reviewed every month.
    fn second_index(&self) -> String {
        let settings = format!(
            "id = 'y'; base_date = {}; publication.sign_off = true; schedule.selection = 'first friday'
            schedule.rebalance = 'third friday'; schedule.months = {:?}",
            self.days[0],
            Vec::from_iter(1..=12)
        );
        basket(&["A", "B"], &settings)
    }

    pub(super) fn copy(&mut self) -> Self {
        let place = Place::sqlite();
        let desk = Desk::new(Log::open_for_writing(&place.url).unwrap());
        desk.log().copy_from(self.desk.log()).unwrap();
        Self { _place: place, desk, random: self.random.fork(), days: self.days.clone() }
    }

    fn known(&self) -> Known {
        self.desk.known(KnownAt::Head).unwrap()
    }

    /// What a command would record. The maker writes it, unless that is changed.
    #[track_caller]
    pub(super) fn plan<T>(&self, decide: impl FnOnce(&Known) -> Result<Plan<T>, Refusal>) -> Command {
        let drafts = decide(&self.known()).map_err(|refusal| refusal.to_string()).unwrap().drafts;
        assert!(!drafts.is_empty());
        Command { actor: MAKER, key: Some(key_of(MAKER)), drafts }
    }

    /// Appends a command as the command line does.
    pub(super) fn submit(&self, command: Command) -> Result<Position, String> {
        let identity = Identity { actor: command.actor.parse().unwrap(), key: command.key };
        let plan = || Plan { drafts: command.drafts.clone(), outcome: (), warnings: Vec::new() };
        let done = self.desk.execute(&identity, |_, _| Ok(plan())).map_err(|refusal| refusal.to_string())?;
        Ok(done.position().unwrap())
    }

    #[track_caller]
    pub(super) fn run(&self, command: Command) -> Position {
        self.submit(command).unwrap()
    }

    /// Appends a command, chained and signed, as anyone who can reach the store could.
    pub(super) fn forge(&self, command: Command) {
        let author = Author { actor: command.actor.parse().unwrap(), time: now(), key: command.key };
        self.desk.log().append(self.known().position(), &author, &command.drafts).unwrap();
    }

    /// What `verify` says against the log, one line for each problem.
    pub(super) fn problems(&self) -> Vec<String> {
        match verify(self.desk.log(), &self.known(), None, &|_, _, _| ()) {
            Ok(_) => Vec::new(),
            Err(Refusal::Unresolved(all)) => all.iter().map(Refusal::to_string).collect(),
            Err(one) => vec![one.to_string()],
        }
    }

    /// Whether `verify` names an entry of the last command, with a rule if one is given.
    pub(super) fn names_last_command(&self, problems: &[String], rule: Option<Rule>) -> bool {
        let known = self.known();
        let has_rule = |text: &str| {
            rule.is_none_or(|rule| {
                ['.', ':'].iter().any(|end| text.contains(&format!("the rule {rule}{end}")))
            })
        };
        let mut starts =
            known.command(known.position()).iter().map(|entry| format!("entry {} ", entry.header.position));
        starts.any(|start| problems.iter().any(|text| text.starts_with(&start) && has_rule(text)))
    }

    #[track_caller]
    pub(super) fn import(&self, kind: &str, text: &str) -> Command {
        let input = [Input::text("f", text)];
        self.plan(|known| import(known, kind.parse().unwrap(), Files::new(&input), today()))
    }

    #[track_caller]
    pub(super) fn define(&self, text: &str) -> Command {
        self.plan(|known| define(known, &Input::text("f", text), None, Some(&reason()), today()))
    }

    #[track_caller]
    pub(super) fn register(&self, operators: &[(&str, &str)]) -> Command {
        let rows =
            operators.iter().map(|(name, roles)| format!("\n{name},{},{roles}", key_of(name).public()));
        let input = [Input::text("f", format!("name,key,roles{}", rows.collect::<String>()))];
        self.plan(|known| register(known, Files::new(&input), &reason()))
    }

    /// It is decided at the end of `through`, if that is later than now.
    #[track_caller]
    pub(super) fn publish(&self, index: &str, through: Date) -> Command {
        let request = Publish {
            indices: vec![index.parse().unwrap()],
            through: Some(through),
            accept: accept_all(),
            ..Publish::default()
        };
        self.plan(|known| publish(known, &request, through.max(today())))
    }

    #[track_caller]
    pub(super) fn correct(&self, error: &str, text: &str) -> Command {
        let input = [Input::text("f", text)];
        let request = Correction {
            error: error.parse().unwrap(),
            files: Files::new(&input),
            withdraw: Files::new(&[]),
            reason: reason(),
            redo_reviews: false,
            base_date: None,
        };
        self.plan(|known| propose(known, &request))
    }

    /// Corrects the close of A on one of the days to about three times what it was.
    #[track_caller]
    pub(super) fn correct_close(&mut self, day: usize) -> Command {
        let close = self.random.u32(250..350);
        self.correct("prices", &format!("date,id,close\n{},A,{close}", self.days[day]))
    }

    /// An outcome is given for a correction, and only for that.
    #[track_caller]
    pub(super) fn approve(&self, proposal: Position, outcome: Option<Outcome>) -> Command {
        let outcomes = outcome.into_iter().map(|outcome| (None, outcome)).collect();
        let request = Approval { proposal, outcomes, reason: Some(reason()) };
        let accept = if outcome.is_some() { accept_all() } else { Default::default() };
        self.plan(|known| approve_accepting(known, &request, &accept, today())).by(CHECKER)
    }
}
