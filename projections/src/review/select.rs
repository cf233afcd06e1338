//! From the candidates to the selected stocks: screens, one line for each issuer, ranks and places.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use indexlog_model::event::Position;
use indexlog_model::facts::{Decision, Ruling, SelectedStock, Waiver};
use indexlog_model::rulebook::expression::{Field, Value};
use indexlog_model::rulebook::{Expression, RankKey, Selection};
use indexlog_model::{Date, Decimal, Id, quoted};

use super::basket::basket_members;
use super::cache::{Key, Stock};
use super::evaluate::{Evaluated, Evaluator, NoValue, or_lacking};
use super::reasons::{lacks, short};
use super::verdict::{FunnelStep, Verdict};
use super::{ReviewInputs, places};
use crate::market::Listing;
use crate::state::Sourced;
use crate::{Error, Result};

/// The outcome of a selection day.
#[derive(Default)]
pub(crate) struct SelectionResult {
    /// In the order of their ids.
    pub(crate) selected_stocks: Vec<SelectedStock>,
    /// The unselected stocks that could stand in, best first, where the rule book has stand-ins.
    pub(crate) reserves: Vec<SelectedStock>,
    /// What was set aside, each with the entry that it is about.
    pub(crate) remarks: Vec<(Position, String)>,
    /// The rest is filled only when reasons are asked for.
    pub(crate) verdicts: Vec<Verdict>,
    pub(crate) funnel: Vec<FunnelStep>,
    pub(crate) defaults: Vec<(Id, usize)>,
    pub(crate) relied_on_defaults: usize,
}

/// A stock that has passed the screens, with every value that the later rules need.
pub(super) struct EligibleStock<'k> {
    pub(super) stock: &'k Listing,
    pub(super) member: bool,
    /// The committee's decision to include it, whatever the rules say.
    pub(super) included: Option<&'k Sourced<Decision>>,
    issuer_keys: Vec<Value<'k>>,
    rank_keys: Vec<Value<'k>>,
    group: Option<String>,
    /// One for each of the selection's limits.
    pub(super) limit_values: Vec<Value<'k>>,
}

struct Keys<'k> {
    issuer: Vec<Key<'k>>,
    rank: Vec<Key<'k>>,
    size: Key<'k>,
}

pub(crate) fn select(review: ReviewInputs<'_, '_>, with_reasons: bool) -> Result<SelectionResult> {
    let mut evaluator = Evaluator::new(review);
    evaluator.defaults = with_reasons.then(Default::default);
    let mut selector = Selector { evaluator: &evaluator, with_reasons, selected: SelectionResult::default() };
    match (&review.rules.selection, &review.rules.basket) {
        (Some(selection), _) => selector.by_rules(selection)?,
        (None, Some(basket)) => {
            let members = basket_members(review, basket)?;
            selector.stage("In the basket", members.len());
            for stock in members {
                match review.day.known.actions().ending(stock.number(), review.day.date)? {
                    None => selector.chosen(stock, None, None, || "in the basket".into()),
                    Some(ending) => {
                        selector
                            .reject(stock, || format!("in the basket, but it has ended: {}", ending.fact));
                        if review.held.is_empty() {
                            selector.flag(
                                ending.entry,
                                format!(
                                    "{} is left out of the basket: it ended on {}",
                                    stock.id(),
                                    ending.ex_date
                                ),
                            );
                        }
                    }
                }
            }
            selector.stage("Have not ended", selector.selected.selected_stocks.len());
        }
        (None, None) => {}
    }
    let mut selected = selector.selected;
    if selected.selected_stocks.is_empty() {
        let counts: Vec<String> =
            selected.funnel.iter().map(|stage| format!("{} {}", stage.name, stage.left)).collect();
        return Err(Error::ReviewStopped(format!("no stock is left to select ({})", counts.join(", "))));
    }
    selected.selected_stocks.sort_by(|a, b| a.id.cmp(&b.id));
    let defaults = evaluator.defaults.map(|defaults| defaults.into_inner()).unwrap_or_default();
    selected.relied_on_defaults =
        defaults.values().flatten().collect::<std::collections::BTreeSet<_>>().len();
    selected.defaults = defaults.into_iter().map(|(name, stocks)| (name, stocks.len())).collect();
    Ok(selected)
}

struct Selector<'a, 'k> {
    evaluator: &'a Evaluator<'a, 'k>,
    with_reasons: bool,
    selected: SelectionResult,
}

impl<'k> Selector<'_, 'k> {
    fn by_rules(&mut self, selection: &'k Selection) -> Result<()> {
        let mut pool = self.evaluator.candidates()?.to_vec();
        self.stage("Candidates", pool.len());
        let included = self.committee(&mut pool)?;
        for (id, decision) in &included {
            let day = self.evaluator.review.day;
            if pool.iter().all(|stock| stock.listing.id() != *id) && !day.has_ended(day.listing(id)?)? {
                self.flag(
                    decision.entry,
                    format!("the decision to include {id} is set aside: it has no close yet"),
                );
            }
        }
        let (evaluator, day) = (self.evaluator, self.evaluator.review.day);
        let mut is_member = vec![false; day.known.instruments().numbers_used()];
        evaluator.review.held.numbers().into_iter().for_each(|number| is_member[number.index()] = true);
        let decided = |stock: Stock<'_>| {
            if included.is_empty() { None } else { included.get(stock.listing.id()).copied() }
        };
        for screen in &evaluator.review.rules.screens {
            let rules = [&screen.rule, screen.members.as_ref().unwrap_or(&screen.rule)]
                .map(|rule| (rule.term(), evaluator.conditions(rule.term())));
            let mut passed = Vec::with_capacity(pool.len());
            for stock in pool {
                let is_looser = is_member[stock.number.index()] && screen.members.is_some();
                let (rule, conditions) = &rules[usize::from(is_looser)];
                if decided(stock).is_some() || evaluator.passes(conditions, stock)? {
                    passed.push(stock);
                } else if self.with_reasons {
                    let why = evaluator.why(rule, stock.listing)?;
                    self.reject(stock.listing, || {
                        format!("{}: {why}{}", screen.name, if is_looser { " for a member" } else { "" })
                    });
                }
            }
            pool = passed;
            self.stage(&screen.name, pool.len());
        }
        let keys = |keys: &'k [RankKey]| keys.iter().map(|key| evaluator.key(key.by.term())).collect();
        let keys = Keys {
            issuer: keys(&selection.one_per_issuer),
            rank: keys(&selection.rank),
            size: evaluator.key(evaluator.review.rules.weighting.size.term()),
        };
        let mut eligible_stocks = Vec::with_capacity(pool.len());
        for stock in pool {
            let included = decided(stock);
            match (
                or_lacking(self.eligible(
                    selection,
                    &keys,
                    stock,
                    is_member[stock.number.index()],
                    included,
                ))?,
                included,
            ) {
                (Ok(eligible), _) => eligible_stocks.push(eligible),
                (Err(what), Some(decision)) => {
                    return Err(decision.inapplicable(format!(
                        "{} has {}",
                        stock.listing.id(),
                        lacks(&what)
                    )));
                }
                (Err(what), None) => self.reject(stock.listing, || lacks(&what)),
            }
        }
        self.stage("Have the values to be ranked and weighted", eligible_stocks.len());
        if !selection.one_per_issuer.is_empty() {
            eligible_stocks = self.one_per_issuer(selection, eligible_stocks)?;
            self.stage("One line for each issuer", eligible_stocks.len());
        }
        self.fill(selection, eligible_stocks)?;
        self.stage("Selected", self.selected.selected_stocks.len());
        Ok(())
    }

    /// Takes out whom the committee has excluded, and returns whom it has included. Its last word counts.
    fn committee(&mut self, pool: &mut Vec<Stock<'k>>) -> Result<BTreeMap<&'k Id, &'k Sourced<Decision>>> {
        let (mut included, mut excluded) = (BTreeMap::new(), BTreeMap::new());
        for decision in self.evaluator.review.selection_decisions(Date::FIRST)? {
            match decision.ruling() {
                Ok(Ruling::Include(id)) => drop((included.insert(id, decision), excluded.remove(id))),
                Ok(Ruling::Exclude(id)) => drop((excluded.insert(id, decision), included.remove(id))),
                Ok(Ruling::Lift(id)) => drop((included.remove(id), excluded.remove(id))),

                Ok(Ruling::Remove(id) | Ruling::Replace { leaver: id, .. }) => drop(included.remove(id)),
                _ => {}
            }
        }
        if !excluded.is_empty() {
            for Stock { listing: stock, .. } in
                pool.extract_if(.., |stock| excluded.contains_key(stock.listing.id()))
            {
                let decision = excluded[stock.id()];
                self.reject(stock, || {
                    format!("excluded by the committee on {}: {}", decision.date, decision.reason)
                });
            }
            self.stage("Not excluded by the committee", pool.len());
        }
        Ok(included)
    }

    fn eligible(
        &self,
        selection: &'k Selection,
        shared: &Keys<'k>,
        candidate: Stock<'k>,
        member: bool,
        included: Option<&'k Sourced<Decision>>,
    ) -> Evaluated<EligibleStock<'k>> {
        let stock = candidate.listing;
        let value = |expression: &'k Expression| self.evaluator.value(expression.term(), stock);
        // A stock that the committee includes needs no rank.
        let keys =
            |keys: &[Key<'k>]| match keys.iter().map(|key| self.evaluator.order(key, candidate)).collect() {
                Err(NoValue::Lacks(_)) if included.is_some() => Ok(Vec::new()),
                other => other,
            };
        let eligible = EligibleStock {
            stock,
            member,
            included,
            issuer_keys: keys(&shared.issuer)?,
            rank_keys: keys(&shared.rank)?,
            group: selection.group.as_ref().map(value).transpose()?.map(|group| group.to_string()),
            limit_values: selection
                .limits
                .iter()
                .filter_map(|limit| limit.subject())
                .map(value)
                .collect::<Evaluated<_>>()?,
        };
        let has_size = matches!(self.evaluator.order(&shared.size, candidate)?, Value::Number(size) if size.is_sign_positive() && !size.is_zero());
        if !has_size || self.evaluator.review.rules.weighting.group.is_some() {
            self.evaluator.size_and_group(stock)?;
        }
        Ok(eligible)
    }

    fn one_per_issuer(
        &mut self,
        selection: &Selection,
        mut eligible_stocks: Vec<EligibleStock<'k>>,
    ) -> Result<Vec<EligibleStock<'k>>> {
        eligible_stocks.sort_by(|a, b| {
            b.included
                .is_some()
                .cmp(&a.included.is_some())
                .then_with(|| order(&selection.one_per_issuer, &a.issuer_keys, &b.issuer_keys))
        });
        let (mut kept, mut places): (Vec<EligibleStock<'k>>, BTreeMap<&str, usize>) = Default::default();
        for eligible in eligible_stocks {
            let issuer = or_lacking(self.evaluator.field(Field::Issuer, eligible.stock))?
                .unwrap_or(eligible.stock.id());
            match places.get(issuer).map(|slot| &kept[*slot]).filter(|_| eligible.included.is_none()) {
                Some(better) => self.reject(eligible.stock, || {
                    let [theirs, own] = [better, &eligible]
                        .map(|line| describe(&selection.one_per_issuer, &line.issuer_keys));
                    format!(
                        "one line for each issuer: {} ({theirs}) goes before it ({own})",
                        better.stock.id()
                    )
                }),
                None => {
                    places.insert(issuer, kept.len());
                    kept.push(eligible);
                }
            }
        }
        Ok(kept)
    }

    fn fill(&mut self, selection: &'k Selection, eligible_stocks: Vec<EligibleStock<'k>>) -> Result<()> {
        let by_rank = |a: &EligibleStock<'_>, b: &EligibleStock<'_>| {
            order(&selection.rank, &a.rank_keys, &b.rank_keys).then_with(|| a.stock.id().cmp(b.stock.id()))
        };
        let named = selection.counts.keys().map(|name| Some(name.to_string()));
        let mut groups: BTreeMap<Option<String>, Vec<EligibleStock<'k>>> =
            named.map(|name| (name, Vec::new())).collect();
        match selection.group.is_some() || eligible_stocks.is_empty() {
            true => eligible_stocks
                .into_iter()
                .for_each(|eligible| groups.entry(eligible.group.clone()).or_default().push(eligible)),
            false => drop(groups.insert(None, eligible_stocks)),
        }
        let may_fall_short = selection.allow_fewer || self.evaluator.review.waives(Waiver::Count);
        let limits = self.evaluator.review.limits(selection);
        let may_search = self.evaluator.review.day.known.versions().meets_overlapping_floors();
        for (group, mut ranked) in groups {
            let named = group.as_deref().and_then(|group| selection.counts.get(group));
            let count = named.copied().or(selection.count).or((!selection.counts.is_empty()).then_some(0));
            let within = group.as_deref().map(|group| format!(" in {}", quoted(group))).unwrap_or_default();
            // Where nothing can push a stock out of its place, those beyond the last place and the buffer need no order.
            let is_plain = !self.with_reasons
                && selection.limits.is_empty()
                && !selection.replace_ended
                && ranked.iter().all(|eligible| eligible.included.is_none());
            if let Some(reach) = count
                .map(|count| count.max(selection.buffer.unwrap_or(0)))
                .filter(|reach| is_plain && *reach < ranked.len())
            {
                ranked.select_nth_unstable_by(reach, by_rank);
                ranked.truncate(reach);
            }
            ranked.sort_by(by_rank);
            let seats =
                places::fill(selection, &limits, &ranked, count, may_fall_short, may_search, &within)?;
            for ((rank, eligible), seat) in (1..).zip(&ranked).zip(seats) {
                let reason = || {
                    let values = describe(&selection.rank, &eligible.rank_keys);
                    let standing = if values.is_empty() {
                        format!("passes every screen{within}")
                    } else {
                        format!("rank {rank}{within} ({values})")
                    };
                    format!("{standing}{}", seat.remark(selection, eligible, count))
                };
                let rank = Some(rank).filter(|_| !eligible.rank_keys.is_empty());
                if seat.is_taken() {
                    self.chosen(eligible.stock, rank, group.clone(), reason);
                    continue;
                }
                self.verdict(eligible.stock, false, rank, reason);
                if selection.replace_ended {
                    self.selected
                        .reserves
                        .push(SelectedStock::new(eligible.stock.id().clone(), group.clone()));
                }
            }
        }
        Ok(())
    }

    fn chosen(
        &mut self,
        stock: &Listing,
        rank: Option<usize>,
        group: Option<String>,
        reason: impl FnOnce() -> String,
    ) {
        self.selected.selected_stocks.push(SelectedStock::new(stock.id().clone(), group));
        self.verdict(stock, true, rank, reason);
    }

    fn reject(&mut self, stock: &Listing, reason: impl FnOnce() -> String) {
        self.verdict(stock, false, None, reason);
    }

    fn verdict(
        &mut self,
        stock: &Listing,
        selected: bool,
        rank: Option<usize>,
        reason: impl FnOnce() -> String,
    ) {
        if self.with_reasons {
            let (id, member) = (stock.id().clone(), self.evaluator.is_member(stock));
            self.selected.verdicts.push(Verdict {
                id,
                member,
                selected,
                rank,
                weight: None::<Decimal>,
                reason: reason(),
            });
        }
    }

    fn flag(&mut self, entry: Position, text: String) {
        self.selected.remarks.push((entry, text));
    }

    fn stage(&mut self, name: &str, left: usize) {
        self.selected.funnel.push(FunnelStep { name: name.into(), left });
    }
}

/// Best first. A stock without values comes last.
fn order(keys: &[RankKey], a: &[Value<'_>], b: &[Value<'_>]) -> Ordering {
    let mut by_key = keys
        .iter()
        .zip(a.iter().zip(b))
        .map(|(key, (a, b))| if key.lowest_first { a.cmp(b) } else { b.cmp(a) });
    b.len().cmp(&a.len()).then_with(|| by_key.find(|order| order.is_ne()).unwrap_or(Ordering::Equal))
}

fn describe(keys: &[RankKey], values: &[Value<'_>]) -> String {
    let each = keys.iter().zip(values).map(|(key, value)| match value {
        Value::Flag(flag) => format!("{} is {flag}", key.by),
        _ => format!("{} {}", key.by, short(*value)),
    });
    each.collect::<Vec<_>>().join(", ")
}
