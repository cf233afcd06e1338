//! From the candidates to the selected stocks: screens, one line for each issuer, ranks and places.

use std::collections::BTreeMap;

use indexlog_model::event::Position;
use indexlog_model::facts::{Decision, SelectedStock};
use indexlog_model::rulebook::expression::{Field, Node, Value};
use indexlog_model::rulebook::{Expression, Per, RankKey, RuleBook, Select, Selection};
use indexlog_model::{Decimal, Id, num};

use super::ReviewInputs;
use super::basket::basket_members;
use super::cache::{Key, Stock};
use super::evaluate::{Evaluated, Evaluator, NoValue, or_lacking};
use super::members::from_members;
use super::places::Seat;
use super::ranks::{by_rank, describe, order};
use super::reasons::lacks;
use super::screens::committee_rulings;
use super::verdict::{FunnelStep, Verdict};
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
    /// The review replaces only failures, and there are none.
    pub(crate) is_idle: bool,
    /// The rest is filled only when reasons are asked for.
    pub(crate) verdicts: Vec<Verdict>,
    pub(crate) funnel: Vec<FunnelStep>,
    pub(crate) defaults: Vec<(Id, usize)>,
    pub(crate) relied_on_defaults: usize,
    /// The share that is covered, by group.
    pub(crate) covered: Vec<(Option<String>, Decimal)>,
}

/// A stock that has passed the screens, with every value that the later rules need.
pub(super) struct EligibleStock<'k> {
    pub(super) stock: &'k Listing,
    pub(super) member: bool,
    /// The committee's decision to include it, whatever the rules say.
    pub(super) included: Option<&'k Sourced<Decision>>,
    issuer_keys: Vec<Value<'k>>,
    pub(super) rank_keys: Vec<Value<'k>>,
    pub(super) group: Option<String>,
    /// One for each of the selection's limits.
    pub(super) limit_values: Vec<Value<'k>>,
    /// Whether it meets the selection's `always`.
    always: bool,
    /// What it adds to the cover.
    pub(super) covers: Decimal,
    /// Where the selection counts issuers: the issuer's other eligible lines, which share its fate.
    pub(super) other_lines: Vec<&'k Listing>,
}

impl EligibleStock<'_> {
    pub(super) fn lines(&self) -> impl Iterator<Item = SelectedStock> {
        let lines = std::iter::once(&self.stock).chain(&self.other_lines);
        lines.map(|line| SelectedStock::new(line.id().clone(), self.group.clone()))
    }

    /// The seat that it has whatever its rank.
    pub(super) fn sure_seat(&self) -> Option<Seat> {
        self.included.map(|_| Seat::Included).or(self.always.then_some(Seat::Always))
    }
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
    let kind = review.context.procedure(review.rules).map_or(Select::Afresh, |kind| kind.select);
    match (&review.rules.selection, &review.rules.basket) {
        _ if kind != Select::Afresh => selector.selected = from_members(review, kind == Select::Failures)?,
        (Some(selection), _) => {
            let eligible_stocks = selector.screen(selection)?;
            selector.fill(selection, eligible_stocks)?;
            selector.stage("Selected", selector.selected.selected_stocks.len());
        }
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

/// Every eligible stock with its group, best first.
pub(crate) fn ranking(review: ReviewInputs<'_, '_>) -> Result<Vec<SelectedStock>> {
    let Some(selection) = &review.rules.selection else { return Ok(Vec::new()) };
    let mut selector = Selector {
        evaluator: &Evaluator::new(review),
        with_reasons: false,
        selected: SelectionResult::default(),
    };
    let mut ranked = selector.screen(selection)?;
    ranked.sort_by(|a, b| by_rank(selection, a, b));
    Ok(ranked.iter().flat_map(EligibleStock::lines).collect())
}

pub(super) struct Selector<'e, 'a, 'k> {
    pub(super) evaluator: &'e Evaluator<'a, 'k>,
    pub(super) with_reasons: bool,
    pub(super) selected: SelectionResult,
}

impl<'k> Selector<'_, '_, 'k> {
    /// The stocks that compete for the places.
    fn screen(&mut self, selection: &'k Selection) -> Result<Vec<EligibleStock<'k>>> {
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
        let (evaluator, is_member) = (self.evaluator, self.evaluator.membership());
        let decided = |stock: Stock<'_>| {
            if included.is_empty() { None } else { included.get(stock.listing.id()).copied() }
        };
        for screen in &evaluator.review.rules.screens {
            pool = evaluator.screen(screen, pool, (&is_member, &included), |stock, rule, is_looser| {
                if self.with_reasons {
                    let failure = evaluator.failure(screen, stock, rule, is_looser)?;
                    self.reject(stock, || failure);
                }
                Ok(())
            })?;
            self.stage(&screen.name, pool.len());
        }
        if looks_at_other_stocks(evaluator.review.rules, selection) {
            evaluator.set_eligible(&pool);
            evaluator.set_at_hand(pool.iter().map(|stock| (stock.listing, Decimal::ZERO)));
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
        if selection.per == Per::Issuer {
            eligible_stocks = self.by_issuer(selection, eligible_stocks)?;
        }
        Ok(eligible_stocks)
    }

    /// Each issuer stands where its best-placed line stands.
    fn by_issuer(
        &self,
        selection: &Selection,
        mut lines: Vec<EligibleStock<'k>>,
    ) -> Result<Vec<EligibleStock<'k>>> {
        lines.sort_by(|a, b| by_rank(selection, a, b));
        let (mut issuers, mut slots): (Vec<EligibleStock<'k>>, BTreeMap<&str, usize>) = Default::default();
        for line in lines {
            let slot = *slots.entry(self.evaluator.issuer(line.stock)).or_insert(issuers.len());
            let Some(best) = issuers.get_mut(slot) else {
                issuers.push(line);
                continue;
            };
            best.other_lines.push(line.stock);
            (best.member, best.always) = (best.member || line.member, best.always || line.always);
            (best.included, best.covers) =
                (best.included.or(line.included), (num(best.covers) + line.covers).get()?);
        }
        Ok(issuers)
    }

    /// Takes out whom the committee has excluded, and returns whom it has included.
    fn committee(&mut self, pool: &mut Vec<Stock<'k>>) -> Result<BTreeMap<&'k Id, &'k Sourced<Decision>>> {
        let (included, excluded) = committee_rulings(self.evaluator.review)?;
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
            always: selection.always.as_ref().map(|own| or_lacking(value(own))).transpose()?
                == Some(Ok(Value::Flag(true))),
            covers: selection
                .cover
                .as_ref()
                .map_or(Ok(Decimal::ZERO), |cover| self.evaluator.number(cover.by.term(), stock))?,
            other_lines: Vec::new(),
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
                        .map(|line| describe(&selection.one_per_issuer, &line.issuer_keys, |_| None));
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

    pub(super) fn verdict(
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

/// Whether some rule after the screens may ask who is eligible, or range over the stocks at hand.
fn looks_at_other_stocks(rules: &RuleBook, selection: &Selection) -> bool {
    let keys = selection.rank.iter().chain(&selection.one_per_issuer).map(|key| &key.by);
    let others = selection
        .limits
        .iter()
        .filter_map(|limit| limit.subject())
        .chain(&selection.group)
        .chain(&selection.always);
    let mut all = keys
        .chain(others)
        .chain(rules.weighting.group.iter().map(|group| &group.by))
        .chain([&rules.weighting.size]);
    selection.cover.is_some()
        || all.any(|own| own.term().has(&|node| matches!(node, Node::Across(_) | Node::Variable(_))))
}
