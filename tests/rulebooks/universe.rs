//! A market of stocks that pass every rule, except where their description says otherwise.
//!
//! A description is `key=value` pairs, separated by `|`. A key is a column of the instruments, an attribute,
//! or one of `close`, `traded` (the value of a session), `early_traded` (of a shortened one), `listed`, `idle` (the
//! newest sessions with no volume) and `swing` (every other close). `later.key` holds from the day after the base date.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_admin::shipped_calendars;
use indexlog_model::{Date, Decimal, fixed};
use indexlog_projections::market::Session;
use indexlog_projections::{Known, Review, Verdict};

use crate::support::{World, date};

const COLUMNS: [&str; 5] = ["currency", "country", "exchange", "issuer", "type"];
const TRADING: [&str; 6] = ["close", "traded", "early_traded", "listed", "idle", "swing"];

pub(super) struct Universe {
    pub(super) rulebook: &'static str,
    pub(super) base_date: &'static str,
    /// The first selection day after the base date, more than a liquidity window later where members are tested.
    pub(super) selection: &'static str,
    pub(super) usual: &'static str,
    /// Enough stocks to fill the index.
    pub(super) fillers: fn() -> Vec<String>,
}

/// `P000` and so on.
pub(super) fn id(place: usize) -> String {
    format!("P{place:03}")
}

pub(super) fn verdict(review: &Review, place: usize) -> &Verdict {
    review.verdicts.iter().find(|verdict| *verdict.id == id(place)).unwrap()
}

/// For each stock from the first, `+` if it is selected and `-` if not.
pub(super) fn chosen(review: &Review, count: usize) -> String {
    (0..count).map(|place| if verdict(review, place).selected { '+' } else { '-' }).collect()
}

pub(super) fn percent(review: &Review, place: usize) -> String {
    fixed(verdict(review, place).weight.unwrap() * Decimal::ONE_HUNDRED, 3).to_string()
}

impl Universe {
    /// These stocks, and the fillers.
    pub(super) fn with(&self, stocks: &[impl AsRef<str>]) -> World {
        self.of(&stocks
            .iter()
            .map(|stock| stock.as_ref().to_string())
            .chain((self.fillers)())
            .collect::<Vec<_>>())
    }

    pub(super) fn of(&self, stocks: &[String]) -> World {
        let (base, last) = (date(self.base_date), date(self.selection));
        let described: Vec<BTreeMap<&str, &str>> = stocks
            .iter()
            .map(|stock| {
                self.usual
                    .split('|')
                    .chain(stock.split('|'))
                    .filter_map(|pair| pair.split_once('='))
                    .collect()
            })
            .collect();
        let names = described.iter().flat_map(BTreeMap::keys).map(|key| key.trim_start_matches("later."));
        let names: BTreeSet<&str> =
            names.filter(|name| !COLUMNS.contains(name) && !TRADING.contains(name)).collect();
        let mut instruments = format!("id,{}\n", COLUMNS.join(","));
        let mut attributes = format!("date,id,{}\n", names.iter().copied().collect::<Vec<_>>().join(","));
        let mut prices = String::from("date,id,close,volume\n");
        let shipped = shipped_calendars(&Known::nothing().unwrap()).unwrap();
        for (place, stock) in described.iter().enumerate() {
            let cells = |keys: &mut dyn Iterator<Item = &&str>, prefix: &str| -> String {
                keys.map(|key| format!(",\"{}\"", stock.get(&*format!("{prefix}{key}")).unwrap_or(&"")))
                    .collect()
            };
            instruments += &format!("{}{}\n", id(place), cells(&mut COLUMNS.iter(), ""));
            attributes += &format!("2000-01-01,{}{}\n", id(place), cells(&mut names.iter(), ""));
            attributes += &format!("{},{}{}\n", base + 1, id(place), cells(&mut names.iter(), "later."));
            let session =
                |day| shipped.calendars().unwrap().session(&stock["exchange"].parse().unwrap(), day).unwrap();
            let first = stock.get("listed").map_or(base - 200, |listed| date(listed));
            let sessions: Vec<Date> =
                first.through(last).filter(|day| session(*day) != Session::Closed).collect();
            let at_base = sessions.partition_point(|day| *day <= base);
            for (count, day) in (1..).zip(&sessions) {
                let number = |key: &str| {
                    stock
                        .get(&*format!("later.{key}"))
                        .filter(|_| *day > base)
                        .or(stock.get(key))
                        .map(|text| text.parse::<Decimal>().unwrap())
                };
                let close =
                    number("swing").filter(|_| at_base.abs_diff(count) % 2 == 1).or(number("close")).unwrap();
                let traded = number("early_traded")
                    .filter(|_| session(*day) == Session::EarlyClose)
                    .or(number("traded"))
                    .unwrap();
                let idle =
                    at_base.checked_sub(count).is_some_and(|back| Some(Decimal::from(back)) < number("idle"));
                prices += &format!(
                    "{day},{},{close},{}\n",
                    id(place),
                    if idle { Decimal::ZERO } else { (traded / close).round() }
                );
            }
        }
        let mut world = World::new();
        world.import("instruments", &instruments).import("prices", &prices).import("attributes", &attributes);
        world.try_define(indexlog_rulebooks::get(self.rulebook).unwrap(), Some(self.base_date)).unwrap();
        world
    }

    /// Each row is a screen, a stock that just passes it, and one that just fails it.
    /// A row about `later.` values is about members, at the first review.
    #[track_caller]
    pub(super) fn check_screens(&self, rows: &[(&str, &str, &str)]) {
        for members in [false, true] {
            let rows: Vec<_> =
                rows.iter().filter(|(_, passes, _)| passes.contains("later.") == members).collect();
            let world =
                self.with(&rows.iter().flat_map(|(_, passes, fails)| [passes, fails]).collect::<Vec<_>>());
            let review = world.review(if members { self.selection } else { self.base_date }).unwrap();
            for (row, (screen, passes, fails)) in rows.iter().enumerate() {
                let (passed, failed) = (verdict(&review, 2 * row), verdict(&review, 2 * row + 1));
                assert!(passed.rank.is_some(), "{passes} should pass: {}", passed.reason);
                assert!(
                    failed.reason.starts_with(&format!("{screen}: ")),
                    "{fails} should fail {screen}: {}",
                    failed.reason
                );
                assert_eq!(passed.member, members, "{passes}");
            }
        }
        let rules =
            indexlog_model::rulebook::RuleBook::parse(indexlog_rulebooks::get(self.rulebook).unwrap())
                .unwrap();
        for screen in &rules.screens {
            let tested = |members| {
                rows.iter()
                    .any(|(name, passes, _)| *name == &*screen.name && passes.contains("later.") == members)
            };
            assert!(
                tested(false) && (screen.members.is_none() || tested(true)),
                "{} has no test",
                screen.name
            );
        }
    }
}
