//! Takes the candidates through the committee's rulings and the screens.

use std::collections::BTreeMap;

use indexlog_model::facts::{Decision, Ruling};
use indexlog_model::rulebook::expression::{Node, Term, Value, Variable};
use indexlog_model::rulebook::{Expression, RuleBook, Screen};
use indexlog_model::{Date, Id};

use super::cache::Stock;
use super::evaluate::{Evaluator, or_lacking};
use super::{Figures, ReviewInputs};
use crate::Result;
use crate::market::Listing;
use crate::state::Sourced;

/// The committee's decisions of one type, by stock.
pub(super) type Rulings<'k> = BTreeMap<&'k Id, &'k Sourced<Decision>>;

/// Whom the committee has included, and whom it has excluded. Its last word counts.
pub(super) fn committee_rulings<'k>(review: ReviewInputs<'_, 'k>) -> Result<(Rulings<'k>, Rulings<'k>)> {
    let (mut included, mut excluded) = (BTreeMap::new(), BTreeMap::new());
    for decision in review.selection_decisions(Date::FIRST)? {
        match decision.ruling() {
            Ok(Ruling::Include(id)) => drop((included.insert(id, decision), excluded.remove(id))),
            Ok(Ruling::Exclude(id)) => drop((excluded.insert(id, decision), included.remove(id))),
            Ok(Ruling::Lift(id)) => drop((included.remove(id), excluded.remove(id))),
            Ok(Ruling::Remove(id) | Ruling::Replace { leaver: id, .. }) => drop(included.remove(id)),
            _ => {}
        }
    }
    Ok((included, excluded))
}

fn asks_who_is_eligible(term: &Term) -> bool {
    term.has(&|node| *node == Node::Variable(Variable::Eligible))
}

impl<'k> Evaluator<'_, 'k> {
    /// The stocks of a pool that pass one screen. `fails` is told of each other one, and whether it had the looser rule.
    pub(super) fn screen(
        &self,
        screen: &'k Screen,
        pool: Vec<Stock<'k>>,
        (is_member, included): (&[bool], &Rulings<'k>),
        mut fails: impl FnMut(&'k Listing, &'k Term, bool) -> Result<()>,
    ) -> Result<Vec<Stock<'k>>> {
        let rules = [&screen.rule, screen.members.as_ref().unwrap_or(&screen.rule)]
            .map(|rule| (rule.term(), self.conditions(rule.term())));
        if rules.iter().any(|(rule, _)| asks_who_is_eligible(rule)) {
            self.set_eligible(&pool);
        }
        let mut passed = Vec::with_capacity(pool.len());
        for stock in pool {
            let is_looser = is_member[stock.number.index()] && screen.members.is_some();
            let (rule, conditions) = &rules[usize::from(is_looser)];
            if (!included.is_empty() && included.contains_key(stock.listing.id()))
                || self.passes(conditions, stock)?
            {
                passed.push(stock);
            } else {
                fails(stock.listing, rule, is_looser)?;
            }
        }
        Ok(passed)
    }

    /// Such as `liquid: liquidity(6 months) 7.9m < 8.0m`.
    pub(super) fn failure(
        &self,
        screen: &Screen,
        stock: &'k Listing,
        rule: &'k Term,
        is_looser: bool,
    ) -> Result<String> {
        Ok(format!(
            "{}: {}{}",
            screen.name,
            self.why(rule, stock)?,
            if is_looser { " for a member" } else { "" }
        ))
    }

    /// For each instrument number, whether the index holds it.
    pub(super) fn membership(&self) -> Vec<bool> {
        let mut is_member = vec![false; self.day.known.instruments().numbers_used()];
        self.review.held.numbers().into_iter().for_each(|number| is_member[number.index()] = true);
        is_member
    }

    /// The candidates that the committee has not excluded.
    fn pool(&self, excluded: &Rulings<'k>) -> Result<Vec<Stock<'k>>> {
        Ok(self
            .candidates()?
            .iter()
            .copied()
            .filter(|stock| !excluded.contains_key(stock.listing.id()))
            .collect())
    }
}

/// Those of some stocks that fail a screen, each with the first that it fails and why. They need not be candidates.
pub(super) fn first_failure<'k>(
    evaluator: &Evaluator<'_, 'k>,
    stocks: Vec<&'k Listing>,
) -> Result<BTreeMap<Id, String>> {
    let (screens, mut failures) = (&evaluator.review.rules.screens, BTreeMap::new());
    if stocks.is_empty() {
        return Ok(failures);
    }
    let ((included, excluded), is_member) = (committee_rulings(evaluator.review)?, evaluator.membership());
    let rules = || screens.iter().flat_map(|screen| screen.members.iter().chain([&screen.rule]));
    let mut pool = if rules().any(|rule| asks_who_is_eligible(rule.term())) {
        evaluator.pool(&excluded)?
    } else {
        Vec::new()
    };
    let asked: BTreeMap<&Id, &Listing> = stocks.into_iter().map(|stock| (stock.id(), stock)).collect();
    pool.retain(|stock| !asked.contains_key(stock.listing.id()));
    pool.extend(asked.values().map(|listing| Stock { number: listing.number(), listing }));
    for screen in screens {
        pool = evaluator.screen(screen, pool, (&is_member, &included), |stock, rule, is_looser| {
            if asked.contains_key(stock.id()) {
                failures.insert(stock.id().clone(), evaluator.failure(screen, stock, rule, is_looser)?);
            }
            Ok(())
        })?;
    }
    Ok(failures)
}

/// Whether a stock has had a close, is not excluded by the committee, and passes every screen.
pub(crate) fn passes_screens<'k>(review: ReviewInputs<'_, 'k>, stock: &'k Listing) -> Result<bool> {
    Ok(review.day.pricer.at_close(stock, review.day.date)?.is_some()
        && !committee_rulings(review)?.1.contains_key(stock.id())
        && first_failure(&Evaluator::new(review), vec![stock])?.is_empty())
}

/// The expressions that are worked out after the selection day.
fn read_later(rules: &RuleBook) -> impl Iterator<Item = &Expression> {
    let weighting = &rules.weighting;
    let steps = weighting
        .steps
        .iter()
        .flat_map(|step| [&step.per, &step.when, &step.r#where, &step.total, &step.floor, &step.cap]);
    let bounds = weighting.targets.iter().flat_map(|target| [&target.at_least, &target.at_most]);
    let conditions = rules.schedules.iter().map(|kind| &kind.when);
    let of_places = rules.selection.iter().flat_map(|selection| {
        selection.limits.iter().filter_map(|limit| limit.subject()).chain(&selection.group)
    });
    let averages = weighting.targets.iter().map(|target| &target.average);
    let groups = weighting.group.iter().map(|group| &group.by);
    steps
        .chain(bounds)
        .chain(conditions)
        .flatten()
        .chain(of_places)
        .chain(averages)
        .chain(groups)
        .chain([&weighting.size])
}

/// What a selection day leaves for later: who was eligible, if a later stage asks, and the values for `previous`.
/// `selects` is false where no screen runs, and the members count as eligible.
pub(crate) fn remember(review: ReviewInputs<'_, '_>, selects: bool) -> Result<(Option<Vec<Id>>, Figures)> {
    let rules = review.rules;
    let is_asked_later = selects && read_later(rules).any(|own| asks_who_is_eligible(own.term()));
    let (mut eligible, mut figures) = (None, Figures::new());
    if !is_asked_later && rules.remembered.is_empty() {
        return Ok((eligible, figures));
    }
    let evaluator = Evaluator::new(review);
    if selects {
        let ((included, excluded), is_member) = (committee_rulings(review)?, evaluator.membership());
        let mut pool = evaluator.pool(&excluded)?;
        for screen in &rules.screens {
            pool = evaluator.screen(screen, pool, (&is_member, &included), |_, _, _| Ok(()))?;
        }
        evaluator.set_eligible(&pool);
        evaluator.set_at_hand(pool.iter().map(|stock| (stock.listing, Default::default())));
        eligible = is_asked_later.then(|| pool.iter().map(|stock| stock.listing.id().clone()).collect());
    }
    for term in &rules.remembered {
        let values = figures.entry(term.text.to_string()).or_default();
        for stock in evaluator.candidates()? {
            let number = match or_lacking(evaluator.value(term, stock.listing))? {
                Ok(Value::Number(number)) => number,
                Ok(Value::Grade(height, _)) => height.into(),
                Ok(Value::Flag(flag)) => u8::from(flag).into(),
                Ok(Value::Text(_)) | Err(_) => continue,
            };
            values.insert(stock.listing.id().clone(), number);
        }
    }
    Ok((eligible, figures))
}
