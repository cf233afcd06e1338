//! What an equal-weighted index of three stocks must show. It shares nothing with the engine but the type of dates:
//! it chains daily returns in floats, and has no divisor, no log and no cache.

use std::collections::BTreeMap;

use indexlog_model::Date;
use indexlog_model::rulebook::Outcome;

use crate::support::date;

pub(super) const BASE: &str = "2024-01-02";
/// The last is quoted in euros.
pub(super) const STOCKS: [&str; 3] = ["A", "B", "C"];
pub(super) const RULES: &str = "variants = ['PR', 'GTR']; calculation.reinvest = 'index-open'
    schedule.months = [1, 2, 3, 4]; schedule.rebalance = 'third friday'; weighting.hold = 'target-weights'";
const REBALANCES: [&str; 4] = ["2024-01-19", "2024-02-16", "2024-03-15", "2024-04-19"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Item {
    Close(usize),
    Euro,
    Split(usize),
    Dividend(usize),
}

pub(super) type Facts = BTreeMap<(Date, Item), f64>;
/// PR and GTR.
pub(super) type Levels = BTreeMap<Date, [f64; 2]>;

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    Recorded,
    NothingNew,
    Refused,
}

#[derive(Clone, Default)]
pub(super) struct Model {
    pub(super) facts: Facts,
    pub(super) published: Levels,
    /// Factors for the levels after a date.
    links: Vec<(Date, [f64; 2])>,
    must_catch_up: bool,
}

fn cents(levels: [f64; 2]) -> [f64; 2] {
    levels.map(|level| (level * 100.0).round() / 100.0)
}

impl Model {
    fn chain(&self, reinvests: bool) -> Vec<(Date, f64)> {
        let newest = self.facts.keys().rfind(|(_, item)| matches!(item, Item::Close(_))).unwrap().0;
        let (mut prices, mut shares, mut euro, mut level) = ([0.0; 3], [0.0; 3], 0.0, 1000.0);
        let worth = |shares: [f64; 3], prices: [f64; 3], euro: f64| {
            shares[0] * prices[0] + shares[1] * prices[1] + shares[2] * prices[2] * euro
        };
        let step = |day: Date| {
            let (fact, before) = (|item| self.facts.get(&(day, item)).copied(), worth(shares, prices, euro));
            for stock in 0..3 {
                let ratio = fact(Item::Split(stock)).unwrap_or(1.0);
                shares[stock] *= ratio;
                prices[stock] = prices[stock] / ratio - fact(Item::Dividend(stock)).unwrap_or(0.0);
            }
            let opening = if reinvests { worth(shares, prices, euro) } else { before };
            prices = [0, 1, 2].map(|stock| fact(Item::Close(stock)).unwrap_or(prices[stock]));
            euro = fact(Item::Euro).unwrap_or(euro);
            if day > date(BASE) {
                level *= worth(shares, prices, euro) / opening;
            }
            if day == date(BASE) || REBALANCES.map(date).contains(&day) {
                shares = [1.0 / prices[0], 1.0 / prices[1], 1.0 / (prices[2] * euro)];
            }
            (day, level)
        };
        date(BASE).through(newest).filter(|day| day.is_weekday()).map(step).collect()
    }

    /// The product of the links before a date.
    fn factor(&self, day: Date, variant: usize) -> f64 {
        self.links.iter().filter(|(link, _)| *link < day).map(|(_, factors)| factors[variant]).product()
    }

    pub(super) fn levels(&self) -> Levels {
        let both = self.chain(false).into_iter().zip(self.chain(true));
        both.map(|((day, pr), (_, gtr))| (day, [pr * self.factor(day, 0), gtr * self.factor(day, 1)]))
            .collect()
    }

    /// A value of zero withdraws its fact.
    fn with(&self, facts: &Facts) -> Self {
        let mut next = self.clone();
        next.facts.extend(facts);
        next.facts.retain(|_, value| *value != 0.0);
        next
    }

    /// The first published day whose level these facts change.
    pub(super) fn first_effect(&self, facts: &Facts) -> Option<Date> {
        self.published.first_key_value()?;
        let (before, after) = (self.levels(), self.with(facts).levels());
        self.published
            .keys()
            .copied()
            .find(|day| before.get(day).copied().map(cents) != after.get(day).copied().map(cents))
    }

    pub(super) fn import(&mut self, facts: &Facts) -> Verdict {
        if facts.iter().all(|(key, value)| self.facts.get(key) == Some(value)) {
            return Verdict::NothingNew;
        }
        let contradicts =
            facts.iter().any(|(key, value)| self.facts.get(key).is_some_and(|own| own != value));
        if contradicts || self.first_effect(facts).is_some() {
            return Verdict::Refused;
        }
        *self = self.with(facts);
        Verdict::Recorded
    }

    pub(super) fn publish(&mut self) -> Verdict {
        let new: Levels =
            self.levels().into_iter().filter(|(day, _)| !self.published.contains_key(day)).collect();
        if new.is_empty() {
            return Verdict::NothingNew;
        }
        self.published.extend(new.into_iter().map(|(day, levels)| (day, cents(levels))));
        self.must_catch_up = false;
        Verdict::Recorded
    }

    pub(super) fn correct(&mut self, facts: &Facts, outcome: Outcome) -> Verdict {
        let first = self.first_effect(facts);
        if first.is_some() && outcome == Outcome::Link && self.must_catch_up {
            return Verdict::Refused;
        }
        *self = self.with(facts);
        match (first, outcome) {
            (None, _) => {}
            (Some(first), Outcome::Restate) => {
                self.links.retain(|(link, _)| *link < first);
                let levels = self.levels();
                self.published.range_mut(first..).for_each(|(day, own)| *own = cents(levels[day]));
                self.must_catch_up = false;
            }
            (Some(_), Outcome::Link) => {
                let (&last, published) = self.published.last_key_value().unwrap();
                let going_on = |variant| {
                    self.levels()[&last][variant] / self.factor(last, variant)
                        * self.factor(last + 1, variant)
                };
                self.links.push((last, [0, 1].map(|variant| published[variant] / going_on(variant))));
            }
            (Some(_), _) => self.must_catch_up = true,
        }
        Verdict::Recorded
    }
}
