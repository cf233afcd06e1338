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
    links: Vec<Link>,
    must_catch_up: bool,
}

#[derive(Clone)]
struct Link {
    date: Date,
    /// For the levels after the date.
    factors: [f64; 2],
    /// The facts as they were before the link's correction.
    replaced: Facts,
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
        self.links.iter().filter(|link| link.date < day).map(|link| link.factors[variant]).product()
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

    /// What stands under the keys of some facts.
    fn standing(&self, facts: &Facts) -> Facts {
        facts.keys().map(|key| (*key, self.facts.get(key).copied().unwrap_or(0.0))).collect()
    }

    /// The level that the day after a date goes on from, given only so many of the links.
    fn going_on(&self, day: Date, links: usize) -> [f64; 2] {
        let shorter = Self { links: self.links[..links].to_vec(), ..self.clone() };
        let level = shorter.levels()[&day];
        [0, 1].map(|variant| level[variant] / shorter.factor(day, variant) * shorter.factor(day + 1, variant))
    }

    /// Ends each factor whose cause the change from `before` has taken away. Returns the variants that lost one.
    fn end_links(&mut self, before: &Self, first: Date) -> [bool; 2] {
        let mut has_lost = [false; 2];
        for (place, link) in before.links.iter().enumerate().filter(|(_, link)| link.date >= first) {
            let [was_undone, is_undone] =
                [before, self].map(|model| model.standing(&link.replaced) == link.replaced);
            let [was, is] = [before, self].map(|model| cents(model.going_on(link.date, place)));
            for (variant, published) in self.published[&link.date].into_iter().enumerate() {
                let is_needless = is[variant] == published && was[variant] != published;
                if link.factors[variant] != 1.0 && (is_needless || (is_undone && !was_undone)) {
                    (self.links[place].factors[variant], has_lost[variant]) = (1.0, true);
                }
            }
        }
        has_lost
    }

    /// Whether the facts would leave a day from `first` on published without any close.
    fn leaves_no_close(&self, facts: &Facts, first: Date) -> bool {
        let has_close =
            |model: &Self, day| (0..3).any(|stock| model.facts.contains_key(&(day, Item::Close(stock))));
        let after = self.with(facts);
        self.published.range(first..).any(|(day, _)| has_close(self, *day) && !has_close(&after, *day))
    }

    pub(super) fn correct(&mut self, facts: &Facts, outcome: Outcome) -> Verdict {
        let Some(first) = self.first_effect(facts) else {
            *self = self.with(facts);
            return Verdict::Recorded;
        };
        if (outcome == Outcome::Link && self.must_catch_up)
            || (outcome == Outcome::Restate && self.leaves_no_close(facts, first))
        {
            return Verdict::Refused;
        }
        let before = std::mem::replace(self, self.with(facts));
        let (old, new) = (before.levels(), self.levels());
        let has_lost = self.end_links(&before, first);
        match outcome {
            Outcome::Restate => {
                self.links.retain(|link| link.date < first);
                let levels = self.levels();
                self.published.range_mut(first..).for_each(|(day, own)| *own = cents(levels[day]));
                self.must_catch_up = false;
            }
            Outcome::Link => {
                let (&date, published) = self.published.last_key_value().unwrap();
                let going_on = self.going_on(date, self.links.len());
                let factors = [0, 1].map(|variant| {
                    let differs = |day| cents(old[day])[variant] != cents(new[day])[variant];
                    let is_touched = has_lost[variant] || self.published.keys().any(differs);
                    let is_needed = is_touched && cents(going_on)[variant] != published[variant];
                    if is_needed { published[variant] / going_on[variant] } else { 1.0 }
                });
                self.links.push(Link { date, factors, replaced: before.standing(facts) });
            }
            _ => self.must_catch_up = true,
        }
        Verdict::Recorded
    }
}
