//! What vendors and administrators do in a simulation.

use fastrand::Rng;
use indexlog_admin::correction::{Correction, propose};
use indexlog_admin::{Acceptance, Approval, Publish, approve_accepting, define, import, publish, reject};
use indexlog_import::{Files, Input};
use indexlog_model::rulebook::Outcome;
use indexlog_model::{Date, Text};
use indexlog_testbed::Place;

use super::Tally;
use super::model::{BASE, Facts, Item, Model, RULES, STOCKS, Verdict};
use super::rig::Rig;
use crate::support::{basket, date};

struct History<'a> {
    rig: Rig<'a>,
    random: Rng,
    today: Date,
    /// What has happened, and has not yet been offered to the log.
    on_the_way: Facts,
}

pub(super) fn reason() -> Text {
    "Synthetic".parse().unwrap()
}

pub(super) fn accept_all() -> Acceptance {
    Acceptance(Some((vec!["all".into()], reason())))
}

fn kind(item: Item) -> &'static str {
    match item {
        Item::Close(_) => "prices",
        Item::Euro => "fx",
        Item::Split(_) | Item::Dividend(_) => "actions",
    }
}

/// The facts are all of one kind.
fn file(facts: &Facts, random: &mut Rng) -> (&'static str, [Input; 1]) {
    let row = |(&(day, item), value): (&(Date, Item), &f64)| match item {
        Item::Close(stock) => ("date,id,close", format!("{day},{},{value}", STOCKS[stock])),
        Item::Euro => ("date,base,quote,rate", format!("{day},EUR,USD,{value}")),
        Item::Split(stock) => {
            ("ex_date,id,type,amount,new,old", format!("{day},{},split,,{value},1", STOCKS[stock]))
        }
        Item::Dividend(stock) => {
            ("ex_date,id,type,amount,new,old", format!("{day},{},dividend,{value},,", STOCKS[stock]))
        }
    };
    let (titles, mut rows): (Vec<_>, Vec<_>) = facts.iter().map(row).unzip();
    random.shuffle(&mut rows);
    (
        kind(facts.keys().next().unwrap().1),
        [Input::text("f", format!("{}\n{}\n", titles[0], rows.join("\n")))],
    )
}

impl History<'_> {
    fn value(&mut self, item: Item) -> f64 {
        match item {
            Item::Close(_) => f64::from(self.random.u32(900_000..1_100_000)) / 10_000.0,
            Item::Euro => f64::from(self.random.u32(10_000..13_000)) / 10_000.0,
            Item::Split(_) => f64::from(self.random.u32(2..4)),
            Item::Dividend(_) => f64::from(self.random.u32(20..90)) / 100.0,
        }
    }

    fn trade(&mut self) {
        self.today = (self.today + 1).through(self.today + 3).find(|day| day.is_weekday()).unwrap();
        let stock = self.random.usize(..3);
        let action = [Item::Split(stock), Item::Dividend(stock), Item::Dividend(stock)]
            .get(self.random.usize(..12))
            .copied();
        for item in [Item::Close(0), Item::Close(1), Item::Close(2), Item::Euro].into_iter().chain(action) {
            let value = self.value(item);
            self.on_the_way.insert((self.today, item), value);
        }
    }

    fn import(&mut self, facts: &Facts) -> Verdict {
        let ((kind, input), today) = (file(facts, &mut self.random), self.today);
        let command = |known: &_| import(known, kind.parse().unwrap(), Files::new(&input), today);
        self.rig.command("import", "maker", |model| model.import(facts), command)
    }

    /// Most of one kind arrives. What comes too late for an import is corrected.
    fn deliver(&mut self) {
        let Some(&(_, item)) = self.random.choice(self.on_the_way.keys()) else { return };
        let arrives = |key: &(Date, Item), _: &mut f64| kind(key.1) == kind(item) && self.random.u8(..8) > 0;
        let facts: Facts = self.on_the_way.extract_if(.., arrives).collect();
        if !facts.is_empty() && self.import(&facts) == Verdict::Refused {
            self.correct(&facts, false);
        }
    }

    /// A recorded fact comes again, changed or not, or is withdrawn.
    fn revisit(&mut self) {
        let later: Vec<_> = self.rig.model.facts.iter().filter(|(key, _)| key.0 > date(BASE)).collect();
        let Some((&key, &old)) = self.random.choice(later) else { return };
        let (same, other) = (Facts::from([(key, old)]), Facts::from([(key, self.value(key.1))]));
        match self.random.u8(..5) {
            0 => drop(self.import(&same)),
            1 => drop(self.import(&other)),
            // Without any close on the last day, what was published could not be calculated.
            2 if self
                .rig
                .model
                .facts
                .range((key.0 + 1, Item::Close(0))..)
                .any(|(key, _)| kind(key.1) == "prices") =>
            {
                self.correct(&same, true)
            }
            _ if other != same => self.correct(&other, false),
            _ => {}
        }
    }

    fn correct(&mut self, facts: &Facts, withdraws: bool) {
        let ((kind, input), today) = (file(facts, &mut self.random), self.today);
        let (files, withdraw) = if withdraws { (&[][..], &input[..]) } else { (&input[..], &[][..]) };
        let request = Correction {
            error: kind.parse().unwrap(),
            files: Files::new(files),
            withdraw: Files::new(withdraw),
            reason: reason(),
            redo_reviews: false,
            base_date: None,
        };
        let facts: Facts =
            facts.iter().map(|(key, value)| (*key, if withdraws { 0.0 } else { *value })).collect();
        let outcome = [Outcome::Restate, Outcome::Forward, Outcome::Link][self.random.usize(..3)];
        let (waits, correct) = (self.rig.model.first_effect(&facts).is_some(), |model: &mut Model| {
            model.correct(&facts, outcome)
        });
        let proposed = |model: &mut Model| if waits { Verdict::Recorded } else { correct(model) };
        self.rig.command("propose", "maker", proposed, |known| propose(known, &request));
        let proposal = self.rig.head();
        let approval = Approval { proposal, outcomes: vec![(None, outcome)], reason: Some(reason()) };
        let approve = |known: &_| approve_accepting(known, &approval, &accept_all(), today);
        if !waits {
            return;
        }
        self.rig.command("own approval", "maker", |_| Verdict::Refused, approve);
        if self.random.u8(..6) == 0
            || self.rig.command(outcome.as_str(), "checker", correct, approve) == Verdict::Refused
        {
            self.rig.command(
                "reject",
                "checker",
                |_| Verdict::Recorded,
                |known| reject(known, proposal, &reason()),
            );
        }
    }

    fn publish(&mut self) {
        let request = Publish { accept: accept_all(), ..Publish::default() };
        self.rig.command("publish", "maker", Model::publish, |known| publish(known, &request, self.today));
    }
}

/// Leaves a lawful log in `place`. Returns the last day that has been traded.
pub(super) fn run(seed: u64, steps: usize, place: &Place, tally: &mut Tally) -> Date {
    let mut random = Rng::with_seed(seed);
    let rig = Rig::new(place, random.fork(), tally);
    let mut history = History { rig, random, today: date(BASE), on_the_way: Facts::new() };
    let instruments = [Input::text("f", "id,currency,country\nA,USD,US\nB,USD,US\nC,EUR,US")];
    let list =
        |known: &_| import(known, "instruments".parse().unwrap(), Files::new(&instruments), date(BASE));
    history.rig.command("instruments", "maker", |_| Verdict::Recorded, list);
    for item in [Item::Close(0), Item::Close(1), Item::Close(2), Item::Euro] {
        let facts = Facts::from([((date(BASE), item), history.value(item))]);
        history.import(&facts);
    }
    let rules = Input::text("f", basket(&STOCKS, RULES));
    history.rig.command(
        "define",
        "maker",
        |_| Verdict::Recorded,
        |known| define(known, &rules, None, None, Date::FIRST),
    );
    for _ in 0..steps {
        match history.random.u8(..20) {
            0..5 => history.trade(),
            5..14 => history.deliver(),
            14..16 => history.revisit(),
            16..19 => history.publish(),
            _ => history.rig.restart(),
        }
    }
    history.rig.finish();
    history.today
}
